# One thread's state for the trials of a stratum.

from libc.stdint cimport int64_t, uint64_t

from mcrel_core cimport codes
from mcrel_core.base.containers cimport RateTree, TimerTree, Worklist
from mcrel_core.base.memory cimport Carver, carve, carve_bits, carve_ints, carve_rates, carve_reals, carve_timers
from mcrel_core.guide.ages cimport AgeTables, carve_age_tables
from mcrel_core.guide.formula cimport Formula, carve_formula
from mcrel_core.guide.values cimport Table
from mcrel_core.scoring.scores cimport Scorer
from mcrel_core.scoring.tally cimport Scores, Tally
from mcrel_core.system.flat cimport WHOLE, Shape
from mcrel_core.system.layout cimport carve_trial
from mcrel_core.system.regions cimport region_at_fault
from mcrel_core.system.rewards cimport score_rate
from mcrel_core.system.state cimport Event, Trial


cdef struct Aim:
    # What the trials of one stratum do.
    int sampler, score
    double start, end  # only what happens after `start` and by `end` is scored
    int windows  # how many consecutive trials are equal stretches of one history
    int biasing
    double bias_fraction
    double roulette  # the weight below which a forced history plays roulette
    bint self_transitions, free_flight, instant_handling, by_cause
    double lookahead  # self-transitions bound the hazards over at most this long
    double branching  # excursions from each natural history, or 0 if the whole history is guided
    double caution  # from 0 to 2: how little the guide is trusted
    bint recurrent  # outages end, or the system changes in other ways than by failing
    bint by_descent  # see guide/descent.pxd
    double infancy  # by descent: the shape of the hazard that falls fastest, or 1 if none falls


cdef enum:
    # An event that was drawn and then thinned out. It follows the kinds of Event.
    REJECTED = 3


cdef struct Step:
    Event event
    double survival_factor  # the likelihood ratio of reaching the event's time
    double event_factor  # and that of the event itself
    double stay_factor, decay  # on the way, the weight counts as stay_factor * exp(-decay * time)


cdef struct Bias:
    # A clock strikes at `multiple` times its own hazard, plus `flow` times the plan's intensity.
    int clock
    double flow, multiple


cdef struct Plan:
    # A change of measure that holds until the next event, or `until`.
    # The intensity of a flow of 1 is steady + pace / (end - t) + infant * the slope of (t / end) ** Aim.infancy.
    double until, steady, pace, infant
    double total_flow
    double spread  # by descent: the part of total_flow that goes evenly to all units
    double value  # the guide's expected score, or 0 if it is not to be relied on
    double hope  # the most that this may rise to while the plan lasts
    Bias* biases
    int count
    int* places  # of each clock among the biases; stale entries are told by the bias's own `clock`
    int* scaled  # the biases whose multiple is not 1
    int scaled_count
    bint has_memory  # one of those is of a clock with memory


cdef struct Prospect:
    # An edge as it stands now.
    int clock
    bint flat  # of a unit that is in service, and that a constant intensity suits
    double rate, value


cdef struct Watch:
    # What a natural history keeps of a region.
    int vertex  # ENDED unless it is at a common one
    int cell
    bint muted  # excursions stand for all that it scores until it is next at a common vertex
    int stride
    const double* sums  # the vertex's total in Table.launches for the first cell, or NULL; `stride` leads to the next


cdef struct Goal:
    # What a guide aims at. Points in time that share a natural history are a goal each.
    const Table** tables  # by region
    double end, expected
    double begins  # the time from which a natural history is watched


cdef struct Sampler:
    Trial trial
    Aim aim
    Scorer scorer
    double weight
    uint64_t number
    int64_t steps, most_steps, branch_work
    const char* cancel
    double* scratch  # one for each hazard
    double opening_rate  # roughly how often some unit fails, while none has
    # The guided sampler's.
    bint guiding
    Formula formula
    AgeTables ages
    Plan plan
    Prospect* prospects  # scratch, one for each clock
    Goal* goals
    int goal, goal_count
    const Table** tables  # the present goal's
    int region, vertex  # that the history follows; ENDED off the graph
    bint moved  # the region has changed since the plan was made
    bint plan_accrues
    int copies  # that splitting has made of this history
    double expected, target  # the score of a trial, and that of the history which is being guided
    # A natural history's, from which excursions start.
    int first_region, regions_end
    Watch* watches
    double credit  # towards the next excursion
    RateTree launches
    TimerTree reviews
    Worklist unwatched


cdef inline void carve_sampler(Carver* carver, Sampler* sampler) noexcept nogil:
    cdef const Shape* shape = &sampler.trial.model.shape
    cdef Scores* scores = &sampler.scorer.scores
    cdef int cells = scores.rows * scores.channels, clocks = shape.hazards + shape.timers
    carve_trial(carver, &sampler.trial)
    sampler.scratch = carve_reals(carver, shape.hazards)
    scores.pending = carve_reals(carver, cells)
    scores.whole = <Tally*>carve(carver, cells, sizeof(Tally))
    scores.onward = <Tally*>carve(carver, cells, sizeof(Tally))
    if sampler.aim.sampler != codes.GUIDED:
        return
    if sampler.formula.circuit != NULL:
        carve_formula(carver, &sampler.formula)
    carve_age_tables(carver, &sampler.ages, shape)
    sampler.prospects = <Prospect*>carve(carver, clocks, sizeof(Prospect))
    sampler.plan.biases = <Bias*>carve(carver, clocks, sizeof(Bias))
    sampler.plan.places = carve_ints(carver, clocks)
    sampler.plan.scaled = carve_ints(carver, clocks)
    sampler.goals = <Goal*>carve(carver, sampler.goal_count, sizeof(Goal))
    sampler.tables = <const Table**>carve(carver, <size_t>sampler.goal_count * shape.regions, sizeof(Table*))
    sampler.watches = <Watch*>carve(carver, shape.regions, sizeof(Watch))
    carve_rates(carver, &sampler.launches, shape.regions)
    carve_timers(carver, &sampler.reviews, shape.regions)
    sampler.unwatched.bits = carve_bits(carver, shape.regions)


cdef inline void aim_at(Sampler* sampler, int number) noexcept nogil:
    cdef const Goal* goal = &sampler.goals[number]
    sampler.goal, sampler.tables, sampler.aim.end, sampler.expected = number, goal.tables, goal.end, goal.expected
    sampler.target = goal.expected / max(sampler.aim.branching, 1.0)


cdef inline bint sums_over_time(const Sampler* sampler) noexcept nogil:
    return sampler.aim.score in (codes.DOWNTIME, codes.PRODUCTION_LOST, codes.COST)


cdef inline bint is_scored(const Sampler* sampler) noexcept nogil:
    """Whether this history answers for what the system scores now. Each score belongs to one region."""
    if sampler.aim.branching == 0:
        return True
    cdef int region = WHOLE if sampler.first_region == WHOLE else region_at_fault(&sampler.trial)
    return region == sampler.region if sampler.guiding else not sampler.watches[region].muted


cdef inline double present_income(const Sampler* sampler) noexcept nogil:
    cdef double rate
    if not (sampler.trial.history.system_down or sampler.aim.score == codes.PRODUCTION_LOST):
        return 0
    rate = score_rate(&sampler.trial, sampler.aim.score)
    return rate if rate > 0 and is_scored(sampler) else 0
