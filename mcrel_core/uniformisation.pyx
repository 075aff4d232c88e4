"""The exact solver's Poisson series for a large Markov chain."""

from libc.math cimport exp

import numpy as np


def carry(
    const Py_ssize_t[::1] firsts,
    const int[::1] sources,
    const double[::1] chances,
    double[::1] weights,
    double jumps,
):
    """Moves a distribution on by a Poisson number of steps, with mean `jumps`. Returns the number of terms.

    The steps into state s are those from `firsts[s]` to `firsts[s + 1]`. The series runs until no entry, however small,
    still changes.
    """
    cdef Py_ssize_t size = weights.shape[0], state, step
    cdef double[:, ::1] terms = np.array([weights, weights])
    cdef double* term = &terms[0, 0]
    cdef double* following = &terms[1, 0]
    cdef double arriving, factor
    cdef long count = 0
    cdef bint changes = True
    while count < jumps or changes:
        count += 1
        factor, changes = jumps / count, False
        for state in range(size):
            arriving = 0
            for step in range(firsts[state], firsts[state + 1]):
                arriving += chances[step] * term[sources[step]]
            following[state] = arriving = arriving * factor
            weights[state] += arriving
            changes |= arriving > 1e-17 * weights[state]
        term, following = following, term
    factor = exp(-jumps)
    for state in range(size):
        weights[state] *= factor
    return count
