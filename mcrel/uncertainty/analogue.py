"""The static tree that is most like a system, worked out for many draws at once on a decision diagram.

For a static system it is the measure itself. For any other it is only a first guess for the response surface: it knows
which parameters multiply and which add, which no fit could learn for dozens of them. Its error cannot bias a result.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mcrel.exact import TreeFunction
from mcrel.exact.influence import permanent_nodes
from mcrel.exact.mesh import Floats
from mcrel.model.system import Exponential, Gate, System, Unit
from mcrel.settings import Settings
from mcrel.uncertainty import leaves
from mcrel.uncertainty.formulas import Formulas, Values, substituted, uncertain_in
from mcrel.uncertainty.proposal import Response
from mcrel.uncertainty.question import Question, with_sums
from mcrel.uncertainty.scores import NODES, WEIGHTS

_STATIC_KINDS = ("and", "or", "atleast", "consecutive", "not", "xor", "network")
_BY_FREQUENCY = ("unreliability", "failures", "mttf", "cost")
_CHAIN_DOWN = 1e-3  # any small chance will do, since each leaf's factor is fitted
_LONG_RUN = 1e30
_SMALL_STEP = 1e-4  # of the shortest outage, for the rate at which the top goes down
_MOST_CHANCES = 2**22  # held at once


def is_static(question: Question, settings: Settings) -> bool:
    """Whether the analogue is the measure."""
    system = question.system
    bare = System(system.units, system.gates, system.top, triggers=system.triggers, downtime_cost=system.downtime_cost)
    if system != bare or any(gate.kind not in _STATIC_KINDS for gate in system.gates):
        return False
    if any(True for _ in uncertain_in(system.triggers)) or not all(map(leaves.has_closed_form, system.units)):
        return False
    # The diagram looks at one moment, so a trigger must still be down if it has acted.
    permanent = permanent_nodes(system)
    if not permanent.issuperset(node for each in system.triggers for node in (each.trigger, *each.fails)):
        return False
    if settings.measure == "steady-unavailability":
        return all(unit.repair or not unit.failure for unit in system.units)
    if settings.measure in ("unreliability", "failures"):
        return permanent.issuperset(question.tops)
    return settings.measure == "unavailability"


class Analogue:
    """A response for these tops. Raises UnsupportedError if a diagram takes more than `effort`."""

    def __init__(self, formulas: Formulas, tops: Sequence[int], settings: Settings, effort: float) -> None:
        system: System = formulas.traced.system
        self._formulas, self._measure, self._rows = formulas, settings.measure, len(settings.times) or 1
        relaxed = _relaxed(system)
        self._trees = [TreeFunction(replace(relaxed, top=top), math.inf, effort=effort) for top in tops]
        nodes = sorted({node for tree in self._trees for node in tree.leaves})
        self._places = [np.searchsorted(nodes, tree.leaves) for tree in self._trees]
        self._units = _units(system, nodes)
        self._uncertain = [any(True for _ in uncertain_in(unit)) for unit in self._units]
        self._handled = [unit for unit in system.units if unit.handling]
        timed = any(unit.failure or unit.repair for unit in (*self._units, *self._handled))
        self._times = np.array((settings.times if timed else settings.times[:1]) or [self._horizon()])[:, None]
        self._counts_outages = self._measure in _BY_FREQUENCY and any(map(leaves.is_restored, self._units))
        components: dict[str, int] = {}
        self._factor_of = [components.setdefault(unit.component, len(components)) for unit in self._units]
        self.factor_count = len(components)

    def _horizon(self) -> float:
        """A time for a measure that has none."""
        lives = [leaves.mean_time(substituted(unit.failure, float)) for unit in self._units if unit.failure]
        return float(np.median(lives)) / 2 if lives and self._measure == "mttf" else _LONG_RUN

    def __call__(self, scores: Floats, factors: Floats | None = None, known: dict[int, Floats] | None = None) -> Floats:
        """`factors` multiply each component's hazards, as [factor, draw] or [factor, 1]. `known` leaves stand as given."""
        size = max(256, _MOST_CHANCES // (len(self._times) * max(len(self._units), 1)))
        if factors is not None:
            factors = np.broadcast_to(factors, (self.factor_count, scores.shape[1]))
        batches = [
            self._batch(scores[:, at : at + size], None if factors is None else factors[:, at : at + size], known or {})
            for at in range(0, scores.shape[1], size)
        ]
        shape = (len(self._trees), self._rows, scores.shape[1])
        return np.broadcast_to(np.concatenate(batches, axis=2), shape).reshape(-1, scores.shape[1])

    def _leaf(self, place: int, values: Values, factor: Floats | None = None) -> leaves.Leaf:
        unit = self._units[place]
        if self._uncertain[place]:
            unit = substituted(unit, lambda number: values[id(number)])
        return leaves.leaf(unit, self._measure, self._times, factor)

    def _batch(self, scores: Floats, factors: Floats | None, known: dict[int, Floats]) -> Floats:
        """[top, time, draw]"""
        wanted = tuple(unit for place, unit in enumerate(self._units) if place not in known) if known else None
        values, times = self._formulas.values(scores, wanted), self._times
        down = np.empty((len(self._units), len(times), scores.shape[1]))
        rates, shortest = np.zeros(down.shape if self._counts_outages else 0), times
        for place in range(len(down)):
            factor = None if factors is None else factors[self._factor_of[place]]
            down[place], rate, outage = (
                leaves.Leaf(known[place]) if place in known else self._leaf(place, values, factor)
            )
            if self._counts_outages:
                rates[place], shortest = rate, np.minimum(shortest, outage)
        tops = self._weighed(down)
        if self._counts_outages:
            step = _SMALL_STEP * shortest
            later = self._weighed(down + np.minimum(rates * step, 1) * (1 - down))
            tops += np.abs(later - tops) * np.where(step > 0, times / step, 0)
        for unit in substituted(tuple(self._handled), lambda number: values[id(number)]):
            fatal = sum(phase.fatal for phase in unit.handling.phases) if unit.handling else 0
            tops -= fatal * np.expm1(-leaves.exposure(unit, times))
        if self._measure == "unreliability" and (self._counts_outages or self._handled):
            return np.asarray(-np.expm1(-tops))
        return np.asarray(1 / np.maximum(tops, 1e-300)) if self._measure == "mttf" else tops

    def _weighed(self, down: Floats) -> Floats:
        flat = down.reshape(len(down), math.prod(down.shape[1:]))
        found = [
            tree((flat if len(places) == len(flat) else flat[places]).T)
            for tree, places in zip(self._trees, self._places, strict=True)
        ]
        return np.reshape(found, (len(found), *down.shape[1:]))

    def for_the_mean(self) -> tuple[Response, int]:
        """A response of fewer parameters, with the same mean and less variance, and their number.

        The top is linear in the chance of each leaf. So where one parameter serves one leaf and nothing else, that
        leaf can stand at its mean chance.
        """
        formulas, count = self._formulas, len(self._formulas.names)
        used = [formulas.parameters_of(part) for part in (*self._units, formulas.traced.sums)]
        uses = np.bincount([parameter for some in used for parameter in some], minlength=count)
        own = [place for place, some in enumerate(used[:-1]) if len(some) == 1 and uses[min(some)] == 1]
        values = formulas.values(np.broadcast_to(NODES, (count, len(NODES))), tuple(self._units[at] for at in own))
        shape = (len(self._times), len(NODES))
        known = {at: (np.broadcast_to(self._leaf(at, values).down, shape) @ WEIGHTS)[:, None] for at in own}
        left = sorted(set().union(*used) - {min(used[place]) for place in own})

        def response(scores: Floats) -> Floats:
            if not left and scores.shape[1] > 1:
                return np.repeat(response(scores[:, :1]), scores.shape[1], axis=1)
            whole = np.zeros((count, scores.shape[1]))
            whole[left] = scores
            return with_sums(formulas, whole, self(whole, None, known))

        return response, len(left)


def _units(system: System, nodes: list[int]) -> list[Unit]:
    """Each leaf as a unit on its own. `demand_failure` is left only on those that wait to be started."""
    waits_at = {node: gate for gate in system.gates if gate.kind == "spare" for node in gate.inputs[1:]}
    struck = {trigger.trigger: trigger.fails[0] for trigger in system.triggers}
    units = []
    for node in nodes:
        unit = system.node(node)
        if not isinstance(unit, Unit):
            unit = Unit(unit.name, unit.name, probability=_CHAIN_DOWN)
        elif unit.shock and unit.repair:  # its members stay down for as long as they do otherwise
            member = system.units[struck[node]]
            unit = replace(unit, repair=member.repair, maintenance=member.maintenance)
        elif node in waits_at and unit.demand_failure is None:
            unit = replace(unit, demand_failure=waits_at[node].demand_failure or None)
        elif node not in waits_at and unit.demand_failure is not None:
            unit = replace(unit, demand_failure=None)
        units.append(unit)
    return units


def _relaxed(system: System) -> System:
    """The same nodes, with order and waiting forgotten."""
    units = tuple(Unit(leaf.name, leaf.name, (Exponential(1.0),)) for leaf in (*system.units, *system.chains))
    # A trigger that may come up again, such as the latch of an event tree, counts as one that stays down.
    return System(
        units, tuple(map(_static_gate, system.gates)), system.top, triggers=substituted(system.triggers, float)
    )


def _static_gate(gate: Gate) -> Gate:
    if gate.kind in _STATIC_KINDS:
        return gate
    if gate.kind in ("spare", "pand"):
        return Gate(gate.name, "and", gate.inputs)
    if gate.kind == "capacity":
        return Gate(gate.name, "atleast", gate.inputs, min(2, len(gate.inputs)))
    return Gate(gate.name, "or", gate.inputs[:1] if gate.kind == "por" else gate.inputs)
