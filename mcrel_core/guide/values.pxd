# The importance function on a graph: the expected score from each vertex, for each cell of a grid of time.
# It solves Kolmogorov's backward equation by implicit Euler steps. Every term is positive, so no rarity is lost.

from libc.math cimport fabs
from libc.string cimport memcpy, memset

from mcrel_core cimport codes
from mcrel_core.base.memory cimport Carver, carve_ints, carve_reals
from mcrel_core.guide.graph cimport ORDERS, RESTING, START, Edge, Graph, Vertex, edge_at
from mcrel_core.guide.overlap cimport score_of_chance


cdef extern from *:
    # Iteration ends when a sweep changes the values this much less than the first did, and none by more than the next.
    const double SETTLED_SHARE "0.02"
    const double SETTLED_CHANGE "0.05"
    # The share of the score that is left to natural histories, if it comes from the first cells.
    const double NEGLIGIBLE "1e-6"


cdef enum:
    MOST_SWEEPS = 8  # each goes both ways


cdef struct Cell:
    # From the end of the cell before, to `stop`. mcrel.lowering.grid makes them.
    double stop
    double worth  # of a failure or a cost, if it counts
    double wait, length  # from its middle until the score is kept, and for how long it then is
    bint counts, calendar  # the score is kept; dates come at the ends of cells, not at random
    int dates, dates_end  # a stretch of Table.dates: the positions of the clocks that ring at `stop`


cdef struct Table:
    const Graph* graph
    const Cell* cells
    const int* dates
    int cell_count, clock_count
    double* values  # by cell and vertex
    double* profiles  # by cell and position: what multiplies the rates of a clock's edges
    double* guesses  # by cell: the powers of the share of the time that is left. A complete graph has none.
    char* common  # by vertex. An excursion ends at such a vertex, whose value is therefore 0.
    double* launches  # by cell and edge of a common vertex: rate times worth, summed over the vertex's edges so far
    double expected  # the score
    double begins  # excursions before this time would add next to nothing
    bint lasts_to_end  # only outages that last to the end matter, and the profiles of repairs say how likely that is


cdef struct Slice:
    # A table at one time.
    const Cell* cell
    const double* values
    const double* profile
    const double* guesses
    int score


cdef inline Slice slice_of(const Table* table, size_t cell) noexcept nogil:
    return Slice(
        &table.cells[cell], table.values + cell * table.graph.vertex_count, table.profiles + cell * table.clock_count,
        table.guesses + cell * ORDERS, table.graph.score)


cdef inline int cell_at(const Table* table, double time) noexcept nogil:
    """A date rings a hair before its cell ends, and what follows it belongs to the next."""
    cdef int low = 0, high = table.cell_count - 1, middle
    time *= 1 + 4e-12
    while low < high:
        middle = (low + high) >> 1
        if table.cells[middle].stop <= time:
            low = middle + 1
        else:
            high = middle
    return low


cdef inline double edge_gain(const Slice* now, const Edge* edge) noexcept nogil:
    cdef double gain = edge.reward * now.cell.counts
    if edge.guess > 0:
        gain += edge.guess * now.guesses[edge.order] * score_of_chance(
            &edge.overlap, now.score, now.cell.wait, now.cell.length)
    return gain * now.cell.worth


cdef inline double edge_value(const Slice* now, const Edge* edge) noexcept nogil:
    return edge_gain(now, edge) + now.values[edge.target]


cdef struct Equations:
    # value = sources + the sum over the edges of weights times the target's value
    const Graph* graph
    const char* common
    double* sources
    double* leaving  # the rate at which a vertex is left, the cell's end included
    double* weights
    int* targets
    double* residuals
    double* leaks


cdef inline void carve_equations(Carver* carver, Equations* equations, int vertices, int edges) noexcept nogil:
    equations.sources = carve_reals(carver, vertices)
    equations.leaving = carve_reals(carver, vertices)
    equations.residuals = carve_reals(carver, vertices)
    equations.leaks = carve_reals(carver, vertices)
    equations.weights = carve_reals(carver, edges)
    equations.targets = carve_ints(carver, edges)


cdef inline void set_up(Equations* equations, const Slice* now, const double* later, double width) noexcept nogil:
    cdef const Graph* graph = equations.graph
    cdef const Vertex* vertex
    cdef const Edge* edge
    cdef double source, leaving, rate
    cdef bint rests, accrues = now.cell.counts and graph.score != codes.DOWN_AT
    cdef int number, entry
    for number in range(START, graph.vertex_count):
        vertex = &graph.vertices[number]
        rests = vertex.choice == RESTING
        source = later[number] / width + vertex.income * accrues if rests else 0
        leaving = 1 / width if rests else 0
        for entry in range(vertex.edges, vertex.edges_end):
            edge = &graph.edges[entry]
            rate = edge.rate * now.profile[edge.position] if rests and now.profile != NULL else edge.rate
            source += rate * edge_gain(now, edge)
            rate *= edge.target != number
            leaving += rate
            equations.weights[entry], equations.targets[entry] = rate, edge.target
        equations.leaving[number] = max(leaving, 1e-300)
        equations.sources[number] = source


cdef inline double balance_of(const Equations* equations, const double* values, int number) noexcept nogil:
    cdef const Vertex* vertex = &equations.graph.vertices[number]
    cdef double total = equations.sources[number]
    cdef int entry
    for entry in range(vertex.edges, vertex.edges_end):
        total += equations.weights[entry] * values[equations.targets[entry]]
    return total


cdef inline double sweep(const Equations* equations, double* values, bint* settled) noexcept nogil:
    """Gauss-Seidel, from the deep states to the start and back. Returns the change, weighted by occupancy."""
    cdef const Graph* graph = equations.graph
    cdef int count = graph.vertex_count - START, turn, number
    cdef double change = 0, value, step
    settled[0] = True
    for turn in range(2 * count - 1):
        number = START + (count - 1 - turn if turn < count else turn - count + 1)
        if not equations.common[number]:
            value = balance_of(equations, values, number) / equations.leaving[number]
            step = fabs(value - values[number])
            change += step * graph.vertices[number].occupancy * (graph.vertices[number].choice == RESTING)
            settled[0] = settled[0] and step <= SETTLED_CHANGE * value
            values[number] = value
    return change


cdef inline void balance_groups(Equations* equations, double* values, double width) noexcept nogil:
    """Shift each group's values by the constant that makes its residuals cancel: iterative aggregation."""
    cdef const Graph* graph = equations.graph
    cdef const Vertex* vertex
    cdef double leak
    cdef int number, entry, target
    memset(equations.residuals, 0, graph.vertex_count * sizeof(double))
    memset(equations.leaks, 0, graph.vertex_count * sizeof(double))
    for number in range(START, graph.vertex_count):
        vertex = &graph.vertices[number]
        if equations.common[number]:
            continue
        leak = 1 / width if vertex.choice == RESTING else 0
        for entry in range(vertex.edges, vertex.edges_end):
            target = equations.targets[entry]
            if graph.vertices[target].group != vertex.group or equations.common[target]:
                leak += equations.weights[entry]
        equations.leaks[vertex.group] += vertex.occupancy * leak
        equations.residuals[vertex.group] += vertex.occupancy * (
            balance_of(equations, values, number) - equations.leaving[number] * values[number])
    for number in range(START, graph.vertex_count):
        target = graph.vertices[number].group
        if not equations.common[number] and equations.leaks[target] > 0:
            values[number] = max(
                values[number] + equations.residuals[target] / equations.leaks[target], 0.5 * values[number])


cdef inline int iterate(Equations* equations, double* values, double width) noexcept nogil:
    """Solve, starting from `values`. Returns how many sweeps that took."""
    cdef bint settled
    cdef double first = sweep(equations, values, &settled)
    cdef int count
    for count in range(2, MOST_SWEEPS + 1):
        if count > 2:
            balance_groups(equations, values, width)
        if sweep(equations, values, &settled) <= SETTLED_SHARE * first and settled:
            break
    return count


cdef inline void pass_date(const Table* table, const Slice* after, int position, double* values, double* scratch
                           ) noexcept nogil:
    """Turn the values just after a clock's date into those just before it."""
    cdef const Graph* graph = table.graph
    cdef const Vertex* vertex
    cdef const Edge* edge
    cdef int number, entry
    for number in range(graph.vertex_count - 1, START, -1):
        vertex = &graph.vertices[number]
        if vertex.choice != RESTING:
            values[number] = 0
            for entry in range(vertex.edges, vertex.edges_end):
                edge = &graph.edges[entry]
                values[number] += edge.rate * (edge_gain(after, edge) + values[edge.target])
    memcpy(scratch, values, graph.vertex_count * sizeof(double))
    for number in range(START, graph.vertex_count):
        if graph.vertices[number].choice == RESTING and not table.common[number]:
            edge = edge_at(graph, number, position)
            if edge != NULL:
                values[number] = edge_gain(after, edge) + scratch[edge.target]


cdef inline double excursion_flow(const Table* table, const Slice* now, double width) noexcept nogil:
    """The score that comes, in one cell, from the common vertices and the excursions that leave them."""
    cdef const Graph* graph = table.graph
    cdef const Vertex* vertex
    cdef const Edge* edge
    cdef double total = 0, flow
    cdef int number, entry
    for number in range(START, graph.vertex_count):
        vertex = &graph.vertices[number]
        if table.common[number]:
            flow = vertex.income * (now.cell.counts and graph.score != codes.DOWN_AT)
            for entry in range(vertex.edges, vertex.edges_end):
                edge = &graph.edges[entry]
                flow += edge.rate * (now.profile[edge.position] or 1) * edge_value(now, edge)
            total += flow * width * vertex.occupancy / graph.end
    return total


cdef inline void solve_table(Table* table, Equations* equations, double* later) noexcept nogil:
    """Backwards from the end. `later` has room for a number a vertex."""
    cdef const Graph* graph = table.graph
    cdef const Cell* cell
    cdef double* values
    cdef double width, flow
    cdef Slice now
    cdef int number, entry
    for number in range(START, graph.vertex_count):
        if graph.score == codes.DOWN_AT:
            later[number] = graph.vertices[number].income * (not table.common[number])
            table.expected += (graph.vertices[number].income - later[number]) * (
                graph.vertices[number].occupancy / graph.end)
    for number in range(table.cell_count - 1, -1, -1):
        cell = &table.cells[number]
        width = max(cell.stop - (table.cells[number - 1].stop if number else 0), 1e-280)
        for entry in range(cell.dates_end - 1, cell.dates - 1, -1):
            pass_date(table, &now, table.dates[entry], later, equations.sources)
        now = slice_of(table, number)
        values = <double*>now.values
        memcpy(values, later, graph.vertex_count * sizeof(double))
        set_up(equations, &now, later, width)
        iterate(equations, values, width)
        memcpy(later, values, graph.vertex_count * sizeof(double))
        flow = excursion_flow(table, &now, width)
        table.expected += flow
        if flow >= NEGLIGIBLE * table.expected:
            table.begins = table.cells[number - 1].stop if number else 0
    if later[START] >= NEGLIGIBLE * table.expected:
        table.begins = 0
    table.expected += later[START]
