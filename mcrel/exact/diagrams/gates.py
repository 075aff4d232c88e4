"""The static gates of a system as parts of a formula, and the diagrams of those that are more than `and` and `or`."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial

from mcrel.exact.diagrams.formula import FALSE, TRUE, Formula
from mcrel.exact.limits import MAX_DIAGRAM_NODES, refusal
from mcrel.model.system import SINK, SOURCE, Gate, System
from mcrel_core.diagram import Diagram


def add_gate(formula: Formula, system: System, gate: Gate, inputs: list[int]) -> int:
    match gate.kind:
        case "or":
            return formula.any_of(inputs)
        case "and":
            return formula.all_of(inputs)
        case "not":
            return inputs[0] ^ 1
        case "xor":
            return formula.gate(_odd, inputs)
        case "consecutive":
            return formula.gate(partial(_run_of, gate.threshold), inputs)
        case "capacity" if system.production:
            return formula.gate(partial(_short_of, system.production.enough, gate.capacities), inputs)
        case "network":
            blocks = _breadth_first(_onward(gate.links))
            place = {block: index for index, block in enumerate(blocks)} | {SOURCE: SOURCE, SINK: SINK}
            links = ((place[source], place[target]) for source, target in gate.links if source in place)
            return formula.gate(partial(_cut_off, _onward(links)), [inputs[block] for block in blocks])
    return formula.gate(gate.threshold, inputs)


def _onward(links: Iterable[tuple[int, int]]) -> dict[int, list[int]]:
    onward = defaultdict(list)
    for source, target in links:
        onward[source].append(target)
    return onward


def _breadth_first(onward: dict[int, list[int]]) -> list[int]:
    """The blocks of a network that its source leads to, with neighbours close together."""
    order, seen = [SOURCE], {SOURCE, SINK}
    for block in order:  # the list grows meanwhile
        fresh = [target for target in dict.fromkeys(onward[block]) if target not in seen]
        seen.update(fresh)
        order += fresh
    return order[1:]


def _odd(diagram: Diagram, inputs: list[int]) -> int:
    odd = FALSE
    for value in sorted(inputs, key=diagram.top_variable, reverse=True):
        odd = diagram.choose(value, diagram.choose(odd, FALSE, TRUE), odd)
    return odd


def _run_of(length: int, diagram: Diagram, inputs: list[int]) -> int:
    # Whether the rest of the line fails, after a run of each length.
    after_run = [FALSE] * length + [TRUE]
    for value in reversed(inputs):
        after_run = [*(diagram.choose(value, longer, after_run[0]) for longer in after_run[1:]), TRUE]
    return after_run[0]


def at_least(diagram: Diagram, threshold: int, inputs: list[int]) -> int:
    enough = [TRUE] + [FALSE] * threshold
    for taken, value in enumerate(sorted(inputs, key=diagram.top_variable, reverse=True), 1):
        least = max(threshold - (len(inputs) - taken), 1)
        for count in range(min(taken, threshold), least - 1, -1):
            enough[count] = diagram.choose(value, enough[count - 1], enough[count])
    return enough[threshold]


def _short_of(enough: float, capacities: Sequence[float], diagram: Diagram, inputs: list[int]) -> int:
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


def _cut_off(onward: dict[int, list[int]], diagram: Diagram, inputs: list[int]) -> int:
    cut = dict.fromkeys([SOURCE, *range(len(inputs))], TRUE) | {SINK: FALSE}  # no path from here to the end
    blocks = sorted(range(len(inputs)), key=lambda block: -diagram.top_variable(inputs[block]))
    changed = True
    while changed:
        changed = False
        for block in [*blocks, SOURCE]:
            beyond = at_least(diagram, len(onward[block]), [cut[target] for target in onward[block]])
            value = beyond if block == SOURCE else diagram.choose(inputs[block], TRUE, beyond)
            changed |= value != cut[block]
            cut[block] = value
    return cut[SOURCE]
