"""The exact solver's entry point."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import reduce

import numpy as np

from mcrel.errors import UnsupportedError
from mcrel.exact import lifetime, mission, rewards
from mcrel.exact.assembly import Assembly
from mcrel.exact.influence import permanent_nodes, system_holders
from mcrel.exact.limits import Deadline, beyond_range, refusal
from mcrel.exact.mesh import Floats
from mcrel.exact.modules import Split, split_for_tops
from mcrel.model.system import System
from mcrel.result import Band, Cause, Result, Row
from mcrel.settings import TIMELESS_MEASURES, UNBOUNDED_MEASURES, Settings

_BY_RENEWAL = "Renewal equations were solved numerically."
_ACCURACY = 1e-6  # a relative error below this is not shown
_LEAST_ACCURACY = 1e-3  # of the largest value
_NEGLIGIBLE = 1e-12  # an error that is shown, and not refused, however small the values are


def solve(system: System, settings: Settings, *, effort: float | None = None) -> Result:
    """Raises UnsupportedError, with the reason, for a model that it cannot take, or that needs more than `effort`."""
    return solve_within(system, settings, Deadline(settings.max_seconds, effort))


def solve_tops(system: System, tops: Sequence[int], settings: Settings, *, effort: float | None = None) -> list[Result]:
    """A result for each of these nodes as the top. The limits of time and effort are for all of them together."""
    deadline = Deadline(settings.max_seconds, effort)
    if len(tops) > 1 and (parts := _shared_split(system, tops, settings)):
        with suppress(UnsupportedError):  # each alone may yet fit
            return _solve_together(parts, settings, deadline)
    return [solve_within(replace(system, top=top), settings, deadline) for top in tops]


def _shared_split(system: System, tops: Sequence[int], settings: Settings) -> Split | None:
    """One for all the tops, if they are static gates over units whose histories do not depend on which is the top."""
    if settings.measure == "unreliability":
        if settings.by_cause or not permanent_nodes(system).issuperset(tops):
            return None
    elif settings.measure not in ("unavailability", "mean-unavailability"):
        return None
    if not settings.times or system.phases or system_holders(system) or any(it.kind == "spare" for it in system.gates):
        return None
    parts = split_for_tops(system, tops)
    return None if any(module.system.node_count > 1 for module, _ in parts.modules) else parts


def _solve_together(parts: Split, settings: Settings, deadline: Deadline) -> list[Result]:
    times = settings.times
    with np.errstate(all="ignore"):
        assembly = Assembly(parts, times[-1], settings.instant_handling, deadline)
        is_mean = settings.measure == "mean-unavailability"
        values = mission.mean_unavailability(assembly, times) if is_mean else assembly.down(times)
    return [_result(row, {}, [it[top] for it in deadline.errors], settings, deadline) for top, row in enumerate(values)]


def solve_within(system: System, settings: Settings, deadline: Deadline) -> Result:
    deadline.errors.clear()
    with np.errstate(all="ignore"):  # hazards overflow and chances underflow as a matter of course
        values, causes = _values(system, settings, deadline)
    return _result(values, causes, deadline.errors, settings, deadline)


def _result(
    values: Floats, causes: dict[Cause, Floats], gaps: list[Floats], settings: Settings, deadline: Deadline
) -> Result:
    if np.isnan(values).any():
        raise beyond_range()
    most = math.inf if settings.measure in UNBOUNDED_MEASURES else 1.0
    values = np.minimum(values, most)
    # The terms of a measure are all positive, so its relative error is at most the largest of theirs.
    shares = reduce(np.maximum, gaps, np.zeros_like(values))
    errors = np.where(shares > _ACCURACY, shares, 0) * np.where(shares > _ACCURACY, values, 0)
    if not errors.max() <= _LEAST_ACCURACY * values.max() and errors.max() > _NEGLIGIBLE:
        raise refusal("the renewal equations do not settle")
    times = (None,) if settings.measure in TIMELESS_MEASURES else settings.times
    rows = tuple(
        Row(
            time=time,
            estimate=value,
            std_error=error / 2,
            low=max(value - error, 0.0),
            high=min(value + error, most),
            causes={cause: _band(float(parts[index])) for cause, parts in causes.items()},
        )
        for index, (time, value, error) in enumerate(zip(times, values.tolist(), errors.tolist(), strict=True))
    )
    notes = ["The system may never fail, so its mean time to failure is infinite."] if np.isinf(values[0]) else []
    if errors.any():
        notes.append(f"{_BY_RENEWAL} A band shows how far the last refinement moved a value.")
    elif gaps:
        moved = max(shares.max(), 1e-15)
        notes.append(f"{_BY_RENEWAL} The last refinement moved a value by {moved:.0e} of itself at most.")
    return Result(
        measure=settings.measure,
        method="exact",
        rows=rows,
        seed=settings.seed,
        trials=0,
        seconds=deadline.elapsed,
        confidence=settings.confidence,
        converged=bool((errors <= settings.rel_error * values).all()),
        stop="exact",
        notes=tuple(notes),
    )


def _band(value: float) -> Band:
    return Band(value, 0.0, value, value)


def _values(system: System, settings: Settings, deadline: Deadline) -> tuple[Floats, dict[Cause, Floats]]:
    measure, times = settings.measure, settings.times
    if measure == "steady-unavailability":
        return np.array([lifetime.steady_unavailability(system, settings.instant_handling, deadline)]), {}
    if measure == "mttf":
        return np.array([lifetime.mean_time_to_failure(system, settings.instant_handling, deadline)]), {}
    if not times:
        raise refusal(f"{measure} needs a time")
    if measure == "failures":
        return mission.failures(system, settings, deadline), {}
    if measure == "production-loss":
        return rewards.production_loss(system, settings, deadline), {}
    if measure == "cost":
        return rewards.cost(system, settings, deadline), {}
    assembly = mission.assemble(system, settings, deadline, first_passage=measure == "unreliability")
    if measure == "mean-unavailability":
        return mission.mean_unavailability(assembly, times), {}
    if measure == "unreliability" and settings.by_cause:
        causes = mission.causes(assembly, times)
        return np.sum(list(causes.values()), axis=0), causes
    return assembly.down(times), {}
