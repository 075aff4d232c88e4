"""Adds up scoring histories by way, by branch and by component."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import groupby

import numpy as np

from mcrel.comparison.agreement import band_factor
from mcrel.explanation.findings import Importance, Share
from mcrel.explanation.importance import ImportanceSums
from mcrel.explanation.layout import Layout
from mcrel.explanation.means import Sums, Weights
from mcrel.explanation.readings import Reader
from mcrel.explanation.records import Batch, History
from mcrel.result import Band
from mcrel.settings import Settings

LEAST_HITS_AT_THE_ERROR = 10  # a way whose share equals the error should have been seen this often
LEAST_TRIALS_AT_THE_ERROR = 1  # and the trials should be this many, times 1 over the error


class Shares:
    """Keeps the scores of the trials that failed in several ways, since any group of ways may be asked for."""

    def __init__(self) -> None:
        self._sums: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0, 0.0])
        self._mixed: list[dict[str, float]] = []

    def add(self, scores: dict[str, float], whole: float) -> None:
        for name, score in scores.items():
            sums = self._sums[name]
            sums[0] += score
            sums[1] += score * score
            sums[2] += score * whole
        if len(scores) > 1:
            self._mixed.append(scores)

    def _of(self, name: str) -> Sums:
        first, squares, products = self._sums[name]
        return first, squares, products

    def leading(self, weights: Weights, limit: int) -> tuple[Share, ...]:
        names = heapq.nsmallest(limit, self._sums, key=lambda name: (-self._sums[name][0], name))
        return tuple(Share(name, weights.share(self._of(name))) for name in names)

    def others(self, weights: Weights, listed: tuple[Share, ...]) -> Share | None:
        names = {each.name for each in listed}
        if not (count := len(self._sums) - len(names)):
            return None
        first, squares, products = map(math.fsum, zip(*map(self._of, names), strict=True))
        for scores in self._mixed:
            inside = [score for name, score in scores.items() if name in names]
            squares += sum(inside) ** 2 - sum(score**2 for score in inside)
        return Share(f"the rest ({count:,} seen)", weights.rest((first, squares, products)))


class Breakdown:
    def __init__(self, layout: Layout, settings: Settings, *, with_importance: bool) -> None:
        self._layout, self._reader = layout, Reader(layout, settings.measure)
        self.weights = Weights(0.0, 0.0, 0.0, band_factor(settings.confidence))
        self.ways, self.branches = Shares(), Shares()
        self._components = ImportanceSums(layout.system, settings) if with_importance else None
        self._scale = 0.0  # scores are divided by it, or their squares might underflow

    def add(self, histories: list[History], end: float) -> None:
        """`end` is the latest time that any of them may reach."""
        batch = Batch(self._layout, histories)
        readings = list(map(self._reader.read, histories, batch.lasting_records()))
        scores = np.array([history["score"] for history in histories])
        self._scale = self._scale or float(scores.max()) or 1.0
        scores /= self._scale
        trials = [list(places) for _, places in groupby(range(len(histories)), lambda at: histories[at]["trial"])]
        if self._components:
            exposures = np.array([history["exposures"] for history in histories])
            involved = [
                (at, node, part) for at, some in enumerate(readings) for it, part in some for node in it.involved
            ]
            starts = [places[0] for places in trials]
            added = self._components.of_batch(scores, starts, exposures, batch.faulted, involved, end)
        total, squares, listed = self.weights.total, self.weights.squares, scores.tolist()
        for places in trials:
            ways: dict[str, float] = defaultdict(float)
            branches: dict[str, float] = defaultdict(float)
            for place in places:
                for reading, part in readings[place]:
                    ways[reading.way] += part * listed[place]
                    branches[reading.branch] += part * listed[place]
            whole = sum(ways.values())
            self.ways.add(ways, whole)
            self.branches.add(branches, whole)
            total, squares = total + whole, squares + whole * whole
        self.weights = Weights(total, squares, self.weights.hit_squares + float(scores @ scores), self.weights.z)
        if self._components:
            self._components.sums += added

    def importance(self, whole: Band, trials: int) -> Iterable[Importance]:
        return (
            self._components.importance(self.weights, whole, trials) if self._components and self.weights.total else ()
        )

    def error(self, limit: int, *, with_importance: bool) -> float:
        """The widest half-band among the shares, which is what the stop rule looks at."""
        weights = self.weights
        if not weights.total:
            return math.inf
        shares = (*self.ways.leading(weights, limit), *self.branches.leading(weights, limit))
        widest = max(each.share.high - each.share.low for each in shares) / 2
        if with_importance and self._components:
            # Importance may be far noisier, and is waited for no longer than a share of one half would be.
            widest = max(
                widest, min(self._components.widest(weights), weights.z / 2 / math.sqrt(weights.effective_trials))
            )
        return max(
            widest,
            LEAST_HITS_AT_THE_ERROR / weights.effective_hits,
            LEAST_TRIALS_AT_THE_ERROR / weights.effective_trials,
        )
