# A natural history from which guided excursions branch off (Nicola, Shahabuddin, Heidelberger and Glynn 1993).
# While a region is in a common state, each event that would take it towards failure starts excursions, at a rate in
# proportion to the event's value and with its true hazard in their weight. So the hazard is scored, not the event.
# If such an event comes naturally, the history scores nothing for the region until it is in a common state again.

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from mcrel_core cimport codes
from mcrel_core.base.containers cimport (
    enlist, next_due, next_timer, pick_by_rate, rate_of, set_rate, set_timer, take_lowest, total_rate
)
from mcrel_core.base.streams cimport exponential, uniform
from mcrel_core.guide.graph cimport ENDED, START, Edge, Vertex, edge_at
from mcrel_core.guide.values cimport Slice, Table, cell_at, edge_value, slice_of
from mcrel_core.sampling.guided cimport guide_from_start, guide_history, guided_event, locate
from mcrel_core.sampling.natural cimport natural_step
from mcrel_core.sampling.sampler cimport Sampler, Step, Watch, present_income
from mcrel_core.sampling.steps cimport goes_on, pay_costs, reach, take_event
from mcrel_core.sampling.tuning cimport EVEN_SHARE, EVEN_SHARE_RISE, NATURAL_LAUNCHES
from mcrel_core.system.clocks cimport clock_behind, constant_rate, event_from, hazard_at, is_certain
from mcrel_core.system.events cimport begin, forget_touches, is_at_rest
from mcrel_core.system.flat cimport WHOLE, Model, Shape
from mcrel_core.system.layout cimport fork
from mcrel_core.system.regions cimport position_in
from mcrel_core.system.state cimport NOTHING, Event, History, Trial


cdef inline bint has_hazard(const Trial* trial, int clock) noexcept nogil:
    return clock < trial.model.shape.hazards or constant_rate(trial, clock) > 0


cdef inline double excursions_for(const Sampler* sampler, const Slice* now, const Edge* edge) noexcept nogil:
    """How many excursions stand for one natural event."""
    cdef double count = sampler.aim.branching * edge_value(now, edge) / sampler.expected
    cdef const Shape* shape = &sampler.trial.model.shape
    # A rare event gets a few in any case, unless the search has shown it to be worthless.
    cdef double least = (EVEN_SHARE + EVEN_SHARE_RISE * sampler.aim.caution) * sampler.aim.branching / (
        shape.hazards * edge.rate * sampler.aim.end)
    return min(max(count, least if least >= 1 and (edge.key or count > 0) else 0), 1e290)


cdef inline double launch_rate(const Sampler* sampler, const Slice* now, const Edge* edge, int clock) noexcept nogil:
    if not has_hazard(&sampler.trial, clock):
        return 0
    return (1 - NATURAL_LAUNCHES) * edge.rate * now.profile[edge.position] * excursions_for(sampler, now, edge)


cdef inline double natural_launches(const Sampler* sampler, double count, bint forcible) noexcept nogil:
    return min(count * (NATURAL_LAUNCHES if forcible else 1), 4 * sampler.aim.branching)


cdef inline void review(Sampler* sampler, int region) noexcept nogil:
    """Set the rate at which a region in a common state launches excursions, until its cell ends."""
    cdef const Model* model = sampler.trial.model
    cdef const Table* table = sampler.tables[region]
    cdef Watch* watch = &sampler.watches[region]
    cdef const Vertex* vertex = &table.graph.vertices[watch.vertex]
    cdef const int* clocks = model.lists + model.regions[region].clocks
    cdef double total = 0
    cdef int entry
    if table.cells[watch.cell].stop <= sampler.trial.history.now * (1 + 4e-12):
        watch.cell = cell_at(table, sampler.trial.history.now)
    cdef Slice now = slice_of(table, watch.cell)
    for entry in range(vertex.edges, vertex.edges_end):
        total += launch_rate(sampler, &now, &table.graph.edges[entry], clocks[table.graph.edges[entry].position])
    set_rate(&sampler.launches, region, total)
    set_timer(&sampler.reviews, region, now.cell.stop if watch.cell + 1 < table.cell_count else INFINITY)
    sampler.trial.work += 50 + 8 * (vertex.edges_end - vertex.edges)


cdef inline void unwatch(Sampler* sampler, int region) noexcept nogil:
    sampler.watches[region].vertex = ENDED
    enlist(&sampler.unwatched, region)


cdef inline void unwatch_around(Sampler* sampler, int clock) noexcept nogil:
    cdef const int* lists = sampler.trial.model.lists
    cdef const int* bounds = lists + sampler.trial.model.shape.clock_regions + clock
    cdef int entry
    for entry in range(bounds[0], bounds[1]):
        unwatch(sampler, lists[entry])


cdef inline void watch_regions(Sampler* sampler) noexcept nogil:
    cdef Watch* watch
    cdef int region
    while sampler.unwatched.size:
        region = take_lowest(&sampler.unwatched)
        watch = &sampler.watches[region]
        watch.vertex = locate(sampler, region)
        if watch.vertex != ENDED and sampler.tables[region].common[watch.vertex]:
            watch.muted = False
        else:
            watch.vertex = ENDED
        review(sampler, region)


cdef inline void run_excursion(Sampler* sampler, int region, const Event* event, double weight) noexcept nogil:
    """With no event, from the start. The natural history is left as it was."""
    cdef Trial* trial = &sampler.trial
    cdef int64_t work = trial.work, steps = sampler.steps
    cdef History natural
    sampler.guiding, sampler.region, sampler.weight = True, region, weight
    if event == NULL:
        guide_from_start(sampler)
    else:
        fork(trial, &natural)
        trial.history.now = event.time
        sampler.vertex, sampler.moved = sampler.watches[region].vertex, False
        guided_event(sampler, event)
        guide_history(sampler)
        trial.history = natural
    forget_touches(trial)
    sampler.guiding, sampler.weight, sampler.steps = False, 1, steps
    sampler.branch_work += trial.work - work


cdef inline double launch_weight(
    const Sampler* sampler, const Slice* now, const Edge* edge, int clock, double time
) noexcept nogil:
    """The true hazard, over the rate at which natural and forced events together start excursions."""
    cdef double natural = hazard_at(&sampler.trial, clock, time - sampler.trial.history.now)
    return natural / (launch_rate(sampler, now, edge, clock) + natural * natural_launches(
        sampler, excursions_for(sampler, now, edge), True))


cdef inline void launch_forced(Sampler* sampler, double time) noexcept nogil:
    cdef Trial* trial = &sampler.trial
    cdef int region = pick_by_rate(&sampler.launches, uniform(&trial.stream) * total_rate(&sampler.launches))
    cdef const Table* table = sampler.tables[region]
    cdef const Vertex* vertex = &table.graph.vertices[sampler.watches[region].vertex]
    cdef Slice now = slice_of(table, sampler.watches[region].cell)
    cdef double point = uniform(&trial.stream) * rate_of(&sampler.launches, region), weight
    cdef Event event
    cdef int entry, clock
    for entry in range(vertex.edges, vertex.edges_end):
        clock = trial.model.lists[trial.model.regions[region].clocks + table.graph.edges[entry].position]
        point -= launch_rate(sampler, &now, &table.graph.edges[entry], clock)
        if point < 0:
            event, weight = event_from(trial, clock, time), launch_weight(
                sampler, &now, &table.graph.edges[entry], clock, time)
            if weight > 0:
                run_excursion(sampler, region, &event, weight)
            break
    sampler.branch_work += 60 + 4 * (vertex.edges_end - vertex.edges)
    trial.work += 60 + 4 * (vertex.edges_end - vertex.edges)


cdef inline void launch_natural(Sampler* sampler, int region, const Event* event) noexcept nogil:
    """Just before a natural event of a region."""
    cdef Trial* trial = &sampler.trial
    cdef Watch* watch = &sampler.watches[region]
    cdef const Table* table = sampler.tables[region]
    cdef int clock = clock_behind(trial, event)
    if watch.vertex == ENDED:
        return
    cdef const Edge* edge = edge_at(
        table.graph, watch.vertex, position_in(trial.model, &trial.model.regions[region], clock))
    if edge == NULL or (table.common[edge.target] and edge.reward == 0 and not edge.key):
        return
    cdef bint forcible = has_hazard(trial, clock) and not is_certain(trial, clock, event.time)
    cdef Slice now = slice_of(table, watch.cell if forcible else cell_at(table, event.time))
    cdef double count = natural_launches(sampler, excursions_for(sampler, &now, edge), forcible)
    if count > 0:
        watch.muted = True
        for _ in range(<int64_t>(count + uniform(&trial.stream))):
            run_excursion(sampler, region, event, launch_weight(
                sampler, &now, edge, clock, event.time) if forcible else 1 / count)


cdef inline void natural_event(Sampler* sampler, const Event* event) noexcept nogil:
    cdef Trial* trial = &sampler.trial
    cdef int clock = clock_behind(trial, event), entry
    cdef const int* bounds = trial.model.lists + trial.model.shape.clock_regions + clock
    if sampler.first_region == WHOLE:
        launch_natural(sampler, WHOLE, event)
        unwatch(sampler, WHOLE)
        take_event(sampler, event)
        return
    for entry in range(bounds[0], bounds[1]):
        launch_natural(sampler, trial.model.lists[entry], event)
    unwatch_around(sampler, clock)
    take_event(sampler, event)
    while trial.touched.size:
        unwatch_around(sampler, take_lowest(&trial.touched))


cdef inline void open_excursions(Sampler* sampler) noexcept nogil:
    """The opening is an event like any other, but for having no state before it."""
    cdef const Table* table
    cdef double count
    cdef int region
    for region in range(sampler.first_region, sampler.regions_end):
        table = sampler.tables[region]
        count = natural_launches(sampler, sampler.aim.branching * table.values[START] / sampler.expected, False)
        if count > 0:
            for _ in range(<int64_t>(count + uniform(&sampler.trial.stream))):
                run_excursion(sampler, region, NULL, 1 / count)
        sampler.watches[region] = Watch(ENDED, 0, count > 0)
        enlist(&sampler.unwatched, region)


cdef inline void run_with_excursions(Sampler* sampler) noexcept nogil:
    cdef Trial* trial = &sampler.trial
    cdef Step step
    cdef double time, rate
    cdef bint resting
    open_excursions(sampler)
    begin(trial)
    pay_costs(sampler)
    forget_touches(trial)
    while goes_on(sampler):
        resting = is_at_rest(trial)
        if resting:
            watch_regions(sampler)
            while next_due(&sampler.reviews) <= trial.history.now:
                review(sampler, next_timer(&sampler.reviews))
        natural_step(trial, min(next_due(&sampler.reviews), sampler.aim.end) if resting else sampler.aim.end, &step)
        time, rate = trial.history.now, total_rate(&sampler.launches) if resting else 0
        while rate > 0 and trial.outcome == codes.FINISHED:
            time += exponential(&trial.stream) / rate
            if time >= step.event.time:
                break
            launch_forced(sampler, time)
        reach(sampler, &step, present_income(sampler))
        if step.event.kind != NOTHING:
            natural_event(sampler, &step.event)
