# The plan in a state that the graph holds: each hazard times (value after its event) / (value now).
# With exact values that is the zero-variance change of measure (L'Ecuyer and Tuffin 2011).

from libc.math cimport INFINITY, exp, expm1
from libc.stdint cimport uint64_t

from mcrel_core cimport codes
from mcrel_core.base.containers cimport lowest_bit
from mcrel_core.base.laws cimport Law, survival
from mcrel_core.guide.ages cimport remaining_life, rough_hazard
from mcrel_core.guide.graph cimport Edge, Vertex
from mcrel_core.guide.values cimport Slice, Table, edge_value
from mcrel_core.sampling.plan cimport add_bias, has_bias
from mcrel_core.sampling.sampler cimport Prospect, Sampler
from mcrel_core.sampling.tuning cimport (
    EVEN_SHARE, EVEN_SHARE_RISE, LEAST_MULTIPLE, LEAST_MULTIPLE_RISE, MOST_ABOVE_TYPICAL, PACE_IN_QUEUE, PLAN_SHARE,
    SETTLED_OUTAGE, TYPICAL_SHARE, WORTH_SCALING
)
from mcrel_core.system.clocks cimport Reading, constant_rate, hazard_over, read_clock, time_to_ring
from mcrel_core.system.flat cimport Model, Unit
from mcrel_core.system.regions cimport position_in
from mcrel_core.system.state cimport QUEUED, REPAIRING, Clock, Trial
from mcrel_core.system.wear cimport age_of, clock_of


cdef enum:
    MOST_JOBS_HELD = 8


cdef inline void shorten(Sampler* sampler, double length) noexcept nogil:
    cdef double now = sampler.trial.history.now
    sampler.plan.until = min(sampler.plan.until, now + max(PLAN_SHARE * length, 1e-14 * now))


cdef inline double timer_rate(Sampler* sampler, const Edge* edge, int clock, double rate) noexcept nogil:
    """A timer's rate in the light of how long it has run, of which the graph knows nothing. 0 if it is not running."""
    cdef Trial* trial = &sampler.trial
    cdef Reading reading = read_clock(trial, clock)
    cdef double life = time_to_ring(trial, clock)
    if reading.law == NULL and life == INFINITY:
        return constant_rate(trial, clock)
    if reading.law == NULL:
        life = max(life, 0.05 / rate)
        shorten(sampler, 2 * life)
        return 1 / life
    life = remaining_life(&sampler.ages, trial, &reading)
    shorten(sampler, min(life * (1 + reading.law.smooth), 1.5 / edge.peril if edge.peril > 0 else INFINITY))
    if edge.peril == 0:
        return 1 / life
    return rate * exp(edge.peril * (reading.law.mean - life)) * (
        expm1(-edge.peril * reading.law.mean) / expm1(-edge.peril * life))


cdef inline void look_at_unit(Sampler* sampler, Prospect* prospect, double delay) noexcept nogil:
    """Turn the graph's hazard, which is for all ages, roughly into the unit's own after a delay."""
    cdef const Trial* trial = &sampler.trial
    cdef const Clock* clock
    cdef const Law* law
    prospect.flat = False
    if trial.model.units[prospect.clock].wear_timer < 0:
        return
    clock = clock_of(trial, prospect.clock)
    law = &trial.model.laws[clock.law]
    if law.smooth and clock.factor * clock.speed > 0:
        prospect.flat = law.gentle
        prospect.rate = TYPICAL_SHARE * prospect.rate + (1 - TYPICAL_SHARE) * clock.factor * clock.speed * rough_hazard(
            &sampler.ages, trial.model, law, age_of(trial, clock, clock.on_standby) + clock.speed * delay)


cdef inline double present_value(Sampler* sampler, const Table* table, const Slice* now) noexcept nogil:
    """The vertex's equation, solved again with the clocks' present rates, which it leaves in sampler.prospects."""
    cdef const Model* model = sampler.trial.model
    cdef const Vertex* vertex = &table.graph.vertices[sampler.vertex]
    cdef const int* clocks = model.lists + model.regions[sampler.region].clocks
    cdef const Edge* edge
    cdef Prospect* prospect
    cdef double value = now.values[sampler.vertex], rate
    cdef double leaving = 1 / max(now.cell.stop - ((now.cell - 1).stop if now.cell != table.cells else 0), 1e-280)
    cdef double more = 0, more_value = 0, idle = 0, idle_value = 0
    cdef bint running = False
    cdef int entry, idlers = 0
    # Timers stand last, and go first here, since they shorten the plan.
    for entry in range(vertex.edges_end - 1, vertex.edges - 1, -1):
        edge = &table.graph.edges[entry]
        rate = edge.rate * now.profile[edge.position]
        prospect = &sampler.prospects[entry - vertex.edges]
        prospect[0] = Prospect(clocks[edge.position], False, rate, edge_value(now, edge))
        if rate > 0 and prospect.clock < model.shape.hazards:
            look_at_unit(sampler, prospect, 0.5 * (sampler.plan.until - sampler.trial.history.now))
        elif rate > 0 and not table.lasts_to_end:
            prospect.rate = timer_rate(sampler, edge, prospect.clock, rate)
        leaving += rate
        if prospect.rate == 0:
            idlers += rate > 0
            idle, idle_value = idle + rate, idle_value + rate * prospect.value
        else:
            more, more_value = more + prospect.rate - rate, more_value + (prospect.rate - rate) * prospect.value
            running |= prospect.clock >= model.shape.hazards
    # A repair that waits for a crew which is busy elsewhere cannot be held back, so the forcing must be slower.
    rate = 1 if running else 1 - PACE_IN_QUEUE / max(idlers, 1)
    return max(value * leaving + more_value - rate * idle_value, 1e-3 * value * leaving) / (
        max(leaving + more - rate * idle, 1e-9 * leaving))


cdef inline double least_multiple(const Sampler* sampler) noexcept nogil:
    return LEAST_MULTIPLE + LEAST_MULTIPLE_RISE * sampler.aim.caution


cdef inline void bias_by_ratio(Sampler* sampler, int clock, double rate, double ratio, double even) noexcept nogil:
    cdef Trial* trial = &sampler.trial
    cdef Reading reading = read_clock(trial, clock)
    cdef double least = least_multiple(sampler), span
    cdef double flow = rate * max(ratio - 1, 0.0) + even
    cdef bint is_unit = clock < trial.model.shape.hazards
    if reading.law == NULL:
        if constant_rate(trial, clock) > 0:
            add_bias(sampler, clock, flow, max(min(ratio, 1.0), least))
    elif reading.law.modes == reading.law.modes_end or reading.factor == 0:
        pass  # a fixed time cannot be moved
    elif ratio < 1 / WORTH_SCALING:
        add_bias(sampler, clock, even, max(ratio, least))
    elif is_unit and reading.law.gentle:
        add_bias(sampler, clock, flow, 1)
    elif ratio > WORTH_SCALING:
        # The forcing takes the law's own shape, and within bounds its own size.
        span = sampler.plan.until - trial.history.now
        add_bias(sampler, clock, even, 1 + (ratio - 1) * min(
            1.0, MOST_ABOVE_TYPICAL * rate * span / max(hazard_over(trial, clock, span), 1e-300)))


cdef inline void hold_back_crew(Sampler* sampler, int waiting) noexcept nogil:
    """A unit that waits for its crew stays down for as long as the crew's jobs in other regions last."""
    cdef Trial* trial = &sampler.trial
    cdef const Model* model = trial.model
    cdef const Unit* spec = &model.units[waiting]
    cdef const Law* law = &model.laws[spec.repair_law]
    cdef double left = sampler.aim.end - trial.history.now, stays = 1, ratio
    cdef int jobs[MOST_JOBS_HELD]
    cdef int count = 0, word, unit, job
    cdef uint64_t bits
    if model.crews[spec.crew].size > MOST_JOBS_HELD:
        return
    for word in range((model.shape.units + 63) >> 6):
        bits = trial.history.tree.down[word]
        while bits:
            unit = (word << 6) + lowest_bit(bits)
            bits &= bits - 1
            if unit < model.shape.units and trial.history.units[unit].status == REPAIRING and (
                model.units[unit].crew == spec.crew and count < MOST_JOBS_HELD
            ):
                jobs[count] = model.shape.hazards + model.units[unit].repair_timer
                stays *= exp(-hazard_over(trial, jobs[count], max(left - law.mean, 0.0)))
                count += 1
    ratio = survival(model.modes, law, 0, left)
    ratio = max(ratio / max(ratio + stays * (1 - ratio), 1e-300), least_multiple(sampler))
    for job in jobs[:count]:
        if ratio * WORTH_SCALING < 1 and position_in(model, &model.regions[sampler.region], job) < 0 and (
            not has_bias(&sampler.plan, job)
        ):
            add_bias(sampler, job, 0, ratio)


cdef inline void plan_by_graph(Sampler* sampler, const Table* table, const Slice* now, bint accrues) noexcept nogil:
    cdef const Model* model = sampler.trial.model
    cdef const Vertex* vertex = &table.graph.vertices[sampler.vertex]
    cdef const Prospect* prospect
    cdef double until = sampler.plan.until, value = present_value(sampler, table, now), forcing = 0, onward = 0, ratio
    cdef int count = vertex.edges_end - vertex.edges, entry, faults = 0, timer
    cdef bint shortened = sampler.plan.until < until
    sampler.plan.value = sampler.plan.hope = max(value, 1e-305)
    if sampler.aim.score == codes.DOWN_AT:
        # An outage that must last to the end gains in value as fast as its weight falls.
        sampler.plan.hope = max(sampler.plan.hope, vertex.income if now.cell.stop >= sampler.aim.end else (
            now.values[table.graph.vertex_count + sampler.vertex]))
    sampler.trial.work += 60 + 18 * count
    if not value > 1e-305:
        return
    for entry in range(count):
        prospect = &sampler.prospects[entry]
        onward += prospect.rate * prospect.value
        if prospect.clock < model.shape.hazards:
            forcing += prospect.rate * max(prospect.value - value, 0.0)
            faults += 1
    forcing /= value
    if accrues and shortened and onward < SETTLED_OUTAGE * vertex.income:
        # Little but this stay is left to score. Holding back durations with memory would cost more than it gains.
        sampler.plan.until = until
        return
    if table.lasts_to_end and vertex.income > 0 and forcing * (sampler.aim.end - sampler.trial.history.now) < 0.1:
        sampler.plan.until, sampler.plan.hope = sampler.aim.end, 1  # nothing is left but to hold the repairs back
    forcing *= (EVEN_SHARE + EVEN_SHARE_RISE * sampler.aim.caution) / max(faults, 1)
    for entry in range(count):
        prospect = &sampler.prospects[entry]
        ratio = prospect.value / value
        timer = prospect.clock - model.shape.hazards
        if table.lasts_to_end and timer >= 0 and ratio < 0.5 and model.timers[timer].kind == codes.REPAIR_END and (
            sampler.trial.history.units[model.timers[timer].owner].status == QUEUED
        ):
            hold_back_crew(sampler, model.timers[timer].owner)
        if prospect.flat and ratio * WORTH_SCALING >= 1:
            add_bias(sampler, prospect.clock, prospect.rate * max(ratio - 1, 0.0) + forcing, 1)
        elif prospect.rate > 0:
            bias_by_ratio(
                sampler, prospect.clock, prospect.rate, ratio, forcing if prospect.clock < model.shape.hazards else 0)
