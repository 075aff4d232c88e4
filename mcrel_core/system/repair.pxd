# A unit's passage through failure and repair. Callers pass the changes through the gates.

from libc.math cimport INFINITY

from mcrel_core cimport codes
from mcrel_core.base.containers cimport enlist
from mcrel_core.system.activities cimport note, stop_activity
from mcrel_core.system.choices cimport toss
from mcrel_core.system.edits cimport edit_unit
from mcrel_core.system.flat cimport Unit
from mcrel_core.system.state cimport HANDLING, REPAIR_FAILS, UNNOTICED, WORKING, History, Trial, UnitState
from mcrel_core.system.tree cimport is_down, set_down
from mcrel_core.system.wear cimport has_failed, refresh, scale_age, set_hazard
from mcrel_core.system.workshop cimport begin_repair, leave_workshop, request_repair


cdef inline void show(Trial* trial, int unit) noexcept nogil:
    """Bring the unit's hazard, and what the gates see of it, into line with its status."""
    cdef bint down = has_failed(trial, unit) or trial.history.units[unit].testing
    if down and trial.model.units[unit].wear_timer < 0:
        enlist(&trial.touched, unit)
        set_hazard(trial, unit, 0)
    else:
        refresh(trial, unit)
    if down != is_down(&trial.history.tree, unit):
        note(trial, codes.WENT_DOWN if down else codes.CAME_UP, unit, trial.history.units[unit].testing)
        set_down(trial.model, &trial.history.tree, unit, down)


cdef inline void end_handling(Trial* trial, int unit) noexcept nogil:
    cdef History* history = &trial.history
    stop_activity(trial, trial.model.units[unit].phase_timer)
    edit_unit(trial, unit).status = WORKING
    edit_unit(trial, unit).step = 0
    history.handled -= 1
    history.outages -= 1


cdef inline void fail(Trial* trial, int unit) noexcept nogil:
    cdef const Unit* spec = &trial.model.units[unit]
    if trial.history.units[unit].status == HANDLING:
        end_handling(trial, unit)
    edit_unit(trial, unit).status = UNNOTICED
    trial.history.outages += spec.outage < INFINITY
    trial.history.spent += spec.failure_cost
    if spec.repair_law and not spec.waits_for_test:
        request_repair(trial, unit)
    show(trial, unit)


cdef inline void fail_fatally(Trial* trial, int unit, int cause) noexcept nogil:
    edit_unit(trial, unit).holds_system = cause
    trial.history.holders += 1
    trial.history.cause = cause
    fail(trial, unit)


cdef inline void put_right(Trial* trial, int unit, double age_kept) noexcept nogil:
    """Make a unit work, from any status. The caller shows it."""
    cdef History* history = &trial.history
    cdef UnitState* state = edit_unit(trial, unit)
    if state.status == HANDLING:
        end_handling(trial, unit)
    if state.status > UNNOTICED:
        leave_workshop(trial, unit)
    history.outages -= state.status != WORKING and trial.model.units[unit].outage < INFINITY
    history.holders -= state.holds_system != 0
    state.status = WORKING
    state.holds_system = state.step = 0
    scale_age(trial, unit, age_kept)


cdef inline void end_repair(Trial* trial, int unit) noexcept nogil:
    cdef const Unit* spec = &trial.model.units[unit]
    if toss(trial, REPAIR_FAILS, unit, 0, 1 - spec.repair_success):
        begin_repair(trial, unit)
    else:
        put_right(trial, unit, spec.age_kept)
        show(trial, unit)
