"""How a common-cause group splits a member's total among shocks, one for each subset of its members."""

import math
import operator
from collections.abc import Iterator, Sequence
from itertools import accumulate, combinations
from typing import Literal

from mcrel.model import limits
from mcrel.model.uncertain import Uncertain, total

Parametrisation = Literal["mgl", "alpha", "staggered alpha", "phi"]

_ROUNDING = 0.005  # by which published factors may miss a sum of 1
_LONGEST_LISTING = 120  # letters of members' names that a shock's name spells out


def shares(model: Parametrisation, factors: Sequence[float], size: int) -> dict[int, float]:
    """Return the share of one subset of each size that has any. MGL's factors start at level 2, the others' at 1.

    Raises ValueError for factors that do not fit, and for a group with too many shocks.
    """
    if len(factors) > (most := size - (model == "mgl")):
        raise ValueError(f"a group of {size} has at most {most} {model} factor{'s' * (most > 1)}, not {len(factors)}")
    totals = _level_totals(model, factors)
    levels = [level for level, share in enumerate(totals, 1) if share or isinstance(share, Uncertain)]
    if any(count > limits.SHOCKS for count in accumulate(math.comb(size, level) for level in levels if level > 1)):
        raise ValueError(
            f"a group of {size:,} with these levels has more shocks than the limit of {limits.SHOCKS:,}, which is "
            f"enough for all levels of a group of {limits.SHOCKS.bit_length() - 1}; give fewer levels, or use beta"
        )
    return {level: totals[level - 1] / (1 if model == "phi" else math.comb(size - 1, level - 1)) for level in levels}


def _level_totals(model: Parametrisation, factors: Sequence[float]) -> list[float]:
    if model == "mgl":
        reached = accumulate(factors, operator.mul, initial=1.0)
        return [chance * (1 - onward) for chance, onward in zip(reached, [*factors, 0.0], strict=True)]
    if model == "alpha":
        if not any(factors):
            raise ValueError("the alpha factors are all 0")
        weighted = [level * factor for level, factor in enumerate(factors, 1)]
        mean_size = total(weighted)
        return [each / mean_size for each in weighted]
    # Draws of uncertain factors may stray; the sum was checked at their means.
    if not isinstance(whole := total(factors), Uncertain) and abs(whole - 1) > _ROUNDING:
        raise ValueError(f"the {model} factors must add up to 1, not {whole:g}")
    return list(factors)


def subsets(group: str, members: Sequence[str], level: int) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Yield the name and the members of each shock of one level."""
    for number, struck in enumerate(combinations(members, level), 1):
        listed = ", ".join(struck)
        yield f"{group}: {listed if len(listed) <= _LONGEST_LISTING else f'set {number} of {level} members'}", struck
