"""A question about a System whose numbers are formulas of the uncertain values."""

import math
import operator
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from mcrel.errors import McrelError
from mcrel.exact.mesh import Floats
from mcrel.model.problems import quote_some
from mcrel.model.system import System
from mcrel.model.uncertain import Function, Trace, Uncertain, clip
from mcrel.uncertainty.draws import value_at

Part = TypeVar("Part")
Values = dict[int, Floats]  # of each Uncertain, by its id
Response = Callable[[Floats], Floats]  # from scores, as [parameter, draw], to values, as [column, draw]
Sum = tuple[tuple[int, float], ...]  # positions in `tops`, each with its factor

_SAME = 1e-9
_ON_ARRAYS: dict[Function, Callable[..., Any]] = {
    **{each: each for each in (operator.add, operator.sub, operator.mul, operator.truediv, operator.neg, operator.abs)},
    **{getattr(math, name): getattr(np, name) for name in ("exp", "expm1", "log", "log1p", "log10", "sqrt")},
    **{math.pow: np.power, min: np.minimum, max: np.maximum, clip: np.clip},
}


@dataclass(frozen=True)
class Question:
    """The measure of each of the `tops`, and then each of the `sums` of those, such as an end state's frequency.

    There is a column of values for each of them at each time, with the time changing fastest.
    """

    system: System
    tops: tuple[int, ...]
    sums: tuple[Sum, ...] = ()


class Formulas:
    """`read` reads the model, and `at_means` is what it gives when nothing is traced. Scores follow `names`."""

    def __init__(self, read: Callable[[], Question], at_means: Question) -> None:
        self._read = read
        # Away from the means, so that a number which lost its formula cannot pass for the right one.
        scores = (0.2 + 0.3 * math.modf(number * math.sqrt(2))[0] for number in range(10**9))
        trace = Trace(lambda _, distribution: float(value_at(distribution, np.array(next(scores)))))
        with trace.active():
            self.question = read()
        self._distributions = trace.distributions
        self._steps = _in_order(uncertain_in(self.question))
        means = _evaluate(self._steps, lambda name: np.array(self._distributions[name].mean))
        # Where the formulas are not complete, only reading the model again gives its numbers.
        self.complete = not trace.met_zero and _agree(self.question, at_means, means)
        if not self.complete and read() != at_means:
            raise McrelError("the model has changed since it was loaded; load it again")
        used = {step.name for step in self._steps if step.function is None}
        self.names = sorted(used if self.complete else self._distributions)
        self.distributions = [self._distributions[name] for name in self.names]
        self._place = {name: place for place, name in enumerate(self.names)}

    def values(self, scores: Floats, part: object = None) -> Values:
        """Of every number, or of those in this part of the question."""
        steps = self._steps if part is None else _in_order(uncertain_in(part))
        return _evaluate(steps, lambda name: value_at(self._distributions[name], scores[self._place[name]]))

    def parameters_of(self, part: object) -> set[int]:
        return {self._place[step.name] for step in _in_order(uncertain_in(part)) if step.function is None}

    def with_sums(self, scores: Floats, of_tops: Floats) -> Floats:
        sums, by_top = self.question.sums, np.split(of_tops, len(self.question.tops))
        terms = filled(sums, self.values(scores, sums))
        return np.vstack([of_tops, *(sum(by_top[top] * factor for top, factor in some) for some in terms)])

    def at(self, scores: Floats) -> System:
        """What reading gives for one draw, with every check that a model gets."""
        drawn = dict(zip(self.names, map(float, map(value_at, self.distributions, scores)), strict=True))
        try:
            with Trace(lambda name, distribution: drawn.get(name, distribution.mean)).active():
                return substituted(self._read().system, float)
        except McrelError as error:
            listed = quote_some(f"{name}={value:.4g}" for name, value in drawn.items())
            raise McrelError(f"{error}\nThat is so for a draw of the uncertain values: {listed}") from None

    def cut_off(self, scores: Floats) -> dict[str, float]:
        """The share of these draws in which each parameter took a number past the range of its field."""
        values = self.values(scores)
        shares: dict[str, float] = {}
        for step in self._steps:
            if step.function is clip and (share := float(np.mean(values[id(step)] != values[id(step.arguments[0])]))):
                for name in (self.names[place] for place in self.parameters_of(step)):
                    shares[name] = max(shares.get(name, 0.0), share)
        return shares


def substituted(part: Part, number: Callable[[Uncertain], Any]) -> Part:
    """A copy of a nest of dataclasses and tuples, with each Uncertain replaced. What holds none is shared."""
    found: Any = part
    if isinstance(part, Uncertain):
        found = number(part)
    elif children := _children(part):
        new = [child if isinstance(child, str | int | None) else substituted(child, number) for child in children]
        if any(map(operator.is_not, new, children)):
            found = tuple(new) if isinstance(part, tuple) else type(part)(*new)
    return found  # type: ignore[no-any-return]


def filled(part: Part, values: Values) -> Part:
    """With an array of draws in the place of each uncertain number."""
    return substituted(part, lambda number: values[id(number)])


def uncertain_in(part: object) -> Iterator[Uncertain]:
    waiting = [part]
    while waiting:
        if isinstance(each := waiting.pop(), Uncertain):
            yield each
        else:
            waiting += _children(each)


def _children(part: Any) -> tuple[Any, ...]:
    if isinstance(part, tuple):
        return part
    return tuple([getattr(part, name) for name in getattr(part, "__dataclass_fields__", ())])


def _agree(traced: Any, plain: Any, means: Values) -> bool:
    if isinstance(traced, Uncertain):
        return isinstance(plain, float) and math.isclose(means[id(traced)], plain, rel_tol=_SAME)
    ours, theirs = _children(traced), _children(plain)
    if not ours or type(traced) is not type(plain) or len(ours) != len(theirs):
        return bool(traced == plain)
    return all(_agree(one, other, means) for one, other in zip(ours, theirs, strict=True))


def _in_order(numbers: Iterable[Uncertain]) -> list[Uncertain]:
    """These and all that they rest on, each after its arguments."""
    order: list[Uncertain] = []
    seen: set[int] = set()
    waiting = [(number, False) for number in numbers]
    while waiting:
        number, ready = waiting.pop()
        if ready:
            order.append(number)
        elif id(number) not in seen:
            seen.add(id(number))
            waiting.append((number, True))
            waiting += [(argument, False) for argument in number.arguments if isinstance(argument, Uncertain)]
    return order


def _evaluate(steps: list[Uncertain], draws: Callable[[str], Floats]) -> Values:
    values: Values = {}
    for step in steps:
        if step.function is None:
            values[id(step)] = draws(step.name)
        else:
            function = _ON_ARRAYS.get(step.function) or _one_by_one(step.function)
            values[id(step)] = function(*[values[id(it)] if isinstance(it, Uncertain) else it for it in step.arguments])
    return values


def _one_by_one(function: Function) -> Callable[..., Any]:
    def guarded(*arguments: float) -> float:
        try:
            return function(*arguments)
        except (ArithmeticError, ValueError):
            return math.nan

    return np.vectorize(guarded, otypes=[float])
