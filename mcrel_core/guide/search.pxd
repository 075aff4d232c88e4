# Grows a graph best first: each round adds the states through which most of the expected score seems to pass.

from libc.math cimport INFINITY, log
from libc.stdint cimport int64_t
from libc.stdlib cimport qsort

from mcrel_core cimport codes
from mcrel_core.base.memory cimport Carver, carve, carve_ints, carve_reals
from mcrel_core.guide.graph cimport (
    ENDED, ORDERS, RESTING, START, Edge, Graph, Vertex, find_groups, find_occupancy, index_entry
)
from mcrel_core.guide.steps cimport MOST_OPTIONS, MOST_RIVALS, Search, add_options, add_vertex, draws_in_turn
from mcrel_core.guide.values cimport Cell, Equations, Slice, carve_equations, edge_value, iterate, set_up
from mcrel_core.system.state cimport DOWN_AT_START, Choice


cdef extern from *:
    # A state's claim is the flow into it times its value to this power. Below 1, the search also goes where
    # the formula sees little, in case it is blind there.
    const double TRUST_IN_VALUES "0.8"
    # The search ends, once it has done its least work, when a guided history leaves the graph this seldom.
    const double SELDOM "0.01"
    const double NOTHING_AT_STAKE "1e-3"
    const double GROWTH "0.5"  # of the graph, in a round


cdef enum:
    OCCUPANCY_SWEEPS = 4


cdef struct Claim:
    double size
    int edge


cdef struct Workspace:
    Equations equations
    Claim* claims
    double* values
    double* scratch
    char* rivals


cdef inline size_t lay_out_workspace(Workspace* space, Search* search, char* memory) noexcept nogil:
    cdef const Graph* graph = search.graph
    cdef Carver carver = Carver(<size_t>memory, 0, False)
    carve_equations(&carver, &space.equations, graph.most_vertices, graph.most_edges)
    space.equations.graph = graph
    space.equations.common = <char*>carve(&carver, graph.most_vertices, 1)
    space.claims = <Claim*>carve(&carver, graph.most_edges, sizeof(Claim))
    space.values = carve_reals(&carver, graph.most_vertices)
    space.scratch = carve_reals(&carver, 3 * graph.most_vertices)
    space.rivals = <char*>carve(&carver, MOST_RIVALS, search.region.clocks_end - search.region.clocks)
    search.path = carve_ints(&carver, graph.most_vertices)
    return carver.used


cdef inline int by_size(const void* first, const void* second) noexcept nogil:
    cdef const Claim* a = <const Claim*>first
    cdef const Claim* b = <const Claim*>second
    return (a.size < b.size) - (a.size > b.size) if a.size != b.size else a.edge - b.edge


cdef inline bint link(Graph* graph, Edge* edge) noexcept nogil:
    """Point an edge at its vertex, if there is one. Returns whether it lies within the graph."""
    cdef int target = index_entry(graph, edge.key)[0] if edge.key else ENDED
    if target != ENDED:
        edge.key, edge.target, edge.guess = 0, target, 0
    return not edge.key


cdef inline int take_stock(Search* search, Workspace* space) noexcept nogil:
    """Value the graph as if the mission were one cell, and list the edges that leave it. Returns how many."""
    cdef Graph* graph = search.graph
    cdef double guesses[ORDERS]
    cdef Cell cell = Cell(graph.end, 1, 0, graph.end, True, False, 0, 0)
    cdef Slice whole = Slice(&cell, space.values, NULL, &guesses[0], (
        codes.DOWNTIME if graph.score == codes.DOWN_AT else graph.score))
    cdef const Edge* edge
    cdef double flow, value, leaving = 0, escaping = 0
    cdef int number, count = 0
    for number in range(graph.edge_count):
        link(graph, &graph.edges[number])
    find_groups(graph)
    find_occupancy(graph, space.scratch, OCCUPANCY_SWEEPS)
    for number in range(ORDERS):
        guesses[number] = 1
    for number in range(graph.vertex_count):
        space.scratch[number] = graph.vertices[number].income * graph.end * (graph.score == codes.DOWN_AT)
    set_up(&space.equations, &whole, space.scratch, graph.end)
    search.trial.work += graph.edge_count * (60 + 10 * iterate(&space.equations, space.values, graph.end))
    for number in range(graph.edge_count):
        edge = &graph.edges[number]
        if edge.key:
            flow, value = graph.vertices[edge.source].occupancy * edge.rate, edge_value(&whole, edge)
            leaving += flow * value
            escaping += flow
            space.claims[count] = Claim(log(flow + 1e-300) + TRUST_IN_VALUES * log(value + 1e-300), number)
            count += 1
    graph.unexplored = leaving / space.values[START] if space.values[START] > 0 else count > 0
    escaping *= 1 if graph.score in (codes.FIRST_FAILURE, codes.FAILURE_COUNT) else graph.end
    graph.at_stake = escaping / max(space.values[START], 1e-305)
    if count and search.trial.model.shape.mission_phases:
        graph.at_stake = INFINITY  # what it holds may be the due of another phase than the one that is asked about
    search.trial.work += 100 * count
    qsort(space.claims, count, sizeof(Claim), by_size)
    return count


cdef inline bint has_room(const Search* search, int64_t most_work) noexcept nogil:
    cdef const Graph* graph = search.graph
    return search.trial.work < most_work and graph.vertex_count < graph.most_vertices and (
        graph.edge_count + search.region.clocks_end - search.region.clocks + MOST_OPTIONS <= graph.most_edges)


cdef inline void find_home(Search* search, Workspace* space) noexcept nogil:
    """Follow the likeliest opening until it comes to rest."""
    cdef Graph* graph = search.graph
    cdef const Vertex* vertex = &graph.vertices[START]
    cdef int entry, likeliest
    while vertex.choice != RESTING and has_room(search, <int64_t>1 << 62):
        likeliest = vertex.edges
        for entry in range(vertex.edges, vertex.edges_end):
            if graph.edges[entry].rate > graph.edges[likeliest].rate:
                likeliest = entry
        if link(graph, &graph.edges[likeliest]):
            return
        add_vertex(search, likeliest, space.rivals)
        vertex = &graph.vertices[graph.vertex_count - 1]
    graph.home = graph.vertex_count - 1
    for entry in range(graph.edge_count):
        if graph.edges[entry].key and graph.edges[entry].target == ENDED:
            graph.edges[entry].target = graph.home


cdef inline void grow(Search* search, Workspace* space, int64_t least_work, int64_t most_work) noexcept nogil:
    cdef Graph* graph = search.graph
    cdef double certain = 1
    cdef Choice opening = Choice(DOWN_AT_START, 0, 0, 1, -1, &certain)
    cdef int count, number, enough
    search.trial.work = 0
    graph.vertex_count = START + 1
    graph.vertices[ENDED].choice = RESTING
    graph.vertices[START].origin = -1
    graph.vertices[START].choice = DOWN_AT_START
    add_options(search, START, &opening, &certain)
    find_home(search, space)
    while True:
        count = take_stock(search, space)
        if not (count and has_room(search, most_work)) or graph.at_stake < NOTHING_AT_STAKE or (
            graph.unexplored < SELDOM and search.trial.work > least_work
        ):
            break
        enough = 4 + <int>(graph.vertex_count * (1 + GROWTH))
        for number in range(count):
            if graph.vertex_count >= enough or not has_room(search, most_work):
                break
            if not link(graph, &graph.edges[space.claims[number].edge]):
                add_vertex(search, space.claims[number].edge, space.rivals)
    graph.complete = count == 0 and draws_in_turn(search.region)
    find_occupancy(graph, space.scratch, OCCUPANCY_SWEEPS)
