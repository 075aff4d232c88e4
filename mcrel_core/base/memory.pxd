# Hands out one allocation as many arrays. A layout is run once with no memory to learn its size, and then again.

from libc.stdint cimport uint64_t

from mcrel_core.base.containers cimport Alarm, RateTree, TimerTree, first_rate


cdef extern from *:
    """
    #ifdef __SANITIZE_ADDRESS__
    #include <sanitizer/asan_interface.h>
    #define mcrel_guard_bytes 32
    #define mcrel_guard(start, size) ASAN_POISON_MEMORY_REGION(start, size)
    #else
    #define mcrel_guard_bytes 0
    #define mcrel_guard(start, size) ((void)0)
    #endif
    """
    size_t GUARD_BYTES "mcrel_guard_bytes"
    void guard "mcrel_guard" (void* start, size_t size) noexcept nogil


cdef struct Carver:
    size_t base, used
    bint copied  # the arrays are copied as one block, so none can have a guard zone


cdef inline void* carve(Carver* carver, size_t count, size_t size) noexcept nogil:
    cdef size_t start = carver.used
    cdef size_t guarded = 0 if carver.copied or count == 0 else GUARD_BYTES
    carver.used += (count * size + guarded + 15) & ~(<size_t>15)
    if guarded and carver.base:
        guard(<void*>(carver.base + start + count * size), guarded)
    return <void*>(carver.base + start)


cdef inline double* carve_reals(Carver* carver, size_t count) noexcept nogil:
    return <double*>carve(carver, count, sizeof(double))


cdef inline int* carve_ints(Carver* carver, size_t count) noexcept nogil:
    return <int*>carve(carver, count, sizeof(int))


cdef inline uint64_t* carve_bits(Carver* carver, int count) noexcept nogil:
    return <uint64_t*>carve(carver, (count + 63) >> 6, 8)


cdef inline int power_of_two(int count) noexcept nogil:
    cdef int width = 1
    while width < count:
        width *= 2
    return width


cdef inline void carve_rates(Carver* carver, RateTree* tree, int count) noexcept nogil:
    tree.first = first_rate(count)
    tree.sums = carve_reals(carver, tree.first + count + 3)


cdef inline void carve_timers(Carver* carver, TimerTree* tree, int count) noexcept nogil:
    tree.width = power_of_two(count)
    tree.alarms = <Alarm*>carve(carver, 2 * tree.width, sizeof(Alarm))
