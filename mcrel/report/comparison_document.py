"""The document of a comparison."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import asdict
from typing import Any

from mcrel.comparison.agreement import FALSE_ALARM, critical_distance
from mcrel.comparison.comparing import Check, Comparison
from mcrel.report import wording
from mcrel.report.document import Chart, Document, Series, Table
from mcrel.report.method_text import method_text
from mcrel.report.run_document import alerts, chart_caption, curve, effort_facts, origin_facts, series
from mcrel.storage.result_file import heading_data, result_data

_CONCLUSIONS = {"pass": "They agree", "fail": "They disagree", "inconclusive": "Inconclusive"}


def comparison_document(comparison: Comparison) -> Document:
    checks, runs = comparison.checks, list(comparison.runs)
    by_measure = _grouped(checks, lambda check: wording.measure_name(check.reference.measure).capitalize())
    rule = (
        f"a row fails beyond {critical_distance(len(checks)):.1f} standard errors, "
        f"which a right model does less than once in {1 / FALSE_ALARM:,.0f} comparisons"
    )
    return Document(
        title=comparison.origin.name,
        tables=[_table(comparison, subject, group) for subject, group in by_measure.items()],
        facts=[
            ("Reference", comparison.against),
            *origin_facts(comparison.origin),
            *effort_facts(runs),
            ("Rule", rule),
        ],
        alerts=list(dict.fromkeys(alert for done in runs for alert in alerts(done))),
        notes=[*comparison.notes, *_doubts(comparison)],
        verdict=comparison.verdict,
        conclusion=f"{_CONCLUSIONS[comparison.verdict]}: {wording.tally(each.agreement.verdict for each in checks)}.",
        method=method_text([done.result for done in runs], runs[0].settings),
        chart=_chart(comparison),
        records=[_record(check) for check in checks],
        data=comparison_data(comparison),
    )


def comparison_data(comparison: Comparison) -> dict[str, Any]:
    return {
        **heading_data(),
        "model": asdict(comparison.origin),
        "reference": {"kind": comparison.kind, "name": comparison.against},
        "verdict": comparison.verdict,
        "false_alarm": FALSE_ALARM,
        "tolerance": comparison.tolerance,
        "interrupted": comparison.interrupted,
        "notes": comparison.notes,
        "comparisons": [_record(check) | {"set": check.reference.parameters} for check in comparison.checks],
        "runs": [result_data(done) for done in comparison.runs],
    }


def check_name(check: Check, time_unit: str) -> str:
    text = wording.measure_at(check.reference.measure, check.found.time, time_unit)
    return f"{text} with {_overrides(check)}" if check.reference.parameters else text


def check_finding(check: Check) -> str:
    found = f"{wording.estimate(check.found)} ({wording.band(check.found)})"
    return f"{found} against {wording.estimate(check.reference.side.row)}: {check.agreement.reason}"


def _short_name(check: Check, time_unit: str) -> str:
    time = "" if check.found.time is None else f"{wording.plain(check.found.time)} {time_unit}"
    return ", ".join(filter(None, (_overrides(check), time)))


def _overrides(check: Check) -> str:
    return wording.assignments(check.reference.parameters)


def _grouped(checks: Iterable[Check], key: Callable[[Check], str]) -> dict[str, list[Check]]:
    groups: dict[str, list[Check]] = {}
    for check in checks:
        groups.setdefault(key(check), []).append(check)
    return groups


def _table(comparison: Comparison, title: str, checks: list[Check]) -> Table:
    unit = comparison.origin.time_unit
    suffix = f" ({unit})" if checks[0].reference.measure == "mttf" else ""
    columns = {"Verdict": [str(check.agreement.verdict) for check in checks]}
    if any(map(_overrides, checks)):
        columns["Set"] = list(map(_overrides, checks))
    text_columns = len(columns)
    if checks[0].found.time is not None:
        columns[f"Time ({unit})"] = [wording.plain(check.found.time) for check in checks]
    columns["Model" + suffix] = [wording.estimate(check.found) for check in checks]
    columns["Reference" + suffix] = [wording.estimate(check.reference.side.row) for check in checks]
    if any(check.reference.printed is not None for check in checks):
        columns["Printed"] = [wording.plain(check.reference.printed) for check in checks]
    ratios = [wording.ratio(check.agreement.ratio) for check in checks]
    columns["Ratio"] = [value for value, _ in ratios]
    columns[wording.band_heading(comparison.runs[0].result.confidence)] = [band for _, band in ratios]
    distances = [check.agreement.distance for check in checks]
    columns["Std. errors"] = [wording.MISSING if each is None else f"{each:+.1f}" for each in distances]
    sources = [f"Source: {source}" for source in dict.fromkeys(check.reference.source for check in checks) if source]
    rows = [list(cells) for cells in zip(*columns.values(), strict=True)]
    return Table(title, list(columns), rows, text_columns=text_columns, notes=sources)


def _doubts(comparison: Comparison) -> list[str]:
    unsure = Counter(each.agreement.reason for each in comparison.checks if each.agreement.verdict == "inconclusive")
    doubts = [f"Inconclusive in {wording.count(amount, 'row')}: {reason}." for reason, amount in unsure.items()]
    limit = critical_distance(len(comparison.checks))
    passed = [each.reference.side.row for each in comparison.checks if each.agreement.verdict == "pass"]
    if any(limit * row.std_error > comparison.tolerance * row.estimate for row in passed):
        doubts.append(
            f"The reference is itself too noisy to show a difference of {wording.percent(comparison.tolerance)}."
        )
    if comparison.kind == "model" and comparison.verdict == "fail":
        doubts.append("If these are two designs that are meant to differ, mcrel rank says which is better.")
    return doubts


def _record(check: Check) -> dict[str, Any]:
    found, reference, outcome = check.found, check.reference, check.agreement
    return {
        "measure": reference.measure,
        "set": _overrides(check),
        **{name: getattr(found, name) for name in ("time", "estimate", "std_error", "low", "high")},
        "reference": reference.side.row.estimate,
        "reference_std_error": reference.side.row.std_error,
        "printed": reference.printed,
        "source": reference.source,
        "ratio": outcome.ratio and outcome.ratio.estimate,
        "ratio_low": outcome.ratio and outcome.ratio.low,
        "ratio_high": outcome.ratio and outcome.ratio.high,
        "distance": outcome.distance,
        "verdict": outcome.verdict,
        "reason": outcome.reason,
    }


def _chart(comparison: Comparison) -> Chart:
    """Curves where every row is of one measure against time, and otherwise the rows side by side."""
    checks, unit = comparison.checks, comparison.origin.time_unit
    measures = {check.reference.measure for check in checks}
    y_label = wording.measure_heading(checks[0].reference.measure, unit) if len(measures) == 1 else "Value"
    groups = _grouped(checks, _overrides)
    reference_rows = tuple(check.reference.side.row for check in checks)
    caption = chart_caption(list(comparison.runs))
    if len(measures) > 1 or len(groups) == len(checks):
        places = [float(place) for place in range(len(checks))]
        sides = [
            series("model", places, tuple(check.found for check in checks), joined=False),
            series("reference", places, reference_rows, joined=False),
        ]
        names = [check_name(check, unit) if len(measures) > 1 else _short_name(check, unit) for check in checks]
        return Chart("", y_label, sides, categories=names, caption=caption)
    curves: list[Series] = []
    for overrides, group in groups.items():
        rows = tuple(sorted((check.found for check in group), key=lambda row: row.time or 0))
        curves.append(curve(overrides or comparison.origin.name, rows))
    curves.append(curve(comparison.against, reference_rows, joined=comparison.kind == "model"))
    return Chart(f"Time ({unit})", y_label, curves, caption=caption, may_jump="unavailability" in measures)
