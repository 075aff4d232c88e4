"""How far the mean and the percentiles of a response surface may lie from those of the model.

Only the gaps count between each solution and what the surface said without knowing it. They hold the simulation's
noise as well as the surface's faults, so nothing here takes the surface's own word.
"""

from dataclasses import dataclass

import numpy as np

from mcrel.exact.mesh import Floats
from mcrel.uncertainty.integration import Percentiles, log_floor
from mcrel.uncertainty.scores import score_of
from mcrel.uncertainty.surface import Points

_NEARNESS = 0.6  # in normal scores of the measure: how near a percentile a point must lie to speak for it
_LEAST_POINTS = 5.0  # effective ones, behind the mean
_LEAST_NEAR_POINTS = 2.5  # behind a percentile
_MOST_DOUBT = 0.05  # the share of a figure that may rest on simulations which cannot be trusted


@dataclass(frozen=True)
class Misfit:
    """Arrays are [column] for the mean, and [column, level] for the percentiles."""

    correction: Floats  # to add to the surface's mean
    mean_error: Floats
    log_errors: Floats  # standard errors of the log of each percentile plus `floor`
    floor: Floats
    sparse: Floats  # 1 where too few points lie where a figure comes from
    doubtful: Floats  # 1 where it rests on simulations that cannot be trusted

    @staticmethod
    def none(columns: int, levels: int) -> "Misfit":
        nothing = np.zeros(columns)
        return Misfit(nothing, nothing, np.zeros((columns, levels)), nothing, nothing, nothing)


def misfit(
    points: Points, left_out: Floats, doubts: Floats, weights: Floats, newest: int, surface: Percentiles, levels: Floats
) -> Misfit:
    """`weights` turn the points into plain draws. The surface's shape was chosen without the `newest` of them.

    It therefore flatters the earlier points, and where the newest fit worse, their scatter is taken for all.
    """
    count = len(weights)
    unit = np.maximum((points.values * weights).mean(axis=1), 1e-300)
    gaps = weights * (points.values - left_out) / unit[:, None]
    scatter = np.maximum(gaps.var(axis=1, ddof=1), (gaps[:, -newest:] ** 2).mean(axis=1))
    worth = weights * np.maximum(points.values, left_out) / unit[:, None]
    sparse = worth.any(axis=1) & (_effective(worth) < _LEAST_POINTS)
    doubtful = (worth * doubts).sum(axis=1) > _MOST_DOUBT * worth.sum(axis=1)

    floor = np.array([log_floor(column) for column in points.values])[:, None]
    logs = np.log(points.values + floor) - np.log(left_out + floor)
    noise = np.minimum(points.errors / (points.values + floor), 10) ** 2
    ranks = np.array([_ranks(ordered, each, levels) for ordered, each in zip(surface.ordered, left_out, strict=True)])
    near = weights * np.exp(
        -(((score_of(ranks) - score_of(levels)[:, None]) / _NEARNESS) ** 2) / 2
    )  # [column, level, point]
    near /= near.sum(axis=2, keepdims=True)

    def nearby(values: Floats) -> Floats:
        return np.asarray((near * values[:, None, :]).sum(axis=2))

    def typical(some: slice) -> Floats:
        return np.asarray(logs[:, some] ** 2 @ weights[some] / weights[some].sum())

    flattery = np.maximum(typical(slice(-newest, None)) / np.maximum(typical(slice(None)), 1e-300), 1)[:, None]
    # Detail that the surface lacks would widen the distribution, and so move the outer percentiles outward.
    lacking = np.maximum(flattery * nearby(logs**2) - nearby(noise), 0)
    spread = np.diff(np.log(surface.at(np.array([0.16, 0.84])) + floor), axis=1) / 2
    widening = np.abs(score_of(levels)) * (np.sqrt(spread**2 + lacking) - spread)
    variance = flattery * nearby(logs**2) / _effective(near) + nearby(logs) ** 2 + widening**2
    sparse |= worth.any(axis=1) & (_effective(near) < _LEAST_NEAR_POINTS).any(axis=1)
    doubtful |= (nearby(doubts) > _MOST_DOUBT).any(axis=1)
    mean_error = np.sqrt(scatter / count) * unit
    return Misfit(gaps.mean(axis=1) * unit, mean_error, np.sqrt(variance), floor[:, 0], sparse * 1.0, doubtful * 1.0)


def _effective(weights: Floats) -> Floats:
    return np.asarray(weights.sum(axis=-1) ** 2 / np.maximum((weights**2).sum(axis=-1), 1e-300))


def _ranks(ordered: Floats, values: Floats, levels: Floats) -> Floats:
    """The share of the draws below each value, as [level, value]. One that many draws tie with is at any of their levels."""
    first, last = (np.searchsorted(ordered, values * (1 + slack)) / len(ordered) for slack in (-1e-9, 1e-9))
    last = np.maximum(last, np.searchsorted(ordered, values, "right") / len(ordered))
    return np.clip(np.clip(levels[:, None], first, last), 1e-5, 1 - 1e-5)
