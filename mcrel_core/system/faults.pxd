# What a fault leads to: a failure, a further Erlang stage, fault handling, or the move of a chain.

from libc.math cimport expm1

from mcrel_core cimport codes
from mcrel_core.base.containers cimport find_sorted
from mcrel_core.base.laws cimport draw_rest
from mcrel_core.system.activities cimport note, start_activity, stop_activity
from mcrel_core.system.choices cimport toss
from mcrel_core.system.edits cimport add_exposure, edit_unit, put_int, set_timer
from mcrel_core.system.flat cimport EXIT_COVERED, EXIT_FATAL, EXIT_RESTORED, Chain, Model, Phase, Unit
from mcrel_core.system.repair cimport end_handling, fail, fail_fatally
from mcrel_core.system.state cimport HANDLING, HANDLING_EXIT, OVERTAKEN, Choice, History, Trial
from mcrel_core.system.tree cimport set_down
from mcrel_core.system.wear cimport hazard_after, refresh


cdef inline void enter_state(Trial* trial, int number, int state) noexcept nogil:
    cdef const Model* model = trial.model
    cdef const Chain* chain = &model.chains[number]
    cdef const int* bounds = model.lists + chain.bounds
    cdef int left = trial.history.chain_states[number], transition
    put_int(trial, &trial.history.chain_states[number], state)
    for transition in range(bounds[left], bounds[left + 1]):
        refresh(trial, transition)
    for transition in range(bounds[state], bounds[state + 1]):
        refresh(trial, transition)
    set_down(model, &trial.history.tree, model.shape.units + number, model.lists[chain.down + state])


cdef inline bint interferes(const Model* model, int unit, const Unit* handled) noexcept nogil:
    return find_sorted(model.lists + handled.interfering, handled.interfering_end - handled.interfering, unit) >= 0


cdef inline int disturbed_unit(const Trial* trial, int unit) noexcept nogil:
    """A unit whose fault handling this unit's fault defeats, or -1."""
    cdef const Model* model = trial.model
    cdef int entry, other
    for entry in range(model.shape.handled, model.shape.handled_end):
        other = model.lists[entry]
        if trial.history.units[other].status == HANDLING and interferes(model, unit, &model.units[other]):
            return other
    return -1


cdef inline void enter_phase(Trial* trial, int unit, int phase) noexcept nogil:
    cdef int timer = trial.model.units[unit].phase_timer
    edit_unit(trial, unit).step = phase
    stop_activity(trial, timer)
    if trial.instant_handling:
        set_timer(trial, timer, trial.history.now)
    else:
        start_activity(trial, timer, trial.model.phases[phase].law)


cdef inline void begin_handling(Trial* trial, int unit) noexcept nogil:
    cdef History* history = &trial.history
    edit_unit(trial, unit).status = HANDLING
    history.handled += 1
    history.outages += 1
    refresh(trial, unit)
    enter_phase(trial, unit, trial.model.units[unit].phase)
    note(trial, codes.FAULTED, unit, 0)


cdef inline bint is_overtaken(Trial* trial, int unit) noexcept nogil:
    """Behavioural decomposition: whether an interfering fault would have come during this phase."""
    cdef const Model* model = trial.model
    cdef const Unit* spec = &model.units[unit]
    cdef const Phase* phase = &model.phases[trial.history.units[unit].step]
    cdef double rate = 0, duration
    cdef int entry
    for entry in range(spec.interfering, spec.interfering_end):
        rate += hazard_after(trial, model.lists[entry], 0)
    duration = draw_rest(model.modes, &model.laws[phase.law], 0, &trial.stream)
    return rate > 0 and toss(trial, OVERTAKEN, unit, 0, -expm1(-rate * duration))


cdef inline int choose_exit(Trial* trial, int unit) noexcept nogil:
    cdef const Phase* phase = &trial.model.phases[trial.history.units[unit].step]
    cdef const int* exits = trial.model.lists + phase.exits
    cdef Choice choice = Choice(
        HANDLING_EXIT, unit, trial.history.units[unit].step, phase.exits_end - phase.exits,
        0 if exits[0] == EXIT_FATAL else -1, trial.model.reals + phase.chances)
    return exits[trial.choose(trial.client, &choice) if choice.count > 1 else 0]


cdef inline void end_phase(Trial* trial, int unit) noexcept nogil:
    if trial.instant_handling and is_overtaken(trial, unit):
        fail_fatally(trial, unit, codes.NEAR_COINCIDENT)
        return
    cdef int target = choose_exit(trial, unit)
    if target == EXIT_RESTORED:
        end_handling(trial, unit)
        refresh(trial, unit)
        note(trial, codes.FAULTED, unit, 1)
    elif target == EXIT_COVERED:
        fail(trial, unit)
    elif target == EXIT_FATAL:
        fail_fatally(trial, unit, codes.FATAL)
    else:
        enter_phase(trial, unit, target)


cdef inline void suffer_fault(Trial* trial, int unit) noexcept nogil:
    cdef const Model* model = trial.model
    cdef const Unit* spec = &model.units[unit]
    cdef History* history = &trial.history
    cdef int disturbed
    if history.exposures != NULL:
        add_exposure(trial, unit, 1)
    if spec.chain >= 0:
        note(trial, codes.MOVED, model.shape.units + spec.chain, spec.target)
        enter_state(trial, spec.chain, spec.target)
        return
    if spec.stages > 1 and history.units[unit].step + 1 < spec.stages:
        edit_unit(trial, unit).step += 1
        refresh(trial, unit)
        return
    disturbed = disturbed_unit(trial, unit) if history.handled and not spec.shock else -1
    if disturbed >= 0:
        fail_fatally(trial, unit, codes.NEAR_COINCIDENT)
    elif spec.phase >= 0:
        begin_handling(trial, unit)
    else:
        fail(trial, unit)
