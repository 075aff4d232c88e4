"""Follows uncertain values through the reading of a model.

Normally an uncertain value is its mean, a plain float. While a `Trace` is active it is an `Uncertain`: a float that
records the arithmetic done on it. Every number of the System is then a formula of the uncertain values, which can be
worked out for many draws without reading the model again, and no reader needs to know. A function of `math` forgets
the formula unless it is wrapped in `followed`. That costs only speed: formulas are checked before they are used.
"""

import math
import operator
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Self

from mcrel.model.distributions import Distribution

Function = Callable[..., float]


def _operation(function: Function, *, reflected: bool = False) -> Any:
    def method(self: "Uncertain", *others: object) -> Any:
        numbers = [other for other in others if isinstance(other, int | float)]
        if len(numbers) < len(others):
            return NotImplemented
        return followed(function)(*((*numbers, self) if reflected else (self, *numbers)))

    return method


class Uncertain(float):
    """The result of `function` on `arguments`, or with no function, the uncertain value of this name."""

    __slots__ = ("arguments", "function", "name")
    function: Function | None
    arguments: tuple[float, ...]
    name: str

    def __new__(
        cls, value: float, function: Function | None = None, arguments: tuple[float, ...] = (), name: str = ""
    ) -> Self:
        made = super().__new__(cls, value)
        made.function, made.arguments, made.name = function, arguments, name
        return made

    __add__, __radd__ = _operation(operator.add), _operation(operator.add, reflected=True)
    __sub__, __rsub__ = _operation(operator.sub), _operation(operator.sub, reflected=True)
    __mul__, __rmul__ = _operation(operator.mul), _operation(operator.mul, reflected=True)
    __truediv__, __rtruediv__ = _operation(operator.truediv), _operation(operator.truediv, reflected=True)
    __pow__, __rpow__ = _operation(math.pow), _operation(math.pow, reflected=True)
    __neg__, __abs__ = _operation(operator.neg), _operation(operator.abs)


def followed(function: Function) -> Function:
    """The same function of numbers, whose result is Uncertain if an argument is."""

    def call(*arguments: float) -> float:
        if not any(isinstance(argument, Uncertain) for argument in arguments):
            return function(*arguments)
        return Uncertain(function(*map(float, arguments)), function, arguments)

    return call


def total(terms: Iterable[float]) -> float:
    """math.fsum, followed."""
    listed = list(terms)
    return sum(listed) if any(isinstance(term, Uncertain) for term in listed) else math.fsum(listed)


def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


class Trace:
    """One reading of a model, with each uncertain value at what `choose` says."""

    def __init__(self, choose: Callable[[str, Distribution], float]) -> None:
        self.choose = choose
        self.distributions: dict[str, Distribution] = {}
        self.met_zero = False  # a reader may drop a rate or time of 0, which other draws would need

    @contextmanager
    def active(self) -> Iterator[None]:
        token = _TRACE.set(self)
        try:
            yield
        finally:
            _TRACE.reset(token)


_TRACE: ContextVar[Trace | None] = ContextVar("trace", default=None)


def tracing() -> bool:
    return _TRACE.get() is not None


def drawn(name: str, distribution: Distribution) -> float:
    """The value at which a reader takes an uncertain one. One name is one draw."""
    trace = _TRACE.get()
    if trace is None:
        return distribution.mean
    trace.distributions[name] = distribution
    return Uncertain(trace.choose(name, distribution), name=name)


def in_range(value: float, low: float, high: float) -> float:
    """A draw may pass the range of its field, as a lognormal probability passes 1. It then counts at the limit."""
    if not (isinstance(value, Uncertain) and (trace := _TRACE.get())):
        return value
    trace.met_zero |= value <= low and high > 1
    return followed(clip)(value, low, high)
