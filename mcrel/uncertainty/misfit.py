"""How far the mean and the percentiles of a response surface may lie from those of the model.

Only the gaps count between each solution and what the surface said without knowing it. They hold the simulation's
noise as well as the surface's faults, so nothing here takes the surface's own word.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mcrel.exact.mesh import Floats
from mcrel.uncertainty.draws import TINY, chance_below, score_of
from mcrel.uncertainty.solutions import Points
from mcrel.uncertainty.surface import log_floor

_NEAR = 1.0  # in normal scores of the measure: how near a percentile a point must lie to speak for it
_LEAST_POINTS = 4.0  # effective ones, behind any figure
_MOST_DOUBT = 0.05  # the share of a figure that may rest on simulations which cannot be trusted
_EXPLAINED = 1.5  # times the variance of the simulations, which the squares of a few gaps reach by chance
_TIE = 1e-6


@dataclass(frozen=True)
class Misfit:
    """Arrays are [column], or [column, figure] with the mean first and then each percentile."""

    correction: Floats  # to add to the surface's mean
    errors: Floats  # standard errors
    floor: Floats  # a percentile below it is as good as 0
    sparse: NDArray[np.bool_]  # whether too few points lie where a figure comes from
    doubtful: NDArray[np.bool_]  # whether one rests on simulations that cannot be trusted


def misfit(
    points: Points, left_out: Floats, weights: Floats, newest: int, at: Callable[[Floats], Floats], levels: Floats
) -> Misfit:
    """`weights` turn the points into plain draws, and `at` gives the surface's percentiles.

    Its shape was chosen without the `newest` points. It therefore flatters the earlier ones, and where the newest fit
    worse, their scatter is taken for all.
    """
    unit = np.maximum((points.values * weights).mean(axis=1, keepdims=True), TINY)
    gaps = weights * (points.values - left_out) / unit
    unexplained = gaps**2 - (weights * points.errors / unit) ** 2
    scatter = np.maximum(gaps.var(axis=1, ddof=1), unexplained[:, -newest:].mean(axis=1))
    mean_error = np.sqrt(scatter / len(weights))[:, None] * unit

    # What each point counts for in each figure, as [column, figure, point].
    scores = score_of(levels)
    low, high = (at(chance_below(scores + side))[:, :, None] for side in (-_NEAR, _NEAR))
    near = (left_out[:, None] >= low * (1 - _TIE)) & (left_out[:, None] <= high * (1 + _TIE))
    worth = weights * np.hstack([(np.maximum(points.values, left_out) / unit)[:, None], near + _TIE])
    worth /= np.maximum(worth.sum(axis=2, keepdims=True), TINY)
    effective = 1 / np.maximum((worth**2).sum(axis=2), TINY)

    def averaged(values: Floats) -> Floats:
        return np.asarray((worth * values[:, None]).sum(axis=2))

    floor = log_floor(points.values)
    logs = np.log(points.values + floor) - np.log(left_out + floor)
    noises = np.minimum(points.errors / (points.values + floor), 10) ** 2
    of_newest = np.average(logs[:, -newest:] ** 2, 1, weights[-newest:], keepdims=True)
    flattery = np.maximum(of_newest / np.average(logs**2 + noises + TINY, 1, weights, keepdims=True), 1)
    # Near each percentile: the noise, and the detail and the level that the surface lacks beyond what that explains.
    noise, count = averaged(noises)[:, 1:], effective[:, 1:]
    detail = np.maximum(flattery * averaged(logs**2)[:, 1:] - _EXPLAINED * noise, 0)
    level = np.maximum(averaged(logs)[:, 1:] ** 2 - _EXPLAINED * noise / count, 0)
    # The detail would widen the distribution, and so move the outer percentiles outward.
    spread = (np.log(high[..., 0] + floor) - np.log(low[..., 0] + floor)) / (2 * _NEAR)
    widening = scores * (np.sqrt(spread**2 + detail) - spread)
    log_errors = np.sqrt((noise + detail) / count + level + widening**2)
    errors = np.hstack([mean_error, (at(levels) + floor * (floor > TINY)) * np.expm1(np.minimum(log_errors, 100))])

    seen = points.values.any(axis=1)
    errors[~seen & points.errors.any(axis=1)] = np.inf
    doubts = np.where(points.values > 0, points.doubted / np.maximum(points.values, TINY), points.errors > 0)
    sparse = seen & ((effective < _LEAST_POINTS).any(axis=1) | (near.sum(axis=2).min(axis=1) == 0))
    doubtful = averaged(doubts).max(axis=1) > _MOST_DOUBT
    return Misfit(gaps.mean(axis=1) * unit[:, 0], errors, floor[:, 0], sparse, doubtful)
