"""Solves the independent parts under a top gate apart, and combines their values and bands."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from mcrel.exact.influence import permanent_nodes
from mcrel.exact.modules import independent_parts
from mcrel.model.system import System
from mcrel.result import Result, Row
from mcrel.settings import Settings

# Each takes a tenth of a second at least. The branches of an `or` are simulated well together, unless many are alike.
MOST_DISTINCT_PARTS = 24
FEWEST_ALIKE = 4
SEED_STEP = 1_000_003


def _chance_of_at_least(needed: int, chances: Sequence[float]) -> float:
    """By sums of positive terms alone, so that no rarity is lost."""
    counts = [1.0] + [0.0] * needed
    for chance in chances:
        counts[needed] += counts[needed - 1] * chance
        for count in range(needed - 1, -1, -1):
            counts[count] = counts[count] * (1 - chance) + (counts[count - 1] * chance if count else 0.0)
    return counts[needed]


def _combined(needed: int, copies: Sequence[int], rows: Sequence[Row]) -> Row:
    """The top's chance is multilinear in the parts'. Their errors are independent, so they add in squares."""

    def top(moved: int = -1, to: float = 0.0) -> float:
        chances = (min(to, 1.0) if at == moved else row.estimate for at, row in enumerate(rows))
        return _chance_of_at_least(
            needed, [it for it, count in zip(chances, copies, strict=True) for _ in range(count)]
        )

    def spread(end: Callable[[Row], float]) -> float:
        return math.hypot(*(top(at, end(row)) - estimate for at, row in enumerate(rows)))

    estimate = top()
    judged = [row.diagnostics for row in rows if row.diagnostics]
    unseen = any(row.high > 0 == row.estimate for row in rows)
    return Row(
        time=rows[0].time,
        estimate=estimate,
        std_error=math.inf if unseen else spread(lambda row: row.estimate + row.std_error),
        low=max(estimate - spread(lambda row: row.low), 0.0),
        high=math.inf if unseen else min(estimate + spread(lambda row: row.high), 1.0),
        diagnostics=min(judged, key=lambda it: (it.trusted, it.effective_hits), default=None),
    )


def _combines(measure: str, needed: int, parts: Sequence[System]) -> bool:
    """Whether the measure of the whole follows from the same measure of the parts."""
    if measure == "unreliability":
        return needed == 1 or all(part.top in permanent_nodes(part) for part in parts)
    if measure == "steady-unavailability":
        # Parts that keep dates may be down in step.
        dated = (part.inspections or any(unit.maintenance or unit.replacement for unit in part.units) for part in parts)
        return not any(dated)
    return measure == "unavailability"


def by_parts(system: System, settings: Settings, solve: Callable[[System, Settings], Result]) -> Result | None:
    """None if the system does not divide, or would gain nothing by it."""
    needed, parts = independent_parts(system)
    copies = Counter(parts)
    gains = needed > 1 or len(parts) >= FEWEST_ALIKE * len(copies)
    if not (len(parts) > 1 and gains and len(copies) <= MOST_DISTINCT_PARTS) or settings.by_cause:
        return None
    if not _combines(settings.measure, needed, list(copies)):
        return None
    # The parts' relative errors count for `needed` in all, and those of like parts add in full.
    precision = 0.95 * settings.rel_error / math.sqrt(needed * min(needed, max(copies.values())))
    results = [
        solve(part, replace(settings, rel_error=precision, seed=settings.seed + SEED_STEP * number))
        for number, part in enumerate(copies)
    ]
    rows = zip(*(result.rows for result in results), strict=True)
    simulated = [result for result in results if result.trials]
    worst = min(simulated or results, key=lambda result: (result.stop != "interrupted", result.converged))
    note = (
        f"Put together from {len(parts):,} independent parts. "
        f"Kinds of part: {len(simulated)} simulated, {len(copies) - len(simulated)} solved exactly."
    )
    return replace(
        worst,
        rows=tuple(_combined(needed, list(copies.values()), each) for each in rows),
        seed=settings.seed,
        trials=sum(result.trials for result in results),
        seconds=sum(result.seconds for result in results),
        converged=all(result.converged for result in results),
        notes=(note, *dict.fromkeys(note for result in simulated for note in result.notes)),
        tallies=None,
    )
