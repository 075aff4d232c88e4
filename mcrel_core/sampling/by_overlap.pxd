# The plan, by the formula, for a state beyond the graph in a system whose outages end.
# The repairs that the formula's chance hangs on are held back, and failures are forced as fast in their place.

from libc.math cimport INFINITY, log, pow

from mcrel_core cimport codes
from mcrel_core.guide.ages cimport remaining_life
from mcrel_core.guide.circuit cimport PASS_ON_ALL
from mcrel_core.guide.formula cimport Formula
from mcrel_core.guide.leaves cimport FAILS_LEAF, consult, find_shares, unit_gain
from mcrel_core.guide.overlap cimport Overlap, count_overlap, race_discount, score_of_chance
from mcrel_core.guide.values cimport Slice
from mcrel_core.sampling.by_formula cimport can_be_forced, even_flow
from mcrel_core.sampling.by_graph cimport shorten
from mcrel_core.sampling.plan cimport add_bias
from mcrel_core.sampling.sampler cimport Sampler
from mcrel_core.sampling.tuning cimport LEAST_MULTIPLE, LEAST_MULTIPLE_RISE
from mcrel_core.system.clocks cimport Reading, constant_rate, read_clock
from mcrel_core.system.flat cimport Model, Region
from mcrel_core.system.state cimport REPAIRING, Trial
from mcrel_core.system.tree cimport is_down


cdef extern from *:
    # An outage that no repair is ending just now cannot be held back, so it counts for this share of its rate.
    const double PACE_WITHOUT_REPAIR "0.3"
    const double LEAST_HELD_SHARE "0.05"  # of the formula's chance, for a repair to be worth holding back
    # How strongly the longer outages are forced first, and the most that this favours or slights a unit.
    const double LONGEST_FIRST "0.8"
    const double MOST_FAVOUR "4.0"
    # A system that is down within this many of its outages of a point in time is kept down as it is.
    const double LAST_OUTAGES "12.0"


cdef inline double hold_repairs(Sampler* sampler, double focus) noexcept nogil:
    """Thin out the repairs that the formula's chance hangs on. Returns the rate at which they would have ended it."""
    cdef Trial* trial = &sampler.trial
    cdef const Model* model = trial.model
    cdef const Region* region = &model.regions[sampler.region]
    cdef Reading reading
    cdef double closing = 0, share, rate
    cdef int entry, clock, unit
    for entry in range(region.clocks, region.clocks_end):
        unit = model.lists[entry]
        if unit >= model.shape.units or not is_down(&trial.history.tree, unit):
            continue
        share = focus * min(unit_gain(&sampler.formula, unit, FAILS_LEAF), 1.0)
        if trial.history.units[unit].status != REPAIRING:
            closing += PACE_WITHOUT_REPAIR * share / model.units[unit].outage
        elif share > LEAST_HELD_SHARE:
            clock = model.shape.hazards + model.units[unit].repair_timer
            reading = read_clock(trial, clock)
            rate = constant_rate(trial, clock) if reading.law == NULL else (
                1 / remaining_life(&sampler.ages, trial, &reading))
            if reading.law != NULL and sampler.aim.score != codes.DOWN_AT:
                shorten(sampler, 1 / rate)
            add_bias(sampler, clock, 0, max(1 - share, LEAST_MULTIPLE + LEAST_MULTIPLE_RISE * sampler.aim.caution))
            closing += share * rate
    return closing


cdef inline double favour_long_outages(Sampler* sampler, double closing) noexcept nogil:
    """Put each unit's part of the forcing in sampler.scratch, and return their sum. Of outages that must overlap,
    the longest most likely comes first."""
    cdef const Model* model = sampler.trial.model
    cdef const Region* region = &model.regions[sampler.region]
    cdef double* parts = sampler.scratch
    cdef double needed = 0, ending = 0, total = 0, lean
    cdef int entry, unit
    for entry in range(region.clocks, region.clocks_end):
        unit = model.lists[entry]
        if unit < model.shape.hazards:
            parts[unit] = sampler.formula.shares[unit] * (model.units[unit].outage < INFINITY and (
                can_be_forced(sampler, unit)))
            needed += parts[unit]
            ending += parts[unit] / model.units[unit].outage
    if needed <= 1:
        return max(needed, 0.5)
    lean = LONGEST_FIRST * log((closing + ending) / (closing + ending / needed))
    for entry in range(region.clocks, region.clocks_end):
        unit = model.lists[entry]
        if unit < model.shape.hazards and parts[unit] > 0:
            parts[unit] *= min(max(
                pow(model.units[unit].outage * ending / needed, lean), 1 / MOST_FAVOUR), MOST_FAVOUR)
            total += parts[unit]
    return total


cdef inline double lasting_share(double outages) noexcept nogil:
    """Of the failures that last to the end, the density now, times the time left. Near x / (e^x - 1)."""
    return 1 / (1 + outages * (0.5 + outages / 6))


cdef inline void plan_with_repair(Sampler* sampler, double left, const Slice* now, double future) noexcept nogil:
    """`future` is the value once all is repaired."""
    cdef const Model* model = sampler.trial.model
    cdef const Region* region = &model.regions[sampler.region]
    cdef Formula* formula = &sampler.formula
    cdef bint at_point = sampler.aim.score == codes.DOWN_AT
    cdef double worth = consult(formula, left) * now.cell.worth
    cdef double order = find_shares(formula, PASS_ON_ALL, formula.shares)
    cdef Overlap overlap = count_overlap(formula)
    cdef int entry, unit
    worth *= race_discount(&overlap) * score_of_chance(&overlap, now.score, now.cell.wait, now.cell.length)
    cdef double focus = worth / (worth + future) if worth > 0 else 0
    cdef double closing = hold_repairs(sampler, focus) * (not at_point)
    if at_point and sampler.trial.history.system_down and sampler.aim.caution == 0 and (
        left * overlap.present_rate < LAST_OUTAGES and overlap.present > 0.5
    ):
        sampler.plan.until = sampler.aim.end  # nothing is left but to hold the repairs back
        return
    cdef double parts = 1 if at_point else favour_long_outages(sampler, closing)
    cdef double even = even_flow(sampler, max(order, 1.0), 0) * (closing / max(order, 1.0) + min(order, 1.0) / left) / (
        region.clocks_end - region.clocks)
    for entry in range(region.clocks, region.clocks_end):
        unit = model.lists[entry]
        if unit < model.shape.hazards and can_be_forced(sampler, unit):
            add_bias(sampler, unit, even + (0 if at_point else closing * sampler.scratch[unit] / parts) + (
                formula.shares[unit] * focus / left * lasting_share(at_point * left / model.units[unit].outage)), 1)
    sampler.plan.value = max(worth + future, 1e-305)
    sampler.plan.hope = sampler.plan.value * (not at_point)
    sampler.trial.work += 15 * (region.clocks_end - region.clocks)
