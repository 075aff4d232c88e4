# Probabilities from a circuit: rows of (condition, low, high), each of which names an earlier row.
# Rows 0 and 1 are false and true, and the variables come next. A condition is independent of both of its branches.

cdef enum:
    LANES = 8  # cases that go through a circuit together
    MOST_ROWS_IN_LANES = 1_000_000

cdef struct Chance:
    double true
    double false


cdef inline void weigh_lanes(
    const int[:, ::1] rows, const double[:, :] true, const double[:, :] false,
    Py_ssize_t first, int lanes, Chance* chance,
) noexcept:
    """Each chance is a sum of positive terms, so that neither loses digits when the other is close to 1."""
    cdef Py_ssize_t row, variables = true.shape[1]
    cdef int lane
    cdef Chance condition, low, high
    cdef Py_ssize_t conditions, lows, highs
    for lane in range(lanes):
        chance[lane], chance[lanes + lane] = Chance(0, 1), Chance(1, 0)
    for row in range(variables):
        for lane in range(lanes):
            chance[(row + 2) * lanes + lane] = Chance(true[first + lane, row], false[first + lane, row])
    for row in range(variables + 2, rows.shape[0]):
        conditions, lows, highs = rows[row, 0] * lanes, rows[row, 1] * lanes, rows[row, 2] * lanes
        for lane in range(lanes):
            condition, low, high = chance[conditions + lane], chance[lows + lane], chance[highs + lane]
            chance[row * lanes + lane] = Chance(
                condition.false * low.true + condition.true * high.true,
                condition.false * low.false + condition.true * high.false,
            )


def weigh(const int[:, ::1] rows, const int[::1] roots, const double[:, :] true, const double[:, :] false):
    """From the variables' chances, as [case, variable], those that each root is true and false: [2, root, case]."""
    found = np.empty((2, roots.shape[0], true.shape[0]))
    cdef double[:, :, ::1] out = found
    cdef int most = LANES if true.shape[0] >= LANES and rows.shape[0] <= MOST_ROWS_IN_LANES else 1, lanes, lane
    cdef double[::1] room = np.empty(2 * most * rows.shape[0])
    cdef Chance* chance = <Chance*>&room[0]
    cdef Py_ssize_t first = 0, root
    while first < true.shape[0]:
        lanes = most if first + most <= true.shape[0] else 1
        if lanes == LANES:  # a constant count lets the compiler unroll the lanes
            weigh_lanes(rows, true, false, first, LANES, chance)
        else:
            weigh_lanes(rows, true, false, first, 1, chance)
        for root in range(roots.shape[0]):
            for lane in range(lanes):
                out[0, root, first + lane] = chance[roots[root] * lanes + lane].true
                out[1, root, first + lane] = chance[roots[root] * lanes + lane].false
        first += lanes
    return found


def frequency(
    const int[:, ::1] rows, int root, const double[:, :] true, const double[:, :] false, const double[:, :] rates
):
    """In each case, how often a monotone row turns true, if the variables do so at these rates."""
    found = np.empty(true.shape[0])
    cdef double[::1] out = found, room = np.empty(2 * rows.shape[0]), rate = np.zeros(rows.shape[0])
    cdef Chance* chance = <Chance*>&room[0]
    cdef Py_ssize_t case, row, variables = true.shape[1]
    cdef int condition, low, high
    cdef double critical
    for case in range(true.shape[0]):
        weigh_lanes(rows, true, false, case, 1, chance)
        for row in range(variables):
            rate[row + 2] = rates[case, row]
        for row in range(variables + 2, rows.shape[0]):
            condition, low, high = rows[row, 0], rows[row, 1], rows[row, 2]
            if chance[high].true < 0.5:
                critical = chance[high].true - chance[low].true
            else:
                critical = chance[low].false - chance[high].false
            rate[row] = chance[condition].false * rate[low] + chance[condition].true * rate[high]
            rate[row] += rate[condition] * critical
        out[case] = rate[root]
    return found
