# A guided history: a whole one, or an excursion of one region from a common state until it is at one again.

from libc.math cimport INFINITY

from mcrel_core cimport codes
from mcrel_core.base.containers cimport take_lowest
from mcrel_core.base.streams cimport uniform
from mcrel_core.guide.descent cimport undo_amendments
from mcrel_core.guide.graph cimport ENDED, RESTING, START, Edge, edge_at, index_entry
from mcrel_core.guide.steps cimport draws_in_turn
from mcrel_core.guide.values cimport Slice, Table, cell_at, edge_value, slice_of
from mcrel_core.sampling.by_formula cimport plan_by_descent, plan_without_repair
from mcrel_core.sampling.by_graph cimport plan_by_graph
from mcrel_core.sampling.by_overlap cimport plan_with_repair
from mcrel_core.sampling.natural cimport natural_step
from mcrel_core.sampling.opening cimport force_opening
from mcrel_core.sampling.plan cimport clear_plan, planned_step
from mcrel_core.sampling.sampler cimport Sampler, Step, present_income
from mcrel_core.sampling.steps cimport goes_on, pay_costs, reach, take_event
from mcrel_core.sampling.tuning cimport (
    LEAST_SURVIVAL, MOST_COPIES, MOST_COPIES_IN_ALL, ROULETTE_BELOW, ROULETTE_TO, SPLIT_ABOVE
)
from mcrel_core.scoring.tally cimport Scores, row_at
from mcrel_core.system.clocks cimport clock_behind, rings_at, time_to_ring
from mcrel_core.system.events cimport draw_opening, forget_touches, is_at_rest, settle_opening, start_clocks
from mcrel_core.system.flat cimport WHOLE, Region
from mcrel_core.system.layout cimport fork, rejoin
from mcrel_core.system.regions cimport position_in, state_key
from mcrel_core.system.state cimport FAULT, MOST_FORKS, TIMER, Event, History, Trial


cdef inline const Edge* edge_for(const Sampler* sampler, int region, int vertex, const Event* event) noexcept nogil:
    """The edge that an event takes, or NULL. Of dates that fall together, the most valuable stands for all."""
    cdef const Trial* trial = &sampler.trial
    cdef const Table* table = sampler.tables[region]
    cdef const Region* part = &trial.model.regions[region]
    cdef const Edge* best = NULL
    cdef const Edge* edge
    cdef int clock = clock_behind(trial, event), entry
    if event.kind == FAULT or time_to_ring(trial, clock) == INFINITY:
        return edge_at(table.graph, vertex, position_in(trial.model, part, clock))
    cdef Slice after = slice_of(table, cell_at(table, event.time))
    for entry in range(table.graph.vertices[vertex].edges_end - 1, table.graph.vertices[vertex].edges - 1, -1):
        edge = &table.graph.edges[entry]
        clock = trial.model.lists[part.clocks + edge.position]
        if clock < trial.model.shape.hazards:
            break
        if rings_at(trial, clock, event.time) and (
            best == NULL or edge_value(&after, edge) >= edge_value(&after, best)
        ):
            best = edge
    return best


cdef inline void take_edge(Sampler* sampler, const Edge* edge) noexcept nogil:
    """Move along the graph as an event begins, so that its choices find their values."""
    sampler.vertex = ENDED if edge == NULL or edge.key else edge.target


cdef inline void guided_event(Sampler* sampler, const Event* event) noexcept nogil:
    cdef Trial* trial = &sampler.trial
    cdef const Region* region = &trial.model.regions[sampler.region]
    cdef const Edge* edge
    if event.kind == FAULT or event.kind == TIMER:
        if sampler.vertex != ENDED and sampler.tables[sampler.region].graph.vertices[sampler.vertex].choice == RESTING:
            edge = edge_for(sampler, sampler.region, sampler.vertex, event)
            if edge != NULL:
                take_edge(sampler, edge)
                sampler.moved = True
        sampler.moved |= sampler.region == WHOLE or position_in(trial.model, region, clock_behind(trial, event)) >= 0
    take_event(sampler, event)
    while trial.touched.size and sampler.region != WHOLE:
        sampler.moved |= position_in(trial.model, region, take_lowest(&trial.touched)) >= 0


cdef inline int locate(Sampler* sampler, int region) noexcept nogil:
    """The vertex of a region's present state, or ENDED if it has none."""
    cdef const Table* table = sampler.tables[region]
    if table == NULL:
        return ENDED
    return index_entry(table.graph, state_key(&sampler.trial, &sampler.trial.model.regions[region]) | 1)[0]


cdef inline void make_plan(Sampler* sampler, bint accrues) noexcept nogil:
    cdef const Table* table = sampler.tables[sampler.region]
    cdef const Scores* scores = &sampler.scorer.scores
    cdef double time = sampler.trial.history.now, left = sampler.aim.end - time
    cdef Slice now
    cdef int row
    clear_plan(&sampler.plan, sampler.aim.end)
    if left <= 1e-12 * sampler.aim.end:
        return
    if table != NULL and (sampler.vertex != ENDED or sampler.aim.recurrent):
        now = slice_of(table, cell_at(table, time))
        sampler.plan.until = min(now.cell.stop, sampler.aim.end)
        if accrues:
            # A stay that is scored at one point must lie within one row.
            row = min(row_at(scores, time * (1 + 1e-15) + 1e-305), scores.rows - 1)
            sampler.plan.until = min(sampler.plan.until, scores.times[row], (
                sampler.aim.start if time < sampler.aim.start else INFINITY))
        if sampler.vertex != ENDED:
            plan_by_graph(sampler, table, &now, accrues)
        elif sampler.formula.circuit != NULL and (sampler.aim.caution > 0 or not accrues):
            plan_with_repair(sampler, left, &now, now.values[table.graph.home])
    elif accrues or sampler.trial.history.system_down or sampler.formula.circuit == NULL:
        pass
    elif sampler.aim.by_descent:
        plan_by_descent(sampler, left)
    else:
        plan_without_repair(sampler, left)


cdef inline bint survives_roulette(Sampler* sampler) noexcept nogil:
    """A survivor's weight never rises past a natural history's, in case the guide is wrong to give it up."""
    cdef double promise = sampler.weight * sampler.plan.hope / sampler.target, chance
    if sampler.plan.hope == 0 or not promise < ROULETTE_BELOW:
        return True
    if sampler.aim.score == codes.DOWN_AT and sampler.aim.branching == 0:
        return True  # implicit steps overrate an outage's chance of lasting long, so its promise falls all the way
    chance = min(max(promise / ROULETTE_TO, LEAST_SURVIVAL, sampler.weight), 1.0)
    sampler.weight /= chance
    return uniform(&sampler.trial.stream) < chance


cdef inline int copies_wanted(const Sampler* sampler) noexcept nogil:
    """With roulette this keeps the weights within a window, so that the guide's errors add and do not multiply."""
    cdef double promise = sampler.weight * sampler.plan.value / sampler.target
    if promise < SPLIT_ABOVE or sampler.trial.journal.level == MOST_FORKS or sampler.copies > MOST_COPIES_IN_ALL:
        return 1
    return <int>min(2 * promise / SPLIT_ABOVE, MOST_COPIES)


cdef inline void guide_history(Sampler* sampler) noexcept nogil:
    """From just after an event of the region."""
    cdef Trial* trial = &sampler.trial
    cdef const Table* table = sampler.tables[sampler.region]
    cdef Step step
    cdef double income
    cdef bint accrues
    cdef History original
    cdef double weight
    cdef int copies
    sampler.moved = True
    while goes_on(sampler):
        income = present_income(sampler)
        accrues = income > 0 and sampler.aim.score != codes.DOWN_AT
        if not is_at_rest(trial):
            natural_step(trial, sampler.aim.end, &step)
        else:
            if sampler.moved:
                sampler.vertex = locate(sampler, sampler.region)
                if sampler.vertex != ENDED and table.common[sampler.vertex]:
                    return
            if sampler.moved or trial.history.now >= sampler.plan.until or accrues != sampler.plan_accrues:
                sampler.moved, sampler.plan_accrues = False, accrues
                make_plan(sampler, accrues)
            if not survives_roulette(sampler):
                return
            copies = copies_wanted(sampler)
            if copies > 1:
                weight, sampler.copies = sampler.weight / copies, sampler.copies + copies
                for _ in range(copies - 1):
                    fork(trial, &original)
                    sampler.weight = weight
                    guide_history(sampler)
                    rejoin(trial, &original)
                forget_touches(trial)
                sampler.weight, sampler.moved = weight, True
                continue
            planned_step(sampler, accrues, &step)
        reach(sampler, &step, income)
        guided_event(sampler, &step.event)


cdef inline void guide_from_start(Sampler* sampler) noexcept nogil:
    cdef Trial* trial = &sampler.trial
    cdef const Table* table = sampler.tables[sampler.region]
    start_clocks(trial)
    sampler.copies = 0
    if sampler.aim.by_descent:
        undo_amendments(&sampler.formula.descent)
        sampler.formula.descent.touched_count = 0
    sampler.vertex = ENDED if table == NULL else START
    if trial.model.shape.drawn == trial.model.shape.drawn_end or (
        table != NULL and draws_in_turn(&trial.model.regions[sampler.region])
    ):
        take_edge(sampler, NULL if table == NULL else table.graph.edges)
        draw_opening(trial)
    else:
        sampler.vertex = ENDED
        force_opening(sampler)
    settle_opening(trial)
    pay_costs(sampler)
    guide_history(sampler)
