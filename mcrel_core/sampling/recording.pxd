# A history that has just scored, as Python objects. Only `explain` and `trace` ask for this.

from libc.stdint cimport uint64_t

from mcrel_core cimport codes
from mcrel_core.base.containers cimport rate_of
from mcrel_core.base.streams cimport open_stream, uniform
from mcrel_core.sampling.sampler cimport Sampler
from mcrel_core.scoring.blame cimport Inquiry, blame, bottleneck
from mcrel_core.system.flat cimport Shape
from mcrel_core.system.state cimport WITHOUT_PART, Clock, Entry, History, Trial
from mcrel_core.system.wear cimport clock_of, has_failed, wear_between


cdef enum:
    # A score is sure to be kept if it is this part of its trial's so far.
    SURELY_KEPT = 3


cdef inline double thinned(Inquiry* inquiry, uint64_t number, double score) noexcept nogil:
    """A trial may score thousands of times. The small scores play roulette, and the survivors stand for the rest."""
    if inquiry.number != number + 1:
        inquiry.number, inquiry.scored = number + 1, 0
        inquiry.stream = inquiry.trial.stream
        open_stream(&inquiry.stream, <uint64_t>(uniform(&inquiry.stream) * 2.0 ** 53), number)
    inquiry.scored += score
    cdef double least = inquiry.scored / SURELY_KEPT
    return score if score >= least else least if uniform(&inquiry.stream) * least < score else 0


cdef inline double scored_after(Inquiry* inquiry, const Sampler* sampler, double stay) noexcept nogil:
    """How long from now the score falls: at the end, or at a random point of the stay that has just been scored."""
    cdef const Trial* trial = inquiry.trial
    cdef double start = max(trial.history.now, sampler.aim.start)
    if sampler.aim.score == codes.DOWN_AT:
        return trial.end - trial.history.now
    return start - trial.history.now + stay * uniform(&inquiry.stream) if stay > 0 else 0


cdef inline double exposure_of(Trial* trial, int unit, double delay) noexcept nogil:
    """The unit's faults less the hazard that it has met. Its weighted mean is d log(chance) / d log(hazard)."""
    cdef const History* history = &trial.history
    cdef const Clock* clock
    if trial.model.units[unit].wear_timer < 0:
        return history.exposures[unit] - rate_of(&history.failures, unit) * (history.now + delay)
    clock = clock_of(trial, unit)
    return history.exposures[unit] - wear_between(trial, clock, clock.since - history.now, delay)


cdef inline bint is_just_replaced(Trial* trial, int unit) noexcept nogil:
    if trial.model.units[unit].replacement_timer < 0 or has_failed(trial, unit):
        return False
    return clock_of(trial, unit).age == 0 and 0 < clock_of(trial, unit).since == trial.history.now


cdef inline dict describe_history(Inquiry* inquiry, uint64_t number, double score, double stay):
    """None if it is thinned out."""
    cdef double kept = thinned(inquiry, number, score)
    if not kept > 0:
        return None
    cdef Trial* trial = inquiry.trial
    cdef const Sampler* sampler = <Sampler*>trial.client
    cdef const History* history = &trial.history
    cdef const Shape* shape = &trial.model.shape
    cdef double delay = scored_after(inquiry, sampler, stay)
    cdef double paid = history.spent if sampler.aim.score == codes.COST else 0
    cdef int unit, place, entries = min(history.entries, trial.record.capacity)
    cdef int root = bottleneck(trial) if sampler.aim.score == codes.PRODUCTION_LOST else shape.top
    if history.holders:
        blamed = [unit for unit in range(shape.units) if history.units[unit].holds_system]
    else:
        blamed = [inquiry.blamed[place] for place in range(blame(inquiry, root))]
    return {
        "trial": number,
        "score": kept,
        "time": history.now,
        "phase": history.tree.mission_phase,
        "root": root,
        "cause": history.units[<int>blamed[0]].holds_system if history.holders else codes.EXHAUSTION,
        "blamed": blamed,
        "paid": paid,
        "replaced": [unit for unit in range(shape.units if paid else 0) if is_just_replaced(trial, unit)],
        "without_part": [
            unit for unit in range(shape.units if shape.stores else 0) if history.units[unit].status == WITHOUT_PART
        ],
        "entries": (<char*>trial.record.entries)[:entries * sizeof(Entry)],
        "complete": history.entries <= trial.record.capacity,
        "exposures": [exposure_of(trial, unit, delay) for unit in range(shape.units)],
    }
