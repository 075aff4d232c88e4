"""Event trees as pictures. A success goes straight on, and any other state steps down."""

import textwrap

from matplotlib.path import Path
from rich.cells import cell_len

from mcrel.report.document import EventTreeDiagram
from mcrel.report.drawing import MARGIN, Drawing, Label, Part, Shape, heading, heading_width, rectangle
from mcrel.report.escaping import cut, one_line
from mcrel.report.event_tree_layout import works
from mcrel.report.figures import FAINT

# In points.
_COLUMN, _ROW, _STUB = 62, 19, 16
_TITLE, _HEADER, _GAP = 22, 38, 12
_FONT, _LETTER = 7.5, 4.9
_HEADING_LETTERS, _HEADING_LINES, _CELL_LETTERS = 12, 4, 48
_HEADER_FILL, _STRIPE, _FAILURE = "#dcebf7", "#f5f7fa", "#a1160a"


def event_tree_drawing(tree: EventTreeDiagram) -> Drawing:
    title = cut(tree.title, 150)
    width = max(_ending_edges(tree)[-1] + MARGIN, heading_width(title))
    height = 2 * MARGIN + _TITLE + _HEADER + _ROW * (len(tree.rows) + 0.5)
    return Drawing(width, height, [heading(title), *_frame(tree), *_branches(tree)])


def _x(column: int) -> float:
    return MARGIN + _STUB + column * _COLUMN if column >= 0 else MARGIN


def _y(row: int) -> float:
    return MARGIN + _TITLE + _HEADER + _ROW * (row + 0.9)


def _ending_edges(tree: EventTreeDiagram) -> list[float]:
    edges = [_x(len(tree.headings)) + _GAP / 2]
    for column in zip(tree.ending_headers, *tree.rows, strict=True):
        edges.append(edges[-1] + _LETTER * max(cell_len(cut(cell, _CELL_LETTERS)) for cell in column) + _GAP)
    return edges


def _frame(tree: EventTreeDiagram) -> list[Part]:
    top, edges = MARGIN + _TITLE, _ending_edges(tree)
    parts: list[Part] = []
    for column, asked in enumerate(tree.headings):
        lines = [line for part in asked.split("\n") for line in textwrap.wrap(one_line(part), _HEADING_LETTERS)]
        lines[_HEADING_LINES - 1 :] = [cut(" ".join(lines[_HEADING_LINES - 1 :]), _HEADING_LETTERS)]
        if column % 2 == 0:
            parts.append(Shape(rectangle(_x(column), top, _COLUMN, _y(len(tree.rows) - 1) + 8 - top), _STRIPE, "none"))
        parts.append(Shape(rectangle(_x(column), top, _COLUMN, _HEADER), _HEADER_FILL, "white"))
        parts.append(Label(_x(column) + _COLUMN / 2, top + _HEADER / 2, "\n".join(lines).strip()))
    for left, header, *cells in zip(edges, tree.ending_headers, *tree.rows, strict=False):
        parts.append(Label(left, top + _HEADER / 2, header, _FONT, "left", colour=FAINT))
        parts += [Label(left, _y(row), cut(cell, _CELL_LETTERS), _FONT, "left") for row, cell in enumerate(cells)]
    return parts


def _branches(tree: EventTreeDiagram) -> list[Part]:
    parts: list[Part] = []
    strokes = []
    for it in tree.stretches:
        left, y = _x(it.column), _y(it.row)
        if it.row > it.from_row or it.column < 0:
            strokes.append(Path([(left, _y(it.from_row)), (left, y), (_x(len(tree.headings)), y)]))
        if it.state:
            colour = FAINT if works(it.state) else _FAILURE
            parts.append(Label(left + 4, y - 2, cut(it.state, 14), 6.5, "left", "bottom", colour))
    return [*parts, Shape(Path.make_compound_path(*strokes))]
