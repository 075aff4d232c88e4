"""Solves the model at single draws of its uncertain values, with the solvers of any other run."""

import time
from dataclasses import replace

import numpy as np

from mcrel import exact
from mcrel.errors import UnsupportedError
from mcrel.exact.mesh import Floats
from mcrel.result import Result
from mcrel.settings import Settings
from mcrel.uncertainty.formulas import Formulas
from mcrel.uncertainty.nets import random_bits
from mcrel.uncertainty.question import Question
from mcrel.uncertainty.surface import Points

_EXACT_EFFORT = 0.25  # about seconds for each top; past it a simulation to a few per cent is the quicker
_MOST_REFUSALS = 2  # more than its successes, before `auto` stops trying the exact solver
_SHARE_OF_TIME = 1 / 8  # that one draw may take
_SEED_STEP = 0x9E3779B97F4A7C15  # odd, so no two simulations of a run share a seed


class Solutions:
    def __init__(self, formulas: Formulas, settings: Settings, ends_at: float) -> None:
        self._formulas, self._settings, self._ends_at = formulas, replace(settings, uncertainty=False), ends_at
        self._tries_exact = _MOST_REFUSALS if settings.method == "auto" and not settings.trials else 0
        self._seed = int.from_bytes(random_bits(f"{settings.seed} solutions", 2).tobytes(), "little")
        self._scores: list[Floats] = []
        self._results: list[list[Result]] = []

    def __len__(self) -> int:
        return len(self._scores)

    def add(self, scores: Floats, rel_error: float, trials: int | None) -> None:
        question: Question = self._formulas.at(scores)
        left = max(self._ends_at - time.perf_counter(), 1e-3)
        settings = replace(self._settings, rel_error=rel_error, trials=trials, max_seconds=left)
        results = self._exactly(question, settings) or [
            self._simulated(question, top, settings) for top in question.tops
        ]
        if any(np.isinf(row.estimate) for result in results for row in result.rows):
            raise UnsupportedError("the system may never fail, so its mean time to failure is infinite")
        if time.perf_counter() < self._ends_at or all(result.stop != "time" for result in results):
            self._scores.append(scores)
            self._results.append(results)

    def _exactly(self, question: Question, settings: Settings) -> list[Result]:
        if settings.method != "exact" and self._tries_exact <= 0:
            return []
        effort = None if settings.method == "exact" else _EXACT_EFFORT * len(question.tops)
        try:
            # The caller keeps to the clock, so that running out of time is no refusal.
            whole_time = replace(settings, max_seconds=self._settings.max_seconds)
            results = exact.solve_tops(question.system, question.tops, whole_time, effort=effort)
        except UnsupportedError:
            if settings.method == "exact":
                raise
            self._tries_exact -= 1
            return []
        self._tries_exact += 1
        return results

    def _simulated(self, question: Question, top: int, settings: Settings) -> Result:
        from mcrel.simulation import simulate

        self._seed = (self._seed + _SEED_STEP) % 2**64
        most = self._settings.max_seconds * (1 if settings.trials else _SHARE_OF_TIME)
        seconds = max(min(most, self._ends_at - time.perf_counter()), 1e-3)
        result = simulate(replace(question.system, top=top), replace(settings, seed=self._seed, max_seconds=seconds))
        if result.stop == "interrupted":
            raise KeyboardInterrupt
        return result

    def points(self) -> Points:
        rows = [[row for result in results for row in result.rows] for results in self._results]
        values = np.array([[row.estimate for row in each] for each in rows]).T
        errors = np.array([[row.std_error if row.estimate else row.high / 2 for row in each] for each in rows]).T
        return Points(np.array(self._scores).T, values, errors)

    def doubtful(self) -> Floats:
        """1 where a simulation's own band cannot be trusted, as [column, point]."""
        rows = [[row for result in results for row in result.rows] for results in self._results]
        return np.array(
            [[bool(row.diagnostics and not row.diagnostics.trusted) for row in each] for each in rows], float
        ).T

    @property
    def trials(self) -> int:
        return sum(result.trials for results in self._results for result in results)

    @property
    def method(self) -> str:
        """The sampler, if any draw needed one."""
        methods = [result.method for results in self._results for result in results]
        return next((method for method in methods if method != "exact"), "exact" if methods else self._settings.method)

    @property
    def cut_short(self) -> int:
        return sum(any(result.stop == "time" for result in results) for results in self._results)

    @property
    def notes(self) -> list[str]:
        """What the solver said of every draw, such as what it assumed."""
        said = [[note for result in results for note in result.notes] for results in self._results]
        return [note for note in dict.fromkeys(said[0] if said else ()) if all(note in each for each in said)]
