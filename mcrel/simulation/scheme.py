"""The scheme of a run: which trials aim at what. It is fixed before the first trial that counts."""

import math
from dataclasses import dataclass
from typing import Literal

from mcrel.simulation.tally import Tally
from mcrel_core import codes

NO_START = -1.0
FEWEST_TRIALS, FEWEST_LONG_TRIALS = 400, 40
SAMPLER_NAMES = {codes.ANALOG: "analog", codes.FORCED: "forced", codes.GUIDED: "guided"}

# A stratum scores rows outright, or else a part of the figures for times so late that the start is forgotten:
#   window  what happens in a late window of time
#   anchor  what happens before that window
#   lost    the time by which first failures fall short of the window's start
Role = Literal["rows", "window", "anchor", "lost"]
# Where the guided sampler gets its values:
#   circuit, descent  the formula
#   graph             a search of the whole system's states
#   branches          one of each branch of the top
#   atlas             only in stored results, of sampler revision 1
Steering = Literal["circuit", "descent", "graph", "branches", "atlas"]


@dataclass(frozen=True)
class Stratum:
    score: int
    times: tuple[float, ...]
    start: float = NO_START
    role: Role = "rows"
    sampler: int = codes.ANALOG
    steering: Steering = "circuit"
    caution: float = 0.0
    branching: float = 0.0  # excursions from each natural history; 0 guides the whole history
    roulette: float = 0.0
    turns: int = 1  # its trials in each round of the strata
    floor: float = 0.0  # the pilots of all samplers together show that its last row is at least this
    edges: int = 0  # how far the search may go
    ceiling: float = 0.0  # what the pilots and the guide allow that its last row may be
    batches: int = 1  # consecutive late windows that a natural history may serve, each as a trial

    @property
    def windows(self) -> int:
        """A weight that a whole history carries would not last through more than one."""
        return self.batches if self.sampler == codes.ANALOG or self.branching else 1

    @property
    def row_ends(self) -> tuple[float, ...]:
        length = self.times[-1] - self.start
        return (*self.times, *(self.start + length * (number + 1) for number in range(1, self.windows)))

    @property
    def parts(self) -> float:
        """A trial with many excursions tries many routes."""
        return math.sqrt(max(self.branching, 1.0)) if self.edges else 1.0

    @property
    def fewest_trials(self) -> float:
        return max(FEWEST_TRIALS / self.parts, FEWEST_LONG_TRIALS)

    @property
    def continues(self) -> bool:
        """Whether it scores a stretch of time that adds to the rows of the stratum before it."""
        return self.role == "rows" and self.start != NO_START and self.score != codes.DOWN_AT


@dataclass(frozen=True)
class Scheme:
    strata: tuple[Stratum, ...]
    zero_rows: int = 0  # the leading rows, at which the system cannot be down
    block_trials: int = 1
    least_trials: int = 1  # before the run may be called converged
    notes: tuple[str, ...] = ()
    work: float = 0.0  # the pilot's guess at what ±1% takes, in nanoseconds of one core
    trial_work: float = 0.0

    @property
    def method(self) -> str:
        return SAMPLER_NAMES[max((stratum.sampler for stratum in self.strata), default=codes.ANALOG)]

    def trials_by_stratum(self, trials: int) -> list[int]:
        """How many of the first `trials` belong to each stratum."""
        rounds, rest = divmod(trials, sum(stratum.turns for stratum in self.strata))
        counts = []
        for stratum in self.strata:
            counts.append(rounds * stratum.turns + min(max(rest, 0), stratum.turns))
            rest -= stratum.turns
        return counts


@dataclass(frozen=True)
class Totals:
    """The outcome of some blocks. Each stratum's tallies go by cause, then by row."""

    trials: tuple[int, ...] = ()
    tallies: tuple[tuple[Tally, ...], ...] = ()

    def __add__(self, other: "Totals") -> "Totals":
        if not (self.trials and other.trials):
            return self if self.trials else other
        return Totals(
            tuple(mine + theirs for mine, theirs in zip(self.trials, other.trials, strict=True)),
            tuple(
                tuple(a + b for a, b in zip(mine, theirs, strict=True))
                for mine, theirs in zip(self.tallies, other.tallies, strict=True)
            ),
        )
