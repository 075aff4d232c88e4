"""How each unit's age fits into a Markov state: as Erlang phases, or as the mission clock."""

from collections.abc import Iterator
from typing import NamedTuple

from mcrel.exact import laws
from mcrel.exact.influence import interferers, phased_units
from mcrel.exact.instant import Rules
from mcrel.exact.limits import NotMarkovError, refusal
from mcrel.exact.rates import Hazard
from mcrel.exact.state import State, UnitState, has_phases, ticks
from mcrel.model.system import Exponential, Fixed, Law, Stress, Unit


class Wear(NamedTuple):
    rate: float
    hazard: Hazard | None
    worn: UnitState | None  # the unit one phase on; None is a fault


class Ageing:
    def __init__(self, rules: Rules, instant_handling: bool) -> None:
        system = rules.system
        self._rules = rules
        self._stresses: list[list[Stress]] = [[] for _ in system.units]
        for stress in reversed(system.stresses):
            for number in stress.stresses:
                self._stresses[number].append(stress)
        inspected = {number for inspection in system.inspections for number in inspection.units}
        # Instant handling reads the hazards of these units, which Erlang phases do not give.
        watched = {n for u in range(len(system.units)) if instant_handling for n in interferers(system, u)}
        self._never_waits_again = rules.permanent.bit_count() == system.node_count
        self._factors = [dict(phase.factors) for phase in system.phases] or [{}]
        # A factor multiplies the hazard at an age, which is not to speed up Erlang phases.
        multiplied = phased_units(system).union(number for number, listed in enumerate(self._stresses) if listed)
        self.memoryless: list[bool] = []
        self.on_clock: list[bool] = []
        for number, unit in enumerate(system.units):
            working = unit.failure + tuple(mode for stress in self._stresses[number] for mode in stress.failure or ())
            modes = working + (unit.standby_failure or ())
            memoryless = _is_constant(modes)
            phased = number not in multiplied and number not in watched and has_phases(modes) and _keeps_phases(unit)
            self.memoryless.append(memoryless)
            self.on_clock.append(not memoryless and not phased)
            if any(isinstance(mode, Fixed) for mode in modes):
                raise NotMarkovError(f"'{unit.name}' fails at a fixed age, and is repaired or tied to other units")
            if unit.replacement:
                raise NotMarkovError(f"'{unit.name}' is replaced at a fixed age")
            if not laws.is_smooth(modes):
                raise refusal(f"the failure rate of '{unit.name}' sets in at an age, and it needs a Markov chain")
            if self.on_clock[-1] and (reason := _off_the_clock(unit, number in inspected)):
                raise NotMarkovError(f"the failure rate of '{unit.name}' depends on its age, and {reason}")

    def wear(self, number: int, state: State, awake: bool) -> Iterator[Wear]:
        """What may happen next to a working unit by its own law."""
        unit, record = self._rules.system.units[number], state.units[number]
        stress = next((stress for stress in self._stresses[number] if state.down >> stress.trigger & 1), None)
        pace = 0.0 if self._rules.holds_back(number, state) else 1.0
        standing_by = not awake and unit.standby_failure is not None
        law, factor = unit.failure, unit.hazard_factor * self._factors[state.phase].get(number, 1.0)
        if standing_by:
            law = unit.standby_failure or ()
        else:
            pace *= 1.0 if awake else unit.dormancy
            if stress:
                law, factor = law if stress.failure is None else stress.failure, factor * stress.factor
        if self.on_clock[number]:
            self._check_clock(number, pace, standing_by)
        if not pace * factor:
            return
        if self.on_clock[number] or self.memoryless[number]:
            renewal = unit.maintenance if unit.maintenance and unit.maintenance.renews else None
            for mode in law:
                if isinstance(mode, Exponential):
                    yield Wear(pace * factor * mode.rate, None, None)
                else:
                    yield Wear(factor, Hazard(mode, renewal), None)
            return
        for rate, progress in ticks(law, record.standby_wear if standing_by else record.wear):
            if progress is None:
                yield Wear(pace * rate, None, None)
            else:
                worn = record._replace(standby_wear=progress) if standing_by else record._replace(wear=progress)
                yield Wear(pace * rate, None, worn)

    def _check_clock(self, number: int, pace: float, standing_by: bool) -> None:
        unit = self._rules.system.units[number]
        if pace == 1 and not standing_by:
            return
        working = (unit.failure, *(stress.failure or () for stress in self._stresses[number]))
        if pace != 1 or not all(map(_is_constant, working)):
            raise NotMarkovError(
                f"the failure rate of '{unit.name}' depends on its age, which runs on a clock of its own "
                "while it waits or is held back"
            )
        if not self._never_waits_again:
            raise refusal(f"the standby law of '{unit.name}' depends on how long it has waited")


def _is_constant(law: Law) -> bool:
    return all(isinstance(mode, Exponential) for mode in law)


def _keeps_phases(unit: Unit) -> bool:
    """Phases stand for the age only if the unit never goes on from the age at which it had a fault."""
    if unit.shock or unit.hazard_factor != 1 or (unit.repair and unit.repair.age_kept):
        return False
    if unit.handling and any(phase.restored for phase in unit.handling.phases):
        return False
    return not unit.maintenance or unit.maintenance.renews or (unit.repair is not None and unit.handling is None)


def _off_the_clock(unit: Unit, inspected: bool) -> str | None:
    """Why the unit's age depends on its history, if it does."""
    repair, maintenance = unit.repair, unit.maintenance
    if unit.shock:
        return None
    if inspected:
        return "an inspection resets that at a random time"
    if repair and not repair.ages_while_down:
        return "a repair sets that by when it failed (`restores: continuous` would not)"
    if maintenance is None:
        return None
    if maintenance.duration and (repair or not maintenance.renews):
        return "whether a test stops its clock depends on its history"
    if repair.waits_for_test and maintenance.renews if repair else not maintenance.renews:
        return "what maintenance does to that depends on when it failed"
    return None
