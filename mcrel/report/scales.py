"""Which axes of a chart are logarithmic, and how their ticks are written."""

import math
import re
from collections.abc import Sequence

from mcrel.report.document import Chart

_WIDE_SPAN = 100


def logarithmic_y(chart: Chart) -> bool:
    if chart.log_y is not None:
        return chart.log_y
    values = [y for y in heights(chart) if y > 0]
    return bool(values) and max(values) > _WIDE_SPAN * min(values)


def logarithmic_x(chart: Chart) -> bool:
    """Only for points that bunch up at the left, so an evenly spaced curve keeps an even axis."""
    if chart.log_x is not None:
        return chart.log_x
    x = sorted({value for series in chart.series for value in series.x})
    if chart.categories or len(x) < 3 or x[0] <= 0:
        return False
    return x[-1] >= _WIDE_SPAN * x[0] and x[(len(x) - 1) // 2] < x[-1] / 5


def heights(chart: Chart) -> list[float]:
    """Every estimate and limit, and the upper bound where there is no estimate."""
    points = [high if math.isnan(y) else y for each in chart.series for y, high in zip(each.y, each.high, strict=True)]
    return [y for y in (*points, *(limit.y for limit in chart.limits)) if math.isfinite(y)]


def tick_labels(values: Sequence[float]) -> list[str]:
    """All with an exponent, or none."""
    if all(value == 0 or 1e-3 <= abs(value) < 1e6 for value in values):
        return [f"{value:.8g}" for value in values]
    return [re.sub(r"\.?0*e\+?(-?)0*", r"e\1", f"{value:.6e}").removesuffix("e") for value in values]
