"""The document of an explanation, whose tables are also the causes and importance of a run's page."""

import math
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

from mcrel.analysis.running import Run
from mcrel.explanation.findings import Explanation, Importance, Share
from mcrel.report import wording
from mcrel.report.document import Document, Table
from mcrel.report.method_text import method_text
from mcrel.report.run_document import alerts, effort_facts, origin_facts, value_columns
from mcrel.result import Band
from mcrel.storage.result_file import heading_data

_ABOUT = ("measure", "method", "seed", "trials", "seconds", "confidence", "converged", "stop", "notes")
_FIGURES = ("fussell_vesely", "birnbaum", "sensitivity", "achievement_worth", "reduction_worth")
_APPROXIMATED = ("fussell_vesely", "birnbaum", "reduction_worth")
# The titles of the branches and of the ways.
_TITLES = {
    "unreliability": ("Branches that fail first, by {}", "Ways to fail by {}"),
    "unavailability": ("Unavailability at {}, by branch", "Unavailability at {}, by cause"),
    "mean-unavailability": ("Downtime by branch, up to {}", "Downtime by cause, up to {}"),
    "steady-unavailability": ("Downtime by branch, in the long run", "Downtime by cause, in the long run"),
    "mttf": ("Branches that end the life", "Ways in which the life ends"),
    "failures": ("Failures by branch, up to {}", "Failures by cause, up to {}"),
    "production-loss": ("Lost production by stage, up to {}", "Lost production by cause, up to {}"),
    "cost": ("Cost by kind, up to {}", "Cost by cause, up to {}"),
}


def explanation_document(found: Explanation, limit: int) -> Document:
    run = Run(origin=found.origin, settings=found.settings, result=found.result)
    (row,) = found.result.rows
    headers, (cells,) = value_columns(run)
    if row.diagnostics is None:
        headers, cells = headers[:1], cells[:1]
    if row.time is not None:
        headers, cells = [f"Time ({found.origin.time_unit})", *headers], [wording.plain(row.time), *cells]
    solved = [replace(found.result, method="exact", trials=0)] * (row.diagnostics is None)
    cannot_fail = row.high == 0 and found.result.measure not in ("mttf", "cost")
    data = {
        **run_heading(run),
        _total_field(found.result.measure): asdict(Band(row.estimate, row.std_error, row.low, row.high)),
        "branches": list(map(_share_data, found.branches)),
        "ways": list(map(_share_data, found.ways)),
        "other_ways": asdict(found.other_ways.share) if found.other_ways else None,
        "cut_set_count": found.cut_set_count,
        "cut_sets": list(map(asdict, found.cut_sets)),
        "importance": list(map(asdict, found.importance)),
    }
    return Document(
        title=found.origin.name,
        tables=[Table("", headers, [cells]), *explanation_tables(found, limit)],
        facts=[*origin_facts(found.origin), *effort_facts([run])],
        alerts=alerts(run),
        notes=[*found.result.notes, *["The system cannot fail by then."] * cannot_fail],
        method=method_text([found.result, *solved], found.settings),
        records=list(_records(data)),
        data=data,
    )


def _total_field(measure: str) -> str:
    return measure.replace("-", "_")


def run_heading(run: Run) -> dict[str, Any]:
    about = {name: getattr(run.result, name) for name in _ABOUT}
    return {**heading_data(), "model": asdict(run.origin), **about, "time": next(iter(run.settings.times), None)}


def explanation_tables(found: Explanation, limit: int) -> list[Table]:
    when = "".join(f"{wording.plain(time)} {found.origin.time_unit}" for time in found.settings.times)
    branches_title, ways_title = (title.format(when) for title in _TITLES[found.result.measure])
    ways = (*found.ways, *filter(None, [found.other_ways]))
    notes = ["'+' joins failures in any order, and 'then' those whose order matters."]
    if not found.result.trials:
        notes.append("The shares are computed. A range allows for the times when several ways hold at once.")
    elif found.other_ways and ways[0].share.low < ways[0].share.estimate / 2:
        notes.append("Each way was seen only a few times, so chance has picked these, and their shares are too high.")
    tables = [
        _share_table(found, branches_title, "Branch", found.branches, []),
        _share_table(found, ways_title, "Way", ways, notes),
        _cut_set_table(found, when),
        _importance_table(found, when, limit),
    ]
    return [table for table in tables[len(found.branches) < 2 :] if table.rows]


def _share_table(found: Explanation, title: str, heading: str, shares: tuple[Share, ...], notes: list[str]) -> Table:
    rows = [
        [each.name, _percent(each.share.estimate), f"{_percent(each.share.low)} to {_percent(each.share.high)}"]
        for each in shares
    ]
    headers = [heading, "Share", wording.band_heading(found.result.confidence) if found.result.trials else "Range"]
    return Table(title, headers, rows, text_columns=1, notes=notes)


def _percent(share: float) -> str:
    if share < 0.00995:
        return wording.percent(share)
    return f"{share:.2%}" if 0.99 < share < 1 else f"{share:.1%}"


def _cut_set_table(found: Explanation, when: str) -> Table:
    (row,) = found.result.rows
    headers = ["Cut set", "Probability"]
    rows = [[" + ".join(each.events) or "(none needed)", wording.number(each.probability)] for each in found.cut_sets]
    if row.diagnostics is None and row.estimate and found.cut_sets_make_the_measure:
        headers.append("Share")
        for cells, each in zip(rows, found.cut_sets, strict=True):
            cells.append(_percent(each.probability / row.estimate))
        note = "These are exact. Cut sets overlap, so their shares may add up to more than 100%."
    else:
        note = f"The probability is exact, and is that of all the events holding at {when}."
    title = f"Minimal cut sets: {len(rows):,} of {found.cut_set_count or 0:,}"
    return Table(title, headers, rows, text_columns=1, notes=[note])


def _importance_table(found: Explanation, when: str, limit: int) -> Table:
    listed, measure = found.importance[:limit], found.result.measure
    name = wording.measure_name(measure)
    share = f"system's failure rate (1 over the {name})" if measure == "mttf" else name
    birnbaum = f"the {name} with that unit down throughout, less that with it perfect"
    if measure == "unreliability":
        birnbaum = "the unreliability that would go, over that unit's chance of failing"
    notes = [
        f"Fussell-Vesely: the share of the {share} that would go if one unit never failed.",
        f"Birnbaum: {birnbaum}.",
        "Sensitivity: the rise in %, if the component's failure rate rose by 1%.",
        f"Achievement worth: what the {name} is multiplied by, with one unit down throughout.",
        "Reduction worth: what it is divided by, if one unit never fails.",
    ]
    if any(band.std_error for each in listed for figure in _FIGURES if (band := getattr(each, figure))):
        notes.append(f"± gives the {wording.band_heading(found.result.confidence)}.")
    if any(each.approximate for each in listed):
        notes.append("~ marks approximate figures, which rest on the share of the ways that name the unit.")
    part = f": {len(listed):,} of {len(found.importance):,} components" if len(listed) < len(found.importance) else ""
    title = "Importance" + f" for the {name}" * (measure != "unreliability") + f" at {when}" * bool(when)
    headers = ["Component", "Units", "Fussell-Vesely", "Birnbaum", "Sensitivity", "Achievement", "Reduction"]
    return Table(title + part, headers, list(map(_importance_cells, listed)), 1, notes)


def _importance_cells(one: Importance) -> list[str]:
    cells = [one.component, f"{one.units:,}"]
    for figure, shown in zip(_FIGURES, (_decimal, _scientific, _decimal, _worth, _worth), strict=True):
        band = getattr(one, figure)
        cells.append("~" * (one.approximate and figure in _APPROXIMATED) + shown(band) if band else wording.MISSING)
    return cells


def _worth(band: Band) -> str:
    if not band.std_error:
        return f"{band.estimate:#.4g}".removesuffix(".") if band.estimate else "0"
    if band.high > 2 * band.estimate or math.isinf(band.high):
        return f"above {band.low:.3g}"
    if not 0.01 <= band.estimate < 1e4:
        return _scientific(band)
    places = min(max(1 - math.floor(math.log10(_reach(band))), 0), 4)
    return f"{band.estimate:.{places}f} ±{_reach(band):.{places}f}"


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

    total = _total_field(data["measure"])
    yield record(total, "", data[total])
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
            yield record(figure, each["component"], each[figure], each["approximate"] and figure in _APPROXIMATED)
