"""Means over the failures, from weighted trials. A trial may score many times, so errors go by trial."""

import math
from dataclasses import dataclass

from mcrel.result import Band

# The sum over the trials of a scored quantity, of its square, and of its product with the trial's whole score.
Sums = tuple[float, float, float]


@dataclass(frozen=True)
class Weights:
    total: float
    squares: float  # of the trials' scores
    hit_squares: float  # of the single scores within them
    z: float  # how many standard errors a band reaches

    @property
    def effective_hits(self) -> float:
        return self.total**2 / self.hit_squares

    @property
    def effective_trials(self) -> float:
        return self.total**2 / self.squares

    def _variance(self, sums: Sums) -> float:
        """Of a ratio of two sums, by the delta method."""
        first, squares, products = sums
        mean = first / self.total
        return max(squares - 2 * mean * products + mean**2 * self.squares, 0.0) / self.total**2

    def mean(self, sums: Sums, step: float) -> Band:
        """`step` is what one failure of a kind not seen so far might add to the quantity."""
        mean = sums[0] / self.total
        error = math.sqrt(self._variance(sums) + (2 * step / self.effective_hits) ** 2)
        return Band(mean, error, mean - self.z * error, mean + self.z * error)

    def share(self, sums: Sums) -> Band:
        """Wilson's interval, for as many unweighted failures as would give the same variance."""
        share, variance = min(max(sums[0] / self.total, 0.0), 1.0), self._variance(sums)
        spread = share * (1 - share)
        count = spread / variance if variance > 0 and 0 < share < 1 - 1e-9 else self.effective_hits
        pull = self.z**2 / count
        centre = (share + pull / 2) / (1 + pull)
        half = math.sqrt(pull * spread + pull**2 / 4) / (1 + pull)
        error = max(math.sqrt(variance), half / self.z)
        return Band(share, error, min(max(centre - half, 0.0), share), max(min(centre + half, 1.0), share))

    def rest(self, listed: Sums) -> Band:
        """The share that is not in `listed`."""
        band = self.share(listed)
        return Band(1 - band.estimate, band.std_error, 1 - band.high, 1 - band.low)
