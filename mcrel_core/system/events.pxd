# How a history starts, and how each event changes it. Every sampler, and the guide's search, goes through here.

from libc.math cimport INFINITY

from mcrel_core cimport codes
from mcrel_core.base.containers cimport clear_timers, empty, next_due, next_timer
from mcrel_core.base.streams cimport open_stream
from mcrel_core.system.activities cimport await_date
from mcrel_core.system.cascade cimport end_delay, reset_delays, settle
from mcrel_core.system.choices cimport toss
from mcrel_core.system.constraints cimport apply_rule
from mcrel_core.system.dates cimport end_mission_phase, end_test, inspect, keep_dates, replace_by_age
from mcrel_core.system.edits cimport add_exposure, edit_store, edit_unit
from mcrel_core.system.faults cimport end_phase, enter_state, suffer_fault
from mcrel_core.system.first_lives cimport draw_opening_wear, sum_opening_wear
from mcrel_core.system.flat cimport Model
from mcrel_core.system.layout cimport keep_opening, return_to_opening
from mcrel_core.system.repair cimport end_repair, fail
from mcrel_core.system.state cimport DOWN_AT_START, FAULT, NOTHING, TIMER, UNNOTICED, Event, Trial
from mcrel_core.system.tree cimport RUN_OUT, finish_switchover, plant
from mcrel_core.system.wear cimport has_failed, refresh
from mcrel_core.system.workshop cimport deliver


cdef inline void prepare(Trial* trial) noexcept nogil:
    """Build, in zeroed memory, the part of time 0 that no random number has a say in."""
    cdef const Model* model = trial.model
    cdef int number
    open_stream(&trial.stream, 0, 0)
    clear_timers(&trial.history.timers)
    plant(model, &trial.history.tree)
    for number in range(model.shape.stores):
        edit_store(trial, number).on_shelf = model.stores[number].stock
    for number in range(model.shape.chains):
        enter_state(trial, number, model.chains[number].start)
    for number in range(model.shape.constraints):
        apply_rule(trial, number)
    for number in range(model.shape.hazards):
        refresh(trial, number)
    if not (trial.history.tree.stale.size or model.shape.chains or model.shape.drawn < model.shape.drawn_end):
        settle(trial)
        trial.opens_settled = True
    sum_opening_wear(trial)
    keep_opening(trial)


cdef inline void forget_touches(Trial* trial) noexcept nogil:
    empty(&trial.touched, trial.model.shape.hazards)


cdef inline void start_clocks(Trial* trial) noexcept nogil:
    cdef const Model* model = trial.model
    cdef int entry
    if trial.journal.level == 0:  # else it has just been forked from the opening
        return_to_opening(trial)
    forget_touches(trial)
    draw_opening_wear(trial)
    for entry in range(model.shape.schedules):
        await_date(trial, model.schedules[entry].timer)
    if model.shape.mission_phases:
        await_date(trial, model.mission_phases[0].timer)


cdef inline void draw_opening(Trial* trial) noexcept nogil:
    """Mark as UNNOTICED the units that are down from time 0."""
    cdef const Model* model = trial.model
    cdef int entry, unit
    for entry in range(model.shape.drawn, model.shape.drawn_end):
        unit = model.lists[entry]
        if toss(trial, DOWN_AT_START, unit, 0, model.units[unit].probability):
            edit_unit(trial, unit).status = UNNOTICED
    trial.work += 6 * (model.shape.drawn_end - model.shape.drawn)


cdef inline void settle_opening(Trial* trial) noexcept nogil:
    cdef const Model* model = trial.model
    cdef int entry, unit
    cdef double chance
    if trial.opens_settled:
        return
    for entry in range(model.shape.drawn, model.shape.drawn_end):
        unit = model.lists[entry]
        chance = model.units[unit].probability
        if trial.history.exposures != NULL:
            add_exposure(trial, unit, 1 if has_failed(trial, unit) else -chance / (1 - chance))
        if has_failed(trial, unit):
            fail(trial, unit)
            trial.work += 20
    settle(trial)


cdef inline void begin(Trial* trial) noexcept nogil:
    start_clocks(trial)
    draw_opening(trial)
    settle_opening(trial)


cdef inline void ring(Trial* trial, int number) noexcept nogil:
    cdef int kind = trial.model.timers[number].kind, owner = trial.model.timers[number].owner
    if kind == codes.REPAIR_END:
        end_repair(trial, owner)
    elif kind == codes.MAINTENANCE:
        keep_dates(trial, owner)
    elif kind == codes.INSPECTION:
        inspect(trial, owner)
    elif kind == codes.HANDLING_END:
        end_phase(trial, owner)
    elif kind == codes.SWITCHOVER_END:
        finish_switchover(trial.model, &trial.history.tree, owner)
    elif kind == codes.TEST_END:
        end_test(trial, owner)
    elif kind == codes.DELIVERY:
        deliver(trial, number)
    elif kind == codes.REPLACEMENT:
        replace_by_age(trial, owner)
    elif kind == codes.DELAY_END:
        end_delay(trial, owner, RUN_OUT)
    elif kind == codes.DELAY_RESET:
        reset_delays(trial)
    else:
        end_mission_phase(trial)


cdef inline void happen(Trial* trial, const Event* event) noexcept nogil:
    if event.kind == FAULT:
        suffer_fault(trial, event.subject)
    else:
        ring(trial, event.subject)
    settle(trial)
    trial.work += 40


cdef inline Event next_timed_event(const Trial* trial, double limit) noexcept nogil:
    """What comes if no rate strikes: the next timer, or else nothing until `limit`."""
    cdef double due = next_due(&trial.history.timers)
    cdef int timer = next_timer(&trial.history.timers)
    if due > limit or due == INFINITY:
        return Event(limit, NOTHING, 0)
    if timer < trial.model.shape.ageing_end - trial.model.shape.ageing:  # wear timers are numbered first
        return Event(due, FAULT, trial.model.timers[timer].owner)
    return Event(due, TIMER, timer)


cdef inline bint is_at_rest(const Trial* trial) noexcept nogil:
    """Whether all that belongs to this instant has happened."""
    return next_due(&trial.history.timers) > trial.history.now * (1 + 1e-12) + 1e-299
