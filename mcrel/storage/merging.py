"""Adds up the result files of shards, with no need of the model."""

import math
from collections.abc import Sequence
from dataclasses import astuple, replace
from functools import reduce
from pathlib import Path
from typing import Any

from mcrel.analysis.requirements import Judgement, judge
from mcrel.analysis.running import Run, row_for
from mcrel.errors import McrelError
from mcrel.result import Result, Stop
from mcrel.simulation.ledger import Ledger
from mcrel.simulation.outcome import result_of
from mcrel.storage.result_file import read_result
from mcrel.storage.stored_runs import difference, ledger_of, listed


def merge(paths: Sequence[Path]) -> Run:
    """One file that is no shard is given back as it stands, whichever release wrote it."""
    first = read_result(paths[0])
    if len(paths) == 1 and not _is_shard(first):
        return first
    ledgers: list[Ledger] = []
    holders: dict[int, Path] = {}
    planned: tuple[Path, Ledger] | None = None
    requirements: dict[Judgement, None] = {}
    seconds = 0.0
    for path in paths:
        run = read_result(path) if ledgers else first
        ledger = _shard_of(path, run, paths[0], first)
        if ledgers:
            _check_same_split(path, ledger, paths[0], ledgers[0])
        if ledger.scheme:
            planned = planned or (path, ledger)
            _check_same_design(path, ledger, *planned)
        for shard in ledger.blocks:
            if shard in holders:
                raise McrelError(f"shard {shard}/{ledger.shards} is given twice: in {holders[shard]} and in {path}")
            holders[shard] = path
        ledgers.append(ledger)
        requirements |= dict.fromkeys(map(_unjudged, run.requirements))
        seconds += run.result.seconds
    # The lowest shard's design is the one kept, so that the order of the files changes nothing.
    whole = reduce(Ledger.joined, sorted(ledgers, key=lambda ledger: min(ledger.blocks)))
    gaps = _gaps(whole, first.settings.trials or 0)
    stop: Stop = "incomplete" if gaps else "trials" if whole.trials else "exact"
    result = result_of(whole, first.settings, stop, seconds, (gaps,) if gaps else ())
    judgements = tuple(_judged(each, result) for each in requirements)
    return Run(origin=first.origin, settings=first.settings, result=result, requirements=judgements)


def _is_shard(run: Run) -> bool:
    return bool(run.result.tallies and run.result.tallies.get("shards"))


def _shard_of(path: Path, run: Run, first_path: Path, first: Run) -> Ledger:
    if words := difference(run, first.origin, first.settings):
        raise McrelError(f"{path} does not go with {first_path}: it is a run {words}")
    if not _is_shard(run):
        raise McrelError(f"{path} is not a shard: it was run without --shard")
    return ledger_of(path, run)


def _check_same_split(path: Path, ledger: Ledger, first_path: Path, first: Ledger) -> None:
    if ledger.shards != first.shards:
        raise McrelError(f"{path} is from a run of {ledger.shards} shards, and {first_path} from one of {first.shards}")
    if ledger.revision != first.revision:
        raise McrelError(
            f"{path} has sampler revision {ledger.revision}, and {first_path} has {first.revision}; "
            "run all the shards with one version of mcrel"
        )


def _check_same_design(path: Path, ledger: Ledger, first_path: Path, first: Ledger) -> None:
    assert ledger.scheme and first.scheme
    if not _alike(astuple(ledger.scheme), astuple(first.scheme)):
        raise McrelError(
            f"{path} and {first_path} planned their trials differently; "
            "run all the shards with one build of mcrel, on one kind of machine"
        )


def _alike(mine: Any, theirs: Any) -> bool:
    """Two machines' maths libraries may differ in the last bits of what a pilot measured."""
    if isinstance(mine, tuple) and isinstance(theirs, tuple):
        return len(mine) == len(theirs) and all(map(_alike, mine, theirs))
    if isinstance(mine, float) and isinstance(theirs, float):
        return math.isclose(mine, theirs, rel_tol=1e-9)
    return bool(mine == theirs)


def _gaps(whole: Ledger, trials: int) -> str:
    assert whole.shards
    missing = [shard for shard in range(1, whole.shards + 1) if shard not in whole.blocks]
    gaps = [
        f"{what} shard{'s' * (len(shards) > 1)} {listed(shards)} of {whole.shards}"
        for what, shards in (("missing", missing), ("unfinished", whole.unfinished_shards(trials)))
        if shards
    ]
    return f"{whole.trials:,} of {trials:,} trials; {'; '.join(gaps)}." if gaps else ""


def _unjudged(each: Judgement) -> Judgement:
    return Judgement(name=each.name, measure=each.measure, time=each.time, below=each.below, above=each.above)


def _judged(requirement: Judgement, result: Result) -> Judgement:
    if row := row_for(requirement, result.measure, result.rows):
        return judge(requirement, row)
    return replace(requirement, reason="the shards have no row for its measure and time")
