"""Plays a recorded history again, to tell what each entry was and what it led to."""

from collections import defaultdict
from dataclasses import replace
from typing import Literal, NamedTuple

from mcrel.explanation.causes import Account, Cause, account_for
from mcrel.explanation.gates import Gates
from mcrel.explanation.layout import Layout
from mcrel.explanation.records import DRAWN, HOLDS, PHASE, REPLACED, WITHOUT_PART, Entry, Script
from mcrel_core import codes

Kind = Literal[
    "starts-failed",
    "fails",
    "triggered",
    "fails-on-demand",
    "fault",
    "restored",
    "covered",
    "fatal",
    "near-coincident",
    "test",
    "replaced",
    "awaits-part",
    "works",
    "switches",
    "switches-back",
    "runs-out",
    "phase",
    "moves",
    "down",
    "up",
]


class Step(NamedTuple):
    instant: int
    kind: Kind
    node: int
    other: int = -1  # the trigger, the spare gate, the input taken, the unit being handled, or a state or phase


class Replay:
    def __init__(self, layout: Layout, script: Script) -> None:
        self.layout, self.system, self.wiring = layout, layout.system, layout.wiring
        self.steps: list[Step] = []
        self._script = script
        self._last_failures: dict[int, tuple[int, tuple[int, ...]]] = {}  # the step, and the units then being handled
        self._gates = Gates(layout)
        self._instant = 0
        self._handled: dict[int, int] = {}  # the pass in which each handling began
        # By unit and slot, with the trigger's cause.
        self._armed: dict[int, dict[int, Cause | None]] = defaultdict(dict)
        self._states = {number: chain.start for number, chain in enumerate(self.system.chains, len(self.system.units))}
        for number, state in self._states.items():
            self._enter(number, state)
        previous: Entry = (DRAWN, 0, 0, 0)
        for entry in script.entries:
            if not _share_a_pass(previous, entry):
                self._make_pass()
            self._play(*entry)
            previous = entry
        self._fatal = self._bring_down() if script.holder in self._last_failures else None
        self._make_pass()
        while self._gates.deferred and script.root not in self._gates.down:
            self._make_pass()

    def account(self, *, of_flow: bool = False) -> Account | None:
        """None if the replay does not end in a failure, which takes a tie that the record cannot show."""
        if self._fatal:
            return account_for(self._fatal, ())
        root = self._script.root
        if root not in self._gates.down or self._script.holder >= 0:
            return None
        return account_for(self._gates.shortfall(root) if of_flow else self._gates.cause_of(root), self.layout.or_gates)

    def _play(self, kind: int, node: int, detail: int, instant: int) -> None:
        opens_instant = instant != self._instant
        if opens_instant:
            self._instant = instant
            self._disarm()
        if node in self.layout.delays and kind != PHASE:
            if kind == codes.WENT_DOWN:
                self._note("runs-out", node)
            self._gates.set_run_out(node, kind == codes.WENT_DOWN)
        elif kind == codes.WENT_DOWN and not detail:
            self._fail(node, None if opens_instant else self._armed.pop(node, None))
        elif kind == codes.WENT_DOWN:
            self._handled.pop(node, None)
            self._take_down("test", self._failure(node, " in test"))
        elif kind == REPLACED:
            self._handled.pop(node, None)
            self._take_down("replaced", self._failure(node, " in replacement"))
        elif kind == DRAWN:
            self._take_down("starts-failed", self._failure(node, own=True))
        elif kind == codes.CAME_UP:
            self._note("works", node)
            self._gates.set_down(node, False)
        elif kind == codes.FAULTED:
            self._note("restored" if detail else "fault", node)
            if detail:
                del self._handled[node]
            else:
                self._handled[node] = self._gates.this_pass
        elif kind == codes.MOVED:
            self._note("moves", node, detail)
            self._enter(node, detail)
        elif kind == codes.SWITCHED_IN:
            self._switch_in(node, detail)
        elif kind == HOLDS:
            self._gates.hold(node, detail)
        elif kind == PHASE:
            self._note("phase", node, detail)
            self._gates.begin_phase(detail)
        elif kind == WITHOUT_PART and node in self._gates.down:
            self._note("awaits-part", node)
            if (cause := self._gates.leaf_causes[node]).text:
                self._gates.leaf_causes[node] = replace(cause, text=f"{cause.text} awaiting part")

    def _note(self, kind: Kind, node: int, other: int = -1) -> None:
        self.steps.append(Step(self._instant, kind, node, other))

    def _failure(self, node: int, how: str = "", *, own: bool = False) -> Cause:
        return Cause(node, self._gates.this_pass, self.layout.group_name(node) + how, own)

    def _take_down(self, kind: Kind, cause: Cause, other: int = -1) -> None:
        self._note(kind, cause.node, other)
        self._gates.leaf_causes[cause.node] = cause
        self._gates.set_down(cause.node, True)

    def _fail(self, unit: int, armed: dict[int, Cause | None] | None) -> None:
        handled = self._handled.pop(unit, None) is not None
        self._last_failures[unit] = len(self.steps), tuple(self._handled)
        if not armed:
            self._take_down("covered" if handled else "fails", self._failure(unit, own=True))
            return
        slots = self.wiring.slots
        number = min(armed, key=lambda number: (slots[number].probability < 1, number))
        slot, trigger = slots[number], armed[number]
        if trigger is None:
            own = bool(self.system.units[unit].demand_failure)
            self._take_down("fails-on-demand", self._failure(unit, " on demand", own=own), slot.gate)
            return
        parts = (trigger,) if slot.probability == 1 else (trigger, self._failure(unit, " triggered"))
        self._take_down("triggered", Cause(unit, self._gates.this_pass, parts=parts, ordered=True), slot.trigger)

    def _enter(self, node: int, state: int) -> None:
        chain = self.system.chains[node - len(self.system.units)]
        left, self._states[node] = self._states[node], state
        if state in chain.down and node not in self._gates.down:
            how = f" from {chain.states[left]} to" if left != state else " in"
            self._gates.leaf_causes[node] = self._failure(node, f"{how} {chain.states[state]}", own=True)
        self._gates.set_down(node, state in chain.down)

    def _switch_in(self, gate: int, node: int) -> None:
        if self._instant == 0 and self.layout.first_inputs.get(gate) == node:
            return
        while self._gates.deferred:
            self._make_pass()
        if gate in self._gates.moved_back:
            self._note("switches-back", gate, node)
            return
        self._note("switches", gate, node)
        self._gates.end_switchover(gate)
        for number in self.wiring.slots_on.get(node, ()):
            if self.wiring.slots[number].gate == gate:
                self._armed[node][number] = None

    def _make_pass(self) -> None:
        gates, wiring = self._gates, self.wiring
        changed = gates.make_pass()
        for node in changed:
            if node in self.layout.gates:
                self._note("down" if node in gates.down else "up", node)
            if node in gates.down and node in wiring.predecessors:
                gates.cleared_by[node] = [gates.cause_of(one) for one in wiring.predecessors[node] if one in gates.down]
        for node in changed:
            if node in gates.down and node in wiring.slots_of:
                self._arm(node)

    def _arm(self, trigger: int) -> None:
        gates = self._gates
        cause = gates.cause_of(trigger)
        for number in self.wiring.slots_of[trigger]:
            slot = self.wiring.slots[number]
            if slot.unit not in gates.down:
                self._armed[slot.unit][number] = cause
            elif slot.probability == 1 and slot.unit not in self.layout.constrained:
                # The trigger would have failed it anyway.
                own = gates.leaf_causes[slot.unit]
                gates.leaf_causes[slot.unit] = Cause(slot.unit, own.since, parts=(own, cause), needs=1)

    def _disarm(self) -> None:
        """A triggered failure waits past its instant only if it is held back, and its trigger stays down."""
        for unit in list(self._armed):
            armed = self._armed.pop(unit)
            if unit in self.layout.constrained:
                slots = self.wiring.slots
                self._armed[unit] = {n: cause for n, cause in armed.items() if slots[n].trigger in self._gates.down}

    def _bring_down(self) -> Cause:
        """A unit holds the system down, whatever the gates say."""
        place, handled = self._last_failures[self._script.holder]
        step, units = self.steps[place], self.system.units
        first = next((unit for unit in handled if (it := units[unit].handling) and step.node in it.interfering), None)
        if self._script.cause == codes.FATAL or first is None:
            self.steps[place] = step._replace(kind="fatal")
            return self._failure(step.node, " fatal fault", own=True)
        self.steps[place] = step._replace(kind="near-coincident", other=first)
        parts = (self._failure(first, " fault", own=True), self._failure(step.node, " near-coincident", own=True))
        return Cause(step.node, self._gates.this_pass, parts=parts, ordered=True)


def _share_a_pass(first: Entry, second: Entry) -> bool:
    """The failures drawn at time 0 do, and so do the changes of one maintenance date or inspection."""
    if first[3] != second[3]:
        return False
    opening = second[0] in (DRAWN, HOLDS) or (second[0] == PHASE and not second[3])
    return opening or all(
        kind == codes.CAME_UP or (kind == codes.WENT_DOWN and in_test) for kind, _, in_test, _ in (first, second)
    )
