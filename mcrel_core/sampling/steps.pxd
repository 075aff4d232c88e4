# Takes a step that a sampler has drawn: scores the way, moves the time on, and has the event happen.

from libc.math cimport INFINITY

from mcrel_core cimport codes
from mcrel_core.sampling.sampler cimport REJECTED, Sampler, Step, is_scored
from mcrel_core.scoring.scores cimport add_at, score_failure, score_rows_passed, score_spending, score_stay
from mcrel_core.system.clocks cimport redraw
from mcrel_core.system.events cimport happen
from mcrel_core.system.state cimport NOTHING, Event, History


cdef extern from *:
    """
    #define mcrel_is_raised(flag) (*(const volatile char *)(flag))
    """
    bint is_raised "mcrel_is_raised" (const char* flag) noexcept nogil


cdef inline bint goes_on(Sampler* sampler) noexcept nogil:
    """Counts a step. If it is not the history that has ended, trial.outcome says what stopped it."""
    sampler.steps += 1
    if is_raised(sampler.cancel):
        sampler.trial.outcome = codes.CANCELLED
    elif sampler.steps > sampler.most_steps:
        sampler.trial.outcome = codes.ENDLESS
    return not sampler.trial.history.over and sampler.trial.outcome == codes.FINISHED


cdef inline void on_sampled_failure(void* client) noexcept nogil:
    cdef Sampler* sampler = <Sampler*>client
    if is_scored(sampler):
        score_failure(&sampler.scorer, sampler.weight)


cdef inline void pay_costs(Sampler* sampler) noexcept nogil:
    if sampler.trial.history.spent != 0:
        score_spending(&sampler.scorer, sampler.weight if is_scored(sampler) else 0)


cdef inline void reach(Sampler* sampler, const Step* step, double income) noexcept nogil:
    """Go as far as the step's time. `income` is what the state scores."""
    cdef History* history = &sampler.trial.history
    cdef double time = step.event.time
    cdef bint last = step.event.kind == NOTHING and time >= sampler.aim.end
    if time == INFINITY:
        sampler.trial.outcome = codes.IMMORTAL
    elif income > 0 and sampler.aim.score != codes.DOWN_AT:
        score_stay(&sampler.scorer, history.now, time, sampler.weight * income * step.stay_factor, step.decay)
    elif income > 0 and sampler.aim.sampler == codes.GUIDED:
        if last:
            add_at(&sampler.scorer, sampler.goal, 0, sampler.weight * step.survival_factor, 0)
    elif income > 0 and not sampler.aim.free_flight:
        # A weight changes on the way only in a stratum of one row, which the last step reaches.
        score_rows_passed(&sampler.scorer, time, last, sampler.weight * step.survival_factor)
    history.now = time
    sampler.weight *= step.survival_factor * step.event_factor
    history.over = last or not sampler.weight > 0
    sampler.trial.work += 30


cdef inline void take_event(Sampler* sampler, const Event* event) noexcept nogil:
    if sampler.trial.history.over or event.kind == NOTHING:
        return
    if event.kind == REJECTED:
        redraw(&sampler.trial, event.subject)
        return
    happen(&sampler.trial, event)
    pay_costs(sampler)
