"""Takes the units that depend on nothing else out of the Markov chains, where there is a better way to solve them."""

from collections import Counter
from dataclasses import replace

from mcrel.exact.dates import is_dated
from mcrel.exact.influence import DYNAMIC_KINDS
from mcrel.exact.modules import Module, Split
from mcrel.exact.renewal import Renewal
from mcrel.exact.state import has_phases
from mcrel.model.system import Fixed, Maintenance, Unit

# A few Markov units keep their chains, which give every digit. More are quicker by renewal equations.
_FEW = 6


def renewal_of(module: Module) -> Renewal | None:
    unit = _lone_unit(module)
    if unit is None or module.first_passage:
        return None
    match module.system.inspections:
        case ():
            return Renewal.of(unit)
        case (inspection,) if is_dated(inspection) and isinstance(interval := inspection.interval[0], Fixed):
            return Renewal.of(unit, interval.time)
    return None


def set_apart(split: Split, *, long_run: bool = False) -> tuple[Split, dict[int, Renewal]]:
    """The split with lone units among its plain ones, and those of them that are renewed."""
    renewed = {}
    for module, outputs in split.modules:
        if outputs and (kind := renewal_of(module)) and (not long_run or kind.dates or kind.has_steady_state):
            renewed[outputs[0]] = kind
    if len(renewed) <= _FEW and all(map(_is_markov, renewed.values())):
        renewed = {unit: kind for unit, kind in renewed.items() if long_run and not kind.dates}
    modules = tuple(
        (_until_it_fails(module), outputs) for module, outputs in split.modules if renewed.keys().isdisjoint(outputs)
    )
    return replace(split, modules=modules, plain_units=(*split.plain_units, *renewed)), renewed


def why_not_renewed(module: Module) -> str:
    """A further sentence for a refusal, if renewal equations would take each of the module's repaired units alone."""
    system = module.system
    repaired = [unit for unit in system.units if unit.repair or unit.maintenance or unit.replacement]
    if not repaired or not all(map(Renewal.of, repaired)):
        return ""
    served = Counter(unit.repair.crew for unit in repaired if unit.repair)
    ties = {
        "a repair crew": any(crew is not None and count > system.crews[crew] for crew, count in served.items()),
        "a dynamic gate": any(gate.kind in DYNAMIC_KINDS for gate in system.gates),
        "a dependency": bool(system.triggers or system.stresses or system.sequences or system.mutexes),
        "an inspection": bool(system.inspections),
        "a phase": bool(system.phases),
    }
    if tie := next(filter(ties.get, ties), None):
        return f". Renewal equations need independent units, and {tie} ties these"
    if module.first_passage:
        return (
            ". Renewal equations do not give the first time that repaired units are down together. They do give "
            "--measure failures, which bounds the unreliability from above and is close to it when small"
        )
    return ""


def _lone_unit(module: Module) -> Unit | None:
    system = module.system
    if system.node_count != 1 or not system.units or system.stresses or system.triggers or system.phases:
        return None
    (unit,) = system.units
    waits = module.asleep and (unit.dormancy != 1 or unit.standby_failure is not None)
    return None if waits or unit.handling else unit


def _is_markov(kind: Renewal) -> bool:
    return has_phases(kind.failure + (kind.repair or ())) and kind.replaced_at == float("inf")


def _until_it_fails(module: Module) -> Module:
    """What would follow the failure of a lone unit that ends the history does not matter."""
    unit = _lone_unit(module)
    if unit is None or not module.stops or (unit.maintenance and unit.replacement) or unit.detectable_after is not None:
        return module
    dates = unit.maintenance
    if plan := unit.replacement:
        if plan.duration:
            return module  # it goes down at its age, which is before a value for that time is reported
        dates = Maintenance(plan.age, plan.age)
    elif dates and (dates.renews or dates.duration):
        dates = replace(dates, renews=True)
    else:
        dates = None
    unit = replace(unit, repair=None, maintenance=dates, replacement=None)
    return replace(module, system=replace(module.system, units=(unit,), inspections=()))
