"""What an explanation holds."""

from dataclasses import astuple, dataclass, replace

from mcrel.analysis.design import Origin
from mcrel.analysis.running import Run
from mcrel.model.units import SECONDS
from mcrel.presentable import Presentable, remembering
from mcrel.result import Band, Result
from mcrel.settings import Settings


@dataclass(frozen=True)
class Share:
    """A part of the measure. Each failure, moment of downtime or payment counts for one way and one branch."""

    name: str
    share: Band


@dataclass(frozen=True)
class CutSet:
    events: tuple[str, ...]
    probability: float  # that all of them hold at the time asked for


@dataclass(frozen=True, kw_only=True)
class Importance:
    component: str
    units: int
    fussell_vesely: Band  # of one unit, as the mean over the units
    birnbaum: Band | None  # likewise
    sensitivity: Band | None  # d log measure / d log hazard, of all the units together
    approximate: bool = False  # Q₀ comes from the share of the measure whose ways name the unit
    achievement_worth: Band | None = None  # the measure with one unit down throughout, over the measure
    reduction_worth: Band | None = None  # the measure, over Q₀: that with one unit perfect


@dataclass(frozen=True, kw_only=True)
class Explanation(Presentable):
    """Each list has its largest entry first."""

    origin: Origin
    settings: Settings
    result: Result  # one row: the measure that is explained
    ways: tuple[Share, ...] = ()
    other_ways: Share | None = None  # all that are not listed
    branches: tuple[Share, ...] = ()
    cut_sets: tuple[CutSet, ...] = ()
    cut_set_count: int | None = None
    importance: tuple[Importance, ...] = ()
    cut_sets_make_the_measure: bool = False  # else they tell only of being down at the time

    @property
    def converged(self) -> bool:
        return self.result.converged

    @property
    def interrupted(self) -> bool:
        return self.result.stop == "interrupted"

    def in_unit(self, time_unit: str) -> "Explanation":
        """The same explanation with its times in s, min, h, d or yr."""
        run = Run(origin=self.origin, settings=self.settings, result=self.result).in_unit(time_unit)
        scale = SECONDS[self.origin.time_unit] / SECONDS[run.origin.time_unit] if run.result.measure == "mttf" else 1
        importance = tuple(
            replace(one, birnbaum=one.birnbaum and Band(*(it * scale for it in astuple(one.birnbaum))))
            for one in self.importance
        )
        shown = replace(self, origin=run.origin, settings=run.settings, result=run.result, importance=importance)
        return remembering(shown, self._design)
