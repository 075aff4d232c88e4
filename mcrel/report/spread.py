"""What a document says of the spread over uncertain data."""

import math
from dataclasses import replace
from itertools import pairwise

from mcrel.report import wording
from mcrel.report.document import Chart, Series, Table
from mcrel.result import Band, Result, Row, Spread

_MOST_DRIVERS = 10
_LEAST_SHARE = 0.01  # smaller ones are partly the noise of the draws


def percentile_cells(row: Row) -> dict[str, str]:
    """Four digits, since a percentile's band is only in the JSON and the CSV."""
    return {
        name: wording.MISSING if band.estimate == 0 < band.high else wording.number(band.estimate)
        for name, band in row.percentiles.items()
    }


def spread_facts(results: list[Result]) -> list[tuple[str, str]]:
    if not (spread := results[0].uncertainty):
        return []
    text = f"{spread.draws:,} of {wording.count(len(spread.drivers), 'uncertain value')}, seed {results[0].seed}"
    if spread.solutions:
        text += f", on a response surface through {spread.solutions:,} solutions"
    bands = [band for result in results for row in result.rows for band in row.percentiles.values() if band.estimate]
    widest = max(((band.high - band.low) / 2 / band.estimate for band in bands), default=0)
    return [("Draws", text + (f"; percentiles within {wording.percent(widest, '±')}" if widest else ""))]


def driver_table(spread: Spread | None, subject: str) -> Table:
    drivers = [it for it in spread.drivers[:_MOST_DRIVERS] if it.share >= _LEAST_SHARE] if spread else []
    rows = [
        [it.name, it.distribution, "raises" if it.raises else "lowers", wording.percent(it.share)] for it in drivers
    ]
    rest = 1 - sum(it.share for it in drivers)
    notes = ["A share is of the variance of the logarithm: what would go, on average, if that value were known."]
    notes.append("The distributions' times and rates are in the model's time unit.")
    if rest >= 0.01:
        notes.append(f"The other {wording.percent(rest)} comes from further values, several at once, or jumps.")
    headers = ["Uncertain value", "Distribution", "More of it", "Share"]
    return Table(f"What drives the spread of {subject}", headers, rows, text_columns=3, notes=notes)


def distribution_chart(spread: Spread | None, row: Row, label: str) -> Chart | None:
    """A histogram's outline, with a mark at the mean and at each percentile."""
    if spread is None or not spread.edges:
        return None
    x = [end for ends in pairwise(spread.edges) for end in ends]
    y = [share for share in spread.shares for _ in range(2)]
    marked: dict[str, Row | Band] = {"mean": row, **row.percentiles}
    ends = [0.0, max(y)]
    marks = [Series(name, [it.estimate] * 2, ends, ends, ends) for name, it in marked.items()]
    first, last = spread.edges[1] - spread.edges[0], spread.edges[-1] - spread.edges[-2]
    log_x = not math.isclose(first, last, rel_tol=0.01)
    marks = [replace(it, label=f"{it.label} {wording.number(it.x[0], 3)}") for it in marks if it.x[0] > 0 or not log_x]
    outline = Series("distribution", x, y, [0.0] * len(y), y)
    return Chart(label, "Share of the draws", [*marks, outline], log_x=log_x, log_y=False)
