"""The discrete state of a module. Sets of nodes are the bits of an integer."""

from collections.abc import Iterable, Iterator
from enum import IntEnum
from typing import NamedTuple, TypeVar

from mcrel.model.system import Erlang, Exponential, Law

# The Erlang phases that each mode of a law has completed; empty while all are 0.
Progress = tuple[int, ...]

NOTHING = -1

_T = TypeVar("_T")


class Status(IntEnum):
    WORKING = 0
    HANDLING = 1
    TESTING = 2
    FAILED = 3  # and no repair has been called for
    WITHOUT_PART = 4
    QUEUED = 5
    REPAIRING = 6


class Loss(IntEnum):
    """Why the system is down. Negative, to stand apart from the patterns of a module's outputs."""

    EXHAUSTION = -1
    FATAL = -2
    NEAR_COINCIDENT = -3


class UnitState(NamedTuple):
    status: Status = Status.WORKING
    wear: Progress = ()
    standby_wear: Progress = ()
    place: int = 0  # the phase of handling, or the place in the queue for a part or a crew
    timer: Progress = ()  # of the handling phase or the repair
    holds: int = 0  # the Loss with which it holds the system down, if it does


NEW = UnitState()


class Use(NamedTuple):
    """What a spare gate holds."""

    node: int = NOTHING
    switching: Progress | None = None


class Pending(NamedTuple):
    """A triggered failure that has not happened yet. These sort in the order listed."""

    trigger: int
    position: int
    unit: int
    held_back: bool = False


class Shelf(NamedTuple):
    """What a store has, and has coming."""

    parts: int
    orders: tuple[Progress, ...] = ()  # sorted


class State(NamedTuple):
    down: int
    units: tuple[UnitState, ...]
    uses: tuple[Use, ...]  # one for each spare gate
    disorder: tuple[int, ...]  # for each pand, the inputs that went down after their right-hand neighbour
    lingering: int  # subtrees that went down while awake
    chains: tuple[int, ...]
    inspections: tuple[Progress, ...]
    pending: tuple[Pending, ...]
    delays: tuple[Progress, ...]  # for each delay gate, of the clock that runs while it is up and its input is down
    shelves: tuple[Shelf, ...]
    phase: int  # of the mission


def replaced(values: tuple[_T, ...], index: int, value: _T) -> tuple[_T, ...]:
    return (*values[:index], value, *values[index + 1 :])


def bits(nodes: Iterable[int]) -> int:
    return sum(1 << node for node in set(nodes))


def has_phases(law: Law) -> bool:
    """Whether the law is made of exponential phases."""
    return all(isinstance(mode, Exponential | Erlang) for mode in law)


def ticks(law: Law, progress: Progress) -> Iterator[tuple[float, Progress | None]]:
    """The rate of each next phase of such a law, and the progress after it: None once the time is up."""
    done = progress or (0,) * len(law)
    for index, mode in enumerate(law):
        assert isinstance(mode, Exponential | Erlang)
        if isinstance(mode, Erlang) and done[index] + 1 < mode.phases:
            yield mode.rate, (*done[:index], done[index] + 1, *done[index + 1 :])
        else:
            yield mode.rate, None
