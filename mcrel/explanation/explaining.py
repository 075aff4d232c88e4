"""`mcrel explain`: takes exact figures where the model has them at little cost, and simulates the rest."""

import math
import time as clock
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from mcrel.analysis.design import Design
from mcrel.analysis.options import make_settings
from mcrel.analysis.running import check_measure
from mcrel.errors import McrelError, UnsupportedError
from mcrel.explanation.breakdown import Breakdown
from mcrel.explanation.findings import CutSet, Explanation
from mcrel.explanation.layout import ORDERED_KINDS, Layout
from mcrel.explanation.overlaps import Overlaps
from mcrel.explanation.sampling import Sampling
from mcrel.explanation.worths import Worths, static_changes
from mcrel.lowering.wiring import Wiring
from mcrel.model.system import System
from mcrel.presentable import takes_model
from mcrel.result import Band, Result, Row
from mcrel.settings import TIMELESS_MEASURES, Measure, Method, Settings
from mcrel.simulation import Progress
from mcrel.simulation.estimates import is_trusted

if TYPE_CHECKING:
    from mcrel.analysis.running import Watcher
    from mcrel.exact.importance import Changed

DEFAULT_LIMIT = 10
MOST_LISTED = 10_000
RECORDED_ENTRIES = 100_000
EXACT_EFFORT = 1.0
MOST_WORK_FOR_IMPORTANCE = 1_000_000_000  # in nanoseconds at ±1%: past this, only the shares are waited for
# Of --max-seconds, when there is more to come.
EXACT_SHARE, WAYS_SHARE = 0.5, 0.7


@takes_model
def explain(
    design: Design,
    *,
    measure: Measure = "unreliability",
    time: float | str | None = None,
    limit: int = DEFAULT_LIMIT,
    importance: bool = True,
    method: Method | None = None,
    rel_error: float | None = None,
    trials: int | None = None,
    max_seconds: float | None = None,
    confidence: float | None = None,
    seed: int | None = None,
    progress: "Watcher | None" = None,
) -> Explanation:
    """Find the leading ways that make up a measure and, unless `importance` is off, how much each component matters."""
    if not (isinstance(limit, int) and 1 <= limit <= MOST_LISTED):
        raise McrelError(f"--limit must be a whole number from 1 to {MOST_LISTED:,}, not {limit!r}")
    effort = {"rel_error": rel_error, "trials": trials, "max_seconds": max_seconds}
    settings = settings_for(
        design, measure=measure, time=time, method=method, confidence=confidence, seed=seed, **effort
    )
    check_measure(design, settings.measure)
    try:
        return _Inquiry(design, settings, limit, importance).explanation(progress)
    except UnsupportedError as error:
        raise UnsupportedError(f"{design.label}: {error}") from error


def settings_for(design: Design, **options: Any) -> Settings:
    if str(options.get("measure")).lower() in TIMELESS_MEASURES:
        return make_settings(options, design.time_unit, None)
    if options.get("time") is None and design.model.mission_time is None:
        raise McrelError("the model has no mission_time, so say when to look: --time 1000, or --time '1 yr'")
    return make_settings({**options, "points": 1}, design.time_unit, design.model.mission_time)


def _looks_static(system: System) -> bool:
    dependent = system.stresses or system.sequences or system.mutexes or system.inspections or system.chains
    handled = any(unit.handling for unit in system.units)
    return not (dependent or handled or any(gate.kind in (*ORDERED_KINDS, "phased") for gate in system.gates))


def _stays_down(wiring: Wiring) -> bool:
    """Whether being down at a time is the same as having been down by then."""
    system = wiring.system
    if wiring.restores or any(unit.replacement for unit in system.units):
        return False
    one_pass = not system.triggers and not any(unit.failure for unit in system.units)
    return one_pass or not any(gate.kind in ("not", "xor") for gate in system.gates)


class _Inquiry:
    def __init__(self, design: Design, settings: Settings, limit: int, importance: bool) -> None:
        self._started, self._wiring = clock.perf_counter(), Wiring(design.system)
        self._system, self._settings, self._limit, self._wants_importance = design.system, settings, limit, importance
        self._insists = settings.method == "exact"
        self._exact_row: Row | None = None
        self._changes: dict[str, Changed] = {}
        self._notes: list[str] = []
        self._has_ways = False
        result = Result(
            measure=settings.measure,
            method="exact",
            rows=(),
            seed=settings.seed,
            trials=0,
            seconds=0.0,
            confidence=settings.confidence,
            converged=True,
            stop="exact",
        )
        self._found = Explanation(origin=design.origin, settings=settings, result=result)

    @property
    def _seconds(self) -> float:
        return clock.perf_counter() - self._started

    @property
    def _seconds_for_exact(self) -> float:
        return self._settings.max_seconds * (1 if self._insists else EXACT_SHARE) - self._seconds

    def explanation(self, progress: "Watcher | None") -> Explanation:
        if self._settings.method in ("auto", "exact"):
            if self._settings.measure in ("unreliability", "unavailability") and _looks_static(self._system):
                self._read_static_tree()
            if self._exact_row:
                # Cut sets are its ways, but they spell out each choice among a counted component's units.
                self._has_ways = all(unit.name == unit.component for unit in self._system.units)
            elif self._wants_importance or self._insists or _looks_static(self._system):
                self._solve()
        row = self._exact_row
        if row and (self._insists or (self._has_ways and not self._lacks(2)) or not 0 < row.estimate < math.inf):
            self._take_exact_importance(row)
        else:
            try:
                self._simulate(progress)
            except UnsupportedError as error:
                if row is None:
                    raise
                self._notes.append(f"Only exact figures are listed: {str(error).partition('. ')[0]}.")
                self._take_exact_importance(row)
        result = self._found.result
        rows, notes = (row,) if row else result.rows, (*self._notes, *result.notes)
        return replace(self._found, result=replace(result, rows=rows, notes=notes, seconds=self._seconds))

    def _take_exact_importance(self, row: Row) -> None:
        if self._wants_importance:
            worths = Worths(self._system, self._settings, _band(row), self._changes, ())
            self._found = replace(self._found, importance=worths.importance())

    def _read_static_tree(self) -> None:
        from mcrel.exact import StaticTree

        (time,) = self._settings.times
        try:
            tree = StaticTree(self._system, time, self._seconds_for_exact)
            if _stays_down(self._wiring):
                value = tree.probability
                self._changes = static_changes(self._system, tree) if value else {}
                self._exact_row = Row(time=time, estimate=value, std_error=0.0, low=value, high=value)
            cut_sets = tuple(CutSet(each.events, each.probability) for each in tree.leading_cut_sets(self._limit))
            whole = bool(self._exact_row) or self._settings.measure == "unavailability"
            self._found = replace(
                self._found, cut_sets=cut_sets, cut_set_count=tree.cut_set_count(), cut_sets_make_the_measure=whole
            )
        except UnsupportedError as error:
            reason = str(error).removeprefix("No exact solution: ").partition(". Simulate")[0]
            self._notes.append(f"No cut sets are listed: {reason}.")

    def _solve(self) -> None:
        from mcrel.exact.importance import solve_changes

        settings = replace(self._settings, max_seconds=self._seconds_for_exact)
        try:
            result, changes, parts = solve_changes(
                self._system, settings, effort=None if self._insists else EXACT_EFFORT
            )
        except UnsupportedError:
            if self._insists:
                raise
            return
        lacking = [name for name, changed in changes.items() if changed.perfect is None]
        if self._insists and self._wants_importance and lacking:
            raise UnsupportedError(
                f"the importance of '{lacking[0]}' has no exact solution, or none within --max-seconds. "
                "Simulate it, with --method auto."
            )
        if result.converged or self._insists:
            self._exact_row, self._changes = result.rows[0], changes
            self._notes += result.notes
            if parts:
                self._take_ways(Overlaps(Layout(self._wiring), parts, settings.confidence))

    def _take_ways(self, overlaps: Overlaps) -> None:
        if self._insists or overlaps.excess <= self._settings.rel_error:
            ways, branches = (overlaps.leading(parts, self._limit) for parts in (overlaps.ways, overlaps.branches))
            self._found = replace(self._found, ways=ways, other_ways=overlaps.others(ways), branches=branches)
            self._has_ways = True

    def _lacks(self, figures: int) -> bool:
        """Whether any of the first so many exact figures of a component is wanted and missing."""
        changes = self._changes.values()
        return self._wants_importance and (not changes or any(None in changed[:figures] for changed in changes))

    def _simulate(self, progress: "Watcher | None") -> None:
        settings, limit = self._settings, self._limit
        unsolved, incomplete = self._lacks(1), self._lacks(3)
        sampling = Sampling(self._wiring, settings, self._started)
        breakdown = Breakdown(Layout(self._wiring), settings, with_importance=incomplete)
        error = math.inf

        def is_enough(row: Row) -> bool:
            nonlocal error
            patient = sampling.work * (settings.rel_error / Settings.rel_error) ** 2 < MOST_WORK_FOR_IMPORTANCE
            error = breakdown.error(limit, with_importance=unsolved and patient) if is_trusted(row) else math.inf
            if progress:
                done = max((settings.rel_error / error) ** 2, sampling.seconds / settings.max_seconds)
                progress(Progress(sampling.trials, sampling.seconds, error, min(done, 1.0)))
            hurried = unsolved and error < math.inf and sampling.seconds > WAYS_SHARE * settings.max_seconds
            return error <= settings.rel_error or hurried

        worths = None
        with sampling:
            sampling.run(RECORDED_ENTRIES, breakdown.add, is_enough)
            if sampling.stop == "precision" and error > settings.rel_error:
                sampling.stop = "time"
            if incomplete and breakdown.weights.total and (worths := self._worths(sampling, breakdown)):
                worths.simulate_the_rest(sampling, limit)
        weights, worths = breakdown.weights, worths or self._worths(sampling, breakdown)
        if worths and worths.left_out:
            self._notes.append(
                f"The achievement worth of {worths.left_out:,} lesser components would take further runs. "
                "A higher --limit gives them."
            )
        self._found = replace(self._found, result=sampling.result(), importance=worths.importance() if worths else ())
        if weights.total and not self._has_ways:
            ways, branches = breakdown.ways.leading(weights, limit), breakdown.branches.leading(weights, limit)
            other_ways = breakdown.ways.others(weights, ways)
            self._found = replace(self._found, ways=ways, other_ways=other_ways, branches=branches)

    def _worths(self, sampling: Sampling, breakdown: Breakdown) -> Worths | None:
        row = self._exact_row or sampling.result().rows[0]
        if not (self._wants_importance and row.estimate):
            return None
        seen = breakdown.importance(_band(row), sampling.trials)
        return Worths(self._system, self._settings, _band(row), self._changes, seen)


def _band(row: Row) -> Band:
    return Band(row.estimate, row.std_error, row.low, row.high)
