"""Minimal cut sets and importance measures of a static tree, from its decision diagram."""

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal, localcontext
from functools import cached_property

import numpy as np

from mcrel.exact.assembly import Assembly
from mcrel.exact.diagrams.forest import Circuit
from mcrel.exact.limits import Deadline, refusal
from mcrel.exact.mesh import Floats, converged
from mcrel.exact.modules import Split, split, split_for_tops
from mcrel.exact.structure import Chances, StructureFunction
from mcrel.model.system import System

_DIGITS = 340  # a Birnbaum importance is a difference, which may be as small as the smallest float
_CHANCES_AT_ONCE = 60_000  # so that they stay in the processor's cache
_LEAST_DRAWS_AT_ONCE = 128
_ROWS_AT_ONCE = 20_000  # between two looks at the clock


@dataclass(frozen=True)
class CutSet:
    events: tuple[str, ...]  # sorted
    probability: float  # that all of them hold


@dataclass(frozen=True)
class Importance:
    event: str
    probability: float
    birnbaum: float  # P(top | event) - P(top | no event)
    fussell_vesely: float  # the share of P(top) that would go if the event could not happen
    given: float  # P(top | event)
    without: float  # P(top | no event)


def _static_split(system: System, tops: Sequence[int] = ()) -> Split:
    parts = split_for_tops(system, tops) if tops else split(system, first_passage=False)
    for module, outputs in parts.modules:
        units = module.system.units
        if module.system.node_count > 1 or not outputs or (units and units[0].handling):
            name = module.system.node(module.system.node_count - 1).name
            raise refusal(f"cut sets and importance need a static tree, and it is not static at '{name}'")
    return parts


class TreeFunction:
    """The chance that the top is down, as a function of the chances that its independent `leaves` are.

    Given `tops`, it is of each of those, as [top, draw]. The diagram is built once. Raises UnsupportedError as
    StaticTree does.
    """

    def __init__(
        self, system: System, max_seconds: float = 60.0, *, effort: float | None = None, tops: Sequence[int] = ()
    ) -> None:
        parts = _static_split(system, tops)
        deadline = Deadline(max_seconds, effort)
        structure = self._structure = StructureFunction(parts, [(0, 1)] * len(parts.modules), deadline)
        deadline.effort = math.inf  # which bounds the building alone
        variables = dict(structure.unit_variable)
        variables.update(
            (leaf, variable)
            for (_, (leaf,)), (variable,) in zip(parts.modules, structure.module_variables, strict=True)
        )
        self.leaves = tuple(sorted(variables))  # the units and chains that the top depends on
        self._variables = [variables[leaf] for leaf in self.leaves]

    def __call__(self, down: Floats) -> Floats:
        """`down` is [draw, leaf]: the chance that each leaf is down by itself, leaving triggers aside."""
        found, size = [], max(_CHANCES_AT_ONCE // (len(self.leaves) + 1), _LEAST_DRAWS_AT_ONCE)
        for some in np.array_split(down, len(down) // size + 1):
            chances = self._structure.blank(len(some))
            chances.true[:, self._variables], chances.false[:, self._variables] = some, 1 - some
            found.append(self._structure.down_and_up(chances)[0])
        return np.concatenate(found, axis=-1)


class StaticTree:
    """The top being down at one time, as a function of independent events.

    An event is a unit's own failure, a common cause, or a trigger's chance of failing a unit. Raises UnsupportedError
    if order matters in the system, or units depend on each other other than through triggers that stay down.
    """

    def __init__(self, system: System, time: float, max_seconds: float = 60.0) -> None:
        self._deadline = Deadline(max_seconds)
        parts = _static_split(system)
        with np.errstate(all="ignore"):
            assembly = Assembly(parts, time, False, self._deadline, every_event=True)
            both = converged(lambda level: np.concatenate(assembly.at_times([time], level)))
        self._true: list[float] = both[0].tolist()
        self._false: list[float] = both[1].tolist()
        self._structure = assembly.structure
        self._events = assembly.structure.event_names()
        self.probability = float(self._structure.down_and_up(Chances(both[:1], both[1:]))[0][0])

    def _gates(self, circuit: Circuit, direction: int = 1) -> Iterator[tuple[int, int, int, int]]:
        """The rows after the variables', each with its number."""
        first = 2 + len(self._true)
        for start in range(first, len(circuit.rows), _ROWS_AT_ONCE)[::direction]:
            self._deadline.check()
            rows = circuit.rows[start : start + _ROWS_AT_ONCE]
            yield from np.column_stack([np.arange(start, start + len(rows)), rows])[::direction].tolist()

    @cached_property
    def _cut_sets(self) -> Circuit:
        return self._structure.forest.minimal_sets()

    def cut_set_count(self) -> int:
        """Under `not` and `xor`, a cut set fails the top if no other event holds."""
        counts = [0, 1, *(1 for _ in self._true)]
        for _, condition, low, high in self._gates(self._cut_sets):
            counts.append(counts[low] + counts[condition] * counts[high])
        return counts[int(self._cut_sets.roots[0])]

    def leading_cut_sets(self, count: int) -> list[CutSet]:
        """The likeliest minimal cut sets, the likeliest first."""
        rows, root, first_gate = self._cut_sets.rows, int(self._cut_sets.roots[0]), 2 + len(self._true)
        best = [-1.0, 1.0, *self._true]  # the likeliest set under each row; row 0 has none
        for _, condition, low, high in self._gates(self._cut_sets):
            best.append(max(best[low], best[condition] * best[high]))
        found: list[CutSet] = []
        # A set in the making is its events so far, and the rows from each of which it has yet to take a set.
        waiting: list[tuple[float, tuple[int, ...], tuple[int, ...]]] = [(-best[root], (), (root,))] if root else []
        while waiting and len(found) < count:
            self._deadline.check()
            _, chosen, open_rows = heapq.heappop(waiting)
            while open_rows:
                row, open_rows = open_rows[0], open_rows[1:]
                if row < first_gate:
                    chosen += (row,) if row > 1 else ()
                    continue
                condition, low, high = rows[row].tolist()
                ways = [(low, *open_rows), (condition, high, *open_rows)]
                open_rows, other = ways[:: -1 if best[low] < best[condition] * best[high] else 1]
                if other[0]:
                    heapq.heappush(waiting, (-math.prod(best[it] for it in chosen + other), chosen, other))
            events = tuple(sorted(self._events[row - 2] for row in chosen))
            found.append(CutSet(events, math.prod(sorted(best[row] for row in chosen), start=1.0)))
        return sorted(found, key=lambda cut_set: (-cut_set.probability, len(cut_set.events), cut_set.events))

    def importance(self) -> list[Importance]:
        """Of every event, by falling Fussell-Vesely importance. Under `not` and `xor` they may be negative."""
        top, slopes = self._slopes()
        found = []
        with localcontext(prec=_DIGITS):
            for variable, (chance, slope) in enumerate(zip(self._chances(), slopes, strict=True)):
                without, share = top - slope * chance, slope * chance / top if top else 0
                figures = (slope, share, max(without + slope, Decimal(0)), max(without, Decimal(0)))
                found.append(Importance(self._events[variable], self._true[variable], *map(float, figures)))
        return sorted(found, key=lambda one: (-one.fussell_vesely, one.event))

    def _chances(self) -> list[Decimal]:
        return [Decimal(t) if t < f else 1 - Decimal(f) for t, f in zip(self._true, self._false, strict=True)]

    def _slopes(self) -> tuple[Decimal, list[Decimal]]:
        """The top's probability and its derivative by each event's: one pass up the diagram, and one down."""
        circuit = self._structure.forest.circuit
        root, negated = int(circuit.roots[0]), bool(circuit.negated[0])
        with localcontext(prec=_DIGITS):
            down = [Decimal(0), Decimal(1), *self._chances()]
            for _, condition, low, high in self._gates(circuit):
                down.append(down[low] + down[condition] * (down[high] - down[low]))
            slopes = [Decimal(0)] * len(down)
            slopes[root] = Decimal(-1 if negated else 1)
            for row, condition, low, high in self._gates(circuit, -1):
                slopes[condition] += slopes[row] * (down[high] - down[low])
                onward = slopes[row] * down[condition]
                slopes[high] += onward
                slopes[low] += slopes[row] - onward
            return 1 - down[root] if negated else down[root], slopes[2 : 2 + len(self._true)]
