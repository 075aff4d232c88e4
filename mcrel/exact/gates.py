"""A module's gates, and one pass of a change through them."""

from collections import defaultdict
from dataclasses import dataclass

from mcrel.exact.influence import demand_failure, numbered_gates, reach
from mcrel.exact.modules import Module
from mcrel.exact.state import NOTHING, Use, bits, replaced
from mcrel.model.system import SINK, SOURCE, Gate


@dataclass(slots=True)
class Pass:
    """The gates' side of a state, as a pass leaves it."""

    down: int
    uses: tuple[Use, ...]
    disorder: tuple[int, ...]
    phase: int
    demanded: tuple[tuple[int, float], ...] = ()  # spares switched in, with their chance of failing to start
    stale: int = 0  # the gates to look at in the next pass although no input has changed


class Gates:
    def __init__(self, module: Module) -> None:
        system = self._system = module.system
        numbered = list(numbered_gates(system))
        self.spares = [(number, gate) for number, gate in numbered if gate.kind == "spare"]
        self.pands = [(number, gate) for number, gate in numbered if gate.kind == "pand"]
        self.delays = [(number, gate) for number, gate in numbered if gate.kind == "delay"]
        self.phased = bits(number for number, gate in numbered if gate.kind == "phased")
        self._takers: dict[int, int] = defaultdict(int)  # the spare gates that list each node
        for number, gate in self.spares:
            for node in gate.inputs:
                self._takers[node] |= 1 << number
        slots = {number: slot for kind in (self.spares, self.pands) for slot, (number, _) in enumerate(kind)}
        self._gates = [(1 << number, bits(gate.inputs), gate, slots.get(number, 0)) for number, gate in numbered]
        self._asleep = bits(module.asleep)
        self._waking = [row for row in reversed(self._gates) if row[2].kind == "spare" or row[0] & self._asleep]
        self.spare_subtrees = bits(n for _, gate in self.spares for n in gate.inputs if n >= system.first_gate)

    def first_uses(self) -> tuple[Use, ...]:
        taken: list[int] = []
        for _, gate in self.spares:
            taken.append(next((node for node in gate.inputs if node not in taken), NOTHING))
        return tuple(Use(node) for node in taken)

    def awake(self, uses: tuple[Use, ...], lingering: int) -> int:
        awake = ~self._asleep | lingering
        for bit, inputs, gate, slot in self._waking:
            if not awake & bit:
                continue
            if gate.kind != "spare":
                awake |= inputs
            elif uses[slot].node != NOTHING and uses[slot].switching is None:
                awake |= 1 << uses[slot].node
        return awake

    def run(self, now: Pass, before: int) -> None:
        """Bring the gates up to date with the leaves. A delay gate changes as a leaf does, and not here."""
        down, stale, now.stale = now.down, now.stale, 0
        for bit, inputs, gate, slot in self._gates:
            if not ((down ^ before) & inputs or stale & bit) or gate.kind == "delay":
                continue
            kind = gate.kind
            if kind == "or":
                is_down = bool(down & inputs)
            elif kind == "and":
                is_down = down & inputs == inputs
            elif kind == "spare":
                if gate.switch_back and (left := _switch_back(now, gate, slot, down)) != NOTHING:
                    stale |= self._takers[left]
                    now.stale |= self._takers[left] & (bit - 1)  # their turn in this pass is over
                is_down = self._serve(now, gate, slot, down)
            elif kind == "pand":
                late = _out_of_order(gate, now.disorder[slot], before, down)
                now.disorder = replaced(now.disorder, slot, late)
                is_down = down & inputs == inputs and not late
            elif kind == "por":
                first = 1 << gate.inputs[0]
                is_down = bool(down & first and (before & bit or not before & inputs))
            elif kind == "phased":
                is_down = bool(down >> self._system.phases[now.phase].top & 1)
            elif kind == "capacity" and (production := self._system.production):
                working = (it for node, it in zip(gate.inputs, gate.capacities, strict=True) if not down >> node & 1)
                is_down = sum(working) < production.enough
            else:
                is_down = static_is_down(gate, inputs, down)
            down = down | bit if is_down else down & ~bit
        now.down = down

    def _serve(self, now: Pass, gate: Gate, slot: int, down: int) -> bool:
        use = now.uses[slot]
        if use.node == NOTHING or down >> use.node & 1:
            node = _first_free(gate.inputs, now, down)
            use = Use(node, () if node != NOTHING and gate.switchover is not None else None)
            now.uses = replaced(now.uses, slot, use)
            if node != NOTHING and use.switching is None:
                self.demand(now, gate, node)
        return use.node == NOTHING or use.switching is not None

    def demand(self, now: Pass, gate: Gate, node: int) -> None:
        if chance := demand_failure(self._system, gate, node):
            now.demanded += ((node, chance),)


def _first_free(inputs: tuple[int, ...], now: Pass, down: int) -> int:
    held = {use.node for use in now.uses}
    return next((node for node in inputs if not down >> node & 1 and node not in held), NOTHING)


def _switch_back(now: Pass, gate: Gate, slot: int, down: int) -> int:
    """Move the gate to an earlier input if it can. Returns the input that it left."""
    held = now.uses[slot].node
    if held == NOTHING or down >> held & 1:
        return NOTHING
    earlier = _first_free(gate.inputs[: gate.inputs.index(held)], now, down)
    if earlier == NOTHING:
        return NOTHING
    now.uses = replaced(now.uses, slot, Use(earlier))
    return held


def _out_of_order(gate: Gate, late: int, before: int, down: int) -> int:
    still_late = 0
    for left, right in zip(gate.inputs, gate.inputs[1:], strict=False):
        if down >> left & 1 and (down & before) >> right & 1 and (late | ~before) >> left & 1:
            still_late |= 1 << left
    return still_late


def static_is_down(gate: Gate, inputs: int, down: int) -> bool:
    count = (down & inputs).bit_count()
    if gate.kind == "atleast":
        return count >= gate.threshold
    if gate.kind == "not":
        return count == 0
    if gate.kind == "xor":
        return count % 2 == 1
    if gate.kind == "consecutive":
        return "1" * gate.threshold in "".join(str(down >> node & 1) for node in gate.inputs)
    onward = defaultdict(list)
    for source, target in gate.links:
        if target < 0 or not down >> gate.inputs[target] & 1:
            onward[source].append(target)
    return SINK not in reach([SOURCE], onward.__getitem__)
