"""The combinations that have no meaning (docs/semantics.md), in a model whose names and gates are sound."""

from collections.abc import Iterator

from mcrel.model import limits
from mcrel.model.common_causes import subsets
from mcrel.model.graphs import reach
from mcrel.model.problems import Problem, Where, quote
from mcrel.model.schema import Model
from mcrel.model.structure import Structure
from mcrel.model.system import Fixed, Uniform
from mcrel.settings import TIMELESS_MEASURES


def broken_rules(structure: Structure) -> list[Problem]:
    checks = (_components, _spares, _common_causes, _held_back, _phases, _claims)
    return list(dict.fromkeys(problem for check in checks for problem in check(structure)))


def shock_name(structure: Structure, at: int) -> str:
    dependency = structure.model.dependencies[at]
    return dependency.name or f"common cause of {dependency.members[0]}"


def shocks_of(structure: Structure, at: int) -> Iterator[tuple[str, tuple[str, ...], float]]:
    """Yield the name, the members and the share of each shock of a common-cause group."""
    dependency, members, name = structure.model.dependencies[at], structure.members[at], shock_name(structure, at)
    for level, share in dependency.shares(len(members)).items():
        if level > 1:
            named = [(name, tuple(members))] if dependency.beta else subsets(name, members, level)
            yield from ((shock, struck, share) for shock, struck in named)


def _components(structure: Structure) -> Iterator[Problem]:
    model = structure.model
    inspected = {structure.component_of[unit] for units in structure.inspected.values() for unit in units}
    for name, component in model.components.items():
        if component.detectable_after and name not in inspected:
            yield Problem(("components", name, "detectable_after"), "needs an inspection that lists the component")
    for where, dependency, units in structure.dependencies("stresses", "common_cause"):
        for name in dict.fromkeys(structure.component_of[unit] for unit in units):
            if model.components[name].detectable_phases:
                yield Problem(where, f"{quote(name)} has 'detectable_after', which cannot go with '{dependency.kind}'")


def _spares(structure: Structure) -> Iterator[Problem]:
    for name, gate in structure.model.gates.items():
        for node in structure.inputs[name] if gate.spare else ():
            if node in structure.model.chains:
                yield Problem(("gates", name), f"the chain {quote(node)} cannot be an input of a spare gate")
            elif gate.demand_failure and node in structure.kinds:
                text = f"needs components as inputs, but {quote(node)} is a gate"
                yield Problem(("gates", name, "demand_failure"), text)
    components = structure.model.components
    if starting := [name for name, component in components.items() if component.demand_failure]:
        listed = {node for gate, kind in structure.kinds.items() if kind == "spare" for node in structure.inputs[gate]}
        within = reach(listed, structure.inputs) - listed
        for name in starting:
            if not within.isdisjoint(structure.nodes_of(name)):
                text = "needs the component to be an input of a spare gate itself, not a part of one"
                yield Problem(("components", name, "demand_failure"), text)


def _phases(structure: Structure) -> Iterator[Problem]:
    model = structure.model
    named: set[str | None] = set()
    for at, (phase, factors) in enumerate(zip(model.phases, structure.factors, strict=True)):
        if phase.name is not None and phase.name in named:
            yield Problem(("phases", at, "name"), f"another phase is called {quote(phase.name)}")
        named.add(phase.name)
        where = ("phases", at, "factors")
        for name in dict.fromkeys(structure.component_of[unit] for unit, it in factors.items() if it != 1):
            if model.components[name].detectable_phases:
                yield Problem(where, f"{quote(name)} has 'detectable_after', which cannot go with a factor")
        for _, _, units in structure.dependencies("common_cause") if factors else ():
            if other := next((unit for unit in units if factors.get(unit, 1) != factors.get(units[0], 1)), None):
                yield Problem(where, f"{quote(units[0])} and {quote(other)} share a common cause, so need one factor")


def _common_causes(structure: Structure) -> Iterator[Problem]:
    grouped: set[str] = set()
    shocks: set[str] = set()
    for where, _, units in structure.dependencies("common_cause"):
        names = list(dict.fromkeys(structure.component_of[unit] for unit in units))
        failures = [structure.model.components[name].failure for name in names]
        laws = [(failure.normal_form(), failure.chance_at_start()) for failure in failures]
        if len(units) < 2:
            yield Problem(where, "a common-cause group needs at least two units")
        if other := next((name for name, law in zip(names, laws, strict=True) if law != laws[0]), None):
            yield Problem(
                where, f"a common-cause group needs one failure law, but {quote(names[0])} and {quote(other)} differ"
            )
        if any(isinstance(mode, Fixed) for mode in laws[0][0]):
            yield Problem(where, "a 'fixed' failure law has no hazard to share with a common cause")
        if any(isinstance(mode, Uniform) for mode in laws[0][0]):
            yield Problem(
                where, "a 'uniform' failure law ends in an infinite hazard, which a common cause cannot share"
            )
        try:
            made = [shock for shock, _, _ in shocks_of(structure, int(where[1]))] if len(units) > 1 else []
        except ValueError as error:
            made = []
            yield Problem(where, str(error))
        own = dict.fromkeys([shock_name(structure, int(where[1])), *made])
        if len(shocks) + len(own) > limits.UNITS:
            yield Problem(where, f"the groups have more shocks in all than the limit of {limits.UNITS:,}")
            return
        taken = (name for name in own if structure.is_node(name) or name in structure.counted or name in shocks)
        if twice := next((unit for unit in units if unit in grouped), None):
            yield Problem(where, f"{quote(twice)} is already in another common-cause group")
        elif shock := next(taken, None):
            yield Problem(where, f"the name {quote(shock)} is taken; give the group another 'name'")
        grouped.update(units)
        shocks.update(own)


def _held_back(structure: Structure) -> Iterator[Problem]:
    model = structure.model
    orders = structure.dependencies("sequence", "mutex")
    under_any = reach((node for _, _, members in orders for node in members), structure.inputs)
    # The first member of a sequence is never held back.
    held = reach((node for _, it, members in orders for node in members[bool(it.sequence) :]), structure.inputs)
    spares = [(gate, structure.inputs[name]) for name, gate in model.gates.items() if gate.spare]
    listed = {node for _, nodes in spares for node in nodes}
    demanded = {node for gate, nodes in spares if gate.demand_failure for node in nodes}
    for node in sorted(under_any):
        found: list[tuple[Where, str]] = []
        if node in model.gates:
            if structure.kinds[node] in ("not", "xor", "delay"):
                found.append((("gates", node), f"a '{structure.kinds[node]}' gate"))
        elif node in model.chains:
            if node in held:
                found.append((("chains", node), "a chain"))
        else:
            where = ("components", structure.component_of[node])
            component = model.components[where[1]]
            if (handling := model.handling_of(component)) and handling.takes_time:
                found.append((where, "fault handling with a 'time'"))
            if node in listed and component.demand_failure:
                found.append((where, "'demand_failure'"))
            if node in demanded and component.demand_failure is None:
                found.append((where, "its spare gate's 'demand_failure'"))
            if component.maintenance and component.maintenance.duration:
                found.append(
                    (where, "a test 'duration'" if component.maintenance.every else "a replacement's 'duration'")
                )
            if node in held and component.failure.chance_at_start():
                found.append((where, "a 'probability' of failure"))
        for place, what in found:
            yield Problem(place, f"{what} has no meaning at or under a member of a sequence or mutex")


def _claims(structure: Structure) -> Iterator[Problem]:
    model = structure.model
    for section, claims in (("references", model.references), ("requirements", model.requirements)):
        for at, claim in enumerate(claims):
            if claim.time is None and claim.measure not in TIMELESS_MEASURES:
                yield Problem((section, at), "needs a 'time', since the model has no 'mission_time'")
            if lack := lack_for(model, claim.measure):
                yield Problem((section, at, "measure"), lack)


def lack_for(model: Model, measure: str) -> str | None:
    """Say what the model lacks for this measure, if anything."""
    if measure == "production-loss" and model.production is None:
        return "the measure production-loss needs 'production' in the model"
    if measure == "cost" and not (
        "downtime_cost" in model.model_fields_set or any(it.cost for it in model.components.values())
    ):
        return "the measure cost needs a 'downtime_cost' in the model, or a 'cost' on a component"
    return None
