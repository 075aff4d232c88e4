# What a table needs before it is solved: how each clock's rate varies with time, and which vertices are common.

from libc.math cimport INFINITY, exp, expm1, fabs, fmod, log, log1p

from mcrel_core cimport codes
from mcrel_core.base.containers cimport find_sorted
from mcrel_core.base.laws cimport Law
from mcrel_core.base.memory cimport Carver, carve, carve_reals
from mcrel_core.guide.graph cimport ENDED, ORDERS, RESTING, START, Edge, Graph, Vertex
from mcrel_core.guide.leaves cimport typical_hazard
from mcrel_core.guide.values cimport Cell, Slice, Table, edge_value, slice_of
from mcrel_core.system.flat cimport Crew, Model, Region, Timer, Unit
from mcrel_core.system.state cimport Trial
from mcrel_core.system.wear cimport worn


cdef extern from *:
    # A natural history is left to find a state by itself if it spends this share of its time there,
    const double COMMON_SHARE "0.03"
    # or, for a score that sums over time, if it comes there this often while that is kept, and on this share of a
    # unit's events.
    const double COMMON_VISITS "3.0"
    const double COMMON_TURNS "0.1"
    # The share of the excursions that go evenly to events too rare for a natural history, whatever their value.
    const double EVEN_LAUNCHES "0.03"
    const double MOST_CELL_HAZARD "8.0"


cdef inline size_t lay_out_table(Table* table, bint with_excursions, char* memory) noexcept nogil:
    cdef Carver carver = Carver(<size_t>memory, 0, False)
    cdef size_t cells = table.cell_count
    table.common = <char*>carve(&carver, table.graph.vertex_count, 1)
    table.launches = carve_reals(&carver, cells * table.graph.edge_count * with_excursions)
    table.values = carve_reals(&carver, cells * table.graph.vertex_count)
    table.profiles = carve_reals(&carver, cells * table.clock_count)
    table.guesses = carve_reals(&carver, cells * ORDERS * (not table.graph.complete))
    return carver.used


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


cdef inline double outage_wear(Trial* trial, const Unit* spec, const Crew* crew, double length) noexcept nogil:
    """Minus the log of the chance that a repair lasts so long, with any wait for a crew that is busy elsewhere."""
    cdef const Law* law = &trial.model.laws[spec.repair_law]
    cdef double own = worn(trial, spec.repair_law, length) if length < law.fixed else INFINITY, queued
    if crew == NULL or crew.wait_chance < 1e-12:
        return own
    queued = worn(trial, crew.wait_law, max(length - law.mean, 0.0)) - log(crew.wait_chance)
    own -= log1p(-min(crew.wait_chance, 0.9))
    return max(min(own, queued) - log1p(exp(-fabs(own - queued))), 0.0)


cdef inline double wear_to_end(
    Trial* trial, const Table* table, const Unit* spec, const Crew* crew, int cell
) noexcept nogil:
    """The same for one that begins in a cell and lasts to the end, as a mean of the cell's two edges."""
    if cell == table.cell_count:
        return 0
    cdef double end = table.cells[table.cell_count - 1].stop
    cdef double least = outage_wear(trial, spec, crew, end - table.cells[cell].stop)
    cdef double most = outage_wear(trial, spec, crew, end - (table.cells[cell - 1].stop if cell else 0))
    return least - log(0.5 + 0.5 * exp(min(least - most, 0.0))) if least < INFINITY else least


cdef inline double repair_profile(Trial* trial, const Table* table, int unit, int cell, double width) noexcept nogil:
    """Over the mean rate, that at which a repair begun in this cell has its true chance of lasting to the end."""
    cdef const Model* model = trial.model
    cdef const Unit* spec = &model.units[unit]
    cdef const Region* region = &model.regions[table.graph.region]
    cdef bint shared = spec.crew >= 0 and (
        find_sorted(model.lists + region.crews, region.crews_end - region.crews, spec.crew) < 0)
    cdef const Crew* crew = &model.crews[spec.crew] if shared else NULL
    cdef int law = spec.repair_law
    cdef double wear = wear_to_end(trial, table, spec, crew, cell)
    wear = wear - wear_to_end(trial, table, spec, crew, cell + 1) if wear < INFINITY else MOST_CELL_HAZARD
    wear = max(expm1(min(wear, MOST_CELL_HAZARD)), wear)  # an implicit step lets 1 / (1 + wear) through
    return max(wear / max(width, 1e-280) * min(trial.model.laws[law].mean, 1e280), 1e-3)


cdef inline void fill_profiles(Table* table, Trial* trial) noexcept nogil:
    cdef const Model* model = trial.model
    cdef const Region* region = &model.regions[table.graph.region]
    cdef const Cell* cell
    cdef double* profile
    cdef const Timer* timer
    cdef double start = 0, end = table.cells[table.cell_count - 1].stop
    cdef int number, position, clock, order
    table.lasts_to_end = region.plain and table.graph.score == codes.DOWN_AT
    for number in range(table.cell_count):
        cell, profile = &table.cells[number], table.profiles + <size_t>number * table.clock_count
        for position in range(table.clock_count):
            clock = model.lists[region.clocks + position]
            if clock < model.shape.hazards:
                profile[position] = hazard_profile(trial, clock, start, cell.stop)
                continue
            timer = &model.timers[clock - model.shape.hazards]
            if table.lasts_to_end and timer.kind == codes.REPAIR_END:
                profile[position] = repair_profile(trial, table, timer.owner, number, cell.stop - start)
            else:
                profile[position] = not (cell.calendar and timer.every > 0)
        for order in range(0 if table.graph.complete else ORDERS):
            table.guesses[number * ORDERS + order] = 1 if order == 0 else table.guesses[number * ORDERS + order - 1] * (
                (end - start) / table.graph.end)
        start = cell.stop


cdef inline void find_busy(Table* table) noexcept nogil:
    cdef const Graph* graph = table.graph
    cdef const Vertex* vertex
    cdef double visits = COMMON_VISITS * graph.end / max(table.cells[0].length, 1e-300)
    cdef int number
    for number in range(START, graph.vertex_count):
        vertex = &graph.vertices[number]
        visits = max(visits, COMMON_TURNS * vertex.occupancy * vertex.exit_rate / (0.5 * table.clock_count))
    for number in range(START, graph.vertex_count):
        vertex = &graph.vertices[number]
        table.common[number] = vertex.choice == RESTING and (vertex.occupancy >= COMMON_SHARE * graph.end or (
            graph.score != codes.DOWN_AT and vertex.occupancy * vertex.exit_rate >= visits))


cdef inline void follow_calendar(Table* table, const Model* model) noexcept nogil:
    """With dates it matters when a state is met, so only those are common that dates alone lead to from home."""
    cdef const Graph* graph = table.graph
    cdef const int* clocks = model.lists + model.regions[graph.region].clocks
    cdef const Edge* edge
    cdef int entry, timer
    table.common[graph.home] = graph.home != ENDED
    for entry in range(graph.edge_count):
        edge = &graph.edges[entry]
        if table.common[edge.source] and not edge.key and edge.target != ENDED:
            timer = clocks[edge.position] - model.shape.hazards
            table.common[edge.target] |= timer >= 0 and model.timers[timer].every > 0 and (
                graph.vertices[edge.target].choice == RESTING)


cdef inline void find_common(Table* table, const Model* model) noexcept nogil:
    """The states that natural histories sample well. From there on, excursions take over."""
    cdef const Graph* graph = table.graph
    cdef const Edge* edge
    cdef bint changed = True
    cdef int entry
    if table.cells[0].dates_end > 0:
        follow_calendar(table, model)
    else:
        find_busy(table)
    while changed:
        # No excursion can force a duration to outlast its rivals unless it is under way from the duration's start.
        changed = False
        for entry in range(graph.edge_count):
            edge = &graph.edges[entry]
            if edge.peril > 0 and table.common[edge.source] and not table.common[edge.target]:
                table.common[edge.source] = False
                changed = True


cdef inline double edge_worth(const Table* table, const Slice* now, const Edge* edge) noexcept nogil:
    """What an excursion that starts with an edge promises. 0 leaves the event to the natural history."""
    cdef double value = edge_value(now, edge), end = table.cells[table.cell_count - 1].stop
    cdef double events = table.clock_count * edge.rate * end
    if events < 1 and edge.forcible and (edge.key or value > 0):
        return max(value, EVEN_LAUNCHES * table.expected / max(events, 1e-300))
    return value


cdef inline void sum_launches(Table* table) noexcept nogil:
    cdef const Graph* graph = table.graph
    cdef const Edge* edge
    cdef Slice now
    cdef double total
    cdef int cell, number, entry
    for cell in range(table.cell_count):
        now = slice_of(table, cell)
        for number in range(START, graph.vertex_count):
            total = 0
            for entry in range(graph.vertices[number].edges, graph.vertices[number].edges_end * table.common[number]):
                edge = &graph.edges[entry]
                total += edge.forcible * edge.rate * now.profile[edge.position] * edge_worth(table, &now, edge)
                table.launches[<size_t>cell * graph.edge_count + entry] = total
