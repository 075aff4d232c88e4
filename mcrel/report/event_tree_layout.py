"""Lays an event tree out in the usual way: a column for each functional event, and a row for each path."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush
from itertools import pairwise

from mcrel.report.document import EventTreeDiagram, Stretch

MOST_PATHS = 400  # of one drawing

Path = Mapping[str, str]  # the state of each functional event, in the order asked


@dataclass
class _Fork:
    onward: dict[tuple[str, str], "_Fork"] = field(default_factory=dict)
    endings: list[list[str]] = field(default_factory=list)


def lay_out(
    title: str, headings: Mapping[str, str], paths: Sequence[tuple[Path, list[str]]], ending_headers: list[str]
) -> EventTreeDiagram:
    """`headings` has what to write above each functional event, and each path comes with the cells at its end."""
    root, shown = _Fork(), paths[:MOST_PATHS]
    for path, cells in shown:
        fork = root
        for answer in path.items():
            fork = fork.onward.setdefault(answer, _Fork())
        fork.endings.append(cells)
    columns = _in_order(list(headings), (path for path, _ in shown))
    rows: list[list[str]] = []
    stretches: list[Stretch] = []
    waiting = [(root, -1, 0, "")]
    while waiting:
        fork, column, from_row, state = waiting.pop()
        row = len(rows)
        stretches.append(Stretch(column, from_row, row, state))
        for cells in fork.endings:
            if len(rows) > row:  # sequences that hold on one path
                stretches.append(Stretch(column, row, len(rows), ""))
            rows.append(cells)
        for (heading, outcome), onward in reversed(sorted(fork.onward.items(), key=lambda it: not works(it[0][1]))):
            if heading not in columns[column + 1 :]:  # paths that ask in different orders
                columns.append(heading)
            waiting.append((onward, columns.index(heading, column + 1), row, outcome))
    if len(paths) > len(shown):
        title += f" (the first {len(shown)} of {len(paths):,} paths)"
    return EventTreeDiagram(title, [headings[name] for name in columns], stretches, ending_headers, rows)


def works(state: str) -> bool:
    return state.lower() in ("success", "succeeds", "works", "yes", "ok")


def _in_order(headings: list[str], paths: Iterable[Path]) -> list[str]:
    """Return those that are asked: as listed, but after all that any path asks before them."""
    position = {name: at for at, name in enumerate(headings)}
    before: dict[str, set[str]] = {}
    after: dict[str, set[str]] = {name: set() for name in headings}
    for path in paths:
        for name in path:
            before.setdefault(name, set())
        for earlier, later in pairwise(path):
            before[later].add(earlier)
            after[earlier].add(later)
    ready, order = [position[name] for name in before if not before[name]], []
    heapify(ready)
    while ready:
        order.append(name := headings[heappop(ready)])
        for later in after[name]:
            before[later].remove(name)
            if not before[later]:
                heappush(ready, position[later])
    return order
