# Makes the choices that take no time. An option may be drawn with another chance than its own, and pays in the weight.

from mcrel_core cimport codes
from mcrel_core.base.containers cimport total_rate
from mcrel_core.guide.circuit cimport LEAVE_IT, backward
from mcrel_core.guide.formula cimport Formula
from mcrel_core.guide.graph cimport ENDED, Edge, Vertex
from mcrel_core.guide.leaves cimport FAILS_LEAF, FATAL_LEAF, consult, gain_of, unit_gain
from mcrel_core.guide.steps cimport MOST_OPTIONS, concerns
from mcrel_core.guide.values cimport Slice, Table, cell_at, edge_value, slice_of
from mcrel_core.sampling.sampler cimport Sampler
from mcrel_core.sampling.tuning cimport (
    LEAST_MISHAP, LEAST_MISHAP_RISE, LEAST_MULTIPLE, LEAST_MULTIPLE_RISE, MOST_MISHAP
)
from mcrel_core.system.choices cimport pick_option
from mcrel_core.system.flat cimport EXIT_COVERED, EXIT_FATAL, Model, Phase
from mcrel_core.system.state cimport DOWN_AT_START, HANDLING_EXIT, SLOT_FIRES, Choice, Trial


cdef inline double least_mishap(const Sampler* sampler) noexcept nogil:
    """What the worst option gets at least. It falls with the number of faults, so that a history's weight holds up."""
    if sampler.aim.sampler == codes.FORCED:
        return 0 if sampler.aim.biasing == codes.UNBIASED or sampler.trial.history.system_down else (
            0.2 * sampler.aim.bias_fraction)
    cdef double rate = max(total_rate(&sampler.trial.history.failures), sampler.opening_rate)
    return (LEAST_MISHAP + LEAST_MISHAP_RISE * sampler.aim.caution) / (1 + rate * sampler.aim.end)


cdef inline const Edge* options_in_graph(const Sampler* sampler, const Choice* choice) noexcept nogil:
    cdef const Table* table = sampler.tables[sampler.region]
    if table == NULL or sampler.vertex == ENDED:
        return NULL
    cdef const Vertex* vertex = &table.graph.vertices[sampler.vertex]
    if vertex.choice != choice.kind or vertex.edges_end - vertex.edges != choice.count:
        return NULL
    return &table.graph.edges[vertex.edges]


cdef inline void value_exits(Sampler* sampler, const Choice* choice, double* worths) noexcept nogil:
    cdef const Model* model = sampler.trial.model
    cdef const Phase* phase = &model.phases[choice.detail]
    cdef double covered = unit_gain(&sampler.formula, choice.unit, FAILS_LEAF)
    cdef double fatal = unit_gain(&sampler.formula, choice.unit, FATAL_LEAF)
    cdef double restored = max(1 - phase.covered * covered - phase.fatal * fatal, 1 - MOST_MISHAP)
    cdef int option, target
    for option in range(choice.count):
        target = model.lists[phase.exits + option]
        worths[option] = restored + covered * (target == EXIT_COVERED) + fatal * (target == EXIT_FATAL)
        if target >= 0:
            worths[option] += model.phases[target].covered * covered + model.phases[target].fatal * fatal


cdef inline void value_by_formula(Sampler* sampler, const Choice* choice, double* worths) noexcept nogil:
    cdef Formula* formula = &sampler.formula
    cdef double share
    consult(formula, sampler.aim.end - sampler.trial.history.now)
    backward(formula.circuit, formula.values, LEAVE_IT)
    if choice.kind == HANDLING_EXIT:
        value_exits(sampler, choice, worths)
    else:
        share = min(gain_of(formula, formula.circuit.slot_leaves[choice.detail]) * choice.chances[0], MOST_MISHAP)
        worths[0], worths[1] = 1 - share + share / choice.chances[0], 1 - share


cdef inline int choose_option(void* client, const Choice* choice) noexcept nogil:
    cdef Sampler* sampler = <Sampler*>client
    cdef Trial* trial = &sampler.trial
    cdef double chances[MOST_OPTIONS]
    cdef double total = 0, least, kept = LEAST_MULTIPLE + LEAST_MULTIPLE_RISE * sampler.aim.caution
    cdef const Edge* edges = NULL
    cdef const Table* table
    cdef Slice now
    cdef int option
    if choice.count > MOST_OPTIONS or not (sampler.aim.sampler == codes.FORCED or (
        sampler.guiding and concerns(trial.model, &trial.model.regions[sampler.region], choice)
    )):
        return pick_option(trial, choice.chances, choice.count, 1)
    least = least_mishap(sampler)
    for option in range(choice.count):
        chances[option] = 1
    if sampler.guiding:
        edges, table = options_in_graph(sampler, choice), sampler.tables[sampler.region]
        if edges != NULL:
            now = slice_of(table, cell_at(table, trial.history.now))
            least *= not table.graph.complete
            for option in range(choice.count):
                chances[option] = edge_value(&now, &edges[option])
        elif sampler.formula.circuit != NULL and (choice.kind == SLOT_FIRES or choice.kind == HANDLING_EXIT):
            value_by_formula(sampler, choice, chances)
    elif choice.kind == DOWN_AT_START and least > 0:
        least = min(2.0 / (trial.model.shape.drawn_end - trial.model.shape.drawn), sampler.aim.bias_fraction)
    for option in range(choice.count):
        total += chances[option] * choice.chances[option]
    for option in range(choice.count):
        chances[option] = choice.chances[option] * (kept + (1 - kept) * (chances[option] / total if total > 0 else 1))
    total = 1
    if choice.worst >= 0 and chances[choice.worst] < least:
        total = (1 - chances[choice.worst]) / (1 - least)
        chances[choice.worst] = least * total
    option = pick_option(trial, chances, choice.count, total)
    sampler.weight *= choice.chances[option] * total / chances[option]
    sampler.vertex = ENDED if edges == NULL or edges[option].key else edges[option].target
    trial.work += 40
    return option
