"""Arithmetic on independent estimates. Errors add in squares, on each side of the band by itself."""

import math
from collections.abc import Iterable

from mcrel.result import Band, Row


def scaled(value: Row | Band, factor: float) -> Band:
    numbers = (value.estimate, value.std_error, value.low, value.high)
    return Band(*(number * factor if factor else 0.0 for number in numbers))


def added(values: Iterable[Row | Band]) -> Band:
    """The sum of independent estimates. Each side of its band comes from that side of theirs."""
    parts = list(values)
    estimate = math.fsum(it.estimate for it in parts)
    below = math.hypot(*(it.estimate - it.low for it in parts))
    above = math.hypot(*(it.high - it.estimate for it in parts))
    return Band(estimate, math.hypot(*(it.std_error for it in parts)), max(estimate - below, 0.0), estimate + above)


def quotient(above: Row | Band, below: Row | Band) -> Band | None:
    """None unless both are finite and above 0. Relative errors are taken in the logarithm."""
    if not (0 < above.estimate < math.inf and 0 < below.estimate < math.inf):
        return None
    value = above.estimate / below.estimate
    error = math.hypot(above.std_error / above.estimate, below.std_error / below.estimate)
    down = math.hypot(_reach(above.estimate, above.low), _reach(below.high, below.estimate))
    up = math.hypot(_reach(above.high, above.estimate), _reach(below.estimate, below.low))
    return Band(value, value * error, value * math.exp(-down), value * math.exp(up) if up < 700 else math.inf)


def _reach(upper: float, lower: float) -> float:
    return math.log(upper / lower) if lower > 0 else math.inf


def difference(first: Row | Band, second: Row | Band) -> Band | None:
    if not math.isfinite(value := first.estimate - second.estimate):
        return None
    down = math.hypot(first.estimate - first.low, second.high - second.estimate)
    up = math.hypot(first.high - first.estimate, second.estimate - second.low)
    return Band(value, math.hypot(first.std_error, second.std_error), value - down, value + up)
