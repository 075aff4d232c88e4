"""What a fault tree's symbols leave out: the links of networks, the states of chains, and the phases of a mission."""

import math
from dataclasses import dataclass, replace
from itertools import accumulate

import pygraphviz
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from mcrel.model.system import SINK, SOURCE, Chain, Gate, System
from mcrel.report import wording
from mcrel.report.drawing import INCH, MARGIN, Drawing, Label, Part, Point, Shape, heading, heading_width, rectangle
from mcrel.report.escaping import cut, wrapped
from mcrel.report.figures import FAINT, INK
from mcrel.report.sheets import law_text

# Beyond these nobody can follow the arrows, and the layout takes seconds.
_MOST_NODES, _MOST_ARROWS, _MOST_PHASES = 60, 150, 60

# In points.
_HEADING = 26
_PAGE_WIDTH = 620  # a wider graph runs downwards
_NODE_WIDTH, _NODE_HEIGHT, _END_SIZE = 70, 30, 26
_LETTER = 4
# Room for a label. Given text, Graphviz would start its own search for fonts.
_ROOM = '<<TABLE BORDER="0"><TR><TD FIXEDSIZE="TRUE" WIDTH="{}" HEIGHT="6"></TD></TR></TABLE>>'
_ARROW_HALF_WIDTH = 2.4
_PHASE_WIDTH, _PHASE_HEIGHT, _PHASE_ROW, _PHASES_ACROSS = 88, 32, 112, 6
_MOST_FACTORS = 3
_GATE, _WORKING, _DOWN = "#dcebf7", "#e3f4e8", "#fde7e4"


@dataclass(frozen=True)
class _Node:
    name: str
    fill: str
    is_round: bool = False
    width: float = _NODE_WIDTH
    height: float = _NODE_HEIGHT
    outline: float = 0.8


_Arrow = tuple[int, int, str]


def diagrams(system: System, time_unit: str, most: int) -> list[Drawing]:
    networks = [gate for gate in system.gates if gate.kind == "network"]
    drawn = [_phases(system, time_unit)] if system.phases else []
    drawn += [_network(system, gate) for gate in networks[:most]]
    drawn += [_chain(chain, time_unit) for chain in system.chains[:most]]
    if left := len(networks[most:]) + len(system.chains[most:]):
        drawn.append(_remark(f"Networks and chains that are not drawn: {left:,}"))
    return drawn


def _remark(text: str) -> Drawing:
    return Drawing(heading_width(text), MARGIN + _HEADING, [heading(text)])


def _network(system: System, gate: Gate) -> Drawing:
    blocks = [_Node(system.node(it).name, _WORKING if it < system.first_gate else _GATE) for it in gate.inputs]
    ends = [_Node(name, "white", True, _END_SIZE, _END_SIZE) for name in ("in", "out")]
    numbers = {SOURCE: len(blocks), SINK: len(blocks) + 1}
    arrows = [(numbers.get(start, start), numbers.get(end, end), "") for start, end in gate.links]
    return _graph(
        f"Network {cut(gate.name, 50)}",
        "It is up while a path of working blocks leads through.",
        [*blocks, *ends],
        arrows,
    )


def _chain(chain: Chain, time_unit: str) -> Drawing:
    nodes = [
        _Node(f"{name} (down)", _DOWN, True) if at in chain.down else _Node(name, _WORKING, True)
        for at, name in enumerate(chain.states)
    ]
    nodes[chain.start] = replace(nodes[chain.start], outline=2)
    arrows = [(it.source, it.target, " + ".join(map(law_text, it.law)) or "never") for it in chain.transitions]
    legend = f"It starts in the bold state. Rates are per {time_unit}."
    return _graph(f"Markov chain {cut(chain.name, 50)}", legend, nodes, arrows, first=chain.start)


def _graph(title: str, legend: str, nodes: list[_Node], arrows: list[_Arrow], first: int = 0) -> Drawing:
    if len(nodes) > _MOST_NODES or len(arrows) > _MOST_ARROWS:
        return _remark(f"{title} is too large to draw: {len(arrows):,} arrows")
    graph = _laid_out(nodes, arrows, first, "LR")
    if _size(graph)[0] > _PAGE_WIDTH:
        graph = min(graph, _laid_out(nodes, arrows, first, "TB"), key=lambda each: _size(each)[0])
    width, height = _size(graph)

    def point(text: str) -> Point:
        x, y = map(float, text.split(",")[-2:])
        return MARGIN + x, MARGIN + _HEADING + height - y

    parts: list[Part] = [heading(title), Label(MARGIN, height + _HEADING + 2 * MARGIN, legend, 7, "left", colour=FAINT)]
    for key, (start, end, text) in enumerate(arrows):
        edge = graph.get_edge(start, end, str(key))
        tip, *curve = map(point, edge.attr["pos"].split())
        line = Path(curve, [Path.MOVETO, *[Path.CURVE4] * (len(curve) - 1)])
        parts += [Shape(line, stroke=FAINT), Shape(_arrow_head(curve[-1], tip), FAINT, FAINT)]
        parts += [Label(*point(edge.attr["lp"]), text, 6.5)] if text else []
    for number, node in enumerate(nodes):
        x, y = point(graph.get_node(number).attr["pos"])
        ellipse = Path.unit_circle().transformed(Affine2D().scale(node.width / 2, node.height / 2).translate(x, y))
        outline = (
            ellipse if node.is_round else rectangle(x - node.width / 2, y - node.height / 2, node.width, node.height)
        )
        parts += [Shape(outline, node.fill, INK, node.outline), Label(x, y, wrapped(node.name))]
    least_width = max(heading_width(title), _LETTER * len(legend) + 2 * MARGIN)
    return Drawing(max(width + 2 * MARGIN, least_width), height + _HEADING + 3 * MARGIN, parts)


def _laid_out(nodes: list[_Node], arrows: list[_Arrow], first: int, direction: str) -> pygraphviz.AGraph:
    # Graphviz sees only numbers, so no name is ever read as DOT.
    graph = pygraphviz.AGraph(directed=True, strict=False, rankdir=direction, nodesep=0.15, ranksep=0.3)
    graph.node_attr.update(label="", fixedsize="true")
    graph.edge_attr.update(arrowsize=0.6)
    for number, node in sorted(enumerate(nodes), key=lambda each: each[0] != first):
        shape = "ellipse" if node.is_round else "box"
        graph.add_node(number, shape=shape, width=node.width / INCH, height=node.height / INCH)
    for key, (start, end, text) in enumerate(arrows):
        graph.add_edge(start, end, str(key), label=_ROOM.format(_LETTER * (len(text) + 1)) if text else "")
    graph.layout("dot")
    return graph


def _size(graph: pygraphviz.AGraph) -> Point:
    width, height = map(float, graph.graph_attr["bb"].split(",")[2:])
    return width, height


def _arrow_head(base: Point, tip: Point) -> Path:
    scale = _ARROW_HALF_WIDTH / (math.dist(base, tip) or 1)
    dx, dy = (tip[1] - base[1]) * scale, (base[0] - tip[0]) * scale
    return Path([tip, (base[0] + dx, base[1] + dy), (base[0] - dx, base[1] - dy), tip], closed=True)


def _phases(system: System, time_unit: str) -> Drawing:
    """Equal widths, since a take-off of two minutes must be seen beside a cruise of hours."""
    phases = system.phases[:_MOST_PHASES]
    title = "Phases, which repeat" if system.repeat_phases else "Phases, of which the last stays in force"
    title += f": the first {len(phases)}" if system.phases[_MOST_PHASES:] else ""
    parts: list[Part] = [heading(title)]
    for at, (phase, end) in enumerate(zip(phases, accumulate(it.lasts for it in phases), strict=True)):
        left = MARGIN + at % _PHASES_ACROSS * _PHASE_WIDTH
        top, middle = MARGIN + _HEADING + at // _PHASES_ACROSS * _PHASE_ROW, left + _PHASE_WIDTH / 2
        factors = list(dict.fromkeys(f"{cut(system.units[it].component, 14)} ×{by:g}" for it, by in phase.factors))
        if more := factors[_MOST_FACTORS + 1 :]:
            factors[_MOST_FACTORS:] = [f"and {len(more) + 1:,} more"]
        lines = [f"lasts {phase.lasts:.4g} {time_unit}", f"until {wording.plain(float(f'{end:.6g}'))} {time_unit}"]
        lines += ["down with", cut(system.node(phase.top).name, 20), *factors]
        parts += [
            Shape(rectangle(left, top, _PHASE_WIDTH, _PHASE_HEIGHT), _GATE),
            Label(middle, top + _PHASE_HEIGHT / 2, wrapped(phase.name)),
            Label(middle, top + _PHASE_HEIGHT + 4, "\n".join(lines), 6.5, down="top", colour=FAINT),
        ]
    width = max(min(len(phases), _PHASES_ACROSS) * _PHASE_WIDTH + 2 * MARGIN, heading_width(title))
    return Drawing(width, MARGIN + _HEADING + math.ceil(len(phases) / _PHASES_ACROSS) * _PHASE_ROW, parts)
