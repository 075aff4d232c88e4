# Takes back the changes to a block of memory, at a cost that grows with the changes and not with the block.
# Whoever writes to the block first has the journal save the old contents. Levels nest, and are taken back last first.

from libc.string cimport memcpy

from mcrel_core.base.containers cimport RateTree, TimerTree


cdef enum:
    LINE_BITS = 6
    LINE_BYTES = 64


cdef struct SavedLine:
    char contents[LINE_BYTES]
    int line, level_before


cdef struct Journal:
    int level  # 0 while nothing is being saved
    int count
    char* block  # a whole number of lines
    char* levels  # at which each line was last saved
    SavedLine* saved


cdef inline void save_line(Journal* journal, size_t line) noexcept nogil:
    cdef SavedLine* saved = &journal.saved[journal.count]
    if journal.levels[line] != journal.level:
        memcpy(saved.contents, journal.block + (line << LINE_BITS), LINE_BYTES)
        saved.line, saved.level_before = line, journal.levels[line]
        journal.levels[line] = journal.level
        journal.count += 1


cdef inline size_t line_of(const Journal* journal, const void* place) noexcept nogil:
    return <size_t>(<const char*>place - journal.block) >> LINE_BITS


cdef inline void save_bytes(Journal* journal, const void* start, size_t size) noexcept nogil:
    cdef size_t line
    for line in range(line_of(journal, start), line_of(journal, <const char*>start + size - 1) + 1):
        save_line(journal, line)


cdef inline void* writable(Journal* journal, const void* start, size_t size) noexcept nogil:
    if journal.level:
        save_bytes(journal, start, size)
    return <void*>start


cdef inline void save_rate(Journal* journal, const RateTree* tree, int member) noexcept nogil:
    """All that set_rate writes."""
    cdef size_t place = tree.first + member
    while place > 3:
        save_line(journal, line_of(journal, tree.sums + place))
        place = (place >> 2) + 2
    save_line(journal, line_of(journal, tree.sums + 3))


cdef inline void save_lane(Journal* journal, const TimerTree* tree, int lane) noexcept nogil:
    """All that set_lane writes."""
    cdef size_t place = tree.width + lane
    while place:
        save_line(journal, line_of(journal, tree.alarms + place))
        place >>= 1


cdef inline void take_back(Journal* journal, int count) noexcept nogil:
    """End the present level, which began with this count."""
    cdef const SavedLine* saved
    while journal.count > count:
        journal.count -= 1
        saved = &journal.saved[journal.count]
        memcpy(journal.block + (<size_t>saved.line << LINE_BITS), saved.contents, LINE_BYTES)
        journal.levels[saved.line] = saved.level_before
    journal.level -= 1
