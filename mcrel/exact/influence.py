"""What can be read off a system without running it: who acts on whom, and which failures are for good."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable

from mcrel.model.system import Gate, System, Unit

DYNAMIC_KINDS = ("pand", "por", "spare", "delay", "phased")


def reach(starts: Iterable[int], onward: Callable[[int], Iterable[int]]) -> set[int]:
    found = set(starts)
    waiting = list(found)
    while waiting:
        for node in onward(waiting.pop()):
            if node not in found:
                found.add(node)
                waiting.append(node)
    return found


def numbered_gates(system: System) -> Iterable[tuple[int, Gate]]:
    return enumerate(system.gates, system.first_gate)


def inputs_of(system: System, node: int) -> tuple[int, ...]:
    return system.gates[node - system.first_gate].inputs if node >= system.first_gate else ()


def at_or_under(system: System, nodes: Iterable[int]) -> set[int]:
    return reach(nodes, lambda node: inputs_of(system, node))


def sleepers(system: System) -> set[int]:
    """The nodes that are not awake from the start."""
    spares = {number for number, gate in numbered_gates(system) if gate.kind == "spare"}
    under_spares = at_or_under(system, (node for number in spares for node in inputs_of(system, number)))
    tops = [system.top, *(system.production.stages if system.production else ())]
    return under_spares - reach(tops, lambda node: () if node in spares else inputs_of(system, node))


def demand_failure(system: System, gate: Gate, node: int) -> float:
    """The chance that this input fails as the gate switches it in."""
    own = system.units[node].demand_failure if gate.kind == "spare" and node < len(system.units) else None
    return gate.demand_failure if own is None else own


def phased_units(system: System) -> set[int]:
    """The units whose hazards some phase multiplies."""
    return {unit for phase in system.phases for unit, _ in phase.factors}


def restrained(system: System) -> set[int]:
    """The nodes at or under a member of a sequence or mutex."""
    return at_or_under(system, (node for members in system.sequences + system.mutexes for node in members))


def is_timed(unit: Unit) -> bool:
    return unit.handling is not None and any(phase.time is not None for phase in unit.handling.phases)


def interferers(system: System, number: int) -> frozenset[int]:
    """The units whose fault is near-coincident while this unit's is handled. It may be among them, to no effect."""
    unit = system.units[number]
    if unit.handling is None or not is_timed(unit) or unit.handling.interfering <= {number}:
        return frozenset()
    return unit.handling.interfering


def system_holders(system: System) -> set[int]:
    """The units that can hold the system down whatever the gates say, or lead another to."""
    holders: set[int] = set()
    for number, unit in enumerate(system.units):
        if interferers(system, number) or (unit.handling and any(phase.fatal for phase in unit.handling.phases)):
            holders.add(number)
    return holders.union(*{interferers(system, number) for number in holders})


def permanent_nodes(system: System) -> set[int]:
    """The nodes that never come up once they are down. A shock counts if a second one could change nothing."""
    inspected = {unit for inspection in system.inspections for unit in inspection.units}
    permanent = {
        number
        for number, unit in enumerate(system.units)
        if unit.shock or not (unit.repair or unit.maintenance or unit.replacement or number in inspected)
    }
    final = permanent - restrained(system)
    for trigger in system.triggers:
        source = system.node(trigger.trigger)
        if isinstance(source, Unit) and source.shock and not final.issuperset(trigger.fails):
            permanent.discard(trigger.trigger)
    for number, chain in enumerate(system.chains, len(system.units)):
        if all(move.target in chain.down for move in chain.transitions if move.source in chain.down):
            permanent.add(number)
    acted_on = {unit for trigger in system.triggers for unit in trigger.fails}
    acted_on.update(unit for stress in system.stresses for unit in stress.stresses)
    spares = {node for gate in system.gates for node in gate.inputs if demand_failure(system, gate, node)}
    givers = Counter(node for gate in system.gates if gate.switch_back for node in gate.inputs)
    constant = {
        number
        for number, unit in enumerate(system.units)
        if number in permanent and not (unit.failure or unit.standby_failure or number in acted_on or number in spares)
    }
    for number, gate in numbered_gates(system):
        if gate.switchover is not None or gate.kind == "phased":
            continue
        if gate.kind == "spare" and any(givers[node] > gate.switch_back for node in gate.inputs):
            continue  # another gate may hand an input back
        if gate.kind not in DYNAMIC_KINDS and constant.issuperset(gate.inputs):
            constant.add(number)
            permanent.add(number)
        elif gate.kind not in ("not", "xor") and permanent.issuperset(gate.inputs):
            permanent.add(number)
    return permanent


class Influence:
    """`on[node]` lists whatever acts on a node directly.

    What many nodes share, such as a crew, is a hub numbered after the nodes, which keeps the graph linear in size.
    """

    def __init__(self, system: System, asleep: set[int] | frozenset[int]) -> None:
        self.on: list[list[int]] = [list(inputs_of(system, node)) for node in range(system.node_count)]
        self._hubs: dict[Hashable, int] = {}
        for trigger in system.triggers:
            for target in trigger.fails:
                self.on[target].append(trigger.trigger)
        for stress in system.stresses:
            for target in stress.stresses:
                self.on[target].append(stress.trigger)
        for members in system.sequences + system.mutexes:
            units = (node for node in at_or_under(system, members) if node < len(system.units))
            self._join(("order", members), units, members)
        for inspection in system.inspections:
            self._join(inspection, inspection.units, inspection.units)
        handled = defaultdict(list)
        served = Counter(unit.repair.crew for unit in system.units if unit.repair)
        for number, unit in enumerate(system.units):
            if unit.repair and (crew := unit.repair.crew) is not None and served[crew] > system.crews[crew]:
                self._join(("crew", crew), [number], [number])
            if unit.repair and unit.repair.store is not None:
                self._join(("store", unit.repair.store), [number], [number])
            if number in asleep and (unit.dormancy != 1 or unit.standby_failure is not None):
                self._join(("waking", number), [number], [])
            if others := interferers(system, number):
                handled[others].append(number)
        for others, numbers in handled.items():
            self._join(others, [*others, *numbers], [*others, *numbers])
        for number, gate in numbered_gates(system):
            for node in gate.inputs:
                if gate.kind == "spare":
                    self._join(("claim", node), [number], [number])
                if demand_failure(system, gate, node):
                    self.on[node].append(number)
                if node in asleep and gate.kind == "spare":
                    self._join(("waking", node), [], [number])
                if node in asleep and number in asleep:
                    self._join(("waking", node), [], [self._hub(("waking", number))])

    def _hub(self, key: Hashable) -> int:
        if key not in self._hubs:
            self._hubs[key] = len(self.on)
            self.on.append([])
        return self._hubs[key]

    def _join(self, key: Hashable, acted_on: Iterable[int], acting: Iterable[int]) -> None:
        hub = self._hub(key)
        self.on[hub].extend(acting)
        for node in acted_on:
            self.on[node].append(hub)

    def behind(self, nodes: Iterable[int]) -> set[int]:
        """These nodes and all that acts on them, however indirectly, hubs included."""
        return reach(nodes, self.on.__getitem__)
