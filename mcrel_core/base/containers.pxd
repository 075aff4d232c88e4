# Bitsets of any width, and the two binary trees from which the next event is picked.

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset


cdef extern from *:
    """
    #if defined(_MSC_VER)
    #include <intrin.h>
    static __inline int mcrel_lowest_bit(unsigned long long word) {
        unsigned long place;
        _BitScanForward64(&place, word);
        return (int)place;
    }
    #else
    #define mcrel_lowest_bit(word) __builtin_ctzll(word)
    #endif
    """
    int lowest_bit "mcrel_lowest_bit" (uint64_t word) noexcept nogil
    bint unlikely(bint condition) noexcept nogil  # Cython's own hint to the compiler


cdef inline bint has_bit(const uint64_t* bits, int place) noexcept nogil:
    return (bits[place >> 6] >> (place & 63)) & 1


cdef inline void flip_bit(uint64_t* bits, int place) noexcept nogil:
    bits[place >> 6] ^= (<uint64_t>1) << (place & 63)


cdef inline int find_sorted(const int* members, int count, int member) noexcept nogil:
    """Its place among sorted members, or -1."""
    cdef int low = 0, high = count, middle
    while low < high:
        middle = (low + high) >> 1
        if members[middle] < member:
            low = middle + 1
        else:
            high = middle
    return low if low < count and members[low] == member else -1


cdef struct Worklist:
    # A bitset that is emptied lowest member first.
    uint64_t* bits
    int size
    int lowest_word  # no member lies in an earlier word


cdef inline void enlist(Worklist* work, int member) noexcept nogil:
    if not has_bit(work.bits, member):
        flip_bit(work.bits, member)
        if work.size == 0 or (member >> 6) < work.lowest_word:
            work.lowest_word = member >> 6
        work.size += 1


cdef inline void delist(Worklist* work, int member) noexcept nogil:
    if has_bit(work.bits, member):
        flip_bit(work.bits, member)
        work.size -= 1


cdef inline void empty(Worklist* work, int capacity) noexcept nogil:
    if work.size:
        memset(work.bits, 0, 8 * ((capacity + 63) >> 6))
        work.size = 0


cdef inline int take_lowest(Worklist* work) noexcept nogil:
    cdef int word = work.lowest_word
    while work.bits[word] == 0:
        word += 1
    cdef uint64_t bits = work.bits[word]
    work.bits[word] = bits & (bits - 1)
    work.lowest_word = word
    work.size -= 1
    return (word << 6) + lowest_bit(bits)


cdef struct RateTree:
    # Each sum is made anew from its four parts, so that taking a large rate out leaves no residue on the small ones.
    # The total is sums[3], and the parts of sums[p] start at 4 * p - 8.
    double* sums
    int first  # where the rates start


cdef inline int first_rate(int count) noexcept nogil:
    cdef int first = 3, width = 1
    while width < count:
        first += width
        width *= 4
    return first


cdef inline double rate_of(const RateTree* tree, int member) noexcept nogil:
    return tree.sums[tree.first + member]


cdef inline double total_rate(const RateTree* tree) noexcept nogil:
    return tree.sums[3]


cdef inline void set_rate(RateTree* tree, int member, double rate) noexcept nogil:
    cdef double* sums = tree.sums
    cdef size_t place = tree.first + member
    sums[place] = rate
    while place > 3:
        rate = (rate + sums[place ^ 1]) + (sums[place ^ 2] + sums[place ^ 3])
        place = (place >> 2) + 2
        sums[place] = rate


cdef inline void sum_rates(RateTree* tree, int count) noexcept nogil:
    """After the rates have been written directly. The sums come out as set_rate would make them."""
    cdef double* sums = tree.sums
    cdef double* parts
    cdef int place
    for place in range(min(((tree.first + count - 1) >> 2) + 2, tree.first - 1), 2, -1):
        parts = sums + 4 * place - 8
        sums[place] = (parts[0] + parts[1]) + (parts[2] + parts[3])


cdef inline int pick_by_rate(const RateTree* tree, double point) noexcept nogil:
    """The member whose stretch of 0..total holds `point`. Never one of rate 0, whatever the rounding."""
    cdef const double* sums = tree.sums
    cdef size_t place = 3, first = tree.first, part
    cdef double before[4]
    before[0] = 0
    while place < first:
        place = 4 * place - 8
        before[1] = sums[place]
        before[2] = before[1] + sums[place + 1]
        before[3] = before[2] + sums[place + 2]
        part = <size_t>(point >= before[1]) + <size_t>(point >= before[2]) + <size_t>(point >= before[3])
        while sums[place + part] == 0 and part:
            part -= 1
        point -= before[part]
        place += part
    return <int>(place - first)


cdef struct Alarm:
    double due  # never negative, so its bits order as it does
    int64_t timer


cdef struct TimerTree:
    # A tournament: the earliest alarm wins, and the lowest timer wins a tie. Timers that never run at once may share
    # a lane, so that one replay stops the one and starts the other.
    Alarm* alarms  # the lanes are the second half
    int width


cdef inline void clear_timers(TimerTree* tree) noexcept nogil:
    cdef int place
    for place in range(2 * tree.width):
        tree.alarms[place] = Alarm(INFINITY, 0)


cdef inline const Alarm* alarm_in(const TimerTree* tree, int lane) noexcept nogil:
    return &tree.alarms[tree.width + lane]


cdef inline void set_lane(TimerTree* tree, int lane, int64_t timer, double due) noexcept nogil:
    """In integers, and with no branch but for ties: one would be mispredicted half of the time."""
    cdef Alarm* alarms = tree.alarms
    cdef size_t place = tree.width + lane
    cdef int64_t bits, rival_bits, rival
    memcpy(&bits, &due, 8)
    alarms[place] = Alarm(due, timer)
    while place > 1:
        memcpy(&rival_bits, &alarms[place ^ 1].due, 8)
        rival = alarms[place ^ 1].timer
        if unlikely(rival_bits == bits):
            timer = min(timer, rival)
        timer ^= (timer ^ rival) & ((rival_bits - bits) >> 63)
        bits = min(bits, rival_bits)
        place >>= 1
        memcpy(&alarms[place].due, &bits, 8)
        alarms[place].timer = timer


cdef inline int next_timer(const TimerTree* tree) noexcept nogil:
    return tree.alarms[1].timer


cdef inline double next_due(const TimerTree* tree) noexcept nogil:
    return tree.alarms[1].due
