"""The mean unavailability and the failures of independent parts together, from each part's in fine bins of time."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mcrel.analysis.parts import Parts, least_sound
from mcrel.comparison.agreement import band_factor
from mcrel.result import Row
from mcrel.settings import Measure, Settings
from mcrel.simulation.estimates import DOUBT, student_quantile
from mcrel.simulation.replicates import Floats, Replicates

BINS_TO_A_ROW = 96  # no bin is wider than this part of the time of the next row
TINY_STEP = 1e-12


@dataclass(frozen=True)
class Curve:
    """The downtime or the failures of some like parts, by bin."""

    measure: Measure
    parts: tuple[int, ...]
    source: Replicates | Floats

    @property
    def mean(self) -> Floats:
        return self.source.mean if isinstance(self.source, Replicates) else self.source


def bin_edges(times: Sequence[float]) -> tuple[float, ...]:
    """An even number of bins between any two rows, so that they can be merged in pairs."""
    edges: list[float] = []
    for start, stop in itertools.pairwise([0.0, *times]):
        # The first bins are narrow, for the time that the parts take to leave their start.
        count, power = (2 * math.ceil(BINS_TO_A_ROW / 2 * (1 - start / stop)), 1) if start else (2 * BINS_TO_A_ROW, 2)
        edges += [*(start + (stop - start) * (step / count) ** power for step in range(1, count)), stop]
    return tuple(edges)


class Whole:
    def __init__(self, parts: Parts, settings: Settings, edges: tuple[float, ...], curves: list[Curve]) -> None:
        self.parts, self.settings, self.curves = parts, settings, curves
        self.widths = np.diff([0.0, *edges])
        self.stops = np.searchsorted(edges, settings.times).tolist()
        self.sampled = {at: it.source for at, it in enumerate(curves) if isinstance(it.source, Replicates)}

    def _by_bin(self, means: Sequence[Floats], widths: Floats) -> Floats:
        """The whole fails as often as each part does, times the slope of its chance in that part's. With the parts'
        failures as a tiny imaginary step in their chances, that sum is the imaginary part of the whole's chance."""
        chances = [np.zeros(len(widths), complex)] * len(self.parts.systems)
        for curve, mean in zip(self.curves, means, strict=True):
            for part in curve.parts:
                chances[part] = chances[part] + (
                    1j * TINY_STEP * mean if curve.measure == "failures" else mean / widths
                )
        chance = self.parts.top.chance(chances)
        return np.asarray(chance.imag / TINY_STEP if self.settings.measure == "failures" else chance.real * widths)

    def estimate(self) -> tuple[Floats, Floats, dict[int, Floats]]:
        """By row: the sum, its relative error from the bins' width, and each sampled curve's relative variance."""
        means = [curve.mean for curve in self.curves]
        by_bin = self._by_bin(means, self.widths)
        fine = np.cumsum(by_bin)[self.stops]
        in_pairs = self._by_bin([it[::2] + it[1::2] for it in means], self.widths[::2] + self.widths[1::2])
        # The error falls as the square of the width (Richardson).
        correction = (fine - np.cumsum(in_pairs)[[stop // 2 for stop in self.stops]]) / 3
        scale, variances = np.where(fine > 0, fine, 1.0), {}
        for at, source in self.sampled.items():
            nudged = self._by_bin([it * (1 - 1e-6 * (place == at)) for place, it in enumerate(means)], self.widths)
            slopes = (by_bin - nudged) / np.where(means[at] > 0, 1e-6 * means[at], 1.0)
            variances[at] = source.variances(slopes, self.stops, scale)
        return np.maximum(fine + correction, 0.0), abs(correction) / scale, variances

    def rows(self, sums: Floats, binning: Floats, variances: dict[int, Floats]) -> tuple[Row, ...]:
        z, own = band_factor(self.settings.confidence), [it.rows() for it in self.sampled.values()]
        is_mean, rows = self.settings.measure == "mean-unavailability", []
        for at, time in enumerate(self.settings.times):
            estimate, variance = float(sums[at]) / (time if is_mean else 1), sum(it[at] for it in variances.values())
            noise = sum(it[at] ** 2 / (len(self.sampled[curve].sizes) - 1) for curve, it in variances.items())
            quantile = student_quantile(z, variance**2 / noise) if noise else z
            half = estimate * math.hypot(quantile * math.sqrt(variance), binning[at])
            diagnostics = least_sound([each[at] for each in own])
            unseen = any(each[at].high > 0 == each[at].estimate for each in own)
            high = estimate + half * (DOUBT if diagnostics and not diagnostics.trusted else 1)
            rows.append(
                Row(
                    time=time,
                    estimate=estimate,
                    std_error=math.inf if unseen else half / quantile,
                    low=max(estimate - half, 0.0),
                    high=math.inf if unseen else min(high, 1.0 if is_mean else math.inf),
                    diagnostics=diagnostics if estimate or unseen else None,
                )
            )
        return tuple(rows)
