"""What a solver found."""

from dataclasses import dataclass, field
from typing import Any, Literal

from mcrel.settings import Measure

Cause = Literal["exhaustion", "fatal", "near-coincident"]
Stop = Literal["precision", "trials", "time", "interrupted", "incomplete", "exact"]
PERCENTS = (5.0, 50.0, 95.0)  # the percentiles that every run with uncertain data gives
NOTHING_UNCERTAIN = "No value that this rests on is uncertain, so there is no spread."


def percentile_name(percent: float) -> str:
    return f"p{'0' if percent < 10 else ''}{percent:.15g}"


@dataclass(frozen=True)
class Band:
    estimate: float
    std_error: float
    low: float
    high: float


@dataclass(frozen=True)
class Diagnostics:
    """How far the scores behind one row can be trusted."""

    hits: int  # trials that scored
    effective_hits: float
    largest_share: float  # of the estimate, from one trial
    variance_of_variance: float
    trusted: bool


@dataclass(frozen=True, kw_only=True)
class Row:
    """With no failure seen the estimate is 0, `high` is an upper bound (inf if none is known) and hits is 0."""

    time: float | None
    estimate: float
    std_error: float
    low: float
    high: float
    diagnostics: Diagnostics | None = None  # None for an exact value
    causes: dict[Cause, Band] = field(default_factory=dict)
    percentiles: dict[str, Band] = field(default_factory=dict)  # over uncertain data, by names such as "p05"


@dataclass(frozen=True)
class Driver:
    """An uncertain parameter, and what the spread of the measure owes to it."""

    name: str
    distribution: str
    share: float  # of the variance of the measure's log, by this parameter alone
    raises: bool  # whether a greater value makes the measure greater, on the whole


@dataclass(frozen=True)
class Spread:
    """How the last row is distributed over the uncertain data."""

    draws: int
    solutions: int  # the draws at which the model was solved for a response surface; 0 if it needed none
    drivers: tuple[Driver, ...]  # the greatest first
    edges: tuple[float, ...]  # of a histogram's bins; none if there is no spread
    shares: tuple[float, ...]  # of the draws, in each bin


@dataclass(frozen=True, kw_only=True)
class Result:
    measure: Measure
    method: str  # the one used: never "auto"
    rows: tuple[Row, ...]
    seed: int
    trials: int
    seconds: float
    confidence: float
    converged: bool  # every row is trusted and, unless a trial count was given, as precise as was asked
    stop: Stop
    notes: tuple[str, ...] = ()  # plain sentences for the user: why it did not converge, what was assumed
    tallies: dict[str, Any] | None = None  # the JSON-ready ledger, from which a run is resumed or merged
    uncertainty: Spread | None = None
