"""Which gates are left changed once an input's outage is over."""

from dataclasses import replace
from typing import Any

from mcrel.lowering.wiring import Wiring
from mcrel.model.system import Chain, Gate, Unit


def _ties(wiring: Wiring, number: int) -> tuple[Any, ...]:
    """What acts on a node, and what it acts on, other than through the gates."""
    slots = wiring.slots
    triggers = [slots[slot] for slot in wiring.slots_on.get(number, ()) if slots[slot].trigger >= 0]
    return (
        frozenset((slot.trigger, slot.probability) for slot in triggers),
        frozenset((slots[slot].unit, slots[slot].probability) for slot in wiring.slots_of.get(number, ())),
        *(tuple(ties.get(number, ())) for ties in (wiring.stresses_on, wiring.stressed_by)),
        *(tuple(ties.get(number, ())) for ties in (wiring.constraints_on, wiring.inspections_of)),
    )


def _likenesses(wiring: Wiring) -> dict[int, int]:
    """A number for each node at or under a spare, equal for nodes that could change places unnoticed."""
    numbers: dict[tuple[Any, ...], int] = {}
    likeness: dict[int, int] = {}
    for number in sorted(wiring.at_or_under(wiring.claimants)):
        node, parents = wiring.system.node(number), wiring.parents[number]
        if isinstance(node, Unit):
            # Staggered tests are alike in the long run.
            dates = node.maintenance and replace(node.maintenance, first=0.0)
            shape: Unit | Gate | Chain = replace(node, name="", component="", maintenance=dates)
        elif isinstance(node, Gate):
            shape = replace(node, name="", inputs=tuple(likeness[child] for child in node.inputs))
        else:
            shape = node
        shared = tuple(parents) if len(parents) > 1 else ()
        likeness[number] = numbers.setdefault((shape, shared, _ties(wiring, number)), len(numbers))
    return likeness


def marked_gates(wiring: Wiring) -> dict[int, Gate]:
    """A spare gate's input matters, unless it switches back or its inputs are all alike and its own."""
    likeness = _likenesses(wiring)
    return {
        number: gate
        for number, gate in wiring.gates()
        if gate.kind == "por"
        or (
            gate.kind == "spare"
            and not (gate.switch_back and all(len(wiring.claimants[node]) == 1 for node in gate.inputs))
            and (
                len({likeness[node] for node in gate.inputs}) > 1
                or any(len(wiring.claimants[node]) > 1 for node in gate.inputs)
            )
        )
    }
