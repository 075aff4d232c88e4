"""The chance that a unit is down, where its numbers are arrays of draws. Times are [time, 1].

It is exact for a unit that `has_closed_form`, and for any other a rough guess of the right powers.
"""

from typing import Any, NamedTuple

import numpy as np

from mcrel.exact.mesh import Floats
from mcrel.model.system import (
    Erlang,
    Exponential,
    Fixed,
    Gamma,
    Law,
    Lognormal,
    Mode,
    Normal,
    Repair,
    Uniform,
    Unit,
    Weibull,
)
from mcrel.settings import Measure

_TINY = 1e-300
_TYPICAL_MOMENT = 0.7  # of a mission: about when units that stay down are as likely to be as on the mean


class Leaf(NamedTuple):
    down: Any
    rate: Any = 0.0  # of failure, if it is restored
    outage: Any = np.inf  # how long it then stays down


def has_closed_form(unit: Unit) -> bool:
    if unit.handling or unit.maintenance or unit.replacement:
        return False
    if unit.repair is None:
        return True
    steady = all(isinstance(mode, Exponential) for mode in (*unit.failure, *unit.repair.time))
    return steady and bool(unit.repair.time) and unit.repair == Repair(unit.repair.time) and not unit.shock


def is_restored(unit: Unit) -> bool:
    return bool(unit.repair or unit.maintenance)


def leaf(unit: Unit, measure: Measure, times: Floats, factor: Any = None) -> Leaf:
    """`factor` multiplies its hazards and chances."""
    start = unit.probability if unit.demand_failure is None else unit.probability + unit.demand_failure
    start, factor = (start, 1.0) if factor is None else (np.minimum(factor * start, 1), factor)
    if not is_restored(unit):
        if not unit.failure:
            return Leaf(start)
        ages = times * _TYPICAL_MOMENT if measure == "mean-unavailability" else times
        return Leaf(start - (1 - start) * np.expm1(-factor * exposure(unit, ages)))
    tests, repair = unit.maintenance, unit.repair
    rate = factor * _rate(unit, np.maximum(np.minimum(times, tests.every) if tests and tests.renews else times, _TINY))
    outage = mean_time(repair.time) / repair.success if repair else 0.0
    if tests and (repair is None or repair.waits_for_test):
        since = np.where(times <= tests.first, times, tests.every - np.mod(tests.first - times, tests.every))
        outage = outage + (since if measure == "unavailability" else np.minimum(tests.every, times) / 2)
        return Leaf(start - (1 - start) * np.expm1(-rate * outage), rate, outage)
    outage = np.maximum(outage, _TINY)
    settled, elapsed = np.nan_to_num(rate / (rate + 1 / outage)), (rate + 1 / outage) * times
    if unit.demand_failure is not None:  # it is tried anew in each outage
        return Leaf(np.minimum(start + settled, 1), rate, outage)
    return Leaf(start * np.exp(-elapsed) - settled * np.expm1(-elapsed), rate, outage)


def exposure(unit: Unit, ages: Floats) -> Any:
    """Its cumulative hazard."""
    whole = sum(_cumulative_hazard(mode, ages) for mode in unit.failure)
    if isinstance(unit.hazard_factor, float) and unit.hazard_factor == 1:
        return whole
    return np.where(np.asarray(unit.hazard_factor) > 0, unit.hazard_factor * whole, 0.0)


def _cumulative_hazard(mode: Mode, ages: Floats) -> Any:
    match mode:
        case Exponential(rate):
            return rate * ages
        case Weibull(shape, scale, location):
            return (np.maximum(ages - location, 0) / scale) ** shape
        case Fixed(time):
            return np.where(ages >= time, np.inf, 0.0)
        case Uniform(low, high):
            return -np.log1p(-np.clip((ages - low) / (high - low), 0, 1))
    from scipy import special

    match mode:
        case Lognormal(mu, sigma):
            return -special.log_ndtr((mu - np.log(ages)) / sigma)
        case Normal(mean, sd):
            return special.log_ndtr(mean / sd) - special.log_ndtr((mean - ages) / sd)
    shape, events = (mode.phases, mode.rate * ages) if isinstance(mode, Erlang) else (mode.shape, ages / mode.scale)
    return -np.log1p(-special.gammainc(shape, events))


def _rate(unit: Unit, span: Floats) -> Any:
    """Failures in a unit of time: by the mean hazard in a first life, and by the mean life after many."""
    renewing = unit.hazard_factor / mean_time(unit.failure)
    if all(isinstance(mode, Exponential) for mode in unit.failure):
        return renewing
    lives = np.minimum(exposure(unit, span), 1e100)
    return (lives / span) ** (1 / (1 + lives)) * renewing ** (lives / (1 + lives))


def mean_time(law: Law) -> Any:
    """Exact for a constant rate, and otherwise about right."""
    return 1 / sum((1 / np.asarray(_mean_time(mode)) for mode in law), np.zeros(()))


def _mean_time(mode: Mode) -> Any:
    match mode:
        case Exponential(rate):
            return 1 / np.asarray(rate)
        case Erlang(phases, rate):
            return phases / np.asarray(rate)
        case Weibull(_, scale, location):
            return location + scale
        case Lognormal(mu, sigma):
            return np.exp(mu + sigma**2 / 2)
        case Gamma(shape, scale):
            return shape * scale
        case Uniform(low, high):
            return (low + high) / 2
        case Normal(time, _) | Fixed(time):
            return time
