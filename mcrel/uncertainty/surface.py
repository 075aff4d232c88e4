"""A response surface: a Gaussian process for the log of a measure, through its values at some draws."""

from dataclasses import dataclass

import numpy as np

from mcrel.exact.mesh import Floats
from mcrel.model.distributions import Distribution
from mcrel.uncertainty.analogue import Analogue
from mcrel.uncertainty.integration import log_floor
from mcrel.uncertainty.scores import NODES, WEIGHTS, stretched

_MOST_FITTED = 768  # points; the later ones only test the surface and correct its mean
_MOST_TUNED = 256  # points, for the choice of the kernel
_TUNING_STEPS = 50
_LEVEL_VARIANCE = 100.0
# The logs of the kernel's numbers: the variances of the bends, of the slopes and of the scatter, then 1 / length² for each
# feature. For each kind: where tuning starts, the least, and the most.
_RANGES = np.log([(0.1, 1e-8, 300), (0.3, 1e-8, 100), (1e-4, 1e-8, 10), (0.1, 1e-6, 10)])
_PRIOR_SD = 3.0  # of those logs
_CALIBRATION_STEPS = 4
_FACTOR_PRIOR = 0.03**2 / 0.7**2  # the misfit of the analogue's log, over how far off the log of a factor may be
_SLOPE_PRIOR = 0.03**2 / 0.1**2
_MOST_LOG = 690.0


@dataclass(frozen=True)
class Points:
    """Solutions of the model: scores as [parameter, point], and the rest as [column, point]."""

    scores: Floats
    values: Floats
    errors: Floats


class Shape:
    """All that is chosen before a surface is fitted. Points that come later are a fair test of it."""

    def __init__(self, distributions: list[Distribution], analogue: Analogue | None, points: Points) -> None:
        self._distributions, self._analogue = distributions, analogue
        self._scales: dict[int, tuple[float, float]] = {}
        for place, distribution in enumerate(distributions):
            if (table := stretched(distribution, NODES)) is not None:
                centre = float(table @ WEIGHTS)
                self._scales[place] = centre, float(np.sqrt((table - centre) ** 2 @ WEIGHTS)) or 1.0
        self.floor = np.array([log_floor(column) for column in points.values])[:, None]
        self._factors: Floats | None = None
        self._centre = 0.0
        if analogue:
            self._factors = self._calibrated(analogue, points)
            self._centre = float(self._guess(points.scores)[-1].mean())
        some = Points(*(each[:, :_MOST_TUNED] for each in (points.scores, points.values, points.errors)))
        features, guess = self.features(some.scores)
        targets = (self.logs(some.values) - guess)[sorted({0, len(guess) // 2, len(guess) - 1})]
        targets = targets[targets.any(axis=1)] if targets.any() else targets
        self.kernel = _tuned(features, targets - targets.mean(axis=1, keepdims=True), self.noise(some))

    def logs(self, values: Floats) -> Floats:
        return np.log(values + self.floor)

    def noise(self, points: Points) -> Floats:
        """The variance of each point's logs. One number serves all the columns, so that they share one fit."""
        return np.asarray(np.minimum((points.errors / (points.values + self.floor)) ** 2, 100).mean(axis=0))

    def features(self, scores: Floats) -> tuple[Floats, Floats]:
        """What the kernel sees, as [draw, feature], and the first guess at the logs."""
        features, guess = self._own_features(scores), self._guess(scores)
        if self._analogue:
            features.append(guess[-1] - self._centre)
        return np.stack(features, axis=1), guess

    def _own_features(self, scores: Floats) -> list[Floats]:
        features = list(scores)
        for place, (centre, scale) in self._scales.items():
            values = stretched(self._distributions[place], scores[place])
            assert values is not None
            features.append((values - centre) / scale)
        return features

    def _guess(self, scores: Floats, factors: Floats | None = None) -> Floats:
        if self._analogue is None:
            return np.zeros((len(self.floor), scores.shape[1]))
        guess = self._analogue(scores, self._factors if factors is None else factors)
        return np.log(np.clip(np.nan_to_num(guess), 0, 1e300) + self.floor)

    def _calibrated(self, analogue: Analogue, points: Points) -> Floats:
        """Factors on the analogue's hazards that bring its last column near the points, by Gauss and Newton."""
        scores, target = points.scores[:, :_MOST_TUNED], self.logs(points.values)[-1, :_MOST_TUNED]
        count, step = analogue.factor_count, 1e-3
        others = np.stack([np.ones_like(target), *self._own_features(scores)], axis=1)
        prior = np.array([_FACTOR_PRIOR] * count + [_FACTOR_PRIOR] + [_SLOPE_PRIOR] * (others.shape[1] - 1))
        logs = np.zeros(count)
        for _ in range(_CALIBRATION_STEPS):
            trials = np.exp(logs[:, None] + step * np.eye(count, count + 1))
            guesses = self._guess(np.tile(scores, count + 1), np.repeat(trials, len(target), axis=1))[-1]
            *moved, guess = guesses.reshape(count + 1, -1)
            slopes = np.column_stack([*((each - guess) / step for each in moved), others])
            wanted = target - guess + slopes[:, :count] @ logs
            if np.abs(target - guess).max() < 1e-6:
                break
            found = np.linalg.solve(slopes.T @ slopes + np.diag(prior), slopes.T @ wanted)
            logs += np.clip(found[:count] - logs, -1.5, 1.5)
        return np.exp(logs)[:, None]


class Surface:
    """A response, between 0 and `ceiling`. `left_out` is what it would say of each point without knowing that point."""

    def __init__(self, shape: Shape, points: Points, ceiling: float) -> None:
        self._shape, self._ceiling = shape, ceiling
        features, guess = shape.features(points.scores[:, :_MOST_FITTED])
        logs = shape.logs(points.values[:, :_MOST_FITTED])
        self._features, self._level = features, (logs - guess).mean(axis=1, keepdims=True)
        self._varies = points.values.any(axis=1, keepdims=True)
        noise = shape.noise(points)[:_MOST_FITTED] + shape.kernel.scatter
        inverse = _inverse(shape.kernel(features, features) + np.diag(noise))
        self._weights = (logs - guess - self._level) @ inverse
        self.left_out = self._values(logs - self._weights / np.diag(inverse))
        if points.scores.shape[1] > _MOST_FITTED:
            self.left_out = np.hstack([self.left_out, self(points.scores[:, _MOST_FITTED:])])

    def __call__(self, scores: Floats) -> Floats:
        features, guess = self._shape.features(scores)
        return self._values(guess + self._level + self._weights @ self._shape.kernel(self._features, features))

    def _values(self, logs: Floats) -> Floats:
        return np.asarray(
            np.clip(np.exp(np.minimum(logs, _MOST_LOG)) - self._shape.floor, 0, self._ceiling) * self._varies
        )


class Kernel:
    """A level, slopes, and smooth bends with a length of their own along each feature."""

    def __init__(self, logs: Floats) -> None:
        self.bend, self.slope, self.scatter = np.exp(logs[:3]).tolist()
        self.sharpness = np.exp(logs[3:])

    def bends(self, first: Floats, second: Floats) -> Floats:
        first, second = first * np.sqrt(self.sharpness), second * np.sqrt(self.sharpness)
        exponent = first @ second.T
        exponent -= (first**2).sum(axis=1)[:, None] / 2
        exponent -= (second**2).sum(axis=1) / 2
        return np.asarray(self.bend * np.exp(exponent, out=exponent))

    def __call__(self, first: Floats, second: Floats) -> Floats:
        return np.asarray(self.bends(first, second) + self.slope * first @ second.T + _LEVEL_VARIANCE)


def _inverse(covariance: Floats) -> Floats:
    """Rounding may spoil a matrix that is barely positive, so its diagonal is raised until it is."""
    jitter = 1e-14 * np.diag(np.diag(covariance))
    while True:
        try:
            root = np.linalg.inv(np.linalg.cholesky(covariance + jitter))
            return np.asarray(root.T @ root)
        except np.linalg.LinAlgError:
            jitter *= 100


def _tuned(features: Floats, targets: Floats, noise: Floats) -> Kernel:
    """The kernel of the greatest posterior density, by steps that follow the sign of each slope (Rprop)."""
    count = features.shape[1]
    start, least, most = np.vstack([_RANGES[:3], np.tile(_RANGES[3], (count, 1))]).T.copy()
    start[3:] -= np.log(count) / 2
    logs, steps, before = start.copy(), np.full(count + 3, 0.5), np.zeros(count + 3)
    products = features @ features.T
    for _ in range(_TUNING_STEPS):
        kernel = Kernel(logs)
        bends = kernel.bends(features, features)
        inverse = _inverse(bends + kernel.slope * products + _LEVEL_VARIANCE + np.diag(noise + kernel.scatter))
        weights = targets @ inverse
        pull = (weights.T @ weights / len(targets) - inverse) / 2
        bent = pull * bends
        spread = bent.sum(axis=1) @ features**2 - ((bent @ features) * features).sum(axis=0)
        variances = bent.sum(), kernel.slope * (pull * products).sum(), kernel.scatter * np.trace(pull)
        slopes = np.sign(np.append(variances, -spread * kernel.sharpness) - (logs - start) / _PRIOR_SD**2)
        steps *= np.where(slopes * before > 0, 1.2, np.where(slopes * before < 0, 0.5, 1))
        logs, before = np.clip(logs + np.minimum(steps, 1) * slopes, least, most), slopes
    return Kernel(logs)
