"""Orders of the variables. The size of a diagram depends on little else, and no one order suits every formula."""

from collections.abc import Callable, Iterator

import numpy as np

from mcrel.exact.diagrams.formula import TRUE, Graph
from mcrel.exact.limits import Deadline
from mcrel_core.diagram import Arrangement

_PULLS = 60
_SIFTS = 12
_MOST_SIFTED = 5e7  # pins looked at, which bounds the time that very wide gates take
_SECONDS_AN_EDGE = 1e-6  # of a walk
_SECONDS_TO_ARRANGE = 2e-5  # for each edge


def depth_first(graph: Graph, key: Callable[[int], float] | None = None) -> list[int]:
    """The leaves as a walk meets them, which takes the inputs of each gate in the order of `key`."""
    inputs, rules, leaves = graph.formula.inputs, graph.formula.rules, set(graph.leaves)
    waiting, seen, order = [root >> 1 for root in reversed(graph.roots)], {0}, []
    while waiting:
        if (node := waiting.pop()) in seen:
            continue
        seen.add(node)
        if node in leaves:
            order.append(node)
        else:
            below = [literal >> 1 for literal in inputs[node]]
            waiting += reversed(sorted(below, key=key) if key and isinstance(rules[node], int) else below)
    return order


def weights(graph: Graph) -> dict[int, float]:
    """The size of each node, if it were written out as a tree."""
    weight = dict.fromkeys([0, *graph.leaves], 1.0)
    for gate in graph.gates:
        weight[gate] = min(1 + sum(weight[literal >> 1] for literal in graph.formula.inputs[gate]), 1e300)
    return weight


def orders(graph: Graph, deadline: Deadline) -> Iterator[list[int]]:
    """The cheapest to find come first."""
    weight, readers, size = weights(graph), graph.readers(), graph.size
    if not graph.gates or all(count == 1 for node, count in readers.items() if node):
        yield depth_first(graph, weight.__getitem__)  # the best there is, for a tree
        return
    walks = []
    for key in (lambda node: -readers[node], lambda node: -weight[node], weight.__getitem__):
        deadline.spend(_SECONDS_AN_EDGE * size)
        walks.append(depth_first(graph, key))
        yield walks[-1]
    for walk in walks[:2]:
        deadline.spend(_SECONDS_TO_ARRANGE * size)
        line = _arranged(graph, walk)
        yield _as_gates_need(graph, line[::-1])
        yield _as_gates_need(graph, line)


def _arranged(graph: Graph, start: list[int]) -> list[int]:
    """Lines up gates and leaves together, so that at any point few gates are partly decided.

    Each is pulled towards the gates that it belongs to (FORCE: Aloul, Markov and Sakallah 2003), and then sifted.
    """
    vertex = {node: index for index, node in enumerate([*start, *graph.gates])}
    places, nets = [float(index) for index in range(len(start))], []
    for gate in graph.gates:
        below = list(dict.fromkeys(vertex[literal >> 1] for literal in graph.formula.inputs[gate] if literal > TRUE))
        places.append(sum(places[it] for it in below) / max(len(below), 1))
        nets += [[vertex[gate], *below]] if below else []
    pins, sizes = np.array([pin for net in nets for pin in net], dtype=np.intc), np.array([len(net) for net in nets])
    net_of_pin, place = np.repeat(np.arange(sizes.size), sizes), np.array(places)
    degree = np.maximum(np.bincount(pins, minlength=place.size), 1)
    for _ in range(_PULLS):
        centres = np.bincount(net_of_pin, place[pins]) / sizes
        order = np.argsort(np.bincount(pins, centres[net_of_pin], place.size) / degree, kind="stable").astype(np.intc)
        place[order] = np.arange(place.size)
    arrangement = Arrangement(pins, np.append(0, np.cumsum(sizes)).astype(np.intc), order)
    for number in range(min(_SIFTS, int(_MOST_SIFTED / (sizes**2).sum()))):
        arrangement.sift(order[:: -1 if number % 2 else 1].copy())
    return [start[it] for it in order.tolist() if it < len(start)]


def _as_gates_need(graph: Graph, order: list[int]) -> list[int]:
    """The leaves of a gate that wants them as listed trade places among themselves."""
    place = {leaf: index for index, leaf in enumerate(order)}
    for gate in graph.gates:
        if not isinstance(graph.formula.rules[gate], int):
            leaves = [node for node in dict.fromkeys(it >> 1 for it in graph.formula.inputs[gate]) if node in place]
            place.update(zip(leaves, sorted(place[leaf] for leaf in leaves), strict=True))
    return sorted(order, key=place.__getitem__)
