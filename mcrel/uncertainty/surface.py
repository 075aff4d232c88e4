"""A response surface: a Gaussian process for the log of a measure, through its solutions at some draws."""

import numpy as np

from mcrel.exact.mesh import Floats
from mcrel.model.distributions import Distribution
from mcrel.uncertainty.analogue import Analogue
from mcrel.uncertainty.draws import NODES, TINY, WEIGHTS, stretched
from mcrel.uncertainty.solutions import Points

_MOST_FITTED = 768  # points; the later ones only test the surface and correct its mean
_MOST_TUNED = 192  # points, for the choice of the kernel
_TUNING_STEPS = 40
_LEVEL_VARIANCE = 100.0
# The logs of the kernel's numbers: the variances of the bends, of the slopes and of the scatter, then 1 / length² for
# each feature. For each kind: where tuning starts, the least, and the most.
_RANGES = np.log([(0.1, 1e-8, 300), (0.3, 1e-8, 100), (1e-4, 1e-8, 10), (0.1, 1e-6, 10)])
_PRIOR_SD = 3.0  # of those logs
_MOST_LOG = 690.0


def log_floor(values: Floats) -> Floats:
    """What to add to each column before its log is taken: next to nothing, unless some of it is 0."""

    def of(column: Floats) -> float:
        share = float(np.mean(column > 0))
        return float(np.quantile(column[column > 0], min(0.5, 1.02 - share))) if 0 < share < 1 else TINY

    return np.array([[of(column)] for column in values])


class Surface:
    """A response between 0 and `ceiling`. Its shape is chosen once, so points that are fitted later test it fairly.

    `left_out` is what it would say of each point without knowing that point.
    """

    def __init__(self, distributions: list[Distribution], analogue: Analogue | None, points: Points, ceiling: float):
        self._analogue, self._ceiling, self._floor = analogue, ceiling, log_floor(points.values)
        self._scales = []
        for place, distribution in enumerate(distributions):
            if distribution.kind not in ("lognormal", "normal"):
                table = stretched(distribution, NODES)
                scale = np.sqrt((table - table @ WEIGHTS) ** 2 @ WEIGHTS)
                self._scales.append((place, distribution, table @ WEIGHTS, scale or 1.0))
        scores, logs = points.scores[:, :_MOST_TUNED], np.log(points.values + self._floor)[:, :_MOST_TUNED]
        self._centre = logs[-1].mean()
        if analogue:
            analogue.calibrate(scores, logs[-1], self._own_features(scores))
        features, guess = self._features(scores)
        targets = (logs - guess)[sorted({0, len(guess) // 2, len(guess) - 1})]
        targets -= targets.mean(axis=1, keepdims=True)
        self._kernel = _tuned(features, targets, self._noise(points)[:_MOST_TUNED])
        self.fit(points)

    def fit(self, points: Points) -> None:
        self._fitted, guess = self._features(points.scores[:, :_MOST_FITTED])
        logs = np.log(points.values[:, :_MOST_FITTED] + self._floor)
        self._level = (logs - guess).mean(axis=1, keepdims=True)
        self._varies = points.values.any(axis=1, keepdims=True)
        noise = self._noise(points)[:_MOST_FITTED] + self._kernel.scatter
        inverse = _inverse(self._kernel(self._fitted, self._fitted) + np.diag(noise))
        self._weights = (logs - guess - self._level) @ inverse
        self.left_out = self._values(logs - self._weights / np.diag(inverse))
        if points.scores.shape[1] > _MOST_FITTED:
            self.left_out = np.hstack([self.left_out, self(points.scores[:, _MOST_FITTED:])])
        self.roughness = float(np.mean((self._weights / np.diag(inverse)) ** 2))

    def __call__(self, scores: Floats) -> Floats:
        features, guess = self._features(scores)
        return self._values(guess + self._level + self._weights @ self._kernel(self._fitted, features))

    def _values(self, logs: Floats) -> Floats:
        return np.asarray(np.clip(np.exp(np.minimum(logs, _MOST_LOG)) - self._floor, 0, self._ceiling) * self._varies)

    def _noise(self, points: Points) -> Floats:
        """The variance of each point's logs. One number serves all the columns, so that they share one fit."""
        return np.asarray(np.minimum((points.errors / (points.values + self._floor)) ** 2, 100).mean(axis=0))

    def _own_features(self, scores: Floats) -> Floats:
        further = [(stretched(it, scores[place]) - centre) / scale for place, it, centre, scale in self._scales]
        return np.vstack([scores, *further]).T

    def _features(self, scores: Floats) -> tuple[Floats, Floats]:
        """What the kernel sees, as [draw, feature], and the first guess at the logs."""
        if self._analogue is None:
            return self._own_features(scores), np.zeros((len(self._floor), scores.shape[1]))
        guess = np.log(self._analogue(scores) + self._floor)
        return np.column_stack([self._own_features(scores), guess[-1] - self._centre]), guess


class _Kernel:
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


def _tuned(features: Floats, targets: Floats, noise: Floats) -> _Kernel:
    """The kernel of the greatest posterior density, by steps that follow the sign of each slope (Rprop)."""
    count = features.shape[1]
    start, least, most = np.vstack([_RANGES[:3], np.tile(_RANGES[3], (count, 1))]).T.copy()
    start[3:] -= np.log(count) / 2
    logs, steps, before = start.copy(), np.full(count + 3, 0.5), np.zeros(count + 3)
    products = features @ features.T
    for _ in range(_TUNING_STEPS):
        kernel = _Kernel(logs)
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
    return _Kernel(logs)
