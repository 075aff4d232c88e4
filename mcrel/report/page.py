"""A document as one HTML page that needs no other file, no script and no network."""

from importlib.resources import files

import jinja2
from markupsafe import Markup

from mcrel.analysis.design import Design, Origin
from mcrel.report.chart_image import chart_image
from mcrel.report.check_document import check_document
from mcrel.report.document import Document
from mcrel.report.drawing import svg
from mcrel.report.escaping import printable
from mcrel.report.event_tree_image import event_tree_drawing
from mcrel.report.tree_image import PORTRAIT_COLUMNS, model_drawings
from mcrel.version import VERSION

_MOST_SHEETS = 40


def page(document: Document, model: Design | Origin, command: str) -> str:
    """Each table of the document becomes a section, between the curve and the tree unless it is a detail.

    Given only the origin of a stored result, the page has no tree.
    """
    design, origin = (model, model.origin) if isinstance(model, Design) else (None, model)
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else printable(str(value)),
    )
    template = environment.from_string(files("mcrel.report").joinpath("page.html").read_text(encoding="utf-8"))
    return template.render(
        document=document,
        chart=_inline(chart_image(document.chart, "svg")) if document.chart else None,
        event_trees=[Markup(svg([event_tree_drawing(tree)])) for tree in document.event_trees],
        sheets=[
            Markup(svg([it]))
            for it in model_drawings(design.system, design.time_unit, "", PORTRAIT_COLUMNS, _MOST_SHEETS)
        ]
        if design
        else [],
        model_facts=check_document(design).facts if design else [("Files", ", ".join(origin.files))],
        warnings=design.warnings if design else (),
        origin=origin,
        command=command,
        version=VERSION,
    )


def _inline(svg: bytes) -> Markup:
    """matplotlib has escaped all text in it."""
    text = svg.decode()
    return Markup(text[text.index("<svg") :])
