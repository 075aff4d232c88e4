"""The document of a sweep."""

import math
import re
from dataclasses import asdict
from typing import Any

from mcrel.analysis.requirements import band_holds
from mcrel.analysis.running import Run
from mcrel.comparison.sweeping import Best, Sweep, best_of
from mcrel.report import wording
from mcrel.report.document import Chart, Document, Table
from mcrel.report.method_text import method_text
from mcrel.report.run_document import (
    UNTRUSTED_NOTE,
    alerts,
    chart_caption,
    curve,
    effort_facts,
    origin_facts,
    row_records,
    series,
    value_columns,
)
from mcrel.storage.result_file import heading_data, result_data


def sweep_document(sweep: Sweep) -> Document:
    runs, best = list(sweep.runs), best_of(sweep)
    data = [result_data(done) for done in runs]
    records: list[dict[str, Any]] = []
    for at, (done, each) in enumerate(zip(runs, data, strict=True)):
        # The prefix keeps a parameter named "time" from taking the place of that column.
        variant = {f"set_{name}": _as_number(value) for name, value in _variant(sweep, done).items()}
        records += [variant | record | {"best": best is not None and at == best.run} for record in row_records(each)]
    warnings = [f"{_label(sweep, done)}: {alert}" for done in runs for alert in alerts(done) if not done.interrupted]
    return Document(
        title=sweep.origin.name,
        tables=[_table(sweep, best)],
        facts=[*origin_facts(sweep.origin), *effort_facts(runs)],
        alerts=[*warnings, *(["Interrupted: these are the results so far."] if sweep.interrupted else [])],
        notes=_notes(sweep),
        conclusion=_conclusion(sweep, best) if best else "",
        method=method_text([done.result for done in runs], runs[0].settings),
        chart=_chart(sweep),
        records=records,
        data={
            **heading_data(),
            "model": asdict(sweep.origin),
            "vary": sweep.varied,
            "interrupted": sweep.interrupted,
            "best": best
            and {"parameters": _variant(sweep, runs[best.run]), "separated": not best.rivals, **asdict(best)},
            "runs": data,
        },
    )


def _notes(sweep: Sweep) -> list[str]:
    """Of notes that differ only in their figures, the first stands for all."""
    alike: dict[str, dict[str, Run]] = {}
    for done in sweep.runs:
        for note in done.result.notes:
            alike.setdefault(re.sub(r"\d[\d.,e+-]*", "", note), {}).setdefault(note, done)
    notes = []
    for (note, done), *others in (kind.items() for kind in alike.values()):
        notes.append(f"{_label(sweep, done)}: {note} The JSON has the other variants' figures." if others else note)
    return notes


def _conclusion(sweep: Sweep, best: Best) -> str:
    winner = sweep.runs[best.run]
    times = {done.result.rows[-1].time for done in sweep.runs}
    measure = wording.measure_at(
        winner.result.measure, times.pop() if len(times) == 1 else None, sweep.origin.time_unit
    )
    extreme = "longest" if winner.result.measure == "mttf" else "lowest"
    text = f"Best: {_label(sweep, winner)}, with the {extreme} {measure}."
    closest = _label(sweep, sweep.runs[best.rivals[0] if best.rivals else best.runner_up])
    if len(best.rivals) > 1:
        closest += f" and {len(best.rivals) - 1:,} more"
    if all(done.result.rows[-1].low == done.result.rows[-1].high for done in sweep.runs):
        return f"{text} It ties with {closest}." if best.rivals else f"{text} The next is {closest}."
    if best.rivals:
        return f"{text} The bands do not separate it from {closest}; a smaller --rel-error may."
    return f"{text} The bands separate it from the next, {closest}."


def _variant(sweep: Sweep, done: Run) -> dict[str, str | float]:
    return {name: done.origin.parameters[name] for name in sweep.varied}


def _label(sweep: Sweep, done: Run, *, without: str | None = None) -> str:
    return wording.assignments({name: value for name, value in _variant(sweep, done).items() if name != without})


def _as_number(value: str | float) -> str | float:
    try:
        return float(value) if math.isfinite(float(value)) else value
    except ValueError:
        return value


def _table(sweep: Sweep, best: Best | None) -> Table:
    timed = bool(sweep.runs[0].settings.times)
    rows = []
    for done in sweep.runs:
        variant = [wording.plain(value) for value in _variant(sweep, done).values()]
        headers, lines = value_columns(done)
        for row, cells in zip(done.result.rows, lines, strict=True):
            mark = "best" if best and done is sweep.runs[best.run] and row is done.result.rows[-1] else ""
            rows.append([*variant, *([wording.plain(row.time)] if timed else []), *cells, mark])
    headers = [*sweep.varied, *([f"Time ({sweep.origin.time_unit})"] if timed else []), *headers, ""]
    trusted = all(band_holds(row) for done in sweep.runs for row in done.result.rows)
    return Table("", headers, rows, text_columns=len(sweep.varied), notes=[] if trusted else [UNTRUSTED_NOTE])


def _chart(sweep: Sweep) -> Chart:
    """A curve for each variant. With one time each, the parameter with the most values takes the place of time."""
    runs, unit = list(sweep.runs), sweep.origin.time_unit
    y_label, caption = wording.measure_heading(runs[0].result.measure, unit), chart_caption(runs)
    if any(len(done.result.rows) > 1 for done in runs):
        curves = [curve(_label(sweep, done), done.result.rows) for done in runs]
        return Chart(
            f"Time ({unit})", y_label, curves, caption=caption, may_jump=runs[0].result.measure == "unavailability"
        )
    if len(times := {done.result.rows[0].time for done in runs}) == 1 and (time := times.pop()) is not None:
        y_label += f" at {wording.plain(time)} {unit}"
    across = max(sweep.varied, key=lambda name: len(sweep.varied[name]))
    values = sweep.varied[across]
    numeric = all(isinstance(_as_number(value), float) for value in values)
    places = {value: float(value if numeric else position) for position, value in enumerate(values)}
    lines: dict[str, list[Run]] = {}
    for done in sorted(runs, key=lambda done: places[done.origin.parameters[across]]):
        lines.setdefault(_label(sweep, done, without=across), []).append(done)
    drawn = []
    for label, line in lines.items():
        x = [places[done.origin.parameters[across]] for done in line]
        drawn.append(series(label, x, tuple(done.result.rows[0] for done in line), joined=numeric))
    return Chart(
        across, y_label, drawn, categories=[] if numeric else list(map(wording.plain, values)), caption=caption
    )
