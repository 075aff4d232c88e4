"""Independent units that repair or maintenance makes new. Renewal equations solve them, whatever their laws."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mcrel.exact import laws
from mcrel.exact.limits import MAX_DATES, MAX_RENEWAL_WORK, Deadline, refusal
from mcrel.exact.mesh import Floats, Mesh, Roughness, converged, refined, same_instant
from mcrel.model.system import Exponential, Fixed, Law, Maintenance, Unit
from mcrel_core.renewal import Curve, History, Moment, Stage, Stay

WORKING = 0  # the first stage, and the only one in which a unit is up

# Of a panel, at each level of refinement. The last two take turns, so that no level repeats the one before it.
_TOLERANCES = (1e-6, 6e-8, 2e-9, 1e-10, 1e-11)
_AGREEMENT = 7e-7  # of two levels, the finer of which is some ten times nearer the truth
_UNRESOLVED = 5e-7  # the error that may be left where a hazard is too steep for the resolution of the clock
_SECONDS_A_STRETCH = 1e-7  # of a convolution
_SECONDS_A_UNIT = 1e-4  # to set one up
_LEAST_SECONDS = 3e-4  # for one unit at one level
_FAIR_SAMPLE = 8  # units, from whose work that of the rest is foreseen
_SETTLING_TIMES = 6  # mean lives and repairs after which a tested unit is first taken to be in its long run


class Jump(NamedTuple):
    """Probability that changes stage at one instant."""

    time: float
    source: int
    target: int
    chance: float
    by_date: bool  # and so just after the value that is reported for this time


class Renewal(NamedTuple):
    """All that decides a lone unit's history. Units that agree in this are solved once."""

    failure: Law
    probability: float
    repair: Law | None
    success: float
    hidden: bool  # a failure waits for the next date
    dates: Maintenance | None
    replaced_at: float  # an age, or infinity
    outage: float  # how long a test or a replacement lasts

    @staticmethod
    def of(unit: Unit, inspected_every: float | None = None) -> "Renewal | None":
        """None if the unit's age after a repair or a test depends on its history."""
        repair, dates, replacement = unit.repair, unit.maintenance, unit.replacement
        ageless = all(isinstance(mode, Exponential) for mode in unit.failure)
        if unit.handling or unit.shock or unit.hazard_factor != 1 or (repair and repair.store is not None):
            return None
        if repair and repair.age_kept and (replacement or not ageless):
            return None
        if dates and (replacement or (not dates.renews and not ageless and (dates.duration or not repair))):
            return None
        if inspected_every is not None:
            if repair or dates or replacement or unit.detectable_after is not None or not inspected_every:
                return None
            dates = Maintenance(inspected_every, inspected_every, renews=False)
        if not laws.fixed_time(unit.failure) or (repair and unit.probability and not laws.fixed_time(repair.time)):
            return None
        if repair and repair.success < 1 and laws.fixed_time(repair.time) == 0:
            return None
        if dates and ageless:
            dates = Maintenance(dates.every, dates.first, True, dates.duration)
        if replacement and laws.fixed_time(unit.failure) <= replacement.age:
            replacement = None
        return Renewal(
            unit.failure,
            unit.probability,
            repair.time if repair else None,
            repair.success if repair else 1.0,
            repair is None or repair.waits_for_test,
            dates,
            replacement.age if replacement else math.inf,
            dates.duration if dates else replacement.duration if replacement else 0.0,
        )

    def history(self, times: Sequence[float], level: int, deadline: Deadline) -> History:
        stages, failed = self._stages()
        start = {WORKING: 1 - self.probability, failed: self.probability}
        tolerance = _TOLERANCES[min(level, len(_TOLERANCES) - 1 - level % 2)]
        deadline.spend(_SECONDS_A_UNIT)
        most = deadline.spent + MAX_RENEWAL_WORK

        def spend(stretches: int) -> None:
            deadline.spend(stretches * _SECONDS_A_STRETCH)
            if deadline.spent > most:
                raise refusal("the renewal equations of one unit need too many steps")

        history = History(stages, start, self._dates_up_to(times[-1]), list(times), tolerance, spend)
        if level and history.unresolved > _UNRESOLVED:
            raise refusal("a hazard is too steep for the renewal equations to follow")
        return history

    def _dates_up_to(self, horizon: float) -> list[float]:
        if self.dates is None:
            return []
        count = (horizon - self.dates.first) / self.dates.every + 2
        if count > MAX_DATES:
            raise refusal(f"it would have to follow more than {MAX_DATES:,} dates of maintenance")
        dates = (self.dates.first + index * self.dates.every for index in range(int(count)))
        return [date for date in dates if date < horizon or same_instant(date, horizon)]

    def _stages(self) -> tuple[list[Stage], int]:
        """And the number of the one that a failure leads to."""
        present = {"hidden": self.hidden, "repair": self.repair is not None, "outage": self.outage > 0}
        number = {name: index for index, name in enumerate(filter(present.get, present), WORKING + 1)}
        failed, serviced = WORKING + 1, number.get("outage", WORKING)
        at_limit = serviced if self.replaced_at < math.inf else failed
        renewed = serviced if self.dates and self.dates.renews else -1
        stages = [Stage(_stay(self.failure, self.replaced_at), {failed: 1.0}, {at_limit: 1.0}, renewed)]
        if self.hidden:
            stages.append(Stage(_stay(()), {}, {}, number.get("repair", serviced) if self.dates else -1))
        if self.repair is not None:
            onward = {WORKING: self.success, number["repair"]: 1 - self.success}
            stages.append(Stage(_stay(self.repair), onward, onward, -1))
        if self.outage:
            stages.append(Stage(_stay((), self.outage), {}, {WORKING: 1.0}, -1))
        return stages, failed

    @property
    def has_steady_state(self) -> bool:
        """Whether it forgets its start, leaving dates aside. Fixed times alone would keep it in step with others."""
        fails, _ = self._ends()
        by_chance = _is_random(self.failure) or _is_random(self.repair)
        return bool(fails and (self.hidden or by_chance) and (self.repair or self.replaced_at < math.inf))

    def _ends(self) -> tuple[float, float]:
        """The chances that a life ends in a failure, and in a replacement."""
        if self.replaced_at == math.inf:
            return float(bool(self.failure)), 0.0
        exposure = float(laws.cumulative_hazard(self.failure, np.array([self.replaced_at]))[0])
        return -math.expm1(-exposure), math.exp(-exposure)

    def steady_chances(self) -> tuple[float, float]:
        """Down and up, without dates: each is its share of the mean time from one renewal to the next."""
        if self.hidden or not self.repair:
            return 1.0, 0.0
        fails, lasts = self._ends()
        up, down = (
            _mean(self.failure, self.replaced_at),
            fails * _mean(self.repair) / self.success + lasts * self.outage,
        )
        return down / (up + down), up / (up + down)


def _is_random(law: Law | None) -> bool:
    return any(not isinstance(mode, Fixed) for mode in law or ())


def _stay(law: Law, limit: float = math.inf) -> Stay:
    return Stay(laws.table(law), min(limit, laws.fixed_time(law)), laws.turning_points(law))


def _mean(law: Law, limit: float = math.inf) -> float:
    if not law:
        return limit
    if len(law) == 1 and isinstance(law[0], Exponential):
        return -math.expm1(-law[0].rate * limit) / law[0].rate
    stay = _stay(law, limit)
    stay.tabulate(1e300, 1.0, _TOLERANCES[-1])
    return stay.mean


class Renewals:
    """The histories of several kinds of unit, solved anew for each level of refinement.

    In the `long_run` a time stands for its place in a late period of the unit's dates.
    """

    def __init__(self, kinds: Sequence[Renewal], deadline: Deadline, *, long_run: bool = False) -> None:
        self._deadline, self._long_run = deadline, long_run
        self._steady = {kind: kind.steady_chances() for kind in kinds if long_run and not kind.dates}
        self._changing = [kind for kind in kinds if kind not in self._steady]
        deadline.expect(2 * _LEAST_SECONDS * len(self._changing))
        deadline.spend(_SECONDS_A_UNIT * len(self._steady))
        self._solved_for: tuple[tuple[float, ...], int] | None = None
        self.histories: dict[Renewal, History] = {}

    def __bool__(self) -> bool:
        """Whether any value depends on the level."""
        return bool(self._changing)

    def converged(self, compute: Callable[[int], Floats]) -> Floats:
        """As mesh.converged. But a value that rests on renewal equations may have fewer digits, which is recorded."""
        if not self:
            return converged(compute)
        values, gaps = refined(compute, len(_TOLERANCES), _AGREEMENT)
        self._deadline.errors.append(gaps)
        return values

    def solve(self, times: Sequence[float], level: int) -> None:
        if self._solved_for != (tuple(times), level):
            self._solved_for = tuple(times), level
            before = self._deadline.spent
            for done, kind in enumerate(self._changing):
                if done >= _FAIR_SAMPLE:  # the first level is never the last
                    to_come = len(self._changing) * (1 if level else 2) - done
                    self._deadline.expect((self._deadline.spent - before) / done * to_come)
                wanted = [_late_date(kind, level)] if self._long_run else times
                self.histories[kind] = kind.history(wanted, level, self._deadline)

    def edges(self, start: float, end: float) -> Floats:
        """The times between which every chance is one polynomial."""
        found: set[float] = set()
        for kind, history in self.histories.items():
            edges = history.edges()
            if self._long_run and (dates := kind.dates):
                before = np.array([edges[-1] - edge for edge in edges if edges[-1] - edge < dates.every])
                periods = np.arange(*(math.floor((time - dates.first) / dates.every) for time in (start, end))) + 1
                edges = (dates.first + dates.every * np.append(periods, periods[-1] + 1)[:, None] - before).ravel()
            found.update(edges)
        return np.array(sorted(found))

    def chances(self, kind: Renewal, times: Floats, moment: Moment) -> Floats:
        """Rows of the chances of being down and up."""
        if kind in self._steady:
            return np.array(self._steady[kind])[:, None]
        history = self.histories[kind]
        if self._long_run and (dates := kind.dates):
            following = dates.first + dates.every * np.ceil((times * (1 - 1e-14) - dates.first) / dates.every)
            times = history.edges()[-1] - np.maximum(following - times, 0)
        return history.chances(times, moment)

    def jumps(self, kind: Renewal) -> list[Jump]:
        return [Jump(*jump) for jump in self.histories[kind].jumps]

    def fall_rate(self, kind: Renewal, times: Floats) -> Floats:
        history = self.histories[kind]
        rate = history.rates(times, Curve.FAILING)
        if laws.fixed_time(kind.failure) < kind.replaced_at or (kind.outage and kind.replaced_at < math.inf):
            rate += history.rates(times, Curve.EXPIRING)
        return rate

    def counts(self, kind: Renewal, times: Sequence[float], level: int) -> Floats:
        """Rows of the mean numbers of failures and of replacements by age, up to each time."""
        self.solve(times, level)
        mesh = Mesh(times, (), Roughness(), 0, breaks=self.edges(0, times[-1]))
        failures, at_limit = (
            mesh.integrate(self.histories[kind].rates(mesh.nodes, curve)) for curve in (Curve.FAILING, Curve.EXPIRING)
        )
        for jump in self.jumps(kind):
            if jump.source == WORKING and not jump.by_date:
                at_limit += jump.chance * np.array([jump.time < t or same_instant(jump.time, t) for t in times])
        failures += kind.probability
        return np.array([failures, at_limit] if kind.replaced_at < math.inf else [failures + at_limit, 0 * at_limit])


def _late_date(kind: Renewal, level: int) -> float:
    """One by which the unit has forgotten its start, if the next level agrees."""
    assert kind.dates
    memory = _mean(kind.repair) / kind.success if kind.repair else 0.0
    if not kind.dates.renews:
        memory += _mean(kind.failure)
    periods = 2**level * (2 + _SETTLING_TIMES * memory / kind.dates.every)
    if kind.repair == () or not periods < MAX_DATES:
        raise refusal("a tested unit takes too many periods to reach its long run")
    return float(kind.dates.first + math.ceil(periods) * kind.dates.every)
