"""Designs side by side: which is best, and by how much."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Unpack

from mcrel.analysis.arrays import Floats, floats
from mcrel.analysis.bands import difference, quotient
from mcrel.analysis.design import Design
from mcrel.analysis.options import Options, aimed_at, checked, make_settings
from mcrel.analysis.requirements import band_holds
from mcrel.analysis.running import Run, Watcher, check_measure, run
from mcrel.analysis.sequence_tops import options_for
from mcrel.analysis.time_units import converted
from mcrel.comparison.agreement import SOLVER_ACCURACY
from mcrel.errors import McrelError
from mcrel.model.units import SECONDS
from mcrel.presentable import ModelLike, Presentable, as_design
from mcrel.result import Band, Row
from mcrel.settings import Settings

_LONGEST_TITLE = 30  # that still reads well within a sentence


@dataclass(frozen=True)
class Standing:
    """One design at one time, held against the leader: the design with the best estimate in the last row."""

    row: Row
    ratio: Band | None  # this over the leader
    difference: Band | None
    sign: int  # 1 if it is worse, -1 if it is better, and 0 if the band does not say


@dataclass(frozen=True, kw_only=True)
class Ranking(Presentable):
    """All are in the order given, and in the first design's time unit. If it was interrupted, the later runs lack."""

    names: tuple[str, ...]
    designs: tuple[Design, ...]
    runs: tuple[Run, ...]

    @property
    def interrupted(self) -> bool:
        return len(self.runs) < len(self.names) or self.runs[-1].interrupted

    @property
    def order(self) -> list[int]:
        """The best estimate first."""
        last = [(done.result.rows[-1].estimate, done.result.rows[-1].high) for done in self.runs]
        return sorted(range(len(last)), key=last.__getitem__, reverse=self._more_is_better)

    @property
    def best(self) -> str | None:
        """The leader's name, if the bands separate it from every other design."""
        leader, *others = self.order
        return self.names[leader] if not self.interrupted and all(self.standing(at).sign > 0 for at in others) else None

    @property
    def estimate(self) -> Floats:
        return floats(done.result.rows[-1].estimate for done in self.runs)

    @property
    def ratio(self) -> Floats:
        return self._ratios("estimate")

    @property
    def ratio_low(self) -> Floats:
        return self._ratios("low")

    @property
    def ratio_high(self) -> Floats:
        return self._ratios("high")

    def standing(self, design: int, row: int = -1) -> Standing:
        leader = self.order[0]
        own, other = self.runs[design].result.rows[row], self.runs[leader].result.rows[row]
        if design == leader:
            return Standing(own, Band(1.0, 0.0, 1.0, 1.0), Band(0.0, 0.0, 0.0, 0.0), 0)
        sign = (_exceeds(own, other) - _exceeds(other, own)) * (-1 if self._more_is_better else 1)
        return Standing(own, quotient(own, other), difference(own, other), sign)

    @property
    def _more_is_better(self) -> bool:
        return self.runs[0].result.measure == "mttf"

    def _ratios(self, name: str) -> Floats:
        return floats(getattr(self.standing(at).ratio, name, None) for at in range(len(self.runs)))


def _exceeds(upper: Row, lower: Row) -> bool:
    if not (band_holds(upper) and band_holds(lower)):
        return False
    ratio = quotient(upper, lower)
    return ratio.low > 1 + SOLVER_ACCURACY if ratio else upper.low > lower.high


def rank(designs: Iterable[ModelLike], *, progress: Watcher | None = None, **options: Unpack[Options]) -> Ranking:
    """Run each design for the same measure and times, with a seed of its own, so that the band of a ratio holds."""
    models = [] if isinstance(designs, str | os.PathLike | Design) else list(map(as_design, designs))
    if len(models) < 2:
        raise McrelError("give two designs or more; to vary a parameter of one, use sweep")
    first, given = models[0], checked(options)
    settings = make_settings(options_for(first, given), first.time_unit, first.model.mission_time)
    for each in models:
        check_measure(each, settings.measure)
        if settings.times and "time" not in given and "times" not in given:
            _check_same_mission(first, each)
    runs: list[Run] = []
    try:
        for at, design in enumerate(models):
            done = run(design, requirements=False, progress=progress, **_aim(given, settings, first, at))
            runs.append(done if design.time_unit == first.time_unit else converted(done, first.time_unit))
            if done.interrupted:
                break
    except KeyboardInterrupt:
        if not runs:
            raise
    return Ranking(names=_names(models), designs=tuple(models), runs=tuple(runs))


def _aim(given: Options, settings: Settings, first: Design, position: int) -> Options:
    aim = aimed_at(given, settings.measure, settings.times)
    if settings.times:
        aim["times"] = [f"{time!r} {first.time_unit}" for time in settings.times]
    return {**aim, "seed": (settings.seed + position) % 2**64}


def _check_same_mission(first: Design, other: Design) -> None:
    own, theirs = first.model.mission_time, other.model.mission_time
    if own and theirs and not math.isclose(own * SECONDS[first.time_unit], theirs * SECONDS[other.time_unit]):
        raise McrelError(
            f"{first.label} has a mission of {own:g} {first.time_unit}, and {other.label} one of {theirs:g} "
            f"{other.time_unit}; say with --time when to compare them"
        )


def _names(designs: list[Design]) -> tuple[str, ...]:
    """The shortest way to call them that tells them apart."""
    changes = [", ".join(f"{name}={value}" for name, value in it.overrides.items()) or "as written" for it in designs]
    titles, paths = [it.name for it in designs], [it.label for it in designs]
    files = [it.files[0].name if it.files else it.name for it in designs]
    choices = (titles if max(map(len, titles)) <= _LONGEST_TITLE else files, files, paths, changes)
    numbered = [f"{at}: {it.label}" for at, it in enumerate(designs, 1)]
    return tuple(next((names for names in choices if len(set(names)) == len(names)), numbered))
