"""What the runner asks of whatever runs its blocks, and the threads that do so by default."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Protocol

from mcrel.errors import UnsupportedError
from mcrel.simulation.engine import Engine
from mcrel.simulation.scheme import Scheme, Totals
from mcrel.simulation.threads import Threads

TASKS_FOR_EACH_THREAD = 3


class WorkersLost(Exception):
    """No more blocks will come. The text says why, as a sentence for the user."""


@dataclass(frozen=True)
class Stretch:
    """The outcome of one task: the totals of consecutive blocks, each with how many blocks it covers."""

    steps: list[tuple[int, Totals]]
    refusal: UnsupportedError | None = None  # met after those, so it counts only if the run has not stopped by then


class BlockRunner(Protocol):
    def tasks(self, engine: Engine, scheme: Scheme, numbers: Iterator[int]) -> Iterator[Future[Stretch]]:
        """Each task starts when it is drawn from the iterator."""

    def thread_count(self) -> int: ...

    def collect(self, finished: Future[Stretch]) -> Stretch: ...


def run_stretch(engine: Engine, scheme: Scheme, numbers: Iterable[int]) -> Stretch:
    steps: list[tuple[int, Totals]] = []
    try:
        for number in numbers:
            totals = engine.run_block(scheme, number)
            # Only a run that stops at a precision has to see each block alone.
            if steps and engine.settings.trials is not None:
                steps[0] = (steps[0][0] + 1, steps[0][1] + totals)
            else:
                steps.append((1, totals))
    except UnsupportedError as refusal:
        return Stretch(steps, refusal)
    return Stretch(steps)


@dataclass(frozen=True)
class LocalBlocks:
    pool: Threads

    def tasks(self, engine: Engine, scheme: Scheme, numbers: Iterator[int]) -> Iterator[Future[Stretch]]:
        return (self.pool.submit(run_stretch, engine, scheme, [number]) for number in numbers)

    def thread_count(self) -> int:
        return self.pool.count

    def collect(self, finished: Future[Stretch]) -> Stretch:
        return finished.result()
