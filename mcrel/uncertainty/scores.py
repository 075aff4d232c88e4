"""Normal scores: every uncertain value is handled as the quantile of its distribution at a standard normal z."""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from statistics import NormalDist

import numpy as np

from mcrel.exact.mesh import Floats
from mcrel.model.distributions import Distribution

MOST_SCORE = 12.0  # a chance of 2e-33 lies beyond it
_STEP = 1 / 16  # of the tables; cubics through them give seven digits
_GRID = np.arange(-MOST_SCORE - _STEP, MOST_SCORE + 2.5 * _STEP, _STEP)
_MOST_LOGIT, _LOGIT_STEPS = 24.0, 8192
_TINY = 1e-300

# A rule for the mean of a function of one score.
NODES = np.linspace(-MOST_SCORE, MOST_SCORE, 2401)
WEIGHTS = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()


def value_at(distribution: Distribution, scores: Floats) -> Floats:
    scores = np.clip(scores, -MOST_SCORE, MOST_SCORE)
    first, second = distribution.arguments[:2]
    match distribution.kind:
        case "lognormal":
            return np.exp(first + second * scores)
        case "normal":
            return first + second * scores
        case "gamma":
            return second * np.exp(_log_gamma(first)(scores))
        case "beta":
            return 1 / (1 + np.exp(-_logit_beta(first, second)(scores)))
        case "uniform":
            return first + (second - first) * chance_below(scores)
    reached = np.cumsum([0, *distribution.arguments[2::2]])
    return np.interp(chance_below(scores), reached / reached[-1], [first, *distribution.arguments[1::2]])


def stretched(distribution: Distribution, scores: Floats) -> Floats | None:
    """The value on the scale on which the log of a measure tends to be straight, if the score itself is not that."""
    scores = np.clip(scores, -MOST_SCORE, MOST_SCORE)
    if distribution.kind == "lognormal":
        return None
    if distribution.kind == "beta":
        return _logit_beta(*distribution.arguments)(scores)
    values = value_at(distribution, scores)
    if distribution.kind == "normal" or distribution.arguments[0] < 0:
        return None if distribution.kind == "normal" else values
    return np.log(np.maximum(values, _TINY))


def chance_below(scores: Floats) -> Floats:
    return np.minimum(np.exp(_log_normal_tail()(np.clip(scores, -MOST_SCORE, MOST_SCORE))), 1.0)


def score_of(chances: Floats) -> Floats:
    """To six digits, for chances from 1e-10 to 1 - 1e-10. Importing scipy for it would take longer than most runs."""
    place = (np.log(chances / (1 - chances)) + _MOST_LOGIT) * (_LOGIT_STEPS / (2 * _MOST_LOGIT))
    index = place.astype(np.intp)
    scores, rises = _scores_by_logit()
    return np.asarray(scores[index] + (place - index) * rises[index])


@cache
def _scores_by_logit() -> tuple[Floats, Floats]:
    inverse = NormalDist().inv_cdf
    lower = np.array(
        [inverse(p) for p in (1 / (1 + np.exp(-np.linspace(-_MOST_LOGIT, 0, _LOGIT_STEPS // 2 + 1)))).tolist()]
    )
    scores = np.concatenate([lower, -lower[-2::-1]])
    return scores, np.diff(scores)


def _interpolation(table: Floats) -> Callable[[Floats], Floats]:
    """Cubics through each four neighbours of a table on _GRID."""
    before, at, after, last = table[:-3], table[1:-2], table[2:-1], table[3:]
    square, cube = (before + after) / 2 - at, (last - before) / 6 + (at - after) / 2
    linear = after - at - square - cube

    def at_scores(scores: Floats) -> Floats:
        place = (scores + MOST_SCORE) / _STEP
        index = place.astype(np.intp)
        part = place - index
        return np.asarray(at[index] + part * (linear[index] + part * (square[index] + part * cube[index])))

    return at_scores


@cache
def _tails() -> Floats:
    """The chance beyond each score of the grid, on its nearer side."""
    return np.array([math.erfc(abs(score) / math.sqrt(2)) / 2 for score in _GRID])


@cache
def _log_normal_tail() -> Callable[[Floats], Floats]:
    return _interpolation(np.where(_GRID < 0, np.log(_tails()), np.log1p(-_tails())))


@lru_cache(maxsize=4096)
def _log_gamma(shape: float) -> Callable[[Floats], Floats]:
    from scipy import special

    values = np.concatenate(
        [special.gammaincinv(shape, _tails()[_GRID < 0]), special.gammainccinv(shape, _tails()[_GRID >= 0])]
    )
    return _interpolation(np.log(np.maximum(values, _TINY)))


@lru_cache(maxsize=4096)
def _logit_beta(a: float, b: float) -> Callable[[Floats], Floats]:
    from scipy import special

    def logit(a: float, b: float, tails: Floats) -> Floats:
        near = special.betaincinv(a, b, tails)
        far = np.where(near < 0.5, 1 - near, special.betainccinv(b, a, tails))
        return np.asarray(np.log(np.maximum(near, _TINY)) - np.log(np.maximum(far, _TINY)))

    return _interpolation(np.concatenate([logit(a, b, _tails()[_GRID < 0]), -logit(b, a, _tails()[_GRID >= 0])]))
