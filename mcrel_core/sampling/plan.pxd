# Draws a step under a plan, and finds its likelihood ratio. This is where the guided sampler must be right.
# Natural events are drawn as ever. A multiple below 1 thins them out, and forced events race them.

from libc.math cimport INFINITY, exp, expm1, log1p, pow

from mcrel_core.base.streams cimport Stream, exponential, uniform
from mcrel_core.guide.descent cimport chance_of_walk, walk_down
from mcrel_core.sampling.natural cimport natural_step
from mcrel_core.sampling.sampler cimport REJECTED, Bias, Plan, Sampler, Step
from mcrel_core.system.clocks cimport (
    clock_behind, constant_rate, draw_strike, event_from, hazard_at, hazard_over, is_certain
)
from mcrel_core.system.state cimport NOTHING, Event, Trial


cdef inline void clear_plan(Plan* plan, double until) noexcept nogil:
    plan.until, plan.steady = until, 1
    plan.pace = plan.infant = plan.total_flow = plan.spread = plan.value = plan.hope = 0
    plan.count = plan.scaled_count = 0
    plan.has_memory = False


cdef inline void add_bias(Sampler* sampler, int clock, double flow, double multiple) noexcept nogil:
    """Once for a clock at most. Only a clock with memory takes a multiple above 1."""
    cdef Plan* plan = &sampler.plan
    plan.biases[plan.count] = Bias(clock, flow, multiple)
    plan.places[clock] = plan.count
    plan.total_flow += flow
    if multiple != 1:
        plan.scaled[plan.scaled_count] = plan.count
        plan.scaled_count += 1
        plan.has_memory |= constant_rate(&sampler.trial, clock) == 0
    plan.count += 1


cdef inline bint has_bias(const Plan* plan, int clock) noexcept nogil:
    return plan.places[clock] < plan.count and plan.biases[plan.places[clock]].clock == clock


cdef inline Bias bias_of(Sampler* sampler, int clock) noexcept nogil:
    cdef const Plan* plan = &sampler.plan
    cdef int units = sampler.trial.model.shape.units
    if sampler.aim.by_descent and plan.total_flow > 0 and clock < units:
        return Bias(clock, plan.spread / units + (
            (plan.total_flow - plan.spread) * chance_of_walk(&sampler.formula, clock)), 1)
    return plan.biases[plan.places[clock]] if has_bias(plan, clock) else Bias(clock, 0, 1)


cdef inline double quick_exp(double x) noexcept nogil:
    """Most steps of a long history are short, and there the series is as exact as the library, and faster."""
    return 1 + x * (1 + x * (0.5 + x * (1.0 / 6 + x * (1.0 / 24 + x / 120)))) if -0.003 < x < 0.003 else exp(x)


cdef inline double infant_time(const Sampler* sampler, double time) noexcept nogil:
    return pow(time / sampler.aim.end, sampler.aim.infancy)


cdef inline double flow_intensity(const Sampler* sampler, double time) noexcept nogil:
    cdef const Plan* plan = &sampler.plan
    cdef double scale = (1 / (sampler.aim.end - time) if plan.pace > 0 else 0) + plan.steady
    if plan.infant > 0:
        scale += plan.infant * sampler.aim.infancy * infant_time(sampler, time) / time
    return scale


cdef inline double forced_delay(Sampler* sampler, double limit) noexcept nogil:
    """The first strike of all the flows together, if it comes within `limit`."""
    cdef const Plan* plan = &sampler.plan
    cdef Stream* stream = &sampler.trial.stream
    cdef double now = sampler.trial.history.now, left = sampler.aim.end - now, flow = plan.total_flow
    cdef double delay = INFINITY, strike
    if plan.pace > 0:
        strike = exponential(stream)
        if strike * (left - limit) < flow * limit:
            delay = -left * expm1(-strike / flow)
    if plan.steady > 0:
        delay = min(delay, exponential(stream) / (flow * plan.steady))
    if plan.infant > 0:
        strike = infant_time(sampler, now) + exponential(stream) / (flow * plan.infant)
        delay = min(delay, max(sampler.aim.end * pow(strike, 1 / sampler.aim.infancy) - now, 0.0))
    return delay


cdef inline int pick_forced(Sampler* sampler) noexcept nogil:
    """A clock in proportion to its flow. A descent may end at none, which is -1."""
    cdef const Plan* plan = &sampler.plan
    cdef double point = uniform(&sampler.trial.stream) * plan.total_flow
    cdef int place, chosen = -1, units = sampler.trial.model.shape.units
    if sampler.aim.by_descent:
        return min(<int>(point / plan.spread * units), units - 1) if point < plan.spread else (
            walk_down(&sampler.formula))
    for place in range(plan.count):
        if plan.biases[place].flow > 0:
            chosen = plan.biases[place].clock
            point -= plan.biases[place].flow
            if point < 0:
                break
    return chosen


cdef inline bint race_forced(Sampler* sampler, Step* step, double* delay) noexcept nogil:
    """Let a forced event take over the step if it comes first, and say whether one did."""
    cdef Trial* trial = &sampler.trial
    cdef const Plan* plan = &sampler.plan
    cdef const Bias* bias
    cdef double strike = forced_delay(sampler, delay[0]) if plan.total_flow > 0 else INFINITY
    cdef int place, clock = -1
    cdef bint flows = strike < delay[0]
    if flows:
        delay[0] = strike
    for place in range(plan.scaled_count if plan.has_memory else 0):
        bias = &plan.biases[plan.scaled[place]]
        if bias.multiple > 1:
            strike = draw_strike(trial, bias.clock, bias.multiple - 1, delay[0])
            if strike < delay[0]:
                delay[0], clock = strike, bias.clock
    if not flows and clock < 0:
        return False
    if clock < 0:
        clock = pick_forced(sampler)
    step.event = event_from(trial, max(clock, 0), trial.history.now + delay[0])
    step.event_factor = clock >= 0
    return True


cdef inline double added_hazard(Sampler* sampler, double delay) noexcept nogil:
    """The sampling intensity less the natural one, summed over a delay."""
    cdef const Plan* plan = &sampler.plan
    cdef const Bias* bias
    cdef double now = sampler.trial.history.now, total = plan.steady * delay
    cdef int place
    if plan.pace > 0:
        total -= log1p(-delay / (sampler.aim.end - now))
    if plan.infant > 0:
        total += plan.infant * (infant_time(sampler, now + delay) - infant_time(sampler, now))
    total *= plan.total_flow
    for place in range(plan.scaled_count):
        bias = &plan.biases[plan.scaled[place]]
        total += (bias.multiple - 1) * hazard_over(&sampler.trial, bias.clock, delay)
    return total


cdef inline void weigh_event(Sampler* sampler, bint forced, double delay, Step* step) noexcept nogil:
    cdef Trial* trial = &sampler.trial
    cdef int clock = clock_behind(trial, &step.event)
    cdef Bias bias = bias_of(sampler, clock)
    cdef double natural
    if (bias.flow == 0 and bias.multiple == 1) or (not forced and is_certain(trial, clock, step.event.time)):
        return
    if not forced and bias.multiple < 1 and uniform(&trial.stream) >= bias.multiple:
        step.event = Event(step.event.time, REJECTED, clock)
    elif bias.flow == 0:
        step.event_factor = 1 / bias.multiple
    else:
        natural = hazard_at(trial, clock, delay)
        step.event_factor = natural / (
            natural * bias.multiple + bias.flow * flow_intensity(sampler, step.event.time))


cdef inline void planned_step(Sampler* sampler, bint accrues, Step* step) noexcept nogil:
    """`accrues` says that the time on the way is scored, so that the weight on the way is needed too."""
    cdef Trial* trial = &sampler.trial
    natural_step(trial, sampler.plan.until, step)
    cdef double delay = step.event.time - trial.history.now
    cdef bint forced = race_forced(sampler, step, &delay)
    cdef double added = added_hazard(sampler, delay)
    step.survival_factor = quick_exp(added)
    if accrues and sampler.plan.has_memory:
        # The weight at a uniform point of the step stands for its mean.
        step.stay_factor = exp(added_hazard(sampler, delay * uniform(&trial.stream)))
    elif accrues and delay > 0:
        step.decay = -added / delay
    if step.event.kind != NOTHING and step.event_factor > 0:
        weigh_event(sampler, forced, delay, step)
    trial.work += 60 + 3 * sampler.plan.count
