"""How a Model's entries fit together: names resolved, counts expanded, and what is wrong with either."""

from collections import Counter
from collections.abc import Collection, Iterable
from functools import cached_property

from mcrel.model.graphs import post_order, reach, reverse
from mcrel.model.problems import Problem, Where, quote, quote_some
from mcrel.model.schema import Dependency, Gate, Model, Network
from mcrel.model.size import check_size
from mcrel.model.system import GateKind


class Structure:
    """The model's graph. Its nodes are gates, chains and single units, by name."""

    def __init__(self, model: Model, unread: Collection[str] = ()) -> None:
        """`unread` names entries that were left out of the model for mistakes of their own."""
        self.model = model
        self.problems: list[Problem] = []
        self.component_of: dict[str, str] = {}  # by unit
        self.counted: dict[str, list[str]] = {}  # the units of each component that has several
        self.kinds: dict[str, GateKind] = {name: gate.kind for name, gate in model.gates.items()}
        self._unread = unread
        check_size(model)
        self._name_units()
        if model.top is not None:
            self._single(model.top, ("top",))
        self.inputs = {name: self._gate_inputs(name, gate) for name, gate in model.gates.items()}
        self.capacities: dict[str, list[float]] = {}  # of the inputs of each stage of production, in order
        self._add_stages()
        self.factors = [self._by_unit(phase.factors, at) for at, phase in enumerate(model.phases)]
        self.top, self.phase_tops = self._tops()
        self.members = [self._members(at, dependency) for at, dependency in enumerate(model.dependencies)]
        self.inspected = {
            name: self._units(inspection.of, ("inspections", name, "of"), "inspected")
            for name, inspection in model.inspections.items()
        }
        for where, handling in model.handlings():
            if isinstance(handling.interfering, list):
                self._units(handling.interfering, (*where, "interfering"), "interfering")
        self._check_entries()
        self.bottom_up, cycle = post_order(self.inputs, self.inputs)
        if cycle:
            shown = cycle if len(cycle) <= 12 else [*cycle[:8], "...", *cycle[-3:]]
            self._report(("gates", cycle[0]), f"the gates form a cycle: {' -> '.join(shown)}")

    @cached_property
    def parents(self) -> dict[str, list[str]]:
        return reverse(self.inputs)

    @property
    def outputs(self) -> list[str]:
        """The nodes that measures read: the top and the stages of production."""
        return [self.top, *self.capacities]

    def nodes_of(self, name: str) -> list[str]:
        return self.counted.get(name) or [name]

    def expand(self, names: Iterable[str]) -> list[str]:
        return [node for name in names for node in self.counted.get(name) or (name,)]

    def dependencies(self, *kinds: str) -> list[tuple[Where, Dependency, list[str]]]:
        """Return the place, entry and expanded members of each dependency of these kinds."""
        return [
            (("dependencies", at), dependency, self.members[at])
            for at, dependency in enumerate(self.model.dependencies)
            if any(getattr(dependency, kind) for kind in kinds)
        ]

    def is_node(self, name: str) -> bool:
        return name in self.component_of or name in self.kinds or name in self.model.chains

    def _is_written(self, name: str) -> bool:
        return name in self.component_of or name in self.model.gates or name in self.model.chains

    def _report(self, where: Where, text: str) -> None:
        self.problems.append(Problem(where, text))

    def _add_gate(self, name: str, kind: GateKind, inputs: list[str]) -> str:
        """Add a gate that the model implies, under a name that is free."""
        while self.is_node(name) or name in self.counted or name in self._unread:
            name += "'"
        self.kinds[name], self.inputs[name] = kind, inputs
        return name

    def _add_stages(self) -> None:
        stages = self.model.production.stages if self.model.production else []
        inputs = []
        for at, stage in enumerate(stages):
            inputs.append(self._resolve(list(stage), ("production", "stages", at), positions=False))
            self._no_repeats(inputs[-1], ("production", "stages", at))
        for number, (stage, nodes) in enumerate(zip(stages, inputs, strict=True), 1):
            gate = self._add_gate(f"stage {number}", "capacity", nodes)
            self.capacities[gate] = [capacity for name, capacity in stage.items() for _ in self.nodes_of(name)]

    def _by_unit(self, factors: dict[str, float], at: int) -> dict[str, float]:
        """A factor for one unit, such as `pump[2]`, goes before that of its component."""
        self._units(list(factors), ("phases", at, "factors"), "given a factor", positions=False)
        names = sorted(factors, key=lambda name: name not in self.counted)
        return {unit: factors[name] for name in names for unit in self.nodes_of(name)}

    def _tops(self) -> tuple[str, list[str]]:
        """Return the node that is down when the system is, and the top of each phase."""
        model, default = self.model, self.model.top
        for at, phase in enumerate(model.phases):
            if phase.top is not None:
                self._single(phase.top, ("phases", at, "top"))
        written = [phase.top for phase in model.phases] or [None]
        if default is None and None in written:
            if self.capacities:
                default = self._add_gate("flow below demand", "or", list(self.capacities))
            elif any(written):
                self._report(("phases", written.index(None)), "needs a 'top', since the model has none")
            else:
                self._report((), "'top' is missing")
        tops = [top or default or "" for top in written]
        distinct = list(dict.fromkeys(tops))
        top = self._add_gate("present phase", "phased", distinct) if len(distinct) > 1 else tops[0]
        return top, tops if model.phases else []

    def _name_units(self) -> None:
        model = self.model
        for name, component in model.components.items():
            if component.count == 1:
                self.component_of[name] = name
                continue
            self.counted[name] = [f"{name}[{number}]" for number in range(1, component.count + 1)]
            for unit in self.counted[name]:
                self.component_of[unit] = name
                if unit in model.components or unit in model.gates or unit in model.chains:
                    self._report(("components", name), f"its unit {quote(unit)} has the name of another entry")
        for name in [name for name in model.components if name in model.gates]:
            self._report(("components", name), "a gate has the same name")
        for name in [name for name in model.chains if name in model.gates or name in model.components]:
            self._report(("chains", name), "a gate or component has the same name")

    @cached_property
    def _all_names(self) -> list[str]:
        return [*self.model.gates, *self.model.components, *self.model.chains, *self._unread]

    def _check_entries(self) -> None:
        model = self.model
        for name, component in model.components.items():
            if component.repair and component.repair.crew:
                self._check_entry(component.repair.crew, "crews", ("components", name, "repair", "crew"))
            if component.repair and component.repair.part:
                self._check_entry(component.repair.part, "stores", ("components", name, "repair", "part"))
            if isinstance(component.fault_handling, str):
                self._check_entry(component.fault_handling, "handling", ("components", name, "fault_handling"))

    def _check_entry(self, name: str, section: str, where: Where) -> None:
        entries = getattr(self.model, section)
        if name not in entries and name not in self._unread:
            self.problems.append(Problem(where, f"'{section}' has no entry {quote(name)}", (name, entries)))

    def _resolve(self, names: list[str], where: Where, *, positions: bool = True) -> list[str]:
        nodes: list[str] = []
        for at, name in enumerate(names):
            if name in self.counted:
                nodes += self.counted[name]
                continue
            nodes.append(name)
            if not self._is_written(name) and name not in self._unread and name.rpartition("[")[0] not in self._unread:
                text = f"no gate or component is called {quote(name)}"
                self.problems.append(Problem((*where, at) if positions else where, text, (name, self._all_names)))
        return nodes

    def _single(self, name: str, where: Where) -> None:
        if len(self._resolve([name], where, positions=False)) > 1:
            advice = f"put them under a gate, or name one, as in {quote(self.counted[name][0])}"
            self._report(where, f"{quote(name)} stands for {len(self.counted[name])} units; {advice}")

    def _units(self, names: list[str], where: Where, role: str, *, positions: bool = True) -> list[str]:
        nodes = list(dict.fromkeys(self._resolve(names, where, positions=positions)))
        for node in nodes:
            if node not in self.component_of and self.is_node(node):
                kind = "gate" if node in self.kinds else "chain"
                self._report(where, f"{quote(node)} is a {kind}, and only components can be {role}")
        return nodes

    def _no_repeats(self, nodes: list[str], where: Where) -> None:
        if len(set(nodes)) < len(nodes):
            repeated = [node for node, times in Counter(nodes).items() if times > 1]
            self._report(where, f"lists {quote_some(repeated)} more than once, where inputs are counted or ordered")

    def _gate_inputs(self, name: str, gate: Gate) -> list[str]:
        kind = self.kinds[name]
        where = ("gates", name, "of" if gate.of else kind)
        nodes = self._resolve(gate.inputs, where, positions=gate.network is None)
        if gate.network is not None:
            self._check_network(gate.network, where)
        if kind in ("and", "or", "network"):
            return list(dict.fromkeys(nodes))
        self._no_repeats(nodes, where)
        if self._unread and any(node in self._unread for node in nodes):
            return nodes  # its count is unknown
        if gate.threshold > len(nodes):
            self._report(("gates", name, kind), f"asks for {gate.threshold} inputs down, but has only {len(nodes)}")
        wanted = {"not": 1, "delay": 1, "xor": 2}.get(kind, len(nodes))
        if len(nodes) != wanted:
            self._report(where, f"takes {'one input' if wanted == 1 else 'two inputs'}, not {len(nodes)}")
        return nodes

    def _check_network(self, network: Network, where: Where) -> None:
        for key, end in (("from", network.from_), ("to", network.to)):
            if self.is_node(end) or end in self.counted:
                self._report((*where, key), f"the ends never fail, so {quote(end)} cannot also be a gate or component")
        onward: dict[str, list[str]] = {}
        for source, target in network.links:
            onward.setdefault(source, []).append(target)
        ends = f"from {quote(network.from_)} to {quote(network.to)}"
        if network.from_ == network.to:
            self._report(where, "its two ends need different names")
        elif network.to not in reach([network.from_], onward):
            self._report(where, f"no path leads {ends}, even with every block working (links are one-way)")
        elif network.to in onward[network.from_]:
            self._report(where, f"a link leads straight {ends}, so no block matters")

    def _members(self, at: int, dependency: Dependency) -> list[str]:
        kind = dependency.kind
        where = ("dependencies", at, kind)
        if dependency.trigger is not None:
            self._single(dependency.trigger, ("dependencies", at, "trigger"))
        if kind in ("sequence", "mutex"):
            nodes = self._resolve(dependency.members, where)
            self._no_repeats(nodes, where)
            return nodes
        role = {"fails": "failed by a trigger", "stresses": "stressed", "common_cause": "in a common-cause group"}
        return self._units(dependency.members, where, role[kind])
