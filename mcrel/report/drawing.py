"""Shapes and labels on a sheet, and their writing as SVG, PNG or PDF. Lengths are in points, from the top left."""

from dataclasses import dataclass
from html import escape
from typing import Literal

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D

from mcrel.report.escaping import printable
from mcrel.report.figures import FONTS, INK, house_style, saved

INCH = 72
MARGIN = 12
_LINE_HEIGHT = 1.15
_BASELINE = 0.86  # below the top of a line, in font sizes
_COMMANDS = {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE3: "Q", Path.CURVE4: "C", Path.CLOSEPOLY: "Z"}
_ANCHORS = {"left": "start", "center": "middle", "right": "end"}
_ABOVE = {"top": 0.0, "center": 0.5, "bottom": 1.0}

Point = tuple[float, float]


@dataclass(frozen=True)
class Shape:
    path: Path
    fill: str = "none"
    stroke: str = INK
    width: float = 0.8


@dataclass(frozen=True)
class Label:
    x: float
    y: float
    text: str
    size: float = 7
    across: Literal["left", "center", "right"] = "center"
    down: Literal["top", "center", "bottom"] = "center"
    colour: str = INK
    bold: bool = False

    def lines(self) -> list[tuple[float, str]]:
        """Each line with the height of its baseline."""
        lines = printable(self.text).split("\n")
        top = self.y - _ABOVE[self.down] * len(lines) * _LINE_HEIGHT * self.size
        return [(top + (at * _LINE_HEIGHT + _BASELINE) * self.size, line) for at, line in enumerate(lines) if line]


Part = Shape | Label


@dataclass(frozen=True)
class Drawing:
    width: float
    height: float
    parts: list[Part]


def heading(text: str) -> Label:
    return Label(MARGIN, MARGIN, text, 9.5, "left", "top", bold=True)


def heading_width(text: str) -> float:
    return 6.5 * len(text) + 2 * MARGIN


def rectangle(left: float, top: float, width: float, height: float) -> Path:
    return Path.unit_rectangle().transformed(Affine2D().scale(width, height).translate(left, top))


def image(drawings: list[Drawing], kind: str) -> bytes:
    """A PDF has a page for each drawing. The other formats have them one below the other."""
    if kind == "svg":
        return f'<?xml version="1.0" encoding="utf-8"?>\n{svg(drawings)}\n'.encode()
    with house_style():
        return saved([_figure([each]) for each in drawings] if kind == "pdf" else [_figure(drawings)], kind)


def svg(drawings: list[Drawing]) -> str:
    """Written directly, since matplotlib takes many times as long over a page of small labels."""
    width, height = max(each.width for each in drawings), sum(each.height for each in drawings)
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}pt" height="{height:.0f}pt" '
        f'viewBox="0 0 {width:.0f} {height:.0f}" font-family="{", ".join(FONTS)}, sans-serif">',
        '<rect width="100%" height="100%" fill="white"/>',
    ]
    top = 0.0
    for drawing in drawings:
        lines += [f'<g transform="translate(0 {top:.1f})">', *map(_element, drawing.parts), "</g>"]
        top += drawing.height
    return "\n".join([*filter(None, lines), "</svg>"])


def _element(part: Part) -> str:
    if isinstance(part, Shape):
        return f'<path d="{_steps(part.path)}" fill="{part.fill}" stroke="{part.stroke}" stroke-width="{part.width}"/>'
    style = f'font-size="{part.size}" text-anchor="{_ANCHORS[part.across]}" fill="{part.colour}"'
    style += ' font-weight="bold"' * part.bold
    return "".join(f'<text x="{part.x:.1f}" y="{y:.1f}" {style}>{escape(line)}</text>' for y, line in part.lines())


def _steps(path: Path) -> str:
    points = np.asarray(path.vertices).tolist()
    codes = [Path.MOVETO, *[Path.LINETO] * (len(points) - 1)] if path.codes is None else np.asarray(path.codes)
    steps, last = [], None
    for (x, y), code in zip(points, codes, strict=True):
        command = _COMMANDS[code] if code != last or code == Path.MOVETO else " "  # SVG repeats the last command
        steps.append(command if code == Path.CLOSEPOLY else f"{command}{x:.1f} {y:.1f}")
        last = code
    return "".join(steps)


def _figure(drawings: list[Drawing]) -> Figure:
    height = sum(each.height for each in drawings)
    figure = Figure(figsize=(max(each.width for each in drawings) / INCH, height / INCH))
    for drawing in drawings:
        place = Affine2D().scale(1, -1).translate(0, height).scale(1 / INCH) + figure.dpi_scale_trans
        for part in drawing.parts:
            if isinstance(part, Shape):
                figure.add_artist(PathPatch(part.path, fc=part.fill, ec=part.stroke, lw=part.width, transform=place))
                continue
            style = {"size": part.size, "color": part.colour, "weight": "bold" if part.bold else "normal"}
            for y, line in part.lines():
                text = Text(part.x, y, line, horizontalalignment=part.across, transform=place)
                text.update(style)
                figure.add_artist(text)
        height -= drawing.height
    return figure
