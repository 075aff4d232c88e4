"""The cells of time over which a graph's values are solved. They are narrow before the end and each date."""

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from mcrel.lowering.clocks import Calendar
from mcrel_core import codes

# Earlier dates than the last this many are taken to come at random.
MOST_DATES = 400
# A cell ends this much after its date, so that the date, which falls a hair late, comes first.
AFTER_DATE = 1 + 1e-12


@dataclass(frozen=True)
class Fineness:
    fewest_cells: int
    share_of_time_left: float  # the widest that a cell may be, near the end
    last_share: float  # of the mission, for the last cell of a score that sums over time
    share_before_date: float  # of the time since the date before


# A whole history passes through every cell once. A natural one does so for every region, so its cells are wider.
FINE = Fineness(36, 0.3, 0.004, 1 / 7)
COARSE = Fineness(6, 0.4, 0.05, 1 / 12)
# The last cell before a point in time, as a share of the shortest duration.
POINT_SHARE = 0.25
WIDENING = 1.6  # from one cell to that before it, going back from a date


@dataclass(frozen=True)
class Horizon:
    score: int
    start: float
    end: float
    shortest_duration: float


def _dates_backwards(calendar: Calendar, end: float) -> Iterator[tuple[float, int]]:
    if calendar.first < end:
        for number in range(math.ceil((end - calendar.first) / calendar.every) or 1, -1, -1):
            date = calendar.first + number * calendar.every if number else calendar.first
            if 0 < date * AFTER_DATE * AFTER_DATE < end:
                yield date * AFTER_DATE, calendar.position


def _marks(calendars: Sequence[Calendar], horizon: Horizon) -> tuple[list[tuple[float, list[int]]], float]:
    """The times at which cells must end, from the last back, each with its dates; and from when all dates are there."""
    marks: list[tuple[float, list[int]]] = [(horizon.end, [])]
    since = 0.0
    for date, position in heapq.merge(*(_dates_backwards(each, horizon.end) for each in calendars), reverse=True):
        if date * AFTER_DATE < marks[-1][0]:
            if len(marks) > MOST_DATES:
                since = marks[-1][0]
                break
            marks.append((date, []))
        marks[-1][1].append(position)
    turns = {calendar.position: turn for turn, calendar in enumerate(calendars)}
    for _, positions in marks:
        positions.sort(key=turns.__getitem__)
    if horizon.start > 0 and not any(math.isclose(horizon.start, time, rel_tol=1e-11) for time, _ in marks):
        marks = sorted([*marks, (horizon.start, [])], reverse=True)
    return marks, since


def _cell(horizon: Horizon, start: float, stop: float) -> dict[str, Any]:
    middle = (start + stop) / 2
    opens = horizon.end if horizon.score == codes.DOWN_AT else max(horizon.start, middle)
    worth = horizon.end - middle if horizon.score == codes.TIME_LOST else 1.0
    times = {"stop": stop, "wait": opens - middle, "length": horizon.end - opens}
    return times | {"worth": worth, "counts": middle > horizon.start}


def make_grid(
    calendars: Sequence[Calendar], horizon: Horizon, fineness: Fineness
) -> tuple[list[dict[str, Any]], list[int]]:
    """The cells and their dates, as mcrel_core/guide/values.pxd has them."""
    end = horizon.end
    last = end * fineness.last_share
    if horizon.score == codes.DOWN_AT:
        last = max(min(last, POINT_SHARE * horizon.shortest_duration), 1e-10 * end)
    marks, since = _marks(calendars, horizon)
    cells: list[dict[str, Any]] = []
    dates: list[int] = []
    for (stop, positions), (floor, _) in zip(marks, [*marks[1:], (0.0, [])], strict=True):
        width = (stop - floor) * fineness.share_before_date if positions else math.inf
        while stop > floor or not cells:
            width = min(width, end / fineness.fewest_cells, last + fineness.share_of_time_left * (end - stop))
            start = stop - width if stop - 1.3 * width > floor else floor
            stretch = {"dates": len(dates), "dates_end": len(dates) + len(positions), "calendar": stop > since}
            cells.append(_cell(horizon, start, stop) | stretch)
            dates += positions
            stop, width, positions = start, WIDENING * width, []
    return cells[::-1], dates
