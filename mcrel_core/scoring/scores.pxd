# What a history adds to the tallies.

from libc.math cimport exp, expm1

from mcrel_core cimport codes
from mcrel_core.base.containers cimport next_due, total_rate
from mcrel_core.base.laws cimport survival
from mcrel_core.scoring.tally cimport Scores, add_score, row_at
from mcrel_core.system.edits cimport due_of
from mcrel_core.system.flat cimport Model
from mcrel_core.system.state cimport Activity, History, Trial
from mcrel_core.system.wear cimport clock_of, fixed_delay, wear_between


cdef struct Scorer:
    Trial* trial
    int score
    double start  # only what happens after this is scored
    Scores scores
    # If it is set, this hears of each score at once, and of how long the stay lasts that it is for.
    void* keeper
    void (*keep)(void* keeper, double score, double stay) noexcept nogil


cdef inline void add_at(Scorer* scorer, int row, int cause, double score, double stay) noexcept nogil:
    add_score(&scorer.scores, row, cause, score)
    if scorer.keep != NULL:
        scorer.keep(scorer.keeper, score, stay)


cdef inline void score_failure(Scorer* scorer, double weight) noexcept nogil:
    """When the system goes down."""
    cdef const History* history = &scorer.trial.history
    if scorer.score == codes.LIFETIME:
        weight *= history.now
    elif scorer.score == codes.TIME_LOST:
        weight *= scorer.trial.end - history.now
    elif scorer.score != codes.FIRST_FAILURE and scorer.score != codes.FAILURE_COUNT:
        return
    if history.now > scorer.start:
        add_at(scorer, row_at(&scorer.scores, history.now), history.cause if history.holders else codes.EXHAUSTION,
               weight, 0)


cdef inline void score_spending(Scorer* scorer, double weight) noexcept nogil:
    """After an event."""
    cdef History* history = &scorer.trial.history
    if scorer.score == codes.COST and history.now > scorer.start and weight * history.spent > 0:
        add_at(scorer, row_at(&scorer.scores, history.now), 0, weight * history.spent, 0)
    history.spent = 0


cdef inline void score_stay(Scorer* scorer, double start, double stop, double weight, double decay) noexcept nogil:
    """For a stretch of time in one state. `weight` holds at its start, and falls at the rate `decay`."""
    cdef const Scores* scores = &scorer.scores
    cdef double here = max(start, scorer.start), there, length
    cdef int row = row_at(scores, here)
    while row < scores.rows and here < stop:
        there = min(stop, scores.times[row])
        length = there - here
        if decay != 0:
            length = -exp(-decay * (here - start)) * expm1(-decay * length) / decay
        add_at(scorer, row, 0, weight * length, there - here)
        here = there
        row += 1


cdef inline void score_rows_passed(Scorer* scorer, double stop, bint last, double weight) noexcept nogil:
    """The last-event estimator, for the rows from now until `stop`, with the system down."""
    cdef int row = row_at(&scorer.scores, scorer.trial.history.now)
    while row < scorer.scores.rows and (last or scorer.scores.times[row] < stop):
        add_at(scorer, row, 0, weight, 0)
        row += 1


cdef inline double chance_of_no_event(Trial* trial, double delay, bint looks) noexcept nogil:
    """From the laws, where the sampler has not looked at the drawn times; else from those times."""
    cdef const Model* model = trial.model
    cdef History* history = &trial.history
    cdef const Activity* activity
    cdef double chance = exp(-(total_rate(&history.failures) + total_rate(&history.endings)) * delay)
    cdef int timer, unit
    for timer in range(model.shape.timers):
        activity = &history.activities[timer]
        if model.timers[timer].kind == codes.WEAR_OUT:
            unit = model.timers[timer].owner
            chance *= exp(-wear_between(trial, clock_of(trial, unit), 0, delay)) * (fixed_delay(trial, unit) > delay)
        elif looks or not activity.law:
            chance *= due_of(trial, timer) > history.now + delay
        elif model.laws[activity.law].rate < 0:
            chance *= survival(model.modes, &model.laws[activity.law], history.now - activity.began, delay)
    return chance


cdef inline void score_free_flight(Scorer* scorer, double weight, bint looks) noexcept nogil:
    """On entering a down state, score the chance of still being in it at each later row (Xiao et al. 2004)."""
    cdef Trial* trial = scorer.trial
    cdef double now = trial.history.now
    cdef int row
    if next_due(&trial.history.timers) <= now:
        return
    for row in range(row_at(&scorer.scores, now), scorer.scores.rows):
        add_at(scorer, row, 0, weight * chance_of_no_event(trial, scorer.scores.times[row] - now, looks), 0)
