"""Splits a system into independent dynamic modules, plain units, and the static gates above them."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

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
from mcrel.exact.subsystems import Rules, anonymous, extract, groups_of, renumber
from mcrel.model.system import Gate, System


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
        return replace(self, system=anonymous(self.system))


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
        group_of = groups_of(influence, influence.behind(seeds))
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
    modules, rules = [], Rules(system)
    for group in members.values():
        outputs = tuple(node for node in group if node in read and node not in stops)
        new = {node: number for number, node in enumerate(group)}
        module = Module(
            extract(system, rules, new),
            frozenset(new[node] for node in group if node in asleep),
            renumber(outputs, new),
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


def priced_modules(system: System) -> list[Module]:
    """The units that cost something to fail or to replace, with all that acts on them, in independent groups."""
    asleep = sleepers(system)
    influence = Influence(system, asleep)
    priced = (
        n for n, unit in enumerate(system.units) if unit.failure_cost or (unit.replacement and unit.maintenance_cost)
    )
    members = defaultdict(list)
    for node, group in sorted(groups_of(influence, influence.behind(priced)).items()):
        if node < system.node_count:
            members[group].append(node)
    modules, rules = [], Rules(system)
    for nodes in members.values():
        new = {node: number for number, node in enumerate(nodes)}
        sleeping = frozenset(new[node] for node in nodes if node in asleep)
        modules.append(Module(extract(system, rules, new), sleeping, (), (), first_passage=False, priced=True))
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
