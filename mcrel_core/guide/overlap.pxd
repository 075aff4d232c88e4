# What the formula's chance means where outages end, and so must overlap. All need a backward pass first.

from libc.math cimport INFINITY

from mcrel_core cimport codes
from mcrel_core.guide.formula cimport Formula
from mcrel_core.guide.leaves cimport FAILS_LEAF, unit_gain
from mcrel_core.system.flat cimport Model, Timer
from mcrel_core.system.tree cimport is_down


cdef enum:
    MOST_RACES = 64


cdef inline double lasting_order(const Formula* formula) noexcept nogil:
    """The power of the time left at which the formula's chance falls: how many lasting failures it needs."""
    cdef const Model* model = formula.trial.model
    cdef double order = 0
    cdef int unit
    for unit in range(model.shape.units):
        if model.units[unit].outage == INFINITY:
            order += formula.shares[unit] * formula.outlooks[unit].growth
    return order


cdef inline double repair_share(const Formula* formula, int clock) noexcept nogil:
    """After a backward pass: the share of the formula's chance that goes when this timer rings."""
    cdef const Timer* timer = &formula.trial.model.timers[clock - formula.trial.model.shape.hazards]
    return min(unit_gain(formula, timer.owner, FAILS_LEAF), 1.0) if timer.kind == codes.REPAIR_END else 0


cdef struct Overlap:
    # Of outages that will end: how many the formula's chance hangs on now, and how many more it needs.
    float present, needed
    float present_rate, needed_rate  # at which they end


cdef inline Overlap count_overlap(const Formula* formula) noexcept nogil:
    cdef const Model* model = formula.trial.model
    cdef Overlap overlap = Overlap(0, 0, 0, 0)
    cdef double share
    cdef int unit
    for unit in range(model.shape.units):
        if model.units[unit].outage < formula.trial.end:
            overlap.needed += formula.shares[unit]
            overlap.needed_rate += formula.shares[unit] / model.units[unit].outage
            if is_down(&formula.trial.history.tree, unit):
                share = min(unit_gain(formula, unit, FAILS_LEAF), 1.0)
                overlap.present += share
                overlap.present_rate += share / model.units[unit].outage
    return overlap


cdef inline Overlap with_outage(Overlap overlap, double share, double outage) noexcept nogil:
    """After one that is needed has begun, or with a negative share, after one has ended."""
    return Overlap(max(overlap.present + share, 0.0), max(overlap.needed - share, 0.0),
                   max(overlap.present_rate + share / outage, 0.0), max(overlap.needed_rate - share / outage, 0.0))


cdef inline double race_discount(const Overlap* overlap) noexcept nogil:
    """The formula gives each further failure a whole outage's time, where it must beat all the repairs under way."""
    cdef double discount = 1, present = max(overlap.present, 1.0)
    cdef int failure
    for failure in range(<int>min(overlap.needed + 0.5, MOST_RACES) if overlap.present > 0.5 else 0):
        discount *= (failure + 1) / (present + failure)
    return discount


cdef inline double score_of_chance(const Overlap* overlap, int score, double wait, double length) noexcept nogil:
    """What the formula's chance is worth, if the score is kept after `wait` and for `length`."""
    cdef double lasting = max(1 - overlap.present, 0.0), fading = 1 / (1 + 0.25 * wait * overlap.present_rate)
    fading = (fading * fading) * (fading * fading)  # near the chance of lasting, with a heavier tail
    if score == codes.DOWN_AT:
        return fading
    if score == codes.FIRST_FAILURE or score == codes.FAILURE_COUNT:
        return fading + lasting * length * overlap.needed_rate / max(overlap.needed, 1.0)
    return length * (lasting + (1 - lasting) * fading / (1 + length * (overlap.present_rate + overlap.needed_rate)))
