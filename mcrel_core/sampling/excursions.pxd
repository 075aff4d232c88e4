# A natural history from which guided excursions branch off.
# While a region is in a common state, each event that would take it towards failure starts excursions, at a rate in
# proportion to the event's value and with its true hazard in their weight. So the hazard is scored, not the event.
# If such an event comes naturally, the history scores nothing for the region until it is in a common state again.

from libc.stdint cimport int64_t

from mcrel_core cimport codes
from mcrel_core.base.containers cimport next_due, pick_by_rate, take_lowest, total_rate
from mcrel_core.base.streams cimport uniform
from mcrel_core.guide.graph cimport ENDED, RESTING, START, Edge, Graph, Vertex
from mcrel_core.guide.tables cimport edge_worth
from mcrel_core.guide.values cimport Slice, Table, cell_at, edge_value, slice_of
from mcrel_core.sampling.by_graph cimport look_at_unit
from mcrel_core.sampling.guided cimport edge_for, guide_from_start, guide_history, guided_event
from mcrel_core.sampling.natural cimport natural_step
from mcrel_core.sampling.sampler cimport Prospect, Sampler, Step, Watch, aim_at, present_income
from mcrel_core.sampling.steps cimport goes_on, pay_costs, reach, take_event
from mcrel_core.sampling.tuning cimport FORCED_OFFERS, MOST_FROM_DATE, MOST_FROM_HAZARD, NATURAL_OFFERS
from mcrel_core.sampling.watches cimport reset_watch, unwatch, watch_regions
from mcrel_core.system.clocks cimport clock_behind, event_from, hazard_at, is_certain, rings_at
from mcrel_core.system.events cimport begin, forget_touches, is_at_rest
from mcrel_core.system.flat cimport WHOLE, Model
from mcrel_core.system.layout cimport fork, rejoin
from mcrel_core.system.state cimport NOTHING, TIMER, Event, History, Trial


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
        sampler.copies = 0
        trial.history.now = event.time
        sampler.vertex = sampler.watches[region].vertex
        guided_event(sampler, event)
        guide_history(sampler)
        rejoin(trial, &natural)
    forget_touches(trial)
    sampler.guiding, sampler.weight, sampler.steps = False, 1, steps
    sampler.branch_work += trial.work - work


cdef inline void launch(
    Sampler* sampler, int region, const Event* event, double weight, double worth, double most
) noexcept nogil:
    """Share a weight among excursions that each promise the target score, by systematic resampling."""
    cdef double count = min(weight * worth / sampler.target, most)
    sampler.credit += count
    while sampler.credit >= 1:
        sampler.credit -= 1
        run_excursion(sampler, region, event, weight / count)


cdef inline double age_factor(Sampler* sampler, int region, const Slice* now, int vertex, double delay) noexcept nogil:
    """How much more a vertex is worth than the graph says, for the ages of the units that would have to fail next."""
    cdef const Graph* graph = sampler.tables[region].graph
    cdef const Model* model = sampler.trial.model
    cdef const Edge* edge
    cdef Prospect prospect
    cdef double typical = 0, present = 0
    cdef int entry
    if model.shape.ageing == model.shape.ageing_end or graph.vertices[vertex].choice != RESTING or (
        graph.vertices[vertex].income > 0
    ):
        return 1
    for entry in range(graph.vertices[vertex].edges, graph.vertices[vertex].edges_end):
        edge = &graph.edges[entry]
        prospect = Prospect(model.lists[model.regions[region].clocks + edge.position], False,
                            edge.rate * now.profile[edge.position], edge_value(now, edge))
        if prospect.clock < model.shape.hazards and prospect.value > 2 * now.values[vertex]:
            typical += prospect.value * prospect.rate
            look_at_unit(sampler, &prospect, delay)
            present += prospect.value * prospect.rate
    sampler.trial.work += 10 * (graph.vertices[vertex].edges_end - graph.vertices[vertex].edges)
    return present / typical if typical > 0 else 1


cdef inline void offer(
    Sampler* sampler, int region, const Event* event, const Slice* now, const Edge* edge, bint forced
) noexcept nogil:
    """Natural and forced events both stand for the clock's hazard, and share it by the balance heuristic."""
    cdef Trial* trial = &sampler.trial
    cdef double worth = edge_worth(sampler.tables[region], now, edge), wanted = worth / sampler.target
    cdef double most = 1 + MOST_FROM_HAZARD * sampler.aim.branching, from_natural = min(NATURAL_OFFERS * wanted, most)
    cdef double hazard = hazard_at(trial, clock_behind(trial, event), event.time - trial.history.now)
    cdef double offers = FORCED_OFFERS * wanted * edge.rate * now.profile[edge.position] + hazard * from_natural
    trial.work += 80
    sampler.branch_work += 80 * forced
    if hazard > 0:
        if edge.reward == 0 and not edge.key:
            worth *= age_factor(sampler, region, now, edge.target, event.time - trial.history.now)
        launch(sampler, region, event, hazard / offers * (1 if forced else from_natural), worth, most + 1)


cdef inline void launch_forced(Sampler* sampler, double time) noexcept nogil:
    cdef Trial* trial = &sampler.trial
    cdef int region = pick_by_rate(&sampler.launches, uniform(&trial.stream) * total_rate(&sampler.launches))
    cdef const Table* table = sampler.tables[region]
    cdef const Vertex* vertex = &table.graph.vertices[sampler.watches[region].vertex]
    cdef const double* sums = table.launches + <size_t>sampler.watches[region].cell * table.graph.edge_count
    cdef int low = vertex.edges, high = vertex.edges_end - 1, middle
    cdef double point = uniform(&trial.stream) * sums[high]
    while low < high:
        middle = (low + high) >> 1
        if sums[middle] < point:
            low = middle + 1
        else:
            high = middle
    cdef Slice now = slice_of(table, sampler.watches[region].cell)
    cdef Event event = event_from(
        trial, trial.model.lists[trial.model.regions[region].clocks + table.graph.edges[low].position], time)
    offer(sampler, region, &event, &now, &table.graph.edges[low], True)


cdef inline void launch_natural(Sampler* sampler, int region, const Event* event) noexcept nogil:
    """Just before a natural event of a region."""
    cdef Trial* trial = &sampler.trial
    cdef Watch* watch = &sampler.watches[region]
    cdef const Table* table = sampler.tables[region]
    cdef int clock = clock_behind(trial, event)
    if watch.vertex == ENDED:
        return
    cdef const Edge* edge = edge_for(sampler, region, watch.vertex, event)
    if edge == NULL or (table.common[edge.target] and edge.reward == 0 and not edge.key):
        return
    cdef bint forcible = edge.forcible and not is_certain(trial, clock, event.time)
    cdef Slice now = slice_of(table, watch.cell if forcible else cell_at(table, event.time))
    cdef double worth = edge_worth(table, &now, edge)
    watch.muted = worth / sampler.target > 0
    if watch.muted and forcible:
        offer(sampler, region, event, &now, edge, False)
    elif watch.muted:
        launch(sampler, region, event, 1, worth, MOST_FROM_DATE * sampler.aim.branching)


cdef inline void unwatch_around(Sampler* sampler, int clock) noexcept nogil:
    cdef const int* lists = sampler.trial.model.lists
    cdef const int* bounds = lists + sampler.trial.model.shape.clock_regions + clock
    cdef int entry
    for entry in range(bounds[0], bounds[1]):
        unwatch(sampler, lists[entry])


cdef inline void launch_around(Sampler* sampler, int clock, const Event* event) noexcept nogil:
    cdef const int* lists = sampler.trial.model.lists
    cdef const int* bounds = lists + sampler.trial.model.shape.clock_regions + clock
    cdef int entry
    for entry in range(bounds[0], bounds[1]):
        launch_natural(sampler, lists[entry], event)
        unwatch(sampler, lists[entry])


cdef inline void natural_event(Sampler* sampler, const Event* event) noexcept nogil:
    cdef Trial* trial = &sampler.trial
    cdef const Model* model = trial.model
    cdef int number, clock
    if sampler.first_region == WHOLE:
        launch_natural(sampler, WHOLE, event)
        unwatch(sampler, WHOLE)
        take_event(sampler, event)
        return
    launch_around(sampler, clock_behind(trial, event), event)
    for number in range(model.shape.schedules if event.kind == TIMER and model.timers[event.subject].every > 0 else 0):
        clock = model.shape.hazards + model.schedules[number].timer
        if rings_at(trial, clock, event.time):
            launch_around(sampler, clock, event)
    take_event(sampler, event)
    while trial.touched.size:
        unwatch_around(sampler, take_lowest(&trial.touched))


cdef inline double opening_worth(const Sampler* sampler, int region) noexcept nogil:
    """The opening is an event like any other, but for having no state before it."""
    return sampler.tables[region].values[START] if sampler.goals[sampler.goal].begins == 0 else 0


cdef inline void launch_opening(Sampler* sampler) noexcept nogil:
    cdef int region
    for region in range(sampler.first_region, sampler.regions_end):
        launch(sampler, region, NULL, 1, opening_worth(sampler, region), MOST_FROM_DATE * sampler.aim.branching)


cdef inline void reset_watches(Sampler* sampler) noexcept nogil:
    cdef int region
    for region in range(sampler.first_region, sampler.regions_end):
        reset_watch(sampler, region, opening_worth(sampler, region) / sampler.target > 0)


cdef inline void run_unwatched(Sampler* sampler, double until) noexcept nogil:
    cdef Step step
    while sampler.trial.history.now < until and goes_on(sampler):
        natural_step(&sampler.trial, until, &step)
        reach(sampler, &step, present_income(sampler))
        take_event(sampler, &step.event)


cdef inline void run_watched(Sampler* sampler) noexcept nogil:
    cdef Trial* trial = &sampler.trial
    cdef Step step
    cdef double time, rate, to_next = uniform(&trial.stream)
    cdef bint resting
    forget_touches(trial)
    while goes_on(sampler):
        resting = is_at_rest(trial)
        if resting:
            watch_regions(sampler)
        natural_step(trial, min(next_due(&sampler.reviews), sampler.aim.end) if resting else sampler.aim.end, &step)
        time, rate = trial.history.now, total_rate(&sampler.launches) if resting else 0
        # Forced events come evenly spaced in the integral of their rate, from a random start.
        while to_next < rate * (step.event.time - time) and trial.outcome == codes.FINISHED:
            time, to_next = time + to_next / rate, 1
            launch_forced(sampler, time)
        to_next -= rate * (step.event.time - time)
        reach(sampler, &step, present_income(sampler))
        if step.event.kind != NOTHING:
            natural_event(sampler, &step.event)


cdef inline void run_with_excursions(Sampler* sampler) noexcept nogil:
    """The stretch before each goal is watched in a fork, since that before the next may overlap it."""
    cdef Trial* trial = &sampler.trial
    cdef History unwatched
    cdef int goal
    sampler.credit = uniform(&trial.stream)
    for goal in range(sampler.goal_count):
        aim_at(sampler, goal)
        if sampler.goals[goal].begins == 0:
            launch_opening(sampler)
    for goal in range(sampler.goal_count):
        aim_at(sampler, goal)
        reset_watches(sampler)
        if goal == 0:
            begin(trial)
            pay_costs(sampler)
        run_unwatched(sampler, sampler.goals[goal].begins)
        if goal + 1 < sampler.goal_count:
            fork(trial, &unwatched)
        run_watched(sampler)
        if goal + 1 < sampler.goal_count:
            rejoin(trial, &unwatched)
