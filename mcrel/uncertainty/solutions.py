"""Solves the model at single draws of its uncertain values, with the solvers of any other run."""

import math
import random
import statistics
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mcrel import exact
from mcrel.errors import UnsupportedError
from mcrel.exact.mesh import Floats
from mcrel.model.system import System
from mcrel.result import Result, Row
from mcrel.settings import Settings
from mcrel.uncertainty.draws import TINY
from mcrel.uncertainty.formulas import Formulas

Solver = Callable[[System, Settings], Result]

_EXACT_EFFORT = 0.4  # about seconds for each top, of which importing scipy counts 0.3; past it a simulation is quicker
_MOST_REFUSALS = 2  # more than its successes, before `auto` stops trying the exact solver
_LEAST_TRIALS, _MOST_TRIALS = 1000, 6000  # of a draw that is given a count of trials
_MARGIN = 3  # on that count, since so few trials cost less than planning them


@dataclass(frozen=True)
class Points:
    """Scores as [parameter, point], and the rest as [column, point]."""

    scores: Floats
    values: Floats
    errors: Floats
    doubted: Floats  # the values, where a simulation's own band cannot be trusted, and elsewhere 0

    def mapped(self, change: Callable[[Floats], Floats]) -> "Points":
        return Points(self.scores, change(self.values), change(self.errors), change(self.doubted))


class Solutions:
    def __init__(self, formulas: Formulas, settings: Settings, simulate: Solver) -> None:
        self._formulas, self._settings, self._simulate = formulas, replace(settings, uncertainty=False), simulate
        self._tries_exact = _MOST_REFUSALS if settings.method == "auto" and not settings.trials else 0
        self._seeds = random.Random(f"{settings.seed} solutions")
        self._trials_for_unit_error: dict[int, list[float]] = {}  # of each top at each draw
        self._scores: list[Floats] = []
        self.results: list[Result] = []  # for each top at each draw
        self.method = "exact"  # or the sampler, once a draw has needed one
        self.abandoned = 0  # draws whose simulation ran out of time before it could be trusted

    def __len__(self) -> int:
        return len(self._scores)

    def add(self, scores: Floats, rel_error: float, trials: int | None, seconds: float) -> None:
        system, tops = self._formulas.at(scores), self._formulas.question.tops
        settings = replace(self._settings, rel_error=rel_error, trials=trials, max_seconds=seconds / len(tops))
        results = self._exactly(system, tops) or [self._simulated(replace(system, top=top), settings) for top in tops]
        if any(np.isinf(row.estimate) for result in results for row in result.rows):
            raise UnsupportedError("the system may never fail, so its mean time to failure is infinite")
        if any(result.stop == "time" and not all(map(_is_trusted, result.rows)) for result in results):
            self.abandoned += 1
            return
        self._scores.append(scores)
        self.results += results

    def _exactly(self, system: System, tops: tuple[int, ...]) -> list[Result]:
        if self._settings.method == "exact":
            return exact.solve_tops(system, tops, self._settings)
        if self._tries_exact <= 0:
            return []
        try:
            results = exact.solve_tops(system, tops, self._settings, effort=_EXACT_EFFORT * len(tops))
        except UnsupportedError:
            results = []
        self._tries_exact += 1 if results else -1
        return results

    def _simulated(self, system: System, settings: Settings) -> Result:
        """A run to a precision has a least size. Where the earlier draws needed less, a count of trials is quicker."""
        earlier = self._trials_for_unit_error.setdefault(system.top, [])
        needed = statistics.median(earlier or [math.inf]) / settings.rel_error**2 * _MARGIN
        result = None
        if needed < _MOST_TRIALS and not settings.trials:
            result = self._run(system, replace(settings, trials=math.ceil(max(needed, _LEAST_TRIALS))))
        if result is None or _rel_error(result) > settings.rel_error:
            result = self._run(system, settings)
        earlier.append(result.trials * _rel_error(result) ** 2 if result.trials else math.inf)
        return result

    def _run(self, system: System, settings: Settings) -> Result:
        result = self._simulate(system, replace(settings, seed=self._seeds.getrandbits(64)))
        if result.stop == "interrupted":
            raise KeyboardInterrupt
        self.method = self.method if result.method == "exact" else result.method
        return result

    def points(self) -> Points:
        def table(entry: Callable[[Row], float]) -> Floats:
            return np.reshape([entry(row) for result in self.results for row in result.rows], (len(self), -1)).T

        return Points(
            np.array(self._scores).T,
            table(lambda row: row.estimate),
            table(lambda row: row.std_error if row.estimate else min(row.high, 1e100) / 2),
            table(lambda row: 0.0 if _is_trusted(row) else row.estimate),
        )


def _is_trusted(row: Row) -> bool:
    return row.diagnostics is None or row.diagnostics.trusted


def _rel_error(result: Result) -> float:
    """Of the worst row, and 1 if any cannot be trusted."""
    return max((row.high - row.low) / 2 / (row.estimate or TINY) if _is_trusted(row) else 1.0 for row in result.rows)
