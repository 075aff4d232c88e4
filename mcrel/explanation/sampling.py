"""Runs trials that keep their failing histories, in batches that fit in memory, within a time limit."""

import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import replace
from types import TracebackType
from typing import Self, TypeVar

from mcrel.explanation.replay import History
from mcrel.lowering.wiring import Wiring
from mcrel.result import Result, Row, Stop
from mcrel.settings import Settings
from mcrel.simulation.engine import MOST_EVENTS_IN_A_TRIAL, Cancelled, check_outcome
from mcrel.simulation.ledger import Ledger
from mcrel.simulation.outcome import result_of
from mcrel.simulation.planning import Planner, make_engine
from mcrel.simulation.scheme import Totals
from mcrel.simulation.tally import Tally
from mcrel.simulation.threads import Threads
from mcrel_core.kernel import Flag, Worker

Outcome = TypeVar("Outcome")

BATCH_ITEMS = 50_000  # entries and exposures
BATCH_WORK = 50_000_000


class Sampling:
    """The trials for the unreliability at one time. Leaving the context swallows Ctrl-C and the end of the time."""

    def __init__(self, wiring: Wiring, settings: Settings, started: float | None = None) -> None:
        self.wiring, self.settings, self.started = wiring, settings, started or time.perf_counter()
        self.stop: Stop = "exact"
        self._ledger = Ledger()
        self._cancel = Flag()
        # The kernel runs in another thread, so that this one is free to see Ctrl-C and the clock.
        self._pool = Threads(2)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: TracebackType | None) -> bool:
        self._cancel.set()
        self._pool.shutdown()
        if isinstance(error, Cancelled | KeyboardInterrupt):
            self.stop = "time" if isinstance(error, Cancelled) else "interrupted"
            return True
        return False

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @property
    def trials(self) -> int:
        return self._ledger.trials

    def _await(self, future: Future[Outcome]) -> Outcome:
        while (left := self.settings.max_seconds - self.seconds) > 0:
            if wait([future], min(left, 1.0)).done:
                return future.result()
        raise Cancelled

    def run(self, record: int, take: Callable[[list[History]], None], is_enough: Callable[[Row], bool]) -> None:
        """Hand over batches of whole trials. Their sizes depend on the seed alone, and so does the outcome."""
        self._engine = self._await(self._pool.submit(make_engine, self.wiring, self.settings, self._cancel))
        scheme = self._await(self._pool.submit(Planner(self._engine, self._pool, extrapolates=False).scheme))
        self._ledger = Ledger(scheme=scheme)
        if not scheme.strata:
            return
        (self._stratum,) = scheme.strata
        worker, size, wanted = self._engine.new_worker(self._stratum, record), 4, self.settings.trials
        while wanted is None or self.trials < wanted:
            count = size if wanted is None else min(size, wanted - self.trials)
            totals = self._await(self._pool.submit(self._run, worker, self.trials, count, self._cancel))
            histories: list[History] = list(worker.take_histories())
            if histories:
                take(histories)
            self._ledger = self._ledger.extended(1, totals)
            if wanted is None and is_enough(self._ledger.rows(self.settings)[0]):
                self.stop = "precision"
                return
            items = sum(len(history["entries"]) + len(history["exposures"]) + 5 for history in histories)
            size = max(min(2 * totals.trials[0], totals.trials[0] * BATCH_ITEMS // (items + 1)), 1)
        self.stop = "trials"

    def again(self, trial: int, record: int) -> list[History]:
        """The histories of a trial that has been run, with room for more entries."""
        worker = self._engine.new_worker(self._stratum, record)
        self._run(worker, trial, 1, Flag())
        return list(worker.take_histories())

    def _run(self, worker: Worker, first: int, count: int, cancel: Flag) -> Totals:
        most = MOST_EVENTS_IN_A_TRIAL
        outcome, done, *_, tallies = worker.run(self.settings.seed, 0, first, count, cancel, most, BATCH_WORK)
        check_outcome(outcome, most)
        return Totals((done,), ((Tally.from_kernel(tallies[0]),),))

    def result(self, notes: tuple[str, ...] = ()) -> Result:
        return replace(result_of(self._ledger, self.settings, self.stop, self.seconds, notes), tallies=None)
