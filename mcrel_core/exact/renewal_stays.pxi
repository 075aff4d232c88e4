# The law of a stay in one stage, tabulated for convolution.

cdef double TAIL_SHARE = 1e-2  # of the tolerance: how much of the mean a tail may hold and still be cut off

cdef struct LawPanel:
    double start
    double end
    double density[ORDER]
    double survival[ORDER]
    double survival_last  # it is the density's integral, so it has one more term
    double moments[2][ORDER]  # of each, over the ages below `start`, in units of `start`
    double smooth_over  # a stretch of ages over which the law is as good as a polynomial, from this panel on


cdef class Stay:
    """A time with these modes of hazard, that is cut short at `limit`.

    `kinks` are the ages at which the hazard is not smooth.
    """

    cdef const double[:, ::1] owner
    cdef const double* modes
    cdef int mode_count
    cdef double limit
    cdef list kinks
    cdef LawPanel* panels  # one more follows the last, to hold the moments of the whole
    cdef int count
    cdef double lasting  # the chance of reaching the limit
    cdef readonly double mean  # within the table

    def __cinit__(self, const double[:, ::1] modes, double limit, list kinks):
        self.owner, self.mode_count, self.limit = modes, modes.shape[0], limit
        self.modes = &modes[0, 0] if self.mode_count else NULL
        self.kinks = sorted({kink for kink in [*kinks, limit] if 0 < kink <= limit and kink < INFINITY})
        self.lasting = exp(-self.hazard(limit).cumulative) if limit < INFINITY else 0

    def __dealloc__(self):
        PyMem_Free(self.panels)

    cdef inline Hazard hazard(self, double age) noexcept:
        return of_law(self.modes, self.mode_count, age)

    cdef inline double ended_by(self, double age) noexcept:
        return -expm1(-self.hazard(age).cumulative)

    cdef double next_kink(self, double origin, double time) except -1:
        cdef double kink
        for kink in self.kinks:
            if origin + kink > time * (1 + SAME_INSTANT):
                return origin + kink
        return INFINITY

    cpdef int tabulate(self, double horizon, double least_mass, double tolerance) except -1:
        """A panel's error is small beside its own mass or `least_mass`. Returns the number of panels tried."""
        cdef double start = 0, end, stop = fmin(horizon, self.limit), limit, half, exposure = 0, mass, left, excess
        cdef double values[ORDER]
        cdef Stepper stepper = Stepper(0, stop, stop)
        cdef Hazard at
        cdef int node, tries = 0
        cdef bint cut = False
        self.count, self.mean = 0, 0
        self.open_panel(0)
        while start < stop and not cut:
            limit = fmin(stop, self.next_kink(0, start))
            end = next_end(&stepper, start, limit)
            half = (end - start) / 2
            for node in range(ORDER):
                at = self.hazard(start + half * (1 + NODES[node]) if node < ORDER - 1 else end * (1 - 4e-16))
                values[node] = density_of(at)
            at = self.hazard(end)
            left = exp(-at.cumulative)
            mass = -exp(-exposure) * expm1(exposure - at.cumulative)
            # An error far out in the tail counts for more, since it shifts the mean.
            excess = share_of(
                2 * half * fit_error(values) + fabs(half * dot(WEIGHTS, values) - mass),
                tolerance * fmax(mass, least_mass * fmin(1, (self.mean + 2 * half * exp(-exposure)) / end)),
            )
            tries += 1
            adapt(&stepper, start, end, fmin(excess, 1) if is_narrowest(start, end) else excess)
            if excess > 1 and not is_narrowest(start, end):
                continue
            cut = left * end <= TAIL_SHARE * tolerance * self.mean or left == 0
            if cut:
                mass, left = mass + left, 0
            self.close_panel(end, values, mass, left)
            start, exposure = end, at.cumulative
            if end == limit:
                restart(&stepper, end)
        if cut:
            self.lasting = 0
        limit = INFINITY
        for node in range(self.count - 1, -1, -1):
            if self.panels[node].end in self.kinks:
                break
            limit = self.panels[node].smooth_over = fmin(limit, (self.panels[node].end - self.panels[node].start) / 2)
        return tries

    cdef int open_panel(self, double start) except -1:
        self.panels = <LawPanel*>with_room(self.panels, self.count, sizeof(LawPanel))
        memset(&self.panels[self.count], 0, sizeof(LawPanel))
        self.panels[self.count].start = start
        return 0

    cdef int close_panel(self, double end, const double* values, double mass, double left) except -1:
        """The density is given the panel's exact mass: an error in that would add up over the cycles."""
        self.count += 1
        self.open_panel(end)
        cdef LawPanel* panel = &self.panels[self.count - 1]
        cdef double half = (end - panel.start) / 2
        cdef int power
        panel.end = end
        fit(values, panel.density)
        panel.density[0] += (mass / half - dot(WEIGHTS, values)) / 2
        panel.survival_last = -half * panel.density[ORDER - 1] / ORDER
        panel.survival[0] = left - panel.survival_last
        for power in range(1, ORDER):
            panel.survival[power] = -half * panel.density[power - 1] / power
            panel.survival[0] -= panel.survival[power]
        moments_up_to(panel, end, end, panel[1].moments)
        self.mean = panel[1].moments[1][0]
        return 0

    cdef inline int panel_at(self, double age) noexcept:
        """`count` past the end of the table."""
        cdef int low = 0, high = self.count, middle
        while low < high:
            middle = (low + high) // 2
            if self.panels[middle].end <= age:
                low = middle + 1
            else:
                high = middle
        return low


cdef inline double density_of(Hazard at) noexcept:
    return at.rate * exp(-at.cumulative) if at.cumulative < 700 else 0


cdef inline double survival_at(const LawPanel* panel, double z) noexcept:
    cdef double fourth = (z * z) * (z * z)
    return value_at(panel.survival, z) + panel.survival_last * fourth * fourth


cdef void moments_up_to(const LawPanel* panel, double age, double unit, double[2][ORDER] found) noexcept:
    """Of the density and the survival over the ages from 0 to one in this panel, with ages measured in `unit`."""
    cdef double scale = 1, half = (age - panel.start) / 2, z, x, density, survival
    cdef int point, power
    for power in range(ORDER):
        found[0][power], found[1][power] = scale * panel.moments[0][power], scale * panel.moments[1][power]
        scale *= panel.start / unit
    if panel.end <= panel.start:  # the panel after the last
        return
    for point in range(ORDER):
        x = half * (1 + GAUSS_POINTS[point])
        z = 2 * x / (panel.end - panel.start) - 1
        x = (panel.start + x) / unit
        density = half * GAUSS_WEIGHTS[point] * value_at(panel.density, z)
        survival = half * GAUSS_WEIGHTS[point] * survival_at(panel, z)
        for power in range(ORDER):
            found[0][power] += density
            found[1][power] += survival
            density *= x
            survival *= x
