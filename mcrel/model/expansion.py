"""A checked Model to the System that solvers read."""

from dataclasses import replace

from mcrel.model import components, schema
from mcrel.model.graphs import post_order
from mcrel.model.laws import Law as WrittenLaw
from mcrel.model.rules import shocks_of
from mcrel.model.structure import Structure
from mcrel.model.system import (
    SINK,
    SOURCE,
    AgeReplacement,
    Chain,
    Fixed,
    Gate,
    Handling,
    Inspection,
    Law,
    Maintenance,
    MissionPhase,
    Production,
    Repair,
    Store,
    Stress,
    System,
    Transition,
    Trigger,
    Unit,
)

_AT_ONCE = Repair((Fixed(0.0),), age_kept=1.0, ages_while_down=True)


def expand(structure: Structure, kept: set[str]) -> System:
    """Build the System of the nodes in `kept`, which must hold all that can affect them."""
    return _Expansion(structure, kept).system()


def _optional(law: WrittenLaw | None) -> Law | None:
    return None if law is None else law.normal_form()


class _Expansion:
    def __init__(self, structure: Structure, kept: set[str]) -> None:
        self.structure = structure
        self.model = model = structure.model
        self.kept = kept
        self.shocks = {
            name: (share, members)
            for where, _, _ in structure.dependencies("common_cause")
            for name, struck, share in shocks_of(structure, int(where[1]))
            if (members := [unit for unit in struck if unit in kept])
        }
        self.unit_names = sorted([*(unit for unit in structure.component_of if unit in kept), *self.shocks])
        self.chain_names = sorted(name for name in model.chains if name in kept)
        self.gate_names = self._gate_order()
        self.number = {name: at for at, name in enumerate([*self.unit_names, *self.chain_names, *self.gate_names])}
        used = (model.components[structure.component_of[unit]] for unit in self.unit_names if unit not in self.shocks)
        repairs = [it.repair for it in used if it.repair]
        self.crew_number = {name: at for at, name in enumerate(sorted({it.crew for it in repairs if it.crew}))}
        self.store_number = {name: at for at, name in enumerate(sorted({it.part for it in repairs if it.part}))}
        self._handlings: dict[int, Handling] = {}
        self._interfering: dict[str | tuple[str, ...], frozenset[int]] = {}

    def _gate_order(self) -> list[str]:
        structure = self.structure
        gates = sorted(name for name in structure.kinds if name in self.kept)
        depth: dict[str, int] = {}
        for name in structure.bottom_up:
            below = max([depth.get(node, 0) for node in structure.inputs[name]], default=0)
            depth[name] = below + (structure.kinds[name] == "spare")
        spares = sorted((name for name in gates if structure.kinds[name] == "spare"), key=depth.__getitem__)
        return post_order([*spares, structure.top, *gates], structure.inputs)[0]

    def _numbers(self, nodes: list[str]) -> tuple[int, ...]:
        return tuple([self.number[node] for node in nodes if node in self.kept])

    def system(self) -> System:
        structure, model = self.structure, self.model

        def listed(kind: str) -> list[tuple[schema.Dependency, tuple[int, ...]]]:
            return [(it, nodes) for _, it, members in structure.dependencies(kind) if (nodes := self._numbers(members))]

        def orders(kind: str) -> tuple[tuple[int, ...], ...]:
            return tuple(nodes for _, nodes in listed(kind) if len(nodes) > 1)

        triggers = [Trigger(self.number[str(it.trigger)], nodes, it.probability) for it, nodes in listed("fails")]
        triggers += [Trigger(self.number[name], self._numbers(members)) for name, (_, members) in self.shocks.items()]
        units, stages = self._units(), self._numbers(list(structure.capacities))
        return System(
            units=units,
            gates=tuple(map(self._gate, self.gate_names)),
            top=self.number[structure.top],
            chains=tuple(_chain(name, model.chains[name]) for name in self.chain_names),
            triggers=tuple(triggers),
            stresses=tuple(
                Stress(
                    self.number[str(it.trigger)], nodes, _optional(it.failure), 1.0 if it.factor is None else it.factor
                )
                for it, nodes in listed("stresses")
            ),
            sequences=orders("sequence"),
            mutexes=orders("mutex"),
            inspections=tuple(
                Inspection(name, model.inspections[name].interval.normal_form(), nodes)
                for name in sorted(model.inspections)
                if (nodes := self._numbers(structure.inspected[name]))
            ),
            crews=tuple(model.crews[name] for name in self.crew_number),
            stores=tuple(
                Store(name, model.stores[name].stock, _optional(model.stores[name].lead_time) or ())
                for name in self.store_number
            ),
            phases=self._phases(units, triggers),
            repeat_phases=model.repeat_phases and bool(model.phases),
            production=Production(model.production.demand, stages) if model.production else None,
            downtime_cost=model.downtime_cost,
        )

    def _phases(self, units: tuple[Unit, ...], triggers: list[Trigger]) -> tuple[MissionPhase, ...]:
        structure = self.structure
        shocks = [it for it in triggers if it.trigger < len(units) and units[it.trigger].shock]
        phases = []
        for at, phase in enumerate(self.model.phases):
            factors = {self.number[unit]: it for unit, it in structure.factors[at].items() if unit in self.kept}
            factors |= {shock.trigger: factors.get(shock.fails[0], 1.0) for shock in shocks}
            changed = tuple(sorted((unit, factor) for unit, factor in factors.items() if factor != 1))
            top = self.number[structure.phase_tops[at]]
            phases.append(MissionPhase(phase.name or f"phase {at + 1}", phase.lasts, top, changed))
        return tuple(phases)

    def _units(self) -> tuple[Unit, ...]:
        units: dict[str, Unit] = {}
        for name, component in self.model.components.items():
            kept = [(at, unit) for at, unit in enumerate(self.structure.nodes_of(name)) if unit in self.kept]
            if not kept:
                continue
            failure, probability = component.failure.normal_form(), component.failure.chance_at_start()
            standby, repair = _optional(component.standby_failure), self._repair(component.repair)
            handling, cost = self._handling(name, component), component.cost
            for at, unit in kept:
                units[unit] = Unit(
                    unit,
                    name,
                    failure,
                    probability,
                    dormancy=component.dormancy if standby is None else 0.0,
                    standby_failure=standby,
                    repair=repair,
                    maintenance=_maintenance(component.maintenance, at),
                    handling=handling,
                    detectable_after=component.detectable_phases,
                    replacement=_replacement(component.maintenance),
                    demand_failure=component.demand_failure,
                    failure_cost=cost.failure if cost else 0.0,
                    maintenance_cost=cost.maintenance if cost and component.maintenance else 0.0,
                )
        self._add_shocks(units)
        return tuple([units[name] for name in self.unit_names])

    def _add_shocks(self, units: dict[str, Unit]) -> None:
        inspected = {unit for listed in self.structure.inspected.values() for unit in listed}
        for name, (share, members) in self.shocks.items():
            first = units[members[0]]
            recurs = any(units[unit].repair or units[unit].maintenance or unit in inspected for unit in members)
            repair = _AT_ONCE if recurs else None
            units[name] = Unit(name, name, first.failure, share * first.probability, share, repair=repair, shock=True)
        for _, group, members in self.structure.dependencies("common_cause"):
            own = group.shares(len(members)).get(1, 0.0)
            for unit in filter(self.kept.__contains__, members):
                units[unit] = replace(units[unit], hazard_factor=own, probability=own * units[unit].probability)

    def _repair(self, repair: components.Repair | None) -> Repair | None:
        if repair is None:
            return None
        return Repair(
            repair.normal_form(),
            age_kept=1.0 if repair.restores == "continuous" else 1 - repair.restores,
            ages_while_down=repair.restores == "continuous",
            crew=None if repair.crew is None else self.crew_number[repair.crew],
            waits_for_test=repair.starts == "test",
            success=repair.success,
            store=None if repair.part is None else self.store_number[repair.part],
        )

    def _handling(self, name: str, component: components.Component) -> Handling | None:
        written = self.model.handling_of(component)
        if written is None:
            return None
        interfering = written.interfering if written.takes_time else "none"
        if id(written) not in self._handlings:
            self._handlings[id(written)] = Handling(written.normal_form(), self._interfering_units(interfering))
        if interfering == "same":
            return replace(self._handlings[id(written)], interfering=self._interfering_units([name]))
        return self._handlings[id(written)]

    def _interfering_units(self, listed: str | list[str]) -> frozenset[int]:
        key = listed if isinstance(listed, str) else tuple(listed)
        if key not in self._interfering:
            if isinstance(listed, str):
                units = list(self.structure.component_of) if listed == "all" else []
            else:
                units = self.structure.expand(listed)
            self._interfering[key] = frozenset(self._numbers(units))
        return self._interfering[key]

    def _gate(self, name: str) -> Gate:
        kind, inputs = self.structure.kinds[name], self.structure.inputs[name]
        if (gate := self.model.gates.get(name)) is None:
            return Gate(name, kind, self._numbers(inputs), capacities=tuple(self.structure.capacities.get(name, ())))
        return Gate(
            name,
            kind,
            self._numbers(inputs),
            gate.threshold,
            _optional(gate.switchover),
            gate.demand_failure,
            links=() if gate.network is None else self._links(gate.network, inputs),
            switch_back=gate.switch_back,
            delay=_optional(gate.by) or (),
        )

    def _links(self, network: schema.Network, inputs: list[str]) -> tuple[tuple[int, int], ...]:
        position = {node: at for at, node in enumerate(inputs)} | {network.from_: SOURCE, network.to: SINK}
        links = (
            (position[source], position[target])
            for left, right in network.links
            if left not in (right, network.to) and right != network.from_  # no path needs these
            for source in self.structure.nodes_of(left)
            for target in self.structure.nodes_of(right)
            if source != target
        )
        return tuple(dict.fromkeys(links))


def _maintenance(written: components.Maintenance | None, position: int) -> Maintenance | None:
    if written is None or written.every is None:
        return None
    first = written.every if written.first is None else written.first
    return Maintenance(written.every, first + position * written.stagger, written.renews, written.duration)


def _replacement(written: components.Maintenance | None) -> AgeReplacement | None:
    return AgeReplacement(written.at_age, written.duration) if written and written.at_age else None


def _chain(name: str, chain: components.Chain) -> Chain:
    number = {state: at for at, state in enumerate(chain.states)}
    moves = [Transition(number[move.from_], number[move.to], move.normal_form()) for move in chain.transitions]
    down = frozenset(number[state] for state in chain.down)
    return Chain(name, tuple(number), number[chain.start], down, tuple(move for move in moves if move.law))
