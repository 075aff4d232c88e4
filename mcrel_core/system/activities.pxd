# Durations under way (handling, switchover, repair, tests, the wait for a date), and the record of a history.

from libc.math cimport INFINITY

from mcrel_core.base.containers cimport rate_of, set_rate, set_timer
from mcrel_core.base.laws cimport Law, draw_end
from mcrel_core.system.flat cimport Timer
from mcrel_core.system.state cimport Activity, Entry, Trial


cdef inline void draw_ending(Trial* trial, int timer) noexcept nogil:
    """When an activity with memory ends, given that it has lasted until now."""
    cdef const Activity* activity = &trial.history.activities[timer]
    cdef const Law* law = &trial.model.laws[activity.law]
    cdef double end = draw_end(trial.model.modes, law, trial.history.now - activity.began, 1, &trial.stream)
    trial.work += 40
    set_timer(&trial.history.timers, timer, max(activity.began + min(end, law.fixed), trial.history.now))


cdef inline void start_activity(Trial* trial, int timer, int law_number) noexcept nogil:
    cdef const Law* law = &trial.model.laws[law_number]
    trial.history.activities[timer] = Activity(trial.history.now, law_number, 0)
    if law.rate >= 0:
        set_rate(&trial.history.endings, timer, law.rate)
    else:
        draw_ending(trial, timer)


cdef inline void stop_activity(Trial* trial, int timer) noexcept nogil:
    trial.history.activities[timer].law = 0
    if rate_of(&trial.history.endings, timer) != 0:
        set_rate(&trial.history.endings, timer, 0)
    set_timer(&trial.history.timers, timer, INFINITY)


cdef inline double date_of(const Timer* timer, double number) noexcept nogil:
    return timer.first + number * timer.every if number else timer.first


cdef inline double just_after(double date) noexcept nogil:
    """A date falls a hair late, so that a value reported on it is the one before it however the product rounds."""
    return date * (1 + 1e-13) + 1e-300


cdef inline void await_date(Trial* trial, int timer) noexcept nogil:
    cdef const Timer* spec = &trial.model.timers[timer]
    cdef Activity* activity = &trial.history.activities[timer]
    if spec.law:
        start_activity(trial, timer, spec.law)
    else:
        set_timer(&trial.history.timers, timer, just_after(date_of(spec, activity.round)))
        activity.round += 1


cdef inline void note(Trial* trial, int kind, int node, int detail) noexcept nogil:
    if trial.record.capacity:
        if trial.history.entries < trial.record.capacity:
            trial.record.entries[trial.history.entries] = Entry(trial.history.now, kind, node, detail)
        trial.history.entries += 1
