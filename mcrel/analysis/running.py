"""One run of a model: picks the solver, and holds the result against the model's requirements."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Unpack

from mcrel.analysis.arrays import Floats, floats
from mcrel.analysis.design import Design, Origin
from mcrel.analysis.options import Options, aimed_at, checked, make_settings
from mcrel.analysis.requirements import INTERRUPTED, Judgement, judge
from mcrel.analysis.sequence_tops import options_for
from mcrel.analysis.time_units import converted
from mcrel.errors import McrelError, UnsupportedError
from mcrel.model.rules import lack_for
from mcrel.presentable import Presentable, remembering, takes_model
from mcrel.result import Result, Row
from mcrel.settings import Measure, Settings
from mcrel.version import VERSION

if TYPE_CHECKING:
    from mcrel.simulation import Progress

Watcher = Callable[["Progress"], None]
_SAME_TIME = 1e-14


@dataclass(frozen=True, kw_only=True)
class Run(Presentable):
    """A result with all that is needed to repeat it. The arrays have one entry a row."""

    origin: Origin
    settings: Settings
    result: Result
    requirements: tuple[Judgement, ...] = ()
    version: str = VERSION

    @property
    def times(self) -> Floats:
        """NaN for a measure without a time."""
        return self._column("time")

    @property
    def estimate(self) -> Floats:
        return self._column("estimate")

    @property
    def std_error(self) -> Floats:
        return self._column("std_error")

    @property
    def low(self) -> Floats:
        return self._column("low")

    @property
    def high(self) -> Floats:
        return self._column("high")

    @property
    def percentiles(self) -> dict[str, Floats]:
        """Over the uncertain data, by names such as "p95". Empty without `uncertainty`."""
        rows = self.result.rows
        return {name: floats(row.percentiles[name].estimate for row in rows) for name in rows[0].percentiles}

    @property
    def converged(self) -> bool:
        return self.result.converged

    @property
    def interrupted(self) -> bool:
        return self.result.stop == "interrupted" or any(each.reason == INTERRUPTED for each in self.requirements)

    @property
    def finished(self) -> bool:
        """It did what was asked: reached the precision, or ran all the trials."""
        return self.converged or self.result.stop == "trials"

    def in_unit(self, time_unit: str) -> "Run":
        """The same result with its times, and a mean time to failure, in s, min, h, d or yr."""
        return remembering(converted(self, time_unit), self._design)

    def _column(self, name: str) -> Floats:
        return floats(getattr(row, name) for row in self.result.rows)


@takes_model
def run(
    design: Design, *, requirements: bool = True, progress: Watcher | None = None, **options: Unpack[Options]
) -> Run:
    """Estimate a measure of the model. Its requirements are judged too, with further runs where they need them."""
    given = options_for(design, checked(options))
    settings = make_settings(given, design.time_unit, design.model.mission_time)
    solver = partial(solve, design, progress=progress)
    done = Run(origin=design.origin, settings=settings, result=solver(settings))
    if requirements:
        return replace(done, requirements=judge_requirements(design, done.result, given, solver))
    return done


def row_at(result: Result, time: float | None) -> Row | None:
    return _row_among(result.rows, time)


def row_for(requirement: Judgement, measure: Measure, rows: tuple[Row, ...]) -> Row | None:
    answers = requirement.measure == measure and (rows[0].percentiles or not requirement.percentile)
    return _row_among(rows, requirement.time) if answers else None


def _row_among(rows: tuple[Row, ...], time: float | None) -> Row | None:
    """Allows for the rounding of a change of unit. A measure without a time has one row."""
    if time is None or rows[0].time is None:
        return rows[0]
    first = bisect_left(rows, time * (1 - _SAME_TIME), key=lambda row: row.time or 0.0)
    return next((row for row in rows[first : first + 1] if (row.time or 0.0) <= time * (1 + _SAME_TIME)), None)


def relative_error(row: Row) -> float | None:
    """The band's half-width over the estimate."""
    if row.estimate == 0:
        return 0.0 if row.high == 0 else None
    return 0.0 if row.high == row.low else (row.high - row.low) / 2 / row.estimate


def figure_of_merit(row: Row, seconds: float) -> float | None:
    """1 / (variance × time)."""
    return 1 / row.std_error / row.std_error / seconds if min(row.estimate, row.std_error, seconds) > 0 else None


def failure_rates(rows: tuple[Row, ...]) -> list[float | None]:
    """The system's mean hazard since the row before, from a curve of unreliability."""
    rates: list[float | None] = []
    start = Row(time=0.0, estimate=0.0, std_error=0.0, low=0.0, high=0.0)
    for before, row in pairwise((start, *rows)):
        span = (row.time or 0.0) - (before.time or 0.0)
        known = span > 0 and before.estimate <= row.estimate < 1 and relative_error(row) is not None
        rates.append(abs(math.log1p(-before.estimate) - math.log1p(-row.estimate)) / span if known else None)
    return rates


def check_measure(design: Design, measure: Measure) -> None:
    if lack := lack_for(design.model, measure):
        raise McrelError(f"{design.label}: {lack}")


def solve(design: Design, settings: Settings, **how: Any) -> Result:
    """`how` has the keywords of `simulate`."""
    check_measure(design, settings.measure)
    try:
        if settings.uncertainty:
            from mcrel.analysis.uncertain_runs import propagated, without_spread

            if found := propagated(design, settings, how.get("progress")):
                return found[0]
            return without_spread(design, solve(design, replace(settings, uncertainty=False), **how))
        if settings.method == "exact":
            from mcrel import exact

            return exact.solve(design.system, settings)
        if settings.method in ("auto", "simulate"):
            from mcrel.analysis import automatic

            return automatic.solve(design.system, settings, **how)
        from mcrel.simulation import simulate

        return simulate(design.system, settings, **how)
    except UnsupportedError as error:
        raise UnsupportedError(f"{design.label}: {error}") from error


def stated_requirements(design: Design) -> list[Judgement]:
    """The model's requirements, not yet judged. They speak of its own top, so another top has none."""
    if design.top is not None and design.model.requirements and design.as_written().system != design.system:
        return []
    return [Judgement(**dict(each)) for each in design.model.requirements]


def judge_requirements(
    design: Design, result: Result, options: Options, solver: Callable[[Settings], Result]
) -> tuple[Judgement, ...]:
    judgements = stated_requirements(design)
    unanswered: dict[tuple[str, bool], list[int]] = {}
    for index, each in enumerate(judgements):
        if row := row_for(each, result.measure, result.rows):
            judgements[index] = judge(each, row)
        else:
            unanswered.setdefault((each.measure, bool(each.percentile or options.get("uncertainty"))), []).append(index)
    for indices in () if result.stop == "interrupted" else unanswered.values():
        aim = aimed_at(options, judgements[indices[0]].measure, [judgements[index].time for index in indices])
        if any(judgements[index].percentile for index in indices):
            aim = {**aim, "uncertainty": True, "by_cause": False}
        try:
            further = solver(make_settings(aim, design.time_unit, design.model.mission_time))
        except KeyboardInterrupt:
            break
        except McrelError as error:  # a method that cannot solve it, or a cluster that has gone
            for index in indices:
                judgements[index] = replace(judgements[index], reason=str(error))
            continue
        if further.stop == "interrupted":
            break
        for index in indices:
            if row := row_at(further, judgements[index].time):
                judgements[index] = judge(judgements[index], row)
    return tuple(judgements)
