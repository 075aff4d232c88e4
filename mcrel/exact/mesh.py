"""Cuts the mission into spans between dates, and spans into panels, for integration and for rates that change."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from mcrel.exact.limits import refusal

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]

STAGES = 8
_GRADING = 3.0  # each panel ends this many times as far from the start of its span as it begins
_NEGLIGIBLE = 1e-10  # the share of a hazard that may fall in the first panel, where it is not smooth
_AGREEMENT = 1e-7
_LEVELS = 9
_PATIENCE = 4


def _radau_rule() -> tuple[Floats, Floats, Floats]:
    """Nodes on (0, 1], their weights, and the matrix that differentiates a polynomial that is 0 at 0."""
    roots = np.sort(legendre.legroots([0] * (STAGES - 1) + [-1, 1]).real)
    roots[-1] = 1.0
    basis = np.linalg.inv(legendre.legvander(roots, STAGES - 1))
    integrals = legendre.legvander(roots, STAGES) @ legendre.legint(basis, lbnd=-1) / 2
    return (roots + 1) / 2, integrals[-1], np.linalg.inv(integrals).astype(np.float64)


NODES, WEIGHTS, DERIVATIVE = _radau_rule()


def same_instant(first: float, second: float) -> bool:
    """Whether two times differ only by rounding, as 3 × 0.1 and 0.3 do."""
    return math.isclose(first, second, rel_tol=1e-14)


@dataclass(frozen=True)
class Roughness:
    """How sharply probabilities may change just after time 0 or a date."""

    onset: float = math.inf  # the least power of the age in any cumulative hazard that is not smooth
    rate: float = 0.0  # the fastest constant rate

    @staticmethod
    def worst(all_of: Sequence["Roughness"]) -> "Roughness":
        return Roughness(min((r.onset for r in all_of), default=math.inf), max((r.rate for r in all_of), default=0))


@dataclass(frozen=True)
class Span:
    """Times within it are offsets from its start, which keeps a tiny age accurate late in the mission."""

    start: float
    end: float
    edges: Floats  # of the panels, from 0
    marks: Ints  # for each reported time in the span, the panel that ends there
    marks_at_end: int

    @cached_property
    def nodes(self) -> Floats:
        return (self.edges[:-1, None] + np.diff(self.edges)[:, None] * NODES).ravel()


class Mesh:
    """Covers `start` to the last of `times`. Each level halves the panels and reaches closer to the dates.

    No panel straddles one of the rising `breaks`.
    """

    def __init__(
        self,
        times: Sequence[float],
        dates: Iterable[float],
        roughness: Roughness,
        level: int,
        start: float = 0.0,
        breaks: Floats | None = None,
    ) -> None:
        self.times = times
        self.marks_at_start = bisect_right(times, start)
        bounds = [start]
        for date in sorted(date for date in dates if start < date < times[-1]):
            if not same_instant(date, bounds[-1]) and not same_instant(date, times[-1]):
                bounds.append(date)
        if times[-1] > start:
            bounds.append(times[-1])
        self.spans: list[Span] = []
        placed = self.marks_at_start
        for begin, end in pairwise(bounds):
            first = placed
            while placed < len(times) and (times[placed] < end or same_instant(times[placed], end)):
                placed += 1
            marks = np.array([end if same_instant(t, end) else t for t in times[first:placed]]) - begin
            edges = _edges(np.append(marks, end - begin), roughness, level)
            if breaks is not None:
                inside = breaks[np.searchsorted(breaks, begin, "right") : np.searchsorted(breaks, end)]
                edges = _distinct(np.append(edges, inside - begin))
            marks_at_end = int(np.count_nonzero(marks == end - begin))
            self.spans.append(Span(begin, end, edges, np.searchsorted(edges, marks) - 1, marks_at_end))

    @cached_property
    def nodes(self) -> Floats:
        return np.concatenate([np.zeros(0), *(span.start + span.nodes for span in self.spans)])

    def integrate(self, values: Floats) -> Floats:
        """From values at the nodes of every span, or rows of them, the integral up to each reported time."""
        if values.ndim > 1:
            return np.array([self.integrate(row) for row in values])
        panels = values.reshape(-1, STAGES) @ WEIGHTS
        integrals, total, first = [np.zeros(self.marks_at_start)], 0.0, 0
        for span in self.spans:
            widths = np.diff(span.edges)
            running = total + np.cumsum(widths * panels[first : first + widths.size])
            integrals.append(running[span.marks])
            total, first = running[-1], first + widths.size
        return np.concatenate(integrals)


def _distinct(values: Floats) -> Floats:
    """As np.unique, which takes 20 ms to import what it needs."""
    values = np.sort(values)
    return np.asarray(values[np.append(True, values[1:] > values[:-1])])


def _edges(marks: Floats, roughness: Roughness, level: int) -> Floats:
    first = marks[0] * _NEGLIGIBLE ** (1 / roughness.onset)
    if roughness.rate:
        first = min(first, 1 / roughness.rate)
    first = max(first / _GRADING**level, 1e-300)
    count = math.ceil((math.log(marks[-1]) - math.log(first)) / math.log(_GRADING))
    graded = np.exp(math.log(marks[-1]) - math.log(_GRADING) * np.arange(1, count + 1))
    coarse = _distinct(np.concatenate([[0.0], graded, marks]))
    fine = coarse[:-1, None] + np.diff(coarse)[:, None] * np.arange(2**level) / 2**level
    return _distinct(np.append(fine, marks[-1]))


def converged(compute: Callable[[int], Floats]) -> Floats:
    """The values from ever finer meshes, once two in a row agree in every one."""
    values, gaps = refined(compute, _LEVELS)
    if gaps.max() > _AGREEMENT:
        raise refusal("the integration over time does not settle to six digits")
    return values


def refined(compute: Callable[[int], Floats], levels: int, agreement: float = _AGREEMENT) -> tuple[Floats, Floats]:
    """The values of the finest level that was needed or was of use, and the share by which the one before differed."""
    previous, last_gap = compute(0), math.inf
    for level in range(1, levels):
        values = compute(level)
        equal = (values == previous) | (np.abs(values - previous) <= 1e-290)
        gaps = np.where(equal, 0.0, np.nan_to_num(np.abs((values - previous) / values), nan=math.inf))
        gap = float(gaps.max())
        if gap <= agreement or (level >= _PATIENCE and gap > last_gap / 2):
            break  # what is left is rounding, which a finer mesh cannot mend
        previous, last_gap = values, gap
    return values, gaps
