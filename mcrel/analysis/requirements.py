"""Judges a stated requirement on the whole band, never on the point."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from mcrel.result import Row, percentile_name
from mcrel.settings import Measure

Verdict = Literal["pass", "fail", "inconclusive"]
INTERRUPTED = "the run was interrupted first"


@dataclass(frozen=True, kw_only=True)
class Judgement:
    """A requirement, and what was found. It stays inconclusive until a row has been held against it."""

    name: str | None
    measure: Measure
    time: float | None
    below: float | None
    above: float | None
    percentile: float | None = None  # over the uncertain data
    verdict: Verdict = "inconclusive"
    reason: str = INTERRUPTED
    estimate: float | None = None
    low: float | None = None
    high: float | None = None


def judge(requirement: Judgement, row: Row) -> Judgement:
    ceiling = math.inf if requirement.below is None else requirement.below
    floor = -math.inf if requirement.above is None else requirement.above
    if requirement.percentile:
        if not (band := row.percentiles.get(percentile_name(requirement.percentile))):
            return replace(requirement, verdict="inconclusive", reason="a percentile needs a run with --uncertainty")
        row = replace(row, **vars(band))
    verdict: Verdict
    if not band_holds(row):
        verdict, reason = "inconclusive", "the band cannot be trusted yet"
    elif (row.low >= ceiling and requirement.below is not None) or row.high <= floor:
        verdict, reason = "fail", "the whole band is on the wrong side of the limit"
    elif row.low > floor and (row.high < ceiling or requirement.below is None):
        verdict, reason = "pass", "the whole band is on the right side of the limit"
    else:
        verdict, reason = "inconclusive", "the limit lies inside the band; a more precise run may decide"
    return replace(requirement, verdict=verdict, reason=reason, estimate=row.estimate, low=row.low, high=row.high)


def saw_nothing(row: Row) -> bool:
    """No trial scored, though one might have: the row is an upper bound and no estimate."""
    return row.estimate == 0 and row.high > 0


def band_holds(row: Row) -> bool:
    return row.diagnostics is None or row.diagnostics.trusted or saw_nothing(row)


def worst(verdicts: list[Verdict]) -> Verdict:
    return "fail" if "fail" in verdicts else "inconclusive" if "inconclusive" in verdicts else "pass"
