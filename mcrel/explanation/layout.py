"""What every replay of one system shares."""

from collections.abc import Container, Iterator
from functools import cached_property, partial

from mcrel.lowering.wiring import THRESHOLD_KINDS, Wiring, threshold_of
from mcrel.model.system import SINK, SOURCE, Gate, Unit

ORDERED_KINDS = ("pand", "por", "spare", "delay")
# The kernel records when these change. A replay cannot work out a delay, and the others can be down with no unit down.
WATCHED_KINDS = ("delay", "spare", "not", "network", "capacity")


class Layout:
    def __init__(self, wiring: Wiring) -> None:
        self.wiring, self.system = wiring, wiring.system
        self.gates = dict(wiring.gates())
        self.thresholds = {n: threshold_of(gate) for n, gate in self.gates.items() if gate.kind in THRESHOLD_KINDS}
        self.delays = {number for number, gate in self.gates.items() if gate.kind == "delay"}
        self.phased = {number for number, gate in self.gates.items() if gate.kind == "phased"}
        self.or_gates = {number for number, threshold in self.thresholds.items() if threshold == 1} | self.phased
        self.negates = any(gate.kind in ("not", "xor") for gate in self.system.gates)
        self.patterns = {
            number: partial(_is_cut, _successors(gate)) if gate.kind == "network" else partial(_has_run, gate)
            for number, gate in self.gates.items()
            if gate.kind in ("network", "consecutive")
        }
        if production := self.system.production:
            self.patterns |= {n: partial(_falls_short, self.gates[n], production.enough) for n in production.stages}
        self.first_holders: dict[int, int] = {}
        for number, gate in wiring.spare_gates.items():
            if (free := next((node for node in gate.inputs if node not in self.first_holders), None)) is not None:
                self.first_holders[free] = number
        self.first_inputs = {gate: node for node, gate in self.first_holders.items()}
        self.may_start_down = [
            number
            for number, gate in self.gates.items()
            if gate.kind in ("not", "network", "capacity") or (gate.kind == "spare" and number not in self.first_inputs)
        ]
        self.constrained = wiring.at_or_under(wiring.constraints_on)
        self.shared = {node for node, gates in wiring.claimants.items() if len(gates) > 1}
        demanding = {slot.gate for slot in wiring.slots}
        self.ordered_spares = {
            number
            for number, gate in wiring.spare_gates.items()
            if number in demanding or any(map(self._rests, wiring.at_or_under(gate.inputs[1:])))
        }

    @cached_property
    def islands(self) -> list[int]:
        """For each node, one that stands for all those whose past can bear on why it is down."""
        leaders = list(range(self.system.node_count))

        def leader(node: int) -> int:
            while leaders[node] != node:
                leaders[node] = leaders[leaders[node]]
                node = leaders[node]
            return node

        for first, *others in self._ties():
            for node in others:
                leaders[leader(node)] = leader(first)
        return list(map(leader, range(len(leaders))))

    def _ties(self) -> Iterator[tuple[int, ...]]:
        wiring, system = self.wiring, self.system
        ordered = [number for number, gate in self.gates.items() if gate.kind in ORDERED_KINDS]
        tied = wiring.at_or_under([*ordered, *wiring.slots_of, *wiring.constraints_on])
        yield from ((node, *self.gates[node].inputs) for node in sorted(tied) if node in self.gates)
        yield from ((trigger.trigger, *trigger.fails) for trigger in system.triggers)
        yield from system.sequences
        groups = {unit.handling.interfering for unit in system.units if unit.handling and unit.handling.interfering}
        yield from map(tuple, groups)
        for number, unit in enumerate(system.units):
            if unit.handling and unit.handling.interfering:
                yield number, next(iter(unit.handling.interfering))

    def _rests(self, node: int) -> bool:
        unit = self.system.node(node)
        return isinstance(unit, Unit) and unit.dormancy != 1

    def group_name(self, node: int) -> str:
        found = self.system.node(node)
        return found.component if isinstance(found, Unit) else found.name


def _falls_short(gate: Gate, enough: float, down: Container[int]) -> bool:
    return sum(it for node, it in zip(gate.inputs, gate.capacities, strict=True) if node not in down) < enough


def _has_run(gate: Gate, down: Container[int]) -> bool:
    run = 0
    for node in gate.inputs:
        run = run + 1 if node in down else 0
        if run == gate.threshold:
            return True
    return False


def _successors(gate: Gate) -> dict[int, list[int]]:
    successors: dict[int, list[int]] = {node: [] for node in (SOURCE, SINK, *gate.inputs)}
    for link in gate.links:
        start, end = (place if place < 0 else gate.inputs[place] for place in link)
        successors[start].append(end)
    return successors


def _is_cut(successors: dict[int, list[int]], down: Container[int]) -> bool:
    reached, waiting = {SOURCE}, [SOURCE]
    while waiting:
        for block in successors[waiting.pop()]:
            if block == SINK:
                return False
            if block not in reached and block not in down:
                reached.add(block)
                waiting.append(block)
    return True
