# The next event as the model itself would have it.

from mcrel_core.base.containers cimport pick_by_rate, total_rate
from mcrel_core.base.streams cimport exponential, uniform
from mcrel_core.sampling.sampler cimport Step
from mcrel_core.system.events cimport next_timed_event
from mcrel_core.system.state cimport FAULT, TIMER, Event, History, Trial


cdef inline void natural_step(Trial* trial, double limit, Step* step) noexcept nogil:
    cdef History* history = &trial.history
    cdef double failing = total_rate(&history.failures), total = failing + total_rate(&history.endings)
    cdef double time, point
    step[0] = Step(next_timed_event(trial, limit), 1, 1, 1, 0)
    if total == 0:
        return
    time = history.now + exponential(&trial.stream) / total
    if time < step.event.time:
        point = uniform(&trial.stream) * total
        if point < failing or total == failing:
            step.event = Event(time, FAULT, pick_by_rate(&history.failures, point))
        else:
            step.event = Event(time, TIMER, pick_by_rate(&history.endings, point - failing))
