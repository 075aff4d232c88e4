"""The parts of a system put together: each module's chain and each plain unit, under the static gates."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcrel.exact import laws
from mcrel.exact.limits import MAX_VALUES, Deadline, refusal
from mcrel.exact.lone_units import set_apart
from mcrel.exact.mesh import Floats, Mesh, Roughness
from mcrel.exact.modules import Module, Split
from mcrel.exact.part import Flow, Part, Trace
from mcrel.exact.renewal import Renewal, Renewals
from mcrel.exact.structure import Chances, StructureFunction
from mcrel.model.system import Exponential, Law, Unit
from mcrel_core.renewal import Moment

_SECONDS_A_VALUE = 3e-8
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


class Assembly:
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
                shared[key] = Part(module, horizon, instant_handling, deadline)
            self.parts.append(shared[key])
        self.distinct_parts = list(shared.values())
        units = split.system.units
        certain = {
            unit: bool(units[unit].probability)
            for unit in (() if every_event else split.plain_units)
            if unit not in renewed and not units[unit].failure and units[unit].probability in (0, 1)
        }
        self.structure = StructureFunction(split, [part.patterns for part in self.parts], deadline, certain)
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
        widest = max(
            [self.structure.variable_count, *(part.chain.size // len(mesh.spans or [0]) for part in self.parts)]
        )
        if mesh.nodes.size * widest > MAX_VALUES:
            raise refusal(f"the integral over time needs more than {MAX_VALUES:,} values")
        self._deadline.spend(_SECONDS_A_VALUE * mesh.nodes.size * widest + _SECONDS_A_SPAN * len(mesh.spans))
        return mesh

    def traces(self, mesh: Mesh, flows: tuple[Flow, ...] = ()) -> dict[Part, Trace]:
        return {part: part.trace(mesh, dense=True, flows=flows) for part in self.distinct_parts}

    def chances(self, times: Floats, weights: dict[Part, Floats], moment: Moment = Moment.REPORTED) -> Chances:
        """`weights` gives each part's patterns at these times."""
        chances = self.structure.blank(times.size)
        ages = np.full_like(times, math.inf) if self._long_run else times
        for life, variables in self.lives.items():
            chances.set(variables, *life.down_and_up(ages, just_before=moment == Moment.BEFORE))
        for kind, variables in self.renewed.items():
            chances.set(variables, *self.renewals.chances(kind, times, moment))
        for index, part in enumerate(self.parts):
            self.structure.set_module(chances, index, weights[part])
        return chances

    def at_nodes(self, mesh: Mesh, traces: dict[Part, Trace]) -> Chances:
        return self.chances(mesh.nodes, {part: trace.at_nodes for part, trace in traces.items()}, Moment.BEFORE)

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
