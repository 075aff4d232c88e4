"""Sums of scores, kept exactly, so that blocks give the same total however they are grouped."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from mcrel.errors import UnsupportedError

# Each sum is a whole number of 2 ** -(FRACTION_BITS * power), which holds any double raised to that power.
FRACTION_BITS = 1200
POWERS = (1, 2, 3, 4)


@dataclass(frozen=True, slots=True)
class Moments:
    """What a tally says of the mean score. All but `mean` are relative to it, which keeps tiny values in range."""

    mean: float
    variance: float  # of the mean
    variance_noise: float  # the variance of that variance
    largest: float  # one trial's share
    hits: int
    effective_hits: float


NO_MOMENTS = Moments(0.0, 0.0, 0.0, 0.0, 0, 0.0)


@dataclass(frozen=True, slots=True)
class Tally:
    hits: int = 0
    largest: float = 0.0
    sums: tuple[int, ...] = (0, 0, 0, 0)

    @staticmethod
    def from_kernel(fields: Sequence[float]) -> "Tally":
        hits, scale, largest, *scaled_sums = fields
        if not hits:
            return EMPTY
        if not all(map(math.isfinite, fields)):
            raise UnsupportedError("the model's rates and times lie too far apart to simulate: a weight overflowed")
        scale_bits = math.frexp(scale)[1] - 1
        sums = []
        for power, scaled in zip(POWERS, scaled_sums, strict=True):
            mantissa, exponent = math.frexp(scaled)
            sums.append(int(math.ldexp(mantissa, 53)) << (exponent - 53 + power * (scale_bits + FRACTION_BITS)))
        return Tally(int(hits), largest, tuple(sums))

    def __add__(self, other: "Tally") -> "Tally":
        if not (self.hits and other.hits):
            return self if self.hits else other
        sums = tuple(mine + theirs for mine, theirs in zip(self.sums, other.sums, strict=True))
        return Tally(self.hits + other.hits, max(self.largest, other.largest), sums)

    @property
    def total(self) -> float:
        return self.sums[0] / (1 << FRACTION_BITS)

    def moments(self, trials: int, parts: float = 1.0) -> Moments:
        """`parts` is how many trials' worth of evidence one trial holds that no route is missing."""
        if not self.hits:
            return NO_MOMENTS
        shift = max(self.sums[0].bit_length() - 64, 0)
        first, second, third, fourth = (float(total >> (shift * power)) for power, total in enumerate(self.sums, 1))
        total = math.ldexp(first, shift - FRACTION_BITS)
        if total / trials == 0:
            return NO_MOMENTS  # below the smallest double
        second, third, fourth = second / first**2, third / first**3, fourth / first**4
        share = 1 / trials
        squares = max(second - share, 0.0)
        fourths = fourth - 4 * third * share + 6 * second * share**2 - 3 * share**3
        return Moments(
            mean=total / trials,
            # Two trials' worth of doubt is added, so that scores which happen to be all alike never claim certainty.
            variance=squares * trials / max(trials - 1, 1) + 2 * (share / parts) ** 2,
            variance_noise=max(fourths - squares**2 * share, 0.0),
            largest=self.largest / total,
            hits=self.hits,
            effective_hits=1 / second,
        )


EMPTY = Tally()


def sum_of(first: Moments, second: Moments) -> Moments:
    """The moments of the sum of two independent estimates."""
    if not (first.hits and second.hits):
        return first if first.hits else second
    mean = first.mean + second.mean
    a, b = first.mean / mean, second.mean / mean
    return Moments(
        mean=mean,
        variance=first.variance * a**2 + second.variance * b**2,
        variance_noise=first.variance_noise * a**4 + second.variance_noise * b**4,
        largest=max(first.largest * a, second.largest * b),
        hits=first.hits + second.hits,
        effective_hits=1 / (a**2 / first.effective_hits + b**2 / second.effective_hits),
    )
