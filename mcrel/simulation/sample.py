"""What a pilot run shows of one sampler."""

import math
from dataclasses import dataclass

from mcrel.simulation.scheme import Stratum
from mcrel.simulation.tally import Moments
from mcrel_core import codes

# The trials that ±1% at 95% takes when one trial's relative variance is 1.
TRIALS_FOR_ONE_PER_CENT = 38_416
# Work that is not worth trying to save: about a quarter of a second on one core.
CHEAP_WORK = 100_000_000
# A guide is taken to be wrong if it expects this many times what is found.
GRAPH_OVERRATING, FORMULA_OVERRATING = 30, 300
# Unseen in this many times the trials in which it would equal the whole, a rare score is under 1% of it.
TRIALS_TO_RULE_OUT = 300
# Relative variances: of a trial with all its excursions, and of one excursion.
SETTLED_SPREAD, EVEN_SPREAD = 3.0, 8.0


@dataclass(frozen=True)
class Sample:
    """The outcome of a pilot."""

    stratum: Stratum
    count: int
    work: float  # for each trial
    branch_work: float  # the part of that spent in branches
    rows: tuple[Moments, ...]
    guess: float
    rare_score: float  # what one rare event might score, such as a lasting outage, where scores vary in size

    def _fewest_hits(self, before: float) -> int:
        """With a value from before to add to, only the stratum's whole stretch needs any."""
        return self.rows[-1].hits if before else min(row.hits for row in self.rows)

    def spread(self, before: float) -> float:
        """One trial's variance, relative to the square of the row's whole value, in the worst row."""
        if not self._fewest_hits(before):
            return 0.01 if before else math.inf
        spread = max(row.variance * self.count * (row.mean / (before + row.mean)) ** 2 for row in self.rows)
        return max(spread, self.trials_to_rule_out_rare_score(before) / TRIALS_FOR_ONE_PER_CENT)

    def trials_to_rule_out_rare_score(self, before: float = 0.0) -> float:
        """Natural histories may show many brief outages, and none of a rare lasting one that outweighs them all."""
        if self.stratum.sampler != codes.ANALOG or not self.rows[-1].hits:
            return 0.0
        return TRIALS_TO_RULE_OUT * self.rare_score / (before + self.rows[-1].mean)

    @property
    def is_overrated(self) -> bool:
        """Whether the guide expects far more than is found. It is then chasing a route that is shut."""
        stratum = self.stratum
        if stratum.score == codes.TIME_LOST or stratum.continues:
            return False
        return self.rows[-1].mean * (GRAPH_OVERRATING if stratum.edges else FORMULA_OVERRATING) < min(
            self.guess, highest_score(stratum)
        )

    @property
    def is_even(self) -> bool:
        """Whether a graph's weights vary so little that a longer pilot would find nothing much better."""
        return self.stratum.edges > 0 and self.spread(0.0) * max(self.stratum.branching, 2.0) < EVEN_SPREAD

    @property
    def is_settled(self) -> bool:
        """Whether its excursions agree with the guide and with each other, so that no rival would do much better."""
        row, branching = self.rows[-1], self.stratum.branching
        return branching > 0 and self.spread(0.0) < SETTLED_SPREAD and self.guess / 2 < row.mean < self.guess * 2

    @property
    def at_least(self) -> float:
        """A generous lower bound on the last row, on a log scale, where a few lucky scores do least harm."""
        return self.rows[-1].mean * math.exp(-4.5 * math.sqrt(self.rows[-1].variance))

    @property
    def at_most(self) -> float:
        return self.rows[-1].mean * (1 + 3 * math.sqrt(self.rows[-1].variance))

    def cost(self, before: float = 0.0) -> float:
        """The work to reach ±1%. It is infinite if the pilot saw too little to tell."""
        if self._fewest_hits(before) < (12 if self.stratum.sampler == codes.ANALOG else 1):
            return math.inf
        return max(self.spread(before) * TRIALS_FOR_ONE_PER_CENT, self.stratum.fewest_trials) * self.work


def highest_score(stratum: Stratum) -> float:
    return stratum.times[-1] if stratum.score in (codes.DOWNTIME, codes.TIME_LOST, codes.PRODUCTION_LOST) else 1.0
