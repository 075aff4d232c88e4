# A unit's age and hazard. Waiting, stress, maintenance and repair all end in `refresh`, which sets the hazard anew.

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from mcrel_core.base.containers cimport alarm_in, enlist, rate_of
from mcrel_core.base.laws cimport Law, Mode, draw_end, hazard, hazard_sum, mode_age_at, mode_hazard_sum, quick_draw
from mcrel_core.base.streams cimport exponential
from mcrel_core.system.edits cimport add_exposure, edit_clock, set_failure_rate, set_in_lane, set_timer
from mcrel_core.system.flat cimport Model, Unit
from mcrel_core.system.state cimport MEMO_SIZE, REPAIRING, UNNOTICED, WORKING, Clock, Memo, Trial, UnitState
from mcrel_core.system.tree cimport Tree, is_awake, is_down


cdef struct Duty:
    int law
    double factor, speed
    bint on_standby


cdef inline int stress_on(const Trial* trial, const Unit* spec) noexcept nogil:
    cdef const Model* model = trial.model
    cdef int entry
    for entry in range(spec.stresses_end - 1, spec.stresses - 1, -1):
        if is_down(&trial.history.tree, model.stresses[model.lists[entry]].trigger):
            return model.lists[entry]
    return -1


cdef inline Duty working_duty(const Model* model, const Unit* spec, int stress) noexcept nogil:
    cdef Duty duty = Duty(spec.law, spec.factor, 1, False)
    if stress >= 0:
        duty.factor *= model.stresses[stress].factor
        if model.stresses[stress].law >= 0:
            duty.law = model.stresses[stress].law
    return duty


cdef inline Duty present_duty(const Trial* trial, int unit) noexcept nogil:
    cdef const Unit* spec = &trial.model.units[unit]
    cdef const UnitState* state = &trial.history.units[unit]
    cdef Duty duty = working_duty(trial.model, spec, stress_on(trial, spec))
    if spec.chain >= 0:
        duty.factor = trial.history.chain_states[spec.chain] == spec.source
        return duty
    if not is_awake(&trial.history.tree, unit):
        if spec.standby_law >= 0:
            duty = Duty(spec.standby_law, spec.factor, 1, True)
        else:
            duty.speed = spec.dormancy
    if spec.phase_factors >= 0:
        duty.factor *= trial.model.reals[spec.phase_factors + trial.history.tree.mission_phase]
    if state.held_back and state.status == WORKING:
        duty.speed = 0
    return duty


cdef inline bint has_failed(const Trial* trial, int unit) noexcept nogil:
    return trial.history.units[unit].status >= UNNOTICED


cdef inline bint in_service(const Trial* trial, int unit) noexcept nogil:
    return trial.history.units[unit].status == WORKING and not trial.history.units[unit].testing


cdef inline const Clock* clock_of(const Trial* trial, int unit) noexcept nogil:
    # Wear timers are numbered first, so they number the clocks too.
    return &trial.history.clocks[trial.model.units[unit].wear_timer]


cdef inline double age_of(const Trial* trial, const Clock* clock, bint on_standby) noexcept nogil:
    cdef double age = clock.standby_age if on_standby else clock.age
    return age + clock.speed * (trial.history.now - clock.since) if on_standby == clock.on_standby else age


cdef inline double worn(Trial* trial, int law, double age) noexcept nogil:
    """The cumulative hazard of a law."""
    cdef uint64_t bits
    memcpy(&bits, &age, 8)
    cdef Memo* memo = &trial.memos[(((bits + law) * 0x9E3779B97F4A7C15ULL) >> 40) % MEMO_SIZE]
    if memo.age != age or memo.law != law:
        memo[0] = Memo(age, hazard_sum(trial.model.modes, &trial.model.laws[law], age), law)
    trial.work += 15
    return memo.hazard_sum


cdef inline double wear_between(Trial* trial, const Clock* clock, double start, double stop) noexcept nogil:
    """The hazard that a clock will sum up between two delays from now, if nothing changes."""
    if clock.factor == 0 or clock.speed == 0:
        return 0
    cdef double age = age_of(trial, clock, clock.on_standby)
    return clock.factor * max(
        worn(trial, clock.law, age + clock.speed * stop) - worn(trial, clock.law, age + clock.speed * start), 0.0)


cdef inline double hazard_after(const Trial* trial, int unit, double delay) noexcept nogil:
    if trial.model.units[unit].wear_timer < 0:
        return rate_of(&trial.history.failures, unit)
    cdef const Clock* clock = clock_of(trial, unit)
    if clock.factor == 0 or clock.speed == 0:
        return 0
    cdef double age = age_of(trial, clock, clock.on_standby) + clock.speed * delay
    return clock.factor * clock.speed * hazard(trial.model.modes, &trial.model.laws[clock.law], age)


cdef inline double strike_delay(
    Trial* trial, const Clock* clock, double multiple, double span, double point
) noexcept nogil:
    """Mode sampling, given that some mode strikes within `span`, with the hazard times `multiple`.

    The modes' hazard sums over the span are laid end to end, and `point` falls in that of the first which strikes.
    The modes before it do not, and those after it are free.
    """
    cdef const Law* law = &trial.model.laws[clock.law]
    cdef const Mode* mode
    cdef double age = age_of(trial, clock, clock.on_standby), factor = clock.factor * multiple
    cdef double first = INFINITY, before, available
    cdef int number
    for number in range(law.modes, law.modes_end):
        mode = &trial.model.modes[number]
        before = mode_hazard_sum(mode, age)
        if first < INFINITY:
            point = exponential(&trial.stream)
        elif number + 1 < law.modes_end:
            available = factor * (mode_hazard_sum(mode, age + clock.speed * span) - before)
            if point >= available:
                point -= available
                continue
        first = min(first, mode_age_at(mode, before + point / factor))
        trial.work += 80
    return min(max((first - age) / clock.speed, 0.0), span)


cdef inline double draw_delay(Trial* trial, const Clock* clock, double multiple, double span) noexcept nogil:
    """The time until a clock strikes, with its hazard times `multiple`. Infinite if that is not within `span`."""
    cdef double available = multiple * wear_between(trial, clock, 0, span), point
    if available > 0:
        point = exponential(&trial.stream)
        if point < available:
            return strike_delay(trial, clock, multiple, span, point)
    return INFINITY


cdef inline double fixed_delay(const Trial* trial, int unit) noexcept nogil:
    """The time until a unit reaches the end of a fixed law."""
    cdef const Clock* clock = clock_of(trial, unit)
    if clock.speed == 0 or not in_service(trial, unit):
        return INFINITY
    return max(trial.model.laws[clock.law].fixed - age_of(trial, clock, clock.on_standby), 0.0) / clock.speed


cdef inline Clock* settle_age(Trial* trial, int unit) noexcept nogil:
    """Bring a unit's clock up to now, for the caller to change."""
    cdef Clock* clock = edit_clock(trial, unit)
    cdef double* age = &clock.standby_age if clock.on_standby else &clock.age
    if trial.history.exposures != NULL:
        add_exposure(trial, unit, -wear_between(trial, clock, clock.since - trial.history.now, 0))
    age[0] += clock.speed * (trial.history.now - clock.since)
    clock.since = trial.history.now
    return clock


cdef inline double end_of_life(Trial* trial, const Clock* clock) noexcept nogil:
    """The time until a clock that has just been set strikes."""
    cdef double age = clock.standby_age if clock.on_standby else clock.age
    if clock.factor == 0 or clock.speed == 0:
        return INFINITY
    trial.work += 40
    return max(draw_end(trial.model.modes, &trial.model.laws[clock.law], age, clock.factor, &trial.stream) - age,
               0.0) / clock.speed


cdef inline void await_replacement(Trial* trial, int unit) noexcept nogil:
    cdef const Unit* spec = &trial.model.units[unit]
    cdef const Clock* clock = clock_of(trial, unit)
    cdef double delay = INFINITY
    if not (has_failed(trial, unit) or trial.history.units[unit].testing):
        if clock.age >= spec.replacement_age:
            delay = 0
        elif clock.speed > 0 and not clock.on_standby:
            delay = (spec.replacement_age - clock.age) / clock.speed
    set_timer(trial, spec.replacement_timer, trial.history.now + delay)


cdef inline void set_wear_timer(Trial* trial, int unit, double delay) noexcept nogil:
    """Its lane has its own number, and may now be the repair's."""
    cdef int timer = trial.model.units[unit].wear_timer
    if trial.history.units[unit].status != REPAIRING or alarm_in(&trial.history.timers, timer).timer == timer:
        set_in_lane(trial, timer, timer, trial.history.now + delay)


cdef inline void rewind(Trial* trial, int unit) noexcept nogil:
    cdef const Unit* spec = &trial.model.units[unit]
    cdef Clock* clock = settle_age(trial, unit)
    cdef Duty duty = Duty(spec.law, spec.factor, 1, False) if spec.one_duty else present_duty(trial, unit)
    cdef double delay = INFINITY
    cdef const Law* law
    if trial.history.units[unit].testing or (has_failed(trial, unit) and not spec.ages_while_down):
        duty.speed = 0
    clock.law = duty.law
    clock.speed = duty.speed
    clock.on_standby = duty.on_standby
    clock.factor = 0
    if in_service(trial, unit):
        clock.factor = duty.factor
        law = &trial.model.laws[duty.law]
        if law.quick and trial.draws_lives and spec.one_duty and clock.age == 0 and duty.factor == 1:
            delay = quick_draw(&trial.model.modes[law.modes], &trial.stream)
            trial.work += 20
        else:
            delay = min(fixed_delay(trial, unit), end_of_life(trial, clock) if trial.draws_lives else INFINITY)
    set_wear_timer(trial, unit, delay)
    if spec.replacement_timer >= 0:
        await_replacement(trial, unit)


cdef inline void set_hazard(Trial* trial, int unit, double rate) noexcept nogil:
    if trial.history.exposures != NULL:
        add_exposure(trial, unit, (rate - rate_of(&trial.history.failures, unit)) * trial.history.now)
    set_failure_rate(trial, unit, rate)


cdef inline void refresh(Trial* trial, int unit) noexcept nogil:
    cdef Duty duty
    enlist(&trial.touched, unit)
    if trial.model.units[unit].wear_timer >= 0:
        rewind(trial, unit)
    elif in_service(trial, unit):
        duty = present_duty(trial, unit)
        set_hazard(trial, unit, trial.model.laws[duty.law].rate * duty.factor * duty.speed)
    else:
        set_hazard(trial, unit, 0)


cdef inline void scale_age(Trial* trial, int unit, double kept) noexcept nogil:
    """The caller refreshes the unit."""
    cdef Clock* clock
    if trial.model.units[unit].wear_timer >= 0:
        clock = settle_age(trial, unit)
        if kept == 0:  # spares the next draw the wait for the old age
            clock.age = clock.standby_age = 0
        else:
            clock.age *= kept
            clock.standby_age *= kept


cdef inline bint mirrors_twin(const Trial* trial, int unit) noexcept nogil:
    """Whether a unit faces just the same hazard as the one before it."""
    cdef const Tree* tree = &trial.history.tree
    cdef const Clock* clock
    cdef const Clock* other
    if not trial.model.units[unit].twin or is_awake(tree, unit) != is_awake(tree, unit - 1):
        return False
    if trial.model.units[unit].wear_timer < 0:
        return True
    clock, other = clock_of(trial, unit), clock_of(trial, unit - 1)
    return (clock.age == other.age and clock.standby_age == other.standby_age and clock.since == other.since
            and clock.speed == other.speed and clock.factor == other.factor)
