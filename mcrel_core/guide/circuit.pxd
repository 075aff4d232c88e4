# The formula as a circuit: an approximate chance of system failure, and each leaf's part in it.

from libc.math cimport exp, log

from mcrel_core cimport codes


cdef struct Leaf:
    int kind, subject, detail


cdef struct Operation:
    # CHOICE is `b if a else c`. AWAKENS and PRECEDES take a, then b; c says that one fault is enough for b.
    int kind, a, b, c


cdef struct Circuit:
    # Values are numbered false, true, the leaves, the operations.
    int leaf_count, size, root
    const Leaf* leaves
    const Operation* operations
    bint only_choices
    const int* unit_leaves  # for each unit: FAILS, FAULTS_FATALLY
    const int* slot_leaves  # COIN
    const int* users  # the operations that read each value, from user_bounds[value] on
    const int* user_bounds
    const int* watchers  # the leaves that read each node of the tree, likewise
    const int* watcher_bounds


cdef enum:
    FIRST_LEAF = 2


cdef enum:
    # What a backward pass does with the part of an input that has to wait for another.
    LEAVE_IT, PASS_ON_PRECEDENCE, PASS_ON_ALL


cdef struct Value:
    double chance  # of being down at the end of the span
    double growth  # d chance / d log(span)
    double live  # the part of `growth` that comes from units that can fail now
    double by_chance  # the derivative of the log of the root's chance
    double factor, to_a, to_b  # of an ordered operation: see `put_in_order`


cdef inline double log_factorial(double x) noexcept nogil:
    """Gosper's approximation, less the term in x, which cancels where this is used."""
    return x * log(x) + 0.5 * log(3.141592653589793 * (2 * x + 1.0 / 3))


cdef inline void put_in_order(int kind, bint single, const Value* a, const Value* b, Value* out) noexcept nogil:
    """Set the chance that two events fit in the span in turn, and how far each one's part is raised or lowered.

    A chance that grows like span ** n has order n. What the later event cannot use yet goes to the earlier one.
    """
    cdef double order_a = a.growth / a.chance, order_b = b.growth / b.chance
    cdef double pace_a = a.live / a.growth, pace_b = b.live / b.growth
    cdef double kept, squeeze, pace
    cdef bint swapped = kind == codes.AWAKENS and pace_b > pace_a
    if swapped:
        order_a, order_b, pace_a, pace_b = order_b, order_a, pace_b, pace_a
    if kind == codes.PRECEDES:
        out.factor = order_b / (order_a + order_b)
        kept = (order_b - 1) / (order_a + order_b - 1) / out.factor if order_b > 1 and not single else 0
        pace = pace_b
    else:
        pace = min(pace_b / pace_a, 1.0) if pace_a > 0 else 0
        if order_b < 1.05:
            squeeze = pace + (1 - pace) / (1 + order_a)
            out.factor = 1 - order_b * (1 - squeeze) if order_b < 1 else squeeze
        else:
            squeeze = exp(
                (log_factorial(order_a) + log_factorial(order_b) - log_factorial(order_a + order_b)) / order_b)
            squeeze = pace + (1 - pace) * squeeze
            out.factor = exp(order_b * log(squeeze))
        kept = 1 / squeeze
    out.to_a = max(order_a + order_b * (1 - kept * pace), 0.0) / order_a
    out.to_b = kept
    if swapped:
        out.to_a, out.to_b = out.to_b, out.to_a


cdef inline void evaluate(
    const Operation* operation, const Value* a, const Value* b, const Value* c, Value* out
) noexcept nogil:
    cdef double rest, gap
    if operation.kind == codes.CHOICE:
        rest = 1 - a.chance
        gap = b.chance - c.chance
        out.chance = a.chance * b.chance + rest * c.chance
        out.growth = a.growth * gap + a.chance * b.growth + rest * c.growth
        out.live = a.live * gap + a.chance * b.live + rest * c.live
    else:
        out.factor = out.to_a = out.to_b = 1
        if a.growth > 1e-9 * a.chance > 0 and b.growth > 1e-9 * b.chance > 0:
            put_in_order(operation.kind, operation.c, a, b, out)
        out.chance = out.factor * a.chance * b.chance
        out.growth = out.factor * (a.growth * b.chance + a.chance * b.growth)
        out.live = out.factor * (out.to_a * a.live * b.chance + out.to_b * a.chance * b.live)


cdef inline void forward_choices(const Circuit* circuit, Value* values) noexcept nogil:
    """Enough for a backward pass over a circuit of choices alone."""
    cdef const Operation* operation = circuit.operations
    cdef double chance, if_so, if_not
    cdef int node
    for node in range(FIRST_LEAF + circuit.leaf_count, circuit.size):
        chance, if_so, if_not = values[operation.a].chance, values[operation.b].chance, values[operation.c].chance
        values[node].chance = chance * if_so + (1 - chance) * if_not
        operation += 1


cdef inline void forward(const Circuit* circuit, Value* values) noexcept nogil:
    cdef int first = FIRST_LEAF + circuit.leaf_count, node
    cdef const Operation* operation = circuit.operations
    for node in range(first, circuit.size):
        evaluate(
            operation, &values[operation.a], &values[operation.b],
            &values[operation.c if operation.kind == codes.CHOICE else 0], &values[node])
        operation += 1


cdef inline void backward(const Circuit* circuit, Value* values, int passing) noexcept nogil:
    """Differentiate the log of the root's chance by every value."""
    cdef int first = FIRST_LEAF + circuit.leaf_count, node
    cdef const Operation* operation
    cdef Value* a
    cdef Value* b
    cdef double by_chance, to_a, to_b
    for node in range(circuit.size):
        values[node].by_chance = 0
    if not values[circuit.root].chance > 1e-305:
        return
    values[circuit.root].by_chance = 1 / values[circuit.root].chance
    for node in range(circuit.size - 1, first - 1, -1):
        operation = &circuit.operations[node - first]
        by_chance, a, b = values[node].by_chance, &values[operation.a], &values[operation.b]
        if operation.kind == codes.CHOICE:
            a.by_chance += by_chance * (b.chance - values[operation.c].chance)
            b.by_chance += by_chance * a.chance
            values[operation.c].by_chance += by_chance * (1 - a.chance)
            continue
        to_a = to_b = values[node].factor
        if passing == PASS_ON_ALL or (passing == PASS_ON_PRECEDENCE and operation.kind == codes.PRECEDES):
            to_a *= values[node].to_a
            to_b *= values[node].to_b
        a.by_chance += to_a * by_chance * b.chance
        b.by_chance += to_b * by_chance * a.chance


cdef inline double part(const Value* value) noexcept nogil:
    """After a backward pass: the share of the root's value that comes by way of this one."""
    return max(value.by_chance * value.chance, 0.0)
