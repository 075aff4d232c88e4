"""Builds the diagram of a formula in several orders by turns, and keeps the first to be finished."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcrel.exact.diagrams.formula import ANY, FALSE, TRUE, Graph
from mcrel.exact.diagrams.gates import at_least
from mcrel.exact.diagrams.ordering import Arranger, walks
from mcrel.exact.limits import Deadline
from mcrel_core.diagram import Diagram, DiagramFull

_FIRST_STEPS = 10_000  # that each order is given
_MORE_STEPS = 3  # times as many in each further turn
_TWO_OF_A_KIND = 200_000  # steps, past which only so many orders of each kind go on
_ONE_OF_A_KIND = 2_000_000
_LAST_ARRANGING = 10_000_000
_ONE_ALONE = 20_000_000
_STEPS_A_NODE = 8  # of the limit, at which the race is given up
_FIRST_SWEEP = 1_000_000  # nodes, at which those that are no longer needed are freed
_SECONDS_A_STEP = 1.5e-7
_SECONDS_A_CALL = 2e-6
_SECONDS_AN_ATTEMPT = 4e-5


class Built(NamedTuple):
    order: list[int]  # the leaves
    rows: NDArray[np.intc]
    roots: list[int]  # twice a row, plus 1 if it is negated


@contextmanager
def metered(diagram: Diagram, deadline: Deadline) -> Iterator[None]:
    """Meanwhile its steps are counted as work, and the clock stops them."""
    paid = diagram.steps

    def pay() -> None:
        nonlocal paid
        steps, paid = diagram.steps - paid, diagram.steps
        deadline.spend(_SECONDS_A_STEP * steps)

    diagram.report = pay
    try:
        yield
    finally:
        diagram.report = None
        pay()


class Attempt:
    """A diagram in the making, which can be left and taken up again.

    A value is twice a node of the diagram, plus 1 if it is negated. That node is false while all variables are. So a
    negation costs nothing, and the cut sets of modules combine. `leaves` gives the values of those that are modules.
    """

    def __init__(self, graph: Graph, order: list[int], leaves: dict[int, int], limit: int, deadline: Deadline) -> None:
        deadline.spend(_SECONDS_AN_ATTEMPT + _SECONDS_A_CALL * graph.size)
        self._graph, self._order, self._deadline = graph, order, deadline
        diagram = self._diagram = Diagram(len(order), limit + len(order))
        self._values = {0: FALSE}
        for variable, leaf in enumerate(order):
            known = leaves.get(leaf, 2)
            self._values[leaf] = known if known <= TRUE else 2 * diagram.variable(variable) | known & 1
        self._gates_done = 0
        self._operands: list[int] = []  # of an `or` that is under way
        self._sweep_at = min(_FIRST_SWEEP, limit // 2)
        self.is_full = False
        self.progress = 0, 0  # operations done, and less the steps that they took

    def advance(self, most_steps: int) -> Built | None:
        """None if it needs more steps, or else more nodes."""
        diagram = self._diagram
        diagram.most_steps = most_steps
        try:
            with metered(diagram, self._deadline):
                while self._gates_done < len(self._graph.gates):
                    if diagram.size > self._sweep_at:
                        self._sweep()
                    self._operate()
                    self.progress = self.progress[0] + 1, -diagram.steps
        except DiagramFull:
            self.is_full = diagram.steps <= most_steps
            return None
        values = [self._value(root) for root in self._graph.roots]
        rows, roots = diagram.tables([value >> 1 for value in values])
        return Built(self._order, rows, [2 * row | value & 1 for row, value in zip(roots, values, strict=True)])

    def _value(self, literal: int) -> int:
        return self._values[literal >> 1] ^ literal & 1

    def _operate(self) -> None:
        diagram, operands, gate = self._diagram, self._operands, self._graph.gates[self._gates_done]
        rule, literals = self._graph.formula.rules[gate], self._graph.formula.inputs[gate]
        if rule == ANY:
            # Taking the deepest first adds each input on top of the result so far, without copying that.
            operands += () if operands else sorted(map(self._value, literals), key=self._depth)
            operands[-2:] = [self._either(*operands[-2:])]
            if len(operands) > 1:
                return
            self._values[gate] = operands.pop()
        else:
            inputs = [self._negated(it >> 1) if it & 1 else it >> 1 for it in map(self._value, literals)]
            node = at_least(diagram, rule, inputs) if isinstance(rule, int) else rule(diagram, inputs)
            self._values[gate] = 2 * self._negated(node) + 1 if diagram.without_any(node) else 2 * node
        self._gates_done += 1

    def _depth(self, value: int) -> int:
        return self._diagram.top_variable(value >> 1)

    def _negated(self, node: int) -> int:
        return self._diagram.choose(node, FALSE, TRUE)

    def _either(self, first: int, second: int) -> int:
        choose, f, g = self._diagram.choose, first >> 1, second >> 1
        if first & 1:
            return 2 * (choose(f, g, FALSE) if second & 1 else choose(g, FALSE, f)) + 1
        return 2 * choose(f, FALSE, g) + 1 if second & 1 else 2 * choose(f, TRUE, g)

    def _sweep(self) -> None:
        graph, diagram = self._graph, self._diagram
        to_come = graph.gates[self._gates_done + bool(self._operands) :]
        read = {it >> 1 for literals in (graph.roots, *(graph.formula.inputs[n] for n in to_come)) for it in literals}
        nodes = [node for node in self._values if node in read]
        values = [*(self._values[node] for node in nodes), *self._operands]
        moved = diagram.keep_only([value >> 1 for value in values])
        values = [2 * node | value & 1 for node, value in zip(moved, values, strict=True)]
        self._values, self._operands = dict(zip(nodes, values, strict=False)), values[len(nodes) :]
        self._sweep_at = max(self._sweep_at, min(3 * diagram.size, (diagram.size + diagram.limit) // 2))


def race(graph: Graph, leaves: dict[int, int], limit: int, deadline: Deadline) -> Built | None:
    """Orders that fall behind are dropped, so that the losers take only a small multiple of the winner's work.

    A walk keeps its trouble for the last gates, so its progress says little beside that of an arrangement.
    """
    walked, arranged, arranger, steps = list[Attempt](), list[Attempt](), Arranger(graph, deadline), _FIRST_STEPS

    def turns() -> Iterator[Attempt]:
        for order in walks(graph, deadline) if steps == _FIRST_STEPS else ():
            walked.append(Attempt(graph, order, leaves, limit, deadline))
            yield walked[-1]
        yield from walked if steps > _FIRST_STEPS else ()
        if orders := arranger.better_orders(_SECONDS_A_STEP * min(steps, _LAST_ARRANGING)):
            arranged[:] = [Attempt(graph, order, leaves, limit, deadline) for order in orders]
        yield from arranged

    def leaders(attempts: list[Attempt], count: int) -> list[Attempt]:
        return sorted((it for it in attempts if not it.is_full), key=lambda it: it.progress, reverse=True)[:count]

    while not (built := next(filter(None, (attempt.advance(steps) for attempt in turns())), None)):
        if steps > _STEPS_A_NODE * limit:
            return None
        steps *= _MORE_STEPS
        count = 3 - (steps > _TWO_OF_A_KIND) - (steps > _ONE_OF_A_KIND)
        walked, arranged = leaders(walked, count), leaders(arranged, count)
        if steps > _ONE_ALONE:
            walked, arranged = leaders(walked + arranged, 1), []
        if not walked + arranged:
            return None
    return built
