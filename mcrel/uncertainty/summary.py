"""The mean and the percentiles of a response that is cheap enough to work out for many draws."""

import math
from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from mcrel.exact.mesh import Floats
from mcrel.result import Band, Diagnostics, Driver, Row, Spread, percentile_name
from mcrel.settings import Settings
from mcrel.uncertainty.draws import TINY, points, score_of
from mcrel.uncertainty.formulas import Formulas, Response
from mcrel.uncertainty.misfit import Misfit
from mcrel.uncertainty.proposal import Mixture
from mcrel.uncertainty.static import RULE_ACCURACY
from mcrel.uncertainty.surface import log_floor

_SHIFTS = 16  # independent copies of the sequence, whose scatter is the error
_BATCH = 256  # points of each shift at a time
_GROWTH = 1.4  # of the draws, between two looks at them
_MOST_KEPT = 2**24  # values of one sample
_PERCENTILE_SLACK = 2  # a percentile's band may be this many times as wide as --rel-error
_BESIDE_A_MISFIT = 1 / 3  # the draws' error need be no less than this share of a surface's
_FAR_SCORE, _MOST_FAR_SHARE = 10.0, 1e-3  # a mean that owes more to such scores is taken for infinite
_MOST_VARIANCE_OF_VARIANCE = 0.1
_HARMLESS_SHARE = 1e-3  # of the mean, from one draw
_BATCHES_FOR_SHARES = 4
_BINS, _PLOTTED = 40, np.array([0.002, 0.998])
_LOG_SPAN = 8  # a distribution is binned by its log if its ends are further apart than this


class _Sample:
    """`values` is [column, shift, draw]: those of a function of uniform points."""

    def __init__(self, function: Response, dimensions: int, key: str) -> None:
        self._function, self._dimensions, self._key = function, dimensions, key
        self.values = self._batch(0)

    def points(self, first: int) -> Floats:
        return points(self._dimensions, range(first, first + _BATCH), self._key, _SHIFTS)

    def _batch(self, first: int) -> Floats:
        return self._function(self.points(first)).reshape(-1, _SHIFTS, _BATCH)

    def grow(self, go_on: Callable[[], bool]) -> bool:
        """Return whether it did."""
        size, batches = self.values.shape[2], [self.values]
        wanted = range(size, math.ceil(size * _GROWTH), _BATCH) if self.values.size < _MOST_KEPT else ()
        batches += (self._batch(first) for first in wanted if go_on())
        self.values = np.concatenate(batches, axis=2)
        return len(batches) > 1


class Summary:
    """Figures are [column, figure], with the mean first and then each percentile.

    The mean is by importance sampling of `for_the_mean`, and the percentiles are from plain draws.
    """

    def __init__(
        self,
        response: Response,
        for_the_mean: Response,
        proposal: Mixture,
        formulas: Formulas,
        settings: Settings,
        percents: list[float],
    ) -> None:
        def weighted(uniform: Floats) -> Floats:
            scores = proposal.draw(uniform)
            return np.asarray(np.vstack([for_the_mean(scores), np.ones(scores.shape[1])]) * proposal.weights(scores))

        self._formulas, self._settings, self._percents = formulas, settings, percents
        self._weighted = _Sample(weighted, proposal.centres.shape[1] + 1, f"{settings.seed} mean")
        self._plain = _Sample(lambda it: response(score_of(it)), len(formulas.names), f"{settings.seed} percentiles")
        self.levels, self._reach = np.array(percents) / 100, _student_quantile(settings.confidence)
        first = self._weighted.values[:-1].reshape(-1, _SHIFTS * _BATCH)
        far = np.abs(proposal.draw(self._weighted.points(0))).max(axis=0, initial=0) > _FAR_SCORE
        self.far_fetched = first @ far > _MOST_FAR_SHARE * first.sum(axis=1)
        self._look()
        nothing = np.zeros(len(first))
        self.misfit = Misfit(nothing, np.zeros(self._figures.shape), nothing, nothing > 0, nothing > 0)

    def _look(self) -> None:
        """A percentile's error is Woodruff's, from that of the share of the draws below it."""
        values, weighted, excess = self._plain.values, self._weighted.values[:-1], self._weighted.values[-1] - 1
        # The weights have the mean 1, and serve as a control variate. A measure that is always near 1 needs that.
        centred = excess - excess.mean()
        slopes = np.tensordot(weighted, centred) / (np.vdot(centred, centred) or math.inf)
        means = weighted.mean(axis=2) - np.outer(slopes, excess.mean(axis=1))
        self._ordered = np.sort(values.reshape(len(values), -1), axis=1)
        found = self.at(self.levels)
        below = np.stack([(values <= column[:, None, None]).mean(axis=2) for column in found.T], axis=1)
        slack = self._reach * np.maximum(_error(below), 1 / self._ordered.shape[1])
        reached = np.maximum(found - self.at(self.levels - slack), self.at(self.levels + slack) - found)
        self._figures = np.column_stack([means.mean(axis=1), found])
        self._errors = np.column_stack([_error(means), reached / self._reach])
        self._diagnostics = [_diagnostics(column.ravel()) for column in weighted]

    def at(self, levels: Floats) -> Floats:
        """Percentiles, as [column, level]. The levels may differ from column to column."""
        columns, draws = self._ordered.shape
        place = np.broadcast_to(np.clip(levels * draws - 0.5, 0, draws - 1), (columns, levels.shape[-1]))
        below = np.minimum(place.astype(np.intp), draws - 2)
        low, high = (np.take_along_axis(self._ordered, index, axis=1) for index in (below, below + 1))
        return np.asarray(low + (place - below) * (high - low))

    def shortfalls(self) -> tuple[Floats, Floats]:
        """The errors from the draws and from the surface, each over what is allowed."""
        size = np.maximum(self._figures + self.misfit.floor[:, None], TINY) * _PERCENTILE_SLACK
        size[:, 0] = np.maximum(self._figures[:, 0] + self.misfit.correction, TINY)
        allowed = size * self._settings.rel_error / self._reach
        return self._errors / allowed, self.misfit.errors / allowed

    @property
    def shortfall(self) -> float:
        return float(np.hypot(*self.shortfalls()).max())

    def refine(self, go_on: Callable[[], bool]) -> None:
        """Draw until more would not help."""
        while True:
            drawn, fitted = self.shortfalls()
            short = drawn**2 > np.maximum(1 - fitted**2, (_BESIDE_A_MISFIT * fitted) ** 2)
            unsettled = (short[:, 0] | [not each.trusted for each in self._diagnostics]) & ~self.far_fetched
            grown = [unsettled.any() and self._weighted.grow(go_on), short[:, 1:].any() and self._plain.grow(go_on)]
            if not any(grown):
                return
            self._look()

    def rows(self, ceilings: Floats) -> list[Row]:
        """One for each column."""
        figures, misfit, times = self._figures.copy(), self.misfit, self._settings.times or (None,)
        figures[:, 0] = np.clip(figures[:, 0] + misfit.correction, 0, ceilings)
        errors = np.hypot(np.hypot(self._errors, misfit.errors), figures * RULE_ACCURACY / self._reach)
        high = np.minimum(figures + self._reach * errors, ceilings[:, None])
        bands = np.stack([figures, errors, np.maximum(figures - self._reach * errors, 0), high], axis=2)
        unsound = np.logical_or.reduce([misfit.sparse, misfit.doubtful, self.far_fetched])
        rows = []
        for column, found in enumerate(self._diagnostics):
            mean, *others = (Band(*band) for band in bands[column].tolist())
            diagnostics = Diagnostics(**vars(found) | {"trusted": found.trusted and not unsound[column]})
            percentiles = dict(zip(map(percentile_name, self._percents), others, strict=True))
            time = times[column % len(times)]
            rows.append(Row(time=time, **vars(mean), diagnostics=diagnostics, percentiles=percentiles))
        return rows

    def spreads(self, solutions: int) -> list[Spread]:
        """One for each top or sum, at the last time."""
        last = slice((len(self._settings.times) or 1) - 1, None, len(self._settings.times) or 1)
        names, described = self._formulas.names, list(map(str, self._formulas.distributions))
        draws, spreads = self._plain.values[0].size + self._weighted.values[0].size, []
        for shares, slopes, ordered, (low, high) in zip(
            *self._shares(last), self._ordered[last], self.at(_PLOTTED)[last].tolist(), strict=True
        ):
            order = np.argsort(-shares, kind="stable")
            drivers = tuple(Driver(names[at], described[at], float(shares[at]), bool(slopes[at] >= 0)) for at in order)
            edges = heights = np.zeros(0)
            if not math.isclose(low, high, rel_tol=RULE_ACCURACY):
                edges = (np.geomspace if high > _LOG_SPAN * low > 0 else np.linspace)(low, high, _BINS + 1)
                heights = np.histogram(ordered, edges)[0] / len(ordered)
            spreads.append(Spread(draws, solutions, drivers, tuple(edges.tolist()), tuple(heights.tolist())))
        return spreads

    def _shares(self, columns: slice) -> tuple[Floats, Floats]:
        """First-order Sobol indices of the logs, from each score's first Hermite polynomials, and the slopes."""
        values = self._plain.values[columns, :, : _BATCH * _BATCHES_FOR_SHARES]
        logs = np.log(values + log_floor(values.reshape(len(values), -1))[:, :, None])
        logs -= logs.mean(axis=(1, 2), keepdims=True)
        moments = np.zeros((3, len(logs), len(self._formulas.names)))
        for first in range(0, logs.shape[2], _BATCH):
            z, some = score_of(self._plain.points(first)).T, logs[:, :, first : first + _BATCH].reshape(len(logs), -1)
            moments += [some @ z, some @ (z * z - 1) / math.sqrt(2), some @ (z * (z * z - 3)) / math.sqrt(6)]
        variance = logs.var(axis=(1, 2))[:, None]
        explained = ((moments / logs[0].size) ** 2).sum(axis=0)
        return np.where(variance > RULE_ACCURACY**2, np.minimum(explained / variance, 1), 0.0), moments[0]


def _student_quantile(confidence: float) -> float:
    """The half-width of a band in standard errors, by Fisher's expansion."""
    z, n = NormalDist().inv_cdf((1 + confidence) / 2), _SHIFTS - 1
    terms = (z**3 + z) / 4, (5 * z**5 + 16 * z**3 + 3 * z) / 96, (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384
    return z + sum(term / n**power for power, term in enumerate(terms, 1))


def _error(by_shift: Floats) -> Floats:
    """The standard error of the mean over the last axis, whose squares may be too small to hold."""
    size = np.maximum(np.abs(by_shift).max(axis=-1), TINY)
    return np.asarray((by_shift / size[..., None]).std(axis=-1, ddof=1) * size / math.sqrt(_SHIFTS))


def _diagnostics(values: Floats) -> Diagnostics:
    shares = values / max(values.sum(), TINY)
    squares, largest = (shares - shares.mean()) ** 2, float(shares.max())
    unsteadiness = max(float(squares @ squares / squares.sum() ** 2) - 1 / len(values), 0.0) if squares.any() else 0.0
    trusted = unsteadiness < _MOST_VARIANCE_OF_VARIANCE or largest < _HARMLESS_SHARE
    effective = float(1 / (shares @ shares)) if largest else 0.0
    return Diagnostics(int(np.count_nonzero(values)), effective, largest, unsteadiness, trusted)
