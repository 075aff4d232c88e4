"""The document of one run."""

import math
from dataclasses import replace
from typing import Any

from mcrel.analysis.design import Origin
from mcrel.analysis.requirements import Judgement, band_holds, saw_nothing, worst
from mcrel.analysis.running import Run, failure_rates, figure_of_merit, relative_error
from mcrel.report import wording
from mcrel.report.document import Answer, Chart, Document, Limit, Series, Table
from mcrel.report.method_text import method_text
from mcrel.report.spread import distribution_chart, driver_table, percentile_cells, spread_facts
from mcrel.result import Band, Result, Row, percentile_name
from mcrel.storage.result_file import result_data

UNTRUSTED_NOTE = "? marks a band that cannot be trusted: too few trials carry the estimate."


def run_document(run: Run) -> Document:
    data = result_data(run)
    verdicts = [each.verdict for each in run.requirements]
    drivers = driver_table(run.result.uncertainty, _last_row_name(run))
    tables = [_result_table(run), drivers, _cause_table(run), _requirement_table(run), _diagnostic_table(run)]
    return Document(
        title=run.origin.name,
        tables=[table for table in tables if table.rows],
        facts=[
            *origin_facts(run.origin),
            *effort_facts([run]),
            *spread_facts([run.result]),
            *_quality_facts(run.result),
        ],
        alerts=alerts(run),
        notes=list(run.result.notes),
        verdict=worst(verdicts) if verdicts else None,
        conclusion=f"Requirements: {wording.tally(verdicts)}." if verdicts else "",
        answers=_answers(run),
        method=method_text([run.result], run.settings),
        chart=_chart(run),
        records=row_records(data),
        data=data,
    )


def answer(subject: str, value: Row | Band, confidence: float, unit: str = "") -> Answer:
    """One figure with its band, to open a page."""
    unseen = value.estimate == 0 < value.high
    digits = wording.digits_for(value.estimate, value.std_error) if value.std_error else 4
    text = "no failure seen" if unseen else wording.number(value.estimate, digits) + unit
    detail = "exact" if value.low == value.high else f"{wording.band_heading(confidence)}: {wording.band(value)}"
    if isinstance(value, Row) and not band_holds(value):
        detail += ", which cannot be trusted"
    return Answer(subject[0].upper() + subject[1:], text, detail)


def _answers(run: Run) -> list[Answer]:
    row, name, confidence = run.result.rows[-1], _last_row_name(run), run.result.confidence
    unit = f" {run.origin.time_unit}" if run.result.measure == "mttf" else ""
    found = [answer(name + ", mean over the uncertain data" * bool(row.percentiles), row, confidence, unit)]
    ends = [row.percentiles[it].estimate for it in ("p05", "p95") if it in row.percentiles]
    if ends and all(ends):
        found.append(Answer("Its 5th to 95th percentile", " to ".join(wording.number(it, 3) for it in ends) + unit, ""))
    return found


def _last_row_name(run: Run) -> str:
    return wording.measure_at(run.result.measure, run.result.rows[-1].time, run.origin.time_unit)


def alerts(run: Run) -> list[str]:
    result, settings = run.result, run.settings
    if run.interrupted:
        return ["Interrupted: this is the result so far."]
    if result.stop == "time" and not result.converged:
        aim = f"{settings.trials:,} trials" if settings.trials else wording.percent(settings.rel_error, "±")
        return [f"Not converged: {aim} not reached in {settings.max_seconds:g} s. --max-seconds allows longer."]
    return [] if result.converged else ["Not converged: the band of at least one row cannot be relied on."]


def origin_facts(origin: Origin) -> list[tuple[str, str]]:
    facts = [("Top", origin.top or ""), ("Set", wording.assignments(origin.parameters))]
    return [(name, text) for name, text in facts if text]


def effort_facts(runs: list[Run]) -> list[tuple[str, str]]:
    results = [run.result for run in runs]
    text = ", ".join(dict.fromkeys(result.method for result in results))
    if trials := sum(result.trials for result in results):
        text += f", seed {results[0].seed}, {wording.count(trials, 'trial')}"
    text += f", {sum(result.seconds for result in results):.2f} s"
    return [("Method", text + (", instant fault handling" if runs[0].settings.instant_handling else ""))]


def row_records(data: dict[str, Any]) -> list[dict[str, Any]]:
    """Flat rows that each say how they were made, since a CSV has no other place for that."""
    about = {name: data[name] for name in ("measure", "method", "seed", "trials", "confidence", "converged", "stop")}
    records = []
    for row in data["results"]:
        record = {name: value for name, value in row.items() if name not in ("diagnostics", "causes", "percentiles")}
        for cause, band in row["causes"].items():
            record |= {f"{cause.replace('-', '_')}_{name}": value for name, value in band.items()}
        for percentile, band in row.get("percentiles", {}).items():
            record |= {f"{percentile}_{name}": band[name] for name in ("low", "high")}
        records.append({**record, "time_unit": data["model"]["time_unit"], **about})
    return records


def value_columns(run: Run) -> tuple[list[str], list[list[str]]]:
    """The headers, and each row's cells, of the estimate with its band and relative error."""
    result = run.result
    heading = wording.measure_heading(result.measure, run.origin.time_unit)
    if _is_exact(run):
        return [heading], [[wording.estimate(row)] for row in result.rows]
    lines = []
    for row in result.rows:
        error = wording.percent(relative_error(row) or None, "±")
        error = error if band_holds(row) else f"?{error}"
        lines.append([wording.estimate(row), wording.band(row), error, *percentile_cells(row).values()])
    heading += ", mean" if run.settings.uncertainty else ""
    return [heading, wording.band_heading(result.confidence), "Rel. error", *result.rows[0].percentiles], lines


def _is_exact(run: Run) -> bool:
    return run.settings.method == "exact" and not run.settings.uncertainty


def curve(label: str, rows: tuple[Row, ...], *, joined: bool = True) -> Series:
    return series(label, [row.time or 0.0 for row in rows], rows, joined=joined)


def series(label: str, x: list[float], rows: tuple[Row, ...], *, joined: bool) -> Series:
    estimates = [math.nan if saw_nothing(row) or math.isinf(row.estimate) else row.estimate for row in rows]
    return Series(label, x, estimates, [row.low for row in rows], [row.high for row in rows], joined)


def requirement_text(requirement: Judgement, time_unit: str) -> str:
    unit = f" {time_unit}" if requirement.measure == "mttf" else ""
    sides = (("above", requirement.above), ("below", requirement.below))
    limits = " and ".join(f"{side} {wording.plain(limit)}{unit}" for side, limit in sides if limit is not None)
    text = f"{wording.measure_at(requirement.measure, requirement.time, time_unit)} {limits}"
    text = f"{percentile_name(requirement.percentile)} of {text}" if requirement.percentile else text
    return f"{requirement.name}: {text}" if requirement.name else text


def _result_table(run: Run) -> Table:
    result, unit = run.result, run.origin.time_unit
    headers, rows = value_columns(run)
    if result.measure == "unreliability" and not run.settings.uncertainty:
        headers += ["Reliability", f"Failure rate (/{unit})"]
        for cells, row, rate in zip(rows, result.rows, failure_rates(result.rows), strict=True):
            cells += [
                wording.MISSING if saw_nothing(row) else wording.complement(row.estimate),
                wording.number(rate, 3),
            ]
    notes = [] if all(map(band_holds, result.rows)) else [UNTRUSTED_NOTE]
    return _by_time(run, "", headers, list(zip(result.rows, rows, strict=True)), notes=notes)


def _cause_table(run: Run) -> Table:
    lines = []
    for row in run.result.rows:
        for cause, part in row.causes.items():
            unseen = part.estimate == 0 and part.high > 0
            share = wording.percent(part.estimate / row.estimate if row.estimate and not unseen else None)
            lines.append(
                (row, [cause, "none seen" if unseen else wording.number(part.estimate), wording.band(part), share])
            )
    return _by_time(
        run, "Causes", ["Cause", "Unreliability", wording.band_heading(run.result.confidence), "Share"], lines
    )


def _diagnostic_table(run: Run) -> Table:
    headers = ["Hits", "Effective hits", "Largest share", "Variance of variance", "Figure of merit", "Trusted"]
    lines = []
    for row in run.result.rows:
        if found := row.diagnostics:
            cells = [f"{found.hits:,}", f"{found.effective_hits:,.0f}", wording.percent(found.largest_share)]
            cells += [wording.number(found.variance_of_variance, 2)]
            cells += [wording.number(figure_of_merit(row, run.result.seconds), 3), "yes" if found.trusted else "no"]
            lines.append((row, cells))
    return _by_time(run, "Diagnostics", headers, lines, place="appendix")


def _by_time(run: Run, title: str, headers: list[str], lines: list[tuple[Row, list[str]]], **rest: Any) -> Table:
    if not run.settings.times:
        return Table(title, headers, [cells for _, cells in lines], **rest)
    rows = [[wording.plain(row.time), *cells] for row, cells in lines]
    return Table(title, [f"Time ({run.origin.time_unit})", *headers], rows, **rest)


def _requirement_table(run: Run) -> Table:
    rows, notes = [], []
    for each in run.requirements:
        text = requirement_text(each, run.origin.time_unit)
        rows.append([each.verdict, text, requirement_finding(each)])
        if each.verdict == "inconclusive":
            notes.append(f"{each.name or text}: {each.reason}.")
    found = (
        "Value"
        if _is_exact(run) and not any(it.percentile for it in run.requirements)
        else wording.band_heading(run.result.confidence)
    )
    headers = ["Verdict", "Requirement", found]
    return Table("Requirements", headers, rows, text_columns=2, notes=notes, place="lead")


def requirement_finding(requirement: Judgement) -> str:
    if requirement.low is not None and requirement.low == requirement.high:
        return f"exactly {wording.number(requirement.low, wording.EXACT_DIGITS)}"
    return wording.interval(requirement.low, requirement.high)


def _quality_facts(result: Result) -> list[tuple[str, str]]:
    facts: list[tuple[str, str]] = []
    if result.uncertainty:
        return facts
    if (merit := figure_of_merit(result.rows[-1], result.seconds)) is not None:
        facts.append(("Merit", f"{wording.number(merit, 3)} = 1 / (variance × seconds), last row"))
    if scored := [row.diagnostics for row in result.rows if row.diagnostics and row.diagnostics.hits]:
        fewest = min(found.effective_hits for found in scored)
        largest = wording.percent(max(found.largest_share for found in scored))
        spread = max(found.variance_of_variance for found in scored)
        facts.append(
            ("Worst row", f"{fewest:,.0f} effective hits, largest {largest}, variance of variance {spread:.2g}")
        )
    return facts


def _chart(run: Run) -> Chart:
    result, unit = run.result, run.origin.time_unit
    timed = bool(run.settings.times)
    limits = [
        Limit(each.time or 0.0, limit)
        for each in run.requirements
        for limit in (each.below, each.above)
        if each.measure == result.measure and limit is not None
    ]
    curves = [curve("mean" if result.uncertainty else "estimate", result.rows, joined=timed)]
    for name in result.rows[0].percentiles if result.uncertainty else ():
        curves.append(curve(name, tuple(replace(it, **vars(it.percentiles[name])) for it in result.rows), joined=timed))
    return Chart(
        x_label=f"Time ({unit})" if timed else "",
        y_label=wording.measure_heading(result.measure, unit),
        series=curves,
        categories=[] if timed else [run.origin.name],
        limits=limits,
        may_jump=result.measure == "unavailability",
        caption=chart_caption([run]),
        below=distribution_chart(result.uncertainty, result.rows[-1], _last_row_name(run).capitalize()),
    )


def chart_caption(runs: list[Run]) -> str:
    """A picture travels alone, so it says itself how far it can be trusted."""
    parts = (
        []
        if runs[0].result.method == "exact" and not runs[0].result.uncertainty
        else [wording.band_heading(runs[0].result.confidence)]
    )
    parts += [text for _, text in effort_facts(runs)]
    return "; ".join(parts + ([] if all(run.converged for run in runs) else ["NOT CONVERGED"]))
