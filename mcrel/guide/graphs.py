"""Has the kernel search the regions' states and solve for their values, and keeps what it finds."""

import math
import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar, cast

from mcrel.guide.grid import COARSE, FINE, Horizon, make_grid
from mcrel.lowering.arrays import Arrays
from mcrel.lowering.regions import likeness
from mcrel_core import codes
from mcrel_core.kernel import Explorer, FlatGuide, FlatModel, StateGraph, ValueTable

Found = TypeVar("Found")

# Work is counted in rough nanoseconds. A search may take this much for each edge that it is allowed,
WORK_FOR_AN_EDGE = 4000
# and takes this share of that in any case. It takes all where the values that would stop it may miss a route.
LEAST_SHARE = 0.04
FEWEST_EDGES = 600
FEWEST_WORK = 10_000_000
# A branch of so few units is searched to its end, and needs no formula.
MOST_UNITS_WITHOUT_FORMULA = 5
# A graph serves missions down to this many times shorter than the one it was searched for.
END_RATIO = 4.0


@dataclass(frozen=True)
class Request:
    score: int
    start: float
    end: float
    edges: int  # in all the graphs together
    by_branches: bool
    with_excursions: bool


class Graphs:
    """Everything here depends on the model and the request alone, so every thread and machine finds the same."""

    def __init__(
        self, arrays: Arrays, model: FlatModel, formula: Callable[[], FlatGuide], end: float, instant_handling: bool
    ) -> None:
        self._arrays, self._model, self._formula, self._end = arrays, model, formula, end
        self._instant_handling = instant_handling
        self._lock = threading.Lock()
        self._found: dict[Hashable, tuple[threading.Lock, list[object]]] = {}

    def _once(self, key: Hashable, make: Callable[[], Found]) -> Found:
        with self._lock:
            lock, found = self._found.setdefault(key, (threading.Lock(), []))
        with lock:
            if not found:
                found.append(make())
        return cast(Found, found[0])

    @cached_property
    def _stand_ins(self) -> list[int]:
        """For each branch, the first that is just like it."""
        firsts: dict[Hashable, int] = {}
        branches = enumerate(self._arrays.regions[1:], 1)
        return [firsts.setdefault(likeness(self._arrays.wiring, region), number) for number, region in branches]

    def _regions(self, request: Request) -> list[int]:
        return sorted(set(self._stand_ins)) if request.by_branches else [0]

    def _searched_for(self, request: Request) -> tuple[int, float]:
        score = codes.FIRST_FAILURE if request.score == codes.TIME_LOST else request.score
        shorter = math.floor(math.log(self._end / request.end, END_RATIO)) if 0 < request.end < self._end else 0
        return score, self._end / END_RATIO**shorter

    def _explorer(self, request: Request, with_formula: bool) -> Explorer:
        score, end = self._searched_for(request)
        return Explorer(self._model, self._formula() if with_formula else None, end, score, self._instant_handling)

    def needs_formula(self, request: Request) -> bool:
        sizes = (self._arrays.clocks[number].hazard_count for number in self._regions(request))
        return not request.by_branches or max(sizes) > MOST_UNITS_WITHOUT_FORMULA

    def graphs(self, request: Request) -> dict[int, StateGraph]:
        score, end = self._searched_for(request)

        def search() -> dict[int, StateGraph]:
            explorer, regions = self._explorer(request, self.needs_formula(request)), self._regions(request)
            edges = max(request.edges // len(regions), FEWEST_EDGES)
            work = edges * WORK_FOR_AN_EDGE
            most = max(work, FEWEST_WORK)
            least = most if self._arrays.wiring.formula_may_be_blind else int(LEAST_SHARE * work)
            return {number: explorer.explore(number, score, edges, least, most) for number in regions}

        return self._once((score, end, request.edges, request.by_branches), search)

    def grid(self, request: Request, region: int) -> tuple[list[dict[str, object]], list[int]]:
        """Regions with the same dates have the same cells, so that a history moves them on together."""
        clocks = self._arrays.clocks
        horizon = Horizon(request.score, request.start, request.end, clocks[0].shortest_duration)
        calendars, fineness = tuple(clocks[region].calendars), COARSE if request.with_excursions else FINE
        return self._once((calendars, horizon, fineness), lambda: make_grid(calendars, horizon, fineness))

    def tables(self, request: Request) -> list[ValueTable | None]:
        """One for each region that the request follows, and None for the others."""

        def solve() -> list[ValueTable | None]:
            explorer = self._explorer(request, with_formula=False)
            solved = {
                number: explorer.solve(graph, *self.grid(request, number), request.with_excursions)
                for number, graph in self.graphs(request).items()
            }
            return [None, *(solved[first] for first in self._stand_ins)] if request.by_branches else [solved[0]]

        return self._once(request, solve)
