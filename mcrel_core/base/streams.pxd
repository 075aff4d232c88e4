# Random numbers: xoshiro256++ (Blackman and Vigna), started afresh for each trial from the seed and the trial's number.

from libc.math cimport exp, fabs, log, sqrt
from libc.stdint cimport int64_t, uint64_t


cdef extern from *:
    """
    static double mcrel_layer_widths[257], mcrel_bell_widths[257];
    """
    double layer_widths "mcrel_layer_widths" [257]
    double bell_widths "mcrel_bell_widths" [257]


cdef struct Stream:
    uint64_t a, b, c, d


cdef inline uint64_t scramble(uint64_t x) noexcept nogil:
    """The SplitMix64 finaliser."""
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9ULL
    x = (x ^ (x >> 27)) * 0x94D049BB133111EBULL
    return x ^ (x >> 31)


cdef inline uint64_t family_key(uint64_t seed, uint64_t family) noexcept nogil:
    return scramble(scramble(seed + 0x9E3779B97F4A7C15ULL) + family)


cdef inline void open_stream(Stream* stream, uint64_t key, uint64_t trial) noexcept nogil:
    cdef uint64_t step = 0x9E3779B97F4A7C15ULL
    cdef uint64_t origin = key + 4 * trial * step
    stream.a = scramble(origin + step)
    stream.b = scramble(origin + 2 * step)
    stream.c = scramble(origin + 3 * step)
    stream.d = scramble(origin + 4 * step)


cdef inline uint64_t next_bits(Stream* stream) noexcept nogil:
    cdef uint64_t a = stream.a, b = stream.b
    cdef uint64_t c = stream.c ^ a, d = stream.d ^ b, total = a + stream.d
    stream.a = a ^ d
    stream.b = b ^ c
    stream.c = c ^ (b << 17)
    stream.d = (d << 45) | (d >> 19)
    return ((total << 23) | (total >> 41)) + a


cdef inline double to_uniform(uint64_t bits) noexcept nogil:
    return (<double><int64_t>(bits >> 12) + 0.5) * 2.220446049250313e-16


cdef inline double uniform(Stream* stream) noexcept nogil:
    """Strictly between 0 and 1."""
    return to_uniform(next_bits(stream))


cdef inline double bell(double x) noexcept nogil:
    return exp(-0.5 * x * x)


cdef inline void build_ziggurats() noexcept nogil:
    """Marsaglia and Tsang's (2000) 256 layers of equal area, under exp(-x) and the bell. Layer 0 holds the tail."""
    cdef double tail = 7.69711747013104972, area = 0.0039496598225815571993
    cdef int layer
    layer_widths[0], layer_widths[1], layer_widths[256] = area * exp(tail), tail, 0
    for layer in range(1, 255):
        layer_widths[layer + 1] = -log(area / layer_widths[layer] + exp(-layer_widths[layer]))
    tail, area = 3.6541528853610088, 0.004928673233974655
    bell_widths[0], bell_widths[1], bell_widths[256] = area / bell(tail), tail, 0
    for layer in range(1, 255):
        bell_widths[layer + 1] = sqrt(-2 * log(area / bell_widths[layer] + bell(bell_widths[layer])))


cdef inline double beyond_the_core(Stream* stream, int layer, double value) noexcept nogil:
    cdef double floor
    cdef uint64_t bits
    while value >= layer_widths[layer + 1]:
        if layer == 0:
            return layer_widths[1] - log(uniform(stream))
        floor = exp(-layer_widths[layer])
        if floor + uniform(stream) * (exp(-layer_widths[layer + 1]) - floor) < exp(-value):
            break
        bits = next_bits(stream)
        layer = bits & 255
        value = to_uniform(bits) * layer_widths[layer]
    return value


cdef inline double exponential(Stream* stream) noexcept nogil:
    cdef uint64_t bits = next_bits(stream)
    cdef int layer = bits & 255
    cdef double value = to_uniform(bits) * layer_widths[layer]
    return value if value < layer_widths[layer + 1] else beyond_the_core(stream, layer, value)


cdef inline double normal_tail(Stream* stream) noexcept nogil:
    cdef double excess
    while True:
        excess = exponential(stream) / bell_widths[1]
        if 2 * exponential(stream) > excess * excess:
            return bell_widths[1] + excess


cdef inline double normal(Stream* stream) noexcept nogil:
    cdef uint64_t bits
    cdef int layer
    cdef double value, floor
    while True:
        bits = next_bits(stream)
        layer = bits & 255
        value = (2 * to_uniform(bits) - 1) * bell_widths[layer]
        if fabs(value) < bell_widths[layer + 1]:
            return value
        if layer == 0:
            return normal_tail(stream) if value > 0 else -normal_tail(stream)
        floor = bell(bell_widths[layer])
        if floor + uniform(stream) * (bell(bell_widths[layer + 1]) - floor) < bell(value):
            return value
