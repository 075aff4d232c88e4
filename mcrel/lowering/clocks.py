"""The clocks of a region, numbered as mcrel_core/system/clocks.pxd has them, and what the guide asks about them."""

import bisect
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from mcrel.lowering.regions import Region
from mcrel.lowering.rows import Row
from mcrel_core import codes

EVERY_NODE = -1  # the owner of a clock that is in all regions


class Calendar(NamedTuple):
    position: int  # of the clock in its region
    first: float
    every: float


@dataclass(frozen=True)
class Parts:
    """Of the kernel's arrays."""

    unit_count: int
    hazards: Sequence[Row]
    timers: Sequence[Row]
    clocks_of: Mapping[int, Sequence[int]]  # by node, but for a unit's own hazard
    schedules: Sequence[Row]
    laws: Sequence[Row]
    brief_laws: Sequence[int]  # of fault handling and switchovers


class RegionClocks:
    def __init__(self, parts: Parts, region: Region) -> None:
        numbers = {clock for node in (EVERY_NODE, *region.nodes) for clock in parts.clocks_of.get(node, ())}
        self.numbers = sorted(numbers.union(node for node in region.nodes if node < parts.unit_count))
        self.hazard_count = bisect.bisect_left(self.numbers, len(parts.hazards))
        self._parts = parts
        self._hazards = [parts.hazards[clock] for clock in self.numbers[: self.hazard_count]]
        self._timers = [parts.timers[clock - len(parts.hazards)] for clock in self.numbers[self.hazard_count :]]

    @cached_property
    def calendars(self) -> list[Calendar]:
        """In the order for a tie. Maintenance dates that fall together pass the gates as one, and the nearest to
        that is to take those without an outage first."""

        def turn(entry: tuple[int, Row]) -> tuple[int, bool]:
            kind, owner = entry[1]["kind"], entry[1]["owner"]
            return kind, kind == codes.MAINTENANCE and self._parts.schedules[owner]["duration"] > 0

        timers = sorted(enumerate(self._timers, self.hazard_count), key=turn)
        return [Calendar(at, timer["first"], timer["every"]) for at, timer in timers if timer["every"] > 0]

    @cached_property
    def shortest_duration(self) -> float:
        laws = {*self._parts.brief_laws, *(timer["law"] for timer in self._timers)}
        laws.update(row["law"] if "chain" in row else row.get("repair_law", 0) for row in self._hazards)
        return float(min((mean for law in laws if (mean := self._parts.laws[law]["mean"]) > 0), default=math.inf))


def regions_in_step(regions: Sequence[RegionClocks]) -> dict[int, list[int]]:
    """The branches that have the same dates, by the first of each such set. The whole stands alone."""
    by_dates = defaultdict(list)
    for number, clocks in enumerate(regions[1:], 1):
        by_dates[tuple(sorted((each.first, each.every) for each in clocks.calendars))].append(number)
    return {numbers[0]: numbers for numbers in ([0], *by_dates.values())}
