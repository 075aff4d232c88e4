"""Runs a model wherever a reference has a value, and holds each row against it."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, Unpack

from mcrel.analysis.arrays import Floats, floats
from mcrel.analysis.design import Design, FilePath, Origin, load
from mcrel.analysis.options import (
    DEFAULT_TOLERANCE,
    TIME_OPTIONS,
    Options,
    aimed_at,
    checked,
    checked_tolerance,
    flag,
    make_settings,
)
from mcrel.analysis.requirements import Verdict, worst
from mcrel.analysis.running import Run, Watcher, row_at, run
from mcrel.analysis.sequence_tops import options_for
from mcrel.comparison.agreement import Agreement, Side, agreement
from mcrel.comparison.reference_table import read_reference_table
from mcrel.comparison.references import Reference, references_of, stored_references
from mcrel.errors import McrelError, UnsupportedError
from mcrel.formats.gate_table import is_gate_table
from mcrel.presentable import Presentable, takes_model
from mcrel.result import Row
from mcrel.settings import Settings
from mcrel.storage.result_file import holds_result, read_result

Kind = Literal["stored", "exact", "table", "result", "model"]
_TABLE_EXTENSIONS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
_UNREAD_WORKBOOKS = (".xls", ".ods")


@dataclass(frozen=True)
class Check:
    reference: Reference
    found: Row
    agreement: Agreement


@dataclass(frozen=True, kw_only=True)
class Comparison(Presentable):
    origin: Origin
    kind: Kind
    against: str  # the reference, in words
    tolerance: float
    checks: tuple[Check, ...]
    runs: tuple[Run, ...]  # of the model: one for each measure and set of parameters
    notes: tuple[str, ...]
    interrupted: bool

    @property
    def verdict(self) -> Verdict:
        verdicts = [check.agreement.verdict for check in self.checks]
        return worst([*verdicts, "inconclusive"] if self.interrupted else verdicts)

    @property
    def times(self) -> Floats:
        return floats(check.found.time for check in self.checks)

    @property
    def estimate(self) -> Floats:
        return floats(check.found.estimate for check in self.checks)

    @property
    def reference(self) -> Floats:
        return floats(check.reference.side.row.estimate for check in self.checks)

    @property
    def ratio(self) -> Floats:
        return floats(check.agreement.ratio.estimate if check.agreement.ratio else None for check in self.checks)

    @property
    def distance(self) -> Floats:
        return floats(check.agreement.distance for check in self.checks)


@dataclass(frozen=True)
class _Basis:
    kind: Kind
    against: str
    references: list[Reference]
    notes: tuple[str, ...] = ()
    from_exact_solver: bool = False


@takes_model
def compare(
    design: Design,
    reference: Design | Run | FilePath | None = None,
    *,
    tolerance: float = DEFAULT_TOLERANCE,
    progress: Watcher | None = None,
    **options: Unpack[Options],
) -> Comparison:
    """Compare with another model, an earlier run, a file of either, a CSV table or "exact".

    With no reference it takes the values stored in the model, or else the exact solver.
    """
    checked_tolerance(tolerance)
    given = checked(options)
    basis = _basis(design, reference, given, progress)
    if basis.from_exact_solver and given.get("method", "auto") == "auto":
        # `auto` may itself answer with the exact solver, which would then agree with itself.
        given["method"] = "simulate"
    groups: dict[tuple[object, ...], list[Reference]] = {}
    for each in basis.references:
        groups.setdefault((each.measure, *sorted(each.parameters.items())), []).append(each)
    runs, checks = [], []
    for group in groups.values():
        aim = aimed_at(given, group[0].measure, [each.time for each in group])
        done = run(design.with_parameters(group[0].parameters), requirements=False, progress=progress, **aim)
        runs.append(done)
        for each in group:
            if found := row_at(done.result, each.time):
                side = Side(found, done.result.confidence)
                outcome = agreement(side, each.side, rows=len(basis.references), tolerance=tolerance)
                checks.append(Check(each, found, outcome))
        if done.interrupted:
            break
    return Comparison(
        origin=design.origin,
        kind=basis.kind,
        against=basis.against,
        tolerance=tolerance,
        checks=tuple(checks),
        runs=tuple(runs),
        notes=tuple(dict.fromkeys([*basis.notes, *(note for done in runs for note in done.result.notes)])),
        interrupted=runs[-1].interrupted,
    )


def _basis(
    design: Design, reference: Design | Run | FilePath | None, options: Options, progress: Watcher | None
) -> _Basis:
    if reference is None:
        return _stored(design, options) or _exact(design, options, "it stores no values for this request, and ")
    if isinstance(reference, Design):
        return _other_model(design, reference, options, progress)
    if isinstance(reference, Run):
        return _earlier_run(design, reference, f"an earlier run of {reference.origin.name}", options)
    if reference == "exact":
        return _exact(design, options, "")
    path = Path(reference)
    if path.suffix.lower() in _UNREAD_WORKBOOKS:
        raise McrelError(f"{path}: save the sheet as .xlsx or CSV to use it as a reference")
    if path.suffix.lower() in _TABLE_EXTENSIONS and not is_gate_table(path):
        _refuse_times(options, str(path))
        return _Basis("table", str(path), read_reference_table(path, design.time_unit, options.get("measure")))
    if holds_result(path):
        return _earlier_run(design, read_result(path), str(path), options)
    return _other_model(design, load(path), options, progress)


def _stored(design: Design, options: Options) -> _Basis | None:
    """--measure and the options for times choose among the stored values."""
    references = [each for each in stored_references(design) if each.measure == options.get("measure", each.measure)]
    if any(name in options for name in TIME_OPTIONS):
        times = _settings(design, options).times
        references = [
            each for each in references if each.time is not None and any(math.isclose(each.time, t) for t in times)
        ]
    return _Basis("stored", "the values stored in the model", references) if references else None


def _exact(design: Design, options: Options, why: str) -> _Basis:
    if options.get("method") == "exact":
        raise McrelError(f"{design.label}: {why}--method exact would compare the exact solver with itself")
    settings = _settings(design, options)
    way: Options = {
        "method": "exact",
        "instant_handling": settings.instant_handling,
        "uncertainty": settings.uncertainty,
        "seed": settings.seed ^ 1,  # draws of its own
        "max_seconds": settings.max_seconds,
    }
    try:
        solved = run(design, requirements=False, **aimed_at(way, settings.measure, settings.times))
    except UnsupportedError as error:
        raise UnsupportedError(
            f"{error}\nThere is nothing to compare with: {why}the exact solver cannot take it. "
            "Name a CSV table, a second model or a result file, such as that of a run with --method forced."
        ) from error
    return _Basis("exact", "the exact solver", references_of(solved, design.time_unit), from_exact_solver=True)


def _earlier_run(design: Design, earlier: Run, against: str, options: Options) -> _Basis:
    _refuse_times(options, against)
    if options.get("measure", earlier.result.measure) != earlier.result.measure:
        raise McrelError(f"{against} holds {earlier.result.measure}, but --measure asks for {options['measure']}")
    notes = []
    if earlier.origin.hash != design.origin.hash:
        notes.append("The model has changed since the earlier run.")
    elif earlier.result.trials and earlier.settings.seed == options.get("seed", Settings.seed):
        notes.append("The earlier run had the same model and seed; give another --seed for an independent check.")
    references = references_of(earlier, design.time_unit)
    solved = earlier.result.method == "exact" and earlier.origin.hash == design.origin.hash
    return _Basis("result", against, references, tuple(notes), from_exact_solver=solved)


def _other_model(design: Design, other: Design, options: Options, progress: Watcher | None) -> _Basis:
    settings = _settings(design, options)
    aim = aimed_at(options, settings.measure, settings.times)
    if settings.times and other.time_unit != design.time_unit:
        aim["times"] = [f"{time!r} {design.time_unit}" for time in settings.times]
    # Another seed makes the two estimates independent, which the band of their ratio relies on.
    aim["seed"] = settings.seed ^ (1 << 63)
    done = run(other, requirements=False, progress=progress, **aim)
    if done.interrupted:
        raise KeyboardInterrupt
    references = references_of(done, design.time_unit)
    if len(references) == len(settings.times):  # undo the rounding of a trip through another time unit
        references = [
            replace(each, side=replace(each.side, row=replace(each.side.row, time=time)))
            for each, time in zip(references, settings.times, strict=True)
        ]
    notes = (*(f"warning: {warning}" for warning in other.warnings), *done.result.notes)
    return _Basis("model", other.label, references, tuple(f"{other.name}: {note}" for note in notes))


def _settings(design: Design, options: Options) -> Settings:
    return make_settings(options_for(design, options), design.time_unit, design.model.mission_time)


def _refuse_times(options: Options, source: str) -> None:
    for name in TIME_OPTIONS:
        if name in options:
            raise McrelError(f"{flag(name)} does not apply here: the times come from {source}")
