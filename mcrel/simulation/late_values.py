"""Values at times so late that the system has forgotten its start, from what happens in and before a late window."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

from mcrel.settings import Measure
from mcrel.simulation.scheme import Role, Stratum
from mcrel.simulation.tally import NO_MOMENTS, Moments

NUDGE = 1e-5


def _delta_method(function: Callable[..., float], window: Moments, *others: Moments) -> Moments:
    """The moments of a function of independent estimates. The diagnostics are those of the window."""
    parts = (window, *others)
    means = [part.mean for part in parts]
    value = function(*means)
    variance = noise = 0.0
    for place, part in enumerate(parts):
        nudged = [mean * (1 - NUDGE * (at == place)) for at, mean in enumerate(means)]
        slope = (1 - function(*nudged) / value) / NUDGE
        variance += part.variance * slope**2
        noise += part.variance_noise * slope**4
    return replace(window, mean=value, variance=variance, variance_noise=noise)


def late_value(measure: Measure, time: float, window: Stratum, parts: Mapping[Role, Moments]) -> Moments:
    """From the window on, downtime and failures come at a steady rate, and so do the survivors' first failures."""
    start, length = window.start, window.times[0] - window.start
    seen, anchor = parts["window"], parts.get("anchor", NO_MOMENTS)

    def rate(late: float, early: float) -> float:
        return -math.log1p(-late / (1 - early)) / length

    def unreliability(late: float, early: float) -> float:
        return early - (1 - early) * math.expm1(-rate(late, early) * (time - start))

    def mean_life(late: float, early: float, lost: float) -> float:
        return start - lost + (1 - early) / rate(late, early)

    if not seen.hits or (measure in ("unreliability", "mttf") and seen.mean + anchor.mean >= 1):
        return NO_MOMENTS
    if measure == "mttf":
        return _delta_method(mean_life, seen, anchor, parts["lost"])
    if measure == "unreliability":
        return _delta_method(unreliability, seen, anchor)
    if measure in ("failures", "mean-unavailability", "production-loss", "cost"):
        return _delta_method(lambda late, early: early + late * (time - start) / length, seen, anchor)
    return replace(seen, mean=seen.mean / length)
