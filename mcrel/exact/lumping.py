"""Tells which states have the same future: like units may swap places, and what no longer matters is forgotten."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

from mcrel.exact.influence import (
    Influence,
    demand_failure,
    interferers,
    is_timed,
    numbered_gates,
    reach,
    system_holders,
)
from mcrel.exact.instant import Rules
from mcrel.exact.state import NOTHING, State, Use, bits

_SYMMETRIC_KINDS = ("and", "or", "atleast", "xor")


class Lumping:
    def __init__(self, rules: Rules, memoryless: Sequence[bool]) -> None:
        system, module = rules.system, rules.module
        self._rules = rules
        self.classes = _like_units(rules, memoryless)
        self._leader = {number: members[0] for members in self.classes for number in members}
        self._lumped = bits(number for members in self.classes if len(members) > 1 for number in members)
        self._influence = Influence(system, module.asleep)
        self._roots = {*module.outputs, *module.stops, *system_holders(system)}
        self._roots.update(number for number, unit in enumerate(system.units) if module.priced and unit.failure_cost)
        self._can_settle = rules.permanent & bits(n for n in range(system.node_count) if self._influence.on[n])
        self._asleep = bits(module.asleep)
        self._idle = (Use(),) * len(rules.gates.spares)
        self._pors = [
            (1 << number, bits(gate.inputs))
            for number, gate in numbered_gates(system)
            if gate.kind == "por" and rules.permanent >> number & 1
        ]
        self._relevant: dict[int, tuple[int, list[Sequence[int]]]] = {}

    def _settled(self, state: State) -> int:
        """The nodes that will never change again, whatever acts on them."""
        settled = state.down & self._can_settle
        for (number, _), late in zip(self._rules.gates.pands, state.disorder, strict=True):
            if late:
                settled |= 1 << number & self._can_settle
        for bit, inputs in self._pors:
            if state.down & inputs:
                settled |= bit
        return settled

    def relevant(self, state: State) -> tuple[int, list[Sequence[int]]]:
        """The nodes that can still matter, and the classes of units among them."""
        settled = self._settled(state)
        if settled not in self._relevant:
            on = self._influence.on
            nodes = reach(self._roots, lambda node: () if settled >> node & 1 else on[node])
            nodes.intersection_update(range(self._rules.system.node_count))
            self._relevant[settled] = bits(nodes), [members for members in self.classes if members[0] in nodes]
        return self._relevant[settled]

    def key(self, state: State) -> Hashable:
        relevant, classes = self.relevant(state)
        gates, units, settled = self._rules.gates, state.units, self._settled(state)
        live = relevant & ~settled
        holders = self._holders(state)
        return (
            relevant,
            settled & relevant & ~self._lumped,
            state.down & relevant & ~self._lumped,
            tuple(
                units[members[0]]
                if len(members) == 1
                else tuple(sorted((units[n], holders.get(n, -1)) for n in members))
                for members in classes
            ),
            tuple(
                (self._leader.get(use.node, use.node), use.switching)
                for (number, _), use in zip(gates.spares, state.uses, strict=True)
                if live >> number & 1
            ),
            tuple(late for (number, _), late in zip(gates.pands, state.disorder, strict=True) if live >> number & 1),
            state.lingering & live,
            gates.awake(self._idle, state.lingering & ~live) & live & self._asleep if state.lingering else 0,
            tuple(at for number, at in enumerate(state.chains, len(units)) if relevant >> number & 1),
            state.inspections,
            tuple(clock for (number, _), clock in zip(gates.delays, state.delays, strict=True) if live >> number & 1),
            tuple(
                shelf
                for users, shelf in zip(self._rules.stores, state.shelves, strict=True)
                if users and relevant >> users[0] & 1
            ),
            state.phase,
            tuple(entry for entry in state.pending if relevant >> entry.unit & 1),
        )

    def _holders(self, state: State) -> dict[int, int]:
        return {use.node: slot for slot, use in enumerate(state.uses) if use.node != NOTHING} if self._lumped else {}

    def actors(self, state: State) -> Iterator[tuple[int, int]]:
        """One unit for each set of like units that are in the same condition, with the size of the set."""
        holders = self._holders(state)
        for members in self.relevant(state)[1]:
            alike = defaultdict(list)
            for number in members:
                alike[state.units[number], holders.get(number)].append(number)
            for numbers in alike.values():
                yield numbers[0], len(numbers)


def _like_units(rules: Rules, memoryless: Sequence[bool]) -> list[Sequence[int]]:
    """Classes of units that have the same data and the same place in everything that lists them."""
    system, module = rules.system, rules.module
    count = len(system.units)
    places: list[list[Hashable]] = [[] for _ in range(system.node_count)]
    unique = {*module.outputs, *(entry.trigger for entry in system.triggers)}
    unique.update(stress.trigger for stress in system.stresses)
    unique.update(number for number in range(count) if rules.restrained >> number & 1)
    ordered: list[Sequence[int]] = [trigger.fails for trigger in system.triggers]
    unordered: list[Sequence[int] | frozenset[int]] = [module.stops, module.asleep]
    unordered += [stress.stresses for stress in system.stresses] + [entry.units for entry in system.inspections]
    interfering = [interferers(system, number) for number in range(count)]
    interfering = [others | {n} if others and n not in others else others for n, others in enumerate(interfering)]
    unordered += set(interfering)
    for gate in system.gates:
        if gate.kind in _SYMMETRIC_KINDS:
            unordered.append(gate.inputs)
        elif gate.kind == "capacity":
            pairs = list(zip(gate.inputs, gate.capacities, strict=True))
            unordered += [[node for node, it in pairs if it == capacity] for capacity in set(gate.capacities)]
        elif gate.kind == "spare" and not (
            gate.switch_back or any(demand_failure(system, gate, n) for n in gate.inputs)
        ):
            # The gate takes the leftmost, so waiting units must be alike in every way that it cannot see.
            ordered.append(gate.inputs)
            unique.update(n for n in gate.inputs if n < count and (not memoryless[n] or is_timed(system.units[n])))
        else:
            unique.update(gate.inputs)
    for at, phase in enumerate(system.phases):
        for number, factor in phase.factors:
            places[number].append(("phase", at, factor))
    # Ties in the queue for a crew or a part, and at the ends of tests, go by name.
    for queue in rules.crews + rules.stores:
        tied = any(system.units[n].probability or system.units[n].maintenance for n in queue)
        (ordered if tied else unordered).append(queue)
    ordered.append([n for n, unit in enumerate(system.units) if unit.maintenance and unit.maintenance.duration])

    for index, listed in enumerate([*unordered, *ordered]):
        for node in listed:
            places[node].append(index)
    kinds: dict[Hashable, int] = {}
    kind_of = {}
    for number, unit in enumerate(system.units):
        handling = unit.handling and replace(unit.handling, interfering=interfering[number])
        data = (replace(unit, name="", component="", handling=handling), tuple(places[number]))
        kind_of[number] = kinds.setdefault(number if number in unique else data, len(kinds))
    return _runs(kind_of, ordered)


def _runs(kind_of: dict[int, int], ordered: list[Sequence[int]]) -> list[Sequence[int]]:
    """Split the kinds until each stands in an unbroken run in every list whose order counts."""
    while True:
        runs: dict[int, list[int]] = {number: [kind] for number, kind in kind_of.items()}
        for listed in ordered:
            run, previous = 0, None
            for node in listed:
                run += kind_of.get(node) != previous
                previous = kind_of.get(node)
                if node in runs:
                    runs[node].append(run)
        classes = defaultdict(list)
        for number, signature in runs.items():
            classes[tuple(signature)].append(number)
        if len(classes) == len(set(kind_of.values())):
            return list(classes.values())
        kind_of = {number: kind for kind, members in enumerate(classes.values()) for number in members}
