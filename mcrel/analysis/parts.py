"""Divides a system into independent parts under voting gates, and combines the parts' chances at a time."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mcrel.exact.influence import permanent_nodes
from mcrel.exact.subsystems import Rules, divide, part_of
from mcrel.lowering.laws import fixed_end
from mcrel.model.system import System
from mcrel.result import Diagnostics, Result, Row
from mcrel.settings import Settings

# Solves one of several systems. It is told how many are left, itself included, so as to share out the time.
SolveApart = Callable[[System, Settings, int], Result]

# Each takes a tenth of a second at least. The branches of an `or` are simulated well together, unless many are alike.
MOST_DISTINCT_PARTS = 32
FEWEST_ALIKE = 4
FEWEST_UNITS_TO_DIVIDE = 5  # a part again
SEED_STEP = 1_000_003
SUMMED_MEASURES = ("mean-unavailability", "failures")


@dataclass(frozen=True)
class Vote:
    """Down when `needed` of its inputs are. An input that is a number is that part."""

    needed: int
    inputs: tuple["Vote | int", ...]

    @property
    def order(self) -> int:
        """The most parts that one failure of the whole may need."""
        return sum(sorted(it.order if isinstance(it, Vote) else 1 for it in self.inputs)[-self.needed :])

    def chance(self, chances: Sequence[Any]) -> Any:
        """Of numbers or arrays. By sums of positive terms alone, so that no rarity is lost."""
        counts = [1.0] + [0.0] * self.needed
        for each in self.inputs:
            chance = each.chance(chances) if isinstance(each, Vote) else chances[each]
            counts[-1] = counts[-1] + counts[-2] * chance
            for count in range(self.needed - 1, -1, -1):
                counts[count] = counts[count] * (1 - chance) + (counts[count - 1] * chance if count else 0.0)
        return counts[-1]


@dataclass(frozen=True)
class Parts:
    top: Vote
    systems: tuple[System, ...]

    def note(self, simulated: int, kinds: int) -> str:
        return (
            f"Put together from {len(self.systems):,} independent parts. "
            f"Kinds of part: {simulated} simulated, {kinds - simulated} solved exactly."
        )


def _vote(system: System, measure: str, found: list[System], nests: bool) -> Vote | None:
    if not (division := divide(system)):
        return None
    rules = Rules(system)
    parts = [part_of(system, rules, group, division.joins) for group in division.groups]
    # An `or` has been down if an input has been. Other gates need their inputs down at the same time.
    if measure == "unreliability" and division.needed > 1 and any(it.top not in permanent_nodes(it) for it in parts):
        return None
    inputs: list[Vote | int] = []
    for part in parts:
        inner = _vote(part, measure, found, nests) if nests and len(part.units) >= FEWEST_UNITS_TO_DIVIDE else None
        inputs.append(inner or len(found))
        found += [part] * (inner is None)
    return Vote(division.needed, tuple(inputs))


def _keeps_time(part: System) -> bool:
    units = (unit.maintenance or unit.replacement or fixed_end(unit.failure) < math.inf for unit in part.units)
    return bool(part.inspections) or any(units)


def _may_start_down(part: System) -> bool:
    return (
        any(unit.probability for unit in part.units)
        or any(chain.start in chain.down for chain in part.chains)
        or any(gate.kind in ("not", "xor") for gate in part.gates)
    )


def _combine(measure: str, parts: Sequence[System]) -> bool:
    """Whether the measure of the whole follows from the parts."""
    if measure in ("unreliability", "unavailability"):
        return True
    in_step = sum(map(_keeps_time, parts)) > 1
    if measure == "failures":
        return not (in_step or any(map(_may_start_down, parts)))
    return measure in ("steady-unavailability", "mean-unavailability") and not in_step


def find_parts(system: System, settings: Settings) -> Parts | None:
    """None if the system does not divide, or would gain nothing by it."""
    for nests in () if settings.by_cause else (True, False):
        found: list[System] = []
        if not (top := _vote(system, settings.measure, found, nests)):
            return None
        kinds = len(set(found))
        gains = top.order > 1 or len(found) >= FEWEST_ALIKE * kinds
        if gains and kinds <= MOST_DISTINCT_PARTS and _combine(settings.measure, found):
            return Parts(top, tuple(found))
    return None


def least_sound(rows: Sequence[Row]) -> Diagnostics | None:
    judged = (row.diagnostics for row in rows if row.diagnostics)
    return min(judged, key=lambda it: (it.trusted, it.effective_hits), default=None)


def solved_apart(systems: Sequence[System], settings: Settings, solve: SolveApart, later: int = 0) -> list[Result]:
    """Each from a seed of its own. Ctrl-C leaves the rest no time."""
    results: list[Result] = []
    for number, system in enumerate(systems):
        asked = replace(settings, seed=settings.seed + SEED_STEP * (number + 1))
        if results and results[-1].stop == "interrupted":
            results.append(replace(solve(system, replace(asked, max_seconds=0.0), 1), stop="interrupted"))
        else:
            results.append(solve(system, asked, len(systems) - number + later))
    return results


def put_together(results: Sequence[Result], rows: Sequence[Row], settings: Settings, note: str) -> Result:
    simulated = [result for result in results if result.method != "exact"]
    worst = min(simulated or results, key=lambda it: (it.stop != "interrupted", it.converged, it.method == "analog"))
    notes = (note for result in simulated for note in result.notes)
    return replace(
        worst,
        rows=tuple(rows),
        seed=settings.seed,
        trials=sum(result.trials for result in results),
        seconds=sum(result.seconds for result in results),
        converged=all(result.converged for result in results),
        notes=(note, *dict.fromkeys(notes)),
        tallies=None,
    )


def _combined(parts: Parts, own: Sequence[Row], kinds: Sequence[int]) -> Row:
    """The top's chance is multilinear in the parts'. Their errors are independent, so they add in squares."""

    def top(moved: int = -1, to: float = 0.0) -> float:
        return float(parts.top.chance([min(to, 1.0) if kind == moved else own[kind].estimate for kind in kinds]))

    def spread(end: Callable[[Row], float]) -> float:
        return math.hypot(*(top(kind, end(row)) - estimate for kind, row in enumerate(own)))

    estimate = top()
    unseen = any(row.high > 0 == row.estimate for row in own)
    return Row(
        time=own[0].time,
        estimate=estimate,
        std_error=math.inf if unseen else spread(lambda row: row.estimate + row.std_error),
        low=max(estimate - spread(lambda row: row.low), 0.0),
        high=math.inf if unseen else min(estimate + spread(lambda row: row.high), 1.0),
        diagnostics=least_sound(own),
    )


def at_times(parts: Parts, settings: Settings, solve: SolveApart) -> Result:
    """For a measure that is a chance."""
    copies, order = Counter(parts.systems), parts.top.order
    # The parts' relative errors count for `order` in all, and those of like parts add in full.
    precision = 0.95 * settings.rel_error / math.sqrt(order * min(order, max(copies.values())))
    results = solved_apart(list(copies), replace(settings, rel_error=precision), solve)
    numbers = {part: number for number, part in enumerate(copies)}
    kinds = [numbers[part] for part in parts.systems]
    rows = [_combined(parts, each, kinds) for each in zip(*(result.rows for result in results), strict=True)]
    note = parts.note(sum(result.method != "exact" for result in results), len(copies))
    return put_together(results, rows, settings, note)
