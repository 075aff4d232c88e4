"""The static gates as one decision diagram, over independent variables."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcrel.exact.influence import inputs_of
from mcrel.exact.limits import MAX_DIAGRAM_NODES, Deadline, beyond_range, refusal
from mcrel.exact.mesh import Floats
from mcrel.exact.modules import Split
from mcrel.model.system import SINK, SOURCE, Gate
from mcrel_core.diagram import Diagram, DiagramFull, frequency, weigh

FALSE, TRUE = 0, 1
# No one order of the variables suits every tree, so each is tried on a small budget of nodes before a larger one.
_BUDGETS = (250_000, 2_000_000, MAX_DIAGRAM_NODES)
_SECONDS_A_NODE = 3e-7


@dataclass(frozen=True)
class _Cause:
    """A trigger that stays down, acting on a plain unit."""

    trigger: int
    probability: float


class Chances(NamedTuple):
    """That each variable is true and that it is false, as [time, variable]."""

    true: Floats
    false: Floats

    def set(self, variables: list[int], true: Floats, false: Floats) -> None:
        for variable in variables:
            self.true[:, variable], self.false[:, variable] = true, false


class Structure:
    """A plain unit's own failure is a variable, as is the chance that a trigger fails it.

    A module is in one of its sorted patterns. That is told by halving their range, with a variable for each halving.
    """

    def __init__(self, split: Split, patterns: Sequence[Sequence[int]], deadline: Deadline) -> None:
        self._split, self._patterns, self._deadline = split, patterns, deadline
        plain = set(split.plain_units)
        self._causes = defaultdict(list)
        for trigger in split.system.triggers:
            for unit in plain.intersection(trigger.fails):
                self._causes[unit].append(_Cause(trigger.trigger, trigger.probability))
        self._halvings = [list(_halve(0, len(some))) for some in patterns]
        for budget in _BUDGETS:
            for order in self._orders():
                deadline.expect(_SECONDS_A_NODE * budget * (budget > _BUDGETS[0]))
                self._number_variables(order)
                self.diagram = Diagram(self.variable_count, budget)
                try:
                    self.root = self._build()
                except DiagramFull:
                    continue
                finally:
                    deadline.spend(_SECONDS_A_NODE * self.diagram.size)
                self.table, self.root_row = self.diagram.table(self.root)
                return
        raise refusal(f"its decision diagram would have more than {MAX_DIAGRAM_NODES:,} nodes")

    def _orders(self) -> Iterator[Callable[[int], float]]:
        """Sort keys for the inputs of a gate, in the depth-first walk that orders the variables."""
        system = self._split.system
        weight = [1.0] * system.node_count
        readers = [0] * system.node_count
        for node in self._split.static_gates:
            weight[node] = min(sum(weight[below] for below in inputs_of(system, node)) + 1, 1e300)
            for below in inputs_of(system, node):
                readers[below] += 1
        yield lambda node: weight[node]
        yield lambda node: -weight[node]
        yield lambda node: -readers[node]

    def _number_variables(self, key: Callable[[int], float]) -> None:
        split = self._split
        module_of = {node: index for index, (_, outputs) in enumerate(split.modules) for node in outputs}
        plain, gates = set(split.plain_units), set(split.static_gates)
        self.unit_variable: dict[int, int] = {}
        self.module_variable: dict[int, int] = {}  # the first of its halvings
        self._coins: dict[tuple[int, int], int] = {}
        self.variable_count = 0

        def take(count: int) -> int:
            self.variable_count += count
            return self.variable_count - count

        for index, (_, outputs) in enumerate(split.modules):
            if not outputs:
                self.module_variable[index] = take(len(self._halvings[index]))
        waiting, seen = [split.system.top], set()
        while waiting:
            node = waiting.pop()
            if node in seen:
                continue
            seen.add(node)
            if node in plain:
                self.unit_variable[node] = take(1)
                for index, cause in enumerate(self._causes[node]):
                    waiting.append(cause.trigger)
                    if cause.probability < 1:
                        self._coins[node, index] = take(1)
            elif node in gates:
                gate = split.system.gates[node - split.system.first_gate]
                neighbourly = gate.kind in ("consecutive", "network")
                waiting += reversed(_along(gate) if neighbourly else sorted(gate.inputs, key=key))
            elif node in module_of and module_of[node] not in self.module_variable:
                self.module_variable[module_of[node]] = take(len(self._halvings[module_of[node]]))

    def _build(self) -> int:
        split, diagram, choose = self._split, self.diagram, self.diagram.choose
        value: dict[int, int] = defaultdict(int)  # a node that stops its module is up until the module is lost
        lost = []
        for index, (_, outputs) in enumerate(split.modules):
            patterns = self._patterns[index]
            lost.append(self._selects(index, [pattern < 0 for pattern in patterns]))
            for bit, node in enumerate(outputs):
                value[node] = self._selects(index, [pattern > 0 and pattern >> bit & 1 == 1 for pattern in patterns])
        for unit, variable in self.unit_variable.items():
            value[unit] = diagram.variable(variable)
        spreading = True
        while spreading:  # triggers may form cycles
            for node in split.static_gates:
                self._deadline.check()
                gate = split.system.gates[node - split.system.first_gate]
                inputs = [value[below] for below in gate.inputs]
                if gate.kind == "capacity" and (production := split.system.production):
                    value[node] = _short_of(diagram, production.enough, gate.capacities, inputs)
                else:
                    value[node] = _gate(diagram, gate, inputs)
            spreading = False
            for unit, causes in self._causes.items():
                for index, cause in enumerate(causes):
                    coin = diagram.variable(self._coins[unit, index]) if cause.probability < 1 else TRUE
                    failed = choose(choose(value[cause.trigger], coin, FALSE), TRUE, value[unit])
                    spreading |= failed != value[unit]
                    value[unit] = failed
        return _at_least(diagram, 1, [*lost, value[split.system.top]])

    def _selects(self, module: int, chosen: list[bool]) -> int:
        ranges = {(index, index + 1): TRUE if is_chosen else FALSE for index, is_chosen in enumerate(chosen)}
        for variable, (first, middle, last) in reversed(list(self._numbered_halvings(module))):
            upper, lower = ranges[middle, last], ranges[first, middle]
            ranges[first, last] = self.diagram.choose(self.diagram.variable(variable), upper, lower)
        return ranges[0, len(chosen)]

    def _numbered_halvings(self, module: int) -> Iterator[tuple[int, tuple[int, int, int]]]:
        return enumerate(self._halvings[module], self.module_variable[module])

    def event_names(self) -> dict[int, str]:
        """What each variable stands for, where every module is one unit or chain."""
        node = self._split.system.node
        names = {variable: node(unit).name for unit, variable in self.unit_variable.items()}
        for (unit, index), variable in self._coins.items():
            names[variable] = f"{node(self._causes[unit][index].trigger).name} fails {node(unit).name}"
        for index, (module, _) in enumerate(self._split.modules):
            names.update((variable, module.system.node(0).name) for variable, _ in self._numbered_halvings(index))
        return names

    def blank(self, count: int) -> Chances:
        """Chances at this many times, with those of the triggers filled in."""
        chances = Chances(np.zeros((count, self.variable_count)), np.ones((count, self.variable_count)))
        for (unit, index), variable in self._coins.items():
            probability = self._causes[unit][index].probability
            chances.true[:, variable], chances.false[:, variable] = probability, 1 - probability
        return chances

    def set_module(self, chances: Chances, module: int, weights: Floats) -> None:
        """Make the chances of the module's patterns proportional to `weights`, which is [time, pattern]."""
        if not np.isfinite(weights).all():
            raise beyond_range()
        sums = {(index, index + 1): column for index, column in enumerate(weights.T)}
        for variable, (first, middle, last) in reversed(list(self._numbered_halvings(module))):
            upper, lower = sums.pop((middle, last)), sums.pop((first, middle))
            total = sums[first, last] = upper + lower
            chances.true[:, variable] = np.where(total > 0, upper / total, 0)
            chances.false[:, variable] = np.where(total > 0, lower / total, 1)

    def down_and_up(self, chances: Chances) -> tuple[Floats, Floats]:
        found = np.empty((len(chances.true), 2))
        for index, (true, false) in enumerate(zip(chances.true, chances.false, strict=True)):
            self._deadline.check()
            found[index] = weigh(self.table, self.root_row, true, false)
        return found[:, 0], found[:, 1]

    def fall_rate(self, chances: Chances, rates: Floats) -> Floats:
        """How often the top goes down if each variable turns true at its rate. Needs gates without negation."""
        found = np.empty(len(rates))
        for index, (true, false) in enumerate(zip(chances.true, chances.false, strict=True)):
            self._deadline.check()
            found[index] = frequency(self.table, self.root_row, true, false, rates[index])
        return found


def _halve(first: int, last: int) -> Iterator[tuple[int, int, int]]:
    if last - first > 1:
        middle = (first + last) // 2
        yield first, middle, last
        yield from _halve(first, middle)
        yield from _halve(middle, last)


def _onward(gate: Gate) -> dict[int, list[int]]:
    onward = defaultdict(list)
    for source, target in gate.links:
        onward[source].append(target)
    return onward


def _along(gate: Gate) -> list[int]:
    """The inputs with neighbours close together: as listed, or breadth-first through a network."""
    onward, order, seen = _onward(gate), [SOURCE], {SOURCE, SINK}
    for block in order:  # the list grows meanwhile
        fresh = [target for target in dict.fromkeys(onward[block]) if target not in seen]
        seen.update(fresh)
        order += fresh
    return list(dict.fromkeys([*(gate.inputs[block] for block in order[1:]), *gate.inputs]))


def _gate(diagram: Diagram, gate: Gate, inputs: list[int]) -> int:
    choose = diagram.choose
    match gate.kind:
        case "not":
            return choose(inputs[0], FALSE, TRUE)
        case "xor":
            odd = FALSE
            for value in inputs:
                odd = choose(value, choose(odd, FALSE, TRUE), odd)
            return odd
        case "consecutive":
            # Whether the rest of the line fails, after a run of each length.
            after_run = [FALSE] * gate.threshold + [TRUE]
            for value in reversed(inputs):
                after_run = [*(choose(value, longer, after_run[0]) for longer in after_run[1:]), TRUE]
            return after_run[0]
        case "network":
            return _cut_off(diagram, gate, inputs)
    return _at_least(diagram, {"or": 1, "and": len(inputs)}.get(gate.kind, gate.threshold), inputs)


def _at_least(diagram: Diagram, threshold: int, inputs: list[int]) -> int:
    # Taking the deepest first adds each input on top of the result so far, without copying that.
    enough = [TRUE] + [FALSE] * threshold
    for taken, value in enumerate(sorted(inputs, key=diagram.top_variable, reverse=True), 1):
        least = max(threshold - (len(inputs) - taken), 1)
        for count in range(min(taken, threshold), least - 1, -1):
            enough[count] = diagram.choose(value, enough[count - 1], enough[count])
    return enough[threshold]


def _short_of(diagram: Diagram, enough: float, capacities: Sequence[float], inputs: list[int]) -> int:
    """That the inputs which are up deliver less than `enough`."""
    order = sorted(zip(inputs, capacities, strict=True), key=lambda entry: diagram.top_variable(entry[0]))
    delivered = [{0.0}]  # what the inputs before each may deliver, where that falls short
    for _, capacity in order:
        delivered.append(delivered[-1] | {total + capacity for total in delivered[-1] if total + capacity < enough})
        if len(delivered[-1]) * len(order) > MAX_DIAGRAM_NODES // 8:
            raise refusal("a stage of production can deliver too many different amounts")
    short = dict.fromkeys(delivered.pop(), TRUE)
    for (value, capacity), totals in zip(reversed(order), reversed(delivered), strict=True):
        short = {total: diagram.choose(value, short[total], short.get(total + capacity, FALSE)) for total in totals}
    return short[0.0]


def _cut_off(diagram: Diagram, gate: Gate, inputs: list[int]) -> int:
    onward = _onward(gate)
    cut = dict.fromkeys([SOURCE, *range(len(inputs))], TRUE) | {SINK: FALSE}  # no path from here to the end
    blocks = sorted(range(len(inputs)), key=lambda block: -diagram.top_variable(inputs[block]))
    changed = True
    while changed:
        changed = False
        for block in [*blocks, SOURCE]:
            beyond = _at_least(diagram, len(onward[block]), [cut[target] for target in onward[block]])
            value = beyond if block == SOURCE else diagram.choose(inputs[block], TRUE, beyond)
            changed |= value != cut[block]
            cut[block] = value
    return cut[SOURCE]
