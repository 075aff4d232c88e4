"""Divides a system into regions: parts that nothing outside acts on, but through shared crews.

The guide searches each region's states apart. A division that overlooks some tie costs variance, and cannot bias.
"""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace

from mcrel.lowering.wiring import THRESHOLD_KINDS, Wiring, phase_outlooks, threshold_of
from mcrel.model.system import Gate, Unit

# A branch takes in the units that share its crews, if that leaves it with at most this many nodes.
MOST_NODES_WITH_CREWS = 20
# Branches that share so much that they add up to this many times the whole are not worth searching apart.
MOST_OVERLAP = 3
REMEMBERING = ("pand", "por", "spare", "delay")  # the gates whose state does not follow from their inputs'


@dataclass(frozen=True)
class Region:
    tops: tuple[int, ...]
    nodes: tuple[int, ...]  # sorted
    crews: tuple[int, ...]  # those that serve this region alone


def _causes(wiring: Wiring, number: int) -> Iterator[Iterable[int]]:
    """The nodes that act on one."""
    system = wiring.system
    node = system.node(number)
    if number in wiring.may_wait or number in wiring.claimants:
        yield wiring.parents[number] if number in wiring.may_wait else wiring.claimants[number]
    rules = system.sequences + system.mutexes
    yield from (rules[rule] for rule in wiring.constraints_on.get(number, ()))
    if isinstance(node, Gate):
        yield node.inputs
    elif isinstance(node, Unit):
        yield (max(wiring.slots[slot].trigger, wiring.slots[slot].gate) for slot in wiring.slots_on.get(number, ()))
        yield (system.stresses[stress].trigger for stress in wiring.stresses_on.get(number, ()))
        yield from (system.inspections[entry].units for entry in wiring.inspections_of.get(number, ()))
        if number in wiring.probed:
            yield from rules


def _closure(wiring: Wiring, seeds: Iterable[int], with_crews: bool) -> frozenset[int]:
    system, found = wiring.system, set(seeds)
    waiting = list(found)
    stores: dict[int | None, list[int]] = dict(wiring.store_users.items())
    crews: dict[int | None, list[int]] = dict(wiring.crew_users.items() if with_crews else ())
    while waiting:
        number = waiting.pop()
        groups = list(_causes(wiring, number))
        if number < len(system.units) and (repair := system.units[number].repair):
            groups += [stores.pop(repair.store, ()), crews.pop(repair.crew, ())]
        for group in groups:
            fresh = set(group) - found
            found |= fresh
            waiting += fresh
    return frozenset(found)


def _region(wiring: Wiring, tops: Iterable[int], nodes: frozenset[int]) -> Region:
    crews = (crew for crew, users in wiring.crew_users.items() if users[0] in nodes and nodes.issuperset(users))
    return Region(tuple(tops), tuple(sorted(nodes)), tuple(sorted(crews)))


def _holders(wiring: Wiring) -> set[int]:
    """The units whose faults can take the system down past the gates."""
    holders, groups = set(), set()
    for number, unit in enumerate(wiring.system.units):
        if unit.handling and (unit.handling.interfering or phase_outlooks(unit.handling)[0].fatal > 0):
            holders.add(number)
            groups.add(unit.handling.interfering)
    return holders.union(*groups)


def _branch_tops(wiring: Wiring) -> list[int]:
    """What the top is the `or` of, through any nested ones."""
    system, tops, waiting, seen = wiring.system, [], [wiring.system.top], {wiring.system.top}
    while waiting:
        node = system.node(number := waiting.pop())
        if isinstance(node, Gate) and node.kind in THRESHOLD_KINDS and threshold_of(node) == 1:
            waiting += [child for child in reversed(node.inputs) if child not in seen]
            seen.update(node.inputs)
        else:
            tops.append(number)
    return tops


def find_regions(wiring: Wiring) -> list[Region]:
    """The whole first, and then its branches if it is worth dividing."""
    system, holders = wiring.system, _holders(wiring)
    if not wiring.recurrent:
        return [Region((system.top,), tuple(range(system.node_count)), ())]
    priced = (number for number, unit in enumerate(system.units) if unit.failure_cost or unit.maintenance_cost)
    seeds = [system.top, *holders, *priced, *(system.production.stages if system.production else ())]
    whole = _region(wiring, [system.top], _closure(wiring, seeds, with_crews=True))
    branches: dict[frozenset[int], list[int]] = {}
    room = MOST_OVERLAP * len(whole.nodes)
    for top in [] if holders else _branch_tops(wiring):
        nodes = _closure(wiring, [top], with_crews=False)
        if wiring.crew_users and len(whole.nodes) > MOST_NODES_WITH_CREWS >= len(nodes):
            served = (system.units[node].repair for node in nodes if node < len(system.units))
            mates = (wiring.crew_users[repair.crew] for repair in served if repair and repair.crew is not None)
            if all(len(users) <= MOST_NODES_WITH_CREWS for users in mates):
                wider = _closure(wiring, nodes, with_crews=True)
                nodes = wider if len(wider) <= MOST_NODES_WITH_CREWS else nodes
        branches.setdefault(nodes, []).append(top)
        if (room := room - len(nodes)) < 0:
            return [whole]
    return [whole, *(_region(wiring, tops, nodes) for nodes, tops in branches.items() if len(branches) > 1)]


def is_plain(wiring: Wiring, region: Region) -> bool:
    """Whether an outage that has ended leaves no trace in the region, but in the ages and the crews' queues."""
    system, ties = wiring.system, (wiring.slots_on, wiring.stresses_on, wiring.constraints_on)
    return not (system.phases or system.stores) and not any(
        any(number in tie for tie in ties)
        or (isinstance(node := system.node(number), Gate) and node.kind in REMEMBERING)
        for number in region.nodes
    )


def likeness(wiring: Wiring, region: Region) -> Hashable:
    """Equal for regions that can share a graph: alike node for node, with no ties but their gates."""
    system, places = wiring.system, {node: place for place, node in enumerate(region.nodes)}
    ties = (wiring.slots_on, wiring.stresses_on, wiring.constraints_on, wiring.inspections_of)
    if region.crews or system.phases or system.stores or any(node in tie for tie in ties for node in region.nodes):
        return region
    shapes: list[Hashable] = [tuple(places[top] for top in region.tops)]
    for node in map(system.node, region.nodes):
        if isinstance(node, Unit):
            repair = node.repair and replace(node.repair, crew=None)
            shapes.append(replace(node, name="", component="", repair=repair))
        elif isinstance(node, Gate):
            shapes.append(replace(node, name="", inputs=tuple(places[child] for child in node.inputs)))
        else:
            shapes.append(replace(node, name=""))
    return tuple(shapes)
