"""A measure with each independent unit in turn down throughout, perfect and worse, all from one solution.

The top's chance is linear in that of such a unit, so its slope, from one pass back down the diagram, gives them all.
"""

from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcrel.exact import lifetime, mission, rewards
from mcrel.exact.assembly import Assembly, Life
from mcrel.exact.limits import MAX_VALUES, Deadline, refusal
from mcrel.exact.mesh import Floats
from mcrel.exact.modules import Split, split
from mcrel.exact.renewal import Renewal, Renewals
from mcrel.exact.structure import Chances, StructureFunction
from mcrel.model.system import System
from mcrel.model.variants import multiplied
from mcrel.settings import Settings

_CUT_SET_MEASURES = ("unavailability", "mean-unavailability", "steady-unavailability", "failures")
DOWN, PERFECT, WORSE = range(3)
WORSENING = 1.0002  # the factor on a hazard from which a sensitivity is taken
_MOST_CUT_SETS, _MOST_ROWS_FOR_CUT_SETS = 3_000, 20_000
_LOST_DIGITS = 1e-5  # a difference that is this small beside its terms is worked out afresh
_IMAGINARY_STEP = 1e-20
_VALUES_AT_ONCE = 4_000_000
_SECONDS_A_ROW, _SECONDS_A_VALUE = 1e-5, 1e-8


class Pinning:
    """`values` has the measure itself in its first row, then three rows for each unit, and then each of `cut_sets`."""

    def __init__(self, system: System, settings: Settings, deadline: Deadline) -> None:
        self._system, self._settings, self._deadline = system, settings, deadline
        self._numbers = {unit.name: number for number, unit in enumerate(system.units)}
        self.known = np.ones((len(system.units), 3), dtype=bool)  # which of those rows hold
        self.cut_sets: list[tuple[int, ...]] = []  # all of them, if the units are independent and only ever fail
        self.values = self._solve().reshape(-1)

    def _solve(self) -> Floats:
        system, measure, times = self._system, self._settings.measure, self._settings.times
        if measure == "steady-unavailability":
            parts = split(system, first_passage=False)
            dates = lifetime.cycle_of(parts)
            return lifetime.long_run_share(self._assemble(parts, dates[1] if dates else 0.0, long_run=True), dates)
        if measure == "production-loss":
            return sum((share * self._mean(below) for share, below in rewards.slices_of_loss(system)), np.zeros(1))
        if measure == "cost":
            return system.downtime_cost * times[-1] * self._mean(system)
        if measure == "mean-unavailability":
            return self._mean(system)
        assembly = self._assemble(mission.split_for(system, first_passage=measure == "unreliability"), times[-1])
        if measure != "failures" or assembly.split.permanent:
            return assembly.down(times)
        if not mission.falls_one_at_a_time(assembly):
            raise refusal("its failures cannot be counted unit by unit")
        return mission.single_falls(assembly, times)

    def _mean(self, system: System) -> Floats:
        times = self._settings.times
        assembly = self._assemble(mission.split_for(system, first_passage=False), times[-1])
        return mission.mean_unavailability(assembly, times)

    def _assemble(self, parts: Split, horizon: float, *, long_run: bool = False) -> Assembly:
        assembly = _PinnedAssembly(parts, horizon, False, self._deadline, long_run=long_run, every_event=True)
        for module, _ in assembly.split.modules:
            self.known[[self._numbers[unit.name] for unit in module.system.units]] = False
        structure = assembly.structure
        assert isinstance(structure, _PinnedStructure)
        units = {variable: unit for unit, variable in structure.unit_variable.items()}
        for life, variables in list(assembly.lives.items()):
            worse = Life(life.law, life.factor * WORSENING, min(life.probability * WORSENING, 1.0))
            twin = structure.add_twin([units[it] for it in variables if it in units], WORSE)
            assembly.lives.setdefault(worse, []).append(twin)
        for kind, variables in list(assembly.renewed.items()):
            alike, changes = [units[it] for it in variables if it in units], dict[int, Renewal]()
            if (law := multiplied(kind.failure, WORSENING)) is None:
                self.known[alike, WORSE] = False
            else:
                changes[WORSE] = kind._replace(failure=law, probability=min(kind.probability * WORSENING, 1.0))
            if kind.outage:
                changes[PERFECT] = kind._replace(failure=(), probability=0.0)
            for change, changed in changes.items():
                assembly.renewed.setdefault(changed, []).append(structure.add_twin(alike, change))
        if self._settings.measure in _CUT_SET_MEASURES and self._is_plain(assembly.split):
            names = structure.event_names()
            self.cut_sets = [tuple(self._numbers[names[it]] for it in some) for some in structure.add_cut_sets()]
        assembly.renewals = Renewals(list(assembly.renewed), self._deadline, long_run=long_run)
        return assembly

    def _is_plain(self, parts: Split) -> bool:
        system = self._system
        plans = (plan for unit in system.units for plan in (unit.maintenance, unit.replacement))
        return not (
            system.triggers
            or system.chains
            or system.stores
            or any(plan and plan.duration for plan in plans)
            or any(unit.handling for unit in system.units)
            or any(gate.kind in ("not", "xor") for gate in system.gates)
            or any(module.system.node_count > 1 or not outputs for module, outputs in parts.modules)
        )


class _PinnedStructure(StructureFunction):
    """Gives the rows of Pinning.values. A twin is a variable that no gate reads, with a changed unit's chances."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._read = self.variable_count
        self._twins: dict[tuple[int, int], int] = {}
        self._cut_sets: list[tuple[int, ...]] = []

    def add_twin(self, units: list[int], change: int) -> int:
        self._twins.update({(unit, change): self.variable_count for unit in units})
        self.variable_count += 1
        return self.variable_count - 1

    def add_cut_sets(self) -> list[tuple[int, ...]]:
        """By their variables. There are none if they would be too many."""
        if len(self.forest.circuit.rows) > _MOST_ROWS_FOR_CUT_SETS:
            return []
        rows, (root,), _ = self.forest.minimal_sets()
        sets: list[list[tuple[int, ...]]] = [[], [()]]
        sets.extend([(variable,)] for variable in range(self._read))
        for condition, low, high in rows[len(sets) :].tolist():
            if len(sets[low]) + len(sets[condition]) * len(sets[high]) > _MOST_CUT_SETS:
                return []
            sets.append(sets[low] + [first + second for first, second in product(sets[condition], sets[high])])
        self._cut_sets = sets[root]
        return self._cut_sets

    def down_and_up(self, chances: Chances) -> tuple[Floats, Floats]:
        down = self._rows(chances, None)
        return down, 1 - down

    def fall_rate(self, chances: Chances, rates: Floats) -> Floats:
        return self._rows(chances, rates)

    def _rows(self, chances: Chances, rates: Floats | None) -> Floats:
        def whole(true: Floats, false: Floats, flows: Floats) -> Floats:
            if rates is None:
                return StructureFunction.down_and_up(self, Chances(true, false))[0]
            return StructureFunction.fall_rate(self, Chances(true, false), flows)

        given = (*chances, np.zeros_like(chances.true) if rates is None else rates)
        true, false, flows = (values[:, : self._read] for values in given)
        if len(true) * 3 * len(self._split.system.units) > MAX_VALUES:
            raise refusal(f"importance needs more than {MAX_VALUES:,} values")
        base = whole(true, false, flows)
        if rates is None:
            by_chance = self._slopes(true, false)
            by_rate = np.zeros_like(by_chance)
        else:
            # The rate of falls is the slope along the rates, so an imaginary step along them gives its own slopes.
            slopes = self._slopes(true + 1j * _IMAGINARY_STEP * flows, false - 1j * _IMAGINARY_STEP * flows)
            by_chance, by_rate = slopes.imag / _IMAGINARY_STEP, slopes.real
        found = np.tile(base, (1 + 3 * len(self._split.system.units), 1))
        for unit, variable in self.unit_variable.items():
            for change in (DOWN, PERFECT, WORSE):
                if (twin := self._twins.get((unit, change))) is not None:
                    new: tuple[Any, ...] = tuple(values[:, twin] for values in given)
                else:
                    new = (1.0, 0.0, 0.0) if change == DOWN else (0.0, 1.0, 0.0)
                row = found[1 + 3 * unit + change]
                row += by_chance[variable] * (new[0] - true[:, variable])
                row += by_rate[variable] * (new[2] - flows[:, variable])
                if (lost := row < _LOST_DIGITS * base).any():
                    pinned = [values[lost] for values in (true, false, flows)]
                    for values, value in zip(pinned, new, strict=True):
                        values[:, variable] = np.broadcast_to(value, lost.shape)[lost]
                    row[lost] = whole(*pinned)
        return np.vstack([found, *(_all_down(some, true, None if rates is None else flows) for some in self._cut_sets)])

    def _slopes(self, true: NDArray[Any], false: NDArray[Any]) -> NDArray[Any]:
        """Of the top's chance by each variable's, as [variable, time]."""
        rows, (root,), (negated,) = self.forest.circuit
        first, size = 2 + self._read, max(_VALUES_AT_ONCE // len(rows), 1)
        self._deadline.expect(len(rows) * (_SECONDS_A_ROW * -(-len(true) // size) + _SECONDS_A_VALUE * len(true)))
        gates = list(enumerate(rows[first:].tolist(), first))
        found = np.empty(true.shape[::-1], true.dtype)
        for start in range(0, len(true), size):
            some = slice(start, start + size)
            yes, no, slopes = np.zeros((3, len(rows), len(true[some])), true.dtype)
            self._deadline.spend(_SECONDS_A_ROW * len(rows) + _SECONDS_A_VALUE * yes.size)
            yes[1], no[0], yes[2:first], no[2:first] = 1, 1, true[some].T, false[some].T
            for row, (condition, low, high) in gates:
                yes[row] = no[condition] * yes[low] + yes[condition] * yes[high]
                no[row] = no[condition] * no[low] + yes[condition] * no[high]
            slopes[root] = -1 if negated else 1
            for row, (condition, low, high) in reversed(gates):
                step = np.where(yes[high].real < 0.5, yes[high] - yes[low], no[low] - no[high])
                slopes[condition] += slopes[row] * step
                slopes[high] += slopes[row] * yes[condition]
                slopes[low] += slopes[row] * no[condition]
            found[:, some] = slopes[2:first]
        return found


def _all_down(variables: tuple[int, ...], true: Floats, rates: Floats | None) -> Floats:
    """The chance of that, or the rate at which it comes about."""
    chance, rate = np.ones(len(true)), np.zeros(len(true))
    for variable in variables:
        if rates is not None:
            rate = rate * true[:, variable] + chance * rates[:, variable]
        chance = chance * true[:, variable]
    return chance if rates is None else rate


class _PinnedAssembly(Assembly):
    structure_type = _PinnedStructure
