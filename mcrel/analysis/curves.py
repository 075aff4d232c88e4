"""A measure between the rows of a run, at times close enough that straight lines through them are true."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import accumulate, count, groupby, islice, pairwise, takewhile

from mcrel.analysis.design import Design
from mcrel.analysis.running import Run
from mcrel.analysis.side_runs import side_run
from mcrel.model.system import Fixed, Law, System
from mcrel.result import Result
from mcrel.settings import Settings

MOST_DATES = 250  # the teeth of a curve with more run together on a page
_POINTS, _FEWEST_IN_A_GAP = 120, 5
_BESIDE = 1e-4  # of a gap: how near a date its two values are taken, clear of rounding
_ROUGH_ERROR = 0.05


@dataclass(frozen=True)
class Curve:
    result: Result
    is_whole: bool  # or it ends at the last of MOST_DATES


def dates(system: System, end: float) -> list[float]:
    """The first times up to `end` at which a value can jump: one more than MOST_DATES, if there are as many."""
    series: set[tuple[float, float]] = set()  # a first date, and the interval or 0
    for unit in system.units:
        outages = [0.0, *_fixed(unit.repair.time if unit.repair else ())]
        if tests := unit.maintenance:
            series |= {(tests.first + wait + it, tests.every) for wait in (0.0, tests.duration) for it in outages}
        if renewal := unit.replacement:
            series |= {(renewal.age + wait, renewal.age + renewal.duration) for wait in (0.0, renewal.duration)}
        series |= {
            (life + it, life + outages[-1] if unit.repair else 0.0) for life in _fixed(unit.failure) for it in outages
        }
    series |= {(every, every) for it in system.inspections for every in _fixed(it.interval)}
    ends = list(accumulate(phase.lasts for phase in system.phases))
    series |= {(it, ends[-1] if system.repeat_phases else 0.0) for it in ends}
    merged = heapq.merge(*(_series(first, every, end) for first, every in series))
    return list(islice((date for date, _ in groupby(merged) if date), MOST_DATES + 1))


def _fixed(law: Law) -> list[float]:
    return [mode.time for mode in law if isinstance(mode, Fixed)]


def _series(first: float, every: float, end: float) -> Iterator[float]:
    times = (first + every * step for step in (count() if every else (0,)))
    return takewhile(lambda time: time < end, (float(f"{time:.14g}") for time in times))


def curve_times(system: System, settings: Settings) -> tuple[tuple[float, ...], bool]:
    """Also says whether they reach the last row."""
    end = settings.times[-1]
    jumps = dates(system, end)
    is_whole = len(jumps) <= MOST_DATES
    if not is_whole and settings.measure != "unavailability":  # the steps of a sum are too small to see
        jumps, is_whole = [], True
    end = end if is_whole else jumps.pop()
    knots = sorted({0.0, end, *jumps, *(time for time in settings.times if time < end)})
    steps = max(_POINTS // (len(knots) - 1), _FEWEST_IN_A_GAP if len(settings.times) < _POINTS or jumps else 1)
    times, restarts = set(knots[1:]), {0.0, *jumps}
    for start, stop in pairwise(knots):
        fractions = [step / steps for step in range(1, steps)]
        if start in restarts:  # what follows a date, such as the repairs, happens soon after it
            fractions = [_BESIDE, *(it**2.5 for it in fractions)]
        fractions += [1 - _BESIDE] * (stop in restarts)
        times |= {start + (stop - start) * it for it in fractions}
    return tuple(sorted(times)), is_whole


def curve(design: Design, run: Run, seconds: float) -> Curve:
    """If it must be simulated, it gets as many trials as the run had. Raises UnsupportedError."""
    times, is_whole = curve_times(design.system, run.settings)
    rough = replace(run.settings, trials=run.result.trials or None, rel_error=_ROUGH_ERROR, max_seconds=seconds)
    return Curve(side_run(design, replace(rough, times=times, by_cause=False)), is_whole)
