"""A document as one HTML page that needs no other file, no script and no network."""

from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup

from mcrel.analysis.design import Design, Origin
from mcrel.model.sequences import sequence_gates
from mcrel.report.chart_image import chart_image
from mcrel.report.check_document import check_document
from mcrel.report.document import Chart, Document
from mcrel.report.drawing import svg
from mcrel.report.escaping import printable
from mcrel.report.event_tree_image import event_tree_drawing
from mcrel.report.inputs import input_tables
from mcrel.report.tree_image import PORTRAIT_COLUMNS, model_drawings
from mcrel.version import VERSION

_MOST_SHEETS = 40


def page(document: Document, model: Design | Origin | None, command: str) -> str:
    """Given only the origin of a stored result, the page has no drawings and no inputs."""
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else printable(str(value)),
    )
    template = environment.from_string(files("mcrel.report").joinpath("page.html").read_text(encoding="utf-8"))
    origin = model.origin if isinstance(model, Design) else model
    facts = [("Program", f"mcrel {VERSION}")]
    if origin:
        read = model.sources.files if isinstance(model, Design) and model.files else ()
        facts += [("Files", ", ".join(dict.fromkeys([*origin.files, *read]))), ("Model hash", origin.hash)]
    chart = document.chart if document.chart and _says_more_than_a_number(document.chart) else None
    return template.render(
        document=document,
        chart=_inline(chart_image(chart, "svg")) if chart else None,
        event_trees=[Markup(svg([event_tree_drawing(tree)])) for tree in document.event_trees],
        model=_model(model, _functions(model) if document.event_trees else []) if isinstance(model, Design) else None,
        facts=[(name, text) for name, text in (*facts, *document.facts) if text],
        command=command,
        stamp=f"mcrel {VERSION}, model {model.origin.hash[:19]}" if isinstance(model, Design) else "",
    )


def _says_more_than_a_number(chart: Chart) -> bool:
    return bool(chart.line or chart.below) or sum(len(series.x) for series in chart.series) > 1


def _functions(design: Design) -> list[int]:
    """The nodes that the sequences ask about. The event trees show how they are joined."""
    system, names = design.system, set(sequence_gates(design.model))
    asked = (it for gate in system.gates if gate.name in names for it in gate.inputs)
    negated = {system.first_gate + at: gate.inputs[0] for at, gate in enumerate(system.gates) if gate.kind == "not"}
    return list(dict.fromkeys(negated.get(it, it) for it in asked))


def _model(design: Design, tops: list[int]) -> dict[str, Any]:
    summary = check_document(design)
    drawings = model_drawings(design.system, design.time_unit, "", PORTRAIT_COLUMNS, _MOST_SHEETS, tops)
    return {
        "description": design.model.description,
        "facts": [fact for fact in summary.facts if fact[0] != "Parameters"],
        "warnings": design.warnings,
        "time_unit": design.time_unit,
        "drawings": [Markup(svg([drawing])) for drawing in drawings],
        "inputs": [*summary.tables, *input_tables(design)],
    }


def _inline(image: bytes) -> Markup:
    """matplotlib has escaped all text in it."""
    text = image.decode()
    return Markup(text[text.index("<svg") :])
