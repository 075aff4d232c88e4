"""The renewal equations of one unit that goes from stage to stage, solved by collocation on adaptive panels.

The rate of leaving a stage is the convolution of the rate of entering it with the density of the stay, and the chance
of being in it is that with the survival. Each rate of entering is a sum of rates of leaving. Probability that moves at
one instant, as at time 0 or on a date, is followed apart, as cohorts. docs/exact.md has the method.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.string cimport memcpy, memset

import numpy as np

include "exact/renewal_panels.pxi"
include "exact/renewal_laws.pxi"
include "exact/renewal_stays.pxi"

cdef enum:
    STAGES = 4  # at most; the unit is up in stage 0 alone
    UNKNOWNS = 32  # STAGES * ORDER

# What is known of each panel. The rates are those of leaving stage 0, by its hazard and at its limit.
cpdef enum Curve:
    DOWN
    UP
    FAILING
    EXPIRING

# At an instant, stays first reach their limits, then values are reported, and then a date takes effect.
cpdef enum Moment:
    BEFORE
    REPORTED
    AFTER

cdef double STIFF_CYCLES = 4  # in one panel, past which the equations alone no longer tie it to its past
cdef double LEAK_SHARE = 3  # of the tolerance: how far a panel may move the sum of all chances
cdef double NOISE_SHARE = 1e-3  # of the tolerance, times a typical value
cdef double SETTLED_SHARE = 0.1  # of the tolerance: how far periods may differ and still be taken for the same
cdef double SETTLING_TIMES = 6  # mean repairs, before which none are
cdef double ROUNDING = 3e-13  # what rounding alone does to that sum
cdef double NEGLIGIBLE_COHORT = 1e-20
cdef long long WORK_BETWEEN_REPORTS = 100_000  # stretches of a convolution

cdef struct Panel:
    double start
    double end
    double curves[4][ORDER]
    double at_end[3][2]  # by Moment, DOWN and UP
    double noise  # a chance of being down below this means nothing

cdef struct Cohort:
    double time
    double mass

cdef struct Linear:
    # A value at each node, as a function of the unknown rate of entering the stage at the nodes.
    double constant[ORDER]
    double slope[ORDER][ORDER]


cdef class Stage:
    """`onward` and `at_limit` give the chance of each next stage. A date sends all who are here to `on_date`."""

    cdef Stay stay
    cdef double onward[STAGES]
    cdef double at_limit[STAGES]
    cdef int on_date  # -1 for nowhere
    cdef Cohort* cohorts
    cdef int first_cohort, cohort_count
    cdef Piece* past  # the rate of entering, as far back as it matters, the oldest first
    cdef int past_count
    cdef double entering[ORDER]  # that rate at the nodes of the panel being tried
    cdef Linear ending, expiring, inside
    cdef double chance  # of being here at the end of the last panel

    def __cinit__(self, Stay stay not None, dict onward, dict at_limit, int on_date):
        self.stay, self.on_date = stay, on_date
        for stage in range(STAGES):
            self.onward[stage], self.at_limit[stage] = onward.get(stage, 0), at_limit.get(stage, 0)

    def __dealloc__(self):
        PyMem_Free(self.cohorts)
        PyMem_Free(self.past)

    cdef int admit(self, double time, double mass) except -1:
        self.chance += mass
        if mass > 0:
            self.cohorts = <Cohort*>with_room(self.cohorts, self.cohort_count, sizeof(Cohort))
            self.cohorts[self.cohort_count] = Cohort(time, mass)
            self.cohort_count += 1
        return 0

    cdef int remember(self, double start, double end) except -1:
        """Adds a finished panel to the past. Old pieces are merged, so that a long past costs little."""
        cdef int index, kept = 0, law = self.stay.count
        cdef Piece* piece
        self.past = <Piece*>with_room(self.past, self.past_count, sizeof(Piece))
        self.past[self.past_count].start, self.past[self.past_count].end = start, end
        fit(self.entering, self.past[self.past_count].powers)
        for index in range(self.past_count + 1):
            piece = &self.past[index]
            while law and self.stay.panels[law].start > end - piece.end:
                law -= 1
            if law == self.stay.count and index < self.past_count:
                continue  # all who entered then have left
            if kept and piece.end - self.past[kept - 1].start <= self.stay.panels[law].smooth_over:
                absorb(&self.past[kept - 1], piece)
            else:
                self.past[kept] = piece[0]
                kept += 1
        self.past_count = kept
        return 0

    cdef double next_kink(self, double time) except -1:
        cdef double found = INFINITY
        cdef int index
        for index in range(self.first_cohort, self.cohort_count if self.stay.kinks else 0):
            found = fmin(found, self.stay.next_kink(self.cohorts[index].time, time))
        return found

    cdef long long convolve(self, double start, double end) noexcept:
        """Sets up `ending`, `expiring` and `inside` for a new panel. Returns the work done."""
        cdef Stay stay = self.stay
        cdef double half = (end - start) / 2, age
        cdef double sums[2]
        cdef double moments[2][ORDER]
        cdef int node, power, other, here
        cdef long long work = 0
        memset(&self.ending, 0, sizeof(Linear))
        memset(&self.expiring, 0, sizeof(Linear))
        memset(&self.inside, 0, sizeof(Linear))
        for node in range(ORDER):
            age = half * (1 + NODES[node])  # of those who entered at the panel's start
            here = stay.panel_at(age)
            moments_up_to(&stay.panels[here], age, half, moments)
            for power in range(ORDER):
                for other in range(ORDER):
                    self.ending.slope[node][other] += moments[0][power] * LOOKING_BACK[node][power][other]
                    self.inside.slope[node][other] += moments[1][power] * LOOKING_BACK[node][power][other]
            work += 3 + self.over_the_past(here, age, sums)
            self.ending.constant[node], self.inside.constant[node] = sums[0], sums[1]
            if stay.lasting:
                self.add_expiring(node, start, half)
            work += self.add_cohorts(node, start, age)
        return work

    cdef void add_expiring(self, int node, double start, double half) noexcept:
        cdef double back = self.stay.limit / half, scale = self.stay.lasting
        cdef double time = start + half * (1 + NODES[node]) - self.stay.limit
        cdef double blur = SAME_INSTANT * (start + 2 * half)
        cdef const Piece* piece = self.past
        cdef int power, other
        if time > start + blur:
            for power in range(ORDER):
                for other in range(ORDER):
                    self.expiring.slope[node][other] += scale * LOOKING_BACK[node][power][other]
                scale *= back
        elif self.past_count and time > piece.start + blur:
            while piece.end < time - blur and piece < self.past + self.past_count - 1:
                piece += 1
            time = 2 * (time - piece.start) / (piece.end - piece.start) - 1
            self.expiring.constant[node] = scale * value_at(piece.powers, time)

    cdef inline int add_cohorts(self, int node, double start, double age) noexcept:
        cdef Hazard at
        cdef int index
        for index in range(self.first_cohort, self.cohort_count):
            at = self.stay.hazard(start - self.cohorts[index].time + age)
            self.inside.constant[node] += self.cohorts[index].mass * exp(-at.cumulative)
            if node == ORDER - 1 and self.stay.kinks:  # the density may jump just here
                at = self.stay.hazard(start - self.cohorts[index].time + age - SAME_INSTANT * (start + age))
            self.ending.constant[node] += self.cohorts[index].mass * density_of(at)
        return 2 * (self.cohort_count - self.first_cohort)

    cdef int over_the_past(self, int law, double age, double* sums) noexcept:
        """Both convolutions over the finished panels, at `age` after the last, which lies in panel `law` of the stay.

        Returns the number of stretches, in each of which both factors are single polynomials.
        """
        cdef int stretches = 0, point, source = self.past_count - 1, law_count = self.stay.count
        cdef double low = age, high, oldest, half, x, z, entered, law_scale, source_scale, newest = age
        cdef double density[ORDER]
        cdef double survival[ORDER]
        cdef const LawPanel* stay
        cdef const Piece* piece
        for point in range(ORDER):
            density[point] = survival[point] = 0
        while source >= 0 and law < law_count:
            stay, piece = &self.stay.panels[law], &self.past[source]
            oldest = self.past[self.past_count - 1].end - piece.start + age
            high = oldest if oldest < stay.end else stay.end
            half = (high - low) / 2
            law_scale, source_scale = 2 / (stay.end - stay.start), 2 / (piece.end - piece.start)
            for point in range(ORDER):
                x = half * (1 + GAUSS_POINTS[point])
                entered = half * GAUSS_WEIGHTS[point] * value_at(piece.powers, 1 - (low - newest + x) * source_scale)
                z = (low - stay.start + x) * law_scale - 1
                density[point] += entered * value_at(stay.density, z)
                survival[point] += entered * survival_at(stay, z)
            low = high
            law += high == stay.end
            if high == oldest:
                source, newest = source - 1, oldest
            stretches += 1
        sums[0] = sums[1] = 0
        for point in range(ORDER):
            sums[0] += density[point]
            sums[1] += survival[point]
        return stretches


cdef inline int panel_ending_after(const Panel* panels, int count, double time) noexcept:
    cdef int low = 0, high = count - 1, middle
    while low < high:
        middle = (low + high) // 2
        if panels[middle].end < time:
            low = middle + 1
        else:
            high = middle
    return low


cdef inline double coordinate(const Panel* panel, double time) noexcept:
    return 2 * (time - panel.start) / (panel.end - panel.start) - 1


cdef inline void evaluate(const Linear* linear, const double* rates, double* values) noexcept:
    cdef int node
    for node in range(ORDER):
        values[node] = linear.constant[node] + dot(linear.slope[node], rates)


cdef void eliminate(double[UNKNOWNS][UNKNOWNS + 1] rows, int size, double* solution) noexcept:
    """Gauss with pivoting. The last column in use is the right-hand side."""
    cdef int column, row, best, other
    cdef double factor
    for column in range(size):
        best = column
        for row in range(column + 1, size):
            if fabs(rows[row][column]) > 4 * fabs(rows[best][column]):
                best = row
        if best != column:
            for other in range(column, size + 1):
                rows[best][other], rows[column][other] = rows[column][other], rows[best][other]
        for row in range(column + 1, size):
            if rows[row][column]:
                factor = rows[row][column] / rows[column][column]
                for other in range(column + 1, size + 1):
                    rows[row][other] -= factor * rows[column][other]
    for row in range(size - 1, -1, -1):
        factor = rows[row][size]
        for other in range(row + 1, size):
            factor -= rows[row][other] * solution[other]
        solution[row] = factor / rows[row][row]


include "exact/renewal_history.pxi"
