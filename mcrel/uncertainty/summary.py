"""The figures of a response, with bands that hold both the error of the draws and that of a surface."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mcrel.exact.mesh import Floats
from mcrel.result import Band, Driver, Row, Spread, percentile_name
from mcrel.settings import Settings
from mcrel.uncertainty.formulas import Formulas
from mcrel.uncertainty.integration import Mean, Percentiles, student_quantile
from mcrel.uncertainty.misfit import Misfit

PERCENTILE_SLACK = 2  # a percentile's band may be this many times as wide as --rel-error
_ROUNDING = 1e-6  # of the tables of scores, and of the rule for one parameter's mean
_BESIDE_A_MISFIT = 1 / 3  # the draws' error need be no less than this share of a surface's
_GROWTH = 1.5  # of the draws for the percentiles, between two looks at them
_BINS, _PLOTTED = 40, np.array([0.002, 0.998])
_LOG_SPAN = 8  # a distribution is binned by its log if its ends are further apart than this


class Summary:
    def __init__(
        self, mean: Mean, percentiles: Percentiles, percents: list[float], settings: Settings, ceilings: Floats
    ) -> None:
        self.mean, self.percentiles = mean, percentiles
        self._percents, self._settings, self._ceilings = percents, settings, ceilings
        self.levels = np.array(percents) / 100
        self._reach = student_quantile(settings.confidence)
        self.misfit = Misfit.none(len(ceilings), len(percents))

    def _estimate(self) -> Floats:
        return np.asarray(np.clip(self.mean.estimate + self.misfit.correction, 0, self._ceilings))

    def _mean_errors(self) -> tuple[Floats, Floats]:
        """From the draws and from the surface, each over what is allowed."""
        allowed = np.maximum(self._estimate() * self._settings.rel_error / self._reach, 1e-300)
        return self.mean.std_error / allowed, self.misfit.mean_error / allowed

    def _percentile_errors(self) -> tuple[Floats, Floats]:
        found, below, above = self.percentiles.bands(self.levels, self._reach)
        allowed = self._settings.rel_error * PERCENTILE_SLACK
        size = np.maximum(found + self.misfit.floor[:, None], 1e-300)
        return (below + above) / 2 / size / allowed, self._reach * self.misfit.log_errors / allowed

    def refine(self, go_on: Callable[[float], bool]) -> None:
        """Draw until more would not help. `go_on` is told the worst error over what is allowed."""
        while not self.mean.full:
            drawn, fitted = self._mean_errors()
            settled = all(each.trusted for each in self.mean.diagnostics()) or any(self.mean.far_fetched)
            if (_is_enough(drawn, fitted) and settled) or not go_on(float(drawn.max())):
                break
            self.mean.add()
        while not self.percentiles.full:
            drawn, fitted = self._percentile_errors()
            if _is_enough(drawn, fitted):
                break
            wanted = self.percentiles.draws * _GROWTH
            while self.percentiles.draws < wanted:
                if not go_on(float(drawn.max())):
                    return
                self.percentiles.add()

    @property
    def shortfall(self) -> float:
        """The worst error over what is allowed."""
        return max(float(np.hypot(*errors).max()) for errors in (self._mean_errors(), self._percentile_errors()))

    @property
    def surface_shortfall(self) -> float:
        return max(float(fitted.max()) for _, fitted in (self._mean_errors(), self._percentile_errors()))

    def rows(self) -> list[Row]:
        """One for each column."""
        misfit, times, ceilings = self.misfit, self._settings.times or (None,), self._ceilings
        estimate = self._estimate()
        error = np.hypot(np.hypot(self.mean.std_error, misfit.mean_error), _ROUNDING * estimate)
        means = np.stack(
            [
                estimate,
                error,
                np.maximum(estimate - self._reach * error, 0),
                np.minimum(estimate + self._reach * error, ceilings),
            ],
            axis=1,
        )
        found, below, above = self.percentiles.bands(self.levels, self._reach)
        size, slack = found + misfit.floor[:, None], np.minimum(self._reach * misfit.log_errors, 100)
        below, above = np.hypot(below, size * np.expm1(-slack)), np.hypot(above, size * np.expm1(slack))
        high = np.minimum(found + above, ceilings[:, None])
        bands = np.stack([found, (below + above) / 2 / self._reach, np.maximum(found - below, 0), high], axis=2)
        unsound = (misfit.sparse + misfit.doubtful + self.mean.far_fetched).tolist()
        return [
            Row(
                time=times[column % len(times)],
                **dict(zip(("estimate", "std_error", "low", "high"), means[column].tolist(), strict=True)),
                diagnostics=replace(diagnostics, trusted=diagnostics.trusted and not unsound[column]),
                percentiles={
                    percentile_name(percent): Band(*band)
                    for percent, band in zip(self._percents, bands[column].tolist(), strict=True)
                },
            )
            for column, diagnostics in enumerate(self.mean.diagnostics())
        ]

    def spreads(self, formulas: Formulas, solutions: int) -> list[Spread]:
        """One for each top or sum, at the last time."""
        rows, (shares, signs) = len(self._settings.times) or 1, self.percentiles.shares()
        ends, described = self.percentiles.at(_PLOTTED), [str(each) for each in formulas.distributions]
        spreads = []
        for column in range(rows - 1, len(shares), rows):
            drivers = (
                Driver(formulas.names[at], described[at], float(shares[column, at]), bool(signs[column, at] >= 0))
                for at in np.argsort(-shares[column], kind="stable")
            )
            ordered = self.percentiles.ordered[column]
            edges = _edges(*ends[column].tolist())
            counts = np.histogram(ordered, edges)[0] / len(ordered) if len(edges) else edges
            draws = self.mean.draws + self.percentiles.draws
            spreads.append(Spread(draws, solutions, tuple(drivers), tuple(edges.tolist()), tuple(counts.tolist())))
        return spreads


def _is_enough(drawn: Floats, fitted: Floats) -> bool:
    return bool((drawn**2 <= np.maximum(1 - fitted**2, (_BESIDE_A_MISFIT * fitted) ** 2)).all())


def _edges(low: float, high: float) -> Floats:
    if math.isclose(low, high, rel_tol=_ROUNDING):
        return np.zeros(0)
    return (np.geomspace if high > _LOG_SPAN * low > 0 else np.linspace)(low, high, _BINS + 1)
