"""What an explanation holds."""

from dataclasses import dataclass

from mcrel.analysis.design import Origin
from mcrel.presentable import Presentable
from mcrel.result import Band, Result
from mcrel.settings import Settings


@dataclass(frozen=True)
class Share:
    """A part of the unreliability. Each failure counts for one way and one branch."""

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
    sensitivity: Band | None  # d log unreliability / d log hazard, of all the units together
    approximate: bool = False  # the first two come from the share of failures that the unit takes part in


@dataclass(frozen=True, kw_only=True)
class Explanation(Presentable):
    """Each list has its largest entry first."""

    origin: Origin
    settings: Settings
    result: Result  # one row: the unreliability that is explained
    ways: tuple[Share, ...] = ()
    other_ways: Share | None = None  # all that are not listed
    branches: tuple[Share, ...] = ()
    cut_sets: tuple[CutSet, ...] = ()
    cut_set_count: int | None = None
    importance: tuple[Importance, ...] = ()

    @property
    def converged(self) -> bool:
        return self.result.converged

    @property
    def interrupted(self) -> bool:
        return self.result.stop == "interrupted"
