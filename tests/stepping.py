"""Plays chosen failures and repairs through the kernel's step, and through a plain evaluator of docs/semantics.md."""

import copy

from exact_values import system_of

from mcrel.lowering.wiring import Wiring
from mcrel.model.system import SINK, SOURCE
from mcrel.settings import Settings
from mcrel.simulation.engine import Engine
from mcrel.simulation.scheme import Stratum
from mcrel_core import codes
from mcrel_core.kernel import Flag


def kernel_for(system):
    engine = Engine(Wiring(system), Settings(times=(1.0,)), 1.0, Flag())
    worker = engine.new_worker(Stratum(codes.DOWN_AT, (1.0,)))
    worker.begin()
    return worker


class Play:
    """A model whose units are the letters that its gates and dependencies name. `a` fails a unit, `+a` repairs it."""

    def __init__(self, gates, units="abcd", dependencies=(), **components):
        working = {"failure": {"rate": 1}, "repair": {"rate": 1}, "dormancy": "cold"}
        components = {name: working | components.get(name, {}) for name in units}
        self.system = system_of({"gates": gates, "components": components, "dependencies": list(dependencies)})
        self.numbers = {self.system.node(node).name: node for node in range(self.system.node_count)}
        self.kernel = kernel_for(self.system)

    def __call__(self, script):
        self.kernel.begin()
        self.refused = [
            step for step in script.split() if not self.kernel.play(self.numbers[step.lstrip("+")], step[0] != "+")
        ]
        return self

    @property
    def down(self):
        return {self.system.node(node).name for node in self.kernel.down_nodes()}

    @property
    def awake(self):
        return {self.system.node(node).name for node in self.kernel.awake_units()}

    @property
    def fails(self):
        return "top" in self.down


class PlainEvaluator:
    """Looks at every gate in every pass, and keeps the time at which each node went down."""

    def __init__(self, system):
        self.system, self.clock, self.since, self.pending = system, 0, {}, set()
        self.slots = [(entry.trigger, unit) for entry in system.triggers for unit in entry.fails]
        self.gates = dict(enumerate(system.gates, system.first_gate))
        self.holding = {}
        for number, gate in self.gates.items():
            if gate.kind == "spare":
                self.take(number)
        self.change(None, True)

    def take(self, number):
        free = [node for node in self.gates[number].inputs if node not in {*self.since, *self.holding.values()}]
        self.holding[number] = free[0] if free else None

    def is_down(self, number, before):
        gate = self.gates[number]
        flags = [node in self.since for node in gate.inputs]
        if gate.kind == "spare":
            if self.holding[number] is None or self.holding[number] in self.since:
                self.holding[number] = None
                self.take(number)
            return self.holding[number] is None
        if gate.kind == "pand":
            times = [self.since.get(node) for node in gate.inputs]
            return all(flags) and times == sorted(times)
        if gate.kind == "por":
            fresh = gate.inputs[0] not in before and not any(node in before for node in gate.inputs[1:])
            return flags[0] and (fresh or number in before)
        if gate.kind == "network":
            reached = {SOURCE}
            for _ in range(len(flags) + 1):
                reached |= {to for at, to in gate.links if at in reached and (to < 0 or not flags[to])}
            return SINK not in reached
        return {
            "and": all(flags),
            "or": any(flags),
            "atleast": sum(flags) >= gate.threshold,
            "consecutive": "1" * gate.threshold in "".join(str(int(flag)) for flag in flags),
            "not": not flags[0],
            "xor": sum(flags) == 1,
        }[gate.kind]

    def one_pass(self, unit, down):
        """Returns the nodes that went down."""
        before = set(self.since)
        self.clock += 1
        for node in ([] if unit is None else [unit]) + list(self.gates):
            if down if node == unit else self.is_down(node, before):
                self.since.setdefault(node, self.clock)
            else:
                self.since.pop(node, None)
        return set(self.since) - before

    def allowed(self, unit):
        trial = copy.copy(self)
        trial.since, trial.holding = dict(self.since), dict(self.holding)
        fallen = trial.one_pass(unit, True)
        for members in self.system.sequences:
            if any(node in fallen and not {*members[:at]} <= {*trial.since} for at, node in enumerate(members)):
                return False
        return not any(fallen & {*members} and len({*members} & {*trial.since}) > 1 for members in self.system.mutexes)

    def change(self, unit, down):
        while True:
            held = {slot for slot in self.pending if not self.allowed(self.slots[slot][1])}
            fallen = self.one_pass(unit, down)
            self.pending -= {slot for slot in held if self.slots[slot][0] not in self.since}
            self.pending |= {slot for slot, (trigger, _) in enumerate(self.slots) if trigger in fallen}
            unit, down = None, True
            for slot in sorted(self.pending):
                trigger, target = self.slots[slot]
                if target not in self.since and self.allowed(target):
                    unit = target
                    break
                if target in self.since or trigger not in self.since:
                    self.pending.remove(slot)
            if unit is None:
                return

    def play(self, unit, down):
        if (unit in self.since) == down or (down and not self.allowed(unit)):
            return False
        self.change(unit, down)
        return True
