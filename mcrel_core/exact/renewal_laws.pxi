# The exact solver's own hazards, to full relative accuracy at both ends. They share no code with the simulator's.

from libc.math cimport INFINITY, M_SQRT1_2, erfc, exp, expm1, fabs, fmax, fmin, lgamma, log, log1p, pow

cdef double LOG_SQRT_2PI = 0.9189385332046727
cdef double FAR_TAIL = 25  # standard deviations, past which erfc would soon underflow

cpdef enum Family:
    EXPONENTIAL  # rate
    WEIBULL  # shape, scale, location
    LOGNORMAL  # mu, sigma
    GAMMA  # shape, scale
    NORMAL  # mean, sd
    UNIFORM  # low, high

cdef struct Hazard:
    double cumulative
    double rate


cdef inline Hazard standard_normal(double score) noexcept:
    cdef double cumulative, rate = score
    cdef int term
    if score > FAR_TAIL:
        for term in range(12, 0, -1):  # Laplace's continued fraction
            rate = score + term / rate
        return Hazard(score * score / 2 + LOG_SQRT_2PI + log(rate), rate)
    cumulative = -log1p(-erfc(-score * M_SQRT1_2) / 2) if score < 0 else -log(erfc(score * M_SQRT1_2) / 2)
    return Hazard(cumulative, exp(cumulative - score * score / 2 - LOG_SQRT_2PI))


cdef Hazard cut_normal(double start, double step) noexcept:
    cdef Hazard found = standard_normal(start + step)
    cdef int point
    if step * (1 + fabs(start)) > 0.5:
        found.cumulative -= standard_normal(start).cumulative
    else:  # the difference would lose its digits
        found.cumulative = 0
        for point in range(ORDER):
            found.cumulative += step / 2 * GAUSS_WEIGHTS[point] * standard_normal(
                start + step / 2 * (1 + GAUSS_POINTS[point])
            ).rate
    return found


cdef Hazard standard_gamma(double shape, double age) noexcept:
    """By the series of the lower incomplete gamma function, or the continued fraction of the upper."""
    cdef double log_front = shape * log(age) - age - lgamma(shape), count = 0, term, total, b, c, d
    if age < shape + 1:
        term = total = 1 / shape
        while term > 1e-17 * total:
            count += 1
            term *= age / (shape + count)
            total += term
        total = -log1p(-exp(log_front) * total)
        return Hazard(total, exp(log_front + total) / age)
    b, c, term = age + 1 - shape, INFINITY, 0
    total = d = 1 / b
    while fabs(term - 1) > 1e-15:
        count += 1
        b += 2
        d = 1 / (b - count * (count - shape) * d)
        c = b - count * (count - shape) / c
        term = c * d
        total *= term
    return Hazard(-log_front - log(total), 1 / (age * total))


cdef inline Hazard of_mode(const double* mode, double age) noexcept:
    cdef int family = <int>mode[0]
    cdef double first = mode[1], second = mode[2], power
    cdef Hazard found
    if family == EXPONENTIAL:
        return Hazard(first * age, first)
    age -= mode[3]
    if age <= 0 or (family == UNIFORM and age <= first):
        return Hazard(0, 0)
    if age == INFINITY or (family == UNIFORM and age >= second):
        return Hazard(INFINITY, INFINITY)
    if family == WEIBULL:
        power = pow(age / second, first)
        return Hazard(power, first * power / age)
    if family == UNIFORM:
        return Hazard(-log1p((first - age) / (second - first)), 1 / (second - age))
    if family == LOGNORMAL:
        found = standard_normal((log(age) - first) / second)
        found.rate /= age
    elif family == GAMMA:
        found = standard_gamma(first, age / second)
    else:
        found = cut_normal(-first / second, age / second)
    found.rate /= second
    return found


cdef inline Hazard of_law(const double* modes, int count, double age) noexcept:
    cdef Hazard total = Hazard(0, 0), one
    cdef int mode
    for mode in range(count):
        one = of_mode(modes + 4 * mode, age)
        total.cumulative += one.cumulative
        total.rate += one.rate
    return total


def hazards(const double[:, ::1] modes, const double[::1] ages):
    """The cumulative hazard and the hazard at each age. A mode is a Family and three parameters."""
    found = np.zeros((2, ages.shape[0]))
    cdef double[:, ::1] out = found
    cdef Hazard one
    cdef Py_ssize_t index
    for index in range(ages.shape[0] if modes.shape[0] else 0):
        one = of_law(&modes[0, 0], modes.shape[0], ages[index])
        out[0, index], out[1, index] = one.cumulative, one.rate
    return found
