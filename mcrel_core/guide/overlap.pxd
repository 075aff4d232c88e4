# What the formula's chance means where outages end, and so must overlap. All need a backward pass first.

from libc.math cimport INFINITY

from mcrel_core cimport codes
from mcrel_core.guide.formula cimport Formula
from mcrel_core.guide.graph cimport ORDERS
from mcrel_core.guide.leaves cimport FAILS_LEAF, unit_gain
from mcrel_core.system.flat cimport Model, Timer
from mcrel_core.system.tree cimport is_down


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
    # Of outages that repair will end: how many the formula's chance hangs on now, and how many more it needs.
    double present, needed


cdef inline Overlap count_overlap(const Formula* formula) noexcept nogil:
    cdef const Model* model = formula.trial.model
    cdef Overlap overlap = Overlap(0, 0)
    cdef int unit
    for unit in range(model.shape.units):
        if model.units[unit].outage < formula.trial.end:
            overlap.needed += formula.shares[unit]
            if is_down(&formula.trial.history.tree, unit):
                overlap.present += min(unit_gain(formula, unit, FAILS_LEAF), 1.0)
    return overlap


cdef inline double race_discount(int score, double present, double needed) noexcept nogil:
    """The formula gives each further failure a whole outage's time, where it must beat all the repairs under way."""
    cdef double discount = 1
    cdef int failure
    present = max(present, 1.0)
    for failure in range(<int>min(needed + 0.5, ORDERS)):
        discount *= (failure + 1) / (present + failure)
    return discount if score in (codes.FIRST_FAILURE, codes.FAILURE_COUNT, codes.TIME_LOST) else (
        discount / (present + max(needed, 0.0)))
