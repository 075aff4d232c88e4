"""A chart drawn with characters."""

import math

from uniplot import plot_to_string

from mcrel.report.document import Chart
from mcrel.report.escaping import one_line
from mcrel.report.scales import heights, logarithmic_x, logarithmic_y, tick_labels

_STEPS = 4
_LINES_A_STEP = 3
_LINES = _STEPS * _LINES_A_STEP + 1
_SYMBOLS = "*o+x#%@=~^"


def chart_text(chart: Chart, width: int, *, colour: bool) -> str:
    """uniplot draws the frame and the lines. The ticks are ours, since it writes 1e-9 with all its zeros."""
    log_x, log_y = logarithmic_x(chart), logarithmic_y(chart)
    drawn = []
    for series in chart.series:
        points = [(x, y) for x, y in zip(series.x, series.y, strict=True) if y > 0 or (y == 0 and not log_y)]
        if points:
            drawn.append((series, [(_place(x, log_x), _place(y, log_y)) for x, y in points]))
    if not drawn:
        return "There is nothing to plot, since no failure was seen.\n"
    bottom, step = _y_ticks([_place(y, log_y) for y in heights(chart) if y > 0], log_y)
    ticks = tick_labels([10**y if log_y else y for y in (bottom + step * n for n in range(_STEPS, -1, -1))])
    margin = max(map(len, ticks)) + 1
    inner = max(20, min(width, 100) - margin - 2)
    left, right = (pick(x for _, points in drawn for x, _ in points) for pick in (min, max))
    if chart.categories or left == right:
        left, right = (-0.5, len(chart.categories) - 0.5) if chart.categories else (left - 1, right + 1)
    # Without colour, only different characters can tell lines apart.
    lettered = len(drawn) > 1 and not colour
    lines = plot_to_string(
        xs=[[0.5 + (x - left) / (right - left) * (inner - 1) for x, _ in points] for _, points in drawn],
        ys=[[0.5 + (y - bottom) / step * _LINES_A_STEP for _, y in points] for _, points in drawn],
        lines=[series.joined and len(points) > 1 for series, points in drawn],
        legend_labels=[one_line(series.label) for series, _ in drawn] if len(drawn) > 1 else None,
        color=colour and len(drawn) > 1,
        character_set="ascii" if lettered else "block",
        force_ascii_characters=list(_SYMBOLS),
        **{"x_min": 0, "x_max": inner, "width": inner, "x_labels": False, "x_gridlines": []},
        **{"y_min": 0, "y_max": _LINES, "height": _LINES, "y_labels": False, "y_gridlines": []},
    ).splitlines()
    labels = {1 + n * _LINES_A_STEP: tick for n, tick in enumerate(ticks)}
    lines = [f"{labels.get(n, ''):>{margin - 1}} {line}".rstrip() for n, line in enumerate(lines)]
    x_label = one_line(chart.x_label) + (", log scale" if log_x else "")
    axis = [_x_ticks(chart, left, right, inner, log_x), x_label.center(inner)]
    lines[_LINES + 2 : _LINES + 2] = [(" " * (margin + 1) + line).rstrip() for line in axis]
    text = "\n".join([one_line(chart.y_label) + (", log scale" if log_y else ""), *filter(None, lines)]) + "\n"
    return f"{text}\n{chart_text(chart.below, width, colour=colour)}" if chart.below else text


def _place(value: float, logarithmic: bool) -> float:
    return math.log10(value) if logarithmic else value


def _y_ticks(places: list[float], logarithmic: bool) -> tuple[float, float]:
    """The lowest tick and the step, both round numbers."""
    if logarithmic:
        top = math.ceil(max(places))
        decades = math.ceil((top - min(places)) / _STEPS)
        return top - _STEPS * decades, decades
    least = max(places, default=1) / _STEPS
    decade = 10.0 ** math.floor(math.log10(least))
    return 0, next(size * decade for size in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 15) if size * decade >= least)


def _x_ticks(chart: Chart, left: float, right: float, width: int, logarithmic: bool) -> str:
    """Names the chart's own x values, from the right, as many as fit."""
    values = [x for series in chart.series for x in series.x]
    if chart.log_x is not None:  # nobody chose these, so their digits mean nothing
        values = [float(f"{x:.{2 if logarithmic else 3}g}") for x in values]
    marks = {_place(x, logarithmic): label for x, label in zip(values, tick_labels(values), strict=True)}
    if chart.categories:
        room = max(1, width // len(chart.categories) - 2)
        marks = {place: one_line(name)[:room] for place, name in enumerate(chart.categories)}
    line, free = [" "] * width, width + 2
    for place, label in sorted(marks.items(), reverse=True):
        start = round((place - left) / (right - left) * (width - 1)) - len(label) // 2
        start = max(0, min(start, width - len(label)))
        if left <= place <= right and start + len(label) + 2 <= free:
            line[start : start + len(label)], free = label, start
    return "".join(line)
