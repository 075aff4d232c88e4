"""Turns the guide's formula into the arrays of mcrel_core/guide/circuit.pxd."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from mcrel.guide.formula import FALSE, TRUE, Descent, Formulas, Leaf, Op, Term, unwind
from mcrel.guide.routes import Routes
from mcrel.guide.separation import Separation
from mcrel.lowering.rows import Rows
from mcrel.lowering.wiring import Wiring
from mcrel.model.system import SINK, SOURCE
from mcrel_core import codes

# Past this many operations for one gate, a cruder guide is the better bargain.
MOST_OPERATIONS_FOR_A_GATE = 100_000
MOST_NETWORK_STATES = 5_000
ORDERED = {Op.AWAKENS: codes.AWAKENS, Op.PRECEDES: codes.PRECEDES}


class Circuit:
    def __init__(self, formulas: Formulas, root: int) -> None:
        members = [member for member in formulas.reachable(root) if member > TRUE]
        leaves = [member for member in members if formulas.terms[member].op == Op.LEAF]
        self.leaves: list[Leaf] = [formulas.terms[leaf].detail for leaf in leaves]
        self.operations: list[tuple[int, int, int, int]] = []
        self._alternatives: set[int] = set()
        values = {FALSE: FALSE, TRUE: TRUE} | {leaf: value for value, leaf in enumerate(leaves, TRUE + 1)}
        for member in members:
            if member not in values:
                term = formulas.terms[member]
                values[member] = self._term(term, [values[operand] for operand in term.operands])
        self.root = values[root]

    def _add(self, kind: int, a: int, b: int, c: int) -> int:
        self.operations.append((kind, a, b, c))
        value = TRUE + len(self.leaves) + len(self.operations)
        if kind == codes.CHOICE and b == TRUE and self._takes_one_fault(a) and self._takes_one_fault(c):
            self._alternatives.add(value)
        return value

    def _takes_one_fault(self, value: int) -> bool:
        return value <= TRUE + len(self.leaves) or value in self._alternatives

    def _choice(self, condition: int, if_so: int, if_not: int) -> int:
        if condition <= TRUE or if_so == if_not:
            return if_so if condition else if_not
        return condition if (if_so, if_not) == (TRUE, FALSE) else self._add(codes.CHOICE, condition, if_so, if_not)

    def _any(self, values: Sequence[int]) -> int:
        return _pairwise(values, lambda a, b: self._choice(a, TRUE, b)) if values else FALSE

    def _all(self, values: Sequence[int]) -> int:
        return _pairwise(values, lambda a, b: self._choice(a, b, FALSE)) if values else TRUE

    def _term(self, term: Term, values: list[int]) -> int:
        match term.op:
            case Op.AT_LEAST:
                return self._at_least(term.detail, values)
            case Op.CHOICE:
                return self._choice(*values)
            case Op.CONSECUTIVE:
                return self._consecutive(term.detail, values)
            case Op.NETWORK:
                return self._network(term.detail, values)
        return self._add(ORDERED[term.op], values[0], values[1], TRUE if self._takes_one_fault(values[1]) else FALSE)

    def _at_least(self, threshold: int, values: list[int]) -> int:
        count = len(values)
        if threshold == count:
            return self._all(values)
        if threshold == 1:
            return self._any(values)
        if threshold * (count - threshold + 1) > MOST_OPERATIONS_FOR_A_GATE:
            return self._all([self._any(values[start::threshold]) for start in range(threshold)])
        reached = [TRUE] + [FALSE] * threshold
        for seen, value in enumerate(values, 1):
            for needed in range(min(seen, threshold), max(threshold - (count - seen), 1) - 1, -1):
                reached[needed] = self._choice(value, reached[needed - 1], reached[needed])
        return reached[threshold]

    def _consecutive(self, length: int, values: list[int]) -> int:
        if length * len(values) > MOST_OPERATIONS_FOR_A_GATE:
            return self._any([self._all(values[at : at + length]) for at in range(0, len(values) - length + 1, length)])
        # completes[run] says that the inputs still to come complete a run, given one of that length just before them.
        completes = [FALSE] * length + [TRUE]
        for before in range(len(values) - 1, -1, -1):
            runs = range(min(length, before + 1))
            completes[: len(runs)] = [self._choice(values[before], completes[run + 1], completes[0]) for run in runs]
        return completes[0]

    def _network(self, links: tuple[tuple[int, int], ...], values: list[int]) -> int:
        successors: dict[int, set[int]] = {}
        for start, stop in links:
            if stop != SOURCE:
                successors.setdefault(start, set()).add(stop)
        # Blocks are decided in breadth-first order, which keeps the frontier small.
        order = [SOURCE]
        rank = {SOURCE: 0, SINK: len(values) + 1}
        for block in order:
            for successor in sorted(successors.get(block, ())):
                if successor not in rank:
                    rank[successor] = len(order)
                    order.append(successor)
        known: dict[tuple[frozenset[int], frozenset[int]], int] = {}

        def still_open(frontier: frozenset[int], decided: frozenset[int]) -> frozenset[int]:
            """The decided blocks that a path from the frontier could still run into."""
            seen, waiting = set(frontier), list(frontier)
            while waiting:
                fresh = successors.get(waiting.pop(), set()) - seen
                seen |= fresh
                waiting += fresh - decided
            return decided & seen

        def is_cut(frontier: frozenset[int], decided: frozenset[int]) -> Descent:
            if SINK in frontier or not frontier:
                return FALSE if frontier else TRUE
            if len(known) * (1 + len(values) // 100) > MOST_NETWORK_STATES:
                return self._all([values[block] for block in sorted(frontier)])
            key = (frontier, still_open(frontier, decided))
            if key not in known:
                known[key] = FALSE
                block = min(frontier, key=rank.__getitem__)
                decided = key[1] | {block}
                if_down = yield is_cut(frontier - decided, decided)
                if_up = yield is_cut((frontier | successors.get(block, set())) - decided, decided)
                known[key] = self._choice(values[block], if_down, if_up)
            return known[key]

        return unwind(is_cut(frozenset(successors.get(SOURCE, ())), frozenset()))


def _pairwise(values: Sequence[int], join: Callable[[int, int], int]) -> int:
    """A balanced tree, so that a change to one value is few steps from the root."""
    while len(values) > 1:
        values = [join(*values[at : at + 2]) if at + 1 < len(values) else values[at] for at in range(0, len(values), 2)]
    return values[0]


def _listed_by(name: str, count: int, pairs: Iterable[tuple[int, int]]) -> dict[str, list[int]]:
    """The second of each pair, in the order of the first, with where each of the `count` firsts begins."""
    ordered = sorted(pairs)
    bounds = [0] * (count + 1)
    for key, _ in ordered:
        bounds[key + 1] += 1
    return {f"{name}s": [value for _, value in ordered], f"{name}_bounds": list(itertools.accumulate(bounds))}


def _readers(wiring: Wiring, circuit: Circuit) -> dict[str, list[int]]:
    """Who reads each value of the circuit, and each node of the tree."""
    first = TRUE + 1 + len(circuit.leaves)
    uses = (
        (operand, user) for user, row in enumerate(circuit.operations, first) for operand in row[1:] if operand > TRUE
    )

    def watched(leaf: Leaf) -> int:
        slot = wiring.slots[leaf.subject] if leaf.kind == codes.COIN else None
        return leaf.subject if slot is None else slot.unit if slot.trigger < 0 else slot.trigger

    watches = ((watched(leaf), value) for value, leaf in enumerate(circuit.leaves, TRUE + 1))
    return _listed_by("user", first + len(circuit.operations), uses) | _listed_by(
        "watcher", wiring.system.node_count, watches
    )


def guide_tables(wiring: Wiring, by_descent: bool) -> dict[str, Any]:
    """What FlatGuide takes."""
    formulas = Formulas()
    failure = Routes(wiring, formulas).system_failure()
    circuit = Circuit(formulas, Separation(formulas, failure).run())
    places = {(leaf.kind, leaf.subject): place for place, leaf in enumerate(circuit.leaves, TRUE + 1) if not leaf.copy}
    unit_kinds = (codes.FAILS, codes.FAULTS_FATALLY)
    operations = circuit.operations
    return {
        "leaves": Rows(len(circuit.leaves), lambda number: circuit.leaves[number]._asdict()),
        "operations": Rows(
            len(operations), lambda number: dict(zip(("kind", *"abc"), operations[number], strict=True))
        ),
        "root": circuit.root,
        "only_choices": all(operation[0] == codes.CHOICE for operation in operations),
        "unit_leaves": [
            places.get((kind, unit), -1) for unit in range(len(wiring.system.units)) for kind in unit_kinds
        ],
        "slot_leaves": [places.get((codes.COIN, slot), -1) for slot in range(len(wiring.slots))],
        **(_readers(wiring, circuit) if by_descent else _listed_by("user", 0, ()) | _listed_by("watcher", 0, ())),
    }
