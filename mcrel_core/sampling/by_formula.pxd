# The plan, by the formula, for a system without repair: each unit is forced by its share of the chance of failure.

from libc.math cimport exp, expm1, fabs, log1p

from mcrel_core cimport codes
from mcrel_core.guide.circuit cimport PASS_ON_ALL, PASS_ON_PRECEDENCE
from mcrel_core.guide.descent cimport consult_tables
from mcrel_core.guide.formula cimport Brief, Formula
from mcrel_core.guide.leaves cimport consult, find_shares
from mcrel_core.sampling.plan cimport add_bias
from mcrel_core.sampling.sampler cimport Plan, Sampler, sums_over_time
from mcrel_core.sampling.tuning cimport (
    BLIND_FLOW, BLIND_FLOW_RISE, DISTRUST_RISE, EACH_EVEN_FLOW, EACH_EVEN_FLOW_RISE, FAULTS_IN_A_STRIDE,
    FIRST_EVEN_FLOW, FIRST_EVEN_FLOW_RISE, LONGEST_STRIDE
)
from mcrel_core.system.flat cimport Model, Shape
from mcrel_core.system.state cimport Clock, Trial
from mcrel_core.system.wear cimport clock_of, in_service, mirrors_twin, wear_between


cdef inline double even_flow(const Sampler* sampler, double order, double share_left) noexcept nogil:
    cdef double caution = sampler.aim.caution
    return (FIRST_EVEN_FLOW + FIRST_EVEN_FLOW_RISE * caution) * min(order, 1.0) + (
        EACH_EVEN_FLOW + EACH_EVEN_FLOW_RISE * caution) * min(order, 20.0) + (
        BLIND_FLOW + BLIND_FLOW_RISE * caution) * share_left


cdef inline bint can_be_forced(const Sampler* sampler, int unit) noexcept nogil:
    return sampler.formula.outlooks[unit].hazard_sum * sampler.formula.outlooks[unit].speed > 0 and (
        in_service(&sampler.trial, unit))


cdef inline double time_order(const Sampler* sampler, double chance) noexcept nogil:
    """The power of the time left that a score gains by summing over time."""
    return (1 - chance) * (sums_over_time(sampler) or sampler.aim.score == codes.TIME_LOST)


cdef inline double share_flows(Sampler* sampler, double left) noexcept nogil:
    """Put each unit's flow in sampler.scratch and return their sum: the order at which the chance falls with time."""
    cdef Formula* formula = &sampler.formula
    cdef const Shape* shape = &sampler.trial.model.shape
    cdef double* flows = sampler.scratch
    cdef double chance = consult(formula, left), trust = 1 - DISTRUST_RISE * sampler.aim.caution
    cdef double needed = 0, boost = 1, order = 0, extra, spread
    cdef int unit, forcible = 0
    if shape.ageing < shape.ageing_end:
        find_shares(formula, PASS_ON_PRECEDENCE, formula.exponents)
    find_shares(formula, PASS_ON_ALL, formula.shares)
    for unit in range(shape.hazards):
        flows[unit] = can_be_forced(sampler, unit)
        needed += formula.shares[unit] * flows[unit]
        forcible += flows[unit] > 0
    # An unlikely failure needs at least one more fault. If the formula says less, it overrates a route that is shut.
    if 1e-200 < needed < 1 and chance < 0.05:
        boost = 1 / needed
    extra = min(time_order(sampler, chance) * boost, 1.0) / max(needed * boost, 0.5)
    for unit in range(shape.hazards):
        formula.shares[unit] *= flows[unit] * boost * (formula.outlooks[unit].growth + extra)
        order += formula.shares[unit]
    spread = even_flow(sampler, order, left / sampler.aim.end) / max(forcible, 1)
    for unit in range(shape.hazards):
        flows[unit] = trust * formula.shares[unit] + flows[unit] * spread
        formula.exponents[unit] = trust * boost * formula.exponents[unit] + spread
    return trust * order + spread * forcible


cdef inline double tapered_hazard(
    Trial* trial, const Clock* clock, double left, double start, double taper
) noexcept nogil:
    """The hazard from a segment's end to the horizon, each stretch weighted by (time left then / now) ** taper.

    Stretches are measured in x = -log(time left then / now); the segment ends at x = start.
    """
    cdef double total = 0, stride = 0.7 / max(taper, 1e-9), weight = exp(-taper * start), rest
    cdef double here = -left * expm1(-start), there
    for _ in range(16 if taper > 0.05 else 0):
        there = left - (left - here) * exp(-stride)
        total += wear_between(trial, clock, here, there) * weight * exp(-0.35)
        weight *= exp(-0.7)
        here = there
        if wear_between(trial, clock, here, left) * weight < 0.03 * total:
            break
    rest = wear_between(trial, clock, here, left) * weight
    return total + (0.5 * rest if taper > 0.05 else rest)


cdef inline double taper_of(const Sampler* sampler, int unit) noexcept nogil:
    """The order of the failures that must follow this unit's in the time that it leaves."""
    cdef const Formula* formula = &sampler.formula
    return min(max(sampler.scratch[unit] / formula.exponents[unit] - formula.outlooks[unit].growth, 0.0), 200.0)


cdef inline double fit_multiples(Sampler* sampler, double left, double stride) noexcept nogil:
    """Put in formula.shares how many times its own hazard each ageing unit is forced by. Returns the forced hazard."""
    cdef Trial* trial = &sampler.trial
    cdef Formula* formula = &sampler.formula
    cdef const Clock* clock
    cdef double length = -left * expm1(-stride), total = 0, flow, natural = 0, taper, growth
    cdef int entry, unit
    for entry in range(trial.model.shape.ageing, trial.model.shape.ageing_end):
        unit = trial.model.lists[entry]
        clock, flow, growth = clock_of(trial, unit), sampler.scratch[unit], formula.outlooks[unit].growth
        if mirrors_twin(trial, unit) and fabs(flow - sampler.scratch[unit - 1]) < 1e-3 * flow:
            formula.shares[unit] = formula.shares[unit - 1]
        else:
            natural = wear_between(trial, clock, 0, length) if flow > 0 and growth > 0 else 0
            formula.shares[unit] = 0
            if natural > 1e-300:
                taper = taper_of(sampler, unit)
                formula.shares[unit] = min(formula.exponents[unit], flow / growth + 0.01 * formula.exponents[unit]) * (
                    min(log1p(natural * exp(-0.5 * taper * stride) / tapered_hazard(trial, clock, left, stride, taper)),
                        5.0)) / natural
        total += formula.shares[unit] * natural
    return total


cdef inline double choose_stride(Sampler* sampler, double left, double order) noexcept nogil:
    """How far the log of the time left may fall before the shares are out of date. Fits the ageing units to that."""
    cdef const Model* model = sampler.trial.model
    cdef double stride = LONGEST_STRIDE, forced
    cdef int entry, unit
    for entry in range(model.shape.ageing, model.shape.ageing_end):
        unit = model.lists[entry]
        order -= sampler.scratch[unit]
        if sampler.scratch[unit] > 0.05 and sampler.formula.outlooks[unit].growth > 0:
            stride = min(stride, 0.7 / max(taper_of(sampler, unit), 0.1))
    stride = min(stride, FAULTS_IN_A_STRIDE / max(order, 0.1))
    forced = fit_multiples(sampler, left, stride)
    if forced > 0.75 * FAULTS_IN_A_STRIDE:
        stride /= min(forced, 4.0)
        fit_multiples(sampler, left, stride)
    return stride


cdef inline void plan_without_repair(Sampler* sampler, double left) noexcept nogil:
    """A chance that falls as left ** n is forced at the intensity n / left, which brings every failure in time."""
    cdef const Model* model = sampler.trial.model
    cdef Plan* plan = &sampler.plan
    cdef double order = share_flows(sampler, left), stride = choose_stride(sampler, left, order)
    cdef int unit
    plan.pace, plan.steady = 1, 0
    plan.until = sampler.trial.history.now + max(-left * expm1(-stride), 1e-15 * sampler.aim.end)
    if order < 1e-3:
        # Little is left to gain, so the last plan runs to the end at a steady intensity.
        plan.pace, plan.steady, plan.until = 0, 1 / left, sampler.aim.end
    for unit in range(model.shape.hazards):
        if model.units[unit].wear_timer >= 0:
            add_bias(sampler, unit, 0, 1 + sampler.formula.shares[unit])
        elif sampler.scratch[unit] > 0:
            add_bias(sampler, unit, sampler.scratch[unit], 1)


cdef inline void plan_by_descent(Sampler* sampler, double left) noexcept nogil:
    cdef Plan* plan = &sampler.plan
    cdef const Brief* root = consult_tables(&sampler.formula, left)
    cdef double order = root.live / root.chance if root.live > 0 and root.chance > 0 else 0
    if order > 0:
        order = (max(order, 1.0) if root.chance < 0.05 else order) + time_order(sampler, root.chance)
    plan.spread = even_flow(sampler, order, left / sampler.aim.end)
    plan.total_flow = order + plan.spread
    plan.pace, plan.steady = 1, 0
    plan.infant = 0.5 if sampler.aim.infancy < 1 else 0
    plan.until = sampler.trial.history.now - left * expm1(-min(LONGEST_STRIDE, FAULTS_IN_A_STRIDE / plan.total_flow))
