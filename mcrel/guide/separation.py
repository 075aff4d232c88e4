"""Conditions a formula on its shared events, so that inputs which must fail together are independent.

Without this, a supply shared by both sides of an `and` would look like two failures where one is enough. Sharing
across an `or` only counts a route twice, and is left alone.
"""

from collections import Counter

from mcrel.guide.formula import FALSE, TRUE, Descent, Formulas, Op, Term, unwind
from mcrel_core import codes

NOTHING: frozenset[int] = frozenset()
# Leaves that the state settles outright, so that sharing them does no harm.
SETTLED_LEAVES = (codes.IN_USE, codes.IN_ORDER)
# Effort is counted in operands visited, never in seconds, so that one seed gives one result on any machine.
BASE_EFFORT = 60_000
EFFORT_FOR_EACH_TERM = 6


class Separation:
    def __init__(self, formulas: Formulas, root: int) -> None:
        self.formulas, self.terms, self.root = formulas, formulas.terms, root
        members = formulas.reachable(root)
        uses = Counter(operand for member in members for operand in self.terms[member].operands)
        self.shared = {number for number, count in uses.items() if count > 1 and not self._is_settled(number)}
        self.modules = self._find_modules(members) if self.shared else set()
        self.effort = BASE_EFFORT + EFFORT_FOR_EACH_TERM * len(members)
        self.room = 20 * self.effort
        self._within: dict[int, frozenset[int]] = {}
        self._restricted: dict[tuple[int, int, int], int] = {}
        self._separated: dict[int, int] = {}
        for member in members if self.shared else ():
            self._note(member)

    def run(self) -> int:
        separated = unwind(self._separate(self.root)) if self.shared else self.root
        if self.effort > 0:
            return separated
        from mcrel.guide.decisions import as_decisions

        return as_decisions(self.formulas, self.root) or separated

    def _is_settled(self, number: int) -> bool:
        term = self.terms[number]
        return number <= TRUE or (term.op == Op.LEAF and term.detail.kind in SETTLED_LEAVES)

    def _find_modules(self, members: list[int]) -> set[int]:
        """Formulas with no part that is used outside them: Dutuit and Rauzy's (1996) test on visit times."""
        first, left, last = {self.root: 0}, {}, {}
        stack = [(self.root, iter(self.terms[self.root].operands))]
        clock = 0
        while stack:
            clock += 1
            operand = next(stack[-1][1], None)
            if operand is None:
                number = stack.pop()[0]
                left[number] = last[number] = clock
            elif operand in first:
                last[operand] = clock
            else:
                first[operand] = clock
                stack.append((operand, iter(self.terms[operand].operands)))
        modules = set()
        for member in members:
            operands = [operand for operand in self.terms[member].operands if not self._is_settled(operand)]
            earliest = min((first[operand] for operand in operands), default=clock)
            latest = max((last[operand] for operand in operands), default=0)
            if first[member] < earliest and latest < left[member]:
                modules.add(member)
            first[member], last[member] = min(first[member], earliest), max(last[member], latest)
        return modules

    def _shown(self, number: int) -> frozenset[int]:
        """The shared events through which a formula can depend on others."""
        within = NOTHING if number in self.modules else self._within.get(number, NOTHING)
        return within | {number} if number in self.shared else within

    def _note(self, number: int) -> int:
        if number not in self._within and self.terms[number].operands and self.room > 0:
            parts = [part for part in map(self._shown, self.terms[number].operands) if part]
            self._within[number] = parts[0] if len(parts) == 1 else NOTHING.union(*parts)
            self.room -= len(self._within[number]) if len(parts) > 1 else 0
        return number

    def _restrict(self, number: int, event: int, value: int) -> Descent:
        key = (number, event, value)
        if key not in self._restricted:
            term = self.terms[number]
            operands = []
            for operand in term.operands:
                if operand == event:
                    operands.append(value)
                elif operand not in self.modules and event in self._within.get(operand, NOTHING):
                    operands.append((yield self._restrict(operand, event, value)))
                else:
                    operands.append(operand)
            self.effort -= len(operands) + 2
            result = self._restricted[key] = self._note(self.formulas.make(term.op, term.detail, operands))
            if number in self.shared and result > TRUE:
                self.shared.add(result)
        return self._restricted[key]

    def _clashes(self, term: Term) -> Counter[int]:
        """The shared events that more than one side of this formula depends on, and on how many sides."""
        if term.op == Op.AT_LEAST and term.detail == 1:
            return Counter()
        sides = [self._shown(operand) for operand in term.operands]
        if term.op == Op.CHOICE:
            sides = [sides[0], sides[1] | sides[2]]
        sides = [side for side in sides if side]
        if len(sides) < 2:
            return Counter()
        counts = Counter(event for side in sides for event in side)
        self.effort -= len(counts) // 8
        return Counter({event: count for event, count in counts.items() if count > 1})

    def _independent_groups(self, operands: tuple[int, ...], clashes: Counter[int]) -> list[list[int]]:
        groups: list[tuple[set[int], list[int]]] = []
        alone = []
        for operand in operands:
            events, members = clashes.keys() & self._shown(operand), [operand]
            if not events:
                alone.append(members)
                continue
            for group in [group for group in groups if not events.isdisjoint(group[0])]:
                groups.remove(group)
                events |= group[0]
                members += group[1]
            groups.append((events, members))
        return alone + [members for _, members in groups]

    def _separate(self, number: int) -> Descent:
        term = self.terms[number]
        clashes = self._clashes(term) if self.effort > 0 else None
        operands = term.operands
        if clashes and term.op == Op.AT_LEAST and term.detail == len(operands):
            groups = self._independent_groups(operands, clashes)
            if len(groups) > 1:
                operands, clashes = tuple(self._note(self.formulas.all_of(*group)) for group in groups), None
                term = Term(Op.AT_LEAST, len(operands), operands)
        if clashes:
            event = max(clashes, key=lambda event: (clashes[event], event))
            while True:
                if_not = yield self._restrict(number, event, FALSE)
                if_so = yield self._restrict(number, event, TRUE)
                inside = NOTHING if event in self.modules else self._within.get(event, NOTHING)
                leaking = inside & (self._shown(if_so) | self._shown(if_not))
                if not leaking:
                    break
                event = max(leaking, key=lambda event: (clashes[event], event))
            if number not in (if_so, if_not):
                term = Term(Op.CHOICE, None, (event, if_so, if_not))
        separated = []
        # The likelier branch comes first, in case the effort runs out.
        for operand in reversed(term.operands):
            if self.terms[operand].operands and operand not in self._separated:
                yield self._separate(operand)
            separated.append(self._separated.get(operand, operand))
        self._separated[number] = self.formulas.make(term.op, term.detail, reversed(separated)) if separated else number
        return self._separated[number]
