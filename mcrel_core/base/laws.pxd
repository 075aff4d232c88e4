# Lifetime laws, all through their cumulative hazard, which keeps its precision at any rarity.

from libc.math cimport INFINITY, erfc, exp, expm1, fabs, log, log1p, pow, sqrt

from mcrel_core cimport codes
from mcrel_core.base.streams cimport Stream, exponential, normal, uniform


cdef extern from *:
    # Stands for the infinite cumulative hazard at the end of a uniform law, so that differences stay finite.
    const double CERTAIN_END "700.0"


cdef enum:
    MOST_DRAWN_PHASES = 32


cdef struct Mode:
    int kind
    double a  # rate, shape, mu or mean
    double b  # scale, sigma, sd, width, or the rate of a gamma law
    double offset  # Weibull: 1 / shape. Gamma: log(shape!). Normal: the cumulative hazard that the cut at 0 takes away
    double location  # no hazard before this age


cdef struct Law:
    int modes, modes_end
    double rate  # of a law without memory, else -1
    double fixed  # the age at which it ends for certain; not among the modes
    double mean
    bint quick  # it is one mode that has a quick draw, with no fixed end
    bint gentle  # its hazard changes slowly enough for a constant to stand in
    bint smooth  # and slowly enough for a table


cdef inline double normal_hazard_sum(double z) noexcept nogil:
    """Minus the log of the standard normal's upper tail."""
    if z < 0:
        return -log1p(-0.5 * erfc(-z * 0.7071067811865476))
    if z < 30:
        return -log(0.5 * erfc(z * 0.7071067811865476))
    return 0.5 * z * z + log(z * 2.5066282746310002) - log1p((3 / (z * z) - 1) / (z * z))


cdef inline double normal_hazard(double z, double hazard_sum) noexcept nogil:
    return 0.3989422804014327 * exp(hazard_sum - 0.5 * z * z)


cdef inline double normal_quantile(double hazard_sum) noexcept nogil:
    """Invert normal_hazard_sum: Abramowitz and Stegun's 26.2.23, polished by Newton's method."""
    cdef bint upper = hazard_sum > 0.6931471805599453
    cdef double target = hazard_sum if upper else -log(-expm1(-hazard_sum))
    cdef double t = sqrt(2 * target)
    cdef double z = t - (2.515517 + t * (0.802853 + t * 0.010328)) / (
        1 + t * (1.432788 + t * (0.189269 + t * 0.001308)))
    cdef double reached
    for _ in range(2):
        reached = normal_hazard_sum(z)
        z -= (reached - target) / normal_hazard(z, reached)
    return z if upper else -z


cdef inline double gamma_hazard_sum(const Mode* mode, double x) noexcept nogil:
    """At x = rate * age: the lower tail's series, or else the upper tail's continued fraction by Lentz's method."""
    cdef double log_term = mode.a * log(x) - x - mode.offset
    cdef double k = mode.a, term = 1, total = 0, partial, above = INFINITY, below, b = x + 1 - mode.a
    if x < k + 1:
        while term > 1e-17 * total:
            total += term
            k += 1
            term *= x / k
        return -log1p(-exp(log_term) * total)
    total = below = 1 / b
    k = term = 0
    while fabs(term - 1) > 1e-15:
        k += 1
        partial = k * (mode.a - k)
        b += 2
        below = 1 / (partial * below + b)
        above = b + partial / above
        term = above * below
        total *= term
    return -log_term - log(mode.a * total)


cdef inline double gamma_hazard(const Mode* mode, double x, double hazard_sum) noexcept nogil:
    return mode.a * exp((mode.a - 1) * log(x) - x - mode.offset + hazard_sum)


cdef inline double gamma_quantile(const Mode* mode, double hazard_sum) noexcept nogil:
    """Newton's method on log hazard sum against log x, from a start below the root."""
    cdef double x = exp((log(-expm1(-hazard_sum)) + mode.offset) / mode.a)
    cdef double reached, move
    for _ in range(100 if x > 0 else 0):
        reached = gamma_hazard_sum(mode, x)
        if reached <= 0:
            x *= 1.1
            continue
        move = log(hazard_sum / reached) * reached / (x * gamma_hazard(mode, x, reached))
        x *= exp(move)
        if fabs(move) < 1e-9:
            break
    return x


cdef inline double mode_hazard_sum(const Mode* mode, double age) noexcept nogil:
    age -= mode.location
    if age <= 0:
        return 0
    if age == INFINITY:
        return INFINITY
    if mode.kind == codes.WEIBULL:
        return pow(age / mode.b, mode.a)
    if mode.kind == codes.EXPONENTIAL:
        return mode.a * age
    if mode.kind == codes.LOGNORMAL:
        return normal_hazard_sum((log(age) - mode.a) / mode.b)
    if mode.kind == codes.NORMAL:
        return max(normal_hazard_sum((age - mode.a) / mode.b) - mode.offset, 0.0)
    if mode.kind == codes.UNIFORM:
        return -log1p(-age / mode.b) if age < mode.b else CERTAIN_END
    return gamma_hazard_sum(mode, mode.b * age)


cdef inline double mode_hazard(const Mode* mode, double age) noexcept nogil:
    cdef double z
    age -= mode.location
    if age < 0:
        return 0
    if mode.kind == codes.EXPONENTIAL:
        return mode.a
    if mode.kind == codes.WEIBULL:
        return mode.a / mode.b * pow(age / mode.b, mode.a - 1)
    if mode.kind == codes.NORMAL:
        z = (age - mode.a) / mode.b
        return normal_hazard(z, normal_hazard_sum(z)) / mode.b
    if mode.kind == codes.UNIFORM:
        return 1 / max(mode.b - age, 1e-16 * mode.b)
    if age == 0:
        return 0
    if mode.kind == codes.LOGNORMAL:
        z = (log(age) - mode.a) / mode.b
        return normal_hazard(z, normal_hazard_sum(z)) / (mode.b * age)
    return mode.b * gamma_hazard(mode, mode.b * age, gamma_hazard_sum(mode, mode.b * age))


cdef inline double mode_age_at(const Mode* mode, double hazard_sum) noexcept nogil:
    if hazard_sum <= 0:
        return mode.location
    if hazard_sum == INFINITY:
        return INFINITY
    if mode.kind == codes.WEIBULL:
        return mode.location + mode.b * pow(hazard_sum, mode.offset)
    if mode.kind == codes.EXPONENTIAL:
        return hazard_sum / mode.a
    if mode.kind == codes.LOGNORMAL:
        return exp(mode.a + mode.b * normal_quantile(hazard_sum))
    if mode.kind == codes.NORMAL:
        return max(mode.a + mode.b * normal_quantile(hazard_sum + mode.offset), 0.0)
    if mode.kind == codes.UNIFORM:
        return mode.location - mode.b * expm1(-hazard_sum)
    return gamma_quantile(mode, hazard_sum) / mode.b


cdef inline double hazard_sum(const Mode* modes, const Law* law, double age) noexcept nogil:
    """The cumulative hazard, leaving out a fixed end."""
    cdef double total = 0
    cdef int mode
    for mode in range(law.modes, law.modes_end):
        total += mode_hazard_sum(&modes[mode], age)
    return total


cdef inline double hazard(const Mode* modes, const Law* law, double age) noexcept nogil:
    cdef double total = 0
    cdef int mode
    for mode in range(law.modes, law.modes_end):
        total += mode_hazard(&modes[mode], age)
    return total


cdef inline double draw_phases(int phases, double x, Stream* stream) noexcept nogil:
    """The rest of an Erlang at x = rate * age: the phases done are Poisson, given that they are not all done."""
    cdef double term = 1, total = 1, rest = 0
    cdef int phase, done = 0
    for phase in range(1, phases if x > 0 else 0):
        term *= x / phase
        total += term
        if uniform(stream) * total < term:
            done = phase
    for _ in range(done, phases):
        rest += exponential(stream)
    return rest


cdef inline bint has_quick_draw(const Mode* mode) noexcept nogil:
    return mode.kind == codes.WEIBULL or mode.kind == codes.LOGNORMAL


cdef inline double quick_draw(const Mode* mode, Stream* stream) noexcept nogil:
    """From new. Unlike with pow, half of the work need not wait for the parameters."""
    if mode.kind == codes.WEIBULL:
        return mode.location + mode.b * exp(log(exponential(stream)) * mode.offset)
    return exp(mode.a + mode.b * normal(stream))


cdef inline double draw_mode_end(const Mode* mode, double age, double factor, Stream* stream) noexcept nogil:
    """The age at which a mode strikes, given that it has not by `age`, with its hazard times `factor`."""
    if factor == 1 and age == 0 and has_quick_draw(mode):
        return quick_draw(mode, stream)
    if factor == 1 and mode.kind == codes.GAMMA and mode.a <= MOST_DRAWN_PHASES and mode.a == <int>mode.a and (
        mode.b * age < 100
    ):
        return age + draw_phases(<int>mode.a, mode.b * age, stream) / mode.b
    return mode_age_at(mode, mode_hazard_sum(mode, age) + exponential(stream) / factor)


cdef inline double draw_end(
    const Mode* modes, const Law* law, double age, double factor, Stream* stream
) noexcept nogil:
    """The age at which the first of a law's modes strikes, leaving out a fixed end."""
    cdef double end = INFINITY
    cdef int number
    for number in range(law.modes, law.modes_end):
        end = min(end, draw_mode_end(&modes[number], age, factor, stream))
    return end


cdef inline double draw_rest(const Mode* modes, const Law* law, double elapsed, Stream* stream) noexcept nogil:
    """What is left of a duration that has lasted for `elapsed`."""
    return max(min(draw_end(modes, law, elapsed, 1, stream), law.fixed) - elapsed, 0.0)


cdef inline double time_to_wear(const Mode* modes, const Law* law, double elapsed, double wear) noexcept nogil:
    """The further time in which the likeliest mode sums up this much hazard, or to a fixed end if that is sooner."""
    cdef double end = law.fixed
    cdef int number
    for number in range(law.modes, law.modes_end):
        end = min(end, mode_age_at(&modes[number], mode_hazard_sum(&modes[number], elapsed) + wear))
    return max(end - elapsed, 0.0)


cdef inline double survival(const Mode* modes, const Law* law, double elapsed, double further) noexcept nogil:
    if elapsed + further >= law.fixed:
        return 0
    return exp(hazard_sum(modes, law, elapsed) - hazard_sum(modes, law, elapsed + further))
