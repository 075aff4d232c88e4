"""Simulates the measure again with one unit changed, since the histories of the system as it is cannot show that."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from mcrel.errors import UnsupportedError
from mcrel.explanation.sampling import Sampling
from mcrel.lowering.wiring import Wiring
from mcrel.model.system import System
from mcrel.result import Band, Row
from mcrel.simulation import simulate
from mcrel.simulation.engine import Cancelled, Engine
from mcrel.simulation.estimates import LEAST_EFFECTIVE_HITS, is_trusted
from mcrel.simulation.ledger import Ledger
from mcrel.simulation.planning import MOST_EVENTS_IN_A_PILOT_LIFE
from mcrel.simulation.scheme import Scheme, Stratum, Totals
from mcrel_core import codes

# Plain trials need no pilot, and a system with a unit down often fails often enough for them. Work is in nanoseconds.
PLAIN_WORK, LEAST_PLAIN_WORK, MOST_PLAIN_WORK = 2_000_000_000, 10_000_000, 50_000_000  # for all, and for each
OVERRUN = 3  # times its work, if that is likely to make the plain trials enough
FIRST_TRIALS = 200
PLAIN_ERROR, GUIDED_ERROR, WORST_ERROR = 2, 10, 30  # times --rel-error


class Job(NamedTuple):
    system: System
    insists: bool  # on a guided run, if plain trials will not do


def simulate_again(sampling: Sampling, jobs: Sequence[Job]) -> Iterator[Band | None]:
    """One for each job in turn, or None if it has no value that can be relied on."""
    work = min(max(PLAIN_WORK // max(len(jobs), 1), LEAST_PLAIN_WORK), MOST_PLAIN_WORK)
    seeds = [(sampling.settings.seed + number) % 2**64 for number in range(1, len(jobs) + 1)]
    plain = [sampling.submit(_plain, sampling, job, seed, work) for job, seed in zip(jobs, seeds, strict=True)]
    for job, seed, future in zip(jobs, seeds, plain, strict=True):
        row = sampling.wait_for(future) or (_guided(sampling, job.system, seed) if job.insists else None)
        yield Band(row.estimate, row.std_error, row.low, row.high) if row else None


def _plain(sampling: Sampling, job: Job, seed: int, work: int) -> Row | None:
    settings, last = replace(sampling.settings, seed=seed, method="analog", trials=None), sampling.strata[-1]
    if settings.measure == "mttf":
        stratum = Stratum(codes.LIFETIME, (math.inf,))
    else:
        stratum = Stratum(last.score, last.times, last.start, last.role)
    ledger, spent = Ledger(scheme=Scheme((stratum,))), 0
    try:
        engine = Engine(Wiring(job.system), settings, sampling.end, sampling.cancel)
        while True:
            done = ledger.trials
            batch = engine.run(stratum, 0, done, max(done, FIRST_TRIALS), work // 2, MOST_EVENTS_IN_A_PILOT_LIFE)
            ledger, spent = ledger.extended(1, Totals((batch.trials,), (batch.tallies,))), spent + batch.work
            (row,) = ledger.rows(settings)
            hits = row.diagnostics.effective_hits if row.diagnostics else 0
            if settings.measure == "mttf" and not hits:
                return Row(time=None, estimate=0.0, std_error=0.0, low=0.0, high=0.0)
            error = 1 - row.low / row.estimate if hits >= LEAST_EFFECTIVE_HITS else math.inf
            if error <= PLAIN_ERROR * settings.rel_error and is_trusted(row):
                break
            promising = hits * OVERRUN * work >= LEAST_EFFECTIVE_HITS * spent
            if spent >= work * (OVERRUN if promising and (job.insists or error == math.inf) else 1):
                break
    except UnsupportedError:
        return None
    return row if error <= WORST_ERROR * settings.rel_error else None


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
