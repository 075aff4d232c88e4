"""A first guess at the measure of any system: that of the static tree which is most like it.

It knows which parameters multiply and which add, which no fit could learn for dozens of them. It need only be good:
a response surface is judged by the solutions alone.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mcrel.exact.laws import typical_time
from mcrel.exact.mesh import Floats
from mcrel.model.system import Erlang, Exponential, Gamma, Gate, Law, Lognormal, Mode, Normal, System, Unit
from mcrel.settings import Settings
from mcrel.uncertainty.draws import TINY
from mcrel.uncertainty.formulas import Formulas, filled, substituted
from mcrel.uncertainty.static import STATIC_KINDS, StaticResponse, chance_down, exposure, since_test

_BY_FREQUENCY = ("unreliability", "failures", "mttf", "cost")
_CHAIN_DOWN = 1e-3  # any small chance will do, since each leaf's factor is fitted
_TYPICAL_MOMENT = 0.7  # of a mission: about when units that stay down are as likely to be as on the mean
_SMALL_STEP = 1e-4  # of the shortest outage, for the rate at which the top goes down
_FITTING_STEPS, _LONGEST_STEP, _NUDGE = 4, 1.5, 1e-3  # in the log of a factor
_FACTOR_PRIOR = 0.03**2 / 0.7**2  # the misfit of the guess's log, over how far off the log of a factor may be
_SLOPE_PRIOR = 0.03**2 / 0.1**2


class _Leaves(NamedTuple):
    down: Floats  # [leaf, time, draw]
    inflow: Floats  # what is added to it in `step`, were nothing restored
    step: Floats
    fatal: Floats  # the chance of a fault that is not covered


class Analogue(StaticResponse):
    def __init__(self, formulas: Formulas, top: int, settings: Settings, effort: float) -> None:
        system = formulas.question.system
        relaxed = System(_leaves(system), tuple(map(_static_gate, system.gates)), top, triggers=system.triggers)
        super().__init__(formulas, relaxed, [top], settings, effort)
        self._measure = settings.measure
        self._handled = tuple(unit for unit in system.units if unit.handling)
        self._counts_outages = self._measure in _BY_FREQUENCY and any(it.repair or it.maintenance for it in self.units)
        lives = [_mean_time(substituted(unit.failure, float)) for unit in self.units if unit.failure]
        if lives and self._measure == "mttf":
            self.times = np.array([[np.median(lives) / 2]])
        self._component = np.unique([unit.component for unit in self.units], return_inverse=True)[1]
        self._log_factors = np.zeros(len(set(self._component)))

    def batch(self, scores: Floats, known: dict[int, Floats]) -> Floats:
        return self._guess(self._leaves(scores, self.times), self.times, self._log_factors)

    def calibrate(self, scores: Floats, logs: Floats, features: Floats) -> None:
        """Fit a factor to each component by Gauss and Newton, so that the last row comes near these logs.

        What is straight in the `features` is left to the response surface.
        """
        leaves, count = self._leaves(scores, self.times[-1:]), len(self._log_factors)
        prior = np.diag([_FACTOR_PRIOR] * (count + 1) + [_SLOPE_PRIOR] * features.shape[1])
        for _ in range(_FITTING_STEPS):
            tried = self._log_factors + _NUDGE * np.eye(count + 1, count)
            *nudged, guess = (np.log(self._guess(leaves, self.times[-1:], it)[0, 0] + TINY) for it in tried)
            slopes = np.column_stack([*((each - guess) / _NUDGE for each in nudged), np.ones(len(logs)), features])
            wanted = logs - guess + slopes[:, :count] @ self._log_factors
            found = np.linalg.solve(slopes.T @ slopes + prior, slopes.T @ wanted)[:count]
            self._log_factors += np.clip(found - self._log_factors, -_LONGEST_STEP, _LONGEST_STEP)

    def _leaves(self, scores: Floats, times: Floats) -> _Leaves:
        values, shape = self.formulas.values(scores), (len(self.units), len(times), scores.shape[1])
        down, rates, shortest = np.empty(shape), np.empty(shape), times
        for place, unit in enumerate(self.units):
            down[place], rates[place], outage = self._rough(filled(unit, values), times)
            shortest = np.minimum(shortest, outage)
        fatal = np.zeros(shape[1:])
        for unit in filled(self._handled, values):
            share = sum(phase.fatal for phase in unit.handling.phases) if unit.handling else 0
            fatal -= share * np.expm1(-exposure(unit, times))
        step = np.maximum(_SMALL_STEP * shortest, TINY)
        return _Leaves(down, rates * step, step, fatal)

    def _rough(self, unit: Unit, times: Floats) -> tuple[Any, Any, Any]:
        """The chance that it is down, its rate of failure if it is restored, and how long it then stays down."""
        tests, repair = unit.maintenance, unit.repair
        on_demand = 0.0 if unit.demand_failure is None else unit.demand_failure
        if not (tests or repair):
            ages = times * _TYPICAL_MOMENT if self._measure == "mean-unavailability" else times
            return chance_down(unit, ages) + on_demand, 0.0, np.inf
        # By the mean hazard in a first life, and by the mean life after many.
        span = np.maximum(np.minimum(times, tests.every) if tests and tests.renews else times, TINY)
        lives, renewals = np.minimum(exposure(unit, span), 1e100), unit.hazard_factor / _mean_time(unit.failure)
        rate = renewals if _is_steady(unit.failure) else renewals * (lives / span / renewals) ** (1 / (1 + lives))
        outage = np.maximum(_mean_time(repair.time) / repair.success, TINY) if repair else 0.0
        if tests and (repair is None or repair.waits_for_test):
            unseen = (
                since_test(tests, times) if self._measure == "unavailability" else np.minimum(tests.every, times) / 2
            )
            outage = outage + unseen
            return on_demand + unit.probability - np.expm1(-rate * outage), rate, outage
        settled = np.nan_to_num(rate / (rate + 1 / outage))
        return on_demand - settled * np.expm1(-(rate + 1 / outage) * times), rate, outage

    def _guess(self, leaves: _Leaves, times: Floats, log_factors: Floats) -> Floats:
        factors = np.exp(log_factors)[self._component, None, None]
        down = np.minimum(leaves.down, 1)
        down = factors * down / (1 + (factors - 1) * down)  # on the odds
        top = self.weighed(down)
        if self._counts_outages:
            later = self.weighed(down + np.minimum(factors * leaves.inflow, 1) * (1 - down))
            top += np.abs(later - top) * (times / leaves.step)
        top += leaves.fatal
        if self._measure == "unreliability" and (self._counts_outages or self._handled):
            top = -np.expm1(-top)
        return np.asarray(np.nan_to_num(1 / np.maximum(top, TINY) if self._measure == "mttf" else top))


def _is_steady(law: Law) -> bool:
    return all(isinstance(mode, Exponential) for mode in law)


def _mean_time(law: Law) -> Any:
    """Exact for a constant rate, and otherwise about right."""

    def of(mode: Mode) -> Any:
        match mode:
            case Exponential(rate):
                return 1 / np.asarray(rate)
            case Erlang(phases, rate):
                return phases / np.asarray(rate)
            case Gamma(shape, scale):
                return shape * scale
            case Lognormal(mu, sigma):
                return np.exp(mu + sigma**2 / 2)
        return mode.mean if isinstance(mode, Normal) else typical_time(mode)

    return 1 / sum((1 / np.asarray(of(mode)) for mode in law), np.zeros(()))


def _leaves(system: System) -> tuple[Unit, ...]:
    """Each unit and chain as a unit on its own. `demand_failure` is left only on those that wait to be started."""
    waits_at = {node: gate for gate in system.gates if gate.kind == "spare" for node in gate.inputs[1:]}
    struck = {trigger.trigger: trigger.fails[0] for trigger in system.triggers}
    units = []
    for node, unit in enumerate(system.units):
        if unit.shock and unit.repair and node in struck:  # its members stay down for as long as they do otherwise
            member = system.units[struck[node]]
            unit = replace(unit, repair=member.repair, maintenance=member.maintenance)
        own = waits_at[node].demand_failure if node in waits_at and unit.demand_failure is None else unit.demand_failure
        units.append(replace(unit, demand_failure=own if node in waits_at else None))
    return (*units, *(Unit(chain.name, chain.name, probability=_CHAIN_DOWN) for chain in system.chains))


def _static_gate(gate: Gate) -> Gate:
    """With order and waiting forgotten."""
    if gate.kind in STATIC_KINDS:
        return gate
    if gate.kind in ("spare", "pand"):
        return Gate(gate.name, "and", gate.inputs)
    if gate.kind == "capacity":
        return Gate(gate.name, "atleast", gate.inputs, min(2, len(gate.inputs)))
    return Gate(gate.name, "or", gate.inputs[:1] if gate.kind == "por" else gate.inputs)
