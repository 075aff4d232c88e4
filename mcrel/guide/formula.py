"""Formulas over the guide's leaves. Equal formulas are one number, and operands are numbered below their formula."""

from collections.abc import Generator, Iterable, Mapping
from enum import IntEnum
from typing import Any, NamedTuple

FALSE, TRUE = 0, 1


class Op(IntEnum):
    LEAF = 0  # `detail` is a Leaf
    AT_LEAST = 1  # `detail` is the threshold
    CHOICE = 2  # the second operand if the first holds, else the third
    AWAKENS = 3  # both; the second is on standby, or held back, until the first
    PRECEDES = 4  # both, in order
    CONSECUTIVE = 5  # `detail` is the length of the run
    NETWORK = 6  # `detail` is the links


class Leaf(NamedTuple):
    kind: int
    subject: int
    detail: int = 0
    copy: int = 0  # tells apart leaves that are valued alike but count as independent


class Term(NamedTuple):
    op: Op
    detail: Any
    operands: tuple[int, ...]


Descent = Generator["Descent", int, int]


def unwind(descent: Descent) -> int:
    """Run a recursion, written as generators that yield their sub-calls, without using the interpreter's stack."""
    stack: list[Descent] = [descent]
    answer: Any = None
    while stack:
        try:
            stack.append(stack[-1].send(answer))
            answer = None
        except StopIteration as done:
            stack.pop()
            answer = done.value
    return int(answer)


class Formulas:
    def __init__(self) -> None:
        self.terms = [Term(Op.LEAF, None, ()), Term(Op.LEAF, None, ())]
        self._numbers: dict[Term, int] = {}

    def _number(self, op: Op, detail: Any, operands: tuple[int, ...]) -> int:
        term = Term(op, detail, operands)
        number = self._numbers.setdefault(term, len(self.terms))
        if number == len(self.terms):
            self.terms.append(term)
        return number

    def leaf(self, kind: int, subject: int, detail: int = 0, copy: int = 0) -> int:
        return self._number(Op.LEAF, Leaf(kind, subject, detail, copy), ())

    def at_least(self, threshold: int, operands: Iterable[int]) -> int:
        given = list(operands)
        threshold -= given.count(TRUE)
        undecided = [operand for operand in given if operand > TRUE]
        if threshold <= 0:
            return TRUE
        if threshold > len(undecided):
            return FALSE
        if threshold == len(undecided):
            undecided = list(set(undecided) - self._implied(undecided))
            threshold = len(undecided)
        elif threshold == 1:
            undecided = list(set(undecided))
        return undecided[0] if len(undecided) == 1 else self._number(Op.AT_LEAST, threshold, tuple(sorted(undecided)))

    def _implied(self, operands: list[int]) -> set[int]:
        """The earlier steps of ordered operands, which an `and` need not ask for again."""
        implied: set[int] = set()
        for operand in operands:
            while (
                self.terms[operand].op in (Op.AWAKENS, Op.PRECEDES) and self.terms[operand].operands[0] not in implied
            ):
                implied.update(self.terms[operand].operands)
                operand = self.terms[operand].operands[0]
        return implied

    def any_of(self, operands: Iterable[int]) -> int:
        return self.at_least(1, operands)

    def all_of(self, *operands: int) -> int:
        return self.at_least(len(operands), operands)

    def choice(self, condition: int, if_so: int, if_not: int) -> int:
        if condition == TRUE or if_so == if_not:
            return if_so
        if condition == FALSE:
            return if_not
        if (if_so, if_not) == (TRUE, FALSE):
            return condition
        return self._number(Op.CHOICE, None, (condition, if_so, if_not))

    def in_turn(self, op: Op, operands: Iterable[int]) -> int:
        first = TRUE
        for second in operands:
            if min(first, second) <= TRUE or first == second:
                first = self.all_of(first, second)
            elif self.terms[second].op in (Op.AWAKENS, Op.PRECEDES) and self.terms[second].operands[0] == first:
                first = second
            else:
                first = self._number(op, None, (first, second))
        return first

    def make(self, op: Op, detail: Any, operands: Iterable[int]) -> int:
        given = tuple(operands)
        if op == Op.AT_LEAST:
            return self.at_least(detail, given)
        if op == Op.CHOICE:
            return self.choice(*given)
        if op in (Op.AWAKENS, Op.PRECEDES):
            return self.in_turn(op, given)
        return self._number(op, detail, given)

    def substitute(self, formula: int, replacements: Mapping[int, int]) -> int:
        done = dict(replacements)
        lowest = min(done, default=formula + 1)

        def rebuild(number: int) -> Descent:
            term = self.terms[number]
            operands = []
            for operand in term.operands:
                if operand < lowest or operand in done:
                    operands.append(done.get(operand, operand))
                else:
                    operands.append((yield rebuild(operand)))
            done[number] = self.make(term.op, term.detail, operands) if operands else number
            return done[number]

        return done[formula] if formula in done else unwind(rebuild(formula))

    def reachable(self, root: int) -> list[int]:
        """The formulas that `root` is made of, operands first."""
        found = {root}
        waiting = [root]
        while waiting:
            for operand in self.terms[waiting.pop()].operands:
                if operand not in found:
                    found.add(operand)
                    waiting.append(operand)
        return sorted(found)
