# Sums of the trials' scores and of their powers, for each row and cause.

from libc.math cimport frexp, ldexp


cdef struct Tally:
    # The sums are of score / scale. The scale is a power of two near the scores, so that no power underflows.
    double hits, scale, largest
    double first, second, third, fourth


cdef struct Scores:
    const double* times
    int rows, channels
    bint cumulative  # a score in one row counts in all later ones
    double* pending  # the present trial's scores, by channel and row
    int lowest_row, highest_row
    Tally* whole
    Tally* onward  # of trials that scored in one row only; the later rows get them when the block ends


cdef inline void rescale(Tally* tally, double scale) noexcept nogil:
    cdef double ratio = tally.scale / scale
    tally.first *= ratio
    tally.second *= ratio * ratio
    tally.third *= ratio * ratio * ratio
    tally.fourth *= (ratio * ratio) * (ratio * ratio)
    tally.scale = scale


cdef inline void count_score(Tally* tally, double score) noexcept nogil:
    cdef int power
    if not score > 0:
        return
    if score > tally.largest:
        tally.largest = score
        frexp(score, &power)
        rescale(tally, ldexp(1, power))
    score /= tally.scale
    cdef double square = score * score
    tally.hits += 1
    tally.first += score
    tally.second += square
    tally.third += square * score
    tally.fourth += square * square


cdef inline void merge(Tally* tally, Tally other) noexcept nogil:
    if other.hits == 0:
        return
    cdef double scale = max(tally.scale, other.scale)
    rescale(tally, scale)
    rescale(&other, scale)
    tally.largest = max(tally.largest, other.largest)
    tally.hits += other.hits
    tally.first += other.first
    tally.second += other.second
    tally.third += other.third
    tally.fourth += other.fourth


cdef inline int row_at(const Scores* scores, double time) noexcept nogil:
    """The first row whose time is not before `time`, or the number of rows."""
    cdef int low = 0, high = scores.rows, middle
    while low < high:
        middle = (low + high) >> 1
        if scores.times[middle] < time:
            low = middle + 1
        else:
            high = middle
    return low


cdef inline void add_score(Scores* scores, int row, int cause, double score) noexcept nogil:
    scores.pending[row] += score
    if 0 < cause < scores.channels:
        scores.pending[cause * scores.rows + row] += score
    scores.lowest_row = min(scores.lowest_row, row)
    scores.highest_row = max(scores.highest_row, row)


cdef inline void close_trial(Scores* scores) noexcept nogil:
    cdef int channel, row, place
    cdef bint spreads = scores.cumulative and scores.lowest_row < scores.highest_row
    cdef Tally* tallies = scores.onward if scores.cumulative and not spreads else scores.whole
    cdef double score
    if scores.highest_row < 0:
        return
    for channel in range(scores.channels):
        score = 0
        for row in range(scores.lowest_row, scores.rows if spreads else scores.highest_row + 1):
            place = channel * scores.rows + row
            score = scores.pending[place] + (score if spreads else 0)
            scores.pending[place] = 0
            count_score(&tallies[place], score)
    scores.lowest_row = scores.rows
    scores.highest_row = -1


cdef inline void close_windows(Scores* scores, int first, int stop) noexcept nogil:
    """Batch means: the rows are windows of one history, and those from `first` to `stop` count as trials of row 0."""
    cdef int row
    for row in range(scores.rows):
        if first <= row < stop:
            count_score(&scores.whole[0], scores.pending[row])
        scores.pending[row] = 0


cdef inline void close_block(Scores* scores) noexcept nogil:
    cdef int place
    for place in range(scores.channels * scores.rows):
        if place % scores.rows:
            merge(&scores.onward[place], scores.onward[place - 1])
        merge(&scores.whole[place], scores.onward[place])
