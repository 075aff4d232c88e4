"""Facts about the shape of a system that several stages of lowering need."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from mcrel.lowering.laws import moment
from mcrel.model.system import Gate, Handling, System, Unit

THRESHOLD_KINDS = ("and", "or", "atleast")


def threshold_of(gate: Gate) -> int:
    return {"and": len(gate.inputs), "or": 1}.get(gate.kind, gate.threshold)


@dataclass(frozen=True)
class Slot:
    """A failure brought on by a trigger, or else by the demand of the spare gate `gate`."""

    unit: int
    probability: float
    trigger: int = -1
    gate: int = -1


@dataclass(frozen=True)
class PhaseOutlook:
    """From the start of a phase to the end of handling."""

    covered: float
    fatal: float
    mean: float


def phase_outlooks(handling: Handling) -> list[PhaseOutlook]:
    rows = [[phase.covered, phase.fatal, moment(phase.time) if phase.time else 0.0] for phase in handling.phases]
    if any(phase.onward for phase in handling.phases):
        import numpy as np

        matrix = np.eye(len(rows))
        for number, phase in enumerate(handling.phases):
            for target, probability in phase.onward:
                matrix[number, target] -= probability
        rows = np.maximum(np.linalg.solve(matrix, rows), 0).tolist()
    return [PhaseOutlook(*row) for row in rows]


class Wiring:
    def __init__(self, system: System) -> None:
        self.system = system

    def gates(self) -> Iterator[tuple[int, Gate]]:
        return enumerate(self.system.gates, self.system.first_gate)

    def gates_downward(self) -> Iterator[tuple[int, Gate]]:
        return zip(range(self.system.node_count - 1, -1, -1), reversed(self.system.gates), strict=False)

    def at_or_under(self, nodes: Iterable[int], through: Iterable[str] | None = None) -> set[int]:
        """These nodes and all below them, passing only through gates of the given kinds."""
        found = set(nodes)
        waiting = list(found)
        while waiting:
            gate = self.system.node(waiting.pop())
            if isinstance(gate, Gate) and (through is None or gate.kind in through):
                fresh = [node for node in gate.inputs if node not in found]
                found.update(fresh)
                waiting += fresh
        return found

    @cached_property
    def parents(self) -> list[list[int]]:
        parents: list[list[int]] = [[] for _ in range(self.system.node_count)]
        for number, gate in self.gates():
            for node in gate.inputs:
                parents[node].append(number)
        return parents

    @cached_property
    def spare_gates(self) -> dict[int, Gate]:
        return {number: gate for number, gate in self.gates() if gate.kind == "spare"}

    @cached_property
    def claimants(self) -> dict[int, list[int]]:
        """The spare gates that list each node."""
        claimants = defaultdict(list)
        for number, gate in self.spare_gates.items():
            for node in gate.inputs:
                claimants[node].append(number)
        return dict(claimants)

    @cached_property
    def may_wait(self) -> set[int]:
        through = {gate.kind for gate in self.system.gates} - {"spare"}
        system = self.system
        tops = [system.top, *(system.production.stages if system.production else ())]
        return self.at_or_under(self.claimants) - self.at_or_under(tops, through)

    def _demand_failure(self, gate: Gate, node: int) -> float:
        own = self.system.units[node].demand_failure if node < len(self.system.units) else None
        return gate.demand_failure if own is None else own

    @cached_property
    def slots(self) -> list[Slot]:
        """In the order in which pending failures happen."""
        demands = [
            Slot(unit, chance, gate=number)
            for number, gate in self.spare_gates.items()
            for unit in gate.inputs
            if (chance := self._demand_failure(gate, unit))
        ]
        return sorted(demands, key=lambda slot: slot.unit) + [
            Slot(unit, trigger.probability, trigger=trigger.trigger)
            for trigger in self.system.triggers
            if trigger.probability
            for unit in trigger.fails
        ]

    @cached_property
    def slots_on(self) -> dict[int, list[int]]:
        return _group((slot.unit, number) for number, slot in enumerate(self.slots))

    @cached_property
    def slots_of(self) -> dict[int, list[int]]:
        return _group((slot.trigger, number) for number, slot in enumerate(self.slots) if slot.trigger >= 0)

    @cached_property
    def stresses_on(self) -> dict[int, list[int]]:
        return _group((unit, number) for number, stress in enumerate(self.system.stresses) for unit in stress.stresses)

    @cached_property
    def stressed_by(self) -> dict[int, list[int]]:
        return _group((stress.trigger, unit) for stress in self.system.stresses for unit in stress.stresses)

    @cached_property
    def constraints_on(self) -> dict[int, list[int]]:
        """Sequences are numbered first, then mutexes."""
        rules = self.system.sequences + self.system.mutexes
        return _group((member, number) for number, members in enumerate(rules) for member in members)

    @cached_property
    def predecessors(self) -> dict[int, list[int]]:
        """What stands just before each member of a sequence."""
        return _group((row[place], row[place - 1]) for row in self.system.sequences for place in range(1, len(row)))

    @cached_property
    def inspections_of(self) -> dict[int, list[int]]:
        return _group((unit, number) for number, entry in enumerate(self.system.inspections) for unit in entry.units)

    @cached_property
    def probed(self) -> set[int]:
        """The units of which only a trial failure shows whether a sequence or mutex allows it."""
        system = self.system
        held = [member for row in system.sequences for member in row[1:]] + [m for row in system.mutexes for m in row]
        probed = self.at_or_under(member for member in held if member >= system.first_gate)
        for row in system.sequences:
            # A unit may take its predecessor down with it, which is a tie and so allowed.
            probed |= self.at_or_under(member for member in row if member >= system.first_gate) & set(row[1:])
        return {node for node in probed if node < len(system.units)}

    @cached_property
    def crew_users(self) -> dict[int, list[int]]:
        units = enumerate(self.system.units)
        return _group((it.repair.crew, number) for number, it in units if it.repair and it.repair.crew is not None)

    @cached_property
    def store_users(self) -> dict[int, list[int]]:
        units = enumerate(self.system.units)
        return _group((it.repair.store, number) for number, it in units if it.repair and it.repair.store is not None)

    def own_outage(self, number: int, unit: Unit) -> float:
        """The mean time from a failure until the unit is put right, leaving out any queue."""
        wait = unit.maintenance.every / 2 if unit.maintenance else math.inf
        if unit.repair:
            wait = (wait if unit.repair.waits_for_test else 0) + moment(unit.repair.time) / unit.repair.success
        for inspection in self.inspections_of.get(number, ()):
            wait = min(wait, moment(self.system.inspections[inspection].interval) / 2)
        return wait

    @cached_property
    def own_outages(self) -> list[float]:
        return [self.own_outage(number, unit) for number, unit in enumerate(self.system.units)]

    @cached_property
    def longest_outage(self) -> float:
        """Roughly the longest that the system may stay down at a stretch."""
        system = self.system
        if system.chains or any(gate.kind in ("not", "xor") for gate in system.gates):
            return math.inf
        return 3 * max([0.0, *self.own_outages, *(moment(store.lead_time) for store in system.stores)])

    @cached_property
    def restores(self) -> bool:
        return any(outage < math.inf for outage in self.own_outages)

    @cached_property
    def recurrent(self) -> bool:
        """Whether the system changes in any other way than by units failing for good."""
        system = self.system
        return bool(
            self.restores
            or system.chains
            or system.phases
            or any(gate.switchover is not None or gate.kind == "delay" for gate in system.gates)
            or any(unit.replacement or (unit.handling and unit.handling.interfering) for unit in system.units)
        )

    @cached_property
    def formula_may_be_blind(self) -> bool:
        """Whether an event may act in ways that the guide's formula leaves out."""
        system = self.system
        return self.recurrent and bool(
            self.slots
            or self.constraints_on
            or system.chains
            or system.stresses
            or system.phases
            or system.stores
            or any(unit.handling for unit in system.units)
            or any(gate.kind not in (*THRESHOLD_KINDS, "consecutive", "network") for gate in system.gates)
        )


def _group(pairs: Iterable[tuple[int, int]]) -> dict[int, list[int]]:
    groups = defaultdict(list)
    for key, value in pairs:
        groups[key].append(value)
    return dict(groups)
