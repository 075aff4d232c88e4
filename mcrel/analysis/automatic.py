"""`auto` and `simulate`: they simulate what is quick to simulate, and otherwise try the system in pieces.

Only `auto` may ask the exact solver.
"""

import math
import time
from dataclasses import replace
from typing import Any

from mcrel.errors import UnsupportedError
from mcrel.lowering.wiring import Wiring
from mcrel.model.system import System
from mcrel.result import Result, Row
from mcrel.settings import Settings
from mcrel.simulation import simulate

# Effort is the exact solver's counted work, of which 1 takes about a second.
# It gets this share of what the trials would take, within these limits.
EFFORT_SHARE, LEAST_EFFORT, MOST_EFFORT = 0.5, 0.6, 20.0
# With so many repaired units, the pilot alone would take longer than the renewal equations.
MANY_REPAIRED_UNITS, EFFORT_FOR_A_UNIT = 150, 1 / 800
MOST_UNITS_TO_A_CREW = 40
# Pieces get this share of the time that is left. One may take the next many times its even share, as most need less.
PIECES_SHARE, UNEVENNESS = 0.9, 1.5
PART_EFFORT = 0.1
# A simulation is checked if it has no more nodes than this, and the check takes no more effort than the next.
MOST_NODES_TO_CHECK, CHECK_EFFORT = 30, 0.03
# An estimate that lies more standard errors than this from the exact value is not reported.
MOST_SIGMAS = 4.5
EXACT_PRECISION = 1e-6


def _exactly(system: System, settings: Settings, effort: float, seconds: float, why: str) -> Result | None:
    if seconds <= 0 or settings.instant_handling or settings.method != "auto":
        return None
    from mcrel import exact

    try:
        result = exact.solve(system, replace(settings, method="exact", max_seconds=seconds), effort=effort)
    except UnsupportedError:
        return None
    return replace(result, notes=(f"Solved exactly, since {why}.", *result.notes)) if result.converged else None


def _sigmas(simulated: Row, exact: Row) -> float:
    error = math.hypot(simulated.std_error, exact.std_error, EXACT_PRECISION * exact.estimate)
    return abs(simulated.estimate - exact.estimate) / error if error else 0.0 if simulated.estimate == 0 else math.inf


def _is_worth_checking(system: System, result: Result) -> bool:
    """Loading the solver takes as long as a short run. Only weights can hide a route, and mostly where outages end."""
    doubtful = not result.converged or (result.method != "analog" and Wiring(system).recurrent)
    return result.trials > 0 and doubtful and system.node_count <= MOST_NODES_TO_CHECK


def _checked(system: System, settings: Settings, result: Result, seconds: float) -> Result:
    why = "the simulation did not come close enough to the exact value"
    exact = _exactly(system, settings, CHECK_EFFORT, seconds, why)
    if exact is None:
        return result
    worst = max(_sigmas(*rows) for rows in zip(result.rows, exact.rows, strict=True))
    if worst > MOST_SIGMAS or not result.converged:
        return replace(exact, seconds=result.seconds + exact.seconds)
    note = f"Checked against the exact solver: every row lies within {worst + 0.05:.1f} standard errors of it."
    return replace(result, notes=(*result.notes, note))


def _renewed_units(system: System) -> int:
    """0 if a crew ties many units together, which the renewal equations cannot take."""
    users = Wiring(system).crew_users
    if any(len(units) > max(system.crews[crew], MOST_UNITS_TO_A_CREW) for crew, units in users.items()):
        return 0
    return sum(unit.repair is not None for unit in system.units)


def _in_pieces(system: System, settings: Settings, seconds: float) -> Result | None:
    from mcrel.analysis import part_sums, parts, time_scales

    settings, deadline = replace(settings, max_seconds=max(seconds, 0.0)), time.perf_counter() + seconds

    def share(among: int) -> float:
        return max(deadline - time.perf_counter(), 0.0) * min(UNEVENNESS / among, 1.0)

    def solve_apart(piece: System, asked: Settings, among: int) -> Result:
        return solve(piece, replace(asked, max_seconds=min(share(among), asked.max_seconds)), is_part=True)

    try:
        if settings.measure == "mttf":
            return time_scales.mean_life_by_scales(system, settings, solve_apart)
        if not (found := parts.find_parts(system, settings)):
            return None
        if settings.measure not in parts.SUMMED_MEASURES:
            return parts.at_times(found, settings, solve_apart)
        return part_sums.over_time(
            found, settings, lambda part, asked: _exactly(part, asked, PART_EFFORT, share(4 * len(found.systems)), "")
        )
    except UnsupportedError:
        return None


def solve(system: System, settings: Settings, *, is_part: bool = False, **how: Any) -> Result:
    """`how` has the keywords of `simulate`. A run that is counted, split, saved or sent away is simulated whole."""
    ledger = how.get("ledger")
    if settings.trials or how.get("save") or how.get("scheduler") or (ledger and ledger.shards):
        return simulate(system, settings, **how)
    started, tried, may_divide = time.perf_counter(), 0.0, not is_part

    def left() -> float:
        return settings.max_seconds - (time.perf_counter() - started)

    def attempt(effort: float, why: str) -> Result | None:
        nonlocal tried
        if effort <= tried:
            return None
        tried = effort
        return _exactly(system, settings, effort, left() * EFFORT_SHARE, why)

    def otherwise(effort: float, why: str = "trials would take longer") -> Result | None:
        nonlocal may_divide
        if (solved := attempt(effort, why)) or not may_divide:
            return solved
        may_divide = False
        return _in_pieces(system, settings, left() * PIECES_SHARE)

    def rival(foreseen: float) -> Result | None:
        return otherwise(min(max(EFFORT_SHARE * foreseen, LEAST_EFFORT), MOST_EFFORT))

    many = settings.method == "auto" and _renewed_units(system) >= MANY_REPAIRED_UNITS
    if many and (result := otherwise(LEAST_EFFORT + EFFORT_FOR_A_UNIT * len(system.units))):
        return result
    try:
        result = simulate(
            system, replace(settings, max_seconds=max(left(), 0.0)) if many else settings, rival=rival, **how
        )
    except UnsupportedError:
        if solved := otherwise(MOST_EFFORT, "it cannot be simulated"):
            return solved
        raise
    if result.stop != "interrupted" and not (tried or is_part) and _is_worth_checking(system, result):
        return _checked(system, settings, result, left())
    return result
