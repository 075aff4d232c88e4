"""Laws as the kernel's tables, and the few figures about them that planning needs."""

import math
from functools import lru_cache
from typing import Any

from mcrel.model.system import Erlang, Exponential, Fixed, Gamma, Law, Lognormal, Mode, Normal, Uniform, Weibull
from mcrel_core import codes, kernel

# A constant may stand in for a hazard that changes no faster than a Weibull's with a shape between these.
GENTLE_SHAPES = (0.75, 3.5)


def _mode_row(mode: Mode) -> dict[str, Any]:
    def row(kind: int, a: float, b: float, offset: float = 0.0, location: float = 0.0) -> dict[str, Any]:
        return {"kind": kind, "a": a, "b": b, "offset": offset, "location": location}

    match mode:
        case Exponential(rate):
            return row(codes.EXPONENTIAL, rate, 0)
        case Weibull(shape, scale, location):
            return row(codes.WEIBULL, shape, scale, 1 / shape, location)
        case Lognormal(mu, sigma):
            return row(codes.LOGNORMAL, mu, sigma)
        case Erlang(phases, rate):
            return row(codes.GAMMA, phases, rate, math.lgamma(phases + 1))
        case Gamma(shape, scale):
            return row(codes.GAMMA, shape, 1 / scale, math.lgamma(shape + 1))
        case Normal(mean, sd):
            return row(codes.NORMAL, mean, sd, kernel.normal_hazard_sum_at(-mean / sd))
        case Uniform(low, high):
            return row(codes.UNIFORM, 0, high - low, location=low)
    raise ValueError("a fixed end is no mode of a hazard")


def _mode_rows(law: Law) -> list[dict[str, Any]]:
    return [_mode_row(mode) for mode in law if not isinstance(mode, Fixed)]


def _is_gentle(mode: Mode) -> bool:
    match mode:
        case Weibull(shape, _, 0) | Erlang(shape) | Gamma(shape):
            return GENTLE_SHAPES[0] <= shape <= GENTLE_SHAPES[1]
    return isinstance(mode, Exponential | Fixed)


def _is_smooth(mode: Mode) -> bool:
    return (
        mode.sigma > 1 / GENTLE_SHAPES[1]
        if isinstance(mode, Lognormal)
        else _is_gentle(mode) and not isinstance(mode, Fixed)
    )


def earliest_end(law: Law) -> float:
    """The age before which no mode can strike."""
    return min(
        (mode.time if isinstance(mode, Fixed) else _mode_row(mode)["location"] for mode in law), default=math.inf
    )


def fixed_end(law: Law) -> float:
    return min((mode.time for mode in law if isinstance(mode, Fixed)), default=math.inf)


def constant_rate(law: Law) -> float | None:
    """The rate of a law without memory."""
    if not law:
        return 0.0
    return law[0].rate if len(law) == 1 and isinstance(law[0], Exponential) else None


def hazard_sum(law: Law, age: float) -> float:
    """The cumulative hazard, leaving out a fixed end."""
    return sum(kernel.hazard_sum(row, age) for row in _mode_rows(law))


def _exp(power: float) -> float:
    return math.exp(min(power, 700.0))


@lru_cache(maxsize=4096)
def moment(law: Law, power: int = 1) -> float:
    """The mean of the duration to the power 1, 2 or 3. With several modes it is good to a per cent or so."""
    match law:
        case ():
            return math.inf
        case (Exponential(rate),):
            return _exp(math.lgamma(1 + power) - power * math.log(rate))
        case (Weibull(shape, scale, 0),):
            return _exp(math.lgamma(1 + power / shape) + power * math.log(scale))
        case (Lognormal(mu, sigma),):
            return _exp(power * mu + (power * sigma) ** 2 / 2)
        case (Erlang(phases, rate),):
            return _exp(math.lgamma(phases + power) - math.lgamma(phases) - power * math.log(rate))
        case (Gamma(shape, scale),):
            return _exp(math.lgamma(shape + power) - math.lgamma(shape) + power * math.log(scale))
        case (Weibull(shape, scale, location),):
            unshifted = (Weibull(shape, scale),)
            return sum(math.comb(power, k) * location ** (power - k) * moment(unshifted, k) for k in range(power + 1))
        case (Uniform(low, high),):
            return sum(low**k * high ** (power - k) for k in range(power + 1)) / (power + 1)
        case (Normal(mean, sd),):
            cut = -mean / sd
            first = mean + sd * math.exp(kernel.normal_hazard_sum_at(cut) - cut * cut / 2) / math.sqrt(math.tau)
            second = sd * sd + mean * first
            return (first, second, 2 * sd * sd * first + mean * second)[power - 1]
        case (Fixed(time),):
            return _exp(power * math.log(time)) if time else 0.0
    end = min(fixed_end(law), 1e3 * min(moment((mode,)) for mode in law))
    if end == 0:
        return 0.0
    ages = [end * 0.9**step for step in range(200, -1, -1)]
    total, before = 0.0, 0.0
    for age in ages:
        reached = _exp(power * math.log(age))
        total += (reached - before) * math.exp(-hazard_sum(law, 0.95 * age))
        before = reached
    return total


class LawTable:
    """Numbers each distinct law. Law 0 never happens."""

    def __init__(self, clock_for_each: bool) -> None:
        self.modes: list[dict[str, Any]] = []
        self.rows: list[dict[str, Any]] = []
        self._numbers: dict[Law, int] = {}
        self._clock_for_each = clock_for_each
        self.number(())

    def number(self, law: Law) -> int:
        number = self._numbers.get(law)
        if number is None:
            number = self._numbers[law] = len(self.rows)
            rate, start = constant_rate(law), len(self.modes)
            self.modes += _mode_rows(law)
            self.rows.append(
                {
                    "modes": start,
                    "modes_end": len(self.modes),
                    "rate": -1.0 if rate is None or (self._clock_for_each and law) else rate,
                    "fixed": fixed_end(law),
                    "mean": moment(law),
                    "quick": len(law) == 1 and isinstance(law[0], Weibull | Lognormal),
                    "gentle": all(map(_is_gentle, law)),
                    "smooth": all(map(_is_smooth, law)) and 0 < moment(law) < math.inf,
                }
            )
        return number

    def has_memory(self, number: int) -> bool:
        return number >= 0 and bool(self.rows[number]["rate"] < 0)
