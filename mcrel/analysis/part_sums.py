"""Solves or simulates each independent part in bins of time, until their sums together are precise enough."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import replace

import numpy as np

from mcrel.analysis.binned_parts import Curve, Whole, bin_edges
from mcrel.analysis.parts import SEED_STEP, Parts
from mcrel.lowering.wiring import Wiring
from mcrel.model.system import System
from mcrel.result import Result, Row, Stop
from mcrel.settings import Measure, Settings
from mcrel.simulation.engine import Cancelled
from mcrel.simulation.estimates import is_trusted, relative_error
from mcrel.simulation.ledger import Ledger
from mcrel.simulation.outcome import advice
from mcrel.simulation.planning import Planner, make_engine
from mcrel.simulation.replicates import Floats, Replicates
from mcrel.simulation.runner import Driver
from mcrel.simulation.scheme import Scheme
from mcrel.simulation.threads import Threads, core_count
from mcrel_core.kernel import Flag

# Returns None if the exact solver cannot take the part quickly.
SolveExactly = Callable[[System, Settings], Result | None]

MOST_BINS = 4000
MOST_BINNING_SHARE = 0.6  # of the error that is allowed
# Up to so many parts, like ones have trials of their own, so that their product has no bias.
MOST_PARTS_APART = 32
REPLICATES_A_TURN, FEWEST_REPLICATES = 8, 16
MOST_GROWTH, MARGIN = 5.0, 1.1  # of a part's trials in one turn, and over those that seem to be needed


class _Run:
    def __init__(self, parts: Parts, settings: Settings, pool: Threads, cancel: Flag) -> None:
        self.parts, self.settings, self.pool, self.cancel = parts, settings, pool, cancel
        self.edges = bin_edges(settings.times)
        self.clock = Driver(settings, Ledger(), None, None, None)

    def _plan(self, part: System, asked: Settings) -> Replicates:
        engine = make_engine(Wiring(part), asked, self.cancel)
        with Threads(1) as pool:
            scheme = Planner(engine, pool, whole_histories=True, hurry=self.clock.is_time_for_trials).scheme()
        return Replicates(engine, scheme, self.edges, 0)

    def curves(self, exactly: SolveExactly) -> list[Curve]:
        alike = defaultdict(list)
        for number, part in enumerate(self.parts.systems):
            alike[part].append(number)
        measures: list[Measure] = list(dict.fromkeys(["mean-unavailability", self.settings.measure]))
        curves: list[Curve] = []
        planned: list[tuple[Measure, list[int], Future[Replicates]]] = []
        for part, numbers in alike.items():
            for measure in measures:
                asked = replace(self.settings, measure=measure, seed=self.settings.seed + SEED_STEP * len(planned))
                if solved := exactly(part, replace(asked, times=self.edges)):
                    sums = [row.estimate * ((row.time or 0.0) if measure != "failures" else 1) for row in solved.rows]
                    curves.append(Curve(measure, tuple(numbers), np.diff([0.0, *sums]).clip(0)))
                else:
                    planned.append((measure, numbers, self.pool.submit(self._plan, part, asked)))
        apart = self.parts.top.order > 1 and len(self.parts.systems) <= MOST_PARTS_APART
        for measure, numbers, future in planned:
            first = self.clock.finished(future).result()
            for copy, served in enumerate([(number,) for number in numbers] if apart else [tuple(numbers)]):
                source = Replicates(first.engine, first.scheme, self.edges, copy)
                curves.append(Curve(measure, served, source if first.scheme.strata else source.mean))
        return curves

    def take_turn(self, whole: Whole, rounds: dict[int, int]) -> None:
        """The curves advance side by side, so that all have some replicates if the time runs out."""
        tasks = [
            (source, self.pool.submit(source.run, source.rounds + step * rounds[at], rounds[at]))
            for step in range(REPLICATES_A_TURN)
            for at, source in whole.sampled.items()
            if at in rounds
        ]
        for source, task in tasks:
            source.add(*self.clock.finished(task).result())


def _least_growth(source: Replicates) -> float:
    """Of its trials, for them to be trusted."""
    doubtful = len(source.sizes) < FEWEST_REPLICATES or not all(map(is_trusted, source.rows()))
    return max(source.scheme.least_trials / sum(source.totals.trials), 2.0 if doubtful else 0.0)


def _next_turn(whole: Whole, rows: Sequence[Row], variances: dict[int, Floats]) -> dict[int, int]:
    """The rounds in a replicate of each curve that needs more: Neyman's allocation, for the row that asks most."""
    work = {at: sum(it.totals.trials) * it.scheme.trial_work for at, it in whole.sampled.items()}
    shortfall = np.array([min(relative_error(row) / whole.settings.rel_error, 1e6) ** 2 for row in rows])
    factors = MARGIN * shortfall * (shortfall > 1) / (sum(variances.values()) + 1e-300)
    factors = factors * sum(np.sqrt(variances[at] * work[at]) for at in work)
    rounds = {}
    for at, source in whole.sampled.items():
        growth = max(float((factors * np.sqrt(variances[at] / work[at])).max()), _least_growth(source))
        if growth > 1:
            rounds[at] = math.ceil(source.rounds * (min(max(growth, MARGIN), MOST_GROWTH) - 1) / REPLICATES_A_TURN)
    return rounds


def _result(run: _Run, whole: Whole, stop: Stop) -> Result:
    settings, sources = run.settings, list(whole.sampled.values())
    rows, trials = whole.rows(*whole.estimate()), sum(sum(it.totals.trials) for it in sources)
    simulated = {run.parts.systems[whole.curves[at].parts[0]] for at in whole.sampled}
    every_stratum = Scheme(tuple(stratum for it in sources for stratum in it.scheme.strata))
    notes = dict.fromkeys(note for it in sources for note in it.scheme.notes)
    return Result(
        measure=settings.measure,
        method=every_stratum.method if sources else "exact",
        rows=rows,
        seed=settings.seed,
        trials=trials,
        seconds=run.clock.seconds,
        confidence=settings.confidence,
        converged=stop == "precision" and all(relative_error(row) <= settings.rel_error for row in rows),
        stop=stop if sources else "exact",
        notes=(run.parts.note(len(simulated), len(set(run.parts.systems))), *notes, *advice(rows, trials, settings)),
    )


def over_time(parts: Parts, settings: Settings, exactly: SolveExactly) -> Result | None:
    """None if the parts change too fast for the bins, or the time runs out before each has been tried."""
    if settings.times[0] == 0 or len(bin_edges(settings.times)) > MOST_BINS:
        return None
    cancel, whole = Flag(), None
    with Threads(settings.threads or core_count()) as pool:
        run = _Run(parts, settings, pool, cancel)
        try:
            whole = Whole(parts, settings, run.edges, run.curves(exactly))
            rounds = {at: it.scheme.block_trials // it.round_trials for at, it in whole.sampled.items()}
            while True:
                run.take_turn(whole, rounds)
                sums, binning, variances = whole.estimate()
                noise = np.sqrt(sum(variances.values()))
                if (binning > MOST_BINNING_SHARE * settings.rel_error + noise).any():
                    return None
                if not (rounds := _next_turn(whole, whole.rows(sums, binning, variances), variances)):
                    return _result(run, whole, "precision")
        except (Cancelled, KeyboardInterrupt) as error:
            if whole and all(len(it.sizes) > 1 for it in whole.sampled.values()):
                return _result(run, whole, "time" if isinstance(error, Cancelled) else "interrupted")
            if isinstance(error, KeyboardInterrupt):
                raise
            return None
        finally:
            cancel.set()
