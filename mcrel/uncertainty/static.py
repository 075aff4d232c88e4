"""A static system, worked out exactly for many draws at once on one decision diagram.

A unit's numbers may here be arrays of draws, and times are [time, 1].
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mcrel.exact import TreeFunction
from mcrel.exact.influence import permanent_nodes
from mcrel.exact.mesh import Floats
from mcrel.model import system as parts
from mcrel.model.system import Exponential, Maintenance, Repair, System, Unit
from mcrel.settings import Settings
from mcrel.uncertainty.draws import NODES, TINY, WEIGHTS
from mcrel.uncertainty.formulas import Formulas, Question, Response, Values, filled, substituted, uncertain_in

STATIC_KINDS = ("and", "or", "atleast", "consecutive", "not", "xor", "network")
RULE_ACCURACY = 1e-5  # of the mean chance of a leaf
_LONG_RUN = 1e30
_MOST_CHANCES = 2**22  # held at once


def is_static(question: Question, settings: Settings) -> bool:
    system = question.system
    bare = System(system.units, system.gates, system.top, triggers=system.triggers, downtime_cost=system.downtime_cost)
    if system != bare or any(gate.kind not in STATIC_KINDS for gate in system.gates):
        return False
    if list(uncertain_in(system.triggers)) or not all(map(_has_closed_form, system.units)):
        return False
    # The diagram looks at one moment, so a trigger must still be down if it has acted.
    permanent = permanent_nodes(system)
    if not permanent.issuperset(node for each in system.triggers for node in (each.trigger, *each.fails)):
        return False
    if settings.measure == "steady-unavailability":
        return all(unit.repair or not (unit.failure or unit.maintenance) for unit in system.units)
    if settings.measure in ("unreliability", "failures"):
        return permanent.issuperset(question.tops)
    return settings.measure == "unavailability"


def _has_closed_form(unit: Unit) -> bool:
    tests, repair = unit.maintenance, unit.repair
    if unit.handling or unit.replacement or (unit.shock and (tests or repair)):
        return False
    if repair is None:
        return tests is None or (tests.renews and not tests.duration)
    steady = all(isinstance(mode, Exponential) for mode in (*unit.failure, *repair.time))
    plain = repair == Repair(repair.time) and not list(uncertain_in((repair.success, repair.age_kept)))
    return steady and plain and bool(repair.time) and tests is None


def chance_down(unit: Unit, times: Floats) -> Any:
    start: Any = unit.probability
    if unit.repair:
        rate = exposure(unit, np.ones(1))
        both = np.maximum(rate + _cumulative_hazard(unit.repair.time[0], np.ones(1)), TINY)
        return start * np.exp(-both * times) - rate / both * np.expm1(-both * times)
    if tests := unit.maintenance:
        start, times = np.where(times <= tests.first, start, 0.0), since_test(tests, times)
    return start - (1 - start) * np.expm1(-exposure(unit, times)) if unit.failure else start


def since_test(tests: Maintenance, times: Floats) -> Floats:
    """On a date, it is the time just before."""
    earlier = np.ceil((times * (1 - 1e-12) - tests.first) / tests.every) - 1
    return np.where(earlier < 0, times, times - tests.first - earlier * tests.every)


def exposure(unit: Unit, ages: Floats) -> Any:
    """Its cumulative hazard."""
    whole = sum(_cumulative_hazard(mode, ages) for mode in unit.failure)
    if isinstance(unit.hazard_factor, float) and unit.hazard_factor == 1:
        return whole
    return np.where(np.asarray(unit.hazard_factor) > 0, unit.hazard_factor * whole, 0.0)


def _cumulative_hazard(mode: parts.Mode, ages: Floats) -> Any:
    match mode:
        case Exponential(rate):
            return rate * ages
        case parts.Weibull(shape, scale, location):
            return (np.maximum(ages - location, 0) / scale) ** shape
        case parts.Fixed(time):
            return np.where(ages >= time, np.inf, 0.0)
        case parts.Uniform(low, high):
            return -np.log1p(-np.clip((ages - low) / np.where(low <= high, high - low, np.nan), 0, 1))
    from scipy import special

    match mode:
        case parts.Lognormal(mu, sigma):
            return -special.log_ndtr((mu - np.log(ages)) / sigma)
        case parts.Normal(mean, sd):
            return special.log_ndtr(mean / sd) - special.log_ndtr((mean - ages) / sd)
        case parts.Erlang(phases, rate):
            return -np.log1p(-special.gammainc(phases, rate * ages))
    return -np.log1p(-special.gammainc(mode.shape, ages / mode.scale))


class StaticResponse:
    """For these tops of a system with static gates. Raises UnsupportedError if a diagram takes more than `effort`."""

    def __init__(self, formulas: Formulas, system: System, tops: Sequence[int], settings: Settings, effort: float):
        units = tuple(Unit(unit.name, unit.name, (Exponential(1.0),)) for unit in system.units)
        bare = System(units, system.gates, system.top, triggers=substituted(system.triggers, float))
        self._tree = TreeFunction(bare, math.inf, effort=effort, tops=tops)
        self.formulas, self.units = formulas, [system.units[node] for node in self._tree.leaves]
        self._rows = len(settings.times) or 1
        timed = any(unit.failure or unit.repair or unit.maintenance for unit in self.units)
        self.times = np.array(settings.times[: None if timed else 1] or [_LONG_RUN])[:, None]

    def __call__(self, scores: Floats, known: dict[int, Floats] = {}) -> Floats:  # noqa: B006
        """The `known` leaves stand as given."""
        batches = math.ceil(scores.shape[1] * len(self.times) * max(len(self.units), 1) / _MOST_CHANCES)
        found = np.concatenate([self.batch(some, known) for some in np.array_split(scores, batches, axis=1)], axis=2)
        return np.broadcast_to(found, (len(found), self._rows, scores.shape[1])).reshape(-1, scores.shape[1])

    def batch(self, scores: Floats, known: dict[int, Floats]) -> Floats:
        """[top, time, draw]"""
        wanted = tuple(unit for place, unit in enumerate(self.units) if place not in known)
        values = self.formulas.values(scores, wanted if known else None)
        down = np.empty((len(self.units), len(self.times), scores.shape[1]))
        for place in range(len(down)):
            down[place] = known[place] if place in known else self._leaf(place, values)
        return self.weighed(down)

    def _leaf(self, place: int, values: Values) -> Any:
        return chance_down(filled(self.units[place], values), self.times)

    def weighed(self, down: Floats) -> Floats:
        return self._tree(down.reshape(len(down), math.prod(down.shape[1:])).T).reshape(-1, *down.shape[1:])

    def for_the_mean(self) -> tuple[Response, int]:
        """A response of fewer parameters, with the same mean and less variance, and their number.

        The top is linear in the chance of each leaf. So where one parameter serves one leaf and nothing else, that
        leaf can stand at its mean chance.
        """
        formulas, count = self.formulas, len(self.formulas.names)
        used = [formulas.parameters_of(part) for part in (*self.units, formulas.question.sums)]
        uses = np.bincount([parameter for some in used for parameter in some], minlength=count)
        nodes, known = np.broadcast_to(NODES, (count, len(NODES))), {}
        for place, unit in enumerate(self.units):
            if len(used[place]) == 1 and uses[min(used[place])] == 1:
                terms = np.atleast_2d(self._leaf(place, formulas.values(nodes, unit)) * WEIGHTS)
                mean, coarser = terms.sum(axis=1), 2 * terms[:, ::2].sum(axis=1)
                if np.allclose(coarser, mean, RULE_ACCURACY, 0):  # else it jumps, and is left to the draws
                    known[place], used[place] = mean[:, None], set()
        left = sorted(set().union(*used))

        def response(scores: Floats) -> Floats:
            whole = np.zeros((count, scores.shape[1] if left else 1))
            whole[left] = scores[:, : whole.shape[1]]
            return formulas.with_sums(whole, self(whole, known)) * np.ones(scores.shape[1])

        return response, len(left)
