# What happens by the calendar or by age: maintenance, replacement, inspection and the phases of a mission.

from libc.math cimport INFINITY

from mcrel_core cimport codes
from mcrel_core.base.containers cimport enlist, next_due, next_timer
from mcrel_core.system.activities cimport await_date, date_of, stop_activity
from mcrel_core.system.edits cimport edit_unit, set_timer
from mcrel_core.system.flat cimport MissionPhase, Model, Schedule, Unit
from mcrel_core.system.repair cimport put_right, show
from mcrel_core.system.state cimport HANDLING, REPAIRING, UNNOTICED, WORKING, History, Trial, UnitState
from mcrel_core.system.tree cimport Tree
from mcrel_core.system.wear cimport has_failed, scale_age
from mcrel_core.system.workshop cimport request_repair


cdef inline void begin_test(Trial* trial, int unit, double end) noexcept nogil:
    trial.history.outages += not trial.history.units[unit].testing
    edit_unit(trial, unit).testing = True
    set_timer(trial, trial.model.units[unit].test_timer, max(end, trial.history.now))


cdef inline void end_test(Trial* trial, int unit) noexcept nogil:
    stop_activity(trial, trial.model.units[unit].test_timer)
    edit_unit(trial, unit).testing = False
    trial.history.outages -= 1
    show(trial, unit)


cdef inline void maintain(Trial* trial, int unit, const Schedule* schedule) noexcept nogil:
    cdef const Unit* spec = &trial.model.units[unit]
    cdef History* history = &trial.history
    cdef const UnitState* state = &history.units[unit]
    if state.status == UNNOTICED and spec.repair_law:
        request_repair(trial, unit)
    elif state.status == UNNOTICED or (state.status == HANDLING and schedule.duration > 0) or (
        state.status == WORKING and state.step and schedule.renews
    ):
        put_right(trial, unit, 1)
    if schedule.renews:
        scale_age(trial, unit, 0)
    if schedule.duration > 0 and state.status == WORKING:
        begin_test(trial, unit, schedule.duration + date_of(
            &trial.model.timers[schedule.timer], history.activities[schedule.timer].round - 1))
    history.spent += spec.maintenance_cost
    show(trial, unit)


cdef inline void keep_dates(Trial* trial, int number) noexcept nogil:
    """Maintain the units of this schedule, and of all others that fall due with it."""
    cdef const Model* model = trial.model
    cdef History* history = &trial.history
    cdef const Schedule* schedule
    cdef int entry, timer
    while True:
        schedule = &model.schedules[number]
        for entry in range(schedule.units, schedule.units_end):
            maintain(trial, model.lists[entry], schedule)
        trial.work += 15 * (schedule.units_end - schedule.units)
        await_date(trial, schedule.timer)
        timer = next_timer(&history.timers)
        if model.timers[timer].kind != codes.MAINTENANCE or next_due(&history.timers) > history.now * (1 + 1e-14):
            return
        number = model.timers[timer].owner


cdef inline void inspect(Trial* trial, int number) noexcept nogil:
    cdef const Model* model = trial.model
    cdef const Schedule* schedule = &model.schedules[number]
    cdef bint found = False
    cdef int entry, unit
    for entry in range(schedule.units, schedule.units_end):
        unit = model.lists[entry]
        found = found or has_failed(trial, unit) or (
            model.units[unit].stages > 1 and trial.history.units[unit].step >= model.units[unit].detectable_stage)
    if found:
        # Those in a queue go first, so that no repair starts only to be cut short.
        for entry in range(schedule.units, schedule.units_end):
            if UNNOTICED < trial.history.units[model.lists[entry]].status < REPAIRING:
                put_right(trial, model.lists[entry], 0)
        for entry in range(schedule.units, schedule.units_end):
            put_right(trial, model.lists[entry], 0)
            show(trial, model.lists[entry])
    await_date(trial, schedule.timer)


cdef inline void replace_by_age(Trial* trial, int unit) noexcept nogil:
    cdef const Unit* spec = &trial.model.units[unit]
    if trial.history.units[unit].status == WORKING or spec.replacement_duration > 0:
        put_right(trial, unit, 0)
    else:
        scale_age(trial, unit, 0)
    if spec.replacement_duration > 0:
        begin_test(trial, unit, trial.history.now + spec.replacement_duration)
    trial.history.spent += spec.maintenance_cost
    show(trial, unit)


cdef inline void end_mission_phase(Trial* trial) noexcept nogil:
    cdef const Model* model = trial.model
    cdef Tree* tree = &trial.history.tree
    cdef const MissionPhase* ended = &model.mission_phases[tree.mission_phase]
    cdef int entry
    set_timer(trial, ended.timer, INFINITY)
    tree.mission_phase = ended.next
    await_date(trial, model.mission_phases[ended.next].timer)
    for entry in range(ended.units, ended.units_end):
        enlist(&tree.roused, model.lists[entry])
    if model.nodes[model.shape.top].kind == codes.PHASED:
        enlist(&tree.stale, model.shape.top)
