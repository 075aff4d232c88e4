# What a natural history keeps of each region: its vertex, its cell, and the rate at which it is offered forced events.

from libc.math cimport INFINITY

from mcrel_core.base.containers cimport enlist, next_due, next_timer, set_lane, set_rate, sum_rates, take_lowest
from mcrel_core.guide.graph cimport ENDED, Vertex
from mcrel_core.guide.values cimport Table
from mcrel_core.sampling.guided cimport locate
from mcrel_core.sampling.sampler cimport Sampler, Watch
from mcrel_core.sampling.tuning cimport FORCED_OFFERS
from mcrel_core.system.flat cimport Model, Region


cdef inline double offer_rate(const Sampler* sampler, const Watch* watch) noexcept nogil:
    return 0 if watch.sums == NULL else watch.sums[<size_t>watch.cell * watch.stride] * (FORCED_OFFERS / sampler.target)


cdef inline void unwatch(Sampler* sampler, int region) noexcept nogil:
    sampler.watches[region].vertex = ENDED
    enlist(&sampler.unwatched, region)


cdef inline void reset_watch(Sampler* sampler, int region, bint muted) noexcept nogil:
    cdef const Region* spec = &sampler.trial.model.regions[region]
    sampler.watches[region] = Watch(ENDED, 0, muted, 0, NULL)
    enlist(&sampler.unwatched, region)
    if spec.in_step < spec.in_step_end:
        set_lane(&sampler.reviews, region, region, 0)


cdef inline void enter_cell(Sampler* sampler, int leader, double time) noexcept nogil:
    """For all the regions whose grid is this one's. If they are many, the sums of their rates are made in one pass."""
    cdef const Model* model = sampler.trial.model
    cdef const Region* spec = &model.regions[leader]
    cdef const Table* table = sampler.tables[leader]
    cdef int cell = sampler.watches[leader].cell, entry, region
    cdef bint many = 4 * (spec.in_step_end - spec.in_step) > model.shape.regions
    while cell + 1 < table.cell_count and table.cells[cell].stop <= time:
        cell += 1
    set_lane(&sampler.reviews, leader, leader, table.cells[cell].stop if cell + 1 < table.cell_count else INFINITY)
    for entry in range(spec.in_step, spec.in_step_end):
        region = model.lists[entry]
        sampler.watches[region].cell = cell
        if many:
            sampler.launches.sums[sampler.launches.first + region] = offer_rate(sampler, &sampler.watches[region])
        else:
            set_rate(&sampler.launches, region, offer_rate(sampler, &sampler.watches[region]))
    if many:
        sum_rates(&sampler.launches, model.shape.regions)
    sampler.trial.work += 30 + (spec.in_step_end - spec.in_step) * (3 if many else 15)


cdef inline void watch_regions(Sampler* sampler) noexcept nogil:
    """Bring the watches up to date, once the instant is over. A date rings a hair before its cell ends."""
    cdef double time = sampler.trial.history.now * (1 + 4e-12)
    cdef const Table* table
    cdef const Vertex* vertex
    cdef Watch* watch
    cdef int region
    while next_due(&sampler.reviews) <= time:
        enter_cell(sampler, next_timer(&sampler.reviews), time)
    while sampler.unwatched.size:
        region = take_lowest(&sampler.unwatched)
        watch, table = &sampler.watches[region], sampler.tables[region]
        watch.vertex, watch.sums = locate(sampler, region), NULL
        if watch.vertex != ENDED and table.common[watch.vertex]:
            vertex, watch.muted = &table.graph.vertices[watch.vertex], False
            if vertex.edges < vertex.edges_end:
                watch.sums, watch.stride = table.launches + vertex.edges_end - 1, table.graph.edge_count
        else:
            watch.vertex = ENDED
        set_rate(&sampler.launches, region, offer_rate(sampler, watch))
        sampler.trial.work += 25
