# The march from time 0 to the horizon, and the values that it leaves.

cdef struct Scales:
    # What an error is small against, where the values themselves are smaller still.
    double rate
    double renewing
    double down
    double ahead  # the time over which a narrow panel's error is spread before it is seen


cdef class History:
    """The unit from time 0 to the last of `times`, which rise. It is most accurate at those.

    `start` gives the chance of each stage at time 0. `spend` is told of the work done, and may raise.
    """

    cdef list stages
    cdef Panel* panels  # the first has no width, and holds the values at time 0
    cdef int count
    cdef double total  # of all chances, which shows what has leaked
    cdef long long work
    cdef readonly double unresolved  # the largest relative error that no narrower panel could mend
    cdef readonly list jumps  # (time, from stage, to stage, chance, whether a date did it)

    def __cinit__(self, list stages, dict start, list dates, list times, double tolerance, spend):
        cdef Stage stage
        if not 0 < len(stages) <= STAGES:
            raise ValueError(f"a unit has 1 to {STAGES} stages")
        self.stages, self.jumps, self.total = stages, [], 1
        self.work = 10 * self.tabulate(dates, times, tolerance)
        self.open_panel(0, 0)
        self.count = 1
        for number, stage in enumerate(stages):
            stage.admit(0, start.get(number, 0))
        self.pass_instant(0, bool(dates) and dates[0] == 0)
        self.march(dates, times, tolerance, spend)
        spend(self.work)
        self.stages = None

    def __dealloc__(self):
        PyMem_Free(self.panels)

    cdef int tabulate(self, list dates, list times, double tolerance) except -1:
        cdef Stage stage, working = self.stages[0]
        cdef double horizon = times[len(times) - 1], longest = horizon, least = 0
        if dates:
            longest = np.diff([0, *dates, horizon]).max()
        for time in times:
            least = working.stay.ended_by(min(time, working.stay.limit, longest if working.on_date >= 0 else time))
            if least:
                break
        cdef int tries = 0
        for stage in self.stages:
            tries += stage.stay.tabulate(
                (1 + 1e-9) * (longest if stage.on_date >= 0 else horizon), least if stage is working else 1, tolerance
            )
        return tries

    cdef int march(self, list dates, list times, double tolerance, spend) except -1:
        cdef Stage stage, working = self.stages[0]
        cdef double horizon = times[len(times) - 1], start = 0, end, limit, date, report, renewed = 0, excess, cycle = 0
        cdef int next_date = 0, next_report = 0
        cdef Stepper stepper = Stepper(0, horizon / 1024, horizon / 1024)
        cdef Scales scales
        cdef list periods = []  # the numbers of panels and of jumps up to each date that renews
        for stage in self.stages:
            cycle += stage.stay.mean
        while start < horizon:
            while next_date < len(dates) and dates[next_date] <= start * (1 + SAME_INSTANT):
                next_date += 1
            while times[next_report] < horizon and times[next_report] <= start * (1 + SAME_INSTANT):
                next_report += 1
            date, report = dates[next_date] if next_date < len(dates) else INFINITY, times[next_report]
            limit = fmin(horizon, date)
            for stage in self.stages:
                limit = fmin(limit, stage.next_kink(start))
            if horizon <= limit * (1 + SAME_INSTANT):
                limit = horizon
            scales = self.scales(fmin(report, date if working.on_date >= 0 else report) - renewed)
            scales.ahead = fmin(scales.ahead, fmin(report, date) - start)
            end = next_end(&stepper, start, limit)
            while True:
                excess = self.try_panel(start, end, scales, end - start > STIFF_CYCLES * cycle, tolerance)
                if self.work > WORK_BETWEEN_REPORTS:
                    PyErr_CheckSignals()
                    spend(self.work)
                    self.work = 0
                if excess > 1 and is_narrowest(start, end):
                    self.unresolved, excess = fmax(self.unresolved, excess * tolerance), 1
                adapt(&stepper, start, end, excess)
                if excess <= 1:
                    break
                end = next_end(&stepper, start, limit)
            self.keep_panel()
            self.pass_instant(end, date <= end * (1 + SAME_INSTANT))
            if working.on_date >= 0 and date <= end * (1 + SAME_INSTANT):
                renewed = end
                periods.append((self.count, len(self.jumps)))
                if end > SETTLING_TIMES * (cycle - working.stay.mean) and self.has_settled(periods, tolerance):
                    return self.repeat(periods[len(periods) - 2], dates[next_date - 1 :], horizon)
            if end == limit:
                restart(&stepper, end)
            start = end
        return 0

    cdef bint has_settled(self, list periods, double tolerance) except -1:
        """Whether the last three dates found the unit alike.

        If each renews most of it, it forgets its past quickly, and cannot be in a cycle of several periods.
        """
        if len(periods) <= 3:
            return False
        downs = [self.panels[<int>count - 1].at_end[<int>BEFORE][<int>DOWN] for count, _ in periods[len(periods) - 3 :]]
        return max(downs) < 0.5 and max(downs) - min(downs) <= SETTLED_SHARE * tolerance * min(downs)

    cdef int repeat(self, tuple before, list dates, double horizon) except -1:
        """Copies the period between the first two dates to the start of each later one."""
        cdef int index, first = before[0], last = self.count
        cdef double shift, date
        jumps = self.jumps[before[1] :]
        for date in dates[1:]:
            shift = date - dates[0]
            for index in range(first, last):
                if self.panels[self.count - 1].end >= horizon * (1 - SAME_INSTANT):
                    break
                self.open_panel(0, 0)
                self.panels[self.count] = self.panels[index]
                self.panels[self.count].start = self.panels[self.count - 1].end
                self.panels[self.count].end += shift
                self.count += 1
            self.jumps += [(it[0] + shift, *it[1:]) for it in jumps if it[0] + shift <= horizon * (1 + SAME_INSTANT)]
        self.work += self.count
        return 0

    cdef Scales scales(self, double oldest) noexcept:
        """From the chance that a new unit fails before the `oldest` that it can be when it is next looked at."""
        cdef Stage stage, working = self.stages[0]
        cdef double outage = 0
        cdef int number
        oldest = fmin(oldest, working.stay.limit)
        for number, stage in enumerate(self.stages):
            outage += working.onward[number] * fmin(stage.stay.mean, oldest / 4)
        cdef double rate = working.stay.ended_by(oldest) / oldest
        if oldest == working.stay.limit and working.at_limit[1] == working.onward[1]:
            rate = 1 / oldest  # it fails at that age, if not before
        return Scales(rate, rate + self.panels[0].at_end[<int>BEFORE][<int>DOWN] / oldest, rate * outage, oldest)

    cdef int open_panel(self, double start, double end) except -1:
        self.panels = <Panel*>with_room(self.panels, self.count, sizeof(Panel))
        memset(&self.panels[self.count], 0, sizeof(Panel))
        self.panels[self.count].start, self.panels[self.count].end = start, end
        return 0

    cdef void solve_panel(self, bint stiff, double* rates) noexcept:
        cdef double rows[UNKNOWNS][UNKNOWNS + 1]
        cdef int size = len(self.stages) * ORDER, source, target, node, other, row
        cdef Stage stage
        for row in range(size):
            memset(rows[row], 0, (size + 1) * sizeof(double))
            rows[row][row] = 1
        for source, stage in enumerate(self.stages):
            for target in range(size // ORDER):
                for node in range(ORDER if stage.onward[target] or stage.at_limit[target] else 0):
                    row = target * ORDER + node
                    rows[row][size] += (
                        stage.onward[target] * stage.ending.constant[node]
                        + stage.at_limit[target] * stage.expiring.constant[node]
                    )
                    for other in range(ORDER):
                        rows[row][source * ORDER + other] -= (
                            stage.onward[target] * stage.ending.slope[node][other]
                            + stage.at_limit[target] * stage.expiring.slope[node][other]
                        )
        if stiff:  # one equation gives way to the sum of the chances at the panel's end
            rows[0][size] = self.total
            for source, stage in enumerate(self.stages):
                rows[0][size] -= stage.inside.constant[ORDER - 1]
                for other in range(ORDER):
                    rows[0][source * ORDER + other] = stage.inside.slope[ORDER - 1][other]
        eliminate(rows, size, rates)

    cdef double try_panel(self, double start, double end, Scales scales, bint stiff, double tolerance) except -1:
        """Fills in the panel after the last, and returns its error over what is allowed."""
        cdef double rates[UNKNOWNS]
        cdef double curves[4][ORDER]
        cdef double inside[ORDER]
        cdef double width = end - start, spread = fmax(scales.ahead / width, 1), excess = 0, flow = 0, typical
        cdef Stage stage
        cdef int number, node
        self.open_panel(start, end)
        cdef Panel* panel = &self.panels[self.count]
        for stage in self.stages:
            self.work += stage.convolve(start, end)
        self.solve_panel(stiff, rates)
        memset(curves, 0, sizeof(curves))
        for number, stage in enumerate(self.stages):
            evaluate(&stage.inside, rates + number * ORDER, inside)
            for node in range(ORDER):
                curves[<int>DOWN if number else <int>UP][node] += inside[node]
            stage.chance = inside[ORDER - 1]
            memcpy(stage.entering, rates + number * ORDER, sizeof(stage.entering))
            flow = fmax(flow, largest(rates + number * ORDER))
            typical = scales.rate if number else scales.renewing
            excess = fmax(excess, misfit(stage.entering, typical * spread, tolerance))
        stage = self.stages[0]
        evaluate(&stage.ending, rates, curves[<int>FAILING])
        evaluate(&stage.expiring, rates, curves[<int>EXPIRING])
        for number in range(4):
            fit(curves[number], panel.curves[number])
        for number in range(2):
            panel.at_end[<int>BEFORE][number] = curves[number][ORDER - 1]
        panel.noise = NOISE_SHARE * tolerance * scales.down
        excess = fmax(excess, misfit(curves[<int>DOWN], scales.down * spread, tolerance))
        # Whatever passes between the nodes unseen shows in the sum of the chances.
        cdef double leak = fabs(curves[<int>DOWN][ORDER - 1] + curves[<int>UP][ORDER - 1] - self.total)
        flow = fmin(width * fmax(flow, scales.rate * spread), 1)
        return fmax(excess, share_of(leak, LEAK_SHARE * tolerance * flow + ROUNDING))

    cdef int keep_panel(self) except -1:
        cdef Panel* panel = &self.panels[self.count]
        cdef Stage stage
        self.total = panel.at_end[<int>BEFORE][<int>DOWN] + panel.at_end[<int>BEFORE][<int>UP]
        self.count += 1
        for stage in self.stages:
            stage.remember(panel.start, panel.end)
        return 0

    cdef int pass_instant(self, double time, bint is_date) except -1:
        cdef Stage stage
        cdef int number
        if time == 0:
            self.note(BEFORE)
        self.reach_limits(time, False)
        self.note(REPORTED)
        if is_date:
            stage = self.stages[0]
            if stage.on_date >= 0 and stage.chance > 0.5:  # a chance to put back what has leaked
                stage.chance, self.total = stage.chance + 1 - self.total, 1
            moves = []
            for number, stage in enumerate(self.stages):
                if stage.on_date >= 0:
                    moves.append((number, stage.on_date, stage.chance))
                    stage.chance, stage.first_cohort, stage.past_count = 0, stage.cohort_count, 0
            for number, target, mass in moves:
                self.move(time, number, target, mass, True)
            self.reach_limits(time, True)
        self.note(AFTER)
        return 0

    cdef int move(self, double time, int source, int target, double mass, bint by_date) except -1:
        if mass > 0:
            (<Stage>self.stages[target]).admit(time, mass)
            self.jumps.append((time, source, target, mass, by_date))
        return 0

    cdef int reach_limits(self, double time, bint by_date) except -1:
        """Moves on the cohorts whose stay is up, and drops those that have all but left."""
        cdef Stage stage
        cdef Cohort cohort
        cdef int number, target
        cdef double mass
        cdef double sums[2]
        cdef bint moved = True
        while moved:
            moved = False
            for number, stage in enumerate(self.stages):
                while stage.first_cohort < stage.cohort_count:
                    cohort = stage.cohorts[stage.first_cohort]
                    if cohort.time + stage.stay.limit <= time * (1 + SAME_INSTANT):
                        mass = cohort.mass * exp(-stage.stay.hazard(stage.stay.limit).cumulative)
                        stage.chance = fmax(stage.chance - mass, 0)
                        stage.first_cohort += 1
                        if stage.first_cohort == stage.cohort_count:
                            # Taking a large cohort away would leave only rounding.
                            stage.over_the_past(0, 0, sums)
                            stage.chance = sums[1]
                        for target in range(len(self.stages) if mass > NEGLIGIBLE_COHORT else 0):
                            self.move(time, number, target, mass * stage.at_limit[target], by_date)
                        moved = True
                    elif (
                        stage.first_cohort + 1 < stage.cohort_count
                        and stage.stay.hazard(time - cohort.time).cumulative > -log(NEGLIGIBLE_COHORT)
                    ):
                        stage.first_cohort += 1
                    else:
                        break
        return 0

    cdef void note(self, Moment moment) noexcept:
        cdef double* chances = self.panels[self.count - 1].at_end[<int>moment]
        cdef Stage stage
        cdef int number
        chances[<int>DOWN] = chances[<int>UP] = 0
        for number, stage in enumerate(self.stages):
            chances[<int>DOWN if number else <int>UP] += stage.chance

    def edges(self):
        return [self.panels[index].end for index in range(self.count)]

    def chances(self, const double[::1] times, Moment moment):
        """Rows of the chances of being down and up. The smaller of the two decides both."""
        found = np.empty((2, times.shape[0]))
        cdef double[:, ::1] out = found
        cdef const Panel* panel = self.panels
        cdef Py_ssize_t index
        cdef double down, up, z
        for index in range(times.shape[0]):
            panel = self.holding(panel, times[index])
            if times[index] >= panel.end * (1 - SAME_INSTANT):
                down, up = panel.at_end[<int>moment][<int>DOWN], panel.at_end[<int>moment][<int>UP]
            else:
                z = coordinate(panel, times[index])
                down = value_at(panel.curves[<int>DOWN], z)
                up = value_at(panel.curves[<int>UP], z) if down > 0.5 else 1
            # A value that is lost in the noise is given as the noise, so that no two tolerances agree on it.
            down, up = fmax(down, panel.noise if down and moment == REPORTED else 0), fmax(up, 0)
            out[0, index], out[1, index] = (1 - up, up) if down > 0.5 else (down, 1 - down)
        return found

    def rates(self, const double[::1] times, Curve curve):
        """Just before each time."""
        found = np.empty(times.shape[0])
        cdef double[::1] out = found
        cdef const Panel* panel = self.panels
        cdef Py_ssize_t index
        for index in range(times.shape[0]):
            panel = self.holding(panel, times[index])
            out[index] = value_at(panel.curves[<int>curve], coordinate(panel, times[index])) if panel.end else 0
        return found

    cdef inline const Panel* holding(self, const Panel* guess, double time) noexcept:
        time *= 1 - SAME_INSTANT
        if guess.start < time <= guess.end:
            return guess
        return &self.panels[panel_ending_after(self.panels, self.count, time)]


cdef inline double misfit(const double* values, double scale, double tolerance) noexcept:
    return share_of(fit_error(values), tolerance * fmax(largest(values), scale))
