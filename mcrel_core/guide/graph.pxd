# The states of a region that matter most, and the events between them. search.pxd finds them by trying real steps.

from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from mcrel_core.base.memory cimport Carver, carve, carve_ints, power_of_two
from mcrel_core.guide.overlap cimport Overlap


cdef enum:
    # The first two vertices: where a history has ended, and before it has begun.
    ENDED, START


cdef enum:
    # Vertex.choice, unless it is the kind of choice that is made there.
    RESTING = -1


cdef enum:
    # The formula's guess at what lies beyond the search falls as a power of the time left, below this one.
    ORDERS = 32


cdef struct Vertex:
    uint64_t key
    int edges, edges_end
    int origin  # the edge by which it was found
    int choice
    int group  # the vertex that stands for those between which it passes quickly
    double income  # of the score, in a unit of time
    double exit_rate
    double occupancy  # the time spent here in a natural history, or how often a choice is met


cdef struct Edge:
    # One beyond the search leads to a stand-in, and adds the formula's guess at the difference.
    uint64_t key  # of the state that it leads to; 0 once that is a vertex
    int source, target
    int position  # of its clock in the region, or its option
    short order
    char forcible  # its clock has a hazard that is known without its history
    double rate  # or the chance of the option
    double reward, guess
    Overlap overlap  # of the guess
    double peril  # of a duration with memory: the hazard that another event cuts it short


cdef struct Graph:
    int region, score
    double end
    Vertex* vertices
    Edge* edges
    int vertex_count, edge_count, most_vertices, most_edges
    int* index  # a hash table of the vertices
    size_t index_mask
    int home  # where the likeliest opening comes to rest
    bint complete
    double unexplored  # roughly how often a guided history leaves the graph
    double at_stake  # what histories that leave it could add, were all to score in full, over what it holds


cdef inline int* index_entry(const Graph* graph, uint64_t key) noexcept nogil:
    """The entry that holds a key's vertex, or the empty one where it belongs."""
    cdef size_t entry = (key >> 1) & graph.index_mask  # every key is odd
    while graph.index[entry] and graph.vertices[graph.index[entry]].key != key:
        entry = (entry + 1) & graph.index_mask
    return &graph.index[entry]


cdef inline size_t move_graph(Graph* graph, char* memory) noexcept nogil:
    """Into zeroed memory with room for its most vertices and edges. Returns the size, and with NULL does no more."""
    cdef Carver carver = Carver(<size_t>memory, 0, False)
    cdef int entries = power_of_two(2 * graph.most_vertices), number
    cdef int* index = carve_ints(&carver, entries)
    cdef Vertex* vertices = <Vertex*>carve(&carver, graph.most_vertices, sizeof(Vertex))
    cdef Edge* edges = <Edge*>carve(&carver, graph.most_edges, sizeof(Edge))
    if memory == NULL:
        return carver.used
    if graph.vertex_count:
        memcpy(vertices, graph.vertices, graph.vertex_count * sizeof(Vertex))
        memcpy(edges, graph.edges, graph.edge_count * sizeof(Edge))
    graph.vertices, graph.edges, graph.index, graph.index_mask = vertices, edges, index, entries - 1
    for number in range(START + 1, graph.vertex_count):
        index_entry(graph, vertices[number].key)[0] = number
    return carver.used


cdef inline const Edge* edge_at(const Graph* graph, int vertex, int position) noexcept nogil:
    cdef int low = graph.vertices[vertex].edges, high = graph.vertices[vertex].edges_end, middle
    while low < high:
        middle = (low + high) >> 1
        if graph.edges[middle].position < position:
            low = middle + 1
        else:
            high = middle
    if low < graph.vertices[vertex].edges_end and graph.edges[low].position == position:
        return &graph.edges[low]
    return NULL


cdef inline int root_of(Vertex* vertices, int vertex) noexcept nogil:
    while vertices[vertex].group != vertex:
        vertices[vertex].group = vertices[vertices[vertex].group].group
        vertex = vertices[vertex].group
    return vertex


cdef inline void find_groups(Graph* graph) noexcept nogil:
    """Join each vertex to the one that it mostly goes on to, if it does so within the mission.

    Iteration alone gains one turn of a fast cycle in a sweep, so the solvers also balance each group as a whole.
    """
    cdef Vertex* vertex
    cdef const Edge* edge
    cdef double fastest
    cdef int number, entry, onward
    for number in range(graph.vertex_count):
        graph.vertices[number].group = number
    for number in range(START, graph.vertex_count):
        vertex = &graph.vertices[number]
        fastest, onward = 1 / graph.end if vertex.choice == RESTING else 0, ENDED
        vertex.exit_rate = 0
        for entry in range(vertex.edges, vertex.edges_end):
            edge = &graph.edges[entry]
            if edge.target != number:
                vertex.exit_rate += edge.rate
                if edge.rate > fastest:
                    fastest, onward = edge.rate, edge.target
        if onward != ENDED:
            graph.vertices[root_of(graph.vertices, number)].group = root_of(graph.vertices, onward)
    for number in range(graph.vertex_count):
        graph.vertices[number].group = root_of(graph.vertices, number)


cdef inline void find_occupancy(Graph* graph, double* scratch, int sweeps) noexcept nogil:
    """For a mission of exponential length, by Gauss-Seidel iteration. `scratch` has room for three numbers a vertex."""
    cdef int count = graph.vertex_count, number, entry, group
    cdef double* inflow = scratch
    cdef double* gained = scratch + count
    cdef double* lost = scratch + 2 * count
    cdef Vertex* vertices = graph.vertices
    cdef const Edge* edge
    cdef double ending, flow
    for _ in range(sweeps):
        memset(scratch, 0, 3 * count * sizeof(double))
        inflow[START] = gained[vertices[START].group] = 1
        for entry in range(graph.edge_count):
            edge = &graph.edges[entry]
            if edge.target < edge.source:
                inflow[edge.target] += vertices[edge.source].occupancy * edge.rate
        for number in range(START, count):
            ending = 1 / graph.end if vertices[number].choice == RESTING else 0
            vertices[number].occupancy = inflow[number] / max(vertices[number].exit_rate + ending, 1e-300)
            group = vertices[number].group
            lost[group] += vertices[number].occupancy * ending
            for entry in range(vertices[number].edges, vertices[number].edges_end):
                edge = &graph.edges[entry]
                flow = vertices[number].occupancy * edge.rate
                if edge.target > number:
                    inflow[edge.target] += flow
                if vertices[edge.target].group != group:
                    gained[vertices[edge.target].group] += flow
                    lost[group] += flow
        for number in range(START, count):
            group = vertices[number].group
            if lost[group] > 0:
                vertices[number].occupancy *= gained[group] / lost[group]
