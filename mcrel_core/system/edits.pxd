# The only ways to write to a history's arrays. Each tells the journal first, so that a fork can be taken back.

from libc.math cimport INFINITY

from mcrel_core.base.containers cimport Alarm, alarm_in, set_lane, set_rate
from mcrel_core.base.journal cimport save_lane, save_rate, writable
from mcrel_core.system.state cimport Activity, Clock, CrewState, StoreState, Trial, UnitState


cdef inline UnitState* edit_unit(Trial* trial, int unit) noexcept nogil:
    return <UnitState*>writable(&trial.journal, &trial.history.units[unit], sizeof(UnitState))


cdef inline Clock* edit_clock(Trial* trial, int unit) noexcept nogil:
    return <Clock*>writable(&trial.journal, &trial.history.clocks[trial.model.units[unit].wear_timer], sizeof(Clock))


cdef inline Activity* edit_activity(Trial* trial, int timer) noexcept nogil:
    return <Activity*>writable(&trial.journal, &trial.history.activities[timer], sizeof(Activity))


cdef inline CrewState* edit_crew(Trial* trial, int crew) noexcept nogil:
    return <CrewState*>writable(&trial.journal, &trial.history.crews[crew], sizeof(CrewState))


cdef inline StoreState* edit_store(Trial* trial, int store) noexcept nogil:
    return <StoreState*>writable(&trial.journal, &trial.history.stores[store], sizeof(StoreState))


cdef inline void put_int(Trial* trial, const int* place, int value) noexcept nogil:
    (<int*>writable(&trial.journal, place, sizeof(int)))[0] = value


cdef inline void add_exposure(Trial* trial, int unit, double exposure) noexcept nogil:
    (<double*>writable(&trial.journal, &trial.history.exposures[unit], sizeof(double)))[0] += exposure


cdef inline void set_failure_rate(Trial* trial, int unit, double rate) noexcept nogil:
    if trial.journal.level:
        save_rate(&trial.journal, &trial.history.failures, unit)
    set_rate(&trial.history.failures, unit, rate)


cdef inline void set_ending_rate(Trial* trial, int timer, double rate) noexcept nogil:
    if trial.journal.level:
        save_rate(&trial.journal, &trial.history.endings, timer)
    set_rate(&trial.history.endings, timer, rate)


cdef inline double due_of(const Trial* trial, int timer) noexcept nogil:
    cdef const Alarm* alarm = alarm_in(&trial.history.timers, trial.model.timers[timer].lane)
    return alarm.due if alarm.timer == timer else INFINITY


cdef inline void set_in_lane(Trial* trial, int lane, int timer, double due) noexcept nogil:
    """This stops any other timer of the lane."""
    if due == INFINITY and alarm_in(&trial.history.timers, lane).due == INFINITY:
        return
    if trial.journal.level:
        save_lane(&trial.journal, &trial.history.timers, lane)
    set_lane(&trial.history.timers, lane, timer, due)


cdef inline void set_timer(Trial* trial, int timer, double due) noexcept nogil:
    set_in_lane(trial, trial.model.timers[timer].lane, timer, due)
