"""Event trees as pictures. A success goes straight on, and any other state steps down."""

import textwrap

from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D
from rich.cells import cell_len

from mcrel.report.document import EventTreeDiagram
from mcrel.report.escaping import one_line
from mcrel.report.event_tree_layout import works
from mcrel.report.figures import FAINT, INK, house_style, saved

# In points.
_INCH = 72
_COLUMN, _ROW, _STUB = 62, 19, 16
_MARGIN, _TITLE, _HEADER, _GAP = 12, 22, 38, 12
_FONT, _LETTER = 7.5, 4.9
_HEADING_LETTERS, _HEADING_LINES, _CELL_LETTERS = 12, 4, 48
_HEADER_FILL, _STRIPE, _FAILURE = "#dcebf7", "#f5f7fa", "#a1160a"


def event_tree_image(trees: list[EventTreeDiagram], kind: str) -> bytes:
    """A PDF has a page for each tree. The other formats have them one below the other."""
    with house_style():
        return saved([_figure([tree]) for tree in trees] if kind == "pdf" else [_figure(trees)], kind)


def _figure(trees: list[EventTreeDiagram]) -> Figure:
    heights = [2 * _MARGIN + _TITLE + _HEADER + _ROW * (len(tree.rows) + 0.5) for tree in trees]
    width = max(max(_ending_edges(tree)[-1], 6.5 * cell_len(_cut(tree.title, 150))) for tree in trees) + _MARGIN
    figure, top = Figure(figsize=(width / _INCH, sum(heights) / _INCH)), sum(heights)
    for tree, height in zip(trees, heights, strict=True):
        from_top_left = Affine2D().scale(1, -1).translate(0, top).scale(1 / _INCH) + figure.dpi_scale_trans
        for artist in [*_frame(tree), *_branches(tree)]:
            artist.set_transform(from_top_left)
            figure.add_artist(artist)
        top -= height
    return figure


def _x(column: int) -> float:
    return _MARGIN + _STUB + column * _COLUMN if column >= 0 else _MARGIN


def _y(row: int) -> float:
    return _MARGIN + _TITLE + _HEADER + _ROW * (row + 0.9)


def _cut(text: str, letters: int) -> str:
    line = one_line(text)
    return line if len(line) <= letters else f"{line[: letters - 1]}…"


def _ending_edges(tree: EventTreeDiagram) -> list[float]:
    edges = [_x(len(tree.headings)) + _GAP / 2]
    for column in zip(tree.ending_headers, *tree.rows, strict=True):
        edges.append(edges[-1] + _LETTER * max(cell_len(_cut(cell, _CELL_LETTERS)) for cell in column) + _GAP)
    return edges


def _frame(tree: EventTreeDiagram) -> list[Artist]:
    top, edges = _MARGIN + _TITLE, _ending_edges(tree)
    artists: list[Artist] = [Text(_MARGIN, _MARGIN, _cut(tree.title, 150), va="top", fontweight="bold")]
    for column, heading in enumerate(tree.headings):
        lines = [line for part in heading.split("\n") for line in textwrap.wrap(one_line(part), _HEADING_LETTERS)]
        lines[_HEADING_LINES - 1 :] = [_cut(" ".join(lines[_HEADING_LINES - 1 :]), _HEADING_LETTERS)]
        if column % 2 == 0:
            artists.append(Rectangle((_x(column), top), _COLUMN, _y(len(tree.rows) - 1) + 8 - top, color=_STRIPE, lw=0))
        artists += [
            Rectangle((_x(column), top), _COLUMN, _HEADER, facecolor=_HEADER_FILL, edgecolor="white"),
            Text(
                _x(column) + _COLUMN / 2,
                top + _HEADER / 2,
                "\n".join(lines).strip(),
                ha="center",
                va="center",
                fontsize=7,
            ),
        ]
    for left, header, *cells in zip(edges, tree.ending_headers, *tree.rows, strict=False):
        artists.append(Text(left, top + _HEADER / 2, header, va="center", fontsize=_FONT, color=FAINT))
        artists += [
            Text(left, _y(row), _cut(cell, _CELL_LETTERS), va="center", fontsize=_FONT)
            for row, cell in enumerate(cells)
        ]
    return artists


def _branches(tree: EventTreeDiagram) -> list[Artist]:
    artists: list[Artist] = []
    strokes = []
    for it in tree.stretches:
        left, y = _x(it.column), _y(it.row)
        if it.row > it.from_row or it.column < 0:
            strokes.append(Path([(left, _y(it.from_row)), (left, y), (_x(len(tree.headings)), y)]))
        if it.state:
            colour = FAINT if works(it.state) else _FAILURE
            artists.append(Text(left + 4, y - 2, _cut(it.state, 14), va="bottom", fontsize=6.5, color=colour))
    return [*artists, PathPatch(Path.make_compound_path(*strokes), fill=False, color=INK, linewidth=0.9)]
