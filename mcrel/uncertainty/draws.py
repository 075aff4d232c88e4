"""Quasi-random draws. Every uncertain value is the quantile of its distribution at a standard normal score."""

import math
import random
from collections.abc import Callable
from functools import cache, lru_cache
from itertools import count, islice
from statistics import NormalDist

import numpy as np

from mcrel.exact.mesh import Floats
from mcrel.model.distributions import Distribution

TINY = 1e-300
MOST_SCORE = 12.0  # a chance of 2e-33 lies beyond it
_STEP = 1 / 16  # of the tables; cubics through them give seven digits
_GRID = np.arange(-MOST_SCORE - _STEP, MOST_SCORE + 2.5 * _STEP, _STEP)
_TAILS = np.array([math.erfc(abs(score) / math.sqrt(2)) / 2 for score in _GRID])  # beyond each, on its nearer side

# A rule for the mean of a function of one score.
NODES = np.linspace(-MOST_SCORE, MOST_SCORE, 2401)
WEIGHTS = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()


def points(dimensions: int, indices: range, key: str, shifts: int = 1) -> Floats:
    """Richtmyer's sequence, as [dimension, point], for each of some random shifts in turn.

    A shift makes every point uniform, so an average is unbiased, and several shifts show its error. scipy.stats has
    Sobol nets, but takes longer to import than most runs.
    """
    offsets = np.frombuffer(random.Random(key).randbytes(8 * dimensions * shifts), "<u8").reshape(dimensions, shifts, 1)
    turns = _steps(dimensions)[:, None, None] * np.array(indices, np.uint64) + offsets  # whole turns overflow away
    return np.asarray(((turns >> np.uint64(12)) + 0.5) / 2**52).reshape(dimensions, shifts * len(indices))


@lru_cache(maxsize=8)
def _steps(dimensions: int) -> np.ndarray:
    """The fractions of the roots of the first primes, in 64 bits."""
    primes = (n for n in count(2) if all(n % factor for factor in range(2, math.isqrt(n) + 1)))
    return np.array([math.isqrt(prime << 128) % 2**64 for prime in islice(primes, dimensions)], np.uint64)


def score_of(chances: Floats) -> Floats:
    if chances.ndim > 1 and chances.size:  # a row at a time stays in the cache
        return np.array([score_of(row) for row in chances])
    return _score_by_logit()(np.log(chances / (1 - chances)) / 2)


def value_at(distribution: Distribution, scores: Floats) -> Floats:
    first, second = distribution.arguments[:2]
    match distribution.kind:
        case "lognormal":
            return np.exp(first + second * np.clip(scores, -MOST_SCORE, MOST_SCORE))
        case "normal":
            return first + second * scores
        case "gamma":
            return second * np.exp(_log_gamma(first)(scores))
        case "beta":
            return np.asarray(1 / (1 + np.exp(-_logit_beta(first, second)(scores))))
        case "uniform":
            return first + (second - first) * chance_below(scores)
    reached = np.cumsum([0, *distribution.arguments[2::2]])
    return np.asarray(np.interp(chance_below(scores), reached / reached[-1], [first, *distribution.arguments[1::2]]))


def stretched(distribution: Distribution, scores: Floats) -> Floats:
    """The value on the scale on which the log of a measure tends to be straight."""
    if distribution.kind == "beta":
        return _logit_beta(*distribution.arguments)(scores)
    values = value_at(distribution, scores)
    return values if distribution.arguments[0] < 0 else np.log(np.maximum(values, TINY))


def _interpolation(table: Floats) -> Callable[[Floats], Floats]:
    """Cubics through each four neighbours of a table on _GRID."""
    before, at, after, last = table[:-3], table[1:-2], table[2:-1], table[3:]
    square, cube = (before + after) / 2 - at, (last - before) / 6 + (at - after) / 2
    linear = after - at - square - cube

    def interpolated(scores: Floats) -> Floats:
        place = (np.clip(scores, -MOST_SCORE, MOST_SCORE) + MOST_SCORE) / _STEP
        index = place.astype(np.intp)
        part = place - index
        return np.asarray(at[index] + part * (linear[index] + part * (square[index] + part * cube[index])))

    return interpolated


_log_chance_below = _interpolation(np.where(_GRID < 0, np.log(_TAILS), np.log1p(-_TAILS)))


def chance_below(scores: Floats) -> Floats:
    return np.minimum(np.exp(_log_chance_below(scores)), 1.0)


@cache
def _score_by_logit() -> Callable[[Floats], Floats]:
    lower = [NormalDist().inv_cdf(1 / (1 + math.exp(2 * abs(half_logit)))) for half_logit in _GRID]
    return _interpolation(np.copysign(lower, _GRID))


@lru_cache(maxsize=4096)
def _log_gamma(shape: float) -> Callable[[Floats], Floats]:
    from scipy.special import gammainccinv, gammaincinv

    values = np.append(gammaincinv(shape, _TAILS[_GRID < 0]), gammainccinv(shape, _TAILS[_GRID >= 0]))
    return _interpolation(np.log(np.maximum(values, TINY)))


@lru_cache(maxsize=4096)
def _logit_beta(a: float, b: float) -> Callable[[Floats], Floats]:
    from scipy.special import betainccinv, betaincinv

    def logit(a: float, b: float, tails: Floats) -> Floats:
        near = betaincinv(a, b, tails)
        far = 1 - near
        far[near > 0.999] = betainccinv(b, a, tails[near > 0.999])  # where the difference has lost its digits
        return np.asarray(np.log(np.maximum(near, TINY)) - np.log(np.maximum(far, TINY)))

    return _interpolation(np.append(logit(a, b, _TAILS[_GRID < 0]), -logit(b, a, _TAILS[_GRID >= 0])))
