"""The parts of a system put together: each module's chain and each plain unit, under the static gates."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mcrel.exact import laws
from mcrel.exact.limits import MAX_VALUES, Deadline, NotMarkovError, refusal
from mcrel.exact.lone_units import set_apart, why_not_renewed
from mcrel.exact.mesh import Floats, Mesh, Roughness
from mcrel.exact.modules import Module, Split
from mcrel.exact.part import Flow, Part, Trace
from mcrel.exact.renewal import Renewal, Renewals
from mcrel.exact.structure import Chances, StructureFunction
from mcrel.model.system import Exponential, Law, Unit
from mcrel_core.renewal import Moment

_VALUES_AT_ONCE = 2_000_000
_LEAST_NODES_AT_ONCE = 128
_SECONDS_A_VALUE = 2e-8
_SECONDS_A_KIND = 1e-5  # of unit or module, for each batch
_SECONDS_A_SPAN = 5e-5
_SECONDS_A_NODE = 1e-5  # to split the system
_SECONDS_A_MODULE = 5e-5


class Life(NamedTuple):
    """What decides when a plain unit fails by itself."""

    law: Law
    factor: float
    probability: float

    @staticmethod
    def of(unit: Unit) -> "Life":
        return Life(unit.failure if unit.hazard_factor else (), unit.hazard_factor, unit.probability)

    def down_and_up(self, times: Floats, *, just_before: bool = False) -> tuple[Floats, Floats]:
        exposure = self.factor * laws.cumulative_hazard(self.law, times)
        end = laws.fixed_time(self.law)
        if end < math.inf:
            exposure[times > end * (1 + 1e-14) if just_before else times >= end] = math.inf
        sound = 1 - self.probability
        return self.probability - sound * np.expm1(-exposure), sound * np.exp(-exposure)

    @property
    def roughness(self) -> Roughness:
        rate = self.factor * sum(mode.rate for mode in self.law if isinstance(mode, Exponential))
        return Roughness(min(map(laws.onset, self.law), default=math.inf), rate)


def _make_room(values: int) -> None:
    if values > MAX_VALUES:
        raise refusal(f"the integral over time needs more than {MAX_VALUES:,} values")


class Assembly:
    structure_type: type[StructureFunction] = StructureFunction

    def __init__(
        self,
        split: Split,
        horizon: float,
        instant_handling: bool,
        deadline: Deadline,
        *,
        long_run: bool = False,
        every_event: bool = False,
    ) -> None:
        """With `every_event`, a unit has a variable even if it is sure to be up, or down."""
        deadline.spend(_SECONDS_A_NODE * split.system.node_count + _SECONDS_A_MODULE * len(split.modules))
        split, renewed = set_apart(split, long_run=long_run)
        self.split, self._long_run, self._deadline = split, long_run, deadline
        self.renewals = Renewals(list(dict.fromkeys(renewed.values())), deadline, long_run=long_run)
        shared: dict[Module, Part] = {}
        self.parts: list[Part] = []  # one for each module; like modules share theirs
        for module, _ in split.modules:
            key = module.anonymous()
            if key not in shared:
                try:
                    shared[key] = Part(module, horizon, instant_handling, deadline)
                except NotMarkovError as error:
                    raise refusal(error.reason + why_not_renewed(module)) from None
            self.parts.append(shared[key])
        self.distinct_parts = list(shared.values())
        units = split.system.units
        certain = {
            unit: bool(units[unit].probability)
            for unit in (() if every_event else split.plain_units)
            if unit not in renewed and not units[unit].failure and units[unit].probability in (0, 1)
        }
        self.structure = self.structure_type(split, [part.patterns for part in self.parts], deadline, certain)
        self.lives: dict[Life, list[int]] = {}  # the variables of the plain units that have each
        self.renewed: dict[Renewal, list[int]] = {}
        for unit, variable in self.structure.unit_variable.items():
            if unit in renewed:
                self.renewed.setdefault(renewed[unit], []).append(variable)
            else:
                self.lives.setdefault(Life.of(units[unit]), []).append(variable)

    def mesh(self, times: Sequence[float], level: int, start: float = 0.0) -> Mesh:
        """One that suits every part, for an integral over time."""
        dates = [date for part in self.distinct_parts for date in part.dates]
        dates += [age for life in self.lives for age in laws.turning_points(life.law)]
        roughness = [part.roughness for part in self.distinct_parts] + [life.roughness for life in self.lives]
        self.renewals.solve(times, level)
        mesh = Mesh(times, dates, Roughness.worst(roughness), level, start, self.renewals.edges(start, times[-1]))
        self._deadline.spend(_SECONDS_A_SPAN * len(mesh.spans))
        self._deadline.expect(_SECONDS_A_VALUE * mesh.nodes.size * self.structure.variable_count)
        widths = [part.chain.size // len(mesh.spans or [0]) for part in self.distinct_parts]
        _make_room(mesh.nodes.size * max([sum(len(part.patterns) for part in self.distinct_parts), *widths]))
        return mesh

    def traces(self, mesh: Mesh, flows: tuple[Flow, ...] = ()) -> dict[Part, Trace]:
        return {part: part.trace(mesh, dense=True, flows=flows) for part in self.distinct_parts}

    def chances(self, times: Floats, weights: dict[Part, Floats], moment: Moment = Moment.REPORTED) -> Chances:
        """`weights` gives each part's patterns at these times."""
        values, kinds = (
            times.size * self.structure.variable_count,
            len(self.lives) + len(self.renewed) + len(self.parts),
        )
        _make_room(values)
        self._deadline.spend(_SECONDS_A_VALUE * values + _SECONDS_A_KIND * kinds)
        chances = self.structure.blank(times.size)
        ages = np.full_like(times, math.inf) if self._long_run else times
        for life, variables in self.lives.items():
            chances.set(variables, *life.down_and_up(ages, just_before=moment == Moment.BEFORE))
        for kind, variables in self.renewed.items():
            chances.set(variables, *self.renewals.chances(kind, times, moment))
        for index, part in enumerate(self.parts):
            self.structure.set_module(chances, index, weights[part])
        return chances

    def at_nodes(self, mesh: Mesh, weights: dict[Part, Floats], value: Callable[[Chances, slice], Floats]) -> Floats:
        """A `value` from the chances at some of the nodes, for all of them. `weights` has a row for each, or one."""
        size, found = max(_VALUES_AT_ONCE // (self.structure.variable_count + 1), _LEAST_NODES_AT_ONCE), []
        for first in range(0, max(mesh.nodes.size, 1), size):
            some = slice(first, first + size)
            patterns = {part: rows if len(rows) == 1 else rows[some] for part, rows in weights.items()}
            found.append(value(self.chances(mesh.nodes[some], patterns, Moment.BEFORE), some))
        return np.concatenate(found, axis=-1)

    def integral(self, mesh: Mesh, weights: dict[Part, Floats] | None = None, *, up: bool = False) -> Floats:
        """The time that the top is down, or `up`. By default each part is followed from the start of the mission."""
        if weights is None:
            weights = {part: trace.at_nodes for part, trace in self.traces(mesh).items()}
        return mesh.integrate(self.at_nodes(mesh, weights, lambda chances, _: self.structure.down_and_up(chances)[up]))

    def at_times(self, times: Sequence[float], level: int) -> Chances:
        self.renewals.solve(times, level)
        return self.chances(np.array(times, dtype=np.float64), self.weights_at(times, level))

    def weights_at(self, times: Sequence[float], level: int) -> dict[Part, Floats]:
        """With no integral to take, each part needs only its own mesh."""
        return {
            part: part.trace(Mesh(times, part.dates, part.roughness, level), dense=False).at_marks
            for part in self.distinct_parts
        }

    def down_and_up(self, times: Sequence[float], level: int) -> tuple[Floats, Floats]:
        return self.structure.down_and_up(self.at_times(times, level))

    def down(self, times: Sequence[float]) -> Floats:
        if self.renewals or any(part.transient.needs_mesh(times[-1]) for part in self.distinct_parts):
            return self.renewals.converged(lambda level: self.down_and_up(times, level)[0])
        return self.down_and_up(times, 0)[0]
