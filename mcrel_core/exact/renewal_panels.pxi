# Functions of time as polynomials on panels, and the choice of those panels.

from cpython.mem cimport PyMem_Free, PyMem_Realloc
from libc.math cimport fabs, floor, fmax, fmin, ilogb, ldexp, log, log1p, pow

cdef enum:
    ORDER = 8  # nodes a panel, which runs from -1 to 1 in its own coordinate

cdef double NARROWEST = 1e-12  # of a panel, relative to the time at which it starts
cdef double SAME_INSTANT = 2e-14  # relative: times this close differ only by rounding

cdef double NODES[ORDER]  # Radau's, so the last is the panel's end
cdef double WEIGHTS[ORDER]
cdef double GAUSS_POINTS[ORDER]
cdef double GAUSS_WEIGHTS[ORDER]
cdef double TO_POWERS[ORDER][ORDER]  # from values at the nodes to a polynomial's coefficients
cdef double TO_LAST_TERMS[2][ORDER]  # and to its last two in Legendre's basis
cdef double LOOKING_BACK[ORDER][ORDER][ORDER]  # [i, m, j]: the term in y^m of node j's basis function at node i less y
cdef double FROM_MOMENTS[ORDER][ORDER]  # from the integrals against Legendre's polynomials to the coefficients


cdef int prepare_rules() except -1:
    from numpy.polynomial import legendre

    nodes = np.sort(legendre.legroots([0] * (ORDER - 1) + [-1, 1]).real)
    nodes[ORDER - 1] = 1
    to_legendre = np.linalg.inv(legendre.legvander(nodes, ORDER - 1))
    NODES[:], WEIGHTS[:] = nodes.tolist(), (2 * to_legendre[0]).tolist()
    GAUSS_POINTS[:], GAUSS_WEIGHTS[:] = [each.tolist() for each in legendre.leggauss(ORDER)]
    TO_POWERS[:] = np.linalg.inv(np.vander(nodes, increasing=True)).tolist()
    TO_LAST_TERMS[:] = to_legendre[ORDER - 2 :].tolist()
    LOOKING_BACK[:] = [np.linalg.inv(np.vander(node - nodes, increasing=True)).tolist() for node in nodes]
    in_powers = [np.pad(legendre.leg2poly(np.eye(n + 1)[n]), (0, ORDER - 1 - n)) * (n + 0.5) for n in range(ORDER)]
    FROM_MOMENTS[:] = np.transpose(in_powers).tolist()
    return 0


prepare_rules()


cdef inline double dot(const double* first, const double* second) noexcept:
    cdef double total = 0
    cdef int index
    for index in range(ORDER):
        total += first[index] * second[index]
    return total


cdef inline void fit(const double* values, double* powers) noexcept:
    """The value at the end is taken out first, so that rounding leaves a constant as it is."""
    cdef double rest[ORDER]
    cdef int index
    for index in range(ORDER):
        rest[index] = values[index] - values[ORDER - 1]
    for index in range(ORDER):
        powers[index] = dot(TO_POWERS[index], rest)
    powers[0] += values[ORDER - 1]


cdef inline double value_at(const double* c, double z) noexcept:
    cdef double square = z * z
    return (c[0] + c[1] * z + square * (c[2] + c[3] * z)) + square * square * (
        c[4] + c[5] * z + square * (c[6] + c[7] * z)
    )


cdef inline double fit_error(const double* values) noexcept:
    """About the size of the first term that the polynomial lacks."""
    return fabs(dot(TO_LAST_TERMS[1], values)) / 4 + fabs(dot(TO_LAST_TERMS[0], values)) / 32


cdef inline double largest(const double* values) noexcept:
    cdef double found = 0
    cdef int index
    for index in range(ORDER):
        if values[index] > found:
            found = values[index]
    return found


cdef inline double share_of(double error, double allowed) noexcept:
    """Anything that is not a number counts as far too large."""
    if error < 1e-290:
        return 0
    return error / allowed if error < 1e30 * allowed else 1e30


cdef void* with_room(void* block, int count, size_t size) except NULL:
    """Room for one more item in a block that doubles when it is full."""
    if block == NULL or (count >= 16 and count & (count - 1) == 0):
        block = PyMem_Realloc(block, max(2 * count, 16) * size)
        if block == NULL:
            raise MemoryError()
    return block


cdef struct Piece:
    double start
    double end
    double powers[ORDER]


cdef void absorb(Piece* older, const Piece* newer) noexcept:
    """Makes one piece of two neighbours. It has the same integral as they against every polynomial of its degree."""
    cdef double moments[ORDER]
    cdef double half, z, before, term
    cdef double whole = (newer.end - older.start) / 2
    cdef const Piece* part
    cdef int side, point, degree
    memset(moments, 0, sizeof(moments))
    for side in range(2):
        part = newer if side else older
        half = (part.end - part.start) / 2 / whole
        for point in range(ORDER):
            z = (part.start - older.start) / whole - 1 + half * (1 + GAUSS_POINTS[point])
            before, term = 0, half * GAUSS_WEIGHTS[point] * value_at(part.powers, GAUSS_POINTS[point])
            for degree in range(ORDER):
                moments[degree] += term
                before, term = term, ((2 * degree + 1) * z * term - degree * before) * (1.0 / (degree + 1))
    older.end = newer.end
    for degree in range(ORDER):
        older.powers[degree] = dot(FROM_MOMENTS[degree], moments)


cdef struct Stepper:
    double origin  # the last time at which the function may be singular; panels grow in proportion to its distance
    double width  # of the next panel to try
    double opening  # the width of the last first panel


cdef inline void restart(Stepper* stepper, double time) noexcept:
    stepper.origin, stepper.width = time, 2 * stepper.opening


cdef inline bint is_narrowest(double start, double end) noexcept:
    return end - start <= 2 * NARROWEST * start + 1e-280


cdef double next_end(Stepper* stepper, double start, double limit) noexcept:
    """Ends are round binary numbers, so that the panels of different units nest."""
    cdef double width = fmax(stepper.width, NARROWEST * start + 1e-281), grain
    if start + 1.1 * width >= limit:
        return limit
    width = fmin(width, 0.7 * (limit - start))
    grain = ldexp(1, ilogb(width / 2.5))
    return floor((start + width) / grain) * grain


cdef void adapt(Stepper* stepper, double start, double end, double excess) noexcept:
    """`excess` is the panel's error over what was allowed: above 1, the panel is tried again."""
    cdef double width = end - start, behind = start - stepper.origin
    cdef double factor = 0.9 * pow(fmax(excess, 1e-9), -1.0 / ORDER), stride
    if behind <= 0:
        if excess > 1:
            stepper.width = width * fmax(0.5 * pow(excess, -0.45), 1e-3)
        else:
            stepper.opening = width * fmax(factor, 0.5)
            stepper.width = 3 * width
        return
    stride = fmin(log1p(width / behind) * fmax(factor, 0.2), 2.5)
    if excess > 1:
        stepper.width = fmin(behind * expm1(stride), 0.8 * width)
    else:
        stepper.width = (behind + width) * expm1(stride)
