"""A time before which the system certainly cannot be down, so that a true zero needs no trials."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable

from mcrel.lowering.laws import earliest_end, fixed_end
from mcrel.lowering.wiring import THRESHOLD_KINDS, Wiring, phase_outlooks, threshold_of
from mcrel.model.system import SINK, SOURCE, Chain, Fixed, Gate, Law, Unit

SOON = math.ulp(0.0)  # any time after 0


def _soonest(law: Law | None) -> float:
    if not law:
        return math.inf
    return (
        fixed_end(law)
        if all(isinstance(mode, Fixed) for mode in law)
        else min(max(SOON, earliest_end(law)), fixed_end(law))
    )


def _chain_bound(chain: Chain) -> float:
    onward = defaultdict(list)
    for move in chain.transitions:
        if move.law:
            onward[move.source].append(move.target)
    reached, waiting = {chain.start}, [chain.start]
    while waiting:
        fresh = set(onward[waiting.pop()]) - reached
        reached |= fresh
        waiting += fresh
    return 0.0 if chain.start in chain.down else SOON if reached & chain.down else math.inf


def _network_bound(gate: Gate, bounds: list[float]) -> float:
    """The path that holds out longest, by Dijkstra's method."""
    successors = defaultdict(list)
    for start, stop in gate.links:
        successors[start].append(stop)
    waiting, seen = [(-math.inf, SOURCE)], {SOURCE}
    while waiting:
        negated, block = heapq.heappop(waiting)
        for successor in successors[block]:
            if successor == SINK:
                return -negated
            if successor not in seen:
                seen.add(successor)
                heapq.heappush(waiting, (max(negated, -bounds[successor]), successor))
    return 0.0


class _Bounds:
    def __init__(self, wiring: Wiring) -> None:
        self.wiring, self.system = wiring, wiring.system
        self.floors: dict[int, float] = {}
        self.times: list[float] = []

    def first_fault(self, number: int, unit: Unit) -> float:
        stresses = (self.system.stresses[stress].failure for stress in self.wiring.stresses_on.get(number, ()))
        return min(map(_soonest, (unit.failure, unit.standby_failure, *stresses))) if unit.hazard_factor else math.inf

    def _unit(self, number: int, unit: Unit) -> float:
        bound = 0.0 if unit.probability else self.first_fault(number, unit)
        if unit.maintenance and unit.maintenance.duration:
            bound = min(bound, math.nextafter(unit.maintenance.first, math.inf))
        if unit.replacement and unit.replacement.duration:
            bound = min(bound, unit.replacement.age)
        for slot in self.wiring.slots_on.get(number, ()):
            trigger = self.wiring.slots[slot].trigger
            bound = min(bound, self.times[trigger] if trigger >= 0 else 0.0)
        return bound

    def _contradicts(self, gate: Gate) -> bool:
        """Whether the gate asks for two members of a mutex, or for the units of a sequence in the wrong order."""
        system, last_place = self.system, {}
        for node in gate.inputs:
            for rule in self.wiring.constraints_on.get(node, ()):
                if rule >= len(system.sequences):
                    if rule in last_place:
                        return True
                    last_place[rule] = 0
                elif gate.kind == "pand" and node < len(system.units) and not self.wiring.restores:
                    place = system.sequences[rule].index(node)
                    if place < last_place.get(rule, -1):
                        return True
                    last_place[rule] = place
        return False

    def _gate(self, gate: Gate) -> float:
        bounds = [self.times[node] for node in gate.inputs]
        needs_all = gate.kind == "pand" or (gate.kind in THRESHOLD_KINDS and threshold_of(gate) == len(bounds))
        if needs_all:
            return math.inf if self._contradicts(gate) else max(bounds)
        match gate.kind:
            case "or" | "atleast":
                return sorted(bounds)[threshold_of(gate) - 1]
            case "consecutive":
                length = gate.threshold
                runs = (max(bounds[at : at + length]) for at in range(len(bounds) - length + 1))
                return min(runs) if length < 100 else sorted(bounds)[length - 1]
            case "network":
                return _network_bound(gate, bounds)
            case "delay":
                return (bounds[0] + earliest_end(gate.delay)) * (1 - 1e-12)
            case "capacity" if self.system.production and sum(gate.capacities) >= self.system.production.enough:
                return min(bounds)
            case "xor" | "phased":
                return min(bounds)
            case "por":
                return bounds[0]
            case "spare":
                own = [self.times[node] for node in gate.inputs if len(self.wiring.claimants[node]) == 1]
                if gate.switchover is not None:
                    return min(bounds) if own else 0.0
                return max(own, default=0.0)
        return 0.0

    def solve(self) -> None:
        """Lower the bounds from "never" until each node's follows from those of its causes."""
        wiring = self.wiring
        self.times = [math.inf] * self.system.node_count
        waiting = list(range(self.system.node_count))
        queued = set(waiting)
        while waiting:
            queued.remove(number := heapq.heappop(waiting))
            node = self.system.node(number)
            if isinstance(node, Unit):
                bound = self._unit(number, node)
            else:
                bound = self._gate(node) if isinstance(node, Gate) else _chain_bound(node)
            bound = max(bound, self.floors.get(number, 0.0))
            if bound < self.times[number]:
                self.times[number] = bound
                triggered = (wiring.slots[slot].unit for slot in wiring.slots_of.get(number, ()))
                for user in (*wiring.parents[number], *triggered):
                    if user not in queued:
                        queued.add(user)
                        heapq.heappush(waiting, user)


def earliest_failure(wiring: Wiring, tops: Iterable[int] = ()) -> float:
    """Infinite if the system, or any of `tops`, can never be down. It errs on the early side."""
    system, bounds = wiring.system, _Bounds(wiring)
    bounds.solve()
    for _ in range(3):
        floors: dict[int, float] = {}
        for members in system.sequences:
            floor = 0.0
            for member in members:
                floors[member] = max(floors.get(member, 0.0), floor)
                floor = max(floor, bounds.times[member])
        if all(floor <= bounds.times[member] for member, floor in floors.items()):
            break
        bounds.floors = floors
        bounds.solve()
    earliest = min(bounds.times[top] for top in (system.top, *tops))
    for number, unit in enumerate(system.units):
        if unit.handling and (unit.handling.interfering or phase_outlooks(unit.handling)[0].fatal > 0):
            earliest = min(earliest, bounds.first_fault(number, unit))
    return earliest
