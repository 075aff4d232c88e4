"""The mean and the percentiles of a response that is cheap enough to work out for many draws."""

import math
from statistics import NormalDist

import numpy as np

from mcrel.exact.mesh import Floats
from mcrel.result import Diagnostics
from mcrel.uncertainty.nets import Net
from mcrel.uncertainty.proposal import Mixture, Response
from mcrel.uncertainty.scores import score_of

SHIFTS = 16  # independent copies of a net, whose scatter is the error
_BATCH = 256  # points of each shift at a time
_MOST_KEPT = 2**24  # values, for the percentiles
_MOST_DRAWS = 2**27
_DRAWS_FOR_SHARES = 2**15
_FAR_SCORE = 8.0  # no data vouch for a distribution this far out: a chance of 6e-16
_MOST_FAR_SHARE = 1e-3
_MOST_VARIANCE_OF_VARIANCE = 0.1
_HARMLESS_SHARE = 1e-3  # of the mean, from one draw


def student_quantile(confidence: float) -> float:
    """The half-width of a band in standard errors, by Fisher's expansion for SHIFTS - 1 degrees of freedom."""
    z, n = NormalDist().inv_cdf((1 + confidence) / 2), SHIFTS - 1
    terms = (z**3 + z) / 4, (5 * z**5 + 16 * z**3 + 3 * z) / 96, (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384
    return z + sum(term / n**power for power, term in enumerate(terms, 1))


def _error(by_shift: Floats) -> Floats:
    """The standard error of the mean over the last axis, whose squares may be too small to hold."""
    size = np.maximum(np.abs(by_shift).max(axis=-1), 1e-300)
    return np.asarray((by_shift / size[..., None]).std(axis=-1, ddof=1) * size / math.sqrt(SHIFTS))


class Mean:
    """By importance sampling. Call `add` until the errors are small enough."""

    def __init__(self, response: Response, proposal: Mixture, seed: int) -> None:
        self._response, self._proposal = response, proposal
        self._net = Net(proposal.centres.shape[1] + 1, SHIFTS, seed, "mean")
        values, far = self._batch()
        self._unit = np.where(values.any(axis=1), values.mean(axis=1), 1.0)
        self._sums = np.zeros((len(values), SHIFTS))
        self._powers = np.zeros((5, len(values)))
        self._largest, self._far = np.zeros(len(values)), np.zeros(len(values))
        self._count(values, far)

    def _batch(self) -> tuple[Floats, Floats]:
        scores = self._proposal.draw(self._net.take(_BATCH))
        far = (np.abs(scores).max(axis=0, initial=0) > _FAR_SCORE).astype(float)
        return self._response(scores) * self._proposal.weights(scores), far

    def _count(self, values: Floats, far: Floats) -> None:
        values = values / self._unit[:, None]
        self._sums += values.reshape(len(values), SHIFTS, -1).sum(axis=2)
        squares = values * values
        self._powers += [
            each.sum(axis=1) for each in (values > 0, values, squares, squares * values, squares * squares)
        ]
        self._largest = np.maximum(self._largest, values.max(axis=1))
        self._far += values @ far

    def add(self) -> None:
        self._count(*self._batch())

    @property
    def draws(self) -> int:
        return self._net.taken * SHIFTS

    @property
    def full(self) -> bool:
        return self.draws >= _MOST_DRAWS

    @property
    def estimate(self) -> Floats:
        return np.asarray(self._sums.sum(axis=1) / self.draws * self._unit)

    @property
    def std_error(self) -> Floats:
        return np.asarray(_error(self._sums) / self._net.taken * self._unit)

    @property
    def far_fetched(self) -> list[bool]:
        """For each column, whether its mean rests on the farthest tails, as an infinite one does."""
        return list(map(bool, self._far > _MOST_FAR_SHARE * self._powers[1]))

    def diagnostics(self) -> list[Diagnostics]:
        found = []
        for (hits, first, second, third, fourth), largest in zip(self._powers.T.tolist(), self._largest, strict=True):
            mean = first / self.draws
            squares = second - first * mean
            fourths = fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**3 * first
            unsteadiness = max(fourths / squares**2 - 1 / self.draws, 0.0) if squares > 1e-6 * second else 0.0
            share = float(largest / first) if first else 0.0
            trusted = unsteadiness < _MOST_VARIANCE_OF_VARIANCE or share < _HARMLESS_SHARE
            found.append(Diagnostics(int(hits), first**2 / second if second else 0.0, share, unsteadiness, trusted))
        return found


class Percentiles:
    """From plain draws, which also give the shape of each column's distribution and what it owes to each parameter."""

    def __init__(self, response: Response, dimensions: int, seed: int) -> None:
        self._response = response
        self._net = Net(dimensions, SHIFTS, seed, "percentiles")
        scores = score_of(self._net.take(_BATCH))
        values = response(scores)
        self._batches: list[Floats] = []
        self._sorted: Floats | None = None
        self._floor = np.array([log_floor(column) for column in values])[:, None]
        self._centre = np.log(values + self._floor).mean(axis=1, keepdims=True)
        self._moments = np.zeros((3, len(values), dimensions))  # with the first Hermite polynomials of each score
        self._squares, self._draws_for_shares = np.zeros(len(values)), 0
        self._count(scores, values)

    def _count(self, scores: Floats, values: Floats) -> None:
        self._batches.append(values.reshape(len(values), SHIFTS, -1))
        self._sorted = None
        if self._draws_for_shares < _DRAWS_FOR_SHARES:
            self._draws_for_shares += scores.shape[1]
            logs, squares = np.log(values + self._floor) - self._centre, scores * scores
            polynomials = scores, (squares - 1) / math.sqrt(2), scores * (squares - 3) / math.sqrt(6)
            self._moments += [logs @ each.T for each in polynomials]
            self._squares += (logs * logs).sum(axis=1)

    def add(self) -> None:
        scores = score_of(self._net.take(_BATCH))
        self._count(scores, self._response(scores))

    @property
    def draws(self) -> int:
        return self._net.taken * SHIFTS

    @property
    def full(self) -> bool:
        return 2 * self.draws * len(self._floor) > _MOST_KEPT

    @property
    def ordered(self) -> Floats:
        """[column, draw], rising."""
        if self._sorted is None:
            self._batches = [np.concatenate(self._batches, axis=2)]
            self._sorted = np.sort(self._batches[0].reshape(len(self._floor), -1), axis=1)
        return self._sorted

    def at(self, levels: Floats) -> Floats:
        """[column, level]. The levels may differ from column to column."""
        place = np.broadcast_to(
            np.clip(levels * self.draws - 0.5, 0, self.draws - 1), (len(self._floor), levels.shape[-1])
        )
        below = np.minimum(place.astype(np.intp), self.draws - 2)
        low, high = (np.take_along_axis(self.ordered, index, axis=1) for index in (below, below + 1))
        return np.asarray(low + (place - below) * (high - low))

    def bands(self, levels: Floats, reach: float) -> tuple[Floats, Floats, Floats]:
        """Each percentile and how far its band goes down and up: Woodruff's, from the error of the share below it."""
        found = self.at(levels)
        below = np.stack([(self._batches[0] <= column[:, None, None]).mean(axis=2) for column in found.T], axis=1)
        slack = reach * np.maximum(_error(below), 1 / self.draws)
        return found, found - self.at(levels - slack), self.at(levels + slack) - found

    def shares(self) -> tuple[Floats, Floats]:
        """The first-order Sobol index of the log of each column, and the sign of its slope, as [column, parameter]."""
        draws = self._draws_for_shares
        variance = self._squares[:, None] / draws
        explained = ((self._moments / draws) ** 2).sum(axis=0)
        return np.where(variance > 1e-20, np.minimum(explained / variance, 1), 0.0), np.sign(self._moments[0])


def log_floor(values: Floats) -> float:
    """What to add to values before their log is taken: next to nothing, unless some are 0."""
    positive = values[values > 0]
    if len(positive) == len(values) or not len(positive):
        return 1e-300
    return float(np.quantile(positive, min(0.5, 1.02 - len(positive) / len(values))))
