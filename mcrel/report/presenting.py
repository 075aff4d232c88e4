"""Saves and plots the results of the API as the command line would."""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

from mcrel.analysis.design import Design, FilePath
from mcrel.analysis.options import flag
from mcrel.analysis.risk import Risk, with_all_sequences
from mcrel.analysis.running import Run
from mcrel.analysis.time_units import converted
from mcrel.comparison.comparing import Comparison
from mcrel.comparison.ranking import Ranking
from mcrel.comparison.sweeping import Sweep
from mcrel.errors import McrelError
from mcrel.explanation.findings import Explanation
from mcrel.files import check_writable, write_whole
from mcrel.report import extras
from mcrel.report.comparison_document import comparison_document
from mcrel.report.document import Document
from mcrel.report.explanation_document import explanation_document
from mcrel.report.partial_runs import partial_run_document
from mcrel.report.ranking_document import ranking_document
from mcrel.report.rendering import IMAGES, LIBRARIES, TEXTS, render, true_chart
from mcrel.report.risk_document import risk_document
from mcrel.report.supplements import supplemented
from mcrel.report.sweep_document import sweep_document
from mcrel.shell import command_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def document_of(result: object, design: Design | None) -> Document:
    match result:
        case Run():
            return partial_run_document(result)
        case Comparison():
            return comparison_document(result)
        case Sweep():
            return sweep_document(result)
        case Ranking():
            return ranking_document(result)
        case Explanation():
            return explanation_document(result, len(result.importance))
        case Risk() if design:
            return risk_document(result, with_all_sequences(design))
    raise McrelError(f"this {type(result).__name__} cannot be shown without its model")


def save(result: object, design: Design | None, path: FilePath) -> None:
    target, kinds = Path(path), ("txt", *TEXTS, "html", *IMAGES)
    kind = target.suffix.lower().removeprefix(".")
    if kind not in kinds:
        raise McrelError(f"cannot tell a format from {target}: end it in .{', .'.join(kinds)}")
    extras.require(LIBRARIES.get(kind, ()), f"writing {target}")
    models = result.designs if isinstance(result, Ranking) else filter(None, [design])
    check_writable(target, [Path(file) for each in models if each.files for file in each.sources.files])
    document = _drawn(result, design, whole=kind == "html") if kind in LIBRARIES else document_of(result, design)
    if kind in IMAGES and not (document.chart or document.event_trees):
        raise McrelError(f"cannot write {target}: this {type(result).__name__} has no picture")
    shown = with_all_sequences(design) if design and isinstance(result, Risk) else design
    command = _command(result, design) if isinstance(result, Run) and design and design.files else ""
    model = shown or getattr(result, "origin", None)
    write_whole(target, render(document, model, "table" if kind == "txt" else kind, command))


def plot(result: object, design: Design | None, axes: "Axes | None") -> "Axes":
    extras.require(extras.PLOT, "plot()")
    from mcrel.report.chart_image import draw_on

    if (chart := true_chart(_drawn(result, design, whole=False), design)) is None:
        raise McrelError(f"this {type(result).__name__} has no curve to plot")
    return draw_on(axes, chart)


def _drawn(result: object, design: Design | None, *, whole: bool) -> Document:
    document = document_of(result, design)
    if isinstance(result, Run) and design and not result.interrupted:
        document, interrupted = supplemented(document, design, result, spent=0.0, whole=whole)
        if interrupted:
            raise KeyboardInterrupt
    return document


def _command(run: Run, design: Design) -> str:
    """The command line that gives the same rows."""
    words = ["mcrel", "run", *run.origin.files]
    words += [word for name, value in design.overrides.items() for word in ("--set", f"{name}={value}")]
    words += ["--top", design.top] if design.top else []
    words += ["--time-unit", run.origin.time_unit] * (run.origin.time_unit != design.time_unit)
    settings = converted(run, design.time_unit).settings
    if settings.times:
        words += ["--times", ",".join(f"{time!r}".removesuffix(".0") + design.time_unit for time in settings.times)]
    for field in fields(settings):
        value = getattr(settings, field.name)
        if field.name != "times" and (value != field.default or field.name in ("measure", "seed")):
            words += [flag(field.name)] if value is True else [flag(field.name), str(value)]
    return command_line(words)
