# What a table needs before it is solved: how each clock's rate varies with time, and which vertices are common.

from libc.math cimport INFINITY, expm1, fmod

from mcrel_core cimport codes
from mcrel_core.base.laws cimport Law
from mcrel_core.guide.graph cimport ORDERS, RESTING, START, Edge, Graph, Vertex
from mcrel_core.guide.leaves cimport typical_hazard
from mcrel_core.guide.values cimport Cell, Table
from mcrel_core.system.flat cimport Model, Region, Timer, Unit
from mcrel_core.system.state cimport Trial
from mcrel_core.system.wear cimport worn


cdef extern from *:
    # A natural history is left to find a state by itself if it spends this share of its time there,
    const double COMMON_SHARE "0.03"
    # or, for a score that sums over time, if it comes there this often.
    const double COMMON_VISITS "0.5"


cdef inline double hazard_profile(Trial* trial, int unit, double start, double stop) noexcept nogil:
    """The hazard of a unit that has run since time 0 or its last renewal, over the typical one."""
    cdef const Model* model = trial.model
    cdef const Unit* spec = &model.units[unit]
    cdef const Law* law = &model.laws[spec.law]
    cdef const Timer* dates
    cdef double typical, wear, width = stop - start
    if spec.wear_timer < 0 or not (spec.chain >= 0 or model.nodes[unit].always_awake) or not width > 0:
        return 1
    if spec.schedule >= 0 and model.schedules[spec.schedule].renews:
        dates = &model.timers[model.schedules[spec.schedule].timer]
        if width > dates.every * (1 + 1e-9):
            return 1
        if start + 0.5 * width > dates.first:
            start = max(fmod(start + 0.5 * width - dates.first, dates.every) - 0.5 * width, 0.0)
    if start + width > min(spec.oldest, law.fixed) * (1 + 1e-9):
        return 1
    typical, wear = typical_hazard(trial, unit, spec.law, 1), worn(trial, spec.law, start + width)
    if not typical > 0:
        return 1
    cdef double rate = max(wear - worn(trial, spec.law, start), 0.0) / width
    if spec.outage < INFINITY and spec.age_kept < 1:
        # As more of its like have been renewed, the rate nears that of the long run.
        rate += -expm1(-wear) * (1 / max(law.mean, 1e-300) - rate)
    return max(rate / typical, 1e-30)


cdef inline void fill_profiles(Table* table, Trial* trial) noexcept nogil:
    cdef const Model* model = trial.model
    cdef const Region* region = &model.regions[table.graph.region]
    cdef const Cell* cell
    cdef double* profile
    cdef double start = 0, left
    cdef int number, position, clock, order
    for number in range(table.cell_count):
        cell, profile = &table.cells[number], table.profiles + <size_t>number * table.clock_count
        for position in range(table.clock_count):
            clock = model.lists[region.clocks + position]
            if clock < model.shape.hazards:
                profile[position] = hazard_profile(trial, clock, start, cell.stop)
            else:
                profile[position] = not (cell.calendar and model.timers[clock - model.shape.hazards].every > 0)
        left = (table.cells[table.cell_count - 1].stop - start) / table.graph.end
        table.guesses[number * ORDERS] = cell.guess
        for order in range(1, ORDERS):
            table.guesses[number * ORDERS + order] = table.guesses[number * ORDERS + order - 1] * left
        start = cell.stop


cdef inline void find_common(Table* table) noexcept nogil:
    """The states that natural histories sample well. From there on, excursions take over.

    With dates it matters when a state is met, and a natural history is trusted with less.
    """
    cdef const Graph* graph = table.graph
    cdef const Vertex* vertex
    cdef const Edge* edge
    cdef bint changed = True, dated = table.cells[0].dates_end > 0
    cdef int number, entry
    for number in range(START, graph.vertex_count):
        vertex = &graph.vertices[number]
        if dated and graph.score == codes.DOWN_AT:
            table.common[number] = number == graph.home
        else:
            table.common[number] = vertex.choice == RESTING and (vertex.occupancy >= COMMON_SHARE * graph.end or (
                not dated and graph.score != codes.DOWN_AT and vertex.occupancy * vertex.exit_rate >= COMMON_VISITS))
    while changed:
        # No excursion can force a duration to outlast its rivals unless it is under way from the duration's start.
        changed = False
        for entry in range(graph.edge_count):
            edge = &graph.edges[entry]
            if edge.peril > 0 and table.common[edge.source] and not table.common[edge.target]:
                table.common[edge.source] = False
                changed = True
