"""The gates during a replay. The kernel records what happens to units, and this works out what followed from it."""

import heapq
from collections import defaultdict
from collections.abc import Container
from functools import cached_property, partial
from itertools import pairwise

from mcrel.explanation.causes import Cause
from mcrel.lowering.wiring import THRESHOLD_KINDS, Wiring, threshold_of
from mcrel.model.system import SINK, SOURCE, Gate, Unit

ORDERED_KINDS = ("pand", "por", "spare")


class Layout:
    """What every replay of one system shares."""

    def __init__(self, wiring: Wiring) -> None:
        self.wiring, self.system = wiring, wiring.system
        self.gates = dict(wiring.gates())
        self.thresholds = {n: threshold_of(gate) for n, gate in self.gates.items() if gate.kind in THRESHOLD_KINDS}
        self.or_gates = {number for number, threshold in self.thresholds.items() if threshold == 1}
        self.patterns = {
            number: partial(_is_cut, _successors(gate)) if gate.kind == "network" else partial(_has_run, gate)
            for number, gate in self.gates.items()
            if gate.kind in ("network", "consecutive")
        }
        self.first_holders: dict[int, int] = {}
        for number, gate in wiring.spare_gates.items():
            if (free := next((node for node in gate.inputs if node not in self.first_holders), None)) is not None:
                self.first_holders[free] = number
        self.first_inputs = {gate: node for node, gate in self.first_holders.items()}
        self.may_start_down = [
            number
            for number, gate in self.gates.items()
            if gate.kind in ("not", "network") or (gate.kind == "spare" and number not in self.first_inputs)
        ]
        self.constrained = wiring.at_or_under(wiring.constraints_on)
        self.shared = {node for node, gates in wiring.claimants.items() if len(gates) > 1}
        self.ordered_spares = {
            number
            for number, gate in wiring.spare_gates.items()
            if gate.demand_failure or any(map(self._rests, wiring.at_or_under(gate.inputs[1:])))
        }

    @cached_property
    def forgettable(self) -> set[int]:
        """The units whose outages leave no trace once they are over."""
        wiring = self.wiring
        ordered = [number for number, gate in self.gates.items() if gate.kind in ORDERED_KINDS]
        tied = wiring.at_or_under([*ordered, *wiring.slots_of, *wiring.slots_on, *wiring.constraints_on])
        return {number for number, unit in enumerate(self.system.units) if number not in tied and not unit.handling}

    def _rests(self, node: int) -> bool:
        unit = self.system.node(node)
        return isinstance(unit, Unit) and unit.dormancy != 1

    def group_name(self, node: int) -> str:
        found = self.system.node(node)
        return found.component if isinstance(found, Unit) else found.name


class Gates:
    def __init__(self, layout: Layout) -> None:
        self.layout, self._parents = layout, layout.wiring.parents
        self.this_pass = 0
        self.down: dict[int, int] = {}  # the pass in which each went down
        self.leaf_causes: dict[int, Cause] = {}
        self.cleared_by: dict[int, list[Cause]] = {}  # for a member of a sequence, what had to fail before it
        self.switching: set[int] = set()
        self._down_inputs: dict[int, int] = defaultdict(int)
        self._inputs, self._holders = dict(layout.first_inputs), dict(layout.first_holders)
        self._taken_for: dict[int, list[Cause]] = {}  # why each shared spare is in use
        self._stale = list(layout.may_start_down)
        self._changed: list[int] = []

    def set_down(self, node: int, down: bool) -> None:
        if down == (node in self.down):
            return
        if down:
            self.down[node] = self.this_pass
        else:
            del self.down[node]
        self._changed.append(node)
        for parent in self._parents[node]:
            self._down_inputs[parent] += 1 if down else -1
            heapq.heappush(self._stale, parent)

    def end_switchover(self, gate: int) -> None:
        self.switching.discard(gate)
        heapq.heappush(self._stale, gate)

    def make_pass(self) -> list[int]:
        """Returns the nodes that changed."""
        last, thresholds = -1, self.layout.thresholds
        while self._stale:
            gate = heapq.heappop(self._stale)
            if gate != last:
                down = self._down_inputs[gate] >= thresholds[gate] if gate in thresholds else self._is_down(gate)
                self.set_down(gate, down)
                last = gate
        self.this_pass += 1
        changed, self._changed = self._changed, []
        return changed

    def _is_down(self, number: int) -> bool:
        gate, down = self.layout.gates[number], self.down
        count = self._down_inputs[number]
        match gate.kind:
            case "not":
                return count == 0
            case "xor":
                return count % 2 == 1
            case "pand":
                return count == len(gate.inputs) and all(down[a] <= down[b] for a, b in pairwise(gate.inputs))
            case "por":
                just_now = all(down.get(node, self.this_pass) == self.this_pass for node in gate.inputs)
                return gate.inputs[0] in down and (number in down or just_now)
            case "spare":
                return self._lacks_input(number, gate)
        return self.layout.patterns[number](down)

    def _lacks_input(self, number: int, gate: Gate) -> bool:
        if number in self._inputs and self._inputs[number] in self.down:
            del self._holders[self._inputs.pop(number)]
            self.switching.discard(number)
        if number not in self._inputs:
            free = next((node for node in gate.inputs if node not in self.down and node not in self._holders), None)
            if free is None:
                return True
            self._inputs[number], self._holders[free] = free, number
            if free in self.layout.shared:
                self._taken_for[free] = [self.cause_of(node) for node in gate.inputs if node in self.down]
            if gate.switchover is not None:
                self.switching.add(number)
        return number in self.switching

    def cause_of(self, top: int) -> Cause:
        """Why a node is down just now."""
        gates, found, waiting = self.layout.gates, {top}, [top]
        while waiting:
            if gate := gates.get(waiting.pop()):
                fresh = [node for node in gate.inputs if node in self.down and node not in found]
                found.update(fresh)
                waiting += fresh
        causes: dict[int, Cause] = {}
        for node in sorted(found):
            if node in gates:
                cause = self._gate_cause(node, [causes[each] for each in gates[node].inputs if each in self.down])
            else:
                cause = self.leaf_causes[node]
            for earlier in self.cleared_by.get(node, ()):
                cause = Cause(node, cause.since, parts=(earlier, cause), ordered=True)
            causes[node] = cause
        return causes[top]

    def _gate_cause(self, number: int, inputs: list[Cause]) -> Cause:
        gate, since, parts = self.layout.gates[number], self.down[number], tuple(inputs)
        if gate.kind == "not":
            return Cause(number, since, f"not {self.layout.group_name(gate.inputs[0])}")
        if gate.kind == "spare":
            return self._spare_cause(number, inputs)
        if gate.kind in ("pand", "por"):
            return Cause(number, since, parts=parts if gate.kind == "pand" else parts[:1], ordered=True, strict=True)
        return Cause(
            number, since, parts=parts, needs=self.layout.thresholds.get(number, self.layout.patterns.get(number))
        )

    def _spare_cause(self, number: int, inputs: list[Cause]) -> Cause:
        gate, since = self.layout.gates[number], self.down[number]
        held = [node for node in gate.inputs if self._holders.get(node, number) != number]
        rivals = [cause for node in held for cause in self._taken_for.get(node, ())]
        parts = sorted(inputs + rivals, key=lambda cause: cause.since)
        if number in self.switching:
            parts.append(Cause(number, since, f"{gate.name} switching"))
        elif not parts:
            return Cause(number, since, f"{gate.name} without a unit")
        elif self.layout.shared.isdisjoint(gate.inputs):
            return Cause(number, since, parts=tuple(parts), ordered=number in self.layout.ordered_spares)
        # The order in which a pool was used up is left out, or no two histories would be alike.
        return Cause(number, since, parts=(Cause(number, since, parts=tuple(parts[:-1])), parts[-1]), ordered=True)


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
