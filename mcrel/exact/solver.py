"""The exact solver's entry point."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mcrel.exact import lifetime, mission, rewards
from mcrel.exact.limits import Deadline, beyond_range, refusal
from mcrel.exact.mesh import Floats
from mcrel.model.system import System
from mcrel.result import Band, Cause, Result, Row
from mcrel.settings import TIMELESS_MEASURES, UNBOUNDED_MEASURES, Settings


def solve(system: System, settings: Settings, *, effort: float | None = None) -> Result:
    """Raises UnsupportedError, with the reason, for a model that it cannot take, or that needs more than `effort`."""
    return _solve(system, settings, Deadline(settings.max_seconds, effort))


def solve_tops(system: System, tops: Sequence[int], settings: Settings, *, effort: float | None = None) -> list[Result]:
    """A result for each of these nodes as the top. The limits of time and effort are for all of them together."""
    deadline = Deadline(settings.max_seconds, effort)
    return [_solve(replace(system, top=top), settings, deadline) for top in tops]


def _solve(system: System, settings: Settings, deadline: Deadline) -> Result:
    with np.errstate(all="ignore"):  # hazards overflow and chances underflow as a matter of course
        values, causes = _values(system, settings, deadline)
    if np.isnan(values).any():
        raise beyond_range()
    if settings.measure not in UNBOUNDED_MEASURES:
        values = np.minimum(values, 1)
    times = (None,) if settings.measure in TIMELESS_MEASURES else settings.times
    rows = tuple(
        Row(
            time=time,
            estimate=value,
            std_error=0.0,
            low=value,
            high=value,
            causes={cause: _band(float(shares[index])) for cause, shares in causes.items()},
        )
        for index, (time, value) in enumerate(zip(times, values.tolist(), strict=True))
    )
    endless = math.isinf(rows[0].estimate)
    return Result(
        measure=settings.measure,
        method="exact",
        rows=rows,
        seed=settings.seed,
        trials=0,
        seconds=deadline.elapsed,
        confidence=settings.confidence,
        converged=True,
        stop="exact",
        notes=("The system may never fail, so its mean time to failure is infinite.",) if endless else (),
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
