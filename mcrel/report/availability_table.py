"""The summary of a repairable system."""

from mcrel.analysis.availability import Availability
from mcrel.analysis.bands import scaled
from mcrel.analysis.requirements import band_holds, saw_nothing
from mcrel.analysis.running import Run
from mcrel.model.units import SECONDS
from mcrel.report import wording
from mcrel.report.document import Table
from mcrel.report.run_document import UNTRUSTED_NOTE, effort_facts
from mcrel.result import Band, Row

_HOURS_A_YEAR = SECONDS["yr"] / SECONDS["h"]


def availability_table(found: Availability, runs: list[Run]) -> Table:
    """`runs` are those that gave its two rows."""
    down, failures, unit = found.unavailability, found.failures, runs[0].origin.time_unit
    years = found.end * SECONDS[unit] / SECONDS["yr"]
    hours = SECONDS[unit] / SECONDS["h"]

    def cells(name: str, value: Row | Band | None, *basis: Row) -> list[str]:
        if value is None:
            return [name, wording.MISSING, wording.MISSING]
        text = "none seen" if any(map(saw_nothing, basis)) else wording.number(value.estimate)
        return [name, text, ("" if all(map(band_holds, basis)) else "?") + wording.band(value)]

    available = cells("Availability", down, down)
    if not saw_nothing(down):
        available[1] = wording.complement(down.estimate)
    if down.low != down.high:
        ends = f"{wording.complement(min(down.high, 1))} to {wording.complement(down.low)}"
        available[2] = ("" if band_holds(down) else "?") + ends
    mean_down = found.mean_down_time
    rows = [
        available,
        cells("Mean unavailability", down, down),
        cells("Downtime (h a year)", scaled(down, _HOURS_A_YEAR), down),
        cells("Failures a year", scaled(failures, 1 / years), failures),
        cells(f"Mean up time ({unit})", found.mean_up_time, down, failures),
        cells("Mean down time (h)", mean_down and scaled(mean_down, hours), down, failures),
    ]
    notes = [
        "The mean up and down times are the expected totals in this period over the expected number of failures in it. "
        f"A year is {_HOURS_A_YEAR:,.0f} h. Method: {effort_facts(runs)[0][1]}."
    ]
    notes += [] if band_holds(down) and band_holds(failures) else [UNTRUSTED_NOTE]
    notes += dict.fromkeys(
        note for run in runs if run.result.rows[-1].low != run.result.rows[-1].high for note in run.result.notes
    )
    headers = ["Figure", "Value", wording.band_heading(runs[0].result.confidence)]
    if down.low == down.high and failures.low == failures.high:
        headers, rows = headers[:2], [cells[:2] for cells in rows]
    return Table(f"Availability from 0 to {wording.plain(found.end)} {unit}", headers, rows, 1, notes, "lead")
