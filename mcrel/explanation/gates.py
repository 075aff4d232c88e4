"""The gates during a replay. The kernel records what happens to units, and this works out what followed from it."""

import heapq
from collections import defaultdict
from itertools import pairwise

from mcrel.explanation.causes import Cause
from mcrel.explanation.layout import Layout
from mcrel.model.system import Gate


class Gates:
    def __init__(self, layout: Layout) -> None:
        self.layout, self._parents = layout, layout.wiring.parents
        self.this_pass = 0
        self.down: dict[int, int] = {}  # the pass in which each went down
        self.leaf_causes: dict[int, Cause] = {}
        self.cleared_by: dict[int, list[Cause]] = {}  # for a member of a sequence, what had to fail before it
        self.switching: set[int] = set()
        self.moved_back: set[int] = set()  # the spare gates whose last move was back
        self.phase = 0
        self.deferred: list[int] = []  # gates for the next pass
        self._run_out: set[int] = set()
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

    def hold(self, gate: int, node: int) -> None:
        if self._holders.get(self._inputs.get(gate, -1)) == gate:
            del self._holders[self._inputs[gate]]
        self._inputs[gate], self._holders[node] = node, gate

    def set_run_out(self, delay: int, run_out: bool) -> None:
        (self._run_out.add if run_out else self._run_out.discard)(delay)
        heapq.heappush(self._stale, delay)

    def begin_phase(self, phase: int) -> None:
        self.phase = phase
        for gate in self.layout.phased:
            heapq.heappush(self._stale, gate)

    def make_pass(self) -> list[int]:
        """Returns the nodes that changed."""
        last, thresholds = -1, self.layout.thresholds
        while self.deferred:
            heapq.heappush(self._stale, self.deferred.pop())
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
            case "delay":
                return number in self._run_out
            case "phased":
                return self.layout.system.phases[self.phase].top in down
        return self.layout.patterns[number](down)

    def _lacks_input(self, number: int, gate: Gate) -> bool:
        if number in self._inputs and self._inputs[number] in self.down:
            del self._holders[self._inputs.pop(number)]
            self.switching.discard(number)
        if number not in self._inputs:
            if (free := self._first_free(gate.inputs)) is None:
                return True
            self._take(number, free)
            self.moved_back.discard(number)
            if gate.switchover is not None:
                self.switching.add(number)
        elif gate.switch_back:
            self._switch_back(number, gate)
        return number in self.switching

    def _first_free(self, inputs: tuple[int, ...]) -> int | None:
        return next((node for node in inputs if node not in self.down and node not in self._holders), None)

    def _take(self, gate: int, node: int) -> None:
        self.hold(gate, node)
        if node in self.layout.shared:
            self._taken_for[node] = [self.cause_of(one) for one in self.layout.gates[gate].inputs if one in self.down]

    def _switch_back(self, number: int, gate: Gate) -> None:
        left = self._inputs[number]
        if (free := self._first_free(gate.inputs[: gate.inputs.index(left)])) is None:
            return
        self._take(number, free)
        self.switching.discard(number)
        self.moved_back.add(number)
        for rival in self.layout.wiring.claimants[left]:
            if rival > number:
                heapq.heappush(self._stale, rival)
            elif rival < number:
                self.deferred.append(rival)

    def _down_under(self, number: int) -> list[int]:
        if number in self.layout.phased:
            return [self.layout.system.phases[self.phase].top]
        return [node for node in self.layout.gates[number].inputs if node in self.down]

    def cause_of(self, top: int) -> Cause:
        """Why a node is down just now."""
        gates, found, waiting = self.layout.gates, {top}, [top]
        while waiting:
            if (number := waiting.pop()) in gates:
                fresh = [node for node in self._down_under(number) if node not in found]
                found.update(fresh)
                waiting += fresh
        causes: dict[int, Cause] = {}
        for node in sorted(found):
            if node in gates:
                cause = self._gate_cause(node, [causes[each] for each in self._down_under(node)])
            else:
                cause = self.leaf_causes[node]
            for earlier in self.cleared_by.get(node, ()):
                cause = Cause(node, cause.since, parts=(earlier, cause), ordered=True)
            causes[node] = cause
        return causes[top]

    def shortfall(self, stage: int) -> Cause:
        """Each input that is down may lower the flow further, so none is left out."""
        parts = tuple(map(self.cause_of, self._down_under(stage)))
        return Cause(stage, self.down[stage], parts=parts) if parts else self.cause_of(stage)

    def _gate_cause(self, number: int, inputs: list[Cause]) -> Cause:
        gate, since, parts = self.layout.gates[number], self.down[number], tuple(inputs)
        if gate.kind == "not":
            return Cause(number, since, f"not {self.layout.group_name(gate.inputs[0])}")
        if gate.kind == "spare":
            return self._spare_cause(number, inputs)
        if gate.kind == "delay":
            return Cause(number, since, parts=(*parts, Cause(number, since, f"{gate.name} runs out")), ordered=True)
        if gate.kind == "capacity" and self.layout.patterns[number](()):
            return Cause(number, since, f"{gate.name} too small")
        if gate.kind in ("pand", "por"):
            return Cause(number, since, parts=parts if gate.kind == "pand" else parts[:1], ordered=True, strict=True)
        return Cause(
            number, since, parts=parts, needs=self.layout.thresholds.get(number, self.layout.patterns.get(number))
        )

    def _spare_cause(self, number: int, inputs: list[Cause]) -> Cause:
        gate, since = self.layout.gates[number], self.down[number]
        held = [node for node in gate.inputs if self._holders.get(node, number) != number]
        rivals = [
            cause
            for node in held
            for cause in self._taken_for.get(node) or [Cause(node, 0, f"{self.layout.group_name(node)} in use")]
        ]
        parts = sorted(inputs + rivals, key=lambda cause: cause.since)
        if number in self.switching:
            parts.append(Cause(number, since, f"{gate.name} switching"))
        elif not parts:
            return Cause(number, since, f"{gate.name} without a unit")
        elif self.layout.shared.isdisjoint(gate.inputs):
            return Cause(number, since, parts=tuple(parts), ordered=number in self.layout.ordered_spares)
        # The order in which a pool was used up is left out, or no two histories would be alike.
        return Cause(number, since, parts=(Cause(number, since, parts=tuple(parts[:-1])), parts[-1]), ordered=True)
