# Sequences and mutexes: which units are held back.

from libc.string cimport memcpy, memset

from mcrel_core.base.journal cimport writable
from mcrel_core.system.edits cimport edit_unit
from mcrel_core.system.flat cimport Constraint, Model, Node, Unit
from mcrel_core.system.state cimport ConstraintState, Trial
from mcrel_core.system.tree cimport Tree, is_down, pass_through_gates, set_down
from mcrel_core.system.wear cimport refresh


cdef inline ConstraintState count_members(const Model* model, const Tree* tree, const Constraint* rule) noexcept nogil:
    cdef ConstraintState state = ConstraintState(rule.members_end - rule.members, 0)
    cdef int entry
    for entry in range(rule.members_end - 1, rule.members - 1, -1):
        if is_down(tree, model.lists[entry]):
            state.down_count += 1
        else:
            state.first_up = entry - rule.members
    return state


cdef inline bint is_held_by_list(const Trial* trial, int unit) noexcept nogil:
    cdef const Model* model = trial.model
    cdef const Unit* spec = &model.units[unit]
    cdef const Constraint* rule
    cdef const ConstraintState* state
    cdef int entry
    if is_down(&trial.history.tree, unit):
        return False
    for entry in range(spec.constraints, spec.constraints_end):
        rule = &model.constraints[model.lists[entry]]
        state = &trial.history.constraints[model.lists[entry]]
        if (model.lists[rule.members + state.first_up] != unit) if rule.ordered else (state.down_count > 0):
            return True
    return False


cdef inline bint breaks_rule(const Model* model, const Tree* tree, int member, const Constraint* rule) noexcept nogil:
    cdef ConstraintState state = count_members(model, tree, rule)
    cdef int entry
    if not rule.ordered:
        return state.down_count > 1
    for entry in range(rule.members + state.first_up, rule.members_end):
        if model.lists[entry] == member:
            return True
    return False


cdef inline bint is_held_by_probe(Trial* trial, int unit) noexcept nogil:
    """Fail the unit in a copy of the tree, and see whether that breaks a rule."""
    cdef const Model* model = trial.model
    cdef Tree* probe = &trial.probe
    cdef const Node* spec
    cdef int change, member, entry
    if is_down(&trial.history.tree, unit):
        return False
    memcpy(trial.probe_block, trial.journal.block, trial.tree_bytes)
    memset(probe.deferred.bits, 0, 8 * ((model.shape.nodes + 63) >> 6))
    probe.changed_count = probe.stale.size = probe.roused.size = probe.rearranged.size = 0
    probe.moved_back.size = probe.deferred.size = 0
    probe.mission_phase = trial.history.tree.mission_phase
    probe.this_pass += 1
    set_down(model, probe, unit, True)
    pass_through_gates(model, probe)
    trial.work += 40 + trial.tree_bytes // 32
    for change in range(probe.changed_count):
        member = probe.changed[change]
        spec = &model.nodes[member]
        if is_down(probe, member):
            for entry in range(spec.constraints, spec.constraints_end):
                if breaks_rule(model, probe, member, &model.constraints[model.lists[entry]]):
                    return True
    return False


cdef inline void hold_back(Trial* trial, int unit, bint held) noexcept nogil:
    if trial.history.units[unit].held_back != held:
        edit_unit(trial, unit).held_back = held
        refresh(trial, unit)


cdef inline void apply_rule(Trial* trial, int number) noexcept nogil:
    cdef const Model* model = trial.model
    cdef const Constraint* rule = &model.constraints[number]
    cdef int entry, member
    for entry in range(rule.members, rule.members_end):
        member = model.lists[entry]
        if member < model.shape.units and not model.units[member].probed:
            hold_back(trial, member, is_held_by_list(trial, member))


cdef inline void recount_rule(Trial* trial, int number) noexcept nogil:
    (<ConstraintState*>writable(
        &trial.journal, &trial.history.constraints[number], sizeof(ConstraintState)))[0] = count_members(
        trial.model, &trial.history.tree, &trial.model.constraints[number])


cdef inline void probe_units(Trial* trial) noexcept nogil:
    cdef int entry, unit
    for entry in range(trial.model.shape.probed, trial.model.shape.probed_end):
        unit = trial.model.lists[entry]
        hold_back(trial, unit, is_held_by_probe(trial, unit))
