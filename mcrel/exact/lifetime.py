"""The measures without a time: steady unavailability, and the mean time to failure."""

import math

import numpy as np

from mcrel.exact import laws
from mcrel.exact.assembly import Assembly
from mcrel.exact.dates import cycle, has_dates
from mcrel.exact.limits import Deadline, beyond_range, refusal
from mcrel.exact.lone_units import set_apart
from mcrel.exact.mesh import Floats, Mesh, converged
from mcrel.exact.modules import Split, split
from mcrel.exact.part import Part
from mcrel.model.system import Exponential, System
from mcrel_core.renewal import Moment

_GONE = 1e-100  # a chance of survival below this is taken for none
_STRIDE = 4.0  # between the times at which survival is sampled
_MOST_STRIDES = 256


def steady_unavailability(system: System, instant_handling: bool, deadline: Deadline) -> float:
    parts = split(system, first_passage=False)
    dates = cycle_of(parts)
    assembly = Assembly(parts, dates[1] if dates else 0.0, instant_handling, deadline, long_run=True)
    return float(long_run_share(assembly, dates)[0])


def long_run_share(assembly: Assembly, dates: tuple[float, float] | None) -> Floats:
    if not all(part.repeats for part in assembly.distinct_parts):
        raise refusal("a rate changes with the mission time and is never reset, so the long run cannot be solved for")

    limits = {part: part.long_run().limit for part in assembly.distinct_parts if not part.dates}
    steady = {part: part.by_pattern(limit[None]) for part, limit in limits.items()}
    if dates is None:
        return assembly.structure.down_and_up(assembly.chances(np.zeros(1), steady, Moment.BEFORE))[0]
    first, second = dates

    def compute(level: int) -> Floats:
        mesh = assembly.mesh([second], level, first)
        weights = dict(steady)
        for part in assembly.distinct_parts:
            if part.dates:
                start = part.long_run_of_cycles(first, second, level).limit
                weights[part] = part.trace(mesh, dense=True, start=start).at_nodes
        return assembly.integral(mesh, weights) / (second - first)

    return assembly.renewals.converged(compute)


def cycle_of(parts: Split) -> tuple[float, float] | None:
    return cycle(module.system for module, _ in parts.modules)


def mean_time_to_failure(system: System, instant_handling: bool, deadline: Deadline) -> float:
    """Infinite if the system may never fail."""
    parts, _ = set_apart(split(system, first_passage=True))
    dates = cycle_of(parts)
    assembly = Assembly(parts, dates[1] if dates else 0.0, instant_handling, deadline)
    repeats = all(part.repeats for part in assembly.distinct_parts)
    if dates and repeats and all(isinstance(mode, Exponential) for life in assembly.lives for mode in life.law):
        whole = Assembly(split(system, first_passage=True, whole=True), dates[1], instant_handling, deadline)
        return _mean_over_cycles(whole.parts[0], *dates)
    if not dates and repeats and len(assembly.parts) == 1 and not parts.plain_units and not parts.modules[0][1]:
        (part,) = assembly.parts
        stay, limit = part.long_run()
        return math.inf if limit[_is_up(part.chain.patterns)].any() else float(stay.sum())
    return _area_under_survival(assembly, instant_handling, deadline)


def _is_up(patterns: list[int]) -> list[bool]:
    return [pattern >= 0 for pattern in patterns]


def _mean_over_cycles(part: Part, first: float, second: float) -> float:
    def time_up(mesh: Mesh, start: Floats | None) -> Floats:
        return mesh.integrate(part.trace(mesh, dense=True, start=start).at_nodes[:, _is_up(part.patterns)].sum(axis=1))

    def compute(level: int) -> Floats:
        cycles, limit = part.long_run_of_cycles(first, second, level)
        if limit[_is_up(part.chain.patterns)].any():
            return np.array([math.inf])
        lead_in = time_up(Mesh([first], part.dates, part.roughness, level), None)
        return lead_in + time_up(Mesh([second], part.dates, part.roughness, level, first), cycles)

    return float(converged(compute)[0])


def _area_under_survival(assembly: Assembly, instant_handling: bool, deadline: Deadline) -> float:
    system = assembly.split.system
    modes = [mode for unit in system.units for mode in unit.failure + (unit.standby_failure or ())]
    modes += [mode for chain in system.chains for transition in chain.transitions for mode in transition.law]
    shortest = min(filter(None, map(laws.typical_time, modes)), default=1.0)
    dated = any(has_dates(part.module.system) for part in assembly.distinct_parts)
    count = 2 if dated else 4
    while True:
        times = np.unique(np.minimum(shortest * _STRIDE ** np.arange(-3.0, count), 1e300))
        if dated:
            assembly = Assembly(assembly.split, times[-1], instant_handling, deadline)
        _, up = assembly.down_and_up(times.tolist(), 0)
        if up[-1] < _GONE:
            break
        if count >= _MOST_STRIDES:
            if math.isclose(up[-1], up[up.size // 2], rel_tol=1e-6):
                return math.inf
            raise beyond_range()
        count = count + 1 if dated else 2 * count
    area = times * up
    horizon = times[: np.flatnonzero(area >= 1e-13 * area.max())[-1] + 2 if area.any() else 1].tolist()

    def compute(level: int) -> Floats:
        return assembly.integral(assembly.mesh(horizon, level), up=True)[-1:]

    return float(converged(compute)[0])
