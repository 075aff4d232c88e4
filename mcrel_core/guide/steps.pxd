# Adds a vertex to a graph, with an edge for each event that can happen there, by playing it in the real system.

from libc.math cimport INFINITY, exp, log
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from mcrel_core cimport codes
from mcrel_core.base.laws cimport CERTAIN_END, Law, time_to_wear
from mcrel_core.base.streams cimport open_stream
from mcrel_core.guide.circuit cimport LEAVE_IT, PASS_ON_ALL
from mcrel_core.guide.formula cimport Formula
from mcrel_core.guide.graph cimport ENDED, ORDERS, RESTING, START, Edge, Graph, Vertex, edge_at, index_entry
from mcrel_core.guide.leaves cimport consult, find_shares, typical_hazard
from mcrel_core.guide.overlap cimport Overlap, count_overlap, lasting_order, race_discount, repair_share, with_outage
from mcrel_core.system.clocks cimport Reading, constant_rate, event_from, hazard_over, read_clock, time_to_ring
from mcrel_core.system.events cimport draw_opening, happen, is_at_rest, next_timed_event, settle_opening, start_clocks
from mcrel_core.system.flat cimport WHOLE, Model, Region, Timer
from mcrel_core.system.layout cimport fork, rejoin
from mcrel_core.system.regions cimport isolate, mix, position_in, region_at_fault, share_of_hands, state_key
from mcrel_core.system.rewards cimport score_rate
from mcrel_core.system.state cimport DOWN_AT_START, Choice, Event, History, Trial


cdef enum:
    MOST_OPTIONS = 64
    MOST_RIVALS = 4  # durations with memory in one state whose race with the other events is worked out
    MOST_INSTANT_EVENTS = 1000


cdef struct Search:
    Trial trial
    Formula formula  # without a circuit, nothing is guessed
    Graph* graph
    const Region* region
    int* path  # of edges, from the last back
    int script, script_end  # the stretch of the path with the options for the step that is being played
    double reward
    uint64_t key
    # The first choice for which the script had no option.
    bint paused
    Choice choice
    double chances[MOST_OPTIONS]


cdef inline bint draws_in_turn(const Region* region) noexcept nogil:
    return region.drawn <= codes.MOST_DRAWS


cdef inline bint concerns(const Model* model, const Region* region, const Choice* choice) noexcept nogil:
    """Whether a choice has a vertex in the region's graph."""
    return choice.count <= MOST_OPTIONS and position_in(model, region, choice.unit) >= 0 and (
        choice.kind != DOWN_AT_START or draws_in_turn(region))


cdef inline void take_spending(Search* search) noexcept nogil:
    if search.graph.score == codes.COST and not search.paused:
        search.reward += search.trial.history.spent
    search.trial.history.spent = 0


cdef inline int choose_by_script(void* client, const Choice* choice) noexcept nogil:
    cdef Search* search = <Search*>client
    cdef int option, likeliest = 0
    if not search.paused and concerns(search.trial.model, search.region, choice):
        take_spending(search)
        if search.script > search.script_end:
            search.script -= 1
            search.reward = 0
            return min(search.graph.edges[search.path[search.script]].position, choice.count - 1)
        search.paused, search.choice = True, choice[0]
        memcpy(search.chances, choice.chances, choice.count * sizeof(double))
        search.key = mix(state_key(&search.trial, search.region), (
            <uint64_t>choice.detail << 32 | <uint64_t>choice.unit << 3 | choice.kind) + 1) | 1
    for option in range(choice.count):
        if choice.chances[option] > choice.chances[likeliest]:
            likeliest = option
    return choice.count - 1 if choice.kind == DOWN_AT_START else likeliest


cdef inline void on_searched_failure(void* client) noexcept nogil:
    cdef Search* search = <Search*>client
    if not search.paused and search.graph.score in (codes.FIRST_FAILURE, codes.FAILURE_COUNT):
        search.reward += search.graph.region == WHOLE or region_at_fault(&search.trial) == search.graph.region


cdef inline void play(Search* search, int clock) noexcept nogil:
    """One event, or the opening for -1, and all that follows in the same instant. No time passes."""
    cdef Trial* trial = &search.trial
    cdef Event event
    search.paused, search.reward = False, 0
    open_stream(&trial.stream, 0, 0)
    if clock < 0:
        # Cheaper than a copy of the opening, where the region is a small part of the system.
        if trial.journal.level:
            rejoin(trial, &trial.opening)
        fork(trial, &trial.opening)
        start_clocks(trial)
        isolate(trial, search.region)
        draw_opening(trial)
        settle_opening(trial)
    else:
        event = event_from(trial, clock, 0)
        happen(trial, &event)
    for _ in range(MOST_INSTANT_EVENTS):
        if trial.history.over or is_at_rest(trial):
            break
        event = next_timed_event(trial, INFINITY)
        happen(trial, &event)
    take_spending(search)
    if not search.paused:
        search.key = 0 if trial.history.over else state_key(trial, search.region) | 1


cdef inline void follow(Search* search, int edge) noexcept nogil:
    """Replay the history that ends with this edge."""
    cdef const Graph* graph = search.graph
    cdef const Edge* step
    cdef int place = 0
    while edge >= 0:
        search.path[place] = edge
        place += 1
        edge = graph.vertices[graph.edges[edge].source].origin
    while place:
        place -= 1
        step = &graph.edges[search.path[place]]
        search.script = place
        while place and graph.vertices[graph.edges[search.path[place - 1]].source].choice != RESTING:
            place -= 1
        search.script_end = place
        play(search, -1 if step.source == START else search.trial.model.lists[search.region.clocks + step.position])


cdef inline double mean_rate(Trial* trial, int clock) noexcept nogil:
    """The constant rate that stands for a clock in the graph."""
    cdef Reading reading = read_clock(trial, clock)
    cdef const Model* model = trial.model
    cdef const Timer* timer
    if reading.law == NULL and time_to_ring(trial, clock) < INFINITY:
        timer = &model.timers[clock - model.shape.hazards]
        if timer.kind == codes.PHASE_END and timer.first > trial.end * (1 + 1e-9):
            return 0  # the search would be drawn to phases that the mission never reaches
        return 1 / max(timer.wait, 1e-12 * trial.end)
    if reading.law == NULL:
        return constant_rate(trial, clock)
    if clock >= model.shape.hazards:
        return 1 / max(reading.law.mean, 1e-12 * trial.end)
    return typical_hazard(trial, clock, reading.law - model.laws, reading.speed) * reading.speed * (
        reading.factor if reading.law.fixed == INFINITY else max(reading.factor, 1.0))


cdef inline Edge* add_edge(Search* search, int source, int position, double rate) noexcept nogil:
    cdef Graph* graph = search.graph
    graph.edges[graph.edge_count] = Edge(0, source, ENDED, position, 0, False, rate, 0, 0, Overlap(0, 0, 0, 0), 0)
    graph.edge_count += 1
    graph.vertices[source].edges_end = graph.edge_count
    search.trial.work += 150
    return &graph.edges[graph.edge_count - 1]


cdef inline void set_guess(Edge* edge, double chance, double order, Overlap overlap) noexcept nogil:
    edge.guess, edge.overlap = min(max(chance, 0.0), 1.0) * race_discount(&overlap), overlap
    edge.order = <short>min(max(order + 0.5, 0.0), ORDERS - 1.0)


cdef inline void add_options(Search* search, int vertex, const Choice* choice, const double* chances) noexcept nogil:
    cdef Formula* formula = &search.formula
    cdef Edge* edge
    cdef double chance
    cdef int option
    for option in range(choice.count):
        edge = add_edge(search, vertex, option, chances[option])
        follow(search, search.graph.edge_count - 1)
        edge.key, edge.reward = search.key, search.reward
        if edge.key:
            edge.target = search.graph.home
            if formula.circuit != NULL:
                chance = consult(formula, search.graph.end)
                find_shares(formula, LEAVE_IT, formula.shares)
                set_guess(edge, chance, lasting_order(formula), count_overlap(formula))


cdef inline double chance_to_outlast(Search* search, const Law* law, int first, const char* rivals) noexcept nogil:
    """That a fresh duration ends before the marked edges' events, by quadrature over its quantiles."""
    cdef const Model* model = search.trial.model
    cdef double wear = 2.5, above = 0, below, time, total = 0, rivals_wear
    cdef int entry, clock
    for _ in range(12):
        time, rivals_wear = time_to_wear(model.modes, law, 0, wear), 0
        for entry in range(first, search.graph.edge_count):
            clock = model.lists[search.region.clocks + search.graph.edges[entry].position]
            if rivals[entry - first] and clock >= model.shape.hazards and read_clock(&search.trial, clock).law != NULL:
                rivals_wear += hazard_over(&search.trial, clock, time) + (
                    CERTAIN_END * (time >= read_clock(&search.trial, clock).law.fixed))
            elif rivals[entry - first]:
                rivals_wear += search.graph.edges[entry].rate * time
        below, wear = exp(-0.5 * wear), 0.25 * wear
        total += (below - above) * exp(-rivals_wear)
        above = below
    search.trial.work += 3000
    return total


cdef inline void weigh_race(Search* search, Edge* edge, int first, const char* rivals) noexcept nogil:
    """A constant rate overrates a regular duration's chance of outlasting quicker events, such as a grace time's."""
    cdef int clock = search.trial.model.lists[search.region.clocks + edge.position], entry
    cdef const Law* law = read_clock(&search.trial, clock).law
    cdef double rivals_rate = 0, chance
    for entry in range(first, search.graph.edge_count):
        rivals_rate += search.graph.edges[entry].rate * rivals[entry - first]
    if rivals_rate * law.mean > 0.1:
        chance = min(max(chance_to_outlast(search, law, first, rivals), 1e-250), 0.999)
        edge.peril = -log(chance) / law.mean
        edge.rate = rivals_rate * chance / (1 - chance)


cdef inline int state_before(const Graph* graph, int vertex) noexcept nogil:
    """The resting vertex from which the search came to this one, or else itself."""
    cdef int before = graph.edges[graph.vertices[vertex].origin].source
    while before != START and graph.vertices[before].choice != RESTING:
        before = graph.edges[graph.vertices[before].origin].source
    return vertex if before == START else before


cdef inline void guess_beyond(
    const Formula* formula, Edge* edge, int clock, double chance, double order, Overlap overlap
) noexcept nogil:
    """From the formula's chance before an event and its slopes, its chance after."""
    cdef const Model* model = formula.trial.model
    cdef double share, outage
    if clock >= model.shape.hazards:
        share = repair_share(formula, clock)
        if share > 0:
            outage = model.units[model.timers[clock - model.shape.hazards].owner].outage
            overlap = with_outage(overlap, -share, outage)
        set_guess(edge, chance * (1 - share), order, overlap)
    elif formula.shares[clock] > 0:
        outage = model.units[clock].outage
        set_guess(edge, chance * formula.shares[clock] / (
            formula.outlooks[clock].hazard_sum * formula.outlooks[clock].speed * max(order, 1.0)),
            order - (outage == INFINITY), with_outage(overlap, outage < formula.trial.end, outage))


cdef inline void add_events(Search* search, int vertex, char* rivals) noexcept nogil:
    """`rivals` has room for MOST_RIVALS flags for each of the region's clocks."""
    cdef Trial* trial = &search.trial
    cdef const Model* model = trial.model
    cdef Formula* formula = &search.formula
    cdef int width = search.region.clocks_end - search.region.clocks, first = search.graph.edge_count
    cdef int durations[MOST_RIVALS]
    cdef int position, clock, count = 0, number
    cdef double chance = 0, order = 0, rate
    cdef Overlap overlap = Overlap(0, 0, 0, 0)
    cdef History resting
    cdef Edge* edge
    if formula.circuit != NULL:
        chance = consult(formula, search.graph.end)
        find_shares(formula, PASS_ON_ALL, formula.shares)
        order, overlap = lasting_order(formula), count_overlap(formula)
    for position in range(width):
        clock = model.lists[search.region.clocks + position]
        if clock >= model.shape.hazards and read_clock(trial, clock).law != NULL and count < MOST_RIVALS:
            durations[count] = position
            count += 1
    for position in range(width):
        clock = model.lists[search.region.clocks + position]
        rate = mean_rate(trial, clock) * share_of_hands(trial, clock)
        if not rate > 0:
            continue
        edge = add_edge(search, vertex, position, rate)
        edge.forcible = clock < model.shape.hazards or constant_rate(trial, clock) > 0
        fork(trial, &resting)
        search.script = search.script_end
        play(search, clock)
        for number in range(count):
            rivals[number * width + search.graph.edge_count - 1 - first] = durations[number] != position and (
                read_clock(trial, model.lists[search.region.clocks + durations[number]]).law == NULL)
        rejoin(trial, &resting)
        edge.key, edge.reward = search.key, search.reward
        if edge.key:
            # Beyond the search, a fault is taken to leave all as it was, and any other event to undo the last one.
            edge.target = vertex if clock < model.shape.hazards else state_before(search.graph, vertex)
            if chance > 0:
                guess_beyond(formula, edge, clock, chance, order, overlap)
    for number in range(count):
        edge = <Edge*>edge_at(search.graph, vertex, durations[number])
        if edge != NULL:
            weigh_race(search, edge, first, rivals + number * width)


cdef inline void add_vertex(Search* search, int origin, char* rivals) noexcept nogil:
    """For the state that an edge leads to."""
    cdef Graph* graph = search.graph
    cdef int number = graph.vertex_count
    cdef double chances[MOST_OPTIONS]
    cdef Choice choice
    follow(search, origin)
    graph.vertex_count += 1
    graph.vertices[number] = Vertex(
        graph.edges[origin].key, graph.edge_count, graph.edge_count, origin,
        search.choice.kind if search.paused else RESTING, number, 0, 0, 0)
    index_entry(graph, graph.edges[origin].key)[0] = number
    if search.paused:
        choice = search.choice
        memcpy(chances, search.chances, choice.count * sizeof(double))
        add_options(search, number, &choice, chances)
        return
    if graph.region == WHOLE or region_at_fault(&search.trial) == graph.region:
        graph.vertices[number].income = score_rate(&search.trial, graph.score)
    add_events(search, number, rivals)
