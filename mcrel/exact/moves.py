"""Everything that can happen next in a state, with its rate."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from mcrel.exact.ageing import Ageing
from mcrel.exact.dates import inspect, is_dated
from mcrel.exact.influence import interferers
from mcrel.exact.instant import Instant, Outcome, Rules
from mcrel.exact.limits import NotMarkovError, refusal
from mcrel.exact.rates import Exit, HandledFault, Hazard, Profile, instant_exits, next_steps
from mcrel.exact.state import NEW, Loss, Progress, Shelf, State, Status, UnitState, Use, has_phases, replaced, ticks
from mcrel.model.system import Exponential, Law, Phase

_HOLDS = {"covered": 0, "fatal": Loss.FATAL, "near-coincident": Loss.NEAR_COINCIDENT}


class Move(NamedTuple):
    rate: float
    profile: Profile
    change: Instant


class Moves:
    def __init__(self, rules: Rules, instant_handling: bool) -> None:
        self._rules = rules
        self._system = rules.system
        self.ageing = Ageing(rules, instant_handling)
        self._instant_handling = instant_handling
        self._interferers = [interferers(rules.system, number) for number in range(len(rules.system.units))]
        self._can_interfere = any(self._interferers)
        for inspection in rules.system.inspections:
            for store in {rules.store_of[number] for number in inspection.units}:
                if store is not None and (stocked := rules.system.stores[store]).lead_time:
                    reason = (
                        f"the stock of '{stocked.name}' has no bound, since an inspection leaves ordered parts over"
                    )
                    raise refusal(reason)

    def start(self, classes: Sequence[Sequence[int]]) -> Iterator[Outcome]:
        """The states at time 0. Of like units that no gate holds, only the number that are down matters."""
        system, gates = self._system, self._rules.gates
        blank = State(
            down=0,
            units=(NEW,) * len(system.units),
            uses=gates.first_uses(),
            disorder=(0,) * len(gates.pands),
            lingering=0,
            chains=tuple(chain.start for chain in system.chains),
            inspections=((),) * len(system.inspections),
            pending=(),
            delays=((),) * len(gates.delays),
            shelves=tuple(Shelf(store.stock) for store in system.stores),
            phase=0,
        )
        in_use = {use.node for use in blank.uses}
        alike = [[number] for members in classes for number in members if number in in_use]
        alike += [rest for members in classes if (rest := [number for number in members if number not in in_use])]
        draws = [list(_draws(members, system.units[members[0]].probability)) for members in alike]
        for draw in product(*draws):
            change = Instant(self._rules, blank)
            change.now.stale = -1
            for number, chain in enumerate(system.chains, len(system.units)):
                change.mark(number, chain.start in chain.down)
            for number in sorted(number for _, failed in draw for number in failed):
                change.fail(number)
            chance = math.prod(chance for chance, _ in draw)
            for outcome in change.settle():
                yield outcome._replace(probability=chance * outcome.probability)

    def of_unit(self, number: int, state: State, awake: int) -> Iterator[Move]:
        record, unit = state.units[number], self._system.units[number]
        if record.status == Status.WORKING:
            for rate, hazard, worn in self.ageing.wear(number, state, bool(awake >> number & 1)):
                if worn is None:
                    yield from self._fault(number, state, awake, rate, hazard)
                else:
                    yield Move(rate, None, self._with(state, number, worn))
        elif record.status == Status.HANDLING and unit.handling:
            phases = unit.handling.phases
            for rate, timer in _ticks(phases[record.place].time or (), record.timer, "fault handling", unit.name):
                if timer is not None:
                    yield Move(rate, None, self._with(state, number, record._replace(timer=timer)))
                    continue
                for way, chance in next_steps(phases, record.place).items():
                    yield Move(rate * chance, None, self._handled(state, number, way))
        elif record.status == Status.REPAIRING and unit.repair:
            for rate, timer in _ticks(unit.repair.time, record.timer, "repair", unit.name):
                success = unit.repair.success if timer is None else 0.0
                if success < 1:
                    yield Move(
                        rate * (1 - success), None, self._with(state, number, record._replace(timer=timer or ()))
                    )
                if success:
                    change = self._with(state, number, NEW)
                    change.serve_queue(number)
                    yield Move(rate * success, None, change)

    def of_the_rest(self, state: State, relevant: int) -> Iterator[Move]:
        """The moves of chains, switchovers, inspections, delays and orders."""
        yield from self._delays(state, relevant)
        yield from self._deliveries(state, relevant)
        for index, chain in enumerate(self._system.chains):
            number = len(state.units) + index
            for transition in chain.transitions if relevant >> number & 1 else ():
                for mode in transition.law if transition.source == state.chains[index] else ():
                    change = Instant(self._rules, state)
                    change.chains = replaced(state.chains, index, transition.target)
                    change.mark(number, transition.target in chain.down)
                    rate, hazard = (mode.rate, None) if isinstance(mode, Exponential) else (1.0, Hazard(mode))
                    yield Move(rate, hazard, change)
        for slot, (number, gate) in enumerate(self._rules.gates.spares):
            node, switching = state.uses[slot]
            if switching is None or not relevant >> number & 1:
                continue
            for rate, timer in _ticks(gate.switchover or (), switching, "switchover", gate.name):
                change = Instant(self._rules, state)
                change.now.uses = replaced(state.uses, slot, Use(node, timer))
                change.now.stale = 1 << number
                if timer is None:
                    self._rules.gates.demand(change.now, gate, node)
                yield Move(rate, None, change)
        for index, inspection in enumerate(self._system.inspections):
            if is_dated(inspection):
                continue
            for rate, timer in _ticks(inspection.interval, state.inspections[index], "inspection", inspection.name):
                change = Instant(self._rules, state)
                change.inspections = replaced(state.inspections, index, timer or ())
                if timer is None:
                    inspect(change, inspection)
                yield Move(rate, None, change)

    def _delays(self, state: State, relevant: int) -> Iterator[Move]:
        for slot, (number, gate) in enumerate(self._rules.gates.delays):
            if (relevant & ~state.down) >> number & 1 and state.down >> gate.inputs[0] & 1:
                for rate, timer in _ticks(gate.delay, state.delays[slot], "delay", gate.name):
                    change = Instant(self._rules, state)
                    change.delays = replaced(state.delays, slot, timer or ())
                    change.mark(number, timer is None)
                    yield Move(rate, None, change)

    def _deliveries(self, state: State, relevant: int) -> Iterator[Move]:
        for index, (store, (parts, orders)) in enumerate(zip(self._system.stores, state.shelves, strict=True)):
            if not orders or not relevant >> self._rules.stores[index][0] & 1:
                continue
            for progress, count in Counter(orders).items():
                others = list(orders)
                others.remove(progress)
                for rate, timer in _ticks(store.lead_time, progress, "lead", store.name):
                    change = Instant(self._rules, state)
                    coming = others if timer is None else sorted([*others, timer])
                    change.hand_out(index, Shelf(parts + (timer is None), tuple(coming)))
                    yield Move(count * rate, None, change)

    def _with(self, state: State, number: int, record: UnitState) -> Instant:
        change = Instant(self._rules, state)
        change.put(number, record)
        return change

    def _fault(self, number: int, state: State, awake: int, rate: float, hazard: Hazard | None) -> Iterator[Move]:
        unit = self._system.units[number]
        if self._can_interfere and not unit.shock and self._interrupts(number, state):
            yield Move(rate, hazard, self._handled(state, number, "near-coincident"))
        elif unit.handling is None:
            yield Move(rate, hazard, self._handled(state, number, "covered"))
        elif self._instant_handling:
            for way, chance, profile in self._collapsed(number, unit.handling.phases, state, awake, hazard):
                yield Move(rate * chance, profile, self._handled(state, number, way))
        else:
            for way, chance in next_steps(unit.handling.phases, None).items():
                yield Move(rate * chance, hazard, self._handled(state, number, way))

    def _interrupts(self, number: int, state: State) -> bool:
        handled = zip(state.units, self._interferers, strict=True)
        return any(record.status == Status.HANDLING and number in others for record, others in handled)

    def _collapsed(
        self, number: int, phases: tuple[Phase, ...], state: State, awake: int, hazard: Hazard | None
    ) -> Iterator[tuple[Exit | int, float, Profile]]:
        rates: dict[Hazard | None, float] = defaultdict(float)
        for other in self._interferers[number]:
            if other != number and state.units[other].status == Status.WORKING and not self._system.units[other].shock:
                for wear in self.ageing.wear(other, state, bool(awake >> other & 1)):
                    rates[wear.hazard] += wear.rate
        if not any(rates):
            for way, chance in instant_exits(phases, rates[None]).items():
                yield way, chance, hazard
            return
        interference = tuple((rate, other) for other, rate in rates.items())
        exits: tuple[Exit, ...] = ("covered", "fatal", "near-coincident")
        for way in exits:
            if way == "near-coincident" or way in instant_exits(phases, 0.0):
                yield way, 1.0, HandledFault(hazard, phases, way, interference)

    def _handled(self, state: State, number: int, way: Exit | int) -> Instant:
        record = state.units[number]
        if isinstance(way, int):
            return self._with(state, number, record._replace(status=Status.HANDLING, place=way, timer=()))
        if way == "restored":
            return self._with(state, number, UnitState(Status.WORKING, record.wear, record.standby_wear))
        change = Instant(self._rules, state)
        change.fail(number, _HOLDS[way])
        return change


def _ticks(law: Law, progress: Progress, what: str, name: str) -> Iterator[tuple[float, Progress | None]]:
    if not has_phases(law):
        raise NotMarkovError(f"the {what} time of '{name}' is neither exponential nor Erlang")
    return ticks(law, progress)


def _draws(members: Sequence[int], probability: float) -> Iterator[tuple[float, Sequence[int]]]:
    count = len(members)
    if probability in (0, 1):
        yield 1.0, members if probability else ()
        return
    for down in range(count + 1):
        ways = math.lgamma(count + 1) - math.lgamma(down + 1) - math.lgamma(count - down + 1)
        yield math.exp(ways + down * math.log(probability) + (count - down) * math.log1p(-probability)), members[:down]
