"""Warnings: what is legal, but probably not what the user meant."""

import math
from collections.abc import Iterable, Iterator

from mcrel.model.components import Component
from mcrel.model.graphs import reach
from mcrel.model.problems import Problem, Where, quote_some
from mcrel.model.structure import Structure
from mcrel.model.system import Exponential, Fixed, Production

# The search for ties looks below every order gate, which is quadratic in a deep tree. It stops after this many nodes.
_TIE_SEARCH_STEPS = 200_000


def suspicions(structure: Structure, kept: set[str], ties_intended: set[str]) -> list[Problem]:
    return [
        *_unused(structure, kept),
        *_idle_settings(structure, kept),
        *_idle_upkeep(structure),
        *_odd_operation(structure),
        *_ties(structure, kept - ties_intended),
    ]


def waiting_nodes(top: str, inputs: dict[str, list[str]], spares: set[str], stages: Iterable[str] = ()) -> set[str]:
    """Return the nodes that are not awake from the start."""
    under_spares = reach((node for gate in spares for node in inputs[gate]), inputs)
    return under_spares - reach([top, *stages], {gate: nodes for gate, nodes in inputs.items() if gate not in spares})


def _unused(structure: Structure, kept: set[str]) -> Iterator[Problem]:
    model = structure.model
    asked = [
        it.down or it.ever_down or "" for tree in model.event_trees.values() for it in tree.functional_events.values()
    ]
    used = {structure.component_of.get(node, node) for node in kept | reach(asked, structure.inputs)}
    crews = {component.repair.crew for component in model.components.values() if component.repair}
    stores = {component.repair.part for component in model.components.values() if component.repair}
    handlings = {it.fault_handling for it in model.components.values() if isinstance(it.fault_handling, str)}
    unused = {
        "components": [name for name in model.components if name not in used],
        "gates": [name for name in model.gates if name not in used],
        "chains": [name for name in model.chains if name not in used],
        "crews": [name for name in model.crews if name not in crews],
        "stores": [name for name in model.stores if name not in stores],
        "handling": [name for name in model.handling if name not in handlings],
    }
    for section, names in unused.items():
        yield from _summary(section, names, (), "is unused: it cannot affect the top")


def _summary(section: str, names: list[str], keys: Where, text: str) -> Iterator[Problem]:
    """One warning for all the entries that earn it."""
    if names:
        others = f" (likewise {quote_some(names[1:], 5)})" if names[1:] else ""
        yield Problem((section, names[0], *keys), text + others)


def _idle_settings(structure: Structure, kept: set[str]) -> Iterator[Problem]:
    model = structure.model
    spares = {name for name, kind in structure.kinds.items() if kind == "spare"}
    waiting = {
        structure.component_of.get(node)
        for node in waiting_nodes(structure.top, structure.inputs, spares, structure.capacities)
    }
    awake = [
        (name, it)
        for name, it in model.components.items()
        if name not in waiting and structure.nodes_of(name)[0] in kept
    ]
    never_waits = "has no effect, since the component never waits as a spare"
    yield from _summary("components", [name for name, it in awake if it.dormancy != 1], ("dormancy",), never_waits)
    yield from _summary(
        "components", [name for name, it in awake if it.standby_failure], ("standby_failure",), never_waits
    )
    switched = {structure.component_of.get(node) for gate in spares for node in structure.inputs[gate]}
    unasked = [name for name, it in model.components.items() if it.demand_failure and name not in switched]
    yield from _summary("components", unasked, ("demand_failure",), "has no effect, since no spare gate lists it")
    lone = [
        name for name, it in model.components.items() if it.maintenance and it.maintenance.stagger and it.count == 1
    ]
    yield from _summary("components", lone, ("maintenance", "stagger"), "has no effect without a 'count'")
    for where, handling in model.handlings():
        if handling.takes_time and "interfering" not in handling.model_fields_set:
            yield Problem(where, "has a time but no 'interfering', so no fault is near-coincident")
        if not handling.takes_time and handling.interfering != "none":
            yield Problem((*where, "interfering"), "has no effect, since the handling takes no time")


def _idle_upkeep(structure: Structure) -> Iterator[Problem]:
    components = structure.model.components
    unpaid = [name for name, it in components.items() if it.cost and it.cost.maintenance and not it.maintenance]
    yield from _summary("components", unpaid, ("cost", "maintenance"), "is never paid without 'maintenance'")
    replaced = {name: it for name, it in components.items() if it.maintenance and it.maintenance.at_age}
    stressed = {structure.component_of[unit] for _, _, units in structure.dependencies("stresses") for unit in units}
    ageless = [
        name
        for name, it in replaced.items()
        if name not in stressed
        and not it.standby_failure
        and all(isinstance(mode, Exponential) for mode in it.failure.normal_form())
    ]
    yield from _summary("components", ageless, ("maintenance", "at_age"), "prevents no failure at a constant rate")
    inspected = {structure.component_of[unit] for units in structure.inspected.values() for unit in units}
    abandoned = [
        name
        for name, it in replaced.items()
        if it.has_cost and not (it.repair or (it.maintenance and it.maintenance.every) or name in inspected)
    ]
    text = "renews only a working unit, so after a failure this one stays down and costs nothing; give it a 'repair'"
    yield from _summary("components", abandoned, ("maintenance", "at_age"), text)


def _odd_operation(structure: Structure) -> Iterator[Problem]:
    model = structure.model
    if model.repeat_phases and not model.phases:
        yield Problem(("repeat_phases",), "has no effect without 'phases'")
    for at, factors in enumerate(structure.factors):
        names = dict.fromkeys(structure.component_of[unit] for unit, factor in factors.items() if factor != 1)
        if deaf := [name for name in names if not _has_hazard(model.components[name], structure)]:
            yield Problem(("phases", at, "factors"), f"a factor has no hazard to multiply in {quote_some(deaf)}")
    empty = [name for name, store in model.stores.items() if not store.stock and not store.lead_time]
    yield from _summary("stores", empty, (), "has no stock and no 'lead_time', so no repair that needs it ever starts")
    demand = model.production.demand if model.production else 0.0
    for number, capacities in enumerate(structure.capacities.values(), 1):
        if (most := math.fsum(capacities)) < Production(demand, ()).enough:
            text = f"stage {number} delivers at most {most:g}, so the demand of {demand:g} is never met"
            yield Problem(("production", "stages", number - 1), text)


def _has_hazard(component: Component, structure: Structure) -> bool:
    if component.standby_failure or any(it.failure for it in structure.model.dependencies):
        return True
    return not all(isinstance(mode, Fixed) for mode in component.failure.normal_form())


def _ties(structure: Structure, kept: set[str]) -> Iterator[Problem]:
    """Find order gates, and rivals for a spare, whose inputs one event can bring down together."""
    gates = [name for name, kind in structure.kinds.items() if name in kept and kind in ("pand", "por", "spare")]
    if not gates:
        return
    causes = _Causes(structure)
    tied = [name for name in gates if structure.kinds[name] != "spare" and causes.shared(structure.inputs[name])]
    text = "one event can fail several of its inputs, so the result may depend on a tie rule: "
    yield from _summary("gates", tied, (), text + "a tie counts as in order, and triggered failures follow as listed")

    rivals: dict[str, list[str]] = {}
    for name in gates:
        for node in structure.inputs[name] if structure.kinds[name] == "spare" else ():
            rivals.setdefault(node, []).append(name)
    racing = [
        takers[0]
        for takers in dict.fromkeys(map(tuple, rivals.values()))
        if len(takers) > 1 and causes.shared([structure.inputs[gate][0] for gate in takers])
    ]
    text = "one event can make it and another gate reach for the same spare, so the result may depend on a tie rule: "
    rule = "inner gates are served first, then by name, and triggered failures follow as listed"
    yield from _summary("gates", list(dict.fromkeys(racing)), (), text + rule)


class _Causes:
    """What can bring each node down at once: its inputs, its triggers, its common cause, and the draw at time 0."""

    def __init__(self, structure: Structure) -> None:
        self.steps = _TIE_SEARCH_STEPS
        self.edges = dict(structure.inputs)
        # No name holds a line break, so these stand for events that are no nodes.
        for where, dependency, units in structure.dependencies("fails", "common_cause"):
            for unit in units:
                self.edges.setdefault(unit, []).append(dependency.trigger or f"\n{where[1]}")
        for name, component in structure.model.components.items():
            for unit in structure.nodes_of(name) if component.failure.chance_at_start() else ():
                self.edges.setdefault(unit, []).append("\n")

    def shared(self, nodes: list[str]) -> bool:
        seen: set[str] = set()
        for node in nodes:
            if self.steps < 0:
                break
            below = reach([node], self.edges)
            self.steps -= sum(len(self.edges.get(it, ())) + 1 for it in below)
            if not seen.isdisjoint(below):
                return True
            seen |= below
        return False
