"""The importance of each component, from weighted histories. docs/explain.md has the formulas."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from mcrel.analysis.arrays import Floats
from mcrel.explanation.findings import Importance
from mcrel.explanation.means import Sums, Weights
from mcrel.lowering.laws import fixed_end, hazard_sum
from mcrel.model.system import Law, Maintenance, System, Unit
from mcrel.model.variants import components, has_rate
from mcrel.result import Band
from mcrel.settings import Settings

# Past this cumulative hazard, too few histories spare a unit to show what would happen without its faults.
MOST_HAZARD = 3.0
# The share of the ways that name a unit stands in for a figure that is so many times as noisy, and this close to it.
NOISIER, MOST_SIGMAS = 3.0, 4.0
GOING, NAMED, SLOPE = range(3)


def mission_hazard(unit: Unit, time: float, law: Law | None = None) -> float:
    """Minus the log of the chance that a unit, in service from time 0, has no fault. Maintenance counts."""
    spans, maintenance = [(time, 1.0)], unit.maintenance
    if unit.replacement and not (maintenance and maintenance.renews and maintenance.every <= unit.replacement.age):
        maintenance = Maintenance(unit.replacement.age, unit.replacement.age)
    if maintenance and maintenance.renews and maintenance.first < time:
        whole, last = divmod(time - maintenance.first, maintenance.every)
        spans = [(maintenance.first, 1.0), (maintenance.every, whole), (last, 1.0)]
    law, spans = unit.failure if law is None else law, [span for span in spans if all(span)]
    if unit.probability == 1 or any(length >= fixed_end(law) for length, _ in spans):
        return math.inf
    wear = sum(count * hazard_sum(law, length) for length, count in spans)
    return unit.hazard_factor * wear - math.log1p(-unit.probability)


def fault_chance(system: System, nodes: list[int], time: float) -> float:
    """The mean over a component's units, and 0 for a chain."""
    return fmean(-math.expm1(-mission_hazard(system.units[n], time)) if n < len(system.units) else 0 for n in nodes)


def _hazards_at_worst(system: System, time: float) -> Floats:
    """With the harshest stress and phase all along, and counting each phase of an inspected unit."""
    worst = [mission_hazard(unit, time) for unit in system.units]
    for number, unit in enumerate(system.units):
        worst[number] += mission_hazard(unit, time, unit.standby_failure) if unit.standby_failure else 0
        if unit.detectable_after is not None or unit.probability == 1 or unit.demand_failure:
            worst[number] = math.inf
    for stress in system.stresses:
        for number in stress.stresses:
            stressed = stress.factor * mission_hazard(system.units[number], time, stress.failure)
            worst[number] = max(worst[number], stressed)
    factors = np.ones(len(worst))
    for number, factor in (pair for phase in system.phases for pair in phase.factors):
        factors[number] = max(factors[number], factor)
    return np.array(worst * factors)


class ImportanceSums:
    """Columns are the components and then the chains. Each has sums for what would go, what names it, and the slope."""

    def __init__(self, system: System, settings: Settings) -> None:
        self._system, self._settings, self._groups = system, settings, components(system)
        self._order = np.concatenate(list(self._groups.values()))
        self._sizes = np.array([len(numbers) for numbers in self._groups.values()])
        self._hazards = cache(lambda end: _hazards_at_worst(system, end))
        self._often = np.ones(system.first_gate, dtype=bool)
        chances = np.array([unit.probability % 1 for unit in system.units] + [0.0] * len(system.chains))
        # A unit that is not drawn has the exposure -p / (1 - p), but the chance 1 - p.
        self._draw_correction = chances / (1 - chances) + np.log1p(-chances)
        self.sums: Floats = np.zeros((3, 3, len(self._groups)))

    def of_batch(
        self,
        scores: Floats,
        trial_starts: list[int],
        exposures: Floats,
        faulted: Callable[[Floats], NDArray[np.bool_]],
        involved: list[tuple[int, int, float]],
        end: float,
    ) -> Floats:
        """What a batch adds to `sums`. `involved` has a history, a node that a way of it names, and that way's part."""
        units = len(self._system.units)
        if self._settings.measure != "mttf":
            self._often[:units] = self._hazards(end) > MOST_HAZARD
        slopes = np.zeros((len(scores), self._system.first_gate))
        slopes[:, :units] = exposures
        going, named = np.zeros((2, *slopes.shape))
        for row, node, part in involved:
            named[row, node] += part
        if not self._often.all():
            # A history without the unit's faults is this much likelier when the unit cannot have any.
            going = -np.expm1(np.minimum(-slopes - self._draw_correction, 700))
            going[:, :units][faulted(exposures)] = 1
        going[:, self._often] = named[:, self._often]
        by_unit = np.stack([going, named, slopes], axis=1)[:, :, self._order]
        by_component = np.add.reduceat(by_unit, np.cumsum(self._sizes) - self._sizes, axis=2)
        by_trial = np.add.reduceat(by_component * scores[:, None, None], trial_starts)
        whole = np.add.reduceat(scores, trial_starts)[:, None, None]
        return np.stack([by_trial.sum(axis=0), (by_trial**2).sum(axis=0), (by_trial * whole).sum(axis=0)])

    def widest(self, weights: Weights) -> float:
        """The widest half-band of a Fussell-Vesely importance."""
        first, squares, products = self.sums[:, GOING]
        mean = first / weights.total
        spread = (squares - 2 * mean * products + mean**2 * weights.squares) / self._sizes**2
        return weights.z * math.sqrt(max(spread.max(), 0.0)) / weights.total

    def _of_one(self, figure: int, column: int) -> Sums:
        """For one unit of a component."""
        (first, squares, products), size = self.sums[:, figure, column].tolist(), int(self._sizes[column])
        return first / size, squares / size**2, products / size

    def _unseen_cost(self, nodes: list[int], trials: int) -> float:
        """What a failure that no trial has met may yet cost: about that of one in them all, if its hazard allows."""
        if nodes[0] >= len(self._system.units):
            return 0.0
        failures = min(1 / trials, float(self._hazards(self._settings.times[0])[nodes].sum()))
        return self._system.units[nodes[0]].failure_cost * failures

    def _stands_in(self, share: Band, figure: Band) -> bool:
        imprecise = figure.high - figure.estimate > self._settings.rel_error
        close = abs(figure.estimate - share.estimate) < MOST_SIGMAS * figure.std_error
        return imprecise and close and figure.std_error > NOISIER * share.std_error

    def importance(self, weights: Weights, whole: Band, trials: int) -> Iterator[Importance]:
        system, measure, times = self._system, self._settings.measure, self._settings.times
        for column, (name, numbers) in enumerate(self._groups.items()):
            size, going, named = len(numbers), self._of_one(GOING, column), self._of_one(NAMED, column)
            slope: Sums = tuple(self.sums[:, SLOPE, column].tolist())
            unseen = 0.0 if named[0] or measure != "cost" else self._unseen_cost(numbers, trials) / whole.estimate
            step = max(unseen * weights.effective_hits, 1.0)
            fussell_vesely, share = weights.mean(going, step / size), weights.mean(named, step / size)
            if noisy := self._stands_in(share, fussell_vesely):
                fussell_vesely, going = share, named
            chance = fault_chance(system, numbers, times[0]) if measure == "unreliability" else 0.0
            has_slope = measure != "mttf" and all(has_rate(system, number) for number in numbers)
            yield Importance(
                component=name,
                units=size,
                fussell_vesely=_capped(fussell_vesely),
                birnbaum=_birnbaum(fussell_vesely, going, weights, whole, chance) if chance else None,
                sensitivity=weights.mean(slope, step) if has_slope else None,
                approximate=noisy or bool(self._often[numbers].any()),
            )


def _capped(band: Band) -> Band:
    return Band(min(band.estimate, 1.0), band.std_error, band.low, min(band.high, 1.0))


def _birnbaum(share: Band, sums: Sums, weights: Weights, whole: Band, chance: float) -> Band:
    """The share times the unreliability over the unit's chance. The two come from the same trials."""
    covariance = (sums[2] - share.estimate * weights.squares) / weights.total**2
    variance = share.std_error**2 + (share.estimate * whole.std_error / whole.estimate) ** 2
    scale = whole.estimate / chance
    value, error = scale * share.estimate, scale * math.sqrt(max(variance + 2 * share.estimate * covariance, 0.0))
    return Band(value, error, value - weights.z * error, value + weights.z * error)
