"""A system with one unit or chain changed, as importance measures suppose. docs/explain.md defines the changes."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable
from dataclasses import replace

from mcrel.model.system import Exponential, Fixed, Gate, Law, Mode, System, Unit, Weibull

_UNORDERED_KINDS = ("and", "or", "atleast", "xor", "capacity")


def components(system: System) -> dict[str, list[int]]:
    """The nodes of each component, and then of each chain."""
    groups = defaultdict(list)
    for number, unit in enumerate(system.units):
        groups[unit.component].append(number)
    return {**groups, **{chain.name: [number] for number, chain in enumerate(system.chains, len(system.units))}}


def unlike_units(system: System) -> dict[str, dict[int, float]]:
    """The units that stand for each component's, with their shares. All whose places mirror each other have one."""
    places, first = _places(system), dict[int, int]()
    found = {}
    for name, nodes in components(system).items():
        counts = Counter(first.setdefault(places[node], node) for node in nodes)
        found[name] = {node: count / len(nodes) for node, count in counts.items()}
    return found


def _places(system: System) -> list[int]:
    """Equal for nodes that change places if like inputs of a gate are swapped, with all that only they read."""
    numbers: dict[Hashable, int] = {}
    roles, slots, shapes = _roles(system), defaultdict(list), list[int]()
    for number, gate in enumerate(system.gates, system.first_gate):
        for at, source in enumerate(gate.inputs):
            slots[source].append((number, gate.capacities[at : at + 1] if gate.kind in _UNORDERED_KINDS else (-at,)))
    for number in range(system.node_count):
        node = system.node(number)
        shape: Hashable
        if isinstance(node, Gate):
            below = ((dict(slots[it])[number], shapes[it] if len(slots[it]) == 1 else -1 - it) for it in node.inputs)
            shape = replace(node, name="", inputs=()), tuple(sorted(below))
            if node.kind == "spare" and any(len(slots[it]) > 1 for it in node.inputs):
                shape = number  # in a tie, the first by name gets the spare
        else:
            shape = replace(node, name="", component="") if isinstance(node, Unit) else number
        shapes.append(numbers.setdefault((shape, *roles[number]), len(numbers)))
    places = [0] * system.node_count
    for number in reversed(range(system.node_count)):
        above: Hashable = tuple(slots[number])
        if len(slots[number]) == 1:
            ((gate_number, slot),) = slots[number]
            above = "under", places[gate_number], slot
        places[number] = numbers.setdefault((above, shapes[number]), len(numbers))
    return places


def _roles(system: System) -> dict[int, list[Hashable]]:
    """What names each node, besides gates."""
    roles: dict[int, list[Hashable]] = defaultdict(list)
    sets: list[Iterable[int]] = [[system.top], *system.mutexes, *(it.units for it in system.inspections)]
    sets += [[node] for node in system.production.stages] if system.production else []
    sets += [[node] for row in system.sequences for node in row] + [[it.top] for it in system.phases]
    sets += [nodes for it in system.triggers for nodes in ([it.trigger], it.fails)]
    sets += [nodes for it in system.stresses for nodes in ([it.trigger], it.stresses)]
    sets += {unit.handling.interfering for unit in system.units if unit.handling}
    for number, nodes in enumerate(sets):
        for node in nodes:
            roles[node].append(number)
    for phase in system.phases:
        for node, factor in phase.factors:
            roles[node].append((phase.name, factor))
    return roles


def down_throughout(system: System, node: int) -> System | None:
    """A common cause keeps its members down. None if a sequence or mutex forbids it."""
    if node >= len(system.units):
        chain = system.chains[node - len(system.units)]
        return _with_chain(system, node, min(chain.down), chain.down) if chain.down else None
    nodes = {node}
    if system.units[node].shock:
        nodes.update(unit for it in system.triggers if it.trigger == node for unit in it.fails)
    if not nodes.isdisjoint(_held_back(system)):
        return None
    return replace(
        _unstressed(system, nodes),
        units=tuple(
            Unit(it.name, it.component, probability=1.0, shock=it.shock, demand_failure=0.0) if at in nodes else it
            for at, it in enumerate(system.units)
        ),
        triggers=tuple(replace(it, fails=rest) for it in system.triggers if (rest := _without(it.fails, nodes))),
        inspections=tuple(replace(it, units=rest) for it in system.inspections if (rest := _without(it.units, nodes))),
    )


def perfect(system: System, node: int) -> System:
    """It never fails of itself. Triggers can still fail it, and it is still tested and replaced."""
    if node >= len(system.units):
        return _with_chain(system, node, system.chains[node - len(system.units)].start, frozenset())
    unit = system.units[node]
    unit = replace(
        unit,
        failure=(),
        probability=0.0,
        standby_failure=None,
        handling=None,
        detectable_after=None,
        demand_failure=None if unit.demand_failure is None else 0.0,
    )
    return replace(_unstressed(system, {node}), units=(*system.units[:node], unit, *system.units[node + 1 :]))


def has_rate(system: System, node: int) -> bool:
    """Not a chain, nor a unit that can fail at a fixed age, or for certain: no factor on a hazard moves that."""
    if node >= len(system.units):
        return False
    unit = system.units[node]
    laws = [unit.failure, unit.standby_failure, *(it.failure for it in system.stresses if node in it.stresses)]
    return unit.probability < 1 and not any(isinstance(mode, Fixed) for law in laws for mode in law or ())


def worsened(system: System, nodes: Collection[int], factor: float) -> System:
    """With all the hazards of these units, and their `probability`, multiplied."""
    stressed = {unit for stress in system.stresses for unit in stress.stresses}
    units = list(system.units)
    for node in nodes:
        unit = units[node]
        # Renewal equations take no factor, so it goes into the law where that can be done.
        law = None if node in stressed or unit.standby_failure else multiplied(unit.failure, factor)
        unit = replace(unit, hazard_factor=unit.hazard_factor * factor) if law is None else replace(unit, failure=law)
        units[node] = replace(unit, probability=min(unit.probability * factor, 1.0))
    return replace(system, units=tuple(units))


def multiplied(law: Law, factor: float) -> Law | None:
    """The law whose hazard is so many times as high, if there is one."""
    modes: list[Mode] = []
    for mode in law:
        if isinstance(mode, Exponential):
            modes.append(Exponential(mode.rate * factor))
        elif isinstance(mode, Weibull):
            modes.append(replace(mode, scale=mode.scale * factor ** (-1 / mode.shape)))
        else:
            return None
    return tuple(modes)


def _held_back(system: System) -> set[int]:
    found = {node for row in system.sequences for node in row[1:]}.union(*system.mutexes)
    for number in range(system.node_count - 1, system.first_gate - 1, -1) if found else ():
        if number in found:
            found.update(system.gates[number - system.first_gate].inputs)
    return found


def _without(units: tuple[int, ...], nodes: Collection[int]) -> tuple[int, ...]:
    return tuple(unit for unit in units if unit not in nodes)


def _unstressed(system: System, nodes: Collection[int]) -> System:
    stresses = tuple(replace(it, stresses=rest) for it in system.stresses if (rest := _without(it.stresses, nodes)))
    return replace(system, stresses=stresses)


def _with_chain(system: System, node: int, start: int, down: frozenset[int]) -> System:
    chains = list(system.chains)
    place = node - len(system.units)
    chains[place] = replace(chains[place], start=start, down=down, transitions=())
    return replace(system, chains=tuple(chains))
