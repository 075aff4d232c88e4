"""The diagrams of a formula's modules, each of which is a variable of the one above it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcrel.exact.diagrams.building import Attempt, Built, metered, race
from mcrel.exact.diagrams.formula import Graph
from mcrel.exact.diagrams.ordering import walks
from mcrel.exact.diagrams.preprocessing import preprocessed
from mcrel.exact.limits import Deadline, refusal
from mcrel_core.diagram import Diagram, DiagramFull

_EASY_STEPS = 10  # for each edge. A formula that takes no more is built as it stands


class Circuit(NamedTuple):
    """Rows of (condition, low, high), each an earlier row. Rows 0 and 1 are false and true; variables follow."""

    rows: NDArray[np.intc]
    roots: NDArray[np.intc]
    negated: NDArray[np.bool_]  # for each root


class Forest:
    """Raises UnsupportedError if a diagram needs more than `limit` nodes at one time."""

    def __init__(self, graph: Graph, deadline: Deadline, limit: int) -> None:
        self._deadline, self._variable_count = deadline, graph.formula.variable_count
        self._modules: dict[int, int] = {}  # the value of each, as an Attempt has them
        try:
            self._build(graph, limit)
        except (DiagramFull, MemoryError):
            raise refusal(f"its decision diagram would have more than {limit:,} nodes") from None
        self.circuit = self._circuit([value >> 1 for value in self._values()])

    def _build(self, graph: Graph, limit: int) -> None:
        deadline = self._deadline
        easy = Attempt(graph, next(walks(graph, deadline)), {}, limit, deadline).advance(_EASY_STEPS * graph.size)
        graph, modules = (graph, set()) if easy else preprocessed(graph, deadline)
        # One table holds every diagram. Inner modules take the later variables, which are handed out from the end.
        self._leaves = [0] * (len(graph.leaves) + len(modules))  # the node that each variable stands for
        self._free = len(self._leaves)
        self._diagram = Diagram(self._free, limit)

        def build(part: Graph) -> list[int]:
            return self._adopt(race(part, self._modules, limit, deadline))

        for module in sorted(modules):
            (self._modules[module],) = build(graph.formula.under([2 * module], self._modules))
        self._roots = self._adopt(easy) if easy else build(graph.formula.under(graph.roots, self._modules))

    def _adopt(self, built: Built | None) -> list[int]:
        if built is None:
            raise DiagramFull
        self._free -= len(built.order)
        self._leaves[self._free : self._free + len(built.order)] = built.order
        nodes = self._diagram.adopt(built.rows, [root >> 1 for root in built.roots], self._free)
        return [2 * node | root & 1 for node, root in zip(nodes, built.roots, strict=True)]

    def _values(self) -> list[int]:
        return [*self._modules.values(), *self._roots]

    def _circuit(self, nodes: list[int]) -> Circuit:
        """From a node for each of `_values`."""
        table, roots = self._diagram.tables(nodes)
        inputs = 2 + self._variable_count
        order = 2 + np.argsort(-table[2:, 0], kind="stable")
        row_of = np.arange(len(table), dtype=np.intc)
        row_of[order] = np.arange(inputs, inputs + order.size)
        root_rows = row_of[roots]
        module_rows = dict(zip(self._modules, root_rows.tolist(), strict=False))
        conditions = np.array([module_rows.get(leaf, leaf + 1) for leaf in self._leaves], dtype=np.intc)
        rows = np.zeros((inputs + order.size, 3), dtype=np.intc)
        for column, meaning in enumerate((conditions, row_of, row_of)):
            rows[inputs:, column] = meaning[table[order, column]]
        return Circuit(
            rows, root_rows[len(module_rows) :], np.array([root & 1 for root in self._roots], dtype=np.bool_)
        )

    def minimal_sets(self) -> Circuit:
        """Here a row is a family of sets: those of `low`, and each union of one of `condition` with one of `high`.

        Row 0 has no set, row 1 the empty set, and a variable's row has that variable alone.
        """
        diagram = self._diagram
        try:
            with metered(diagram, self._deadline):
                rows, roots, negated = self._circuit(diagram.minimal_sets([value >> 1 for value in self._values()]))
        except (DiagramFull, MemoryError):
            raise refusal(f"the diagram of its cut sets would have more than {diagram.limit:,} nodes") from None
        return Circuit(rows, np.where(negated, 1, roots), np.zeros_like(negated))
