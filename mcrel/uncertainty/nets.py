"""Quasi-random points: a Sobol sequence on irreducible polynomials, with a random digital shift.

Each shift makes every point uniform, so an average over a net is unbiased, and several shifts show its error.
scipy.stats has such nets too, but takes longer to import than a whole run.
"""

import random
from collections.abc import Iterator
from functools import lru_cache
from itertools import count, islice

import numpy as np
from numpy.typing import NDArray

from mcrel.exact.mesh import Floats

_BITS = 32
_INDEX_BITS = 24
_MOST_POLYNOMIALS = 226  # those up to degree 10; a higher degree would leave all the directions in use to chance


class Net:
    def __init__(self, dimensions: int, shifts: int, seed: int, stream: str) -> None:
        self._directions = _directions(dimensions)
        self._shifts = random_bits(f"{seed} {stream}", shifts * dimensions).reshape(dimensions, shifts, 1)
        self.taken = 0  # from each shift

    def take(self, size: int) -> Floats:
        """The next `size` points of each shift in turn, as [dimension, point]. Whole powers of 2 are the most even."""
        index = np.arange(self.taken, self.taken + size, dtype=np.uint32)
        self.taken += size
        points = np.zeros((len(self._directions), size), dtype=np.uint32)
        for bit in range(self.taken.bit_length()):
            points ^= self._directions[:, bit, None] * (index >> bit & 1)
        return np.asarray(((points[:, None, :] ^ self._shifts) + 0.5) / 2**_BITS).reshape(len(points), -1)


def random_bits(key: str, size: int) -> NDArray[np.uint32]:
    return np.frombuffer(random.Random(key).randbytes(4 * size), dtype="<u4")


@lru_cache(maxsize=8)
def _directions(dimensions: int) -> NDArray[np.uint32]:
    """[dimension, bit of the index]. The free starting numbers are random, and the same in every run."""
    free = random.Random(0)
    polynomials = list(islice(_irreducible(), min(dimensions, _MOST_POLYNOMIALS)))
    rows = [[1] * _INDEX_BITS]
    for polynomial in (polynomials[1:] + [1 << _INDEX_BITS] * dimensions)[: dimensions - 1]:
        degree = polynomial.bit_length() - 1
        numbers = [free.getrandbits(bit + 1) | 1 for bit in range(degree)]
        while len(numbers) < _INDEX_BITS:
            following = numbers[-degree]
            for back in range(1, degree + 1):
                following ^= (polynomial >> (degree - back) & 1) * numbers[-back] << back
            numbers.append(following)
        rows.append(numbers)
    return np.array(rows, dtype=np.uint32) << np.arange(_BITS - 1, _BITS - 1 - _INDEX_BITS, -1, dtype=np.uint32)


def _irreducible() -> Iterator[int]:
    """Polynomials over GF(2), as the bits of a number, in rising order."""
    found: list[int] = []
    for candidate in count(2):
        half = (candidate.bit_length() + 1) // 2
        if all(_remainder(candidate, factor) for factor in found if factor.bit_length() <= half):
            found.append(candidate)
            yield candidate


def _remainder(dividend: int, divisor: int) -> int:
    while (excess := dividend.bit_length() - divisor.bit_length()) >= 0:
        dividend ^= divisor << excess
    return dividend
