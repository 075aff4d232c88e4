"""Hazards of the laws, on arrays of ages, to full relative accuracy at both ends."""

import math
from functools import lru_cache

import numpy as np

from mcrel.exact.mesh import NODES, WEIGHTS, Floats
from mcrel.model.system import Erlang, Exponential, Fixed, Gamma, Law, Lognormal, Mode, Normal, Uniform, Weibull
from mcrel_core.renewal import Family, hazards

_HUGE = 1e120  # a hazard that is as good as infinite, and can still be multiplied
_UNDERFLOW = 1e-300
_NORMAL_REACH = (-8, 0, 8)  # standard deviations from the mean: all but 1e-15 of a normal law lies within


def fixed_time(law: Law) -> float:
    return min((mode.time for mode in law if isinstance(mode, Fixed)), default=math.inf)


def is_smooth(law: Law) -> bool:
    """Whether its hazard is smooth at every age above 0."""
    return not any(isinstance(mode, Fixed | Uniform) or (isinstance(mode, Weibull) and mode.location) for mode in law)


def turning_points(law: Law) -> list[float]:
    """The ages above 0 that a panel of an integral should not straddle."""
    ages: list[float] = []
    for mode in law:
        match mode:
            case Fixed(age) | Weibull(_, _, age):
                ages.append(age)
            case Uniform(low, high):
                ages += [low, high]
            case Normal(centre, sd):
                ages += [centre + count * sd for count in _NORMAL_REACH]
    return [age for age in ages if age > 0]


def typical_time(mode: Mode) -> float:
    match mode:
        case Exponential(rate) | Erlang(_, rate):
            return 1 / rate
        case Weibull(_, time) | Gamma(_, time) | Uniform(_, time):
            return time
        case Normal(centre, sd):
            return max(centre, sd)
        case Lognormal(mu, _):
            return math.exp(min(mu, 700))
        case Fixed(time):
            return time


def onset(mode: Mode) -> float:
    """The power of the age by which a mode's cumulative hazard starts; infinite if it is smooth there."""
    if isinstance(mode, Weibull | Gamma):
        return mode.shape
    return 1.0 if isinstance(mode, Lognormal | Erlang) else math.inf


def table(law: Law) -> Floats:
    """The modes that have a hazard, as the compiled code takes them."""
    return np.array([_row(mode) for mode in law if not isinstance(mode, Fixed)], dtype=np.float64).reshape(-1, 4)


def _row(mode: Mode) -> tuple[int, float, float, float]:
    match mode:
        case Exponential(rate):
            return Family.EXPONENTIAL, rate, 0, 0
        case Weibull(shape, scale, location):
            return Family.WEIBULL, shape, scale, location
        case Lognormal(mu, sigma):
            return Family.LOGNORMAL, mu, sigma, 0
        case Erlang(phases, rate):
            return Family.GAMMA, phases, 1 / rate, 0
        case Gamma(shape, scale):
            return Family.GAMMA, shape, scale, 0
        case Normal(centre, sd):
            return Family.NORMAL, centre, sd, 0
    assert isinstance(mode, Uniform)
    return Family.UNIFORM, mode.low, mode.high, 0


def cumulative_hazard(law: Law, ages: Floats) -> Floats:
    """Of the modes that have a hazard: a fixed time is left to the caller."""
    return np.reshape(hazards(table(law), ages.ravel())[0], ages.shape)


def hazard(law: Law, ages: Floats) -> Floats:
    """Of the modes that have one. It is 0 at ages up to 0."""
    rates = hazards(table(law), ages.ravel())[1].reshape(ages.shape)
    return np.where(ages > 0, np.minimum(rates, _HUGE), 0.0)


@lru_cache(maxsize=256)
def quadrature(law: Law) -> tuple[Floats, Floats]:
    """Times and weights that give the mean of a smooth function of a time drawn from a law that ends."""
    end = fixed_time(law)
    if all(isinstance(mode, Fixed) for mode in law):
        return np.array([end]), np.ones(1)
    levels = np.geomspace(1e-18, 300, 160)
    low, high = np.full_like(levels, -700.0), np.full_like(levels, math.log(min(max(end, _UNDERFLOW), 1e300)))
    for _ in range(60):
        middle = (low + high) / 2
        reached = cumulative_hazard(law, np.exp(middle)) >= levels
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    near_turns = (np.log(turning_points(law))[:, None] + np.append(0, np.geomspace(1e-14, 1, 48))).ravel()
    edges = np.unique(np.append(high, np.clip(near_turns, high[0], high[-1])))
    times = np.exp(edges[:-1, None] + np.diff(edges)[:, None] * NODES)
    shares = WEIGHTS * times * hazard(law, times) * np.exp(-cumulative_hazard(law, times)) + _UNDERFLOW
    # Each panel gets its exact chance, which the rule would miss where the density jumps or is infinite.
    exposure = np.minimum(cumulative_hazard(law, np.exp(edges)), _HUGE)
    chances = np.exp(-exposure[:-1]) * -np.expm1(-np.diff(exposure))
    weights = shares / shares.sum(axis=1, keepdims=True) * chances[:, None]
    # What comes before the first edge is negligible, unless the law starts so steeply that rounding hides it.
    ends = -np.expm1(-exposure[0]), np.exp(-exposure[-1])
    return np.append(times, np.exp(edges[[0, -1]])), np.append(weights, ends)
