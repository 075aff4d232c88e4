"""What happens on set dates: maintenance, the ends of tests, inspections at fixed intervals, and changes of phase."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

from mcrel.exact.instant import Instant, Outcome, Rules
from mcrel.exact.limits import MAX_DATES, refusal
from mcrel.exact.mesh import same_instant
from mcrel.exact.state import NEW, Loss, State, Status, UnitState
from mcrel.model.system import Fixed, Inspection, System


class Kind(IntEnum):
    """In the order in which they happen. A reported value comes after the first and before the others."""

    TEST_END = 0
    MAINTENANCE = 1
    INSPECTION = 2
    NEXT_PHASE = 3
    END_OF_DELAYS = 4


class Event(NamedTuple):
    kind: Kind
    subjects: tuple[int, ...]  # units, or inspections; 0 for the other kinds


class Date(NamedTuple):
    time: float
    events: tuple[Event, ...]


class _Series(NamedTuple):
    kind: Kind
    first: float
    every: float  # infinite for a date that comes once
    delay: float = 0.0


def is_dated(inspection: Inspection) -> bool:
    return len(inspection.interval) == 1 and isinstance(inspection.interval[0], Fixed)


def _series(system: System) -> dict[_Series, list[int]]:
    series = defaultdict(list)
    for number, unit in enumerate(system.units):
        if plan := unit.maintenance:
            series[_Series(Kind.MAINTENANCE, plan.first, plan.every)].append(number)
            if plan.duration:
                series[_Series(Kind.TEST_END, plan.first, plan.every, plan.duration)].append(number)
    for number, inspection in enumerate(system.inspections):
        if is_dated(inspection) and isinstance(interval := inspection.interval[0], Fixed):
            series[_Series(Kind.INSPECTION, interval.time, interval.time)].append(number)
    lengths = [phase.lasts for phase in system.phases]
    period = math.fsum(lengths) if system.repeat_phases else math.inf
    for count in range(1, len(lengths) + system.repeat_phases):
        series[_Series(Kind.NEXT_PHASE, math.fsum(lengths[:count]), period)].append(0)
    return series


def has_dates(system: System) -> bool:
    return bool(_series(system))


def calendar(system: System, horizon: float) -> list[Date]:
    entries: list[tuple[float, Kind, list[int]]] = []
    for (kind, first, every, delay), subjects in _series(system).items():
        count = (horizon - first) / every + 2
        if len(entries) + count > MAX_DATES:
            raise refusal(
                f"it would have to follow more than {MAX_DATES:,} dates of maintenance, inspections and phases"
            )
        times = [first + index * every + delay for index in range(int(count))] if every < math.inf else [first]
        entries += [(time, kind, subjects) for time in times if time < horizon or same_instant(time, horizon)]
    days: list[tuple[float, dict[Kind, list[int]]]] = []
    for time, kind, subjects in sorted(entries):
        if not days or not same_instant(time, days[-1][0]):
            days.append((time, defaultdict(list)))
        days[-1][1][kind] += subjects
    if any(gate.kind == "delay" for gate in system.gates):
        for _, day in days:
            day[Kind.END_OF_DELAYS] = [0]
    return [Date(time, tuple(Event(kind, tuple(sorted(day[kind]))) for kind in sorted(day))) for time, day in days]


def cycle(systems: Iterable[System]) -> tuple[float, float] | None:
    """A date from which the calendar repeats, and the next on which it does. None if there are no dates."""
    dates = [one for system in systems for one in _series(system)]
    if not dates:
        return None
    start = max(one.first for one in dates)
    series = [one for one in dates if one.every < math.inf]
    if not series:
        return 2 * start, 3 * start  # past the last date, any stretch of time is a cycle
    shortest = min(one.every for one in series)
    multiple = 1
    for one in series:
        ratio = Fraction(one.every / shortest).limit_denominator(MAX_DATES)
        multiple = math.lcm(multiple, ratio.numerator)
        if multiple > MAX_DATES or not same_instant(float(ratio), one.every / shortest):
            raise refusal(
                f"the dates of maintenance, inspections and phases do not repeat within {MAX_DATES:,} of them"
            )
    if len(series) < len(dates):
        start += multiple * shortest  # a date that comes once must not open the cycle
    return start, start + multiple * shortest


def happen(rules: Rules, state: State, event: Event) -> list[Outcome]:
    outcomes = [Outcome(1.0, state)]
    # Maintenance changes all its units in one pass; the others go one at a time.
    for subjects in [event.subjects] if event.kind == Kind.MAINTENANCE else [(one,) for one in event.subjects]:
        outcomes = [after for before in outcomes for after in _step(rules, before, event.kind, subjects)]
    return outcomes


def _step(rules: Rules, before: Outcome, kind: Kind, subjects: tuple[int, ...]) -> Iterator[Outcome]:
    if isinstance(before.state, Loss):
        yield before
        return
    change = Instant(rules, before.state)
    for number in subjects:
        if kind == Kind.MAINTENANCE:
            _maintain(change, number)
        elif kind == Kind.INSPECTION:
            inspect(change, rules.system.inspections[number])
        elif kind == Kind.NEXT_PHASE:
            _next_phase(change)
        elif kind == Kind.TEST_END and change.units[number].status == Status.TESTING:
            change.put(number, change.units[number]._replace(status=Status.WORKING))
    for after in change.settle(last=kind == Kind.END_OF_DELAYS):
        yield Outcome(before.probability * after.probability, after.state, before.falls + after.falls)


def _next_phase(change: Instant) -> None:
    system, following = change.rules.system, change.now.phase + 1
    change.now.phase = (
        following % len(system.phases) if system.repeat_phases else min(following, len(system.phases) - 1)
    )
    change.now.stale = change.rules.gates.phased


def _maintain(change: Instant, number: int) -> None:
    unit, record = change.rules.system.units[number], change.units[number]
    assert unit.maintenance
    if record.status == Status.FAILED and unit.repair:
        change.call_repair(number)
    elif record.status <= Status.FAILED:
        if record.status == Status.FAILED:
            record = NEW
        if unit.maintenance.renews:
            record = record._replace(wear=(), standby_wear=())
        if unit.maintenance.duration:
            record = UnitState(Status.TESTING, record.wear, record.standby_wear)
        change.put(number, record)


def inspect(change: Instant, inspection: Inspection) -> None:
    def is_found(number: int) -> bool:
        record, after = change.units[number], change.rules.system.units[number].detectable_after
        return record.status >= Status.FAILED or (after is not None and sum(record.wear) >= after)

    if any(map(is_found, inspection.units)):
        for number in inspection.units:
            testing = change.units[number].status == Status.TESTING
            change.put(number, UnitState(Status.TESTING) if testing else NEW)
        for number in inspection.units:
            change.serve_queue(number)
            if (store := change.rules.store_of[number]) is not None:
                change.hand_out(store, change.shelves[store])
