"""The document of `mcrel sequences`."""

import math
from collections import defaultdict
from dataclasses import asdict
from typing import Any

from mcrel.analysis.bands import added
from mcrel.analysis.design import Design
from mcrel.analysis.requirements import band_holds
from mcrel.analysis.risk import ListedSequence, Risk, Total
from mcrel.analysis.sequence_tops import is_constant
from mcrel.model.event_trees import ANY_SEQUENCE
from mcrel.report import wording
from mcrel.report.document import Answer, Document, EventTreeDiagram, Table
from mcrel.report.event_tree_layout import lay_out
from mcrel.report.method_text import method_text
from mcrel.report.run_document import answer
from mcrel.report.spread import distribution_chart, driver_table, percentile_cells, spread_facts
from mcrel.result import NOTHING_UNCERTAIN, Band, Result, Row
from mcrel.storage.result_file import heading_data

_FREQUENCY = "Frequency (/yr)"
_MOST_ANSWERS = 4
_MEANING = (
    "A sequence's probability is that its functions work and fail as its path says, given the initiating event. "
    "Its frequency is that times the initiating event's. Successes count, and so do the supports that functions share."
)
_ROUNDING = 1e-6  # by which exact probabilities may miss a sum of 1
_SIGMAS = 5  # and simulated ones

Line = tuple[ListedSequence, Result, Row, Row | Band | None]  # the last is the frequency


def risk_document(risk: Risk, design: Design) -> Document:
    solved = list(zip(risk.sequences, risk.results, strict=False))
    lines = [
        (it, result, result.rows[at], risk.frequency((position,), at))
        for at in range(len(risk.results[0].rows))
        for position, (it, result) in enumerate(solved)
    ]
    spreads, is_drawn = risk.spreads(), risk.results[0].uncertainty is not None
    rarest = sorted(
        (name for name in spreads if spreads[name].rows[-1].estimate), key=lambda name: spreads[name].rows[-1].estimate
    )
    drivers = [driver_table(spreads[name].uncertainty, name) for name in rarest[:_MOST_ANSWERS]]
    charts = [distribution_chart(spreads[name].uncertainty, spreads[name].rows[-1], name) for name in rarest[:1]]
    last, totals = lines[-len(solved) :], risk.totals
    data = {
        **heading_data(),
        "model": asdict(risk.origin),
        "measure": risk.settings.measure,
        "confidence": risk.settings.confidence,
        "frequency_unit": "1/yr",
        "seconds": risk.seconds,
        "converged": all(result.converged for result in risk.results),
        "interrupted": risk.interrupted,
        "sequences": [_sequence_data(*line) for line in lines],
        "end_states": [_total_data(total) for total in totals],
        "settings": asdict(risk.settings),
    }
    if is_drawn:
        data["uncertainty"] = {name: asdict(it.uncertainty) for name, it in spreads.items() if it.uncertainty}
    alerts, notes = _sums(last) if design.model.top == ANY_SEQUENCE and not risk.interrupted else ([], [])
    return Document(
        title=risk.origin.name,
        tables=[
            *([_total_table(risk, totals)] if totals else []),
            _sequence_table(risk, lines),
            *(table for table in drivers if table.rows),
        ],
        facts=_facts(risk, design),
        alerts=[*_unfinished(risk), *alerts],
        notes=[*notes, *_solver_notes(last), *[NOTHING_UNCERTAIN] * (risk.settings.uncertainty and not is_drawn)],
        answers=_answers(risk, totals),
        method=[_MEANING, *method_text(risk.results, risk.settings, define=False)],
        chart=charts[0] if charts else None,
        event_trees=_diagrams(last, design),
        records=[_flat(each, risk) for each in data["sequences"]] + [_flat(it, risk) for it in _total_rows(totals)],
        data=data,
    )


def _answers(risk: Risk, totals: list[Total]) -> list[Answer]:
    """The frequency of each end state at the last time, the rarest first, if there are few."""
    last = {it.end_state: it.frequency for it in totals if it.frequency}
    listed = sorted(last.items(), key=lambda it: it[1].estimate) if len(last) <= _MOST_ANSWERS else []
    return [answer(f"Frequency of {name}", band, risk.settings.confidence, " /yr") for name, band in listed]


def _percentiles(value: Row | Band | None) -> dict[str, str]:
    return percentile_cells(value) if isinstance(value, Row) else {}


def _band_data(value: Row | Band | None, prefix: str = "") -> dict[str, float | None]:
    keys = {"estimate": prefix or "estimate"} | {
        key: f"{prefix}_{key}".lstrip("_") for key in ("std_error", "low", "high")
    }
    found = {name: getattr(value, key) if value else None for key, name in keys.items()}
    percentiles = value.percentiles if isinstance(value, Row) else {}
    return found | {f"{prefix}_{name}".lstrip("_"): band.estimate for name, band in percentiles.items()}


def _sequence_data(sequence: ListedSequence, result: Result, row: Row, frequency: Row | Band | None) -> dict[str, Any]:
    return {
        "initiator": sequence.initiator,
        "name": sequence.name,
        "end_states": list(sequence.end_states),
        "time": row.time,
        **_band_data(row),
        "initiator_frequency": sequence.initiator_frequency,
        **_band_data(frequency, "frequency"),
        **{name: getattr(result, name) for name in ("method", "seed", "trials", "converged")},
        "description": sequence.description,
    }


def _total_data(total: Total) -> dict[str, Any]:
    return {
        "name": total.end_state,
        "time": total.time,
        **_band_data(total.frequency, "frequency"),
        "initiators": [{"initiator": name, **_band_data(band)} for name, band in total.probabilities.items()],
    }


def _total_rows(totals: list[Total]) -> list[dict[str, Any]]:
    """For the CSV. A probability is given an initiator, so only an end state of one initiator has any."""
    rows = []
    for data in map(_total_data, totals):
        initiators = data.pop("initiators")
        rows.append({"kind": "end state", **data, **(initiators[0] if len(initiators) == 1 else {})})
    return rows


def _flat(data: dict[str, Any], risk: Risk) -> dict[str, Any]:
    about = {"time_unit": risk.origin.time_unit, "frequency_unit": "1/yr", "measure": risk.settings.measure}
    return {"kind": "sequence", **data, "end_states": "; ".join(data.get("end_states", ())), **about}


def _number(value: Row | Band | None) -> str:
    if value is None:
        return wording.MISSING
    if value.estimate == 0 < value.high:
        return "none seen"
    return wording.number(value.estimate, wording.digits_for(value.estimate, value.std_error))


def _table(title: str, risk: Risk, rows: list[dict[str, str]], text_headers: int, **rest: Any) -> Table:
    """Columns that would say nothing are left out."""
    idle = ("", wording.MISSING, "exact")
    headers = [header for header in rows[0] if any(row[header] not in idle for row in rows)]
    if len(risk.settings.times) <= 1:
        headers = [header for header in headers if not header.startswith("Time")]
    words = sum(header in headers for header in list(rows[0])[:text_headers])
    return Table(title, headers, [[row[header] for header in headers] for row in rows], text_columns=words, **rest)


def _sequence_table(risk: Risk, lines: list[Line]) -> Table:
    rows = [
        {
            "Initiator": sequence.initiator,
            "Sequence": sequence.name,
            "End state": ", ".join(sequence.end_states),
            f"Time ({risk.origin.time_unit})": wording.plain(row.time),
            "Probability": _number(row),
            wording.band_heading(result.confidence): ("" if band_holds(row) else "?") + wording.band(row),
            _FREQUENCY: _number(frequency),
            **_percentiles(frequency or row),
        }
        for sequence, result, row, frequency in lines
    ]
    notes = [] if all(band_holds(row) for _, _, row, _ in lines) else ["? marks a band that cannot be relied on."]
    if risk.results[0].uncertainty:
        notes.append("Values are means. Percentiles are of the frequency, or where there is none, of the probability.")
    return _table("Sequences", risk, rows, 3, notes=notes)


def _total_table(risk: Risk, totals: list[Total]) -> Table:
    rows = []
    for total in totals:
        parts: list[tuple[str, Row | Band | None, Row | Band | None]] = [
            (name, band, total.frequencies[name]) for name, band in total.probabilities.items()
        ]
        whole = total.frequency.estimate if total.frequency and parts[1:] else 0.0
        for initiator, probability, frequency in [*([("(all)", None, total.frequency)] if parts[1:] else []), *parts]:
            if banded := frequency or probability:
                rows.append(
                    {
                        "End state": total.end_state,
                        "Initiator": initiator,
                        f"Time ({risk.origin.time_unit})": wording.plain(total.time),
                        "Probability": _number(probability),
                        _FREQUENCY: _number(frequency),
                        wording.band_heading(risk.settings.confidence): wording.band(banded),
                        **_percentiles(banded),
                        "Share": wording.percent(frequency.estimate / whole if frequency and whole else None),
                    }
                )
    return _table("End states", risk, rows, 2, place="lead")


def _facts(risk: Risk, design: Design) -> list[tuple[str, str]]:
    settings, results = risk.settings, risk.results
    when = "" if is_constant(design.system) or len(settings.times) != 1 else wording.plain(settings.times[0])
    method = ", ".join(dict.fromkeys(result.method for result in results))
    if trials := sum(result.trials for result in results):
        method += f", seeds from {settings.seed}, {wording.count(trials, 'trial')}"
    facts = [
        ("Top", "" if design.top == ANY_SEQUENCE else design.top or ""),
        ("Set", wording.assignments(risk.origin.parameters)),
        ("Measure", "" if settings.measure == "unavailability" else wording.measure_name(settings.measure)),
        ("Time", when and f"{when} {risk.origin.time_unit}"),
        ("Method", f"{method}, {risk.seconds:.2f} s"),
    ]
    return [(name, text) for name, text in facts if text] + spread_facts([*results, *risk.sums.values()])


def _unfinished(risk: Risk) -> list[str]:
    if risk.interrupted:
        return [f"Interrupted: these are the first {len(risk.results)} of {len(risk.sequences)} sequences."]
    short = [it.name for it, result in zip(risk.sequences, risk.results, strict=True) if not result.converged]
    return [f"Not converged: {_some(short)}. --max-seconds allows longer for each sequence."] if short else []


def _some(names: list[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")


def _sums(lines: list[Line]) -> tuple[list[str], list[str]]:
    """Return alerts of sequences that overlap, and notes of trees that leave some out."""
    rows = defaultdict(list)
    for sequence, _, row, _ in lines:
        rows[sequence.initiator].append(row)
    alerts, notes = [], []
    for initiator, listed in rows.items():
        whole = added(listed)
        if abs(whole.estimate - 1) > _ROUNDING + _SIGMAS * whole.std_error and all(map(band_holds, listed)):
            text = f"The probabilities of the sequences of {initiator} add up to {whole.estimate:.7g}"
            if whole.estimate > 1:
                alerts.append(f"{text}: some can hold at once, so totals may count an outcome twice.")
            else:
                notes.append(f"{text}: the rest is in no sequence.")
    return alerts, notes


def _solver_notes(lines: list[Line]) -> list[str]:
    concerned = defaultdict(list)
    for sequence, result, *_ in lines:
        for note in result.notes:
            concerned[note].append(sequence.name)
    return [note if len(names) == len(lines) else f"{_some(names)}: {note}" for note, names in concerned.items()]


def _diagrams(lines: list[Line], design: Design) -> list[EventTreeDiagram]:
    by_initiator = defaultdict(list)
    for sequence, _, row, frequency in lines:
        by_initiator[sequence.initiator].append((sequence, row, frequency))
    diagrams = []
    for initiator, members in by_initiator.items():
        tree, rate = design.model.event_trees[initiator], members[0][0].initiator_frequency
        has_ends = any(sequence.end_states for sequence, *_ in members)
        paths = []
        for sequence, row, frequency in members:
            own = tree.sequences[sequence.name].paths or [{}]
            cells = [sequence.name, *[", ".join(sequence.end_states)] * has_ends]
            values: list[Row | Band] = [row, *filter(None, [frequency])]
            suffix = f" (all {len(own)} paths)" if own[1:] else ""
            paths += [(path, [*cells, *(_short(value) + suffix for value in values)]) for path in own]
        headers = ["Sequence", *["End state"] * has_ends, "Probability", *[_FREQUENCY] * (rate is not None)]
        headings = {
            name: "\n".join(filter(None, (name, it.description))) for name, it in tree.functional_events.items()
        }
        title = initiator if rate is None else f"{initiator}, {rate:.4g} /yr"
        diagrams.append(lay_out(title, headings, paths, headers))
    return diagrams


def _short(value: Row | Band) -> str:
    return (
        "none seen"
        if value.estimate == 0 < value.high or math.isnan(value.estimate)
        else wording.number(value.estimate, 3)
    )
