"""The static gates of a system as a function of independent variables."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from mcrel.exact.diagrams.forest import Forest
from mcrel.exact.diagrams.formula import FALSE, TRUE, Formula, Graph
from mcrel.exact.diagrams.gates import add_gate
from mcrel.exact.limits import MAX_DIAGRAM_NODES, MAX_SHARED_NODES, Deadline, beyond_range
from mcrel.exact.mesh import Floats
from mcrel.exact.modules import Split
from mcrel_core.diagram import Diagram, frequency, weigh

_SECONDS_A_GATE = 5e-6
_SECONDS_A_ROW = 3e-9  # of the circuit, in one case
_ROWS_AT_ONCE = 30_000_000  # between two looks at the clock


class _Cause(NamedTuple):
    """A trigger that stays down, acting on a plain unit."""

    unit: int
    trigger: int
    probability: float
    coin: int | None  # a variable, unless it is sure to act


class Chances(NamedTuple):
    """That each variable is true and that it is false, as [time, variable]."""

    true: Floats
    false: Floats

    def set(self, variables: list[int], true: Floats, false: Floats) -> None:
        for variable in variables:
            self.true[:, variable], self.false[:, variable] = true, false


class StructureFunction:
    """A plain unit's own failure is a variable, as is the chance that a trigger fails it.

    A module is in one of its sorted patterns. That is told by halving their range, with a variable for each halving.
    The units in `certain` are down or up throughout, and get no variable.
    """

    def __init__(
        self, split: Split, patterns: Sequence[Sequence[int]], deadline: Deadline, certain: Mapping[int, bool] = {}
    ) -> None:
        self._split, self._patterns, self._deadline = split, patterns, deadline
        numbers, plain = count(), set(split.plain_units)
        self.unit_variable = {unit: next(numbers) for unit in split.plain_units if unit not in certain}
        self._causes = [
            _Cause(unit, each.trigger, each.probability, next(numbers) if each.probability < 1 else None)
            for each in split.system.triggers
            for unit in each.fails
            if unit in plain
        ]
        self.module_variables = [[next(numbers) for _ in some[1:]] for some in patterns]
        self.variable_count = next(numbers)
        limit = MAX_SHARED_NODES if len(split.tops) > 1 else MAX_DIAGRAM_NODES
        self.forest = Forest(self._graph(certain), deadline, limit)

    def _graph(self, certain: Mapping[int, bool]) -> Graph:
        split, system, formula = self._split, self._split.system, Formula(self.variable_count)
        own = {unit: int(down) for unit, down in certain.items()}
        own.update((unit, formula.variable(variable)) for unit, variable in self.unit_variable.items())
        value = defaultdict(int, own)  # a node that stops its module is up until the module is lost
        lost = []
        for index, (_, outputs) in enumerate(split.modules):
            patterns, selects = self._patterns[index], partial(self._selects, formula, index)
            lost.append(selects([pattern < 0 for pattern in patterns]))
            for bit, node in enumerate(outputs):
                value[node] = selects([pattern > 0 and pattern >> bit & 1 == 1 for pattern in patterns])
        # Triggers may form cycles. But a round that changes anything sets off one that had not yet acted.
        acted_on = {cause.unit for cause in self._causes}
        later = {it.trigger for it in self._causes if it.trigger in acted_on or it.trigger >= system.first_gate}
        for done in range(len(later) + 1):
            failed = self._with_causes(formula, own, value)
            if done and all(value[unit] == literal for unit, literal in failed.items()):
                break
            value.update(failed)
            self._deadline.spend(_SECONDS_A_GATE * (len(split.static_gates) + len(self._causes)))
            for node in split.static_gates:
                gate = system.gates[node - system.first_gate]
                value[node] = add_gate(formula, system, gate, [value[below] for below in gate.inputs])
        return formula.under([formula.any_of([*lost, value[top]]) for top in split.tops or [system.top]])

    def _with_causes(self, formula: Formula, own: dict[int, int], value: dict[int, int]) -> dict[int, int]:
        ways = defaultdict(list)
        for unit, trigger, _, coin in self._causes:
            ways[unit].append(formula.all_of([value[trigger], TRUE if coin is None else formula.variable(coin)]))
        return {unit: formula.any_of([own[unit], *some]) for unit, some in ways.items()}

    def _selects(self, formula: Formula, module: int, chosen: list[bool]) -> int:
        """That the module is in one of the chosen patterns."""
        if len(set(chosen)) == 1:
            return TRUE if chosen[0] else FALSE
        halvings = [formula.variable(variable) for variable in self.module_variables[module]]
        return halvings[0] ^ chosen[0] if len(chosen) == 2 else formula.gate(partial(_one_of, chosen), halvings)

    def event_names(self) -> dict[int, str]:
        """What each variable stands for, where every module is one unit or chain."""
        node = self._split.system.node
        names = {variable: node(unit).name for unit, variable in self.unit_variable.items()}
        for unit, trigger, _, coin in self._causes:
            if coin is not None:
                names[coin] = f"{node(trigger).name} fails {node(unit).name}"
        for (module, _), variables in zip(self._split.modules, self.module_variables, strict=True):
            names.update(dict.fromkeys(variables, module.system.node(0).name))
        return names

    def blank(self, count: int) -> Chances:
        """Chances at this many times, with those of the triggers filled in."""
        chances = Chances(np.zeros((self.variable_count, count)).T, np.ones((self.variable_count, count)).T)
        for _, _, probability, coin in self._causes:
            if coin is not None:
                chances.true[:, coin], chances.false[:, coin] = probability, 1 - probability
        return chances

    def set_module(self, chances: Chances, module: int, weights: Floats) -> None:
        """Make the chances of the module's patterns proportional to `weights`, which is [time, pattern]."""
        if not np.isfinite(weights).all():
            raise beyond_range()
        sums = {(index, index + 1): column for index, column in enumerate(weights.T)}
        for variable, (first, middle, last) in _innermost_first(self.module_variables[module]):
            upper, lower = sums.pop((middle, last)), sums.pop((first, middle))
            total = sums[first, last] = upper + lower
            chances.true[:, variable] = np.where(total > 0, upper / total, 0)
            chances.false[:, variable] = np.where(total > 0, lower / total, 1)

    def down_and_up(self, chances: Chances) -> tuple[Floats, Floats]:
        """At each time; or as [top, time], if the split has several."""
        rows, roots, negated = self.forest.circuit
        found = np.empty((2, roots.size, len(chances.true)))
        for some in self._batches(len(chances.true)):
            found[:, :, some] = weigh(rows, roots, chances.true[some], chances.false[some])
        down, up = np.where(negated[:, None], found[::-1], found)
        return (down, up) if self._split.tops else (down[0], up[0])

    def fall_rate(self, chances: Chances, rates: Floats) -> Floats:
        """How often the top goes down if each variable turns true at its rate. Needs gates without negation."""
        rows, (root,), _ = self.forest.circuit
        found = np.empty(len(rates))
        for some in self._batches(len(rates), passes=3):
            found[some] = frequency(rows, root, chances.true[some], chances.false[some], rates[some])
        return found

    def _batches(self, cases: int, passes: int = 1) -> Iterator[slice]:
        rows = len(self.forest.circuit.rows)
        size = max(_ROWS_AT_ONCE // rows, 8)
        self._deadline.expect(_SECONDS_A_ROW * passes * rows * cases)
        for first in range(0, cases, size):
            self._deadline.spend(_SECONDS_A_ROW * passes * rows * min(size, cases - first))
            yield slice(first, first + size)


def _halve(first: int, last: int) -> Iterator[tuple[int, int, int]]:
    if last - first > 1:
        middle = (first + last) // 2
        yield first, middle, last
        yield from _halve(first, middle)
        yield from _halve(middle, last)


def _innermost_first(halvings: list[int]) -> Iterator[tuple[int, tuple[int, int, int]]]:
    """Each with the range of patterns that it halves."""
    return reversed(list(zip(halvings, _halve(0, len(halvings) + 1), strict=True)))


def _one_of(chosen: list[bool], diagram: Diagram, halvings: list[int]) -> int:
    ranges = {(index, index + 1): TRUE if is_chosen else FALSE for index, is_chosen in enumerate(chosen)}
    for halving, (first, middle, last) in _innermost_first(halvings):
        ranges[first, last] = diagram.choose(halving, ranges[middle, last], ranges[first, middle])
    return ranges[0, len(chosen)]
