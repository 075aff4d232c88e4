"""The sizes past which the exact solver gives up, and how it says so."""

import math
import time

import numpy as np
from numpy.typing import NDArray

from mcrel.errors import UnsupportedError

MAX_STATES = 50_000  # of one module
MAX_MODULE_NODES = 2_000
MAX_TRANSITIONS = 250_000  # of one module, counting every branch within an instant
MAX_WORK = 6_000_000  # a module's transitions times its nodes, since a state is as long as the module
MAX_IMPLICIT_TRANSITIONS = 60_000  # where rates change with time, or a large chain is stiff
MAX_IMPLICIT_CYCLE = 300  # states that all lead to each other, in such a chain
MAX_DENSE_STATES = 5_000  # states that all lead to each other, for a long-run measure
MAX_DIAGRAM_NODES = 16_000_000
MAX_SHARED_NODES = 2_000_000  # of one diagram for many tops, past which each gets its own
MAX_RENEWAL_WORK = 20.0  # estimated seconds, for one unit at one level of refinement
MAX_DATES = 20_000
MAX_FLOW_LEVELS = 1_000  # of production, each of which is solved for
MAX_VALUES = 50_000_000  # held at once: times at which an integral needs values, times the values at each

SECONDS_FOR_SCIPY = 0.3
_FASTEST_MACHINE = 3  # times as fast as the count of work supposes
_REFUSAL = "No exact solution: {}. Simulate the model instead, with --method auto."


class NotMarkovError(UnsupportedError):
    def __init__(self, since: str) -> None:
        self.reason = f"the model is not Markov, since {since}"
        super().__init__(_REFUSAL.format(self.reason))


def refusal(reason: str) -> UnsupportedError:
    return UnsupportedError(_REFUSAL.format(reason))


def beyond_range() -> UnsupportedError:
    return refusal("its rates and times lie too far apart for floating-point numbers")


class Deadline:
    """Bounds a solution by the clock, and by counted work, which comes out the same on every machine and run.

    Work is counted in about the seconds that it takes on one core of a server.
    """

    def __init__(self, seconds: float, effort: float | None = None) -> None:
        self._seconds = seconds
        self._start = time.perf_counter()
        self.effort = math.inf if effort is None else effort
        self.spent = 0.0
        self.errors: list[NDArray[np.float64]] = []  # relative, by row, of each term that rests on renewal equations
        self.has_scipy = False

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    def check(self, ahead: float = 0.0) -> None:
        if self.elapsed + ahead > self._seconds:
            raise refusal(f"it takes longer than the {self._seconds:g} s that --max-seconds allows")

    def expect(self, work: float) -> None:
        """Give up now if this much more work is bound to pass the effort, or the clock."""
        if self.spent + work > self.effort:
            raise refusal("it takes more work than it was allowed")
        self.check(work / _FASTEST_MACHINE)

    def spend(self, work: float) -> None:
        self.expect(work)
        self.spent += work

    def before_scipy(self) -> None:
        """Its import is counted once, whether or not it has happened."""
        self.spend(0.0 if self.has_scipy else SECONDS_FOR_SCIPY)
        self.has_scipy = True
