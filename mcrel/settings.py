"""What a run is asked to do."""

from dataclasses import dataclass
from typing import Literal

Measure = Literal[
    "unreliability",
    "unavailability",
    "mean-unavailability",
    "steady-unavailability",
    "mttf",
    "failures",
    "production-loss",
    "cost",
]
Method = Literal["auto", "simulate", "guided", "analog", "forced", "exact"]
Biasing = Literal["balanced", "simple", "none"]
TimeSampling = Literal["modes", "self-transitions", "crude"]
Estimator = Literal["last-event", "free-flight"]

TIMELESS_MEASURES = ("steady-unavailability", "mttf")
MEAN_MEASURES = ("mean-unavailability", "production-loss")  # sums over time, divided by it
UNBOUNDED_MEASURES = ("mttf", "failures", "cost")  # the others are at most 1


@dataclass(frozen=True, kw_only=True)
class Settings:
    measure: Measure = "unreliability"
    times: tuple[float, ...] = ()  # rising, distinct, in the model's time unit; empty for a timeless measure
    method: Method = "auto"
    rel_error: float = 0.01
    trials: int | None = None  # run exactly this many, whatever the error
    max_seconds: float = 60.0
    confidence: float = 0.95
    seed: int = 1
    threads: int | None = None  # None takes every core
    instant_handling: bool = False  # behavioural decomposition
    by_cause: bool = False  # split unreliability into exhaustion, fatal and near-coincident faults
    uncertainty: bool = False  # draw the uncertain parameters, which otherwise stand at their means
    # The papers' choices, for `analog` and `forced`.
    biasing: Biasing = "balanced"  # forced only
    bias_fraction: float = 0.5  # forced only
    time_sampling: TimeSampling = "modes"
    estimator: Estimator = "last-event"  # unavailability only
    roulette: float = 1e-3  # forced only: how far a weight may fall below the expected score before roulette; 0 is off
