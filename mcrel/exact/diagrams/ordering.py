"""Orders of the variables. The size of a diagram depends on little else, and no one order suits every formula."""

import math
import random
from collections.abc import Callable, Iterator

import numpy as np

from mcrel.exact.diagrams.formula import TRUE, Graph
from mcrel.exact.limits import Deadline
from mcrel_core.diagram import Arrangement

_PULLS = 60
_SIFTS = 12
_MOST_SIFTED = 5e7  # pins looked at, which bounds the time that very wide gates take
_WORTH_A_NEW_START = 0.75  # of the cost of the arrangement in use
_SECONDS_AN_EDGE = 1e-6  # of a walk
_SECONDS_TO_ARRANGE = 1.5e-5  # for each edge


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


def walks(graph: Graph, deadline: Deadline) -> Iterator[list[int]]:
    """Light inputs first, which is all that a tree needs. Then the most shared first, and the heavy ones first."""
    weight = weights(graph)
    yield depth_first(graph, weight.__getitem__)
    readers = graph.readers()
    for key in () if _is_tree(graph) else (lambda node: -readers[node], lambda node: -weight[node]):
        deadline.spend(_SECONDS_AN_EDGE * graph.size)
        yield depth_first(graph, key)


def _is_tree(graph: Graph) -> bool:
    return not graph.gates or all(count == 1 for node, count in graph.readers().items() if node)


class Arranger:
    """Lines up gates and leaves together, so that at any point few gates are partly decided."""

    def __init__(self, graph: Graph, deadline: Deadline) -> None:
        self._graph, self._deadline = graph, deadline
        self._random = random.Random(0)
        self._spent, self._cost = 0.0, math.inf

    def better_orders(self, work: float) -> list[list[int]]:
        """Tries fresh starts till they have taken this much work in all. A clearly better line is given both ways."""
        graph, line = self._graph, None
        to_beat, each = _WORTH_A_NEW_START * self._cost, _SECONDS_TO_ARRANGE * graph.size
        while self._spent < work and not _is_tree(graph):
            self._spent += each
            self._deadline.spend(each)
            found, cost = _arranged(graph, depth_first(graph, lambda _: self._random.random()))
            if cost < to_beat:
                line, to_beat, self._cost = found, cost, cost
        return [_as_gates_need(graph, line[::-1]), _as_gates_need(graph, line)] if line else []


def _arranged(graph: Graph, start: list[int]) -> tuple[list[int], float]:
    """Each node is pulled towards its gates (FORCE: Aloul, Markov and Sakallah 2003), and then sifted."""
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
    return [start[it] for it in order.tolist() if it < len(start)], arrangement.cost()


def _as_gates_need(graph: Graph, order: list[int]) -> list[int]:
    """The leaves of a gate that wants them as listed trade places among themselves."""
    place = {leaf: index for index, leaf in enumerate(order)}
    for gate in graph.gates:
        if not isinstance(graph.formula.rules[gate], int):
            leaves = [node for node in dict.fromkeys(it >> 1 for it in graph.formula.inputs[gate]) if node in place]
            place.update(zip(leaves, sorted(place[leaf] for leaf in leaves), strict=True))
    return sorted(order, key=place.__getitem__)
