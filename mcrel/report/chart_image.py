"""A chart as a picture."""

import math
import textwrap
from itertools import cycle

import numpy as np
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter, NullFormatter

from mcrel.report.document import Chart, Series
from mcrel.report.escaping import one_line
from mcrel.report.figures import FAINT, INK, house_style, saved
from mcrel.report.scales import logarithmic_x, logarithmic_y, tick_labels

# Okabe and Ito's colours, which stay apart for colour-blind readers. Markers keep them apart in black and white.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
_MARKERS = "osD^PX*h"
_DEEPEST_DIP = 20  # by this factor a logarithmic axis follows a curve below its lowest row
_MOST_MARKERS = 40
_MOST_LEGEND_ENTRIES = 24


class _Ticks(Formatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return tick_labels([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        return tick_labels(values)


def chart_image(chart: Chart, kind: str, title: str = "") -> bytes:
    with house_style():
        charts = [chart, chart.below] if chart.below else [chart]
        legend_rows = math.ceil(min(len(chart.series), _MOST_LEGEND_ENTRIES) / 2) if len(chart.series) > 1 else 0
        figure = Figure(figsize=(7.5, 1.0 + (3.4 + 0.2 * legend_rows) * len(charts)), layout="constrained")
        for panel, each in zip(figure.subfigures(len(charts), squeeze=False).flat, charts, strict=True):
            if legend := _fill(panel.add_subplot(), each):
                panel.legend(*legend, loc="outside lower center", ncols=3 if max(map(len, legend[1])) < 28 else 2)
        if title:
            figure.suptitle(textwrap.fill(one_line(title), 70, max_lines=2), x=0.01, ha="left", weight="bold")
        return saved([figure], kind)


def draw_on(axes: Axes | None, chart: Chart) -> Axes:
    """In the user's own style. Without axes, pyplot makes a figure, which a notebook or `show` then displays."""
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.subplots(layout="constrained")[1]
    with rc_context({"text.parse_math": False}):
        if legend := _fill(axes, chart):
            axes.legend(*legend)
    return axes


def _fill(axes: Axes, chart: Chart) -> tuple[list[Artist], list[str]] | None:
    """Return the legend, if one is needed."""
    _set_axes(axes, chart)
    entries = _draw(axes, chart)
    if chart.line:
        entries.append((chart.line.label, _draw_line(axes, chart.line)))
    if not logarithmic_y(chart):
        axes.set_ylim(bottom=0)
    axes.set_title(chart.caption, loc="right", fontsize=8, color=FAINT)
    if len(entries) < 2 or len(chart.series) > _MOST_LEGEND_ENTRIES:
        return None
    return [handle for _, handle in entries], [textwrap.fill(one_line(it), 48, max_lines=2) for it, _ in entries]


def _draw_line(axes: Axes, line: Series) -> Artist:
    """On a logarithmic axis it must not pull the scale down to its start at nothing."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    x, y = np.array(line.x), np.array(line.y)
    shown = ~np.isnan(y)
    axes.fill_between(x, line.low, line.high, where=list(shown), color=_COLOURS[0], alpha=0.22, linewidth=0)
    (drawn,) = axes.plot(x, y, color=_COLOURS[0], linewidth=1.1, zorder=1.8)
    if axes.get_xscale() == "log":
        axes.set_xlim(left, right)
    if axes.get_yscale() == "log":
        bottom = min(bottom, max(y[shown & (x >= left)].min(initial=bottom), bottom / _DEEPEST_DIP))
        axes.set_ylim(bottom, max(top, 1.5 * y[shown].max()))
    return drawn


def _set_axes(axes: Axes, chart: Chart) -> None:
    axes.set(xlabel=one_line(chart.x_label), ylabel=one_line(chart.y_label), axisbelow=True)
    axes.grid(axis="y" if chart.categories else "both")
    if logarithmic_y(chart):
        axes.set_yscale("log")
    if logarithmic_x(chart):
        axes.set_xscale("log")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(_Ticks())
        axis.set_minor_formatter(NullFormatter())
    if chart.categories:
        crowded = len(chart.categories) > 5 and max(map(len, chart.categories)) > 8
        labels = [textwrap.fill(one_line(name), 44 if crowded else 20, max_lines=4) for name in chart.categories]
        axes.set_xticks(range(len(labels)), labels, rotation=90 if crowded else 0, fontsize=7 if crowded else 9.5)
        axes.set_xlim(-0.5, len(labels) - 0.5)


def _draw(axes: Axes, chart: Chart) -> list[tuple[str, Artist]]:
    entries = []
    for position, (series, colour, marker) in enumerate(zip(chart.series, cycle(_COLOURS), cycle(_MARKERS))):
        # Points of one category are set a little apart, so that none hides another.
        nudge = (position - (len(chart.series) - 1) / 2) * min(0.12, 0.7 / len(chart.series)) if chart.categories else 0
        entries.append((series.label, _draw_series(axes, series, nudge, colour, marker)))
    x = [limit.x for limit in chart.limits]
    if x:
        (marks,) = axes.plot(x, [limit.y for limit in chart.limits], "_", color=INK, markersize=22, markeredgewidth=2)
        entries.append(("required limit", marks))
    if any(math.isnan(y) and math.isfinite(high) for s in chart.series for y, high in zip(s.y, s.high, strict=True)):
        entries.append(("no failure seen: upper bound", axes.plot([], [], "v", color=FAINT, fillstyle="none")[0]))
    return entries


def _draw_series(axes: Axes, series: Series, nudge: float, colour: str, marker: str) -> Artist:
    x, y, low, high = np.array(series.x) + nudge, np.array(series.y), np.array(series.low), np.array(series.high)
    high[np.isinf(high)] = np.nan
    unseen = np.isnan(y)
    if axes.get_yscale() == "log":
        y[y <= 0] = np.nan
        # A band that reaches 0 has no place on this axis, so it ends well below its estimate.
        low = np.where(low > 0, low, y / 100)
    axes.plot(x[unseen], high[unseen], "v", color=colour, fillstyle="none")
    if series.joined and len(x) > 1:
        axes.fill_between(x, low, high, where=list(~np.isnan(y)), color=colour, alpha=0.22, linewidth=0)
        shown = marker if len(x) <= _MOST_MARKERS else ""
        return axes.plot(x, y, color=colour, marker=shown, markersize=3.5, linewidth=1.4)[0]
    axes.errorbar(x, y, np.abs([y - low, high - y]), fmt="none", color=colour, capsize=3, linewidth=1)
    return axes.plot(x, y, marker, color=colour, markersize=7, fillstyle="none", markeredgewidth=1.3)[0]
