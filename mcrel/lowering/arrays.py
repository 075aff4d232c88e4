"""Builds the arrays of mcrel_core/system/flat.pxd."""

import itertools
import math
from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from typing import Any

from mcrel.lowering.clocks import EVERY_NODE, Parts, RegionClocks, regions_in_step
from mcrel.lowering.crews import queueing
from mcrel.lowering.laws import LawTable, constant_rate, fixed_end
from mcrel.lowering.regions import REMEMBERING, find_regions, is_plain
from mcrel.lowering.rows import (
    BLANK_TIMER,
    BLANK_UNIT,
    EXIT_COVERED,
    EXIT_FATAL,
    EXIT_RESTORED,
    GATE_CODES,
    STATEFUL_FIELDS,
    UNLIKE_ANYWAY,
    Row,
    Rows,
)
from mcrel.lowering.wiring import Wiring, phase_outlooks, threshold_of
from mcrel.model.system import SINK, SOURCE, Erlang, Exponential, Fixed, Gate, Handling, Law, Maintenance, Unit
from mcrel_core import codes

NO_TIME: Law = (Fixed(0.0),)
NEVER: Law = (Fixed(math.inf),)  # unlike law 0, it shows that something is under way
# Orders on their way, beyond one for each part and unit, that a store has room for. Only inspections leave such.
SURPLUS_ORDERS = 64
MOST_ORDERS = 4096
FEWEST_SPARSE_UNITS = 12  # from here on it is quicker to look for a region's down units than at them all


class Arrays:
    """With `clock_for_each`, even constant rates get a clock of their own."""

    def __init__(self, wiring: Wiring, clock_for_each: bool = False, watched: Container[int] = ()) -> None:
        self.wiring, self.system = wiring, wiring.system
        self._watched = watched
        self.laws = LawTable(clock_for_each)
        self._lists: list[int] = []
        self._timers: list[Row] = []
        self._clocks_of: dict[int, list[int]] = defaultdict(list)
        self._phases: list[Row] = []
        self._reals: list[float] = []
        self._queue_places = self._lanes = 0
        self._first_phases: dict[int, int] = {}
        self._interference: dict[frozenset[int], tuple[int, int]] = {}
        self._stresses: list[Row] = [
            {"trigger": stress.trigger, "law": self._optional_law(stress.failure), "factor": stress.factor}
            for stress in self.system.stresses
        ]
        self._units = [self._unit(number, unit) for number, unit in enumerate(self.system.units)]
        self._chains = self._add_chains()
        self.ageing = [number for number, row in enumerate(self._units) if self._has_memory(number, row)]
        self._add_timers(codes.WEAR_OUT, "wear_timer", self.ageing)
        self._handled = self._units_with("phase")
        self._add_timers(codes.HANDLING_END, "phase_timer", self._handled)
        self._spares = self._add_spares()
        self._stores = [self._store(number) for number in range(len(self.system.stores))]
        self._add_timers(codes.REPAIR_END, "repair_timer", self._units_with("repair_law"))
        self._add_tests()
        delays = {number: gate for number, gate in wiring.gates() if gate.kind == "delay"}
        self._delay_ends = {
            number: self._timer(codes.DELAY_END, number, law=self.laws.number(gate.delay or NEVER))
            for number, gate in delays.items()
        }
        self._schedules = self._add_schedules()
        self._mission_phases = self._add_mission_phases()
        self._delay_resets = {number: self._timer(codes.DELAY_RESET, number) for number in delays}
        self._mark_twins()
        self._mark_single_duties()
        self.regions = find_regions(wiring)
        self._branches = {top: number for number, region in enumerate(self.regions[1:], 1) for top in region.tops}
        brief_laws = [row["law"] for row in self._phases] + [row["switchover_law"] for row in self._spares.values()]
        parts = Parts(
            len(self.system.units),
            self._units,
            self._timers,
            self._clocks_of,
            self._schedules,
            self.laws.rows,
            brief_laws,
        )
        self.clocks = [RegionClocks(parts, region) for region in self.regions]
        self.in_step = regions_in_step(self.clocks)

    def _mark_twins(self) -> None:
        for number in range(1, len(self.system.units)):
            before, row = self._units[number - 1 : number + 1]
            if row.keys().isdisjoint(STATEFUL_FIELDS):
                row["twin"] = before | UNLIKE_ANYWAY == row | UNLIKE_ANYWAY

    def _mark_single_duties(self) -> None:
        for number, row in enumerate(self._units[: len(self.system.units)]):
            row["one_duty"] = number not in self.wiring.may_wait and row.keys().isdisjoint(STATEFUL_FIELDS)

    def _add_reals(self, values: Iterable[float]) -> int:
        start = len(self._reals)
        self._reals += values
        return start

    def _queue(self, users: int) -> Row:
        self._queue_places += max(users, 1)
        return {"queue": self._queue_places - max(users, 1), "queue_size": max(users, 1)}

    def _stretch(self, members: Iterable[int]) -> tuple[int, int]:
        start = len(self._lists)
        self._lists += members
        return start, len(self._lists)

    def _fields(self, name: str, members: Iterable[int]) -> Row:
        return dict(zip((name, name + "_end"), self._stretch(members), strict=True))

    def _optional_law(self, law: Law | None) -> int:
        return -1 if law is None else self.laws.number(law)

    def _units_with(self, field: str) -> list[int]:
        return [number for number, row in enumerate(self._units) if field in row]

    def _timer(self, kind: int, owner: int, nodes: Iterable[int] | None = None, **fields: float) -> int:
        """It belongs to the regions of `nodes`, or else to those of the node that owns it."""
        for node in [owner] if nodes is None else nodes:
            self._clocks_of[node].append(len(self._units) + len(self._timers))
        lane = self._units[owner].get("wear_timer") if kind == codes.REPAIR_END else None
        if lane is None:
            lane, self._lanes = self._lanes, self._lanes + 1
        self._timers.append(BLANK_TIMER | {"kind": kind, "owner": owner, "lane": lane} | fields)
        return len(self._timers) - 1

    def _add_timers(self, kind: int, field: str, units: Iterable[int]) -> None:
        for unit in units:
            # A hazard is a clock in its own right, so its wear timer is none.
            self._units[unit][field] = self._timer(kind, unit, () if kind == codes.WEAR_OUT else None)

    def _has_memory(self, number: int, row: Row) -> bool:
        stress_laws = (self._stresses[stress]["law"] for stress in self.wiring.stresses_on.get(number, ()))
        laws = (row["law"], row.get("standby_law", -1), *stress_laws)
        return "replacement_age" in row or any(map(self.laws.has_memory, laws))

    def _unit(self, number: int, unit: Unit) -> Row:
        wiring = self.wiring
        row: Row = {"factor": unit.hazard_factor, "dormancy": unit.dormancy, "probability": unit.probability}
        match unit.failure:
            case (Erlang(phases, rate),) if unit.detectable_after is not None:
                row |= {"stages": phases, "detectable_stage": unit.detectable_after}
                row["law"] = self.laws.number((Exponential(rate),))
            case law:
                row["law"] = self.laws.number(law)
        if unit.standby_failure is not None:
            row["standby_law"] = self.laws.number(unit.standby_failure)
        if unit.shock:
            row["shock"] = True
        if number in wiring.probed:
            row["probed"] = True
        if number in wiring.stresses_on:
            row |= self._fields("stresses", wiring.stresses_on[number])
        if number in wiring.constraints_on:
            row |= self._fields("constraints", wiring.constraints_on[number])
        if unit.handling:
            row |= self._handling(unit.handling)
        if unit.repair:
            row |= self._repair(unit)
        if wiring.own_outages[number] < math.inf:
            row["outage"] = max(wiring.own_outages[number], 1e-300)
        if unit.maintenance and unit.maintenance.renews:
            row["oldest"] = max(unit.maintenance.every, unit.maintenance.first)
        if unit.replacement:
            row |= {"replacement_age": unit.replacement.age, "replacement_duration": unit.replacement.duration}
            row["oldest"] = min(row.get("oldest", math.inf), unit.replacement.age)
        if unit.failure_cost or unit.maintenance_cost:
            row |= {"failure_cost": unit.failure_cost, "maintenance_cost": unit.maintenance_cost}
        return row

    def _repair(self, unit: Unit) -> Row:
        assert unit.repair
        law, success = unit.repair.time, unit.repair.success
        if rate := constant_rate(law):
            # Attempts without memory add up to one repair at a lower rate.
            law, success = (Exponential(rate * success),), 1.0
        return {
            "repair_law": self.laws.number(law or NEVER),
            "repair_success": success,
            "crew": -1 if unit.repair.crew is None else unit.repair.crew,
            "store": -1 if unit.repair.store is None else unit.repair.store,
            "age_kept": unit.repair.age_kept,
            "ages_while_down": unit.repair.ages_while_down,
            "waits_for_test": unit.repair.waits_for_test,
        }

    def _handling(self, handling: Handling) -> Row:
        if id(handling.phases) not in self._first_phases:
            first = self._first_phases[id(handling.phases)] = len(self._phases)
            for phase, outlook in zip(handling.phases, phase_outlooks(handling), strict=True):
                ways = [(EXIT_FATAL, phase.fatal), (EXIT_RESTORED, phase.restored), (EXIT_COVERED, phase.covered)]
                ways += [(first + target, probability) for target, probability in phase.onward]
                row = self._fields("exits", (target for target, chance in ways if chance > 0))
                row["chances"] = self._add_reals(chance for _, chance in ways if chance > 0)
                row["law"] = self.laws.number(NO_TIME if phase.time is None else phase.time)
                self._phases.append(row | vars(outlook))
        if handling.interfering not in self._interference:
            hardware = (unit for unit in handling.interfering if not self.system.units[unit].shock)
            self._interference[handling.interfering] = self._stretch(sorted(hardware))
        start, stop = self._interference[handling.interfering]
        return {"phase": self._first_phases[id(handling.phases)], "interfering": start, "interfering_end": stop}

    def _add_chains(self) -> list[Row]:
        rows = []
        for number, chain in enumerate(self.system.chains):
            leaving: list[list[Row]] = [[] for _ in chain.states]
            for move in chain.transitions:
                law = self.laws.number(move.law)
                leaving[move.source].append({"law": law, "chain": number, "source": move.source, "target": move.target})
            bounds = [len(self._units)]
            for moves in leaving:
                self._clocks_of[len(self.system.units) + number] += range(
                    len(self._units), len(self._units) + len(moves)
                )
                self._units += moves
                bounds.append(len(self._units))
            down, _ = self._stretch(state in chain.down for state in range(len(chain.states)))
            rows.append(
                {"start": chain.start, "states": len(chain.states), "down": down, "bounds": self._stretch(bounds)[0]}
            )
        return rows

    def _add_spares(self) -> dict[int, Row]:
        demands = {(slot.gate, slot.unit): number for number, slot in enumerate(self.wiring.slots)}
        rows: dict[int, Row] = {}
        flags = 0
        for number, gate in self.wiring.spare_gates.items():
            timed = gate.switchover is not None
            slots = [demands.get((number, unit), -1) for unit in gate.inputs]
            rows[number] = {
                "record": len(rows),
                "switchover_law": self.laws.number(gate.switchover or NEVER) if timed else 0,
                "timer": self._timer(codes.SWITCHOVER_END, number) if timed else -1,
                "switches_back": gate.switch_back,
                "demand_slots": self._stretch(slots)[0] if max(slots) >= 0 else -1,
                "flags": flags,
            }
            flags += len(gate.inputs)
        return rows

    def _store(self, number: int) -> Row:
        store, users = self.system.stores[number], self.wiring.store_users.get(number, [])
        law, first = self.laws.number(store.lead_time), len(self._timers)
        surplus = SURPLUS_ORDERS * any(unit in self.wiring.inspections_of for unit in users)
        orders = min(store.stock, MOST_ORDERS) + len(users) + surplus if self.laws.has_memory(law) else bool(law)
        for _ in range(orders):
            self._timer(codes.DELIVERY, number, users[:1], law=law)
        stock = min(store.stock, 1 << 30)
        return {"stock": stock, "timers": first, "timers_end": len(self._timers)} | self._queue(len(users))

    def _crew(self, number: int) -> Row:
        chance, law = queueing(self.wiring, number)
        row = {"size": self.system.crews[number], "wait_chance": chance, "wait_law": self.laws.number(law)}
        return row | self._queue(len(self.wiring.crew_users.get(number, ())))

    def _add_tests(self) -> None:
        for number, unit in enumerate(self.system.units):
            if (dates := unit.maintenance) and dates.duration:
                ends = {"first": dates.first + dates.duration, "every": dates.every, "wait": dates.duration}
                self._units[number]["test_timer"] = self._timer(codes.TEST_END, number, None, **ends)
            elif unit.replacement and unit.replacement.duration:
                self._units[number]["test_timer"] = self._timer(codes.TEST_END, number, wait=unit.replacement.duration)
        for number in self._units_with("replacement_age"):
            row = self._units[number]
            row["replacement_timer"] = self._timer(codes.REPLACEMENT, number, wait=row["replacement_age"])

    def _add_schedules(self) -> list[Row]:
        groups: dict[Maintenance, list[int]] = {}
        for number, unit in enumerate(self.system.units):
            if unit.maintenance:
                groups.setdefault(unit.maintenance, []).append(number)
        rows: list[Row] = []

        def add(kind: int, dates: Maintenance, law: int, units: Sequence[int]) -> None:
            calendar = {} if law else {"first": dates.first, "every": dates.every, "wait": dates.every / 2}
            timer = self._timer(kind, len(rows), units, law=law, **calendar)
            rows.append(
                {"duration": dates.duration, "renews": dates.renews, "timer": timer} | self._fields("units", units)
            )

        for dates, units in groups.items():
            for unit_number in units:
                self._units[unit_number]["schedule"] = len(rows)
            add(codes.MAINTENANCE, dates, 0, units)
        for inspection in self.system.inspections:
            every = fixed_end(inspection.interval)
            drawn = inspection.interval not in ((), (Fixed(every),))
            law = self.laws.number(inspection.interval) if drawn else 0
            add(codes.INSPECTION, Maintenance(every, every), law, inspection.units)
        return rows

    def _add_mission_phases(self) -> list[Row]:
        phases, repeats = self.system.phases, self.system.repeat_phases
        factors = [dict(phase.factors) for phase in phases]
        for unit in sorted(set().union(*factors)):
            self._units[unit]["phase_factors"] = self._add_reals(each.get(unit, 1.0) for each in factors)
        ends, rows = list(itertools.accumulate(phase.lasts for phase in phases)), []
        for number, phase in enumerate(phases):
            after = (number + 1) % len(phases)
            first, every = ends[number] if after or repeats else math.inf, ends[-1] if repeats else math.inf
            timer = self._timer(codes.PHASE_END, number, [EVERY_NODE], first=first, every=every, wait=phase.lasts)
            changed = sorted({unit for unit, _ in factors[number].items() ^ factors[after].items()})
            rows.append({"top": phase.top, "timer": timer, "next": after} | self._fields("units", changed))
        return rows

    @property
    def draws_in_turn(self) -> bool:
        """Whether the units with a probability are few enough for a graph to hold their draws."""
        units = self.system.units
        return sum(units[at].probability > 0 for at in self.regions[0].nodes if at < len(units)) <= codes.MOST_DRAWS

    def _region(self, number: int) -> Row:
        system, region = self.system, self.regions[number]
        nodes = [(at, system.node(at)) for at in region.nodes]
        units = [node for _, node in nodes if isinstance(node, Unit)]
        plain = is_plain(self.wiring, region)
        stores = {unit.repair.store for unit in units if unit.repair and unit.repair.store is not None}
        return {
            **self._fields(
                "nodes", (at for at, node in nodes if not isinstance(node, Gate) or node.kind in REMEMBERING)
            ),
            **self._fields("crews", region.crews),
            **self._fields("stores", sorted(stores)),
            **self._fields("clocks", self.clocks[number].numbers),
            **self._fields("in_step", self.in_step.get(number, ())),
            "drawn": sum(unit.probability > 0 for unit in units),
            "plain": plain,
            "sparse": plain
            and len(units) >= FEWEST_SPARSE_UNITS
            and not (system.chains or system.inspections or self._handled),
        }

    def _clock_regions(self) -> int:
        regions: list[list[int]] = [[] for _ in range(len(self._units) + len(self._timers))]
        for number, clocks in enumerate(self.clocks[1:], 1):
            for clock in clocks.numbers:
                regions[clock].append(number)
        bounds = list(itertools.accumulate(map(len, regions), initial=len(self._lists)))
        self._stretch(itertools.chain.from_iterable(regions))
        return self._stretch(bounds)[0]

    def _network(self, gate: Gate) -> int:
        width = len(gate.inputs)
        successors: list[list[int]] = [[] for _ in range(width + 1)]
        for start, stop in gate.links:
            if start != SINK and stop != SOURCE:
                successors[width if start == SOURCE else start].append(-1 if stop == SINK else stop)
        bounds = [len(self._lists)] + [self._stretch(blocks)[1] for blocks in successors]
        return self._stretch(bounds)[0]

    def _node(self, number: int) -> Row:
        wiring, lists, node = self.wiring, self._lists, self.system.node(number)
        kind, threshold, detail = codes.UNIT if isinstance(node, Unit) else codes.CHAIN, 0, 0
        inputs: tuple[int, ...] = ()
        row: Row = {}
        if isinstance(node, Gate):
            kind, threshold, inputs = GATE_CODES[node.kind], threshold_of(node), node.inputs
            if node.kind == "spare":
                detail = self._spares[number]["record"]
            elif node.kind == "network":
                detail = self._network(node)
            elif node.kind == "delay":
                detail, threshold = self._delay_ends[number], self._delay_resets[number]
            elif node.kind == "capacity":
                detail = self._add_reals(node.capacities)
        row["parents"] = len(lists)
        lists += wiring.parents[number]
        row["parents_end"] = row["inputs"] = len(lists)
        lists += inputs
        row["inputs_end"] = row["slots"] = len(lists)
        lists += wiring.slots_of.get(number, ())
        row["slots_end"] = row["stressed"] = len(lists)
        lists += wiring.stressed_by.get(number, ())
        row["stressed_end"] = row["constraints"] = len(lists)
        lists += wiring.constraints_on.get(number, ())
        row["constraints_end"] = len(lists)
        row["watched"] = row["slots"] < len(lists) or number in self._watched
        row["always_awake"], row["branch"] = number not in wiring.may_wait, self._branches.get(number, 0)
        row["kind"], row["threshold"], row["detail"] = kind, threshold, detail
        return row

    def tables(self) -> dict[str, Any]:
        """What FlatModel takes. It reads `nodes` before `lists` and `reals`, which making those rows adds to."""
        system, production = self.system, self.system.production
        crews = [self._crew(number) for number in range(len(system.crews))]
        constraints = [{"ordered": True} | self._fields("members", members) for members in system.sequences]
        constraints += [{"ordered": False} | self._fields("members", members) for members in system.mutexes]
        shape = {
            "units": len(system.units),
            "hazards": len(self._units),
            "chains": len(system.chains),
            "nodes": system.node_count,
            "top": system.top,
            "slots": len(self.wiring.slots),
            "constraints": len(constraints),
            "schedules": len(self._schedules),
            "timers": len(self._timers),
            "lanes": self._lanes,
            "crews": len(crews),
            "queue_places": self._queue_places,
            "stores": len(self._stores),
            "mission_phases": len(self._mission_phases),
            "regions": len(self.regions),
            "laws": len(self.laws.rows),
            "clock_regions": self._clock_regions(),
            "demand": production.demand if production else 1.0,
            "enough": production.enough if production else 1.0,
            "downtime_cost": system.downtime_cost,
            **self._fields("stages", production.stages if production else ()),
            "spare_inputs": sum(len(gate.inputs) for gate in self.wiring.spare_gates.values()),
            "inputs_return": self.wiring.recurrent or any(gate.kind in ("not", "xor") for gate in system.gates),
            **self._fields("ageing", self.ageing),
            **self._fields("drawn", (number for number, unit in enumerate(system.units) if unit.probability > 0)),
            **self._fields("probed", sorted(self.wiring.probed)),
            **self._fields("handled", self._handled),
        }
        return {
            "shape": shape,
            "nodes": Rows(system.node_count, self._node),
            "lists": self._lists,
            "modes": self.laws.modes,
            "laws": self.laws.rows,
            "units": Rows(len(self._units), lambda number: BLANK_UNIT | self._units[number]),
            "spares": list(self._spares.values()),
            "slots": [vars(slot) for slot in self.wiring.slots],
            "stresses": self._stresses,
            "constraints": constraints,
            "phases": self._phases,
            "reals": self._reals,
            "stores": self._stores,
            "mission_phases": self._mission_phases,
            "regions": [self._region(number) for number in range(len(self.regions))],
            "schedules": self._schedules,
            "timers": self._timers,
            "crews": crews,
            "chains": self._chains,
        }
