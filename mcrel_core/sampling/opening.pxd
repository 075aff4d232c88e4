# Forces the failures that are there from time 0 by the formula, where they are too many for a graph.

from libc.math cimport exp, expm1, log1p, pow
from libc.string cimport memset

from mcrel_core cimport codes
from mcrel_core.base.streams cimport exponential, uniform
from mcrel_core.guide.circuit cimport FIRST_LEAF, LEAVE_IT, Leaf, Value, backward
from mcrel_core.guide.formula cimport Formula
from mcrel_core.guide.leaves cimport gain_of, value_leaves, value_operations
from mcrel_core.sampling.by_formula cimport even_flow
from mcrel_core.sampling.sampler cimport Sampler
from mcrel_core.sampling.tuning cimport LEAST_MISHAP, LEAST_MISHAP_RISE
from mcrel_core.system.edits cimport edit_unit
from mcrel_core.system.flat cimport Model
from mcrel_core.system.state cimport UNNOTICED
from mcrel_core.system.wear cimport has_failed


cdef inline double value_opening(Sampler* sampler, double left) noexcept nogil:
    """The guide's value, with `left` of the pretended time to go. A leaf's `factor` is d chance / d log(left)."""
    cdef Formula* formula = &sampler.formula
    cdef const Model* model = sampler.trial.model
    cdef const Leaf* leaf
    cdef Value* value
    cdef double chance, counts, hazard
    cdef int number
    for number in range(formula.circuit.leaf_count):
        leaf = &formula.circuit.leaves[number]
        value = &formula.values[FIRST_LEAF + number]
        value[0] = formula.timed[number]
        value.factor = 0
        if leaf.kind == codes.FAILS and model.units[leaf.subject].probability > 0:
            counts = 1 - value.chance
            hazard = formula.exponents[leaf.subject] * left
            chance = 1 if has_failed(&sampler.trial, leaf.subject) or model.units[leaf.subject].probability == 1 else (
                -expm1(-hazard))
            value.factor = counts * (1 - chance) * hazard if chance < 1 else 0
            value.chance += counts * chance
    sampler.trial.work += 10 * formula.circuit.leaf_count + 5 * formula.circuit.size
    return value_operations(formula)


cdef inline double share_opening(Sampler* sampler) noexcept nogil:
    """After `value_opening`: put each undrawn unit's flow in formula.shares, and return their sum."""
    cdef Formula* formula = &sampler.formula
    cdef double order = 0, flow
    cdef int number
    backward(formula.circuit, formula.values, LEAVE_IT)
    memset(formula.shares, 0, sampler.trial.model.shape.hazards * sizeof(double))
    for number in range(formula.circuit.leaf_count):
        flow = gain_of(formula, FIRST_LEAF + number) * formula.values[FIRST_LEAF + number].factor
        if flow > 0:
            formula.shares[formula.circuit.leaves[number].subject] += flow
            order += flow
    sampler.trial.work += 5 * formula.circuit.size
    return order


cdef inline void prepare_opening(Sampler* sampler) noexcept nogil:
    """Keep the leaves' values over the mission, and turn the probabilities into rates in formula.exponents."""
    cdef Formula* formula = &sampler.formula
    cdef const Model* model = sampler.trial.model
    cdef int entry
    value_leaves(formula, sampler.aim.end)
    for entry in range(formula.circuit.leaf_count):
        formula.timed[entry] = formula.values[FIRST_LEAF + entry]
    for entry in range(model.shape.drawn, model.shape.drawn_end):
        formula.exponents[model.lists[entry]] = -log1p(-model.units[model.lists[entry]].probability)


cdef struct Undrawn:
    int count
    double rate


cdef inline Undrawn count_undrawn(const Sampler* sampler) noexcept nogil:
    cdef const Formula* formula = &sampler.formula
    cdef Undrawn undrawn = Undrawn(0, 0)
    cdef int entry
    for entry in range(sampler.trial.model.shape.drawn, sampler.trial.model.shape.drawn_end):
        if not has_failed(&sampler.trial, sampler.trial.model.lists[entry]):
            undrawn.count += 1
            undrawn.rate += formula.exponents[sampler.trial.model.lists[entry]]
    return undrawn


cdef inline double force_one_more(
    Sampler* sampler, double left, double value, double settled, Undrawn undrawn
) noexcept nogil:
    """Draw the next failure, given that there is one. Returns the time that it leaves.

    `value` is what `value_opening` has just returned, and `settled` is the part of it that needs no more failures.
    """
    cdef Formula* formula = &sampler.formula
    cdef const Model* model = sampler.trial.model
    cdef double order, boost, spread, filler, after, until, point, rate, chosen_rate = 0
    cdef int entry, unit, chosen = 0
    while left > 1e-200:
        order = share_opening(sampler)
        boost = value / max(value - settled * exp(-undrawn.rate * left), 1e-6 * value) if value > 0 else 0
        order *= boost
        # Should the guide want no failure, one is still due: it comes in proportion to the probabilities.
        filler = max(exp(-undrawn.rate * left) - order, 0.0) / undrawn.rate
        spread = even_flow(sampler, order, left)
        order += spread + filler * undrawn.rate
        until = left * exp(-min(2.0, 2.5 / order))
        after = max(left * exp(-exponential(&sampler.trial.stream) / order),
                    left - exponential(&sampler.trial.stream) / undrawn.rate)
        sampler.weight *= pow(left / max(after, until), order)
        left = max(after, until)
        if after > until:
            point = uniform(&sampler.trial.stream) * (undrawn.rate + order / left)
            for entry in range(model.shape.drawn, model.shape.drawn_end):
                unit = model.lists[entry]
                if not has_failed(&sampler.trial, unit) and point >= 0:
                    rate = formula.exponents[unit] * (1 + filler / left) + (
                        boost * formula.shares[unit] + spread / undrawn.count) / left
                    point -= rate
                    chosen, chosen_rate = unit, rate
            sampler.weight *= formula.exponents[chosen] / chosen_rate
            edit_unit(&sampler.trial, chosen).status = UNNOTICED
            return left
        value = value_opening(sampler, left)
    sampler.weight = 0
    return 0


cdef inline void force_opening(Sampler* sampler) noexcept nogil:
    """Draw the probabilities as constant rates over a pretended unit of time, so that the guide can force them in turn.

    Before each, it is decided whether there is another. Either answer keeps a fair chance, whatever the guide says.
    """
    cdef double left = 1, settled, value, none_more, chance
    cdef double least = LEAST_MISHAP + LEAST_MISHAP_RISE * sampler.aim.caution
    cdef Undrawn undrawn
    cdef int entry
    for entry in range(sampler.trial.model.shape.drawn, sampler.trial.model.shape.drawn_end):
        if sampler.trial.model.units[sampler.trial.model.lists[entry]].probability == 1:
            edit_unit(&sampler.trial, sampler.trial.model.lists[entry]).status = UNNOTICED
    prepare_opening(sampler)
    while left > 0:
        undrawn = count_undrawn(sampler)
        if undrawn.count == 0:
            return
        settled = value_opening(sampler, 0)
        value = value_opening(sampler, left)
        none_more = exp(-undrawn.rate * left)
        chance = none_more * (min(settled / value, 10.0) if value > 0 else 1)
        chance = min(max(chance, least * none_more), 1 - least * max(0.5, 1 - none_more))
        if uniform(&sampler.trial.stream) < chance:
            sampler.weight *= none_more / chance
            return
        sampler.weight /= 1 - chance
        left = force_one_more(sampler, left, value, settled, undrawn)
