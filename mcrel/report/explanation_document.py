"""The document of an explanation, whose tables are also the causes and importance of a run's page."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from mcrel.analysis.running import Run
from mcrel.explanation.findings import Explanation, Importance, Share
from mcrel.report import wording
from mcrel.report.document import Document, Table
from mcrel.report.run_document import alerts, effort_facts, origin_facts, value_columns
from mcrel.result import Band
from mcrel.storage.result_file import heading_data

_ABOUT = ("measure", "method", "seed", "trials", "seconds", "confidence", "converged", "stop", "notes")
_FIGURES = ("fussell_vesely", "birnbaum", "sensitivity")


def explanation_document(found: Explanation, limit: int) -> Document:
    run = Run(origin=found.origin, settings=found.settings, result=found.result)
    (row,) = found.result.rows
    headers, (cells,) = value_columns(run)
    if row.diagnostics is None:
        headers, cells = headers[:1], cells[:1]
    total = Table("", [f"Time ({found.origin.time_unit})", *headers], [[wording.plain(row.time), *cells]])
    data = {
        **run_heading(run),
        "unreliability": asdict(Band(row.estimate, row.std_error, row.low, row.high)),
        "branches": list(map(_share_data, found.branches)),
        "ways": list(map(_share_data, found.ways)),
        "other_ways": asdict(found.other_ways.share) if found.other_ways else None,
        "cut_set_count": found.cut_set_count,
        "cut_sets": list(map(asdict, found.cut_sets)),
        "importance": list(map(asdict, found.importance)),
    }
    return Document(
        title=found.origin.name,
        tables=[total, *explanation_tables(found, limit)],
        facts=[*origin_facts(found.origin), *effort_facts([run])],
        alerts=alerts(run),
        notes=[*found.result.notes, *(["The system cannot fail by then."] if row.high == 0 else [])],
        records=list(_records(data)),
        data=data,
    )


def run_heading(run: Run) -> dict[str, Any]:
    about = {name: getattr(run.result, name) for name in _ABOUT}
    return {**heading_data(), "model": asdict(run.origin), **about, "time": run.settings.times[0]}


def explanation_tables(found: Explanation, limit: int) -> list[Table]:
    when = f"{wording.plain(found.settings.times[0])} {found.origin.time_unit}"
    ways = (*found.ways, *filter(None, [found.other_ways]))
    notes = ["'+' joins failures in any order, and 'then' those whose order matters."]
    if found.other_ways and ways[0].share.low < ways[0].share.estimate / 2:
        notes.append("Each way was seen only a few times, so chance has picked these, and their shares are too high.")
    tables = [
        _share_table(found, f"Branches that fail first, by {when}", "Branch", found.branches, []),
        _share_table(found, f"Ways to fail by {when}", "Way", ways, notes),
        _cut_set_table(found, when),
        _importance_table(found, when, limit),
    ]
    return [table for table in tables[len(found.branches) < 2 :] if table.rows]


def _share_table(found: Explanation, title: str, heading: str, shares: tuple[Share, ...], notes: list[str]) -> Table:
    rows = [
        [each.name, _percent(each.share.estimate), f"{_percent(each.share.low)} to {_percent(each.share.high)}"]
        for each in shares
    ]
    headers = [heading, "Share", wording.band_heading(found.result.confidence)]
    return Table(title, headers, rows, text_columns=1, notes=notes)


def _percent(share: float) -> str:
    if share < 0.00995:
        return wording.percent(share)
    return f"{share:.2%}" if 0.99 < share < 1 else f"{share:.1%}"


def _cut_set_table(found: Explanation, when: str) -> Table:
    (row,) = found.result.rows
    headers = ["Cut set", "Probability"]
    rows = [[" + ".join(each.events) or "(none needed)", wording.number(each.probability)] for each in found.cut_sets]
    if row.diagnostics is None and row.estimate:
        headers.append("Share")
        for cells, each in zip(rows, found.cut_sets, strict=True):
            cells.append(_percent(each.probability / row.estimate))
        note = "These are exact. Cut sets overlap, so their shares may add up to more than 100%."
    else:
        note = f"The probability is exact, and is that of all the events holding at {when}."
    title = f"Minimal cut sets: {len(rows):,} of {found.cut_set_count or 0:,}"
    return Table(title, headers, rows, text_columns=1, notes=[note])


def _importance_table(found: Explanation, when: str, limit: int) -> Table:
    listed = found.importance[:limit]
    notes = [
        "Fussell-Vesely: the share of the unreliability that would go if one unit never failed.",
        "Birnbaum: the unreliability that would go, over that unit's chance of failing.",
        "Sensitivity: the rise in %, if the component's failure rate rose by 1%.",
    ]
    if any(each.fussell_vesely.std_error for each in listed):
        notes.append(f"± gives the {wording.band_heading(found.result.confidence)}.")
    if any(each.approximate for each in listed):
        notes.append("~ marks figures that rest on the share of failures in which the unit takes part.")
    part = f": {len(listed):,} of {len(found.importance):,} components" if len(listed) < len(found.importance) else ""
    headers = ["Component", "Units", "Fussell-Vesely", "Birnbaum", "Sensitivity"]
    return Table(f"Importance at {when}{part}", headers, list(map(_importance_cells, listed)), 1, notes)


def _importance_cells(one: Importance) -> list[str]:
    mark = "~" if one.approximate else ""
    birnbaum = mark + _scientific(one.birnbaum) if one.birnbaum else wording.MISSING
    sensitivity = _decimal(one.sensitivity) if one.sensitivity else wording.MISSING
    return [one.component, f"{one.units:,}", mark + _decimal(one.fussell_vesely), birnbaum, sensitivity]


def _reach(band: Band) -> float:
    return max(band.high - band.estimate, band.estimate - band.low)


def _decimal(band: Band) -> str:
    if not band.std_error:
        return f"{band.estimate:#.4g}" if band.estimate else "0"
    places = min(max(-math.floor(math.log10(_reach(band))), 3), 6)
    return f"{band.estimate:z.{places}f} ±{_reach(band):.{places}f}"


def _scientific(band: Band) -> str:
    return f"{band.estimate:.2e} ±{_reach(band):.1e}" if band.std_error else wording.number(band.estimate)


def _share_data(each: Share) -> dict[str, Any]:
    return {"name": each.name, "share": asdict(each.share)}


def _records(data: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """One figure a row, so that a spreadsheet can filter on `figure`."""
    about = {name: data[name] for name in ("time", "method", "seed", "trials", "confidence", "converged")}

    def record(figure: str, name: str, band: dict[str, float], approximate: bool = False) -> dict[str, Any]:
        return {"figure": figure, "name": name, **band, "approximate": approximate, **about}

    def exactly(value: float) -> dict[str, float]:
        return asdict(Band(value, 0.0, value, value))

    yield record("unreliability", "", data["unreliability"])
    for figure, key in (("branch", "branches"), ("way", "ways")):
        yield from (record(figure, each["name"], each["share"]) for each in data[key])
    if data["other_ways"]:
        yield record("other_ways", "", data["other_ways"])
    if data["cut_set_count"] is not None:
        yield record("cut_set_count", "", exactly(data["cut_set_count"]))
    yield from (
        record("cut_set", " + ".join(each["events"]), exactly(each["probability"])) for each in data["cut_sets"]
    )
    for each in data["importance"]:
        for figure in filter(each.get, _FIGURES):
            yield record(figure, each["component"], each[figure], each["approximate"] and figure != "sensitivity")
