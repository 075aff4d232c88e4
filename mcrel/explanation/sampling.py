"""Runs trials that keep their scoring histories, in batches that fit in memory, within a time limit."""

import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import replace
from operator import itemgetter
from types import TracebackType
from typing import Any, Self, TypeVar

from mcrel.explanation.layout import WATCHED_KINDS
from mcrel.explanation.records import RECORD, History
from mcrel.lowering.wiring import Wiring
from mcrel.result import Result, Row, Stop
from mcrel.settings import Settings
from mcrel.simulation.engine import MOST_EVENTS_IN_A_TRIAL, Cancelled, Engine, check_outcome
from mcrel.simulation.ledger import Ledger
from mcrel.simulation.outcome import result_of
from mcrel.simulation.planning import Planner, make_engine
from mcrel.simulation.runner import PILOT_SHARE
from mcrel.simulation.scheme import Stratum, Totals
from mcrel.simulation.tally import Tally
from mcrel.simulation.threads import Threads, core_count
from mcrel_core import codes
from mcrel_core.kernel import Flag, Worker

Outcome = TypeVar("Outcome")

BATCH_ITEMS = 400_000  # entries and exposures
ITEMS_A_HISTORY = 200
BATCH_WORK = 50_000_000
WORK_A_HISTORY = 50_000  # in Python
SCALING_TRIALS, SCALING_FAMILY = 20_000, 1 << 20


def _recording_engine(wiring: Wiring, settings: Settings, cancel: Flag) -> Engine:
    return make_engine(wiring, settings, cancel, {at for at, gate in wiring.gates() if gate.kind in WATCHED_KINDS})


class Sampling:
    """The trials for a measure at one time. Leaving the context swallows Ctrl-C and the end of the time."""

    def __init__(self, wiring: Wiring, settings: Settings, started: float | None = None) -> None:
        self.wiring, self.settings, self.started = wiring, settings, started or time.perf_counter()
        self.stop: Stop = "exact"
        self._before = self.seconds  # spent on exact figures
        self.work = 0  # in counted nanoseconds
        self._ledger = Ledger()
        self.cancel = Flag()
        # The kernel runs in another thread, so that this one is free to see Ctrl-C and the clock.
        self._pool = Threads(max(core_count(), 2))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: TracebackType | None) -> bool:
        self.cancel.set()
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

    @property
    def strata(self) -> tuple[Stratum, ...]:
        return self._ledger.scheme.strata if self._ledger.scheme else ()

    def submit(self, function: Callable[..., Outcome], *arguments: Any) -> Future[Outcome]:
        return self._pool.submit(function, *arguments)

    def wait_for(self, future: Future[Outcome]) -> Outcome:
        while (left := self.settings.max_seconds - self.seconds) > 0:
            if wait([future], min(left, 1.0)).done:
                return future.result()
        raise Cancelled

    def run(self, record: int, take: Callable[[list[History], float], None], is_enough: Callable[[Row], bool]) -> None:
        """Hand over batches of whole trials, with the end of their time. Their sizes depend on the seed alone."""
        self.engine = self.wait_for(self.submit(_recording_engine, self.wiring, self.settings, self.cancel))
        planner = Planner(self.engine, self._pool, whole_histories=True, hurry=self._is_late)
        self._ledger = Ledger(scheme=self.wait_for(self.submit(planner.scheme)))
        if not self.strata:
            return
        scales = self.wait_for(self.submit(self._scales))
        workers = [self.engine.new_worker(it, record * bool(by)) for it, by in zip(self.strata, scales, strict=True)]
        size, done, wanted = 4, 0, self.settings.trials and -(-self.settings.trials // len(workers))
        while wanted is None or done < wanted:
            count = size if wanted is None else min(size, wanted - done)
            totals = self.wait_for(self.submit(self._run, workers, done, count, self.cancel))
            histories = self._histories(workers, scales)
            self.work += WORK_A_HISTORY * len(histories)
            if histories:
                take(histories, self.strata[-1].times[-1])
            self._ledger, done = self._ledger.extended(1, totals), done + totals.trials[0]
            if wanted is None and is_enough(self._ledger.rows(self.settings)[0]):
                self.stop = "precision"
                return
            items = sum(
                len(it["entries"]) // RECORD.itemsize + len(it["exposures"]) + ITEMS_A_HISTORY for it in histories
            )
            size = max(min(done // 2 + 4, totals.trials[0] * BATCH_ITEMS // (items + 1)), 1)
        self.stop = "trials"

    def _is_late(self) -> bool:
        limit = self._before + PILOT_SHARE * (self.settings.max_seconds - self._before)
        return self.settings.trials is None and self.seconds > limit

    def _scales(self) -> list[float]:
        """For each stratum's scores. Where a mean life comes from a late window, that stands for all later failures."""
        if len(self.strata) == 1:
            return [1.0]
        batches = [self.engine.run(it, SCALING_FAMILY, 0, SCALING_TRIALS, 2 * BATCH_WORK) for it in self.strata[1:]]
        before, within = (batch.tallies[0].moments(batch.trials).mean for batch in batches)
        return [0.0, within, max(1 - before, 0.0)]

    def _histories(self, workers: list[Worker], scales: list[float]) -> list[History]:
        found = []
        for stratum, worker, scale in zip(self.strata, workers, scales, strict=True):
            for history in filter(None, worker.take_histories()):
                # Each life counts once, however long it is.
                history["score"] *= scale / history["time"] if stratum.score == codes.LIFETIME else scale
                found += [history] * (history["score"] > 0)
        return sorted(found, key=itemgetter("trial"))

    def again(self, trial: int, record: int) -> list[History]:
        """The histories of a trial that has been run, with room for more entries."""
        (worker,) = (self.engine.new_worker(stratum, record) for stratum in self.strata)
        self._run([worker], trial, 1, Flag())
        return self._histories([worker], [1.0])

    def _run(self, workers: list[Worker], first: int, count: int, cancel: Flag) -> Totals:
        """All strata get as many trials as the first has time for."""
        most, found = MOST_EVENTS_IN_A_TRIAL, []
        for family, worker in enumerate(workers):
            work = 1 << 62 if family else BATCH_WORK
            outcome, count, spent, _, tallies = worker.run(self.settings.seed, family, first, count, cancel, most, work)
            check_outcome(outcome, most)
            self.work += spent
            found.append((Tally.from_kernel(tallies[0]),))
        return Totals((count,) * len(workers), tuple(found))

    def result(self) -> Result:
        return replace(result_of(self._ledger, self.settings, self.stop, self.seconds), tallies=None)
