"""Ways and branches without simulation, from the part of the measure that each minimal cut set has by itself.

A moment of downtime belongs to one of the cut sets that are then down. So a way's share is at most its cut sets' parts,
and falls short of that by no more than all the parts together exceed the whole.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping

from mcrel.comparison.agreement import band_factor
from mcrel.explanation.findings import Share
from mcrel.explanation.layout import Layout
from mcrel.explanation.records import DRAWN, Script
from mcrel.explanation.replay import Replay
from mcrel.result import Band
from mcrel_core import codes

_ROUNDING = 1e-12


class Overlaps:
    """`parts` has each cut set's own measure, over that of the system."""

    def __init__(self, layout: Layout, parts: Mapping[tuple[int, ...], float], confidence: float) -> None:
        self._total, self._z = math.fsum(parts.values()), band_factor(confidence)
        self.excess = self._total - 1 if self._total > 1 + _ROUNDING else 0.0
        self.ways: dict[str, float] = defaultdict(float)
        self.branches: dict[str, float] = defaultdict(float)
        for units, part in parts.items():
            script = Script(tuple((DRAWN, unit, 0, 0) for unit in units), layout.system.top, codes.EXHAUSTION, -1)
            if part and (account := Replay(layout, script).account()):
                self.ways[account.way] += part
                self.branches[layout.group_name(account.branch)] += part

    def leading(self, parts: Mapping[str, float], limit: int) -> tuple[Share, ...]:
        names = heapq.nsmallest(limit, parts, key=lambda name: (-float(f"{parts[name]:.9g}"), name))
        return tuple(Share(name, self._band(parts[name])) for name in names)

    def others(self, listed: tuple[Share, ...]) -> Share | None:
        rest = [self.ways[name] for name in self.ways.keys() - {each.name for each in listed}]
        return Share(f"the rest ({len(rest):,})", self._band(math.fsum(rest))) if rest else None

    def _band(self, part: float) -> Band:
        share = min(part / self._total, 1.0)
        if not self.excess:
            return Band(share, 0.0, share, share)
        low, high = min(max(part - self.excess, 0.0), share), min(part, 1.0)
        return Band(share, max(share - low, high - share) / self._z, low, high)
