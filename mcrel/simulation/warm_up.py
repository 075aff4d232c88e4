"""When a system has forgotten its start, so that a late window stands for the long run."""

import math
from collections import defaultdict
from fractions import Fraction

from mcrel.errors import UnsupportedError
from mcrel.lowering.laws import constant_rate, fixed_end, hazard_sum, moment
from mcrel.lowering.wiring import Wiring, phase_outlooks, threshold_of
from mcrel.model.system import Chain, Fixed, Gate, Law, Unit
from mcrel.simulation.marks import marked_gates

LEFT_OVER = 1e-7  # of the start's effect
TIME_CONSTANTS = -math.log(LEFT_OVER)
# A window is as long as the warm-up, or up to this many times as long if it would hold fewer failures than the next.
WINDOW_TO_WARM_UP = 4
FAILURES_IN_A_WINDOW = 2000
# A start with something down is far likelier to be down than the long run is, so it must fade to LEFT_OVER ** this.
BAD_START = 10
MOST_PERIODS = 500
# A history serves windows until they are this many times as long as its warm-up, or hold so many failures or dates.
WINDOWS_TO_WARM_UP = 16
MOST_FAILURES_IN_A_HISTORY, MOST_DATES_IN_A_HISTORY = 500_000, 400


class NoLongRun(UnsupportedError):
    def __init__(self, reason: str) -> None:
        super().__init__(f"simulation cannot tell when the long run is reached: {reason}. Try --method exact")


def _surely_over(law: Law) -> float:
    """A time by which a duration has ended, even one picked in proportion to its length."""
    mean = time = moment(law)
    while 0 < time < fixed_end(law) and hazard_sum(law, time) < TIME_CONSTANTS + math.log1p(time / mean):
        time *= 1.2
    return min(time, fixed_end(law))


def _out_of_step(law: Law) -> float:
    """A time by which renewals no longer bunch at multiples of the mean. The more regular they are, the later."""
    mean = moment(law)
    if mean in (0, math.inf):
        return 0.0
    spread = max(moment(law, 2) / mean / mean - 1, 5e-4)
    return _surely_over(law) + (0 if constant_rate(law) is not None else mean * (4 + 0.8 / spread))


def _never_restored(wiring: Wiring, number: int, unit: Unit) -> float:
    if not wiring.restores:
        return _surely_over(unit.failure) / unit.hazard_factor if unit.failure and unit.hazard_factor else 0.0
    waits = number in wiring.may_wait and unit.dormancy == 0
    if waits or number in wiring.constraints_on or number in wiring.stresses_on or unit.handling:
        raise NoLongRun(f"{unit.name} is never put right, and how soon it fails depends on the others")
    if not (unit.failure and unit.hazard_factor):
        if number in wiring.slots_on:
            raise NoLongRun(f"{unit.name} is never put right once it is triggered")
        return 0.0
    return _surely_over(unit.failure) / unit.hazard_factor / (unit.dormancy if number in wiring.may_wait else 1)


def _until_renewed(wiring: Wiring, inspection: int) -> float:
    """An inspection that finds anything renews all its units, so the unit that shows soonest sets the pace."""
    members = {number: wiring.system.units[number] for number in wiring.system.inspections[inspection].units}
    if all(unit.detectable_after == 1 or constant_rate(unit.failure) is not None for unit in members.values()):
        return 0.0  # every unit is as new after every inspection
    awake = [unit for number, unit in members.items() if number not in wiring.may_wait and not unit.repair]
    times = [_out_of_step(unit.failure) for unit in awake or members.values() if unit.failure]
    return min(times) if awake and times else sum(times)


def _out_of_turn(wiring: Wiring, number: int, unit: Unit, age: float) -> float:
    """Replacements by age keep to the times of the start until a failure puts them out of turn."""
    wear = hazard_sum(unit.failure, age) * unit.hazard_factor if age < fixed_end(unit.failure) else 0.0
    if wiring.own_outages[number] == math.inf or not wear * MOST_PERIODS * WINDOW_TO_WARM_UP > TIME_CONSTANTS:
        raise NoLongRun(f"the replacements of {unit.name} keep too long to the times of the start")
    return max(age * (2 + TIME_CONSTANTS / wear), _out_of_step((*unit.failure, Fixed(age))))


def _restocking(wiring: Wiring) -> float:
    stores = [wiring.system.stores[number] for number in wiring.store_users]
    if empty := next((store for store in stores if not store.lead_time), None):
        raise NoLongRun(f"the store {empty.name} is never refilled")
    return 2 * max((_surely_over(store.lead_time) for store in stores), default=0.0)


def _ageing(wiring: Wiring, number: int, unit: Unit) -> float:
    stresses = (wiring.system.stresses[stress].failure for stress in wiring.stresses_on.get(number, ()))
    laws = [law for law in (unit.failure, unit.standby_failure, *stresses) if law and constant_rate(law) is None]
    if unit.maintenance and unit.maintenance.renews:
        return 0.0
    if unit.replacement and (laws or unit.replacement.duration):
        return _out_of_turn(wiring, number, unit, unit.replacement.age)
    if not laws:
        return 0.0
    if number in wiring.inspections_of:
        return min(_until_renewed(wiring, inspection) for inspection in wiring.inspections_of[number])
    kept = unit.repair.age_kept if unit.repair else 1.0
    if kept == 1:
        raise NoLongRun(f"{unit.name} goes on ageing for ever")
    turns = max((len(wiring.spare_gates[gate].inputs) for gate in wiring.claimants.get(number, ())), default=1)
    return max(map(_out_of_step, laws)) * turns / (1 - kept) / max(unit.hazard_factor, 0.01)


def _outage(wiring: Wiring, number: int, unit: Unit, crew_loads: list[tuple[int, float]]) -> float:
    time = unit.maintenance.first + 2 * unit.maintenance.every if unit.maintenance else 0.0
    for inspection in wiring.inspections_of.get(number, ()):
        time += _surely_over(wiring.system.inspections[inspection].interval)
    if unit.repair and unit.repair.time:
        repair = _surely_over(unit.repair.time)
        if unit.repair.success < 1:
            repair += TIME_CONSTANTS * moment(unit.repair.time) / unit.repair.success
        if unit.repair.crew is not None:
            units, load = crew_loads[unit.repair.crew]
            repair *= min(1 / max(1 - math.sqrt(load), 1e-3) ** 2, units**2) + units / TIME_CONSTANTS
        time += repair
    return time + (TIME_CONSTANTS * phase_outlooks(unit.handling)[0].mean if unit.handling else 0)


def _crew_loads(wiring: Wiring) -> list[tuple[int, float]]:
    loads = [(0, 0.0)] * len(wiring.system.crews)
    for unit in wiring.system.units:
        if unit.repair and (crew := unit.repair.crew) is not None:
            load = moment(unit.repair.time) / unit.repair.success / max(moment(unit.failure), 1e-300)
            loads[crew] = (loads[crew][0] + 1, loads[crew][1] + load / wiring.system.crews[crew])
    return loads


def _stressed_rate(wiring: Wiring, number: int) -> float:
    unit, stresses = wiring.system.units[number], wiring.system.stresses
    laws = ((stresses[at].factor, stresses[at].failure or unit.failure) for at in wiring.stresses_on[number])
    return unit.hazard_factor * max(factor / max(moment(law), 1e-300) for factor, law in laws)


def _entrapment(wiring: Wiring) -> float:
    """The factor by which a spell of trouble may outlast one outage, where failures under stress keep the stress on."""
    system = wiring.system
    stressed = [number for number in wiring.stresses_on if wiring.own_outages[number] < math.inf]
    causes = wiring.at_or_under(stress.trigger for stress in system.stresses)
    if causes.isdisjoint([*stressed, *wiring.slots_on]):
        return 1.0
    log_factor, queues = 0.0, defaultdict(list)
    for number in stressed:
        load, repair = _stressed_rate(wiring, number) * wiring.own_outages[number], system.units[number].repair
        log_factor += math.log1p(load)
        if repair and repair.crew is not None:
            queues[repair.crew].append(load / system.crews[repair.crew])
    log_factor += sum(len(loads) * math.log(max(sum(loads), 1.0)) for loads in queues.values())
    return math.exp(min(log_factor, 600.0))


def _turnover(wiring: Wiring, gate: Gate) -> float:
    """Which input is in use settles only as they fail."""
    members = [wiring.system.node(node) for node in wiring.at_or_under(gate.inputs)]
    redundant = (
        len(member.inputs) > 1 and (member.kind not in ("or", "atleast") or threshold_of(member) > 1)
        for member in members
        if isinstance(member, Gate)
    )
    if gate.kind == "spare" and any(redundant):
        raise NoLongRun(f"which input of {gate.name} is in use settles only as whole redundant groups fail")
    return max((_surely_over(unit.failure) for unit in members if isinstance(unit, Unit) and unit.failure), default=0.0)


def _chain(chain: Chain, until_down: bool) -> float:
    import numpy as np

    if any(constant_rate(move.law) is None for move in chain.transitions):
        raise NoLongRun(f"the rates of {chain.name} change for ever")
    rates = np.zeros((len(chain.states), len(chain.states)))
    for move in chain.transitions:
        rates[move.source, move.target] += (constant_rate(move.law) or 0.0) * (move.source != move.target)
    generator = rates - np.diag(rates.sum(axis=1))
    kept = [state for state in range(len(chain.states)) if not (until_down and state in chain.down)]
    decays = np.sort(-np.linalg.eigvals(generator[np.ix_(kept, kept)]).real)
    lasting = 1 if until_down else max(int((rates.sum(axis=1) == 0).sum()), 1)
    if len(decays) <= lasting:
        return 0.0
    gap = float(decays[lasting] - decays[0])
    if gap <= 1e-13 * decays[-1]:
        raise NoLongRun(f"{chain.name} settles too slowly")
    leaving = rates.sum(axis=1)
    starts_at_rest = leaving[chain.start] <= 10 * leaving[leaving > 0].min()
    return (TIME_CONSTANTS * (1 if starts_at_rest else BAD_START) + len(kept)) / gap


def _phases_last(wiring: Wiring) -> float:
    return sum(phase.lasts for phase in wiring.system.phases)


def _slowing(wiring: Wiring) -> float:
    """By how much the phases that go on for ever may stretch the life of a unit that ages or is never put right."""
    system, slowest = wiring.system, 1.0
    phases = system.phases if system.repeat_phases else system.phases[-1:]
    for number in {unit for phase in phases for unit, _ in phase.factors}:
        if wiring.own_outages[number] == math.inf or constant_rate(system.units[number].failure) is None:
            exposure = sum(phase.lasts * dict(phase.factors).get(number, 1.0) for phase in phases)
            slowest = min(slowest, exposure / sum(phase.lasts for phase in phases) or 1.0)
    return 1 / slowest


def _drawn_at_start(wiring: Wiring) -> list[float]:
    """The outages of the units that may be down at time 0, but for those that are always down."""
    units = zip(wiring.system.units, wiring.own_outages, strict=True)
    return [outage for unit, outage in units if unit.probability and (unit.probability < 1 or outage < math.inf)]


def _warm_up(wiring: Wiring, until_down: bool) -> float:
    system, loads = wiring.system, _crew_loads(wiring)
    lives, times = [0.0], [0.0]
    fading = _entrapment(wiring) * (BAD_START if _drawn_at_start(wiring) else 1)
    ends_all = wiring.at_or_under([system.top], ["or"]) if until_down else set()
    for number, unit in enumerate(system.units):
        if wiring.own_outages[number] == math.inf:
            # A unit without memory whose failure is the system's is as new for as long as the system lasts.
            if not (number in ends_all and constant_rate(unit.failure) is not None):
                lives.append(_never_restored(wiring, number, unit))
        else:
            times.append(_ageing(wiring, number, unit) + _outage(wiring, number, unit, loads) * fading)
    times += [_surely_over(gate.switchover) for gate in system.gates if gate.switchover]
    if wiring.restores:
        times += [_turnover(wiring, gate) for gate in marked_gates(wiring).values()]
    times += [_chain(chain, number in ends_all) for number, chain in enumerate(system.chains, len(system.units))]
    # Without repair a unit may have to wait for all the others to fail first.
    lives_over = max(lives) if wiring.restores else sum(lives)
    delays = sum(_surely_over(gate.delay) for gate in system.gates if gate.delay)
    return (lives_over + max(times) + _restocking(wiring)) * _slowing(wiring) + delays + _phases_last(wiring)


def _period(wiring: Wiring) -> tuple[float, bool]:
    """After how long the dates repeat, and True; or the longest interval and False, if they take too long to."""
    intervals = {unit.maintenance.every for unit in wiring.system.units if unit.maintenance}
    intervals |= {fixed_end(inspection.interval) for inspection in wiring.system.inspections} - {math.inf}
    intervals |= {_phases_last(wiring)} if wiring.system.repeat_phases else set()
    longest, multiple = max(intervals, default=0.0), 1
    for interval in intervals:
        ratio = Fraction(longest / interval).limit_denominator(MOST_PERIODS)
        multiple = math.lcm(multiple, ratio.denominator)
        if multiple > MOST_PERIODS or not math.isclose(ratio, longest / interval, rel_tol=1e-9):
            return longest, False
    return longest * multiple, True


def busiest_rate(wiring: Wiring) -> float:
    """Roughly how often some unit that can be put right fails, or some chain leaves its first state."""
    units = zip(wiring.system.units, wiring.own_outages, strict=True)
    rate = sum(unit.hazard_factor / (moment(unit.failure) + outage) for unit, outage in units if outage > 0)
    moves = (move for chain in wiring.system.chains for move in chain.transitions if move.source == chain.start)
    return rate + sum(1 / moment(move.law) for move in moves)


def settles_plainly(wiring: Wiring) -> bool:
    """Whether only repairs under way remember the past, so that the start is forgotten once they are over."""
    system = wiring.system
    laws = [law for unit in system.units for law in (unit.failure, unit.standby_failure)]
    laws += [move.law for chain in system.chains for move in chain.transitions]
    laws += [stress.failure for stress in system.stresses]
    return (
        all(unit.repair and unit.repair.time and not (unit.maintenance or unit.replacement) for unit in system.units)
        and all(constant_rate(law or ()) is not None for law in laws)
        and not (system.inspections or system.sequences or system.phases or system.stores)
        and not marked_gates(wiring)
    )


def _forgets_all(wiring: Wiring) -> bool:
    """Whether nothing that a history meets by chance can mark it for good."""
    system = wiring.system
    keep_time = (fixed_end(unit.failure) < math.inf for unit in system.units)
    return max(wiring.own_outages, default=0.0) < math.inf and not (
        system.chains or wiring.constraints_on or any(keep_time)
    )


def batch_count(wiring: Wiring, start: float, end: float) -> int:
    """How many late windows one history serves: a power of two. Each outlasts the memory of the one before."""
    system = wiring.system
    calendars = {unit.maintenance for unit in system.units if unit.maintenance}
    dates = sum((1 + bool(each.duration)) / each.every for each in calendars)
    dates += sum(1 / moment(inspection.interval) for inspection in system.inspections)
    dates += len(system.phases) / _phases_last(wiring) if system.repeat_phases else 0
    longest = min(
        start * (1 + WINDOWS_TO_WARM_UP),
        MOST_FAILURES_IN_A_HISTORY / max(busiest_rate(wiring), 1e-300),
        MOST_DATES_IN_A_HISTORY / max(dates, 1e-300),
    )
    return 1 << int(math.log2(max((longest - start) / (end - start) + 1e-9, 1))) if _forgets_all(wiring) else 1


def late_window(wiring: Wiring, until_down: bool) -> tuple[float, float]:
    """Its start and end. With `until_down`, what must settle is the rate of first failures."""
    if until_down and math.inf in _drawn_at_start(wiring):
        raise NoLongRun("some units stay down from time 0")
    start = _warm_up(wiring, until_down) or 1.0
    if not start < 1e250:
        raise NoLongRun("some duration never ends")
    length = start * min(max(FAILURES_IN_A_WINDOW / (start * busiest_rate(wiring) + 1), 1), WINDOW_TO_WARM_UP)
    period, repeats = _period(wiring)
    if period:
        length = period * max(math.ceil(length / period), 1 if repeats else MOST_PERIODS)
    return start, start + length
