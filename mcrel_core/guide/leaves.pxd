# The values of the formula's leaves in the present state. They are cheap, and only roughly right.

from libc.math cimport INFINITY, log2, pow, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from mcrel_core cimport codes
from mcrel_core.base.containers cimport has_bit
from mcrel_core.base.laws cimport Law
from mcrel_core.guide.circuit cimport FIRST_LEAF, Circuit, Leaf, Value, backward, forward, forward_choices, part
from mcrel_core.guide.formula cimport Formula, Outlook
from mcrel_core.system.flat cimport Model, Node, Slot, Unit
from mcrel_core.system.state cimport HANDLING, WORKING, Trial, UnitState
from mcrel_core.system.tree cimport is_down
from mcrel_core.system.wear cimport (
    Duty, age_of, clock_of, has_failed, mirrors_twin, present_duty, stress_on, working_duty, worn
)


cdef extern from *:
    # What the formula allows for a gate that is out of order, if its inputs can come up and try again.
    const double SECOND_CHANCE "0.3"
    # The cumulative hazard that stands for a failure which is certain.
    const double SURE_HAZARD "1e3"


cdef enum:
    # Columns of Circuit.unit_leaves.
    FAILS_LEAF, FATAL_LEAF


cdef inline double typical_hazard(Trial* trial, int unit, int number, double speed) noexcept nogil:
    """One constant in place of a law's hazard, over the ages that the unit lives through in the mission."""
    cdef const Law* law = &trial.model.laws[number]
    if law.rate >= 0 or speed * trial.end == 0:
        return max(law.rate, 0.0)
    cdef double oldest = min(trial.end * speed, trial.model.units[unit].oldest), wear = worn(trial, number, oldest)
    return 1 / max(law.mean, 1e-300) if wear > 1 or oldest >= law.fixed else wear / oldest


cdef inline double typical_on(Formula* formula, int unit, Duty duty) noexcept nogil:
    cdef Trial* trial = formula.trial
    cdef int64_t work = trial.work
    if duty.law != trial.model.units[unit].law or duty.speed != 1:
        return typical_hazard(trial, unit, duty.law, duty.speed)
    if formula.typical[unit] == 0:
        formula.typical[unit] = typical_hazard(trial, unit, duty.law, 1)
        trial.work = work  # which must not depend on what this thread has run before
    return formula.typical[unit]


cdef inline double hazard_ahead(Formula* formula, int unit, Duty duty, Outlook* outlook) noexcept nogil:
    """The hazard that a unit would sum up on this duty. Only failures that last to the span's end count."""
    cdef Trial* trial = formula.trial
    cdef const Unit* spec = &trial.model.units[unit]
    cdef double span = formula.span * duty.speed, age, before, total
    outlook.growth = 1
    if spec.outage < INFINITY:
        return typical_on(formula, unit, duty) * duty.factor * span / (1 + formula.span / spec.outage)
    if spec.wear_timer < 0:
        return trial.model.laws[duty.law].rate * duty.factor * span
    if formula.by_descent:
        # Its tables serve every age, so the mean rate of the mission stands in.
        return worn(trial, duty.law, trial.end * duty.speed) * duty.factor * formula.span / trial.end
    age = age_of(trial, clock_of(trial, unit), duty.on_standby)
    if age + span >= trial.model.laws[duty.law].fixed:
        outlook.growth = 0
        return SURE_HAZARD
    before = worn(trial, duty.law, age)
    total = worn(trial, duty.law, age + span) - before
    if total > 0:
        outlook.growth = min(max(
            log2(total / max(worn(trial, duty.law, age + sqrt(0.5) * span) - before, 1e-9 * total)) * 2, 0.05), 50.0)
    return max(total, 0.0) * duty.factor


cdef inline void look_ahead(Formula* formula, int unit) noexcept nogil:
    cdef Trial* trial = formula.trial
    cdef const Unit* spec = &trial.model.units[unit]
    cdef Outlook* outlook = &formula.outlooks[unit]
    cdef Duty duty = present_duty(trial, unit)
    cdef Outlook waiting
    cdef double present
    outlook.speed = 1
    if spec.chain >= 0 or (duty.speed == 1 and not duty.on_standby and spec.phase_factors < 0):
        outlook.hazard_sum = hazard_ahead(formula, unit, duty, outlook)
        return
    outlook.hazard_sum = hazard_ahead(formula, unit, working_duty(trial.model, spec, stress_on(trial, spec)), outlook)
    present = hazard_ahead(formula, unit, duty, &waiting) if duty.speed > 0 else 0
    outlook.hazard_sum = max(outlook.hazard_sum, present)
    outlook.speed = present / outlook.hazard_sum if present > 0 else 0


cdef inline void set_constant(Value* value, double chance) noexcept nogil:
    value.chance = chance
    value.growth = value.live = value.factor = 0


cdef inline void set_failing(Value* value, const Outlook* outlook, double share, double already) noexcept nogil:
    """A leaf that holds with chance `already`, and else by `share` of the unit's hazard.

    Its `factor` is d log(chance) / d log(hazard).
    """
    cdef double x = outlook.hazard_sum * share
    cdef double spared = 1 / (1 + x * (1 + 0.5 * x))  # near exp(-x)
    cdef double chance = (1 - already) * x * (1 + 0.5 * x) * spared
    value.chance = already + chance
    value.factor = (1 + x) * spared / (1 + 0.5 * x)
    value.growth = chance * value.factor * outlook.growth
    value.live = value.growth * outlook.speed
    if already > 0:
        value.factor *= chance / value.chance


cdef inline void value_failure(Formula* formula, int unit, bint fatally, Value* value) noexcept nogil:
    cdef const Model* model = formula.trial.model
    cdef const UnitState* state = &formula.trial.history.units[unit]
    cdef int phase = model.units[unit].phase
    cdef double share = 1, already = 0
    if phase >= 0:
        share = model.phases[phase].fatal if fatally else model.phases[phase].covered
    if state.status == HANDLING:
        already = model.phases[state.step].fatal if fatally else model.phases[state.step].covered
    elif state.status != WORKING or state.testing:
        already, share = state.holds_system or not fatally, 0
    set_failing(value, &formula.outlooks[unit], share, already)


cdef inline void value_stressed(Formula* formula, int unit, int stress, Value* value) noexcept nogil:
    cdef const Model* model = formula.trial.model
    cdef Outlook outlook = formula.outlooks[unit]
    if is_down(&formula.trial.history.tree, model.stresses[stress].trigger) or has_failed(formula.trial, unit):
        set_constant(value, 0)
        return
    outlook.hazard_sum = hazard_ahead(formula, unit, working_duty(model, &model.units[unit], stress), &outlook)
    outlook.speed = 0
    set_failing(value, &outlook, 1, 0)
    value.factor = 0


cdef inline double coin_chance(const Trial* trial, int number) noexcept nogil:
    cdef const Slot* slot = &trial.model.slots[number]
    cdef bint spent
    if has_bit(trial.history.pending.bits, number):
        return slot.probability
    if slot.trigger >= 0:
        spent = is_down(&trial.history.tree, slot.trigger)
    else:
        spent = trial.history.tree.nodes[slot.unit].held and trial.history.tree.nodes[slot.unit].wakers
    return 0 if spent else slot.probability


cdef inline bint can_keep_order(const Trial* trial, int gate) noexcept nogil:
    cdef const Node* spec = &trial.model.nodes[gate]
    cdef int in_order = trial.history.tree.nodes[gate].place if spec.kind == codes.PAND else 0
    return is_down(&trial.history.tree, gate) or trial.history.tree.nodes[gate].down_inputs == in_order


cdef inline void value_leaf(Formula* formula, const Leaf* leaf, Value* value) noexcept nogil:
    cdef const Trial* trial = formula.trial
    cdef int subject = leaf.subject
    if leaf.kind == codes.FAILS or leaf.kind == codes.FAULTS_FATALLY:
        value_failure(formula, subject, leaf.kind == codes.FAULTS_FATALLY, value)
    elif leaf.kind == codes.IN_USE:
        set_constant(value, trial.history.tree.nodes[subject].place == leaf.detail)
    elif leaf.kind == codes.IN_ORDER:
        set_constant(value, 1 if can_keep_order(trial, subject) else SECOND_CHANCE * leaf.detail)
    elif leaf.kind == codes.COIN:
        set_constant(value, coin_chance(trial, subject))
    elif leaf.kind == codes.FAILS_STRESSED:
        value_stressed(formula, subject, leaf.detail, value)
    else:
        # `detail` is minus the decimal log of its chance if it is up, or 0 for none.
        set_constant(value, 1 if is_down(&trial.history.tree, subject) else pow(0.1, leaf.detail) * (leaf.detail > 0))


cdef inline void value_leaves(Formula* formula, double span) noexcept nogil:
    cdef const Circuit* circuit = formula.circuit
    cdef Trial* trial = formula.trial
    cdef int number
    formula.span = max(span, 1e-300)
    formula.values[1].chance = 1
    for number in range(trial.model.shape.hazards):
        if mirrors_twin(trial, number):
            formula.outlooks[number] = formula.outlooks[number - 1]
        else:
            look_ahead(formula, number)
    for number in range(circuit.leaf_count):
        value_leaf(formula, &circuit.leaves[number], &formula.values[FIRST_LEAF + number])
    trial.work += 10 * circuit.size + 20 * trial.model.shape.hazards


cdef inline double value_operations(Formula* formula) noexcept nogil:
    """As far as a backward pass needs them. Returns the root's chance."""
    if formula.circuit.only_choices:
        forward_choices(formula.circuit, formula.values)
    else:
        forward(formula.circuit, formula.values)
    return formula.values[formula.circuit.root].chance


cdef inline double consult(Formula* formula, double span) noexcept nogil:
    value_leaves(formula, span)
    return value_operations(formula)


cdef inline double gain_of(const Formula* formula, int leaf) noexcept nogil:
    """After a backward pass: how much the root's chance would grow, as a multiple, if a leaf came true."""
    return max(formula.values[leaf].by_chance, 0.0) if leaf >= 0 else 0


cdef inline double unit_gain(const Formula* formula, int unit, int column) noexcept nogil:
    return gain_of(formula, formula.circuit.unit_leaves[2 * unit + column])


cdef inline double find_shares(Formula* formula, int passing, double* shares) noexcept nogil:
    """After `consult`: the share of the root's chance that comes by way of each unit's hazard. Returns their sum."""
    cdef const Leaf* leaf
    cdef const Value* value
    cdef double total = 0, share
    cdef int number
    backward(formula.circuit, formula.values, passing)
    memset(shares, 0, formula.trial.model.shape.hazards * sizeof(double))
    for number in range(formula.circuit.leaf_count):
        leaf = &formula.circuit.leaves[number]
        value = &formula.values[FIRST_LEAF + number]
        if value.factor > 0:
            share = part(value) * value.factor * formula.outlooks[leaf.subject].speed
            shares[leaf.subject] += share
            total += share
    return total
