# Choices that take no time, such as a demand failure. The trial's client makes them, and may weigh them.

from mcrel_core.base.streams cimport uniform
from mcrel_core.system.state cimport REPAIR_FAILS, Choice, Trial


cdef inline int pick_option(Trial* trial, const double* chances, int count, double total) noexcept nogil:
    """Never one of chance 0, whatever the rounding."""
    cdef double point = uniform(&trial.stream) * total
    cdef int option, chosen = 0
    for option in range(count):
        if chances[option] > 0:
            chosen = option
            point -= chances[option]
            if point < 0:
                break
    return chosen


cdef inline bint toss(Trial* trial, int kind, int unit, int detail, double chance) noexcept nogil:
    """Whether a mishap with this chance comes about."""
    cdef double chances[2]
    cdef Choice choice
    if chance <= 0 or chance >= 1:
        return chance >= 1
    chances[0], chances[1] = chance, 1 - chance
    choice = Choice(kind, unit, detail, 2, -1 if kind == REPAIR_FAILS else 0, &chances[0])
    return trial.choose(trial.client, &choice) == 0
