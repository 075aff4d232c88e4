"""One instant of a module's history: a change, and all that follows from it before time moves on."""

from collections.abc import Iterator
from copy import copy
from typing import NamedTuple

from mcrel.exact.gates import Gates, Pass
from mcrel.exact.influence import permanent_nodes, restrained
from mcrel.exact.limits import MAX_MODULE_NODES, MAX_TRANSITIONS, MAX_WORK, Deadline, refusal
from mcrel.exact.modules import Module
from mcrel.exact.state import NEW, Loss, Pending, Shelf, State, Status, UnitState, bits, replaced

_SECONDS_A_MODULE = 1e-3
_SECONDS_A_BRANCH = 4.5e-5
_SECONDS_A_NODE = 1e-6  # more for each branch


class Outcome(NamedTuple):
    probability: float
    state: State | Loss
    falls: float = 0  # how often the system went down on the way; in a priced module, what the failures cost


class Rules:
    """What every instant of one module goes by."""

    def __init__(self, module: Module, deadline: Deadline) -> None:
        system = self.system = module.system
        if system.node_count > MAX_MODULE_NODES:
            raise self.too_large(f"{MAX_MODULE_NODES:,} units and gates")
        self.module = module
        self.gates = Gates(module)
        self.permanent = bits(permanent_nodes(system))
        self.restrained = bits(restrained(system))
        self.stops = bits(module.stops)
        self.outputs = bits(module.outputs)
        self.triggers = bits(trigger.trigger for trigger in system.triggers)
        self.shocks = bits(number for number, unit in enumerate(system.units) if unit.shock) & ~self.permanent
        self.crew_of = [unit.repair.crew if unit.repair else None for unit in system.units]
        self.crews = [[n for n, c in enumerate(self.crew_of) if c == crew] for crew in range(len(system.crews))]
        self.store_of = [unit.repair.store if unit.repair else None for unit in system.units]
        self.stores = [[n for n, s in enumerate(self.store_of) if s == store] for store in range(len(system.stores))]
        # For each member, those that must be down and those that must be up when it goes down.
        self._orders = [(n, bits(members[:i]), 0) for members in system.sequences for i, n in enumerate(members)]
        self._orders += [(n, 0, bits(members) & ~(1 << n)) for members in system.mutexes for n in members]
        self._deadline = deadline
        self._branches = 0
        self._branch_work = _SECONDS_A_BRANCH + _SECONDS_A_NODE * system.node_count
        deadline.spend(_SECONDS_A_MODULE + 10 * self._branch_work)
        self._most_branches = min(MAX_TRANSITIONS, MAX_WORK // system.node_count)

    def count_branch(self) -> None:
        self._branches += 1
        if self._branches % 64 == 0:
            self._deadline.spend(64 * self._branch_work)
            self.expect(1)

    def expect(self, growth: float) -> None:
        """Give up unless there is room for this many times the transitions so far."""
        if self._branches * growth > self._most_branches:
            raise self.too_large(f"{self._most_branches:,} transitions")
        self._deadline.expect(self._branches * (growth - 1) * self._branch_work)

    def too_large(self, limit: str) -> Exception:
        leaves = self.system.first_gate
        name = self.system.node(self.system.node_count - 1).name
        return refusal(f"the Markov chain of the {leaves:,} units around '{name}' would have more than {limit}")

    def holds_back(self, unit: int, state: State | Pass) -> bool:
        if not self.restrained >> unit & 1:
            return False
        trial = Pass(state.down | 1 << unit, state.uses, state.disorder, state.phase)
        self.gates.run(trial, state.down)
        fell = trial.down & ~state.down
        return any(
            fell >> member & 1 and (needed & ~trial.down or barred & trial.down)
            for member, needed, barred in self._orders
        )


class Instant:
    """A state being changed. Change its parts, then take the outcomes from `settle`."""

    def __init__(self, rules: Rules, state: State) -> None:
        self.rules = rules
        self.units = list(state.units)
        self.now = Pass(state.down, state.uses, state.disorder, state.phase)
        self.chains = state.chains
        self.inspections = state.inspections
        self.delays = state.delays
        self.shelves = state.shelves
        self._before = state.down
        self._lingering = state.lingering
        self._pending = state.pending
        self._probability = 1.0
        self._falls = 0.0
        self._was_down = self._is_down()

    def mark(self, node: int, down: bool) -> None:
        self.now.down = self.now.down | 1 << node if down else self.now.down & ~(1 << node)

    def put(self, number: int, unit: UnitState) -> None:
        self.units[number] = unit
        self.mark(number, unit.status >= Status.TESTING)

    def fail(self, number: int, holds: int = 0) -> None:
        self.put(number, UnitState(Status.FAILED, holds=holds))
        if self._pending:
            self._pending = tuple(entry for entry in self._pending if entry.unit != number)
        unit = self.rules.system.units[number]
        if self.rules.module.priced:
            self._falls += unit.failure_cost
        if unit.repair and not unit.repair.waits_for_test and not unit.shock:
            self.call_repair(number)

    def call_repair(self, number: int) -> None:
        store = self.rules.store_of[number]
        if store is None:
            self._call_crew(number)
            return
        shelf = self.shelves[store]
        orders = ((), *shelf.orders) if self.rules.system.stores[store].lead_time else ()
        self.units[number] = self.units[number]._replace(status=Status.WITHOUT_PART, place=len(self.units))
        self.hand_out(store, Shelf(shelf.parts, orders))

    def hand_out(self, store: int, shelf: Shelf) -> None:
        """Give the shelf's parts to the units that have waited longest, and close up their queue."""
        waiting = (n for n in self.rules.stores[store] if self.units[n].status == Status.WITHOUT_PART)
        queue = sorted(waiting, key=lambda n: self.units[n].place)
        self.shelves = replaced(self.shelves, store, shelf._replace(parts=max(shelf.parts - len(queue), 0)))
        for place, number in enumerate(queue, -shelf.parts):
            if place < 0:
                self._call_crew(number)
            else:
                self.units[number] = self.units[number]._replace(place=place)

    def _call_crew(self, number: int) -> None:
        crew = self.rules.crew_of[number]
        status = Status.REPAIRING if crew is None else Status.QUEUED
        self.units[number] = self.units[number]._replace(status=status, place=0 if crew is None else len(self.units))
        self.serve_queue(number)

    def serve_queue(self, number: int) -> None:
        """Set the free members of this unit's crew to work, and close up its queue."""
        crew = self.rules.crew_of[number]
        if crew is None:
            return
        served = self.rules.crews[crew]
        free = self.rules.system.crews[crew] - sum(self.units[n].status == Status.REPAIRING for n in served)
        queue = sorted((self.units[n].place, n) for n in served if self.units[n].status == Status.QUEUED)
        for place, (_, waiting) in enumerate(queue, -free):
            status = Status.REPAIRING if place < 0 else Status.QUEUED
            self.units[waiting] = UnitState(status, place=max(place, 0), holds=self.units[waiting].holds)

    def settle(self, *, last: bool = True) -> Iterator[Outcome]:
        """`last` says that no other event is set for this time, so that delay gates may come up."""
        branches = [self]
        while branches:
            self.rules.count_branch()
            branch = branches.pop()
            loss = branch._pass()
            while loss is None and (branch._next_change(branches) or (last and branch._end_delays())):
                loss = branch._pass()
            yield Outcome(branch._probability, branch._state() if loss is None else loss, branch._falls)

    def _state(self) -> State:
        now = self.now
        units = tuple(self.units)
        return State(
            now.down,
            units,
            now.uses,
            now.disorder,
            self._lingering,
            self.chains,
            self.inspections,
            self._pending,
            self.delays,
            self.shelves,
            now.phase,
        )

    def _held(self) -> int:
        return min([unit.holds for unit in self.units], default=0)

    def _is_down(self) -> bool:
        return not self.rules.module.first_passage and bool(self.now.down & self.rules.outputs or self._held())

    def _pass(self) -> Loss | None:
        rules, now, before, uses = self.rules, self.now, self._before, self.now.uses
        rules.gates.run(now, before)
        self._before = now.down
        if rules.module.first_passage:
            if loss := self._held() or (Loss.EXHAUSTION if now.down & rules.stops else 0):
                return Loss(loss)
        elif not rules.module.priced:
            is_down = self._is_down()
            self._falls += is_down and not self._was_down
            self._was_down = is_down
        fell = now.down & ~before
        if fell & rules.gates.spare_subtrees:
            self._lingering |= fell & rules.gates.spare_subtrees & rules.gates.awake(uses, self._lingering)
        self._lingering &= now.down
        if (now.down ^ before) & rules.triggers:
            self._update_pending(fell)
        return None

    def _update_pending(self, fell: int) -> None:
        triggers = self.rules.system.triggers
        pending = [e for e in self._pending if not e.held_back or self.now.down >> triggers[e.trigger].trigger & 1]
        listed = {(entry.trigger, entry.position) for entry in pending}
        for index, trigger in enumerate(triggers):
            if fell >> trigger.trigger & 1:
                for position, unit in enumerate(trigger.fails):
                    if self.units[unit].status < Status.FAILED and (index, position) not in listed:
                        pending.append(Pending(index, position, unit))
        self._pending = tuple(sorted(pending))

    def _next_change(self, branches: list["Instant"]) -> bool:
        """Make the next change of this instant, if there is one. Where it is left to chance, branch."""
        if self.now.stale:
            return True
        if self.now.demanded:
            (unit, probability), *rest = sorted(self.now.demanded)
            self.now.demanded = tuple(rest)
            self._fail_by_chance(unit, probability, branches)
            return True
        held_back: list[Pending] = []
        for index, entry in enumerate(self._pending):
            trigger = self.rules.system.triggers[entry.trigger]
            if not self.rules.holds_back(entry.unit, self.now):
                self._pending = (*held_back, *self._pending[index + 1 :])
                self._fail_by_chance(entry.unit, trigger.probability, branches)
                return True
            if self.now.down >> trigger.trigger & 1:
                held_back.append(entry._replace(held_back=True))
        self._pending = tuple(held_back)
        if shocks := self.now.down & self.rules.shocks:
            self.put(shocks.bit_length() - 1, NEW)
        return bool(shocks)

    def _end_delays(self) -> bool:
        """Delay gates whose input is up come up and forget their clocks. Says whether any came up."""
        before = self.now.down
        for slot, (number, gate) in enumerate(self.rules.gates.delays):
            if not before >> gate.inputs[0] & 1:
                self.delays = replaced(self.delays, slot, ())
                self.mark(number, False)
        return self.now.down != before

    def _fail_by_chance(self, unit: int, probability: float, branches: list["Instant"]) -> None:
        if probability == 0 or self.units[unit].status >= Status.FAILED:
            return
        if probability < 1:
            spared = copy(self)
            spared.units, spared.now = list(self.units), copy(self.now)
            spared._probability *= 1 - probability
            branches.append(spared)
        self._probability *= probability
        self.fail(unit)
