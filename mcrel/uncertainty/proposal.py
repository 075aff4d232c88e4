"""Where to draw the scores for a mean, which a product of wide distributions may owe to draws of one in a million.

A sum of products of lognormal values, times the normal density, is exactly a mixture of shifted normal densities.
So such a mixture is fitted to it, by weighted expectation-maximisation (population Monte Carlo).
"""

import math
from dataclasses import dataclass

import numpy as np

from mcrel.exact.mesh import Floats
from mcrel.uncertainty.draws import TINY, points, score_of
from mcrel.uncertainty.formulas import Response

_PLAIN_SHARE = 0.15  # of the draws are unshifted, which bounds every weight
_WIDE_SHARE = 0.1  # are widened, for tails that are heavier than a lognormal's
_SCAN = np.array([-10, -7, -4.5, -3, -1.5, 0, 1.5, 3, 4.5, 7, 10])  # the scores at which each parameter is tried alone
_MOST_SHIFTS = 40
_NEW_SHIFTS = 4  # in each round, at the draws of the greatest weight
_PILOT_DRAWS = 2048
_MOST_ROUNDS = 4
_EVEN_ENOUGH = 0.5  # the relative variance of a draw at which fitting stops
_EVEN_PART = 0.15  # of the shifted draws are shared out evenly, so that no shift is starved by chance


@dataclass(frozen=True)
class Mixture:
    """Normal densities: `centres` is [component, parameter], and each has one width for all its parameters."""

    shares: Floats
    centres: Floats
    widths: Floats

    def draw(self, uniform: Floats) -> Floats:
        """The first dimension of the uniform points picks the component."""
        chosen = np.searchsorted(np.cumsum(self.shares)[:-1], uniform[0])
        return np.asarray(self.centres.T[:, chosen] + self.widths[chosen] * score_of(uniform[1:]))

    def parts(self, scores: Floats) -> Floats:
        """Each component's share of the density, over the standard normal density, as [component, draw]."""
        length, widths = np.einsum("ij,ij->j", scores, scores), self.widths[:, None]
        distance = length - 2 * self.centres @ scores + (self.centres**2).sum(axis=1, keepdims=True)
        logarithm = (length - distance / widths**2) / 2 - len(scores) * np.log(widths)
        return np.asarray(self.shares[:, None] * np.exp(np.minimum(logarithm, 600)))

    def weights(self, scores: Floats) -> Floats:
        return np.asarray(1 / self.parts(scores).sum(axis=0))

    @staticmethod
    def widened(dimensions: int, growth: float) -> "Mixture":
        """The more parameters, the less each is widened, which keeps the weights as even."""
        return Mixture(np.ones(1), np.zeros((1, dimensions)), np.array([math.sqrt(1 + growth / dimensions)]))

    @staticmethod
    def of(*weighted: tuple[float, "Mixture"]) -> "Mixture":
        shares = np.concatenate([weight * each.shares for weight, each in weighted])
        centres = np.concatenate([each.centres for _, each in weighted])
        return Mixture(shares / shares.sum(), centres, np.concatenate([each.widths for _, each in weighted]))


def fitted_to(response: Response, dimensions: int, seed: int) -> Mixture:
    if not dimensions:
        return Mixture(np.ones(1), np.zeros((1, 0)), np.ones(1))
    shifts = _along_the_axes(response, dimensions)
    for round_ in range(_MOST_ROUNDS):
        mixture = _guarded(shifts)
        scores = mixture.draw(points(dimensions + 1, range(_PILOT_DRAWS), f"{seed} pilot {round_}"))
        parts = mixture.parts(scores)
        density = parts.sum(axis=0)
        worth = _pooled(response(scores) / density)
        if not worth.any() or np.var(worth) < _EVEN_ENOUGH * np.mean(worth) ** 2:
            break
        shifts = _refitted(scores, parts / density, worth / worth.sum())
    return _guarded(shifts)


def _guarded(shifts: Mixture) -> Mixture:
    dimensions = shifts.centres.shape[1]
    plain, wide = Mixture.widened(dimensions, 0), Mixture.widened(dimensions, 8)
    return Mixture.of((_PLAIN_SHARE, plain), (_WIDE_SHARE, wide), (1 - _PLAIN_SHARE - _WIDE_SHARE, shifts))


def _pooled(values: Floats) -> Floats:
    """One number a draw, to which all the columns give alike."""
    return np.asarray((values / np.maximum(values.mean(axis=1, keepdims=True), TINY)).mean(axis=0))


def _shifts(masses: Floats, centres: Floats) -> Mixture:
    kept = np.argsort(-masses, kind="stable")[: min(_MOST_SHIFTS, np.count_nonzero(masses))]
    shares = (1 - _EVEN_PART) * masses[kept] / masses[kept].sum() + _EVEN_PART / len(kept)
    return Mixture(shares, centres[kept], np.ones(len(kept)))


def _along_the_axes(response: Response, dimensions: int) -> Mixture:
    """A shift for each parameter whose tail adds much to the variance. A random pilot could not reach that far."""
    profiles = []
    for first in range(0, dimensions, _PILOT_DRAWS // len(_SCAN)):
        axes = np.eye(min(_PILOT_DRAWS // len(_SCAN), dimensions - first), dimensions, first)
        profiles.append(response(np.kron(axes.T, _SCAN)))
    density = np.exp(-(_SCAN**2) / 2) * np.gradient(_SCAN)
    density /= density.sum()
    values = _pooled(np.concatenate(profiles, axis=1) * np.tile(density, dimensions)).reshape(dimensions, -1) / density
    rise = values - values.min(axis=1, keepdims=True)
    mass = rise @ density
    centres = (rise * _SCAN) @ density / np.maximum(mass, TINY)
    # A small mass far out is the one that would be missed.
    urgency = np.sqrt(np.minimum(rise**2 @ density, 100 * mass**2))
    masses = np.append(urgency, values.mean(axis=0) @ density + TINY)
    return _shifts(masses, np.vstack([np.diag(centres), np.zeros(dimensions)]))


def _refitted(scores: Floats, responsibility: Floats, worth: Floats) -> Mixture:
    claims = responsibility * worth
    heaviest = np.argsort(-worth)[:_NEW_SHIFTS]
    alone = np.zeros((len(heaviest), len(worth)))
    alone[np.arange(len(heaviest)), heaviest] = worth[heaviest]
    claims = np.vstack([claims, alone])
    masses = claims.sum(axis=1)
    claims /= np.maximum(masses, TINY)[:, None]
    centres = claims @ scores.T
    # Most parameters mean nothing to most components, so a shift no larger than its own noise is dropped.
    noise = (claims**2).sum(axis=1, keepdims=True) * 2 * math.log(len(scores))
    return _shifts(masses, np.where(centres**2 > noise, centres, 0.0))
