"""Holds one model in the kernel, and runs batches of its trials from any thread."""

import threading
from collections import OrderedDict
from collections.abc import Container
from dataclasses import dataclass, replace
from functools import cached_property

from mcrel.errors import UnsupportedError
from mcrel.garbage import no_garbage_collection
from mcrel.guide.descent import infancy
from mcrel.guide.graphs import Graphs, Request
from mcrel.lowering.arrays import Arrays
from mcrel.lowering.laws import moment
from mcrel.lowering.wiring import Wiring
from mcrel.model.system import System
from mcrel.settings import Settings
from mcrel.simulation.scheme import Scheme, Stratum, Totals
from mcrel.simulation.tally import Tally
from mcrel_core import codes
from mcrel_core.kernel import Flag, FlatGuide, FlatModel, Worker

MOST_EVENTS_IN_A_TRIAL = 5_000_000
# A thread keeps the memory of this many nodes' worth of strata, and sets up any others again when their turn comes.
KEPT_NODES = 50_000
BIASING_CODES = {"none": codes.UNBIASED, "simple": codes.SIMPLE, "balanced": codes.BALANCED}


class Cancelled(Exception):
    """The run was stopped in the middle of a batch."""


class EndlessTrial(UnsupportedError):
    pass


@dataclass(frozen=True)
class Batch:
    trials: int
    work: int  # roughly nanoseconds, but counted, so the same on every machine
    branch_work: int
    tallies: tuple[Tally, ...]
    guess: float  # the guide's value of the last row, or 0


class Engine:
    """`end` is the latest time that any stratum looks at, or a typical life if there is none.

    A recorded history also notes the changes of the `watched` gates.
    """

    def __init__(
        self, wiring: Wiring, settings: Settings, end: float, cancel: Flag, watched: Container[int] = ()
    ) -> None:
        self.wiring, self.settings, self.end, self.cancel = wiring, settings, end, cancel
        with no_garbage_collection():
            self.arrays = Arrays(wiring, clock_for_each=settings.time_sampling == "crude", watched=watched)
            self._model = FlatModel(self.arrays.tables())
        self.graphs = Graphs(self.arrays, self._model, self._formula, end, settings.instant_handling)
        self._local = threading.local()
        self._lock = threading.Lock()
        self._flat_formula: FlatGuide | None = None

    @property
    def system(self) -> System:
        return self.wiring.system

    def _formula(self) -> FlatGuide:
        from mcrel.guide.circuit import guide_tables

        with self._lock, no_garbage_collection():
            if self._flat_formula is None:
                self._flat_formula = FlatGuide(guide_tables(self.wiring, self.infancy is not None))
            return self._flat_formula

    @cached_property
    def infancy(self) -> float | None:
        return infancy(self.wiring)

    @property
    def ease(self) -> float:
        """How many times less work the run takes than one to ±1%. A fixed number of trials says nothing of that."""
        return 1.0 if self.settings.trials else max(self.settings.rel_error / 0.01, 1.0) ** 2

    @cached_property
    def has_shifted_laws(self) -> bool:
        """The formula takes a unit that cannot fail yet for one that never will."""
        return any(mode["location"] for mode in self.arrays.laws.modes)

    @cached_property
    def graph_has_every_route(self) -> bool:
        """A search plays each event alone, never two dates at once, and gives a law one hazard for all ages."""
        outages = {unit.maintenance for unit in self.system.units if unit.maintenance and unit.maintenance.duration}
        return len(outages) <= 1 and not (self.has_shifted_laws or self.settings.instant_handling)

    @cached_property
    def table_has_every_route(self) -> bool:
        """A table passes dates that fall together one by one, which is the same only if none takes a unit down."""
        system = self.system
        outages = (unit.maintenance and unit.maintenance.duration for unit in system.units)
        return not (any(outages) or any(unit.replacement for unit in system.units) or self.arrays.ageing)

    @cached_property
    def _shortest_life(self) -> float:
        return min((life for unit in self.system.units if (life := moment(unit.failure)) > 0), default=self.end)

    def new_worker(self, stratum: Stratum, record: int = 0) -> Worker:
        settings, end = self.settings, stratum.row_ends[-1]
        papers = stratum.sampler != codes.GUIDED
        self_transitions = papers and settings.time_sampling == "self-transitions"
        aim = {
            "sampler": stratum.sampler,
            "score": stratum.score,
            "start": stratum.start,
            "end": end,
            "windows": stratum.windows,
            "biasing": BIASING_CODES[settings.biasing],
            "bias_fraction": settings.bias_fraction,
            "roulette": stratum.roulette,
            "self_transitions": self_transitions,
            "free_flight": papers and settings.estimator == "free-flight" and stratum.score == codes.DOWN_AT,
            "instant_handling": settings.instant_handling,
            "by_cause": settings.by_cause and stratum.score == codes.FIRST_FAILURE,
            "lookahead": self._shortest_life if stratum.score == codes.LIFETIME else end,
            "branching": stratum.branching * stratum.windows,
            "caution": stratum.caution,
            "recurrent": self.wiring.recurrent,
            "by_descent": stratum.steering == "descent",
            "infancy": self.infancy if stratum.steering == "descent" else 1.0,
        }
        if papers or not stratum.edges:
            return Worker(self._model, None if papers else self._formula(), [], aim, stratum.row_ends, record)
        request = request_for(stratum)
        formula = self._formula() if self.graphs.needs_formula(request) else None
        goals = stratum.times if stratum.score == codes.DOWN_AT else (end,)
        tables = [self.graphs.tables(replace(request, end=time)) for time in goals]
        return Worker(self._model, formula, tables, aim, stratum.row_ends, record)

    def _worker(self, stratum: Stratum) -> Worker:
        workers: OrderedDict[Stratum, Worker] = self._local.__dict__.setdefault("workers", OrderedDict())
        key = replace(stratum, turns=1, floor=0.0, ceiling=0.0)
        if key not in workers:
            while len(workers) >= max(KEPT_NODES // (self.system.node_count + 100), 4):
                workers.popitem(last=False)
            workers[key] = self.new_worker(stratum)
        workers.move_to_end(key)
        return workers[key]

    def guess(self, stratum: Stratum) -> float:
        """The guide's rough value of the stratum's last row."""
        return self.new_worker(replace(stratum, sampler=codes.GUIDED)).opening_value

    def run(
        self,
        stratum: Stratum,
        family: int,
        first: int,
        count: int,
        most_work: int = 1 << 62,
        most_events: int = MOST_EVENTS_IN_A_TRIAL,
    ) -> Batch:
        """Trials from number `first` of a family of random streams: `count` of them, or until the work is spent."""
        worker = self._worker(stratum)
        outcome, done, work, branch_work, tallies = worker.run(
            self.settings.seed % (1 << 64), family, first, count, self.cancel, most_events, most_work
        )
        check_outcome(outcome, most_events)
        return Batch(done, work, branch_work, tuple(map(Tally.from_kernel, tallies)), worker.opening_value)

    def run_block(self, scheme: Scheme, number: int) -> Totals:
        """A block's totals depend on the seed and its number alone."""
        stop = (number + 1) * scheme.block_trials
        if self.settings.trials is not None:
            stop = min(stop, self.settings.trials)
        firsts, stops = scheme.trials_by_stratum(number * scheme.block_trials), scheme.trials_by_stratum(stop)
        batches = [
            self.run(stratum, family, firsts[family], stops[family] - firsts[family])
            for family, stratum in enumerate(scheme.strata)
        ]
        return Totals(tuple(batch.trials for batch in batches), tuple(batch.tallies for batch in batches))


def request_for(stratum: Stratum) -> Request:
    by_branches, end = stratum.steering == "branches", stratum.row_ends[-1]
    return Request(stratum.score, stratum.start, end, stratum.edges, by_branches, stratum.branching > 0)


def check_outcome(outcome: int, most_events: int) -> None:
    if outcome == codes.CANCELLED:
        raise Cancelled
    if outcome == codes.ENDLESS:
        raise EndlessTrial(
            f"one history of this model has more than {most_events:,} events, which is the limit. Look for a very "
            "short repair, test or inspection interval beside a very long time, or try --method exact"
        )
    if outcome == codes.TOO_MANY_ORDERS:
        raise UnsupportedError("a store has more orders on their way than can be followed; is its lead time right?")
    if outcome == codes.IMMORTAL:
        raise UnsupportedError(
            "the mean time to failure is infinite: the system can reach a state in which it never fails"
        )
