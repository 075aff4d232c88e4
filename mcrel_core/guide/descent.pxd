# The formula for large systems without repair, at a cost that does not grow with their size.
# The circuit's values at time 0 are tabulated for a few spans. A history amends only those above what it has touched,
# and picks its forced fault by a random walk down from the root.

from libc.math cimport exp, log
from libc.stdint cimport int64_t

from mcrel_core cimport codes
from mcrel_core.base.containers cimport enlist, take_lowest
from mcrel_core.base.streams cimport uniform
from mcrel_core.guide.circuit cimport FIRST_LEAF, Circuit, Leaf, Operation, Value, evaluate, forward
from mcrel_core.guide.formula cimport DESCENT_SPANS, Brief, Descent, Formula
from mcrel_core.guide.leaves cimport look_ahead, value_leaf, value_leaves
from mcrel_core.system.flat cimport Node


cdef extern from *:
    # The log of the ratio of one tabulated span to the next.
    const double SPAN_STEP "0.8"


cdef inline double span_length(const Formula* formula, int span) noexcept nogil:
    return formula.trial.end * exp(-SPAN_STEP * span)


cdef inline void abridge(const Value* value, Brief* brief) noexcept nogil:
    brief.chance, brief.growth, brief.live = value.chance, value.growth, value.live


cdef inline void tabulate(Formula* formula) noexcept nogil:
    """In the opening state."""
    cdef int span, node
    cdef const Value* value
    for span in range(DESCENT_SPANS):
        value_leaves(formula, span_length(formula, span))
        forward(formula.circuit, formula.values)
        for node in range(formula.circuit.size):
            value = &formula.values[node]
            abridge(value, &formula.descent.tables[<size_t>span * formula.circuit.size + node])
    formula.descent.table = formula.descent.tables


cdef inline void undo_amendments(Descent* descent) noexcept nogil:
    cdef int number
    for number in range(descent.amendment_count):
        descent.table[descent.amendments[number].node] = descent.amendments[number].was
    descent.amendment_count = 0
    descent.round += 1
    descent.applied = 0


cdef inline void amend(Formula* formula, int node, const Value* value) noexcept nogil:
    cdef Descent* descent = &formula.descent
    cdef Brief* brief = &descent.table[node]
    cdef int entry
    if brief.chance == value.chance and brief.growth == value.growth and brief.live == value.live:
        return
    if descent.amended_in[node] != descent.round:
        descent.amended_in[node] = descent.round
        descent.amendments[descent.amendment_count].was = brief[0]
        descent.amendments[descent.amendment_count].node = node
        descent.amendment_count += 1
    abridge(value, brief)
    for entry in range(formula.circuit.user_bounds[node], formula.circuit.user_bounds[node + 1]):
        enlist(&descent.stale, formula.circuit.users[entry])


cdef inline const Operation* operation_at(const Circuit* circuit, int node) noexcept nogil:
    return &circuit.operations[node - FIRST_LEAF - circuit.leaf_count]


cdef inline void recompute(Formula* formula, int node, Value* operands, Value* out) noexcept nogil:
    cdef const Operation* operation = operation_at(formula.circuit, node)
    cdef const int* nodes = &operation.a
    cdef const Brief* brief
    cdef int place
    for place in range(3):
        brief = &formula.descent.table[nodes[place]]
        operands[place].chance, operands[place].growth, operands[place].live = brief.chance, brief.growth, brief.live
    out.factor = out.to_a = out.to_b = 1
    evaluate(operation, &operands[0], &operands[1], &operands[2], out)
    formula.trial.work += 30


cdef inline void amend_watchers(Formula* formula, int unit) noexcept nogil:
    """Value anew the leaves that read this unit, or any gate above it."""
    cdef const Circuit* circuit = formula.circuit
    cdef const Node* spec
    cdef const Leaf* leaf
    cdef Value value
    cdef int done = 0, count = 1, node, entry
    look_ahead(formula, unit)
    formula.descent.ancestors[0] = unit
    while done < count:
        node = formula.descent.ancestors[done]
        done += 1
        for entry in range(circuit.watcher_bounds[node], circuit.watcher_bounds[node + 1]):
            leaf = &circuit.leaves[circuit.watchers[entry] - FIRST_LEAF]
            value_leaf(formula, leaf, &value)
            amend(formula, circuit.watchers[entry], &value)
            formula.trial.work += 20
        spec = &formula.trial.model.nodes[node]
        for entry in range(spec.parents, spec.parents_end):
            node = formula.trial.model.lists[entry]
            if formula.descent.listed_in[node] != formula.descent.listing:
                formula.descent.listed_in[node] = formula.descent.listing
                formula.descent.ancestors[count] = node
                count += 1


cdef inline const Brief* consult_tables(Formula* formula, double left) noexcept nogil:
    """Bring the table for the time left up to date, and return its root."""
    cdef Descent* descent = &formula.descent
    cdef int span = <int>min(log(formula.trial.end / left) / SPAN_STEP + 0.5, DESCENT_SPANS - 1.0), node
    cdef Brief* table = descent.tables + <size_t>span * formula.circuit.size
    cdef Value operands[3]
    cdef Value value
    if table != descent.table:
        undo_amendments(descent)
        descent.table = table
    formula.span = span_length(formula, span)
    formula.descent.listing += 1
    while formula.trial.touched.size and descent.touched_count < descent.touched_room:
        descent.touched[descent.touched_count] = take_lowest(&formula.trial.touched)
        descent.touched_count += 1
    while descent.applied < descent.touched_count:
        amend_watchers(formula, descent.touched[descent.applied])
        descent.applied += 1
    while descent.stale.size:
        node = take_lowest(&descent.stale)
        recompute(formula, node, operands, &value)
        amend(formula, node, &value)
    return &table[formula.circuit.root]


cdef inline void branch_chances(Formula* formula, int node, double* chances) noexcept nogil:
    """The walk's chances of going on from an operation to each of its three operands."""
    cdef Value operands[3]
    cdef Value out
    cdef int place
    recompute(formula, node, operands, &out)
    if operation_at(formula.circuit, node).kind == codes.CHOICE:
        chances[0] = operands[0].live * (operands[1].chance - operands[2].chance)
        chances[1] = operands[0].chance * operands[1].live
        chances[2] = (1 - operands[0].chance) * operands[2].live
    else:
        chances[0] = out.to_a * operands[0].live * operands[1].chance
        chances[1] = out.to_b * operands[0].chance * operands[1].live
        chances[2] = 0
    cdef double total = max(chances[0], 0.0) + max(chances[1], 0.0) + max(chances[2], 0.0)
    for place in range(3):
        chances[place] = chances[place] / total if chances[place] > 0 else 0


cdef inline int walk_down(Formula* formula) noexcept nogil:
    """The unit at which the walk ends, or -1 if it ends at none."""
    cdef const Circuit* circuit = formula.circuit
    cdef int node = circuit.root, place
    cdef double chances[3]
    cdef double point
    while node >= FIRST_LEAF + circuit.leaf_count:
        branch_chances(formula, node, chances)
        point = uniform(&formula.trial.stream)
        place = (point >= chances[0]) + (point >= chances[0] + chances[1])
        if chances[place] == 0:
            return -1
        node = (&operation_at(circuit, node).a)[place]
    if node < FIRST_LEAF or circuit.leaves[node - FIRST_LEAF].kind != codes.FAILS:
        return -1
    return circuit.leaves[node - FIRST_LEAF].subject


cdef inline double chance_of_walk(Formula* formula, int unit) noexcept nogil:
    """The chance that `walk_down` ends at this unit, summed from its leaves up."""
    cdef const Circuit* circuit = formula.circuit
    cdef Descent* descent = &formula.descent
    cdef double chances[3]
    cdef int entry, node, place, count = 0
    for entry in range(circuit.watcher_bounds[unit], circuit.watcher_bounds[unit + 1]):
        if circuit.leaves[circuit.watchers[entry] - FIRST_LEAF].kind == codes.FAILS:
            enlist(&descent.stale, circuit.watchers[entry])
    while descent.stale.size:
        node = take_lowest(&descent.stale)
        descent.reaches[node] = node < FIRST_LEAF + circuit.leaf_count
        if node >= FIRST_LEAF + circuit.leaf_count:
            branch_chances(formula, node, chances)
            for place in range(3):
                descent.reaches[node] += chances[place] * descent.reaches[(&operation_at(circuit, node).a)[place]]
        descent.visited[count] = node
        count += 1
        if descent.reaches[node] > 0:
            for entry in range(circuit.user_bounds[node], circuit.user_bounds[node + 1]):
                enlist(&descent.stale, circuit.users[entry])
    cdef double chance = descent.reaches[circuit.root]
    for entry in range(count):
        descent.reaches[descent.visited[entry]] = 0
    formula.trial.work += <int64_t>circuit.size >> 8
    return chance
