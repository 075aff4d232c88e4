# The papers' step: forced transitions and failure biasing (Lewis and Boehm 1984), with the time drawn by mode sampling
# or by self-transitions (Lewis and Tu 1986). Without forcing it is analog sampling by self-transitions.

from libc.math cimport INFINITY, exp, expm1, log1p

from mcrel_core cimport codes
from mcrel_core.base.containers cimport pick_by_rate, total_rate
from mcrel_core.base.streams cimport uniform
from mcrel_core.sampling.sampler cimport Sampler, Step, present_income
from mcrel_core.system.events cimport next_timed_event
from mcrel_core.system.flat cimport Model
from mcrel_core.system.state cimport FAULT, NOTHING, TIMER, Clock, History, Trial
from mcrel_core.system.wear cimport clock_of, draw_delay, hazard_after, strike_delay, wear_between


cdef inline double ageing_hazard(Sampler* sampler, double delay) noexcept nogil:
    """The sum of the hazards with memory after `delay`. Each is left in sampler.scratch."""
    cdef const Model* model = sampler.trial.model
    cdef double total = 0
    cdef int entry, unit
    for entry in range(model.shape.ageing, model.shape.ageing_end):
        unit = model.lists[entry]
        sampler.scratch[unit] = hazard_after(&sampler.trial, unit, delay)
        total += sampler.scratch[unit]
        sampler.trial.work += 40
    return total


cdef inline double ageing_hazard_sum(Trial* trial, double span) noexcept nogil:
    cdef double total = 0
    cdef int entry
    for entry in range(trial.model.shape.ageing, trial.model.shape.ageing_end):
        total += wear_between(trial, clock_of(trial, trial.model.lists[entry]), 0, span)
    return total


cdef inline double first_mode_delay(Trial* trial, double constant_rate, double span, double point) noexcept nogil:
    """Mode sampling over all units, given that one strikes within `span`: see `strike_delay`."""
    cdef const Model* model = trial.model
    cdef const Clock* clock
    cdef double first = point / constant_rate if point < constant_rate * span else INFINITY, available
    cdef int entry
    point -= constant_rate * span
    for entry in range(model.shape.ageing, model.shape.ageing_end):
        clock = clock_of(trial, model.lists[entry])
        if first < INFINITY:
            first = min(first, draw_delay(trial, clock, 1, first))
            continue
        available = wear_between(trial, clock, 0, span)
        if point < available:
            first = strike_delay(trial, clock, 1, span, point)
        point -= available
    return min(first, span)


cdef inline bint is_forcing(const Sampler* sampler) noexcept nogil:
    """Forcing discards the histories with no further event, which is right only while those would score nothing."""
    return sampler.aim.sampler == codes.FORCED and (
        sampler.aim.free_flight or not (sampler.trial.history.system_down or present_income(sampler) > 0))


cdef inline bint is_biasing(const Sampler* sampler) noexcept nogil:
    return sampler.aim.sampler == codes.FORCED and sampler.aim.biasing != codes.UNBIASED and (
        not sampler.trial.history.system_down)


cdef inline double forcing_chance(const Sampler* sampler, const Step* quiet, double natural) noexcept nogil:
    cdef const History* history = &sampler.trial.history
    if natural == 0 or not is_forcing(sampler):
        return natural
    if quiet.event.kind == NOTHING and quiet.event.time >= sampler.aim.end:
        return 1
    if history.outages and is_biasing(sampler):
        return max(natural, sampler.aim.bias_fraction)
    return max(natural, min((quiet.event.time - history.now) / (sampler.aim.end - history.now), 0.9))


cdef inline void pick_balanced(Sampler* sampler, double failing, Step* step) noexcept nogil:
    cdef const Model* model = sampler.trial.model
    cdef double rate, chosen_rate = 0
    cdef int unit, candidates = 0
    for unit in range(model.shape.hazards):
        rate = sampler.scratch[unit] if model.units[unit].wear_timer >= 0 else hazard_after(&sampler.trial, unit, 0)
        if rate > 0:
            candidates += 1
            if uniform(&sampler.trial.stream) * candidates < 1:
                step.event.subject = unit
                chosen_rate = rate
    sampler.trial.work += 4 * model.shape.hazards
    step.event_factor *= candidates * chosen_rate / failing


cdef inline void pick_by_hazard(Sampler* sampler, double failing, Step* step) noexcept nogil:
    cdef double point = uniform(&sampler.trial.stream) * failing, constant = total_rate(&sampler.trial.history.failures)
    cdef int entry, unit
    if point < constant or constant == failing:
        step.event.subject = pick_by_rate(&sampler.trial.history.failures, point)
        return
    point -= constant
    for entry in range(sampler.trial.model.shape.ageing, sampler.trial.model.shape.ageing_end):
        unit = sampler.trial.model.lists[entry]
        if sampler.scratch[unit] > 0 and point >= 0:
            step.event.subject = unit
            point -= sampler.scratch[unit]


cdef inline void pick_transition(Sampler* sampler, double bound, Step* step) noexcept nogil:
    cdef History* history = &sampler.trial.history
    cdef double failing = total_rate(&history.failures) + min(
        ageing_hazard(sampler, step.event.time - history.now), 1e300)
    cdef double ending = total_rate(&history.endings), total = failing + ending
    cdef double natural = failing / total, chance = natural
    step.event.kind = NOTHING
    if total == 0 or (sampler.aim.self_transitions and uniform(&sampler.trial.stream) * bound > total):
        return
    if history.outages and failing > 0 and is_biasing(sampler):
        chance = max(natural, sampler.aim.bias_fraction)
    if uniform(&sampler.trial.stream) >= chance:
        step.event.kind = TIMER
        step.event.subject = pick_by_rate(&history.endings, uniform(&sampler.trial.stream) * ending)
        step.event_factor = (1 - natural) / (1 - chance)
        return
    step.event.kind = FAULT
    step.event_factor = natural / chance
    if is_biasing(sampler) and sampler.aim.biasing == codes.BALANCED:
        pick_balanced(sampler, failing, step)
    else:
        pick_by_hazard(sampler, failing, step)


cdef inline void play_roulette(Sampler* sampler) noexcept nogil:
    cdef History* history = &sampler.trial.history
    if sampler.weight < sampler.aim.roulette:
        history.over = uniform(&sampler.trial.stream) * 2 * sampler.aim.roulette >= sampler.weight
        sampler.weight = 2 * sampler.aim.roulette


cdef inline void hazard_step(Sampler* sampler, Step* step) noexcept nogil:
    cdef History* history = &sampler.trial.history
    cdef double rate = total_rate(&history.failures) + total_rate(&history.endings)
    cdef double span, total, natural, chance, point
    play_roulette(sampler)
    step[0] = Step(
        next_timed_event(&sampler.trial, min(sampler.aim.end, history.now + sampler.aim.lookahead)), 1, 1, 1, 0)
    span = step.event.time - history.now
    if span <= 0:
        return
    if sampler.aim.self_transitions:
        # Hazards that fall are refused before the run, so each is at its highest at the end of the span.
        rate += ageing_hazard(sampler, span)
        total = rate * span
    else:
        total = rate * span + ageing_hazard_sum(&sampler.trial, span)
    natural = -expm1(-total)
    chance = forcing_chance(sampler, step, natural)
    sampler.trial.work += 60
    if uniform(&sampler.trial.stream) >= chance:
        step.survival_factor = 1 if chance == natural else exp(-total) / (1 - chance)
        return
    point = -log1p(-uniform(&sampler.trial.stream) * natural)
    span = point / rate if sampler.aim.self_transitions else first_mode_delay(&sampler.trial, rate, span, point)
    step.event.time = min(history.now + span, step.event.time)
    step.survival_factor = natural / chance
    pick_transition(sampler, rate, step)
