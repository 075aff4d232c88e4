"""The routes to system failure, as a formula. It guides large systems without repair, and what lies past a search.

It need not know every feature: a gate of a kind that it does not know counts as half of its inputs.
"""

from collections import defaultdict

from mcrel.guide.formula import FALSE, TRUE, Formulas, Op
from mcrel.lowering.wiring import THRESHOLD_KINDS, Wiring, phase_outlooks, threshold_of
from mcrel.model.system import Chain, Gate, Unit
from mcrel_core import codes

# How many times a failure is followed round a loop of triggers.
LOOP_ROUNDS = 2
# A chain, or a switchover, is given a chance of 10 to minus this of being down. The search finds the real one.
SELDOM_DECADES = 4


class Routes:
    def __init__(self, wiring: Wiring, formulas: Formulas) -> None:
        self.wiring, self.system, self.formulas = wiring, wiring.system, formulas
        self.down = [FALSE] * self.system.node_count
        self._depletions: dict[tuple[int, ...], int] = {}

    def system_failure(self) -> int:
        ordered, looped = self._order()
        for node in ordered:
            self.down[node] = self._node(node)
        rounds = LOOP_ROUNDS
        while looped and rounds:
            impossible = self.down.count(FALSE)
            self._depletions.clear()
            for node in looped:
                self.down[node] = self._node(node)
            rounds -= self.down.count(FALSE) >= impossible
        return self.formulas.any_of([self.down[self.system.top], *self._fatal_faults()])

    def _needs(self, number: int) -> list[int]:
        wiring, node = self.wiring, self.system.node(number)
        needs = list(wiring.predecessors.get(number, ()))
        if isinstance(node, Gate):
            needs += node.inputs
            if node.kind == "spare":
                needs += [unit for rival in self._rivals(self._shared(node)) for unit in self._own_inputs(rival)]
        needs += [wiring.slots[slot].trigger for slot in wiring.slots_on.get(number, ())]
        needs += [self.system.stresses[stress].trigger for stress in wiring.stresses_on.get(number, ())]
        return [need for need in needs if need >= 0]

    def _order(self) -> tuple[list[int], list[int]]:
        """The nodes, each after those that it needs, and then the rest, which lie on or above a loop."""
        needed_by = defaultdict(list)
        missing = []
        for node in range(self.system.node_count):
            needs = self._needs(node)
            missing.append(len(needs))
            for need in needs:
                needed_by[need].append(node)
        ordered = [node for node, count in enumerate(missing) if count == 0]
        for node in ordered:
            for user in needed_by.get(node, ()):
                missing[user] -= 1
                if missing[user] == 0:
                    ordered.append(user)
        return ordered, [node for node, count in enumerate(missing) if count]

    def _node(self, number: int) -> int:
        formulas, node = self.formulas, self.system.node(number)
        if isinstance(node, Unit):
            down = self._unit(number, node)
        elif isinstance(node, Chain):
            down = self._seldom_down(number)
        else:
            down = self._gate(number, node)
        for before in self.wiring.predecessors.get(number, ()):
            if self.down[before] != FALSE or before < self.system.first_gate:
                down = formulas.in_turn(Op.AWAKENS, (self.down[before], down))
            if self.wiring.restores:
                down = formulas.any_of((down, formulas.leaf(codes.IS_DOWN, number)))
        return down

    def _unit(self, number: int, unit: Unit) -> int:
        formulas, wiring = self.formulas, self.wiring
        stresses, slots = wiring.stresses_on.get(number, ()), wiring.slots_on.get(number, ())
        ways = []
        # A unit that only a sure trigger can fail needs no leaf, as long as that trigger stays down.
        if (
            unit.failure
            or unit.probability
            or unit.standby_failure
            or stresses
            or wiring.restores
            or any(wiring.slots[slot].probability < 1 for slot in slots)
        ):
            ways.append(formulas.leaf(codes.FAILS, number))
        for stress in stresses:
            trigger = self.down[self.system.stresses[stress].trigger]
            ways.append(formulas.in_turn(Op.AWAKENS, (trigger, formulas.leaf(codes.FAILS_STRESSED, number, stress))))
        for slot_number in slots:
            slot = wiring.slots[slot_number]
            sure = slot.probability == 1 and slot.trigger >= 0 and not wiring.restores
            coin = TRUE if sure else formulas.leaf(codes.COIN, slot_number)
            ways.append(formulas.all_of(coin, self.down[slot.trigger] if slot.trigger >= 0 else TRUE))
        return ways[0] if len(ways) == 1 else formulas.any_of(ways)

    def _gate(self, number: int, gate: Gate) -> int:
        formulas = self.formulas
        inputs = [self.down[node] for node in gate.inputs]
        if gate.kind in THRESHOLD_KINDS:
            return formulas.at_least(threshold_of(gate), inputs)
        match gate.kind:
            case "consecutive":
                return formulas.make(Op.CONSECUTIVE, gate.threshold, inputs)
            case "network":
                return formulas.make(Op.NETWORK, gate.links, inputs)
            case "not":
                return formulas.choice(inputs[0], FALSE, TRUE)
            case "xor":
                odd = FALSE
                for operand in inputs:
                    odd = formulas.choice(operand, formulas.choice(odd, FALSE, TRUE), odd)
                return odd
            case "spare":
                return self._spare(number, gate)
            case "pand" | "por":
                down = formulas.in_turn(Op.PRECEDES, inputs) if gate.kind == "pand" else inputs[0]
                return formulas.all_of(formulas.leaf(codes.IN_ORDER, number, self.wiring.restores), down)
        return formulas.at_least((len(inputs) + 1) // 2, inputs)

    def _shared(self, gate: Gate) -> tuple[int, ...]:
        return tuple(node for node in gate.inputs if len(self.wiring.claimants[node]) > 1)

    def _rivals(self, shared: tuple[int, ...]) -> list[int]:
        return sorted({gate for node in shared for gate in self.wiring.claimants[node]})

    def _own_inputs(self, number: int) -> tuple[int, ...]:
        """Those that a spare gate runs through before it asks for a shared one."""
        inputs = self.wiring.spare_gates[number].inputs
        return inputs[: next((place for place, node in enumerate(inputs) if self.wiring.claimants[node][1:]), None)]

    def _used_up(self, nodes: tuple[int, ...], copy: int = 0) -> int:
        return self.formulas.in_turn(
            Op.AWAKENS, (self._copy(node, copy) if copy else self.down[node] for node in nodes)
        )

    def _copy(self, node: int, copy: int) -> int:
        """A further failure of this node, independent of any other but for what it shares with other nodes."""
        formulas, replacements, waiting = self.formulas, {}, [node]
        while waiting:
            member = self.system.node(number := waiting.pop())
            if isinstance(member, Gate):
                waiting += [child for child in member.inputs if len(self.wiring.parents[child]) == 1]
            else:
                replacements[formulas.leaf(codes.FAILS, number)] = formulas.leaf(codes.FAILS, number, copy=copy)
        return formulas.substitute(self.down[node], replacements)

    def _depletion(self, shared: tuple[int, ...]) -> int:
        """No shared spare is left over: each gate that asks for one, and each that fails, uses one up."""
        if shared not in self._depletions:
            formulas, uses = self.formulas, [self.down[node] for node in shared]
            for rival in self._rivals(shared):
                asks = [self._used_up(self._own_inputs(rival))]
                if self.wiring.restores:
                    inputs = self.wiring.spare_gates[rival].inputs
                    asks += [formulas.leaf(codes.IN_USE, rival, at) for at, node in enumerate(inputs) if node in shared]
                uses.append(formulas.any_of(asks))
            self._depletions[shared] = formulas.at_least(len(shared), uses)
        return self._depletions[shared]

    def _held_fails(self, number: int, gate: Gate, among: tuple[int, ...], copy: int, otherwise: int) -> int:
        for place, node in enumerate(gate.inputs):
            if node in among:
                in_use = self.formulas.leaf(codes.IN_USE, number, place)
                otherwise = self.formulas.choice(in_use, self._copy(node, copy), otherwise)
        return otherwise

    def _spare(self, number: int, gate: Gate) -> int:
        formulas, shared, own = self.formulas, self._shared(gate), self._own_inputs(number)
        if shared:
            held = self._held_fails(number, gate, shared, number, TRUE)
            last = formulas.in_turn(Op.AWAKENS, (held, self._used_up(own, number)))
            later = (self.down[node] for node in gate.inputs[len(own) :] if node not in shared)
            down = formulas.in_turn(
                Op.AWAKENS, (formulas.in_turn(Op.PRECEDES, (self._depletion(shared), last)), *later)
            )
        else:
            down = self._used_up(own)
        return down if gate.switchover is None else formulas.any_of((down, self._seldom_down(number)))

    def _seldom_down(self, number: int) -> int:
        return self.formulas.leaf(codes.IS_DOWN, number, SELDOM_DECADES)

    def _fatal_faults(self) -> list[int]:
        units = enumerate(self.system.units)
        fatal = (number for number, unit in units if unit.handling and phase_outlooks(unit.handling)[0].fatal > 0)
        return [self.formulas.leaf(codes.FAULTS_FATALLY, number) for number in fatal]
