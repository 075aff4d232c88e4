"""Simulates the measure again with one unit changed, since the histories of the system as it is cannot show that."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from mcrel.comparison.agreement import band_factor
from mcrel.errors import UnsupportedError
from mcrel.explanation.sampling import Sampling
from mcrel.lowering.wiring import Wiring
from mcrel.model.system import System
from mcrel.result import Band, Row
from mcrel.simulation import simulate
from mcrel.simulation.engine import MOST_EVENTS_IN_A_TRIAL, Cancelled, Engine
from mcrel.simulation.estimates import LEAST_EFFECTIVE_HITS, is_trusted
from mcrel.simulation.ledger import Ledger
from mcrel.simulation.planning import MOST_EVENTS_IN_A_PILOT_LIFE
from mcrel.simulation.scheme import Scheme, Stratum, Totals
from mcrel_core import codes

# Plain trials need no pilot, and a system with a unit down often fails often enough for them. Work is in nanoseconds.
PLAIN_WORK, LEAST_PLAIN_WORK, MOST_PLAIN_WORK = 1_000_000_000, 6_000_000, 30_000_000  # for all, and for each
OVERRUN = 5  # times its work, if that is likely to make the plain trials enough
AFFORDABLE_WORK, WORK_A_NODE = 4_000_000_000, 40_000  # for all jobs; and to lower a system
FIRST_TRIALS = 200
# Long histories score so often that their sums are close to normal, and a few trials give a band.
FEWEST_TRIALS, EVEN_SCORES = 10, 0.8
PLAIN_ERROR, GUIDED_ERROR, WORST_ERROR = 2, 10, 30  # times --rel-error


class Job(NamedTuple):
    system: System
    insists: bool  # on a guided run, if plain trials will not do


def affordable_jobs(sampling: Sampling) -> int:
    """Judged by one plain trial of the system as it is."""
    work = WORK_A_NODE * sampling.wiring.system.node_count
    if sampling.settings.measure != "mttf":
        work += (
            FEWEST_TRIALS * sampling.wait_for(sampling.submit(sampling.engine.run, _stratum(sampling), 0, 0, 1)).work
        )
    return AFFORDABLE_WORK // work


def simulate_again(sampling: Sampling, jobs: Sequence[Job]) -> Iterator[Band | None]:
    """One for each job in turn, or None if it has no value that can be relied on."""
    work = min(max(PLAIN_WORK // max(len(jobs), 1), LEAST_PLAIN_WORK), MOST_PLAIN_WORK)
    seeds = [(sampling.settings.seed + number) % 2**64 for number in range(1, len(jobs) + 1)]
    plain = [sampling.submit(_plain, sampling, job, seed, work) for job, seed in zip(jobs, seeds, strict=True)]
    for job, seed, future in zip(jobs, seeds, plain, strict=True):
        row = sampling.wait_for(future) or (_guided(sampling, job.system, seed) if job.insists else None)
        yield Band(row.estimate, row.std_error, row.low, row.high) if row else None


def _stratum(sampling: Sampling) -> Stratum:
    if sampling.settings.measure == "mttf":
        return Stratum(codes.LIFETIME, (math.inf,))
    last = sampling.strata[-1]
    return Stratum(last.score, last.times, last.start, last.role)


def _plain(sampling: Sampling, job: Job, seed: int, work: int) -> Row | None:
    settings, stratum = replace(sampling.settings, seed=seed, method="analog", trials=None), _stratum(sampling)
    ledger, spent = Ledger(scheme=Scheme((stratum,))), 0
    most_events = MOST_EVENTS_IN_A_PILOT_LIFE if settings.measure == "mttf" else MOST_EVENTS_IN_A_TRIAL
    try:
        engine = Engine(Wiring(job.system), settings, sampling.engine.end, sampling.cancel)
        while True:
            done = ledger.trials
            batch = engine.run(stratum, 0, done, max(done, FIRST_TRIALS), work // 2, most_events)
            ledger, spent = ledger.extended(1, Totals((batch.trials,), (batch.tallies,))), spent + batch.work
            (row,) = ledger.rows(settings)
            hits = row.diagnostics.effective_hits if row.diagnostics else 0
            if settings.measure == "mttf" and not hits:
                return Row(time=None, estimate=0.0, std_error=0.0, low=0.0, high=0.0)
            even = hits >= EVEN_SCORES * ledger.trials
            error = (
                1 - row.low / row.estimate if hits >= (FEWEST_TRIALS if even else LEAST_EFFECTIVE_HITS) else math.inf
            )
            if error <= PLAIN_ERROR * settings.rel_error and is_trusted(row):
                return row
            # Where trials are so dear that each scores, a guided run would take much longer.
            enough = error <= (GUIDED_ERROR if job.insists and not even else WORST_ERROR) * settings.rel_error
            promising = hits * OVERRUN * work >= LEAST_EFFECTIVE_HITS * spent and not job.insists
            if spent >= work * (OVERRUN if (promising or even) and not enough else 1) and not (
                even and hits < FEWEST_TRIALS
            ):
                break
    except UnsupportedError:
        return None
    # Student's band is the wider where trials are few.
    error_of_band = (row.estimate - row.low) / band_factor(settings.confidence)
    return replace(row, std_error=max(row.std_error, error_of_band)) if enough else None


def _guided(sampling: Sampling, system: System, seed: int) -> Row | None:
    own = sampling.settings
    error, left = min(GUIDED_ERROR * own.rel_error, 0.5), own.max_seconds - sampling.seconds
    try:
        result = simulate(
            system, replace(own, seed=seed, method="simulate", trials=None, rel_error=error, max_seconds=left)
        )
    except UnsupportedError:
        return None
    if result.stop == "interrupted":
        raise KeyboardInterrupt
    if result.stop == "time":
        raise Cancelled
    return result.rows[0] if result.converged else None
