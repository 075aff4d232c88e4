# The plan in a state that the graph holds: each hazard times (value after its event) / (value now).
# With exact values that is the zero-variance change of measure (L'Ecuyer and Tuffin 2011).

from libc.math cimport INFINITY, exp, expm1

from mcrel_core.base.laws cimport time_to_wear
from mcrel_core.guide.graph cimport Edge, Vertex
from mcrel_core.guide.values cimport Slice, Table, edge_value
from mcrel_core.sampling.plan cimport add_bias
from mcrel_core.sampling.sampler cimport Sampler
from mcrel_core.sampling.tuning cimport EVEN_SHARE, EVEN_SHARE_RISE, LEAST_MULTIPLE, LEAST_MULTIPLE_RISE, PLAN_SHARE
from mcrel_core.system.clocks cimport Reading, constant_rate, hazard_over, read_clock, time_to_ring
from mcrel_core.system.flat cimport Model
from mcrel_core.system.state cimport Trial


cdef inline double remaining_life(Trial* trial, const Reading* reading) noexcept nogil:
    """Near the mean of what is left of a duration. A fixed one keeps a little, so that plans do not shrink for ever."""
    trial.work += 100
    return max(time_to_wear(trial.model.modes, reading.law, reading.age, 1), 0.05 * reading.law.mean)


cdef inline void shorten(Sampler* sampler, double length) noexcept nogil:
    cdef double now = sampler.trial.history.now
    sampler.plan.until = min(sampler.plan.until, now + max(PLAN_SHARE * length, 1e-14 * now))


cdef inline double present_rate(Sampler* sampler, const Edge* edge, int clock, double rate) noexcept nogil:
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
    life = remaining_life(trial, &reading)
    shorten(sampler, life if edge.peril == 0 else min(life, 1.5 / edge.peril))
    if edge.peril == 0:
        return 1 / life
    return rate * exp(edge.peril * (reading.law.mean - life)) * (
        expm1(-edge.peril * reading.law.mean) / expm1(-edge.peril * life))


cdef inline double present_value(Sampler* sampler, const Table* table, const Slice* now) noexcept nogil:
    """The vertex's equation, solved again with the timers' present rates. That keeps the forcing in step with them."""
    cdef const Model* model = sampler.trial.model
    cdef const Vertex* vertex = &table.graph.vertices[sampler.vertex]
    cdef const int* clocks = model.lists + model.regions[sampler.region].clocks
    cdef const Edge* edge
    cdef double value = now.values[sampler.vertex], rate, change
    cdef double leaving = 1 / max(now.cell.stop - ((now.cell - 1).stop if now.cell != table.cells else 0), 1e-280)
    cdef double more = 0, more_value = 0, idle = 0, idle_value = 0
    cdef bint running = False
    cdef int entry
    for entry in range(vertex.edges, vertex.edges_end):
        edge = &table.graph.edges[entry]
        rate = edge.rate * now.profile[edge.position]
        leaving += rate
        if clocks[edge.position] >= model.shape.hazards and rate > 0:
            change = present_rate(sampler, edge, clocks[edge.position], rate) - rate
            if change == -rate:
                idle, idle_value = idle + rate, idle_value + rate * edge_value(now, edge)
            else:
                running, more, more_value = True, more + change, more_value + change * edge_value(now, edge)
    # A repair that waits for a crew which is busy elsewhere still ends, in about twice the time.
    change = 1 if running else 0.5
    return max(value * leaving + more_value - change * idle_value, 1e-3 * value * leaving) / (
        max(leaving + more - change * idle, 1e-9 * leaving))


cdef inline void bias_by_ratio(Sampler* sampler, int clock, double rate, double ratio, double even) noexcept nogil:
    cdef Trial* trial = &sampler.trial
    cdef Reading reading = read_clock(trial, clock)
    cdef double least = LEAST_MULTIPLE + LEAST_MULTIPLE_RISE * sampler.aim.caution
    cdef double flow = rate * max(ratio - 1, 0.0) + even
    if reading.law == NULL:
        if constant_rate(trial, clock) > 0:
            add_bias(sampler, clock, flow, max(min(ratio, 1.0), least))
    elif reading.law.modes == reading.law.modes_end or reading.factor == 0:
        pass  # a fixed time cannot be moved
    elif ratio < 0.9:
        add_bias(sampler, clock, even, max(ratio, least))
    elif clock < trial.model.shape.hazards and reading.law.gentle:
        add_bias(sampler, clock, flow, 1)
    elif ratio > 1.1:
        # The forcing takes the law's own shape, and within bounds its own size.
        flow = (ratio - 1) * min(1.0, 4 * rate * (sampler.plan.until - trial.history.now) / max(
            hazard_over(trial, clock, sampler.plan.until - trial.history.now), 1e-300))
        add_bias(sampler, clock, even, 1 + flow)


cdef inline void plan_by_graph(Sampler* sampler, const Table* table, const Slice* now) noexcept nogil:
    cdef const Model* model = sampler.trial.model
    cdef const Vertex* vertex = &table.graph.vertices[sampler.vertex]
    cdef const int* clocks = model.lists + model.regions[sampler.region].clocks
    cdef const Edge* edge
    cdef double value = present_value(sampler, table, now), forcing = 0, rate
    cdef int entry, faults = 0
    sampler.plan.value = max(value, 1e-305)
    sampler.trial.work += 30 + 12 * (vertex.edges_end - vertex.edges)
    if not value > 1e-305:
        return
    for entry in range(vertex.edges, vertex.edges_end):
        edge = &table.graph.edges[entry]
        if clocks[edge.position] < model.shape.hazards:
            forcing += edge.rate * now.profile[edge.position] * max(edge_value(now, edge) / value - 1, 0.0)
            faults += 1
    forcing *= (EVEN_SHARE + EVEN_SHARE_RISE * sampler.aim.caution) / max(faults, 1)
    for entry in range(vertex.edges, vertex.edges_end):
        edge = &table.graph.edges[entry]
        rate = edge.rate * now.profile[edge.position]
        if rate > 0:
            bias_by_ratio(sampler, clocks[edge.position], rate, edge_value(now, edge) / value,
                          forcing if clocks[edge.position] < model.shape.hazards else 0)
