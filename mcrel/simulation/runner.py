"""Has the blocks run, adds them up in order, and stops when the rows are precise enough."""

import itertools
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import TypeVar

from mcrel.lowering.wiring import Wiring
from mcrel.model.system import System
from mcrel.result import Result, Stop
from mcrel.settings import Settings
from mcrel.simulation.blocks import TASKS_FOR_EACH_THREAD, BlockRunner, LocalBlocks, Stretch, WorkersLost
from mcrel.simulation.engine import Cancelled, Engine
from mcrel.simulation.estimates import relative_error
from mcrel.simulation.ledger import Ledger
from mcrel.simulation.outcome import result_of
from mcrel.simulation.planning import Planner, make_engine
from mcrel.simulation.scheme import Scheme
from mcrel.simulation.threads import Threads, core_count
from mcrel_core.kernel import Flag

Outcome = TypeVar("Outcome")
# Told the seconds of one core that the trials would take, it may answer in their place.
Rival = Callable[[float], Result | None]

POLL_SECONDS = 0.1
# The time between two saves is as long as the run has lasted, within these limits.
LEAST_SAVE_SECONDS = 0.5
MOST_SAVE_SECONDS = 30.0
# The share of the time limit after which the pilot tries nothing more.
PILOT_SHARE = 0.4
# A run that needs more counted work than this is offered to another solver: about a second on two cores.
QUICK_WORK = 1_200_000_000


@dataclass(frozen=True)
class Progress:
    trials: int
    seconds: float
    rel_error: float  # of the worst row
    fraction: float  # a guess at how much of the run is done


class GaveWay(Exception):
    def __init__(self, result: Result) -> None:
        self.result = result


class Driver:
    """Lives in the main thread, which only waits and adds, so that it is always free to see Ctrl-C and the clock."""

    def __init__(
        self,
        settings: Settings,
        ledger: Ledger,
        progress: Callable[[Progress], None] | None,
        save: Callable[[Result], None] | None,
        rival: Rival | None,
    ) -> None:
        self.settings, self.progress, self.save, self._rival = settings, progress, save, rival
        self.ledger = ledger  # replaced whole, so that Ctrl-C never finds it half changed
        self.started = time.perf_counter()
        self._next_report, self._next_save = POLL_SECONDS, LEAST_SAVE_SECONDS

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def finished(self, future: Future[Outcome]) -> Future[Outcome]:
        """Wait for it, while keeping to the time limit, showing progress and saving."""
        while True:
            left = self.settings.max_seconds - self.seconds
            if left <= 0:
                raise Cancelled
            if self.progress and self.seconds >= self._next_report:
                self.progress(self._progress())
                self._next_report = self.seconds + POLL_SECONDS
            if self.save and self.ledger.scheme and self.seconds >= self._next_save:
                self.save(result_of(self.ledger, self.settings, "interrupted", self.seconds))
                self._next_save = self.seconds + min(self.seconds, MOST_SAVE_SECONDS)
            if future.done() or wait([future], min(left, POLL_SECONDS)).done:
                return future

    def _progress(self) -> Progress:
        settings, trials = self.settings, self.ledger.trials
        error = max(map(relative_error, self.ledger.rows(settings)))
        if settings.trials:
            done = trials * (self.ledger.shards or 1) / settings.trials
        else:
            done = (settings.rel_error / max(error, settings.rel_error)) ** 2
        return Progress(trials, self.seconds, error, min(max(done, self.seconds / settings.max_seconds), 1.0))

    def is_time_for_trials(self) -> bool:
        """Shards, and a run that is resumed, must choose as an unbroken run would, so they are never hurried."""
        return not (self.settings.trials or self.save) and self.seconds > PILOT_SHARE * self.settings.max_seconds

    def _is_precise(self) -> bool:
        return self.settings.trials is None and self.ledger.is_precise(self.settings)

    def _offer(self, scheme: Scheme, ease: float) -> None:
        """Once the pilot foresees a long run, or else the run has become one. Both go by counted work."""
        foreseen, done = scheme.work / ease, self.ledger.trials * scheme.trial_work
        if self._rival and max(foreseen, done / 2) > QUICK_WORK:
            rival, self._rival = self._rival, None
            if result := rival(max(foreseen, 2 * done) / 1e9):
                raise GaveWay(replace(result, seconds=self.seconds))

    def add_blocks(self, engine: Engine, runner: BlockRunner) -> Stop:
        """The stop rule sees the blocks one by one and in order, however they were grouped and whichever ends first."""
        scheme = self.ledger.scheme
        assert scheme
        if not scheme.strata:
            return "exact"
        if self._is_precise():
            return "precision"
        tasks = runner.tasks(engine, scheme, self.ledger.blocks_left(self.settings))
        waiting: deque[Future[Stretch]] = deque()
        while True:
            self._offer(scheme, engine.ease)
            room = TASKS_FOR_EACH_THREAD * runner.thread_count() - len(waiting)
            waiting.extend(itertools.islice(tasks, max(room, 0)))
            if not waiting:
                return "trials"
            stretch = runner.collect(self.finished(waiting.popleft()))
            for blocks, totals in stretch.steps:
                self.ledger = self.ledger.extended(blocks, totals)
                if self._is_precise():
                    return "precision"
            if stretch.refusal:
                raise stretch.refusal


def simulate(
    system: System,
    settings: Settings,
    *,
    progress: Callable[[Progress], None] | None = None,
    ledger: Ledger | None = None,
    save: Callable[[Result], None] | None = None,
    scheduler: str | None = None,
    rival: Rival | None = None,
) -> Result:
    """Ctrl-C ends the run with the result so far.

    `ledger` is what to go on from: an earlier run, or an empty shard. `save` gets the result so far now and then.
    """
    notes: tuple[str, ...] = ()
    with ExitStack() as stack:
        pool, planner = stack.enter_context(Threads(settings.threads or core_count())), stack.enter_context(Threads(1))
        runner: BlockRunner = LocalBlocks(pool)
        if scheduler is not None:
            from mcrel.simulation.cluster import connect

            runner = stack.enter_context(connect(scheduler))
        run, cancel = Driver(settings, ledger or Ledger(), progress, save, rival), Flag()
        try:
            engine = run.finished(planner.submit(lambda: make_engine(Wiring(system), settings, cancel))).result()
            if not run.ledger.scheme:
                scheme = run.finished(
                    planner.submit(Planner(engine, pool, hurry=run.is_time_for_trials).scheme)
                ).result()
                run.ledger = replace(run.ledger, scheme=scheme)
            stop = run.add_blocks(engine, runner)
        except GaveWay as other:
            return other.result
        except Cancelled:
            stop = "time"
        except KeyboardInterrupt:
            stop = "interrupted"
        except WorkersLost as loss:
            stop, notes = "incomplete", (str(loss),)
        finally:
            cancel.set()
        result = result_of(run.ledger, settings, stop, run.seconds, notes)
        if save:
            save(result)
    return result
