# All that follows a change within the same instant: passes through the gates, waking, and triggered failures.

from libc.math cimport INFINITY

from mcrel_core cimport codes
from mcrel_core.base.containers cimport (
    TimerTree, delist, enlist, has_bit, lowest_bit, next_due, next_timer, take_lowest
)
from mcrel_core.system.activities cimport just_after, note, start_activity, stop_activity
from mcrel_core.system.choices cimport toss
from mcrel_core.system.constraints cimport apply_rule, probe_units, recount_rule
from mcrel_core.system.edits cimport due_of, set_timer
from mcrel_core.system.flat cimport Model, Node, Slot, Spare
from mcrel_core.system.repair cimport fail
from mcrel_core.system.state cimport SLOT_FIRES, History, Trial
from mcrel_core.system.tree cimport IDLE, RUNNING, NodeState, Tree, edit_node, is_down, pass_through_gates
from mcrel_core.system.wear cimport has_failed, refresh


cdef inline void tell_dependants(Trial* trial) noexcept nogil:
    cdef const Model* model = trial.model
    cdef History* history = &trial.history
    cdef Tree* tree = &history.tree
    cdef const Node* spec
    cdef int change, node, entry, slot
    for change in range(tree.changed_count):
        node = tree.changed[change]
        spec = &model.nodes[node]
        if node >= model.shape.units + model.shape.chains:
            note(trial, codes.WENT_DOWN if is_down(tree, node) else codes.CAME_UP, node, 0)
        for entry in range(spec.slots, spec.slots_end):
            slot = model.lists[entry]
            if is_down(tree, node) and not has_failed(trial, model.slots[slot].unit):
                enlist(&history.pending, slot)
            elif not is_down(tree, node) and history.units[model.slots[slot].unit].held_back:
                delist(&history.pending, slot)
        for entry in range(spec.stressed, spec.stressed_end):
            enlist(&tree.roused, model.lists[entry])
        for entry in range(spec.constraints, spec.constraints_end):
            recount_rule(trial, model.lists[entry])
    for change in range(tree.changed_count):
        spec = &model.nodes[tree.changed[change]]
        for entry in range(spec.constraints, spec.constraints_end):
            apply_rule(trial, model.lists[entry])
    tree.changed_count = 0


cdef inline void rearrange(Trial* trial, int gate) noexcept nogil:
    """Act on a spare gate's new input."""
    cdef const Model* model = trial.model
    cdef History* history = &trial.history
    cdef const Node* spec = &model.nodes[gate]
    cdef const Spare* spare = &model.spares[spec.detail]
    cdef int place = history.tree.nodes[gate].place
    cdef bint moved_back = has_bit(history.tree.moved_back.bits, gate)
    delist(&history.tree.moved_back, gate)
    if spare.timer >= 0:
        history.outages -= history.activities[spare.timer].law != 0
        stop_activity(trial, spare.timer)
        if history.tree.nodes[gate].switching:
            history.outages += 1
            start_activity(trial, spare.timer, spare.switchover_law)
            return
    if place >= 0:
        note(trial, codes.SWITCHED_IN, gate, model.lists[spec.inputs + place])
        if spare.demand_slots >= 0 and model.lists[spare.demand_slots + place] >= 0 and not moved_back:
            enlist(&history.pending, model.lists[spare.demand_slots + place])


cdef inline void watch_delay(Trial* trial, int gate) noexcept nogil:
    """Start a delay's clock, or have it reset once all that falls on this time, dates too, is over."""
    cdef NodeState* state = edit_node(&trial.history.tree, gate)
    cdef int timer = trial.model.nodes[gate].detail, reset = trial.model.nodes[gate].threshold
    if state.down_inputs and state.place == IDLE:
        state.place = RUNNING
        start_activity(trial, timer, trial.model.timers[timer].law)
    set_timer(trial, reset, INFINITY if state.down_inputs or state.place == IDLE else min(
        just_after(just_after(trial.history.now)), due_of(trial, reset)))


cdef inline void end_delay(Trial* trial, int gate, int state) noexcept nogil:
    stop_activity(trial, trial.model.nodes[gate].detail)
    edit_node(&trial.history.tree, gate).place = state
    enlist(&trial.history.tree.stale, gate)


cdef inline void reset_delays(Trial* trial) noexcept nogil:
    """All that are due come up in one pass."""
    cdef TimerTree* timers = &trial.history.timers
    cdef int timer = next_timer(timers)
    cdef double due = just_after(next_due(timers))
    while trial.model.timers[timer].kind == codes.DELAY_RESET and next_due(timers) <= due:
        set_timer(trial, timer, INFINITY)
        end_delay(trial, trial.model.timers[timer].owner, IDLE)
        timer = next_timer(timers)


cdef inline void look_at_top(Trial* trial) noexcept nogil:
    cdef History* history = &trial.history
    cdef bint down = history.holders > 0 or is_down(&history.tree, trial.model.shape.top)
    if down != history.system_down:
        history.system_down = down
        if down:
            history.over = trial.stops_when_down
            trial.on_failure(trial.client)


cdef inline void make_pass(Trial* trial) noexcept nogil:
    cdef const Model* model = trial.model
    cdef History* history = &trial.history
    cdef Tree* tree = &history.tree
    cdef int gate
    if tree.stale.size or tree.deferred.size:
        pass_through_gates(model, tree)
    if tree.changed_count:
        tell_dependants(trial)
    while tree.rearranged.size:
        gate = take_lowest(&tree.rearranged)
        if model.nodes[gate].kind == codes.DELAY:
            watch_delay(trial, gate)
        else:
            rearrange(trial, gate)
    while tree.roused.size:
        refresh(trial, take_lowest(&tree.roused))
    probe_units(trial)
    tree.this_pass += 1
    look_at_top(trial)


cdef inline int next_slot(Trial* trial) noexcept nogil:
    """The first pending failure that is allowed, or -1. Drops those that can no longer happen."""
    cdef History* history = &trial.history
    cdef int word = history.pending.lowest_word, held = 0, slot, unit
    cdef unsigned long long bits
    while held < history.pending.size:
        bits = history.pending.bits[word]
        while bits:
            slot = (word << 6) + lowest_bit(bits)
            bits &= bits - 1
            unit = trial.model.slots[slot].unit
            if has_failed(trial, unit):
                delist(&history.pending, slot)
            elif not history.units[unit].held_back:
                return slot
            elif trial.model.slots[slot].trigger >= 0 and is_down(&history.tree, trial.model.slots[slot].trigger):
                held += 1
            else:
                delist(&history.pending, slot)
        word += 1
    return -1


cdef inline bint fire_slot(Trial* trial) noexcept nogil:
    """Fail the unit of the next slot that comes off. Returns whether there was one."""
    cdef const Slot* slot
    cdef int number
    cdef bint fires
    while True:
        number = next_slot(trial)
        if number < 0:
            return False
        slot = &trial.model.slots[number]
        fires = toss(trial, SLOT_FIRES, slot.unit, number, slot.probability)
        delist(&trial.history.pending, number)
        if fires:
            trial.work += 30
            fail(trial, slot.unit)
            return True


cdef inline void settle(Trial* trial) noexcept nogil:
    while True:
        make_pass(trial)
        if trial.history.over or not (
            trial.history.tree.deferred.size or (trial.history.pending.size and fire_slot(trial))
        ):
            return
