# The loop over trials.

from libc.stdint cimport int64_t, uint64_t

from mcrel_core cimport codes
from mcrel_core.base.containers cimport pick_by_rate, total_rate
from mcrel_core.base.streams cimport exponential, open_stream, uniform
from mcrel_core.sampling.excursions cimport run_with_excursions
from mcrel_core.sampling.forcing cimport hazard_step
from mcrel_core.sampling.guided cimport guide_from_start
from mcrel_core.sampling.natural cimport natural_step
from mcrel_core.sampling.sampler cimport Sampler, Step, present_income
from mcrel_core.sampling.steps cimport goes_on, is_raised, pay_costs, reach, take_event
from mcrel_core.scoring.scores cimport score_free_flight
from mcrel_core.scoring.tally cimport close_block, close_trial, close_windows
from mcrel_core.system.cascade cimport settle
from mcrel_core.system.edits cimport edit_unit, set_failure_rate
from mcrel_core.system.events cimport begin
from mcrel_core.system.flat cimport Model, Shape
from mcrel_core.system.state cimport NOTHING, UNNOTICED, History, Trial
from mcrel_core.system.tree cimport set_down


cdef inline bint only_decays(const Sampler* sampler) noexcept nogil:
    """Whether a trial is no more than natural failures at constant rates, up to the system's first."""
    cdef const Shape* shape = &sampler.trial.model.shape
    return sampler.aim.sampler == codes.ANALOG and sampler.aim.score == codes.FIRST_FAILURE and (
        sampler.trial.draws_lives and shape.timers == 0 and shape.chains == 0 and sampler.trial.record.capacity == 0)


cdef inline void run_decay(Sampler* sampler) noexcept nogil:
    """The commonest kind of trial, with the general loop's questions left out. It draws the same numbers."""
    cdef Trial* trial = &sampler.trial
    cdef const Model* model = trial.model
    cdef History* history = &trial.history
    cdef bint probes = model.shape.probed < model.shape.probed_end
    cdef double total
    cdef int unit
    begin(trial)
    while not history.over:
        total = total_rate(&history.failures)
        if total == 0:
            return
        history.now += exponential(&trial.stream) / total
        if history.now >= trial.end:
            return
        unit = pick_by_rate(&history.failures, uniform(&trial.stream) * total)
        edit_unit(trial, unit).status = UNNOTICED
        set_failure_rate(trial, unit, 0)
        set_down(model, &history.tree, unit, True)
        trial.work += 30
        if history.tree.stale.size or history.tree.changed_count or probes or unit == model.shape.top:
            settle(trial)


cdef inline void run_unguided(Sampler* sampler) noexcept nogil:
    cdef Trial* trial = &sampler.trial
    cdef Step step
    cdef bint entered = True
    begin(trial)
    pay_costs(sampler)
    while goes_on(sampler):
        if sampler.aim.free_flight and entered and trial.history.system_down:
            score_free_flight(&sampler.scorer, sampler.weight, sampler.aim.sampler == codes.FORCED)
        if trial.draws_lives:
            natural_step(trial, sampler.aim.end, &step)
        else:
            hazard_step(sampler, &step)
            if trial.history.over:
                return
        reach(sampler, &step, present_income(sampler))
        entered = step.event.kind != NOTHING
        take_event(sampler, &step.event)


cdef inline int64_t run_trials(
    Sampler* sampler, uint64_t key, uint64_t first, int64_t count, int64_t most_work
) noexcept nogil:
    """Returns how many trials were completed, and leaves in trial.outcome what stopped the rest."""
    cdef Trial* trial = &sampler.trial
    cdef int64_t done = 0, windows = sampler.aim.windows, window = 0, taken = 1
    cdef bint decays = only_decays(sampler)
    trial.work = sampler.branch_work = 0
    trial.outcome = codes.FINISHED
    while done < count and trial.work < most_work:
        sampler.number, sampler.weight, sampler.steps = first + done, 1, 0
        if windows > 1:
            window = sampler.number % windows
            taken = min(windows - window, count - done)
        open_stream(&trial.stream, key, sampler.number - window)
        if is_raised(sampler.cancel):
            trial.outcome = codes.CANCELLED
        elif decays:
            run_decay(sampler)
        elif sampler.aim.sampler != codes.GUIDED:
            run_unguided(sampler)
        elif sampler.aim.branching > 0:
            run_with_excursions(sampler)
        else:
            guide_from_start(sampler)
        if trial.outcome != codes.FINISHED:
            break
        if windows > 1:
            close_windows(&sampler.scorer.scores, window, window + taken)
        else:
            close_trial(&sampler.scorer.scores)
        done += taken
    close_block(&sampler.scorer.scores)
    return done
