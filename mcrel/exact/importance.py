"""What a measure would be with each component changed: from one solution where that can be, else by solving again."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mcrel.errors import UnsupportedError
from mcrel.exact.limits import SECONDS_FOR_SCIPY, Deadline
from mcrel.exact.modules import priced_modules
from mcrel.exact.pinning import DOWN, PERFECT, WORSE, WORSENING, Pinning
from mcrel.exact.solver import solve_within
from mcrel.model import variants
from mcrel.model.system import System
from mcrel.result import Result
from mcrel.settings import Settings

_EFFORT_FOR_ALL = 6  # times that for the measure itself
_SECONDS_A_SOLUTION = 0.004  # besides what it counts for itself
_MOST_GAP = 1e-4  # between the last two refinements, of a value that is called exact
_ROUNDING = 1e-13


class Changed(NamedTuple):
    """The measure with one unit changed, as the mean over a component's units. None where it cannot be solved for."""

    perfect: float | None
    down: float | None
    sensitivity: float | None  # d log measure / d log hazard, of all the units together
    shares: tuple[float, float] | None = None  # Fussell-Vesely and Birnbaum, if known better than by subtraction


class Solution(NamedTuple):
    result: Result
    changes: dict[str, Changed]  # by component
    cut_sets: dict[tuple[int, ...], float]  # the units of each, and its own measure over the system's; or none


def solve_changes(system: System, settings: Settings, *, effort: float | None = None) -> Solution:
    """For one time. `effort` is as for `solve`, and a few times as much goes into the changes."""
    deadline = Deadline(settings.max_seconds, effort)
    result = solve_within(system, settings, deadline)
    if not 0 < result.rows[0].estimate < math.inf:
        return Solution(result, {}, {})
    deadline.effort *= _EFFORT_FOR_ALL
    with np.errstate(all="ignore"):
        changes = _Changes(system, settings, deadline, result.rows[0].estimate)
        return Solution(result, dict(changes.of_components()), changes.cut_sets)


class _Changes:
    def __init__(self, system: System, settings: Settings, deadline: Deadline, whole: float) -> None:
        self._system, self._settings, self._deadline, self._whole = system, settings, deadline, whole
        self._work = deadline.spent - SECONDS_FOR_SCIPY * deadline.has_scipy + _SECONDS_A_SOLUTION
        self._ratios = np.full((system.first_gate, 3), math.nan)  # to the measure, by node and change
        self.cut_sets: dict[tuple[int, ...], float] = {}
        if settings.measure != "mttf":
            with suppress(UnsupportedError):
                self._pin()

    def _pin(self) -> None:
        self._deadline.errors.clear()
        pinning = Pinning(self._system, self._settings, self._deadline)
        end = 1 + pinning.known.size
        base, values = pinning.values[0], pinning.values[1:end].reshape(-1, 3)
        settled = np.max([np.zeros(pinning.values.size), *map(np.ravel, self._deadline.errors)], axis=0) <= _MOST_GAP
        known = pinning.known & settled[1:end].reshape(-1, 3) & settled[0]
        if pinning.cut_sets and settled[0] and settled[end:].all():
            self.cut_sets = dict(zip(pinning.cut_sets, (pinning.values[end:] / base).tolist(), strict=True))
        if self._settings.measure == "cost":
            values = (self._whole - base + values + self._own_costs(known.any(axis=1))) / self._whole
        else:
            values = values / base
        self._ratios[: len(values)] = np.where(known, values, math.nan)

    def _own_costs(self, wanted: np.ndarray) -> np.ndarray:
        """How much more each change makes a unit cost, if it has no say in what the others cost."""
        system, found = self._system, np.zeros((len(wanted), 3))
        modules = {unit.name: module for module in priced_modules(system) for unit in module.system.units}
        solved: dict[System, list[float]] = {}
        for number, unit in enumerate(system.units):
            module = modules.get(unit.name)
            if module and (module.system.node_count > 1 or module.asleep):
                found[number] = math.nan
            elif wanted[number] and (unit.failure_cost or unit.maintenance_cost):
                alone = module.system if module else System((unit,), (), 0, crews=system.crews, stores=system.stores)
                alone = replace(alone, units=(replace(alone.units[0], name="", component=""),))
                if alone not in solved:
                    changed = (alone, variants.perfect(alone, 0), variants.worsened(alone, [0], WORSENING))
                    own, *others = map(self._solve, changed)
                    solved[alone] = [value - own for value in (0.0, *others)]
                found[number] = solved[alone]
        return found

    def _solve(self, system: System | None) -> float:
        with suppress(UnsupportedError):
            self._deadline.spend(_SECONDS_A_SOLUTION)
            if system and (row := solve_within(system, self._settings, self._deadline).rows[0]).std_error == 0:
                return row.estimate
        return math.nan

    def of_components(self) -> Iterator[tuple[str, Changed]]:
        system, ratios, unlike = self._system, self._ratios, variants.unlike_units(self._system)
        unsolved = [shares for shares in unlike.values() if np.isnan(ratios[list(shares), :WORSE]).any()]
        unknown = sorted({node for shares in unsolved for node in shares})
        work = (2 * len(unknown) + len(unsolved)) * self._work
        affordable = self._deadline.spent + work <= self._deadline.effort
        for node in unknown if affordable else ():
            if self._deadline.elapsed > self._settings.max_seconds:
                break
            ratios[node, DOWN] = self._solve(variants.down_throughout(system, node)) / self._whole
            ratios[node, PERFECT] = self._solve(variants.perfect(system, node)) / self._whole
        ratios[np.abs(ratios - 1) < _ROUNDING] = 1
        for name, nodes in variants.components(system).items():
            down, perfect = (
                self._whole * sum(share * ratios[node, change] for node, share in unlike[name].items())
                for change in (DOWN, PERFECT)
            )
            rise = math.nan
            if all(variants.has_rate(system, node) for node in nodes):
                rise = np.log(ratios[nodes, WORSE]).sum()
                if math.isnan(rise) and affordable and unknown and self._deadline.elapsed < self._settings.max_seconds:
                    rise = np.log(self._solve(variants.worsened(system, nodes, WORSENING)) / self._whole)
            yield name, Changed(_known(perfect), _known(down), _known(rise / math.log(WORSENING)))


def _known(value: float) -> float | None:
    return None if math.isnan(value) else float(value)
