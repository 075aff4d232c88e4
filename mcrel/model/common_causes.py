"""How a common-cause group splits a member's total among shocks, one for each subset of its members."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import Literal, Protocol, Self, TypeVar

from mcrel.model import limits

Parametrisation = Literal["mgl", "alpha", "staggered alpha", "phi"]

_LONGEST_LISTING = 120  # letters of members' names that a shock's name spells out


class Arithmetic(Protocol):
    """A number, or an expression that stands for one."""

    def __add__(self, other: Self, /) -> Self: ...
    def __rsub__(self, other: float, /) -> Self: ...
    def __mul__(self, other: Self | float, /) -> Self: ...
    def __truediv__(self, other: Self | float, /) -> Self: ...


Number = TypeVar("Number", bound=Arithmetic)


def shares(model: Parametrisation, factors: Sequence[Number], size: int) -> dict[int, Number]:
    """Return the share of one subset of each size. MGL's factors start at level 2, the others' at level 1."""
    if model == "phi":
        return dict(enumerate(factors, 1))
    if model == "mgl":
        totals, reached = [1.0 - factors[0]], factors[0]
        for factor in factors[1:]:
            totals.append(reached * (1.0 - factor))
            reached = reached * factor
        totals.append(reached)
    elif model == "alpha":
        weighted = [factor * float(level) for level, factor in enumerate(factors, 1)]
        mean_size = sum(weighted[1:], start=weighted[0])
        totals = [each / mean_size for each in weighted]
    else:
        totals = list(factors)
    return {level: total / float(math.comb(size - 1, level - 1)) for level, total in enumerate(totals, 1)}


def check_shock_count(size: int, levels: Iterable[int]) -> None:
    """Raises ValueError before anything is expanded."""
    count = 0
    for level in levels:
        count += math.comb(size, level) if level > 1 else 0
        if count > limits.SHOCKS:
            raise ValueError(
                f"a group of {size:,} with these levels has more shocks than the limit of {limits.SHOCKS:,}, which any "
                f"group of up to {limits.SHOCKS.bit_length() - 1} keeps to; give fewer levels, or use beta"
            )


def subsets(group: str, members: Sequence[str], level: int) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Yield the name and the members of each shock of one level."""
    for number, struck in enumerate(combinations(members, level), 1):
        listed = ", ".join(struck)
        yield f"{group}: {listed if len(listed) <= _LONGEST_LISTING else f'set {number} of {level} members'}", struck
