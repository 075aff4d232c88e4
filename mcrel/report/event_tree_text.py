"""An event tree drawn with characters."""

from rich.cells import cell_len

from mcrel.report.document import EventTreeDiagram
from mcrel.report.escaping import one_line


def event_tree_text(tree: EventTreeDiagram) -> str:
    headings = [one_line(heading.split("\n")[0]) for heading in tree.headings]
    # Each place is a joint and a state. A line runs to the right from its first.
    grid = [[[" ", ""] for _ in headings] for _ in tree.rows]
    starts = [len(headings)] * len(tree.rows)
    for stretch in tree.stretches:
        column = max(stretch.column, 0)
        starts[stretch.row] = min(starts[stretch.row], column)
        if headings and (stretch.state or stretch.row > stretch.from_row):
            grid[stretch.row][column] = ["└" if stretch.row > stretch.from_row else "─", one_line(stretch.state)]
            for row in range(stretch.from_row, stretch.row):
                joint = grid[row][column][0]
                grid[row][column][0] = "┬" if row == stretch.from_row else "├" if joint in "└├" else "│"
    widths = [max(cell_len(it) for it in (name, *(row[at][1] for row in grid))) + 2 for at, name in enumerate(headings)]
    endings = [list(map(one_line, cells)) for cells in (tree.ending_headers, *tree.rows)]
    ending_widths = [max(map(cell_len, column)) for column in zip(*endings, strict=True)]
    lines = ["".join(" " + _padded(name, width, " ") for name, width in zip(headings, widths, strict=True))]
    for places, start in zip(grid, starts, strict=True):
        fills = ["─" if column >= start else " " for column in range(len(places))]
        cells = zip(places, widths, fills, strict=True)
        lines.append(
            "".join(joint.replace(" ", fill) + _padded(state, width, fill) for (joint, state), width, fill in cells)
        )
    ends = ["  ".join(_padded(*each, " ") for each in zip(cells, ending_widths, strict=True)) for cells in endings]
    return (
        "\n".join([one_line(tree.title), *(f"{line} {end}".rstrip() for line, end in zip(lines, ends, strict=True))])
        + "\n"
    )


def _padded(text: str, width: int, fill: str) -> str:
    return text + fill * (width - cell_len(text))
