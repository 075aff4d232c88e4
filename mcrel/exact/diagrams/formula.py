"""Boolean formulas as a graph in which equal gates are one node.

A literal is twice a node, plus 1 if it is negated. Node 0 is false, the variables come next, and a gate is numbered
above its inputs. An `and` is the negation of an `or` of negations, so each rewriting rule is written only once.
"""

from collections.abc import Callable, Container, Iterable, Sequence
from typing import NamedTuple

from mcrel_core.diagram import Diagram

FALSE, TRUE = 0, 1

# Builds the diagram of a gate from those of its inputs, which are listed in an order that suits it.
Builder = Callable[[Diagram, list[int]], int]
# Or else the number of inputs that must be true.
Rule = int | Builder
ANY = 1


class Formula:
    def __init__(self, variable_count: int) -> None:
        self.variable_count = variable_count
        self.inputs: list[tuple[int, ...]] = [()] * (variable_count + 1)  # literals
        self.rules: list[Rule] = [0] * (variable_count + 1)
        self._known: dict[tuple[Rule, tuple[int, ...]], int] = {}

    @staticmethod
    def variable(number: int) -> int:
        return 2 * number + 2

    def any_of(self, literals: Iterable[int]) -> int:
        distinct = dict.fromkeys(literals)
        distinct.pop(FALSE, None)
        if TRUE in distinct or not distinct.keys().isdisjoint([literal ^ 1 for literal in distinct]):
            return TRUE
        return self._node(ANY, tuple(distinct)) if len(distinct) > 1 else next(iter(distinct), FALSE)

    def all_of(self, literals: Iterable[int]) -> int:
        return self.any_of([literal ^ 1 for literal in literals]) ^ 1

    def gate(self, rule: Rule, literals: Sequence[int]) -> int:
        if not isinstance(rule, int):
            return self._node(rule, tuple(literals))
        if rule == ANY:
            return self.any_of(literals)
        needed, undecided = rule - literals.count(TRUE), tuple(literal for literal in literals if literal > TRUE)
        if not 0 < needed <= len(undecided):
            return TRUE if needed <= 0 else FALSE
        if needed == len(undecided):
            return self.all_of(undecided)
        return self.any_of(undecided) if needed == ANY else self._node(needed, undecided)

    def _node(self, rule: Rule, literals: tuple[int, ...]) -> int:
        key = rule, tuple(sorted(literals)) if isinstance(rule, int) else literals
        node = self._known.setdefault(key, len(self.inputs))
        if node == len(self.inputs):
            self.inputs.append(literals)
            self.rules.append(rule)
        return 2 * node

    def under(self, roots: Sequence[int], closed: Container[int] = ()) -> "Graph":
        """All that the literals lead to. A `closed` gate is not looked into."""
        inputs, seen = self.inputs, {root >> 1 for root in roots}
        waiting, gates, leaves = list(seen), [], []
        while waiting:
            node = waiting.pop()
            if inputs[node] and node not in closed:
                gates.append(node)
                fresh = {literal >> 1 for literal in inputs[node]} - seen
                seen |= fresh
                waiting += fresh
            elif node:
                leaves.append(node)
        return Graph(self, list(roots), sorted(gates), sorted(leaves))


class Graph(NamedTuple):
    """The part of a formula between some literals and some leaves. The nodes are listed rising."""

    formula: Formula
    roots: list[int]
    gates: list[int]
    leaves: list[int]

    @property
    def size(self) -> int:
        return sum(len(self.formula.inputs[gate]) for gate in self.gates) + len(self.roots)

    def readers(self) -> dict[int, int]:
        """How many gates and roots read each node."""
        counts = dict.fromkeys([0, *self.leaves, *self.gates], 0)
        for literals in (self.roots, *(self.formula.inputs[gate] for gate in self.gates)):
            for literal in literals:
                counts[literal >> 1] += 1
        return counts

    def rewritten(self, rewrite: Callable[[Formula, int, Callable[[int], int]], int]) -> "Graph":
        """`rewrite` gets the new formula, an old gate, and the way from old literals to new. It returns a literal."""
        formula, new = Formula(self.formula.variable_count), list(range(0, 2 * len(self.formula.inputs), 2))

        def renamed(literal: int) -> int:
            return new[literal >> 1] ^ literal & 1

        for gate in self.gates:
            new[gate] = rewrite(formula, gate, renamed)
        return formula.under([renamed(root) for root in self.roots])
