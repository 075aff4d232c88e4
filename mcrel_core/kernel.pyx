"""The kernel's face to Python: it takes the lowered model, and runs blocks of trials without the GIL."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memset

from mcrel_core cimport codes
from mcrel_core.base.containers cimport clear_timers, total_rate
from mcrel_core.base.laws cimport Law, Mode, mode_hazard_sum, normal_hazard_sum
from mcrel_core.base.memory cimport Carver, carve, carve_ints, carve_reals
from mcrel_core.base.streams cimport build_ziggurats, family_key, open_stream
from mcrel_core.guide.circuit cimport Circuit, Leaf, Operation
from mcrel_core.guide.descent cimport tabulate
from mcrel_core.guide.formula cimport carve_formula
from mcrel_core.guide.graph cimport START, Graph, move_graph
from mcrel_core.guide.search cimport Workspace, grow, lay_out_workspace
from mcrel_core.guide.steps cimport MOST_OPTIONS, Search, choose_by_script, draws_in_turn, on_searched_failure
from mcrel_core.guide.tables cimport fill_profiles, find_common, lay_out_table, sum_launches
from mcrel_core.guide.values cimport Cell, Equations, Table, carve_equations, cell_at, slice_of, solve_table
from mcrel_core.sampling.natural cimport natural_step
from mcrel_core.sampling.opening cimport prepare_opening, value_opening
from mcrel_core.sampling.options cimport choose_option
from mcrel_core.sampling.recording cimport describe_history
from mcrel_core.sampling.sampler cimport Goal, Sampler, Step, aim_at, carve_sampler, sums_over_time
from mcrel_core.sampling.steps cimport on_sampled_failure, take_event
from mcrel_core.sampling.trials cimport run_trials
from mcrel_core.scoring.blame cimport Inquiry
from mcrel_core.scoring.tally cimport Scores, Tally
from mcrel_core.system.cascade cimport settle
from mcrel_core.system.events cimport begin, prepare, start_clocks
from mcrel_core.system.flat cimport (
    WHOLE, Chain, Constraint, Crew, MissionPhase, Model, Node, Phase, Region, Schedule, Slot, Spare, Store, Stress,
    Timer, Unit
)
from mcrel_core.system.layout cimport carve_trial, fork, rejoin
from mcrel_core.system.repair cimport fail, put_right, show
from mcrel_core.system.state cimport History, Trial
from mcrel_core.system.tree cimport is_awake, is_down
from mcrel_core.system.wear cimport has_failed

build_ziggurats()

ctypedef fused Row:
    int
    double
    Mode
    Law
    Node
    Unit
    Spare
    Slot
    Stress
    Constraint
    Phase
    Store
    MissionPhase
    Region
    Cell
    Schedule
    Timer
    Crew
    Chain
    Leaf
    Operation


cdef const Row* pack(list store, rows, const Row* _of_type) except NULL:
    """Copy Python numbers, or dicts with a struct's fields, into an array that lives as long as `store`."""
    cdef Row* array = <Row*>allocate(store, (len(rows) + 1) * sizeof(Row))
    cdef Py_ssize_t place = 0
    for row in rows:
        array[place] = row
        place += 1
    return array


def hazard_sum(Mode mode, double age):
    return mode_hazard_sum(&mode, age)


def normal_hazard_sum_at(double z):
    return normal_hazard_sum(z)


cdef class FlatModel:
    """The arrays of system/flat.pxd, which every thread reads."""

    cdef Model model
    cdef list store

    def __init__(self, arrays):
        cdef Model* model = &self.model
        store = self.store = []
        model.shape = arrays["shape"]
        model.modes = pack(store, arrays["modes"], model.modes)
        model.laws = pack(store, arrays["laws"], model.laws)
        model.nodes = pack(store, arrays["nodes"], model.nodes)
        model.lists = pack(store, arrays["lists"], model.lists)
        model.units = pack(store, arrays["units"], model.units)
        model.spares = pack(store, arrays["spares"], model.spares)
        model.slots = pack(store, arrays["slots"], model.slots)
        model.stresses = pack(store, arrays["stresses"], model.stresses)
        model.constraints = pack(store, arrays["constraints"], model.constraints)
        model.phases = pack(store, arrays["phases"], model.phases)
        model.reals = pack(store, arrays["reals"], model.reals)
        model.stores = pack(store, arrays["stores"], model.stores)
        model.mission_phases = pack(store, arrays["mission_phases"], model.mission_phases)
        model.regions = pack(store, arrays["regions"], model.regions)
        model.schedules = pack(store, arrays["schedules"], model.schedules)
        model.timers = pack(store, arrays["timers"], model.timers)
        model.crews = pack(store, arrays["crews"], model.crews)
        model.chains = pack(store, arrays["chains"], model.chains)


cdef class FlatGuide:
    """The arrays of guide/circuit.pxd."""

    cdef Circuit circuit
    cdef list store

    def __init__(self, arrays):
        cdef Circuit* circuit = &self.circuit
        store = self.store = []
        circuit.leaves = pack(store, arrays["leaves"], circuit.leaves)
        circuit.operations = pack(store, arrays["operations"], circuit.operations)
        circuit.unit_leaves = pack(store, arrays["unit_leaves"], circuit.unit_leaves)
        circuit.slot_leaves = pack(store, arrays["slot_leaves"], circuit.slot_leaves)
        circuit.users = pack(store, arrays["users"], circuit.users)
        circuit.user_bounds = pack(store, arrays["user_bounds"], circuit.user_bounds)
        circuit.watchers = pack(store, arrays["watchers"], circuit.watchers)
        circuit.watcher_bounds = pack(store, arrays["watcher_bounds"], circuit.watcher_bounds)
        circuit.leaf_count = len(arrays["leaves"])
        circuit.size = 2 + circuit.leaf_count + len(arrays["operations"])
        circuit.root = arrays["root"]
        circuit.only_choices = arrays["only_choices"]


cdef class Memory:
    """Zeroed, and touched only as it is used."""

    cdef char* start

    def __cinit__(self, size_t size):
        self.start = <char*>calloc(size + 128, 1)  # the padding keeps other threads off the last cache line
        if self.start == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.start)


cdef void* allocate(list store, size_t size) except NULL:
    cdef Memory memory = Memory(size)
    store.append(memory)
    return memory.start


cdef class Explorer:
    """One thread's means of making graphs and tables for missions that end at `end`."""

    cdef Search search
    cdef list store

    def __init__(self, FlatModel model not None, FlatGuide guide, double end, int score, bint instant_handling):
        cdef Trial* trial = &self.search.trial
        cdef Carver carver = Carver(0, 0, False)
        self.store = [model, guide]
        trial.model, trial.end, trial.instant_handling = &model.model, end, instant_handling
        trial.stops_when_down = score == codes.FIRST_FAILURE
        trial.client, trial.choose, trial.on_failure = &self.search, choose_by_script, on_searched_failure
        self.search.formula.trial = trial
        self.search.formula.circuit = NULL if guide is None else &guide.circuit
        for _ in range(2):
            carver = Carver(<size_t>allocate(self.store, carver.used), 0, False) if carver.used else carver
            carve_trial(&carver, trial)
            if guide is not None:
                carve_formula(&carver, &self.search.formula)
        prepare(trial)

    def explore(self, int region, int score, int most_edges, int64_t least_work, int64_t most_work):
        cdef Search* search = &self.search
        cdef StateGraph result = StateGraph()
        cdef Graph* graph = &result.graph
        cdef Workspace space
        cdef list scratch = []
        search.graph, search.region = graph, &search.trial.model.regions[region]
        graph.region, graph.score, graph.end = region, score, search.trial.end
        graph.most_edges = most_edges + search.region.clocks_end - search.region.clocks + 2 * MOST_OPTIONS
        graph.most_vertices = graph.most_edges // 2
        move_graph(graph, <char*>allocate(scratch, move_graph(graph, NULL)))
        lay_out_workspace(&space, search, <char*>allocate(scratch, lay_out_workspace(&space, search, NULL)))
        with nogil:
            grow(search, &space, least_work, most_work)
        graph.most_vertices, graph.most_edges = graph.vertex_count, graph.edge_count
        result.store = [self.store[0]]
        move_graph(graph, <char*>allocate(result.store, move_graph(graph, NULL)))
        return result

    def solve(self, StateGraph source not None, cells, dates, bint with_excursions):
        cdef ValueTable result = ValueTable()
        cdef Table* table = &result.table
        cdef const Graph* graph = &source.graph
        cdef const Region* region = &self.search.trial.model.regions[graph.region]
        cdef Carver carver = Carver(0, 0, False)
        cdef Equations equations
        cdef double* later
        cdef list scratch = []
        store = result.store = [source]
        table.graph, table.cell_count, table.clock_count = graph, len(cells), region.clocks_end - region.clocks
        table.cells, table.dates = pack(store, cells, table.cells), pack(store, dates, table.dates)
        lay_out_table(table, with_excursions, <char*>allocate(store, lay_out_table(table, with_excursions, NULL)))
        for _ in range(2):
            carver = Carver(<size_t>allocate(scratch, carver.used), 0, False) if carver.used else carver
            carve_equations(&carver, &equations, graph.vertex_count, graph.edge_count)
            later = carve_reals(&carver, graph.vertex_count)
        equations.graph, equations.common = graph, table.common
        with nogil:
            fill_profiles(table, &self.search.trial)
            if with_excursions:
                find_common(table, self.search.trial.model)
            solve_table(table, &equations, later)
            if with_excursions:
                sum_launches(table)
        return result


cdef class StateGraph:
    cdef Graph graph
    cdef list store

    @property
    def complete(self):
        return self.graph.complete

    @property
    def unexplored(self):
        return self.graph.unexplored

    @property
    def at_stake(self):
        return self.graph.at_stake

    @property
    def can_score(self):
        """Whether any state or event in it adds to the score."""
        return any([self.graph.vertices[number].income > 0 for number in range(self.graph.vertex_count)]) or any(
            [self.graph.edges[number].reward > 0 for number in range(self.graph.edge_count)])


cdef class ValueTable:
    """Any number of workers may follow it."""

    cdef Table table
    cdef list store

    @property
    def expected(self):
        return self.table.expected

    def value_at(self, double time):
        """The expected score of a system that is as new at this time."""
        return slice_of(&self.table, cell_at(&self.table, time)).values[START]


cdef class Flag:
    """Stops running blocks from another thread or a signal handler."""

    cdef char raised

    def set(self):
        self.raised = True

    def is_set(self):
        return bool(self.raised)


cdef void keep_history(void* keeper, double score, double stay) noexcept nogil:
    with gil:
        (<Worker>keeper).keep(score, stay)


cdef class Worker:
    """One thread's memory for the trials of one stratum. With `record`, it keeps the histories that score.

    `tables` has a list for each goal, with an entry for each region. The guided sampler follows those that are not
    None. If there are several goals, they are the rows.
    """

    cdef Sampler sampler
    cdef Inquiry inquiry
    cdef list store
    cdef list histories
    cdef readonly double opening_value  # the guide's guess at the score

    def __init__(self, FlatModel model not None, FlatGuide guide, tables, aim, times, int record=0):
        cdef Sampler* sampler = &self.sampler
        cdef Trial* trial = &sampler.trial
        cdef Scores* scores = &sampler.scorer.scores
        cdef Carver carver = Carver(0, 0, False)
        self.store, self.histories = [model, guide, tables], []
        sampler.aim, sampler.goal_count = aim, max(len(tables), 1)
        trial.model, trial.end, trial.instant_handling = &model.model, sampler.aim.end, sampler.aim.instant_handling
        trial.stops_when_down = sampler.aim.score in (codes.FIRST_FAILURE, codes.LIFETIME, codes.TIME_LOST)
        trial.draws_lives = not (sampler.aim.sampler == codes.FORCED or sampler.aim.self_transitions)
        trial.client, trial.choose, trial.on_failure = sampler, choose_option, on_sampled_failure
        trial.record.capacity = record
        sampler.scorer.trial = sampler.formula.trial = self.inquiry.trial = trial
        sampler.scorer.score, sampler.scorer.start = sampler.aim.score, sampler.aim.start
        sampler.formula.circuit = NULL if guide is None else &guide.circuit
        sampler.formula.by_descent = sampler.aim.by_descent
        scores.times, scores.rows = pack(self.store, times, scores.times), len(times)
        scores.channels = 4 if sampler.aim.by_cause else 1
        scores.cumulative = sampler.aim.score != codes.DOWN_AT
        for _ in range(2):
            carver = Carver(<size_t>allocate(self.store, carver.used), 0, False) if carver.used else carver
            carve_sampler(&carver, sampler)
            self.inquiry.blamed = carve_ints(&carver, model.model.shape.nodes)
            self.inquiry.blamed_in = <int64_t*>carve(&carver, model.model.shape.nodes, 8)
        prepare(trial)
        sampler.opening_rate = total_rate(&trial.history.failures) + (
            trial.opening_wear[model.model.shape.ageing_end - model.model.shape.ageing] / max(trial.end, 1e-300))
        if record:
            sampler.scorer.keeper, sampler.scorer.keep = <void*>self, keep_history
        if sampler.aim.sampler == codes.GUIDED:
            self.take_guide(tables)

    cdef take_guide(self, tables):
        cdef Sampler* sampler = &self.sampler
        cdef ValueTable table
        cdef Goal* goal
        cdef int region, number, last = sampler.goal_count - 1
        for number in range(last, -1, -1):
            goal = &sampler.goals[number]
            goal.tables = sampler.tables + <size_t>number * sampler.trial.model.shape.regions
            goal.end = sampler.aim.end if number == last else sampler.scorer.scores.times[number]
            goal.begins = INFINITY if number == last else goal[1].begins
            for region, table in enumerate(tables[number] if tables else ()):
                if table is not None:
                    goal.tables[region] = &table.table
                    goal.expected += table.table.expected
                    goal.begins = min(goal.begins, table.table.begins)
                    sampler.regions_end = region + 1
        aim_at(sampler, last)
        sampler.first_region = WHOLE if sampler.regions_end <= 1 else 1
        if sampler.regions_end == 0 and (sampler.formula.circuit == NULL or sampler.aim.branching > 0):
            raise ValueError("the guided sampler needs a guide")
        if sampler.regions_end == 0 or not draws_in_turn(&sampler.trial.model.regions[WHOLE]):
            start_clocks(&sampler.trial)
            prepare_opening(sampler)
            sampler.expected = max(
                sampler.expected, value_opening(sampler, 1) * (sampler.aim.end if sums_over_time(sampler) else 1))
            if sampler.aim.by_descent:
                tabulate(&sampler.formula)
        self.opening_value = sampler.expected / sampler.aim.windows
        sampler.goals[last].expected = sampler.expected
        for number in range(sampler.goal_count):
            sampler.goals[number].expected = max(sampler.goals[number].expected, 1e-305)
        aim_at(sampler, last)
        sampler.guiding = sampler.aim.branching == 0
        clear_timers(&sampler.reviews)

    cdef keep(self, double score, double stay):
        self.histories.append(describe_history(&self.inquiry, self.sampler.number, score, stay))

    def run(self, uint64_t seed, uint64_t family, uint64_t first, int64_t count, Flag cancel not None,
            int64_t most_steps, int64_t most_work=1ULL << 62):
        """Run trials first..first+count of a family of streams.

        Returns the outcome, the trials done, the work, the part of it that excursions took, and the tallies.
        """
        cdef Sampler* sampler = &self.sampler
        cdef Scores* scores = &sampler.scorer.scores
        cdef int cells = scores.rows * scores.channels
        cdef int64_t done
        cdef Tally* tally
        sampler.cancel, sampler.most_steps = &cancel.raised, most_steps
        with nogil:
            memset(scores.pending, 0, cells * sizeof(double))
            memset(scores.whole, 0, cells * sizeof(Tally))
            memset(scores.onward, 0, cells * sizeof(Tally))
            scores.lowest_row, scores.highest_row = scores.rows, -1
            done = run_trials(sampler, family_key(seed, family), first, count, most_work)
        tallies = []
        for cell in range(cells // sampler.aim.windows):
            tally = &scores.whole[cell]
            tallies.append(
                (tally.hits, tally.scale, tally.largest, tally.first, tally.second, tally.third, tally.fourth))
        return sampler.trial.outcome, done, sampler.trial.work, sampler.branch_work, tallies

    def take_histories(self):
        histories = self.histories[:]
        self.histories.clear()
        return histories

    # The rest drives one history from outside, through the same step that the samplers use.

    def begin(self, uint64_t seed=0):
        open_stream(&self.sampler.trial.stream, family_key(seed, 0), 0)
        begin(&self.sampler.trial)

    def play(self, int unit, bint down):
        """Fail a unit or put it right, with no time passing. Returns False if that cannot happen now."""
        cdef Trial* trial = &self.sampler.trial
        if not 0 <= unit < trial.model.shape.units:
            raise IndexError(unit)
        if has_failed(trial, unit) == down or (down and trial.history.units[unit].held_back):
            return False
        if down:
            fail(trial, unit)
        else:
            put_right(trial, unit, 0)
            show(trial, unit)
        settle(trial)
        return True

    def run_naturally(self, double until, bint takes_back):
        """Returns the history's memory at that time, or after it has been taken back."""
        cdef Trial* trial = &self.sampler.trial
        cdef History original
        cdef Step step
        if takes_back:
            fork(trial, &original)
        while trial.history.now < until and not trial.history.over:
            natural_step(trial, until, &step)
            trial.history.now = step.event.time
            take_event(&self.sampler, &step.event)
        if takes_back:
            rejoin(trial, &original)
        return trial.journal.block[:<char*>trial.history.tree.changed - trial.journal.block]

    def down_nodes(self):
        cdef Trial* trial = &self.sampler.trial
        return {node for node in range(trial.model.shape.nodes) if is_down(&trial.history.tree, node)}

    def awake_units(self):
        cdef Trial* trial = &self.sampler.trial
        return {unit for unit in range(trial.model.shape.units) if is_awake(&trial.history.tree, unit)}
