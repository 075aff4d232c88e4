"""`--method auto`: simulates what is quick to simulate, and otherwise tries the exact solver, or parts apart."""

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
PART_SHARE = 0.7  # of the time that is left, for one independent part
# A simulation is checked if it has no more nodes than this, and the check takes no more effort than the next.
MOST_NODES_TO_CHECK, CHECK_EFFORT = 30, 0.03
# An estimate that lies more standard errors than this from the exact value is not reported.
MOST_SIGMAS = 4.5
EXACT_PRECISION = 1e-6


def _exactly(system: System, settings: Settings, effort: float, seconds: float, why: str) -> Result | None:
    if seconds <= 0 or settings.instant_handling:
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


def solve(system: System, settings: Settings, *, is_part: bool = False, **how: Any) -> Result:
    """`how` has the keywords of `simulate`. A run that is counted, split, saved or sent away is always simulated."""
    ledger = how.get("ledger")
    if settings.trials or how.get("save") or how.get("scheduler") or (ledger and ledger.shards):
        return simulate(system, settings, **how)
    started, tried = time.perf_counter(), 0.0

    def left() -> float:
        return settings.max_seconds - (time.perf_counter() - started)

    def attempt(effort: float, why: str) -> Result | None:
        nonlocal tried
        if effort <= tried:
            return None
        tried = effort
        return _exactly(system, settings, effort, left() * EFFORT_SHARE, why)

    def solve_part(part: System, asked: Settings) -> Result:
        return solve(part, replace(asked, max_seconds=max(left() * PART_SHARE, 0.0)), is_part=True)

    def otherwise(effort: float) -> Result | None:
        from mcrel.analysis.parts import by_parts

        if solved := attempt(effort, "trials would take longer"):
            return solved
        try:
            return by_parts(system, settings, solve_part)
        except UnsupportedError:
            return None

    def rival(foreseen: float) -> Result | None:
        return otherwise(min(max(EFFORT_SHARE * foreseen, LEAST_EFFORT), MOST_EFFORT))

    many = sum(unit.repair is not None for unit in system.units) >= MANY_REPAIRED_UNITS
    if many and (result := otherwise(LEAST_EFFORT + EFFORT_FOR_A_UNIT * len(system.units))):
        return result
    try:
        result = simulate(
            system, replace(settings, max_seconds=max(left(), 0.0)) if many else settings, rival=rival, **how
        )
    except UnsupportedError:
        if solved := attempt(MOST_EFFORT, "it cannot be simulated"):
            return solved
        raise
    if result.stop != "interrupted" and not (tried or is_part) and _is_worth_checking(system, result):
        return _checked(system, settings, result, left())
    return result
