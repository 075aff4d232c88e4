"""The document of designs side by side. It gives no verdict: they are meant to differ."""

from dataclasses import asdict
from typing import Any

from mcrel.analysis.bands import quotient
from mcrel.analysis.requirements import band_holds
from mcrel.comparison.ranking import Ranking, Standing
from mcrel.report import wording
from mcrel.report.document import Chart, Document, Table
from mcrel.report.inputs import entries
from mcrel.report.method_text import method_text
from mcrel.report.run_document import UNTRUSTED_NOTE, alerts, chart_caption, curve, effort_facts, series
from mcrel.result import Band
from mcrel.storage.result_file import heading_data, result_data

_FINDINGS = {1: "worse", -1: "better", 0: "not separated"}
_MOST_DIFFERENCES = 500


def ranking_document(ranking: Ranking) -> Document:
    runs = list(ranking.runs)
    named = list(zip(ranking.names, runs, strict=False))
    records = [_record(ranking, at, row) for at in range(len(runs)) for row in range(len(runs[0].result.rows))]
    warnings = [f"{name}: {alert}" for name, done in named for alert in alerts(done) if not done.interrupted]
    tables = [_table(ranking), _differences(ranking), _models(ranking)]
    return Document(
        title=" against ".join(ranking.names),
        tables=[table for table in tables if table.rows],
        facts=effort_facts(runs),
        alerts=[*warnings, *["Interrupted: these are the results so far."] * ranking.interrupted],
        notes=[*_crossings(ranking), *(f"{name}: {note}" for name, done in named for note in done.result.notes)],
        conclusion="" if ranking.interrupted else _conclusion(ranking),
        method=method_text([done.result for done in runs], runs[0].settings),
        chart=_chart(ranking),
        records=records,
        data={
            **heading_data(),
            "best": ranking.best,
            "order": [ranking.names[at] for at in ranking.order],
            "interrupted": ranking.interrupted,
            "designs": records,
            "runs": list(map(result_data, runs)),
        },
    )


def _subject(ranking: Ranking) -> str:
    first = ranking.runs[0]
    return wording.measure_at(first.result.measure, first.result.rows[-1].time, first.origin.time_unit)


def _conclusion(ranking: Ranking) -> str:
    leader, *others = ranking.order
    name, result = ranking.names[leader], ranking.runs[leader].result
    if rivals := [at for at in others if ranking.standing(at).sign <= 0]:
        listed = " and ".join(ranking.names[at] for at in (leader, *rivals))
        if all((row := ranking.standing(at).row).low == row.high for at in (leader, *rivals)):
            return f"{listed} have the same {_subject(ranking)}."
        return f"The bands do not separate {listed} by their {_subject(ranking)}; a smaller --rel-error may."
    own, next_best = result.rows[-1], ranking.standing(others[0]).row
    is_life = result.measure == "mttf"
    text = f"{name} is {'best' if others[1:] else 'better'}: its {_subject(ranking)} is "
    text += f"{'longer' if is_life else 'lower'} than that of {ranking.names[others[0]]}"
    if (factor := quotient(own, next_best) if is_life else quotient(next_best, own)) is None:
        return f"{text}."
    value, band = wording.ratio(factor)
    band = band if band == "exact" else f"{wording.band_heading(result.confidence)} {band}"
    return f"{text} by a factor of {value} ({band})."


def _crossings(ranking: Ranking) -> list[str]:
    """A design that wins in the end may lose early on, as a single unit does against a voted three."""
    notes, first = [], ranking.runs[0]
    leader, *others = ranking.order
    for at in others:
        if ahead := [row.time for index, row in enumerate(first.result.rows) if ranking.standing(at, index).sign < 0]:
            when = f"{', '.join(map(wording.plain, ahead[:10]))} {first.origin.time_unit}" + " and later" * bool(
                ahead[10:]
            )
            notes.append(f"The order changes with time: {ranking.names[at]} beats {ranking.names[leader]} at {when}.")
    return notes


def _table(ranking: Ranking) -> Table:
    first, leader = ranking.runs[0], ranking.order[0]
    band = wording.band_heading(first.result.confidence)
    rows = []
    for at in ranking.order:
        it = ranking.standing(at)
        own = [wording.estimate(it.row), ("" if band_holds(it.row) else "?") + wording.band(it.row)]
        against = ["", "", ""] if at == leader else [*wording.ratio(it.ratio), _difference_text(it.difference)]
        rows.append([ranking.names[at], _finding(ranking, at, it), *own, *against])
    heading = _subject(ranking)
    heading = heading[0].upper() + heading[1:] + f" ({first.origin.time_unit})" * (first.result.measure == "mttf")
    notes = [f"Ratios and differences are against {ranking.names[leader]}."]
    notes += [] if all(band_holds(done.result.rows[-1]) for done in ranking.runs) else [UNTRUSTED_NOTE]
    return Table("Designs", ["Design", "Finding", heading, band, "Ratio", band, "Difference"], rows, 2, notes, "lead")


def _finding(ranking: Ranking, at: int, standing: Standing) -> str:
    if at == ranking.order[0]:
        return "best" if ranking.best else "leads"
    return _FINDINGS[standing.sign]


def _difference_text(band: Band | None) -> str:
    if band is None:
        return wording.MISSING
    reach = max(band.high - band.estimate, band.estimate - band.low)
    return f"{'+' * (band.estimate > 0)}{wording.number(band.estimate, 3)}" + f" ±{wording.number(reach, 2)}" * bool(
        reach
    )


def _record(ranking: Ranking, at: int, row: int) -> dict[str, Any]:
    it, done = ranking.standing(at, row), ranking.runs[at]
    record: dict[str, Any] = {"design": ranking.names[at], "measure": done.result.measure}
    record |= {name: getattr(it.row, name) for name in ("time", "estimate", "std_error", "low", "high")}
    for name, band in (("ratio", it.ratio), ("difference", it.difference)):
        values = asdict(band) if band else {}
        record |= {name: values.get("estimate"), f"{name}_low": values.get("low"), f"{name}_high": values.get("high")}
    finding = "leader" if at == ranking.order[0] else _FINDINGS[it.sign]
    return {**record, "finding": finding, "time_unit": done.origin.time_unit, "converged": done.converged}


def _differences(ranking: Ranking) -> Table:
    described = [
        {
            f"{it.section.replace('_', ' ')}: {it.name}": "\n".join(
                text if len(it.values) == 1 else f"{heading.lower()}: {text}"
                for heading, text in it.values.items()
                if text
            )
            for it in entries(design)
        }
        for design in ranking.designs
    ]
    for design, own in zip(ranking.designs, described, strict=True):
        own["top"] = design.system.node(design.system.top).name
    names = dict.fromkeys(name for own in described for name in own)
    rows = [[name, *(own.get(name, wording.MISSING) for own in described)] for name in names]
    differing = [cells for cells in rows if len(set(cells[1:])) > 1]
    notes = [f"The first {_MOST_DIFFERENCES} of {len(differing):,}."] if differing[_MOST_DIFFERENCES:] else []
    headers = ["Input", *ranking.names]
    return Table("What differs", headers, differing[:_MOST_DIFFERENCES], len(headers), notes, "appendix")


def _models(ranking: Ranking) -> Table:
    rows = [
        [
            name,
            ", ".join(done.origin.files),
            wording.assignments(done.origin.parameters),
            done.origin.hash,
            str(done.result.seed),
        ]
        for name, done in zip(ranking.names, ranking.runs, strict=False)
    ]
    return Table("Models", ["Design", "Files", "Set", "Model hash", "Seed"], rows, 4, place="appendix")


def _chart(ranking: Ranking) -> Chart:
    runs, first = list(ranking.runs), ranking.runs[0]
    unit, names = first.origin.time_unit, list(ranking.names[: len(ranking.runs)])
    y_label, caption = wording.measure_heading(first.result.measure, unit), chart_caption(runs)
    if len(first.result.rows) > 1:
        curves = [curve(name, done.result.rows) for name, done in zip(names, runs, strict=True)]
        return Chart(
            f"Time ({unit})", y_label, curves, caption=caption, may_jump=first.result.measure == "unavailability"
        )
    points = series(
        "estimate", list(map(float, range(len(runs)))), tuple(it.result.rows[0] for it in runs), joined=False
    )
    return Chart("", y_label, [points], categories=names, caption=caption)
