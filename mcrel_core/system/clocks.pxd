# Every source of events, seen alike as a clock with a hazard: the units' and chains' hazards first, then the timers.
# This and regions.pxd are all that the guide and the guided sampler know of the system's features.

from libc.math cimport INFINITY

from mcrel_core.base.containers cimport rate_of
from mcrel_core.base.laws cimport Law, draw_end, hazard
from mcrel_core.system.activities cimport draw_ending
from mcrel_core.system.edits cimport due_of
from mcrel_core.system.flat cimport Model
from mcrel_core.system.state cimport FAULT, TIMER, Activity, Clock, Event, Trial
from mcrel_core.system.wear cimport age_of, clock_of, draw_delay, in_service, rewind, worn


cdef inline int clock_behind(const Trial* trial, const Event* event) noexcept nogil:
    return event.subject if event.kind == FAULT else trial.model.shape.hazards + event.subject


cdef inline Event event_from(const Trial* trial, int clock, double time) noexcept nogil:
    cdef int hazards = trial.model.shape.hazards
    return Event(time, FAULT, clock) if clock < hazards else Event(time, TIMER, clock - hazards)


cdef inline double constant_rate(const Trial* trial, int clock) noexcept nogil:
    """0 for a clock that is stopped, or has memory."""
    cdef int hazards = trial.model.shape.hazards
    return rate_of(&trial.history.failures, clock) if clock < hazards else rate_of(
        &trial.history.endings, clock - hazards)


cdef struct Reading:
    # Of a running clock with memory: its hazard is factor * speed * that of the law at the age. No law: it has none.
    const Law* law
    double age, speed, factor


cdef inline Reading read_clock(const Trial* trial, int clock) noexcept nogil:
    cdef const Model* model = trial.model
    cdef const Clock* wear
    cdef const Activity* activity
    if clock >= model.shape.hazards:
        activity = &trial.history.activities[clock - model.shape.hazards]
        if activity.law and model.laws[activity.law].rate < 0:
            return Reading(&model.laws[activity.law], trial.history.now - activity.began, 1, 1)
    elif model.units[clock].wear_timer >= 0 and in_service(trial, clock):
        wear = clock_of(trial, clock)
        if wear.speed > 0:
            return Reading(&model.laws[wear.law], age_of(trial, wear, wear.on_standby), wear.speed, wear.factor)
    return Reading(NULL, 0, 0, 0)


cdef inline double time_to_ring(const Trial* trial, int clock) noexcept nogil:
    """Of a timer that has no law, and so hides nothing. Infinite for any other clock."""
    cdef int timer = clock - trial.model.shape.hazards
    if timer < 0 or trial.history.activities[timer].law:
        return INFINITY
    return due_of(trial, timer) - trial.history.now


cdef inline bint rings_at(const Trial* trial, int clock, double time) noexcept nogil:
    """Whether a timer without a law belongs to the instant of `time`."""
    return trial.history.now + time_to_ring(trial, clock) <= time * (1 + 1e-12) + 1e-299


cdef inline double hazard_at(const Trial* trial, int clock, double delay) noexcept nogil:
    cdef Reading reading = read_clock(trial, clock)
    if reading.law == NULL or reading.factor == 0:
        return constant_rate(trial, clock)
    return min(reading.factor * reading.speed * hazard(
        trial.model.modes, reading.law, reading.age + reading.speed * delay), 1e300)


cdef inline double hazard_over(Trial* trial, int clock, double delay) noexcept nogil:
    """The cumulative hazard of the coming `delay`, if nothing changes."""
    cdef Reading reading = read_clock(trial, clock)
    if reading.law == NULL or reading.factor == 0:
        return constant_rate(trial, clock) * delay
    cdef int law = reading.law - trial.model.laws
    trial.work += 30
    return reading.factor * max(
        worn(trial, law, reading.age + reading.speed * delay) - worn(trial, law, reading.age), 0.0)


cdef inline double draw_strike(Trial* trial, int clock, double multiple, double span) noexcept nogil:
    """The delay to the first strike of `multiple` times the hazard of a clock with memory, or one past `span`."""
    cdef Reading reading = read_clock(trial, clock)
    if reading.law == NULL or reading.factor == 0:
        return INFINITY
    if clock < trial.model.shape.hazards:
        return draw_delay(trial, clock_of(trial, clock), multiple, span)
    trial.work += 100
    return max(draw_end(trial.model.modes, reading.law, reading.age, multiple, &trial.stream) - reading.age, 0.0)


cdef inline bint is_certain(const Trial* trial, int clock, double time) noexcept nogil:
    """Whether an event of this clock at `time` is a date or the end of a fixed law, which no hazard stands for."""
    cdef Reading reading = read_clock(trial, clock)
    if reading.law == NULL:
        return constant_rate(trial, clock) == 0 and time_to_ring(trial, clock) < INFINITY
    return time >= (trial.history.now + (reading.law.fixed - reading.age) / reading.speed) * (1 - 1e-14)


cdef inline void redraw(Trial* trial, int clock) noexcept nogil:
    """Let a clock whose drawn time has come go on as if it had not."""
    if read_clock(trial, clock).law == NULL:
        return
    if clock < trial.model.shape.hazards:
        rewind(trial, clock)
    else:
        draw_ending(trial, clock - trial.model.shape.hazards)
