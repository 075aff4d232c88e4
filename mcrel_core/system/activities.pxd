# Durations under way (handling, switchover, repair, tests, the wait for a date), and the record of a history.

from libc.math cimport INFINITY

from mcrel_core.base.containers cimport rate_of
from mcrel_core.base.laws cimport Law, draw_end, quick_draw
from mcrel_core.system.edits cimport edit_activity, set_ending_rate, set_timer
from mcrel_core.system.flat cimport Timer
from mcrel_core.system.state cimport Activity, Entry, Trial


cdef inline void draw_ending(Trial* trial, int timer) noexcept nogil:
    """When an activity with memory ends, given that it has lasted until now."""
    cdef const Activity* activity = &trial.history.activities[timer]
    cdef const Law* law = &trial.model.laws[activity.law]
    cdef double end = draw_end(trial.model.modes, law, trial.history.now - activity.began, 1, &trial.stream)
    trial.work += 40
    set_timer(trial, timer, max(activity.began + min(end, law.fixed), trial.history.now))


cdef inline void start_activity(Trial* trial, int timer, int law_number) noexcept nogil:
    cdef const Law* law = &trial.model.laws[law_number]
    edit_activity(trial, timer)[0] = Activity(trial.history.now, law_number, 0)
    if law.rate >= 0:
        set_ending_rate(trial, timer, law.rate)
    elif law.quick:
        set_timer(trial, timer, trial.history.now + quick_draw(&trial.model.modes[law.modes], &trial.stream))
        trial.work += 20
    else:
        draw_ending(trial, timer)


cdef inline void drop_activity(Trial* trial, int timer) noexcept nogil:
    """The caller sets its lane anew."""
    edit_activity(trial, timer).law = 0
    if rate_of(&trial.history.endings, timer) != 0:
        set_ending_rate(trial, timer, 0)


cdef inline void stop_activity(Trial* trial, int timer) noexcept nogil:
    drop_activity(trial, timer)
    set_timer(trial, timer, INFINITY)


cdef inline double date_of(const Timer* timer, double number) noexcept nogil:
    return timer.first + number * timer.every if number else timer.first


cdef inline double just_after(double date) noexcept nogil:
    """A date falls a hair late, so that a value reported on it is the one before it however the product rounds."""
    return date * (1 + 1e-13) + 1e-300


cdef inline void await_date(Trial* trial, int timer) noexcept nogil:
    cdef const Timer* spec = &trial.model.timers[timer]
    cdef Activity* activity = edit_activity(trial, timer)
    if spec.law:
        start_activity(trial, timer, spec.law)
    else:
        set_timer(trial, timer, just_after(date_of(spec, activity.round)))
        activity.round += 1


cdef inline void note(Trial* trial, int kind, int node, int detail) noexcept nogil:
    if trial.record.capacity:
        if trial.history.entries < trial.record.capacity:
            trial.record.entries[trial.history.entries] = Entry(trial.history.now, kind, node, detail)
        trial.history.entries += 1
