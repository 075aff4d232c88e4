"""A document as the content of a file of any kind."""

from collections.abc import Callable
from dataclasses import replace

from mcrel.analysis.design import Design, Origin
from mcrel.report import extras
from mcrel.report.document import Chart, Document
from mcrel.report.markdown import markdown
from mcrel.report.text import csv_text, plain_text
from mcrel.storage.result_file import to_json

TEXTS = ("csv", "json", "md")
IMAGES = ("png", "svg", "pdf")
WRITERS: dict[str, Callable[[Document], str]] = {
    "table": plain_text,
    "csv": csv_text,
    "json": lambda document: to_json(document.data),
    "md": markdown,
}
LIBRARIES = {"html": extras.PAGE, **dict.fromkeys(IMAGES, extras.PLOT)}


def render(document: Document, model: Design | Origin | None, kind: str, command: str = "") -> str | bytes:
    if kind in WRITERS:
        return WRITERS[kind](document)
    chart = true_chart(document, model)
    if kind == "html":
        from mcrel.report.page import page

        return page(replace(document, chart=chart), model, command)
    if chart:
        from mcrel.report.chart_image import chart_image

        return chart_image(chart, kind, document.title)
    from mcrel.report.drawing import image
    from mcrel.report.event_tree_image import event_tree_drawing

    return image(list(map(event_tree_drawing, document.event_trees)), kind)


def true_chart(document: Document, model: Design | Origin | None) -> Chart | None:
    """No line joins two rows if the value may jump between them."""
    from mcrel.analysis.curves import dates

    chart = document.chart
    if chart is None or not chart.may_jump:
        return chart
    if isinstance(model, Design) and not dates(model.system, float("inf")):
        return chart
    return replace(chart, series=[replace(series, joined=False) for series in chart.series])
