"""A fault tree drawn with the usual symbols. Graphviz places them."""

from collections.abc import Sequence

import pygraphviz
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from mcrel.model.system import System
from mcrel.report.diagrams import diagrams
from mcrel.report.drawing import INCH, MARGIN, Drawing, Label, Part, Point, Shape, heading, heading_width, rectangle
from mcrel.report.escaping import one_line, wrapped
from mcrel.report.figures import FAINT
from mcrel.report.sheets import Box, fold, is_complete, transfer_text, walk
from mcrel.report.symbols import SYMBOLS

# As many as stay readable across a printed page.
LANDSCAPE_COLUMNS, PORTRAIT_COLUMNS = 10, 7
_LEVELS = 6

# In points.
_BOX_WIDTH, _BOX_HEIGHT, _GAP = 70, 28, 7
_STEM, _RADIUS = 5, 13
_LEVEL_HEIGHT = 84
_HEADING, _FOOT = 22, 24


def model_drawings(
    system: System, time_unit: str, title: str, columns: int, most_sheets: int, tops: Sequence[int] = ()
) -> list[Drawing]:
    """The sheets of the tree, then the phases, networks and chains."""
    folded = fold(system, columns=columns, levels=_LEVELS, most_sheets=most_sheets, tops=tops)
    ending = "" if is_complete(folded, system) else "; parts of the model are not drawn"
    sheets = []
    for number, roots in enumerate(folded, 1):
        counted = f"Sheet {number} of {len(folded)}{ending}" if len(folded) > 1 or ending else ""
        places = _places(roots)
        width = max(x for x, _ in places.values()) + _BOX_WIDTH / 2 + MARGIN
        height = max(y for _, y in places.values()) + _LEVEL_HEIGHT + _FOOT
        text = ". ".join(filter(None, (one_line(title)[:80], counted)))
        parts = [part for box in places for part in (_wires(box, places), *_box(box, *places[box]))]
        sheets.append(Drawing(max(width, heading_width(text)), height, [heading(text), *parts]))
    return [*sheets, *diagrams(system, time_unit, most_sheets)]


def _places(roots: list[Box]) -> dict[Box, Point]:
    """The middle of each box's upper edge."""
    # Graphviz sees only numbers, so no name is ever read as DOT.
    graph = pygraphviz.AGraph(directed=True, ordering="out", nodesep=_GAP / INCH, splines="none")
    graph.node_attr.update(shape="box", label="", fixedsize="true", width=_BOX_WIDTH / INCH)
    numbers = {box: number for number, box in enumerate(box for root in roots for box in walk(root))}
    graph.add_nodes_from(numbers.values())
    for box, number in numbers.items():
        below: list[int | str] = [numbers[each] for each in box.inputs]
        if len(below) % 2 == 0:
            # An unseen middle input centres a gate over its inputs, and keeps wires out of a leaf's caption.
            below.insert(len(below) // 2, f"under {number}")
            graph.add_node(f"under {number}", width=0.01 if box.inputs else _BOX_WIDTH / INCH)
        for position, each in enumerate(below):
            graph.add_edge(number, each, weight=100 if position == len(below) // 2 else 1)
    graph.layout("dot")
    across = {box: float(graph.get_node(number).attr["pos"].split(",")[0]) for box, number in numbers.items()}
    shift = MARGIN + _BOX_WIDTH / 2 - min(across.values())
    down = dict.fromkeys(roots, float(MARGIN + _HEADING))
    for box in numbers:
        down |= dict.fromkeys(box.inputs, down[box] + _LEVEL_HEIGHT)
    return {box: (across[box] + shift, down[box]) for box in numbers}


def _wires(box: Box, places: dict[Box, Point]) -> Shape:
    x, y = places[box]
    bus = y + _LEVEL_HEIGHT - 12
    strokes = [[(x, y + _BOX_HEIGHT), (x, bus if box.inputs else y + _BOX_HEIGHT + _STEM)]]
    strokes += [[(x, bus), (places[each][0], bus), places[each]] for each in box.inputs]
    return Shape(Path.make_compound_path(*map(Path, strokes)), stroke=FAINT)


def _box(box: Box, x: float, y: float) -> list[Part]:
    symbol, top = SYMBOLS[box.symbol], y + _BOX_HEIGHT + _STEM
    placed = Affine2D().scale(_RADIUS).translate(x, top)
    parts: list[Part] = [
        Shape(rectangle(x - _BOX_WIDTH / 2, y, _BOX_WIDTH, _BOX_HEIGHT), "white"),
        Label(x, y + _BOX_HEIGHT / 2, wrapped(box.name)),
        Shape(symbol.outline.transformed(placed), symbol.fill),
        Label(x, top + _RADIUS, "\n".join(filter(None, (box.threshold, symbol.word))), 6.5),
    ]
    if symbol.mark:
        parts.append(Shape(symbol.mark.transformed(placed)))
    details = "\n".join([transfer_text(box)] if box.target else box.details)
    if box.inputs:
        return [*parts, Label(x + 1.7 * _RADIUS, top + _RADIUS, details, 6.5, "left", colour=FAINT)]
    return [*parts, Label(x, top + 2 * _RADIUS + 3, details.replace(", ", "\n"), 6.5, down="top", colour=FAINT)]
