"""A run with a checkpoint, as one shard of several, or on a cluster."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from mcrel.analysis.design import Design
from mcrel.analysis.options import Options, flag, make_settings
from mcrel.analysis.running import Run, Watcher, judge_requirements, row_for, solve, stated_requirements
from mcrel.analysis.sequence_tops import options_for
from mcrel.errors import McrelError
from mcrel.result import Result
from mcrel.simulation.ledger import SAMPLER_REVISION, Ledger
from mcrel.storage.checkpoint import Checkpoint

MAX_SHARDS = 100_000
AWAITS_MERGE = "it is judged when the shards are merged"


@dataclass(frozen=True, kw_only=True)
class Arrangement:
    """How a run is carried out. None of it changes a trial."""

    checkpoint: Path | None = None
    shard: str | None = None
    scheduler: str | None = None

    def check(self, options: Options) -> None:
        for name, value in vars(self).items():
            if value is not None and options.get("method") == "exact":
                raise McrelError(f"{flag(name)} does not apply to --method exact, only to a simulation")
            if value is not None and options.get("uncertainty"):
                raise McrelError(f"give {flag(name)} or --uncertainty, not both")
        if self.fresh_ledger().shards and "trials" not in options:
            raise McrelError("--shard needs --trials, the number for all the shards together")
        if self.scheduler is not None and not self.scheduler.strip():
            raise McrelError("--scheduler needs an address, such as tcp://127.0.0.1:8786")

    def fresh_ledger(self) -> Ledger:
        if self.shard is None:
            return Ledger()
        found = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", self.shard)
        if not (found and 1 <= int(found[1]) <= int(found[2]) <= MAX_SHARDS):
            raise McrelError(f"--shard must be I/N, with I from 1 to N and N up to {MAX_SHARDS:,}, not {self.shard!r}")
        return Ledger(shards=int(found[2]), blocks={int(found[1]): 0})


def run_arranged(
    design: Design,
    options: Options,
    arrangement: Arrangement,
    *,
    requirements: bool,
    progress: Watcher | None,
    tell: Callable[[str], None],
) -> Run:
    settings = make_settings(options_for(design, options), design.time_unit, design.model.mission_time)
    origin, ledger = design.origin, arrangement.fresh_ledger()
    checkpoint = Checkpoint(arrangement.checkpoint, tell) if arrangement.checkpoint else None
    earlier, ledger = (checkpoint and checkpoint.read(origin, settings, ledger)) or (None, ledger)
    pending = stated_requirements(design) if requirements else []
    notes: tuple[str, ...] = ()
    if ledger.shards:
        pending = [replace(each, reason=AWAITS_MERGE) for each in pending]
        notes = (f"This is shard {min(ledger.blocks)}/{ledger.shards}; `mcrel merge` adds the shards up.",)
        if not all(row_for(each, settings.measure, Ledger().rows(settings)) for each in pending):
            tell("warning: merge will leave a requirement inconclusive, since this run lacks its measure or time.")

    def as_run(result: Result) -> Run:
        seconds = result.seconds + (earlier.result.seconds if earlier else 0.0)
        whole = replace(result, seconds=seconds, notes=(*result.notes, *notes))
        return Run(origin=origin, settings=settings, result=whole, requirements=tuple(pending))

    solver = partial(solve, design, progress=progress, scheduler=arrangement.scheduler)
    if earlier and ledger.revision != SAMPLER_REVISION:
        done = replace(earlier, requirements=tuple(pending))  # it is finished, and is reported as it stands
    else:
        save = (lambda result: checkpoint.write(as_run(result))) if checkpoint else None
        done = as_run(solver(settings, ledger=ledger, save=save))
    if pending and not ledger.shards:
        done = replace(done, requirements=judge_requirements(design, done.result, options, solver))
        if checkpoint:
            checkpoint.write(done)
    return done
