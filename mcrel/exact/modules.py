"""Splits a system into independent dynamic modules, plain units, and the static gates above them."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Generic, TypeVar

from mcrel.exact.influence import (
    DYNAMIC_KINDS,
    Influence,
    inputs_of,
    numbered_gates,
    permanent_nodes,
    phased_units,
    reach,
    sleepers,
    system_holders,
)
from mcrel.model.system import Gate, MissionPhase, Production, System, Unit

_Rule = TypeVar("_Rule")


@dataclass(frozen=True)
class Module:
    """Part of a system, numbered afresh. Its `top` means nothing."""

    system: System
    asleep: frozenset[int]
    outputs: tuple[int, ...]  # the nodes that the rest of the tree reads
    stops: tuple[int, ...]  # the nodes that end a history by going down
    first_passage: bool  # whether a history ends when the system goes down
    priced: bool = False  # its chain counts what failures cost, in place of the times that the system goes down

    def anonymous(self) -> "Module":
        """Equal for modules that differ only in their names."""
        system = self.system
        return replace(
            self,
            system=replace(
                system,
                units=tuple(replace(unit, name="", component="") for unit in system.units),
                chains=tuple(replace(chain, name="") for chain in system.chains),
                gates=tuple(replace(gate, name="") for gate in system.gates),
                inspections=tuple(replace(inspection, name="") for inspection in system.inspections),
            ),
        )


@dataclass(frozen=True)
class Split:
    """The top is down when the static gates say so, or when a module has stopped or is held down."""

    system: System
    modules: tuple[tuple[Module, tuple[int, ...]], ...]  # each with its outputs as the whole system numbers them
    plain_units: tuple[int, ...]  # they fail once, by their own law or by a trigger that stays down
    static_gates: tuple[int, ...]
    permanent: bool  # the system never comes up again
    tops: tuple[int, ...] = ()  # static nodes that are each solved for, in place of the system's top


def split(system: System, *, first_passage: bool, whole: bool = False) -> Split:
    """With `whole`, all that matters to the top makes one module."""
    asleep, permanent, holders = sleepers(system), permanent_nodes(system), system_holders(system)
    influence = Influence(system, asleep)
    relevant = influence.behind([system.top, *holders])
    if whole:
        group_of = dict.fromkeys(relevant, 0)
    else:
        seeds = _needing_a_chain(system, influence, permanent, first_passage) & relevant
        group_of = _groups(influence, influence.behind(seeds))
    nodes = sorted(node for node in relevant if node < system.node_count)
    # A gate that reads only one module joins it, so that the module has fewer outputs.
    larger = {group for group, size in Counter(group_of[n] for n in nodes if n in group_of).items() if size > 1}
    for node in nodes:
        groups = {group_of.get(below, -1) for below in inputs_of(system, node)}
        if node not in group_of and len(groups) == 1 and groups <= larger:
            group_of[node] = groups.pop()

    # Only what the top reads through static nodes is left for the decision diagram.
    read = reach([system.top], lambda node: () if node in group_of else influence.on[node])
    static = sorted(read.difference(group_of))
    stops: set[int] = set()
    if first_passage:
        either = {number for number, gate in numbered_gates(system) if gate.kind == "or" and number not in group_of}
        stops = reach([system.top], lambda node: inputs_of(system, node) if node in either else ())
    members = defaultdict(list)
    for node in nodes:
        if node in group_of:
            members[group_of[node]].append(node)
    modules, rules = [], _Rules(system)
    for group in members.values():
        outputs = tuple(node for node in group if node in read and node not in stops)
        new = {node: number for number, node in enumerate(group)}
        module = Module(
            _extract(system, rules, new),
            frozenset(new[node] for node in group if node in asleep),
            _renumber(outputs, new),
            tuple(new[node] for node in group if node in stops),
            first_passage,
        )
        modules.append((module, outputs))
    return Split(
        system,
        tuple(modules),
        tuple(node for node in static if node < system.first_gate),
        tuple(node for node in static if node >= system.first_gate),
        permanent.issuperset([system.top, *holders]),
    )


def split_for_tops(system: System, tops: Sequence[int]) -> Split:
    """One for all of them. It suits each only if every module is a lone unit or chain."""
    any_top = Gate("", "or", tuple(dict.fromkeys(tops)))
    joined = replace(system, gates=(*system.gates, any_top), top=system.node_count)
    return replace(split(joined, first_passage=False), tops=tuple(tops))


def independent_parts(system: System) -> tuple[int, list[System]]:
    """The inputs of a top `and`, `or` or `atleast` in groups that do not act on each other, each as a system without
    names, and how many of those take the top down. Any other system is its own one part."""
    top = system.node(system.top)
    if not isinstance(top, Gate) or top.kind not in ("and", "or", "atleast"):
        return 1, [system]
    influence = Influence(system, sleepers(system))
    group_of = _groups(influence, influence.behind(top.inputs))
    inputs, members = defaultdict(list), defaultdict(list)
    for node in top.inputs:
        inputs[group_of[node]].append(node)
    shares_votes = top.kind == "atleast" and len(inputs) < len(top.inputs)
    if shares_votes or system.top in group_of or system.phases or system.production or system_holders(system):
        return 1, [system]
    for node in sorted(node for node in group_of if node < system.node_count):
        members[group_of[node]].append(node)
    parts, rules = [], _Rules(system)
    for group, nodes in members.items():
        new = {node: number for number, node in enumerate(nodes)}
        part = Module(_extract(system, rules, new), frozenset(), (), (), first_passage=False).anonymous().system
        own_top = Gate("", "and" if top.kind == "and" else "or", _renumber(inputs[group], new))
        parts.append(_with_own_crews(replace(part, gates=(*part.gates, own_top), top=len(nodes))))
    return {"and": len(parts), "or": 1}.get(top.kind, top.threshold), parts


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


def priced_modules(system: System) -> list[Module]:
    """The units that cost something to fail or to replace, with all that acts on them, in independent groups."""
    asleep = sleepers(system)
    influence = Influence(system, asleep)
    priced = (
        n for n, unit in enumerate(system.units) if unit.failure_cost or (unit.replacement and unit.maintenance_cost)
    )
    members = defaultdict(list)
    for node, group in sorted(_groups(influence, influence.behind(priced)).items()):
        if node < system.node_count:
            members[group].append(node)
    modules, rules = [], _Rules(system)
    for nodes in members.values():
        new = {node: number for number, node in enumerate(nodes)}
        sleeping = frozenset(new[node] for node in nodes if node in asleep)
        modules.append(Module(_extract(system, rules, new), sleeping, (), (), first_passage=False, priced=True))
    return modules


def _needing_a_chain(system: System, influence: Influence, permanent: set[int], first_passage: bool) -> set[int]:
    seeds = set(range(len(system.units), system.first_gate)) | phased_units(system)
    seeds.update(unit for stress in system.stresses for unit in stress.stresses)
    for number, unit in enumerate(system.units):
        # Hubs are not permanent, so this also finds units that wait, share a crew or are held back.
        if unit.handling or not permanent.issuperset([number, *influence.on[number]]):
            seeds.add(number)
    for number, gate in numbered_gates(system):
        # An `or` has been down if an input has been. Other gates need their inputs down at the same time.
        if gate.kind in DYNAMIC_KINDS or (first_passage and gate.kind != "or" and number not in permanent):
            seeds.add(number)
    return seeds


def _groups(influence: Influence, nodes: set[int]) -> dict[int, int]:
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


def _renumber(nodes: Iterable[int], new: dict[int, int]) -> tuple[int, ...]:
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


class _Rules:
    def __init__(self, system: System) -> None:
        self.triggers = _Index(system.triggers, lambda it: [it.trigger])
        self.stresses = _Index(system.stresses, lambda it: [it.trigger])
        self.sequences, self.mutexes = _Index(system.sequences, iter), _Index(system.mutexes, iter)
        self.inspections = _Index(system.inspections, lambda it: it.units)
        self.factors = [_Index(phase.factors, lambda it: it[:1]) for phase in system.phases]


def _extract(system: System, rules: _Rules, new: dict[int, int]) -> System:
    @cache
    def renumbered(units: frozenset[int]) -> frozenset[int]:
        return frozenset(new[unit] for unit in units.intersection(new))

    def within(unit: Unit) -> Unit:
        if unit.handling is None:
            return unit
        return replace(unit, handling=replace(unit.handling, interfering=renumbered(unit.handling.interfering)))

    def orders(index: _Index[tuple[int, ...]]) -> tuple[tuple[int, ...], ...]:
        return tuple(_renumber(members, new) for members in index.of(new) if all(node in new for node in members))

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
        gates=tuple(replace(gate, inputs=_renumber(gate.inputs, new)) for gate in gates),
        top=0,
        triggers=tuple(
            replace(trigger, trigger=new[trigger.trigger], fails=fails)
            for trigger in rules.triggers.of(new)
            if (fails := _renumber(trigger.fails, new))
        ),
        stresses=tuple(
            replace(stress, trigger=new[stress.trigger], stresses=stressed)
            for stress in rules.stresses.of(new)
            if (stressed := _renumber(stress.stresses, new))
        ),
        sequences=orders(rules.sequences),
        mutexes=orders(rules.mutexes),
        inspections=tuple(
            replace(inspection, units=_renumber(inspection.units, new)) for inspection in rules.inspections.of(new)
        ),
        crews=system.crews,
        stores=system.stores,
        phases=phases if "phased" in kinds or any(phase.factors for phase in phases) else (),
        repeat_phases=system.repeat_phases,
        production=Production(system.production.demand, ()) if system.production and "capacity" in kinds else None,
    )
