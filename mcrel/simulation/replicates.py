"""Independent replicates of a score in each of many bins of time. Their spread gives the error of any sum of bins."""

from bisect import bisect_right
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from mcrel.result import Row
from mcrel.simulation.engine import Engine
from mcrel.simulation.ledger import Ledger
from mcrel.simulation.scheme import Scheme, Totals

Floats = NDArray[np.float64]


@dataclass
class Replicates:
    """The scheme's rows are among the `edges`, which are the ends of the bins. Each `copy` has streams of its own."""

    engine: Engine
    scheme: Scheme
    edges: tuple[float, ...]
    copy: int
    totals: Totals = field(default_factory=Totals)
    sizes: list[int] = field(default_factory=list)  # in rounds of the strata
    sums: list[Floats] = field(default_factory=list)

    @property
    def rounds(self) -> int:
        return sum(self.sizes)

    @property
    def round_trials(self) -> int:
        return sum(stratum.turns for stratum in self.scheme.strata)

    @property
    def mean(self) -> Floats:
        return sum(self.sums, np.zeros(len(self.edges))) / max(self.rounds, 1)

    def run(self, first: int, rounds: int) -> tuple[int, Floats, Totals]:
        """From any thread. `add` takes the outcome."""
        sums, trials, tallies = np.zeros(len(self.edges)), [], []
        for number, stratum in enumerate(self.scheme.strata):
            start, stop = bisect_right(self.edges, stratum.start), bisect_right(self.edges, stratum.times[-1])
            family = self.copy * len(self.scheme.strata) + number
            binned = replace(stratum, times=self.edges[start:stop])
            batch = self.engine.run(binned, family, first * stratum.turns, rounds * stratum.turns)
            # The rows are cumulative, and rounding may make a difference of two negative.
            sums[start:stop] = np.diff([0.0, *(tally.total for tally in batch.tallies)]).clip(0) / stratum.turns
            trials.append(batch.trials)
            tallies.append(tuple(batch.tallies[bisect_right(binned.times, time) - 1] for time in stratum.times))
        return rounds, sums, Totals(tuple(trials), tuple(tallies))

    def add(self, rounds: int, sums: Floats, totals: Totals) -> None:
        self.sizes.append(rounds)
        self.sums.append(sums)
        self.totals += totals

    def variances(self, slopes: Floats, stops: list[int], scales: Floats) -> Floats:
        """Of the sums of slope × bin up to each of the stops, over their scales."""
        sizes = np.array(self.sizes)[:, None]
        misses = np.cumsum((np.array(self.sums) / sizes - self.mean) * slopes, axis=1)[:, stops] / scales
        return np.asarray((sizes * misses**2).sum(axis=0) / (len(sizes) - 1) / self.rounds)

    def rows(self) -> tuple[Row, ...]:
        return Ledger(scheme=self.scheme, totals=self.totals).rows(self.engine.settings)
