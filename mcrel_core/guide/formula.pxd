# One thread's working memory for the formula.

from libc.stdint cimport int64_t

from mcrel_core.base.containers cimport Worklist
from mcrel_core.base.memory cimport Carver, carve, carve_bits, carve_ints, carve_reals
from mcrel_core.guide.circuit cimport Circuit, Value
from mcrel_core.system.flat cimport Shape
from mcrel_core.system.state cimport Trial


cdef enum:
    DESCENT_SPANS = 9


cdef struct Outlook:
    # A unit's prospects over the span.
    double hazard_sum
    double growth  # d log(hazard_sum) / d log(span)
    double speed  # the share of that hazard which it faces now, and not only once it is woken


cdef struct Brief:
    double chance, growth, live


cdef struct Amendment:
    Brief was
    int node


cdef struct Descent:
    Brief* tables
    Brief* table
    Amendment* amendments
    int amendment_count
    int64_t* amended_in
    int64_t round
    int* touched  # the units whose hazard has been set in this trial
    int touched_count, touched_room, applied
    Worklist stale
    double* reaches
    int* visited
    int* ancestors
    int64_t* listed_in
    int64_t listing


cdef struct Formula:
    const Circuit* circuit
    Trial* trial
    double span  # the time ahead that it is valued for
    bint by_descent
    Value* values
    Value* timed  # the leaves' values before the draws at time 0
    Outlook* outlooks
    double* shares  # of the root's chance, by hazard
    double* exponents
    double* typical  # each unit's typical hazard at work, once it has been asked for
    Descent descent


cdef inline void carve_formula(Carver* carver, Formula* formula) noexcept nogil:
    cdef const Shape* shape = &formula.trial.model.shape
    cdef Descent* descent = &formula.descent
    cdef size_t size = formula.circuit.size
    formula.values = <Value*>carve(carver, size, sizeof(Value))
    formula.timed = <Value*>carve(carver, formula.circuit.leaf_count, sizeof(Value))
    formula.outlooks = <Outlook*>carve(carver, shape.hazards, sizeof(Outlook))
    formula.shares = carve_reals(carver, shape.hazards)
    formula.exponents = carve_reals(carver, shape.hazards)
    formula.typical = carve_reals(carver, shape.hazards)
    if not formula.by_descent:
        return
    descent.tables = <Brief*>carve(carver, DESCENT_SPANS * size, sizeof(Brief))
    descent.amendments = <Amendment*>carve(carver, size, sizeof(Amendment))
    descent.amended_in = <int64_t*>carve(carver, size, 8)
    descent.stale.bits = carve_bits(carver, size)
    descent.reaches = carve_reals(carver, size)
    descent.visited = carve_ints(carver, size)
    descent.ancestors = carve_ints(carver, shape.nodes)
    descent.listed_in = <int64_t*>carve(carver, shape.nodes, 8)
    # Should a trial touch more than this, the guide goes out of date, which costs variance only.
    descent.touched_room = 8 * shape.hazards
    descent.touched = carve_ints(carver, descent.touched_room)
