# A history that has just scored, as Python objects. Only `explain` and `trace` ask for this.

from libc.stdint cimport uint64_t

from mcrel_core cimport codes
from mcrel_core.base.containers cimport rate_of
from mcrel_core.scoring.blame cimport Inquiry, blame
from mcrel_core.system.flat cimport Shape
from mcrel_core.system.state cimport Clock, History, Trial
from mcrel_core.system.wear cimport clock_of, wear_between


cdef inline double exposure_of(Trial* trial, int unit) noexcept nogil:
    """The unit's faults less the hazard that it has met. Its weighted mean is d log(chance) / d log(hazard)."""
    cdef const History* history = &trial.history
    cdef const Clock* clock
    if trial.model.units[unit].wear_timer < 0:
        return history.exposures[unit] - rate_of(&history.failures, unit) * history.now
    clock = clock_of(trial, unit)
    return history.exposures[unit] - wear_between(trial, clock, clock.since - history.now, 0)


cdef inline dict describe_history(Inquiry* inquiry, uint64_t number, double score):
    cdef Trial* trial = inquiry.trial
    cdef const History* history = &trial.history
    cdef const Shape* shape = &trial.model.shape
    cdef int unit, place
    if history.holders:
        blamed = [unit for unit in range(shape.units) if history.units[unit].holds_system]
    else:
        blamed = [inquiry.blamed[place] for place in range(blame(inquiry, shape.top))]
    return {
        "trial": number,
        "score": score,
        "time": history.now,
        "cause": history.cause if history.holders else codes.EXHAUSTION,
        "entries": [trial.record.entries[place] for place in range(min(history.entries, trial.record.capacity))],
        "complete": history.entries <= trial.record.capacity,
        "blamed": blamed,
        "exposures": [exposure_of(trial, unit) for unit in range(shape.units)],
    }
