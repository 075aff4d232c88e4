"""`mcrel explain`: uses a static tree's exact figures where there are any, and simulates the rest."""

import time as clock
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from mcrel.analysis.design import Design
from mcrel.analysis.options import make_settings
from mcrel.errors import McrelError, UnsupportedError
from mcrel.explanation.breakdown import Breakdown
from mcrel.explanation.findings import CutSet, Explanation
from mcrel.explanation.gates import ORDERED_KINDS, Layout
from mcrel.explanation.importance import exact_importance, ranked
from mcrel.explanation.sampling import Sampling
from mcrel.lowering.wiring import Wiring
from mcrel.model.system import System
from mcrel.presentable import takes_model
from mcrel.result import Band, Result, Row
from mcrel.settings import Measure, Method, Settings
from mcrel.simulation import Progress
from mcrel.simulation.estimates import is_trusted

if TYPE_CHECKING:
    from mcrel.analysis.running import Watcher

DEFAULT_LIMIT = 10
MOST_LISTED = 10_000
RECORDED_ENTRIES = 100_000


@takes_model
def explain(
    design: Design,
    *,
    measure: Measure = "unreliability",
    time: float | str | None = None,
    limit: int = DEFAULT_LIMIT,
    method: Method | None = None,
    rel_error: float | None = None,
    trials: int | None = None,
    max_seconds: float | None = None,
    confidence: float | None = None,
    seed: int | None = None,
    progress: "Watcher | None" = None,
) -> Explanation:
    """Find the leading ways in which the system first fails up to a time, and the importance of its components."""
    if not (isinstance(limit, int) and 1 <= limit <= MOST_LISTED):
        raise McrelError(f"--limit must be a whole number from 1 to {MOST_LISTED:,}, not {limit!r}")
    if measure != "unreliability":
        raise UnsupportedError(f"{design.label}: only unreliability can be explained, not {measure}.")
    effort = {"rel_error": rel_error, "trials": trials, "max_seconds": max_seconds}
    settings = settings_for(design, time=time, method=method, confidence=confidence, seed=seed, **effort)
    started, wiring = clock.perf_counter(), Wiring(design.system)
    try:
        found = _static_findings(design, wiring, settings, limit)
        has_counts = any(unit.name != unit.component for unit in design.system.units)
        # Cut sets are the ways of a static tree, but they spell out each choice among a counted component's units.
        if not found.result.rows or (has_counts and settings.method != "exact" and found.result.rows[0].estimate):
            found = _with_simulation(found, Sampling(wiring, settings, started), limit, progress)
    except UnsupportedError as error:
        raise UnsupportedError(f"{design.label}: {error}") from error
    return replace(found, result=replace(found.result, seconds=clock.perf_counter() - started))


def settings_for(design: Design, **options: Any) -> Settings:
    if options.get("time") is None and design.model.mission_time is None:
        raise McrelError("the model has no mission_time, so say when to look: --time 1000, or --time '1 yr'")
    return make_settings({**options, "points": 1}, design.time_unit, design.model.mission_time)


def _looks_static(system: System) -> bool:
    dependent = system.stresses or system.sequences or system.mutexes or system.inspections or system.chains
    handled = any(unit.handling for unit in system.units)
    return not (dependent or handled or any(gate.kind in ORDERED_KINDS for gate in system.gates))


def _stays_down(wiring: Wiring) -> bool:
    """Whether being down at a time is the same as having been down by then."""
    system = wiring.system
    if wiring.restores:
        return False
    one_pass = not system.triggers and not any(unit.failure for unit in system.units)
    return one_pass or not any(gate.kind in ("not", "xor") for gate in system.gates)


def _static_findings(design: Design, wiring: Wiring, settings: Settings, limit: int) -> Explanation:
    """The result has no row unless the unreliability and the importance are exact."""
    system, (time,), insists = design.system, settings.times, settings.method == "exact"
    result = Result(
        measure="unreliability",
        method="exact",
        rows=(),
        seed=settings.seed,
        trials=0,
        seconds=0.0,
        confidence=settings.confidence,
        converged=True,
        stop="exact",
    )
    found = Explanation(origin=design.origin, settings=settings, result=result)
    if insists and not (_looks_static(system) and _stays_down(wiring)):
        raise UnsupportedError(
            "only a static tree whose failures last has an exact explanation. Simulate this one, with --method auto."
        )
    if not (insists or (settings.method == "auto" and _looks_static(system))):
        return found

    from mcrel.exact import StaticTree

    try:
        tree = StaticTree(system, time, settings.max_seconds / (1 if insists else 2))
        if _stays_down(wiring):
            row = Row(time=time, estimate=tree.probability, std_error=0.0, low=tree.probability, high=tree.probability)
            importance = ranked(exact_importance(system, tree)) if tree.probability else ()
            found = replace(found, result=replace(result, rows=(row,)), importance=importance)
        cut_sets = tuple(CutSet(each.events, each.probability) for each in tree.leading_cut_sets(limit))
        return replace(found, cut_sets=cut_sets, cut_set_count=tree.cut_set_count())
    except UnsupportedError as error:
        if insists and not found.result.rows:
            raise
        reason = str(error).removeprefix("No exact solution: ").partition(". Simulate")[0]
        return replace(found, result=replace(found.result, notes=(f"No cut sets are listed: {reason}.",)))


def _with_simulation(found: Explanation, sampling: Sampling, limit: int, progress: "Watcher | None") -> Explanation:
    settings = found.settings
    breakdown = Breakdown(Layout(sampling.wiring), settings)

    def is_enough(row: Row) -> bool:
        error = breakdown.error(limit)
        if progress:
            done = max((settings.rel_error / error) ** 2, sampling.seconds / settings.max_seconds)
            progress(Progress(sampling.trials, sampling.seconds, error, min(done, 1.0)))
        return error <= settings.rel_error and is_trusted(row)

    with sampling:
        sampling.run(RECORDED_ENTRIES, breakdown.add, is_enough)
    result, weights = sampling.result(found.result.notes), breakdown.weights
    row = result.rows[0]
    if weights.total and row.estimate:
        ways = breakdown.ways.leading(weights, limit)
        whole = Band(row.estimate, row.std_error, row.low, row.high)
        found = replace(
            found,
            ways=ways,
            other_ways=breakdown.ways.others(weights, ways),
            branches=breakdown.branches.leading(weights, limit),
            importance=found.importance or ranked(breakdown.components.importance(weights, whole)),
        )
    return replace(found, result=replace(result, rows=found.result.rows or result.rows))
