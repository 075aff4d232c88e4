# Draws the first lives of the units that age, at a cost that grows only with how many end within the mission.

from mcrel_core.base.streams cimport exponential
from mcrel_core.system.edits cimport due_of, set_timer
from mcrel_core.system.flat cimport Shape
from mcrel_core.system.state cimport Trial
from mcrel_core.system.wear cimport clock_of, fixed_delay, strike_delay, wear_between


cdef inline void sum_opening_wear(Trial* trial) noexcept nogil:
    """Take back the times drawn for the ageing units at time 0, and get ready for `draw_opening_wear`."""
    cdef const Shape* shape = &trial.model.shape
    cdef int timer, unit
    cdef double wear
    for timer in range(shape.ageing_end - shape.ageing):
        unit = trial.model.timers[timer].owner
        set_timer(trial, timer, fixed_delay(trial, unit))
        wear = wear_between(trial, clock_of(trial, unit), 0, trial.end) if trial.draws_lives else 0
        # No draw reaches this cap, and it keeps one large hazard from swallowing the digits of the rest.
        trial.opening_wear[timer + 1] = trial.opening_wear[timer] + min(wear, 100.0)


cdef inline void draw_opening_wear(Trial* trial) noexcept nogil:
    """Draw when the ageing units wear out, skipping in one stride over all that outlast the mission."""
    cdef const double* sums = trial.opening_wear
    cdef int count = trial.model.shape.ageing_end - trial.model.shape.ageing, timer = 0, beyond, middle
    cdef double point
    while sums[timer] < sums[count]:
        point = sums[timer] + exponential(&trial.stream)
        if point >= sums[count]:
            return
        beyond = count if point >= sums[timer + 1] else timer + 1
        while beyond - timer > 1:
            middle = (timer + beyond) >> 1
            if sums[middle] <= point:
                timer = middle
            else:
                beyond = middle
        set_timer(trial, timer, min(due_of(trial, timer), strike_delay(
            trial, &trial.history.clocks[timer], 1, trial.end, point - sums[timer])))
        timer += 1
