"""Minimal cut sets and importance measures of a static tree, from its decision diagram."""

import heapq
from dataclasses import dataclass
from decimal import Decimal, localcontext
from functools import cached_property

import numpy as np

from mcrel.exact.assembly import Assembly
from mcrel.exact.limits import MAX_DIAGRAM_NODES, Deadline, refusal
from mcrel.exact.mesh import Floats, converged
from mcrel.exact.modules import Split, split
from mcrel.exact.structure import Chances, Structure
from mcrel.model.system import System
from mcrel_core.diagram import DiagramFull

_DIGITS = 340  # a Birnbaum importance is a difference, which may be as small as the smallest float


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


def _static_split(system: System) -> Split:
    parts = split(system, first_passage=False)
    for module, outputs in parts.modules:
        units = module.system.units
        if module.system.node_count > 1 or not outputs or (units and units[0].handling):
            name = module.system.node(module.system.node_count - 1).name
            raise refusal(f"cut sets and importance need a static tree, and it is not static at '{name}'")
    return parts


class TreeFunction:
    """The chance that the top is down, as a function of the chances that its independent `leaves` are.

    The diagram is built once. Raises UnsupportedError as StaticTree does.
    """

    def __init__(self, system: System, max_seconds: float = 60.0, *, effort: float | None = None) -> None:
        parts = _static_split(system)
        structure = self._structure = Structure(parts, [(0, 1)] * len(parts.modules), Deadline(max_seconds, effort))
        variables = dict(structure.unit_variable)
        variables.update((leaf, structure.module_variable[index]) for index, (_, (leaf,)) in enumerate(parts.modules))
        self.leaves = tuple(sorted(variables))  # the units and chains that the top depends on
        self._variables = [variables[leaf] for leaf in self.leaves]

    def __call__(self, down: Floats) -> Floats:
        """`down` is [draw, leaf]: the chance that each leaf is down by itself, leaving triggers aside."""
        chances = self._structure.blank(len(down))
        chances.true[:, self._variables], chances.false[:, self._variables] = down, 1 - down
        return self._structure.down_and_up(chances)[0]


class StaticTree:
    """The top being down at one time, as a function of independent events.

    An event is a unit's own failure, a common cause, or a trigger's chance of failing a unit. Raises UnsupportedError
    if order matters in the system, or units depend on each other other than through triggers that stay down.
    """

    def __init__(self, system: System, time: float, max_seconds: float = 60.0) -> None:
        self._deadline = Deadline(max_seconds)
        parts = _static_split(system)
        with np.errstate(all="ignore"):
            assembly = Assembly(parts, time, False, self._deadline)
            both = converged(lambda level: np.concatenate(assembly.at_times([time], level)))
        self._true: list[float] = both[0].tolist()
        self._false: list[float] = both[1].tolist()
        self._structure = assembly.structure
        self._events = assembly.structure.event_names()
        self.probability = float(self._structure.down_and_up(Chances(both[:1], both[1:]))[0][0])

    @cached_property
    def _cut_sets(self) -> tuple[list[list[int]], int]:
        diagram = self._structure.diagram
        diagram.limit = MAX_DIAGRAM_NODES
        try:
            table, root = diagram.table(diagram.minimal_sets(self._structure.root))
        except DiagramFull:
            raise refusal(f"the diagram of its cut sets would have more than {MAX_DIAGRAM_NODES:,} nodes") from None
        self._deadline.check()
        return table.tolist(), root

    def cut_set_count(self) -> int:
        """Under `not` and `xor`, a cut set fails the top if no other event holds."""
        rows, root = self._cut_sets
        counts = [0, 1]
        for _, low, high in rows[2:]:
            counts.append(counts[low] + counts[high])
        return counts[root]

    def leading_cut_sets(self, count: int) -> list[CutSet]:
        """The likeliest minimal cut sets, the likeliest first."""
        (rows, root), chance = self._cut_sets, self._true
        best = [-1.0, 1.0]  # the likeliest set under each row; row 0 has none
        for variable, low, high in rows[2:]:
            best.append(max(best[low], chance[variable] * best[high]))
        found: list[CutSet] = []
        waiting: list[tuple[float, int, float, tuple[int, ...]]] = [(-best[root], root, 1.0, ())] if root else []
        while waiting and len(found) < count:
            self._deadline.check()
            _, row, so_far, chosen = heapq.heappop(waiting)
            while row > 1:
                variable, low, high = rows[row]
                ways = [(low, so_far, chosen), (high, so_far * chance[variable], (*chosen, variable))]
                if best[low] < chance[variable] * best[high]:
                    ways.reverse()
                (row, so_far, chosen), other = ways
                if other[0]:
                    heapq.heappush(waiting, (-other[1] * best[other[0]], *other))
            found.append(CutSet(tuple(sorted(self._events[variable] for variable in chosen)), so_far))
        return sorted(found, key=lambda cut_set: (-cut_set.probability, len(cut_set.events), cut_set.events))

    def importance(self) -> list[Importance]:
        """Of every event, by falling Fussell-Vesely importance. Under `not` and `xor` they may be negative."""
        top, slopes = self._slopes()
        found = [
            Importance(
                self._events[variable], chance, float(slope), float(slope * Decimal(chance) / top) if top else 0.0
            )
            for variable, (chance, slope) in enumerate(zip(self._true, slopes, strict=True))
        ]
        return sorted(found, key=lambda one: (-one.fussell_vesely, one.event))

    def _slopes(self) -> tuple[Decimal, list[Decimal]]:
        """The top's probability and its derivative by each event's: one pass up the diagram, and one down."""
        rows, root = self._structure.table.tolist(), self._structure.root_row
        with localcontext(prec=_DIGITS):
            chance = [Decimal(t) if t < f else 1 - Decimal(f) for t, f in zip(self._true, self._false, strict=True)]
            down = [Decimal(0), Decimal(1)]
            for variable, low, high in rows[2:]:
                down.append(down[low] + chance[variable] * (down[high] - down[low]))
            self._deadline.check()
            reached, slopes = [Decimal(0)] * len(rows), [Decimal(0)] * len(chance)
            reached[root] = Decimal(1)
            for row in range(root, 1, -1):
                variable, low, high = rows[row]
                slopes[variable] += reached[row] * (down[high] - down[low])
                onward = reached[row] * chance[variable]
                reached[high] += onward
                reached[low] += reached[row] - onward
        return down[root], slopes
