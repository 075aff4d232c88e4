"""Rewrites a formula into a smaller one of the same meaning, with as many independent modules as it can find."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from mcrel.exact.diagrams.formula import ANY, FALSE, TRUE, Formula, Graph
from mcrel.exact.limits import Deadline

_MOST_ROUNDS = 6
_WORTH_A_ROUND = 0.97  # of the size before the last one
_SECONDS_AN_EDGE = 1e-5  # in one round


def preprocessed(graph: Graph, deadline: Deadline) -> tuple[Graph, set[int]]:
    """And its modules: the gates below which nothing is read from outside."""
    for _ in range(_MOST_ROUNDS):
        size = graph.size
        deadline.spend(_SECONDS_AN_EDGE * size)
        graph = _factored(_coalesced(_absorbed(graph)))
        if graph.size > _WORTH_A_ROUND * size:
            break
    deadline.spend(_SECONDS_AN_EDGE * graph.size)
    graph = _clustered(graph)
    visits = _Visits(graph)
    return graph, set(filter(visits.is_module, graph.gates))


def _absorbed(graph: Graph) -> Graph:
    """A literal may be taken for false in a gate, if every way up from there leads through an `or` that reads it."""
    inputs, rules = graph.formula.inputs, graph.formula.rules
    shared = [node for node, count in graph.readers().items() if count > 1 and node]
    bit = {2 * node + negated: 2 * index + negated for index, node in enumerate(shared) for negated in (0, 1)}
    false_in = {root >> 1: 0 for root in graph.roots}  # sets of shared literals, as bits
    kept: dict[int, list[int]] = {}
    for gate in reversed(graph.gates):
        if (false := false_in.pop(gate, None)) is None:
            continue  # absorbed wherever it was read
        literals = kept[gate] = list(inputs[gate])
        below = false
        for index, literal in enumerate(literals):
            if literal not in bit:
                continue
            if false >> bit[literal] & 1:
                literals[index] = FALSE
            elif false >> bit[literal ^ 1] & 1:
                literals[index] = TRUE
            elif rules[gate] == ANY:
                below |= 1 << bit[literal]
        for literal in literals:
            if inputs[node := literal >> 1]:
                false_in[node] = false_in[node] & below if node in false_in else below
    return graph.rewritten(
        lambda new, gate, renamed: new.gate(rules[gate], list(map(renamed, kept[gate]))) if gate in kept else FALSE
    )


def _coalesced(graph: Graph) -> Graph:
    """An `or` takes over the inputs of an `or` that it alone reads."""
    inputs, rules, readers = graph.formula.inputs, graph.formula.rules, graph.readers()
    inner = {
        literal
        for gate in graph.gates
        if rules[gate] == ANY
        for literal in inputs[gate]
        if not literal & 1 and rules[literal >> 1] == ANY and readers[literal >> 1] == 1
    }

    def rewrite(new: Formula, gate: int, renamed: Callable[[int], int]) -> int:
        literals, waiting = [], [] if 2 * gate in inner else list(reversed(inputs[gate]))
        while waiting:
            if (literal := waiting.pop()) in inner:
                waiting += reversed(inputs[literal >> 1])
            else:
                literals.append(renamed(literal))
        return new.gate(rules[gate], literals)

    return graph.rewritten(rewrite)


def _factored(graph: Graph) -> Graph:
    """Literals that several `or` gates read, and always together, get a gate of their own."""
    inputs, rules = graph.formula.inputs, graph.formula.rules
    read_by = defaultdict(list)
    for gate in graph.gates:
        for literal in inputs[gate] if rules[gate] == ANY else ():
            read_by[literal].append(gate)
    kinds: dict[tuple[int, ...], int] = {}
    kind = {literal: kinds.setdefault(tuple(gates), literal) for literal, gates in read_by.items() if len(gates) > 1}

    def groups(gate: int) -> Iterator[list[int]]:
        found = defaultdict(list)
        for literal in inputs[gate]:
            found[kind.get(literal, literal)].append(literal)
        return iter(found.values())

    return _grouped(graph, groups)


def _grouped(graph: Graph, groups: Callable[[int], Iterator[list[int]]]) -> Graph:
    """Each `or` becomes one of groups of its inputs."""
    inputs, rules = graph.formula.inputs, graph.formula.rules

    def rewrite(new: Formula, gate: int, renamed: Callable[[int], int]) -> int:
        if rules[gate] != ANY:
            return new.gate(rules[gate], list(map(renamed, inputs[gate])))
        return new.any_of([new.any_of(map(renamed, it)) if it[1:] else renamed(it[0]) for it in groups(gate)])

    return graph.rewritten(rewrite)


class _Dates(NamedTuple):
    first: int
    last: int


class _Visits:
    """The dates at which a depth-first walk meets each node, which show the modules (Dutuit and Rauzy 1996)."""

    def __init__(self, graph: Graph) -> None:
        inputs = graph.formula.inputs
        self.entered, self.left, met = [0] * len(inputs), [0] * len(inputs), [0] * len(inputs)
        waiting, date = [root >> 1 for root in graph.roots], 0
        while waiting:
            node, date = waiting.pop(), date + 1
            if node < 0:
                self.left[~node] = met[~node] = date
                continue
            met[node] = date
            if not self.entered[node]:
                self.entered[node] = date
                waiting += [~node, *(literal >> 1 for literal in reversed(inputs[node]) if literal > TRUE)]
        self.whole = {leaf: _Dates(self.entered[leaf], met[leaf]) for leaf in graph.leaves}  # with all below it
        self._below: dict[int, _Dates] = {}
        for gate in graph.gates:
            dates = [self.whole[literal >> 1] for literal in inputs[gate] if literal > TRUE]
            first = min((it.first for it in dates), default=self.left[gate])
            last = max((it.last for it in dates), default=self.entered[gate])
            self._below[gate] = _Dates(first, last)
            self.whole[gate] = _Dates(min(first, self.entered[gate]), max(last, met[gate]))

    def is_within(self, dates: _Dates, node: int) -> bool:
        return self.entered[node] <= dates.first and dates.last <= self.left[node]

    def is_module(self, gate: int) -> bool:
        return self.is_within(self._below[gate], gate)


def _clustered(graph: Graph) -> Graph:
    """The inputs of an `or` that share nothing with the rest of the formula become modules."""
    inputs, visits = graph.formula.inputs, _Visits(graph)

    def groups(gate: int) -> Iterator[list[int]]:
        private, clusters, spans = list[int](), list[list[int]](), list[_Dates]()
        for literal in sorted(inputs[gate], key=lambda literal: visits.whole[literal >> 1]):
            dates = visits.whole[literal >> 1]
            if visits.is_within(dates, literal >> 1) and visits.is_within(dates, gate):
                private.append(literal)
            elif spans and dates.first <= spans[-1].last:
                clusters[-1].append(literal)
                spans[-1] = _Dates(spans[-1].first, max(spans[-1].last, dates.last))
            else:
                clusters.append([literal])
                spans.append(dates)
        place = {literal: index for index, literal in enumerate(inputs[gate])}
        own, tied = [[literal] for literal in private], []
        for cluster, dates in zip(clusters, spans, strict=True):
            if visits.is_within(dates, gate):
                own.append(sorted(cluster, key=place.__getitem__))
            else:
                tied += [[literal] for literal in cluster]
        if private and len(own) + len(tied) > len(private):
            own[: len(private)] = [private]
        return iter(sorted(own + tied, key=lambda group: place[group[0]]))

    return _grouped(graph, groups)
