"""What is asked about a system with uncertain data."""

from dataclasses import dataclass

import numpy as np

from mcrel.exact.mesh import Floats
from mcrel.model.system import System
from mcrel.model.uncertain import Uncertain
from mcrel.uncertainty.formulas import Formulas

Sum = tuple[tuple[int, float], ...]  # positions in `tops`, each with its factor


@dataclass(frozen=True)
class Question:
    """The measure of each of the `tops`, and then each of the `sums` of those, such as an end state's frequency.

    Arrays of values have a column for each of them at each time, with the time changing fastest.
    """

    system: System
    tops: tuple[int, ...]
    sums: tuple[Sum, ...] = ()


def with_sums(formulas: Formulas, scores: Floats, of_tops: Floats) -> Floats:
    question: Question = formulas.traced
    if not question.sums:
        return of_tops
    values, by_top = formulas.values(scores, question.sums), np.split(of_tops, len(question.tops))
    sums = [
        sum(by_top[top] * (values[id(factor)] if isinstance(factor, Uncertain) else factor) for top, factor in terms)
        for terms in question.sums
    ]
    return np.vstack([of_tops, *sums])
