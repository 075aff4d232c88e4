"""Cuts parts out of a system, as systems of their own."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Generic, TypeVar

from mcrel.exact.influence import Influence, reach, sleepers, system_holders
from mcrel.model.system import Gate, MissionPhase, Production, System, Unit

_Rule = TypeVar("_Rule")


@dataclass(frozen=True)
class Group:
    """Some inputs of the top, with all that acts on them."""

    inputs: tuple[int, ...]
    nodes: tuple[int, ...]


@dataclass(frozen=True)
class Division:
    """Groups that do not act on each other. `needed` of them take the top down."""

    needed: int
    groups: tuple[Group, ...]
    joins: str  # the gate that a group's inputs stand under: "and" or "or"


def divide(system: System) -> Division | None:
    """At a top `and`, `or` or `atleast`."""
    number, top = system.top, system.node(system.top)
    while isinstance(top, Gate) and top.kind in ("and", "or") and len(top.inputs) == 1:
        number, top = top.inputs[0], system.node(top.inputs[0])
    if not isinstance(top, Gate) or top.kind not in ("and", "or", "atleast"):
        return None
    influence = Influence(system, sleepers(system))
    group_of = groups_of(influence, influence.behind(top.inputs))
    inputs, members = defaultdict(list), defaultdict(list)
    for node in top.inputs:
        inputs[group_of[node]].append(node)
    shares_votes = top.kind == "atleast" and len(inputs) < len(top.inputs)
    if len(inputs) < 2 or shares_votes or number in group_of:
        return None
    if system.phases or system.production or system_holders(system):
        return None
    for node in sorted(node for node in group_of if node < system.node_count):
        members[group_of[node]].append(node)
    groups = tuple(Group(tuple(inputs[group]), tuple(nodes)) for group, nodes in members.items())
    needed = {"and": len(groups), "or": 1}.get(top.kind, top.threshold)
    return Division(needed, groups, "and" if top.kind == "and" else "or")


def part_of(system: System, rules: "Rules", group: Group, joins: str) -> System:
    """Without names, so that parts which are alike are equal."""
    new = {node: number for number, node in enumerate(group.nodes)}
    part = anonymous(extract(system, rules, new))
    top = Gate("", "and" if joins == "and" else "or", renumber(group.inputs, new))
    return _with_own_crews(replace(part, gates=(*part.gates, top), top=len(new)))


def with_units(system: System, units: Sequence[Unit]) -> tuple[System, dict[int, int]]:
    """With these after its own units; and the new numbers of its nodes. It must have no phases and no production."""
    new = {node: node + len(units) * (node >= len(system.units)) for node in range(system.node_count)}
    moved = extract(system, Rules(system), new)
    return replace(moved, units=(*moved.units, *units), top=new[system.top]), new


def anonymous(system: System) -> System:
    return replace(
        system,
        units=tuple(replace(unit, name="", component="") for unit in system.units),
        chains=tuple(replace(chain, name="") for chain in system.chains),
        gates=tuple(replace(gate, name="") for gate in system.gates),
        inspections=tuple(replace(inspection, name="") for inspection in system.inspections),
    )


def _with_own_crews(part: System) -> System:
    """So that parts which differ only in which crew serves them are equal."""
    crews: dict[int, int] = {}
    units = tuple(
        replace(unit, repair=replace(unit.repair, crew=crews.setdefault(unit.repair.crew, len(crews))))
        if unit.repair and unit.repair.crew is not None
        else unit
        for unit in part.units
    )
    return replace(part, units=units, crews=tuple(part.crews[crew] for crew in crews))


def groups_of(influence: Influence, nodes: set[int]) -> dict[int, int]:
    neighbours = defaultdict(list)
    for node in nodes:
        for other in influence.on[node]:
            neighbours[node].append(other)
            neighbours[other].append(node)
    group_of: dict[int, int] = {}
    for node in nodes:
        if node not in group_of:
            group_of.update(dict.fromkeys(reach([node], neighbours.__getitem__), node))
    return group_of


def renumber(nodes: Iterable[int], new: dict[int, int]) -> tuple[int, ...]:
    return tuple(new[node] for node in nodes if node in new)


class _Index(Generic[_Rule]):
    """Finds the rules that name some nodes, without a look at all the others."""

    def __init__(self, rules: Sequence[_Rule], named: Callable[[_Rule], Iterable[int]]) -> None:
        self._rules, self._naming = rules, defaultdict(list)
        for index, rule in enumerate(rules):
            for node in named(rule):
                self._naming[node].append(index)

    def of(self, nodes: Iterable[int]) -> list[_Rule]:
        found = {index for node in nodes for index in self._naming.get(node, ())} if self._rules else ()
        return [self._rules[index] for index in sorted(found)]


class Rules:
    def __init__(self, system: System) -> None:
        self.triggers = _Index(system.triggers, lambda it: [it.trigger])
        self.stresses = _Index(system.stresses, lambda it: [it.trigger])
        self.sequences, self.mutexes = _Index(system.sequences, iter), _Index(system.mutexes, iter)
        self.inspections = _Index(system.inspections, lambda it: it.units)
        self.factors = [_Index(phase.factors, lambda it: it[:1]) for phase in system.phases]


def extract(system: System, rules: Rules, new: dict[int, int]) -> System:
    @cache
    def renumbered(units: frozenset[int]) -> frozenset[int]:
        return frozenset(new[unit] for unit in units.intersection(new))

    def within(unit: Unit) -> Unit:
        if unit.handling is None:
            return unit
        return replace(unit, handling=replace(unit.handling, interfering=renumbered(unit.handling.interfering)))

    def orders(index: _Index[tuple[int, ...]]) -> tuple[tuple[int, ...], ...]:
        return tuple(renumber(members, new) for members in index.of(new) if all(node in new for node in members))

    first_chain, first_gate = len(system.units), system.first_gate
    gates = [system.gates[node - first_gate] for node in new if node >= first_gate]
    kinds = {gate.kind for gate in gates}
    phases = tuple(
        MissionPhase(
            "",
            phase.lasts,
            new[phase.top] if "phased" in kinds else 0,
            tuple((new[unit], factor) for unit, factor in factors.of(new)),
        )
        for phase, factors in zip(system.phases, rules.factors, strict=True)
    )
    return System(
        units=tuple(within(system.units[node]) for node in new if node < first_chain),
        chains=tuple(system.chains[node - first_chain] for node in new if first_chain <= node < first_gate),
        gates=tuple(replace(gate, inputs=renumber(gate.inputs, new)) for gate in gates),
        top=0,
        triggers=tuple(
            replace(trigger, trigger=new[trigger.trigger], fails=fails)
            for trigger in rules.triggers.of(new)
            if (fails := renumber(trigger.fails, new))
        ),
        stresses=tuple(
            replace(stress, trigger=new[stress.trigger], stresses=stressed)
            for stress in rules.stresses.of(new)
            if (stressed := renumber(stress.stresses, new))
        ),
        sequences=orders(rules.sequences),
        mutexes=orders(rules.mutexes),
        inspections=tuple(
            replace(inspection, units=renumber(inspection.units, new)) for inspection in rules.inspections.of(new)
        ),
        crews=system.crews,
        stores=system.stores,
        phases=phases if "phased" in kinds or any(phase.factors for phase in phases) else (),
        repeat_phases=system.repeat_phases,
        production=Production(system.production.demand, ()) if system.production and "capacity" in kinds else None,
    )
