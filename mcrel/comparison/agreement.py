"""Decides whether two estimates of one value agree. docs/commands.md states the rule for users."""

import math
from dataclasses import dataclass
from statistics import NormalDist

from mcrel.analysis.requirements import Verdict, band_holds
from mcrel.result import Band, Row

FALSE_ALARM = 0.001  # the chance that a right model fails one comparison, however many rows it has
SOLVER_ACCURACY = 2e-6  # two exact values may each be off by a millionth


@dataclass(frozen=True)
class Side:
    row: Row
    confidence: float
    rounding: float = 0.0  # how far the value may be off for having been written with few digits


@dataclass(frozen=True)
class Agreement:
    verdict: Verdict
    reason: str
    distance: float | None  # in standard errors of the difference; None when both sides are exact
    ratio: Band | None


def critical_distance(rows: int) -> float:
    """Bonferroni's bound holds however the rows are correlated, and those of one curve are."""
    return -NormalDist().inv_cdf(FALSE_ALARM / rows / 2)


def agreement(found: Side, reference: Side, *, rows: int, tolerance: float) -> Agreement:
    difference = found.row.estimate - reference.row.estimate
    own_error = _error(found, rows, upward=difference < 0)
    reference_error = _error(reference, rows, upward=difference >= 0)
    error = math.hypot(own_error, reference_error)
    gap = abs(difference) - reference.rounding - SOLVER_ACCURACY * reference.row.estimate
    limit = critical_distance(rows)
    verdict: Verdict
    if not band_holds(found.row) or not band_holds(reference.row):
        verdict, reason = "inconclusive", "a band cannot be trusted yet"
    elif reference.row.high == 0 < found.row.estimate or found.row.high == 0 < reference.row.low:
        verdict, reason = "fail", "one side can fail and the other cannot"
    elif not math.isfinite(difference):
        verdict, reason = ("pass", "both are infinite") if math.isnan(difference) else ("fail", "one side is infinite")
    elif gap > limit * error:
        verdict, reason = "fail", f"they differ by more than {limit:.1f} standard errors" if error else "they differ"
    elif found.row.estimate == 0 < found.row.high or reference.row.estimate == 0 < reference.row.high:
        verdict, reason = "inconclusive", "one side saw no failure"
    # The reference's own noise is allowed for: no longer run of the model could reduce it.
    elif gap + _half_width(found) <= tolerance * reference.row.estimate + limit * reference_error:
        verdict, reason = "pass", "they agree"
    else:
        verdict, reason = "inconclusive", f"the run is too noisy to rule out a difference of {tolerance * 100:g}%"
    distance = difference / error if 0 < error < math.inf else None
    return Agreement(verdict, reason, distance, _ratio(found, reference))


def band_factor(confidence: float) -> float:
    """How many standard errors a band reaches to each side."""
    return -NormalDist().inv_cdf((1 - confidence) / 2)


def _half_width(side: Side) -> float:
    return max(side.row.high - side.row.estimate, side.row.estimate - side.row.low)


def _error(side: Side, rows: int, *, upward: bool) -> float:
    """The standard error in one direction. It is read off the band where that is wider, as it is with few hits."""
    row = side.row
    reach = row.high - row.estimate if upward else row.estimate - row.low
    if row.std_error == 0 or row.estimate == 0:
        # No trial scored, or all did. Such a bound grows with the logarithm of the risk, not as a normal's would.
        return reach * math.log(FALSE_ALARM / rows) / math.log1p(-side.confidence) / critical_distance(rows)
    return max(row.std_error, reach / band_factor(side.confidence))


def _ratio(found: Side, reference: Side) -> Band | None:
    """For independent estimates, with a band that is symmetric in the logarithm."""
    above, below = found.row, reference.row
    if not (0 < above.estimate < math.inf and 0 < below.estimate < math.inf):
        return None
    ratio = above.estimate / below.estimate
    spread = math.hypot(above.std_error / above.estimate, below.std_error / below.estimate)
    factor = math.exp(min(band_factor(found.confidence) * spread, 700))
    return Band(ratio, ratio * spread, ratio / factor, ratio * factor)
