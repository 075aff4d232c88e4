"""Adds up failing histories by way, by branch and by component."""

import heapq
import math
import random
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import groupby
from operator import itemgetter

import numpy as np

from mcrel.comparison.agreement import band_factor
from mcrel.explanation.causes import Account
from mcrel.explanation.findings import Share
from mcrel.explanation.gates import Layout
from mcrel.explanation.importance import ImportanceSums
from mcrel.explanation.means import Sums, Weights
from mcrel.explanation.replay import Entry, History, Replay, script_of
from mcrel.settings import Settings
from mcrel_core import codes

HANDLING_BRANCHES = {codes.FATAL: "fatal fault", codes.NEAR_COINCIDENT: "near-coincident fault"}
LEAST_HITS_AT_THE_ERROR = 10  # a way whose share equals the error should have been seen this often
MOST_BRANCHES_READ = 4  # of one trial
MOST_REMEMBERED = 100_000
LONGEST_REMEMBERED = 24


@dataclass(frozen=True)
class Reading:
    way: str
    branch: str
    involved: frozenset[int]
    faulted: frozenset[int]


def reading_of(layout: Layout, history: History, replay: Replay) -> Reading:
    account = (replay.account() if history["complete"] else None) or _kernel_account(layout, history)
    branch = HANDLING_BRANCHES.get(history["cause"]) or layout.group_name(account.branch)
    return Reading(account.way, branch, account.involved, frozenset(replay.faulted))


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
    def __init__(self, layout: Layout, settings: Settings) -> None:
        self._layout, self._random = layout, random.Random(settings.seed)
        self.weights = Weights(0.0, 0.0, band_factor(settings.confidence))
        self.ways, self.branches = Shares(), Shares()
        self.components = ImportanceSums(layout.system, settings.times[0])
        self._scale = 0.0  # scores are divided by it, or their squares might underflow
        self._readings: dict[tuple[tuple[Entry, ...], int], Reading] = {}

    def add(self, histories: list[History]) -> None:
        histories = [kept for _, trial in groupby(histories, itemgetter("trial")) for kept in self._thin(list(trial))]
        readings = [self._read(history) for history in histories]
        scores = np.array([history["score"] for history in histories])
        self._scale = self._scale or float(scores.max()) or 1.0
        scores /= self._scale
        trials = [list(places) for _, places in groupby(range(len(histories)), lambda at: histories[at]["trial"])]
        added = self.components.of_batch(
            scores,
            [places[0] for places in trials],
            [history["exposures"] for history in histories],
            [reading.faulted for reading in readings],
            [reading.involved for reading in readings],
        )
        total, squares, listed = self.weights.total, self.weights.squares, scores.tolist()
        for places in trials:
            ways: dict[str, float] = defaultdict(float)
            branches: dict[str, float] = defaultdict(float)
            for place in places:
                ways[readings[place].way] += listed[place]
                branches[readings[place].branch] += listed[place]
            whole = sum(ways.values())
            self.ways.add(ways, whole)
            self.branches.add(branches, whole)
            total, squares = total + whole, squares + whole * whole
        self.weights = Weights(total, squares, self.weights.z)
        self.components.sums += added

    def error(self, limit: int) -> float:
        """The widest half-band among the shares, which is what the stop rule looks at."""
        weights = self.weights
        if not weights.total:
            return math.inf
        shares = (*self.ways.leading(weights, limit), *self.branches.leading(weights, limit))
        widest = max(each.share.high - each.share.low for each in shares) / 2
        # Importance may be far noisier, and is waited for no longer than a share of one half would be.
        importance = min(self.components.widest(weights), weights.z / 2 / math.sqrt(weights.effective_hits))
        return max(widest, importance, LEAST_HITS_AT_THE_ERROR / weights.effective_hits)

    def _thin(self, branches: list[History]) -> list[History]:
        """A few of a trial's many branches, drawn in proportion to their scores, share its whole score."""
        scores = [history["score"] for history in branches]
        if len(branches) <= MOST_BRANCHES_READ or not sum(scores):
            return branches
        drawn = self._random.choices(branches, scores, k=MOST_BRANCHES_READ)
        return [{**history, "score": sum(scores) / MOST_BRANCHES_READ} for history in drawn]

    def _read(self, history: History) -> Reading:
        lasting, mended = _without_past_outages(self._layout, history)
        entries, _ = script_of(self._layout, lasting)
        key = (entries, history["cause"] if history["complete"] else codes.EXHAUSTION)
        if (reading := self._readings.get(key)) is None:
            reading = reading_of(self._layout, history, Replay(self._layout, *key))
            if len(entries) <= LONGEST_REMEMBERED and len(self._readings) < MOST_REMEMBERED:
                self._readings[key] = reading
        return replace(reading, faulted=reading.faulted | mended) if mended else reading


def _without_past_outages(layout: Layout, history: History) -> tuple[History, set[int]]:
    """Most of a long history has no bearing on its end. Also gives the units whose failures were left out."""
    if not (layout.structure.restores and history["complete"]):
        return history, set()
    kept, back, mended, forgettable = [], set(), set(), layout.forgettable
    for entry in reversed(history["entries"]):
        node = entry["node"]
        if node in forgettable and entry["kind"] == codes.CAME_UP:
            back.add(node)
        elif node not in back:
            kept.append(entry)
        elif not entry["detail"]:
            mended.add(node)
    return {**history, "entries": kept[::-1]}, mended


def _kernel_account(layout: Layout, history: History) -> Account:
    """Coarser, since the kernel follows no trigger back and names no order, but it needs no entries."""
    leaves = [node for node in history["blamed"] if node < layout.system.first_gate]
    names = sorted(map(layout.group_name, leaves or history["blamed"]))
    return Account(" + ".join(names), layout.system.top, frozenset(leaves))
