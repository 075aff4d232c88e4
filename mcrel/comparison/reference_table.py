"""Reads a table of reference values, as a script or a spreadsheet saves it."""

import math
import re
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import cast

from mcrel.analysis.options import CHOICES, MAX_ROWS
from mcrel.comparison.reference_headings import Column, find_columns, header_score, named_measure
from mcrel.comparison.references import Reference, stated
from mcrel.errors import McrelError
from mcrel.formats.tables.grid import Grid, Row, read_grid
from mcrel.formats.tables.numbers import BARE, Numbers
from mcrel.formats.tables.remarks import read_prose
from mcrel.formats.tables.stated_units import StatedUnit, model_unit, read_unit
from mcrel.model.expressions import Scope
from mcrel.model.problems import quote
from mcrel.model.units import TimeUnit
from mcrel.settings import TIMELESS_MEASURES, UNBOUNDED_MEASURES, Measure

_NUMERIC = ("time", "value", "std_error")
_MOST_FAULTS = 20
# A reliability of 0.9997 holds an unreliability to one digit. One of 0.99 or 1 has more likely lost its last zeros.
_MOST_ROUNDING_OF_A_COMPLEMENT = 5e-5


def read_reference_table(path: Path, time_unit: TimeUnit, measure: Measure | None) -> list[Reference]:
    """`measure` is the one that the user asked for, if any. The table may name its own."""
    # A wrong guess at the code page could spoil only remarks, never a number, so it needs no warning.
    grid = read_grid(path, header_score, warnings=[])
    if grid is None:
        wanted = "time,value (and std_error, if known), or the like of Hours and Reliability"
        raise McrelError(f"{path}: found no header row with the columns {wanted}")
    try:
        table = _Table(grid, time_unit, measure)
    except ValueError as fault:
        raise McrelError(f"{path}: {fault}") from None
    if not 1 <= len(table.rows) <= MAX_ROWS:
        raise McrelError(
            f"{path}: a reference table has from 1 to {MAX_ROWS:,} rows of values, not {len(table.rows):,}"
        )
    references, faults = [], []
    for row in table.rows:
        try:
            references.append(table.reference(row))
        except ValueError as fault:
            faults.append(f"{path}:{row.line}: {fault}")
    if faults:
        raise McrelError("\n".join(faults[:_MOST_FAULTS]))
    return references


class _Table:
    """Mistakes raise ValueError."""

    def __init__(self, grid: Grid, time_unit: TimeUnit, asked: Measure | None) -> None:
        self._grid, self._time_unit, self._asked = grid, time_unit, asked
        self._columns = find_columns(grid.header.cells)
        self._numeric = [self._columns[role] for role in _NUMERIC if role in self._columns]
        rows = [row for row in grid.rows if row.cells != grid.header.cells]
        self.rows = [row for row in rows if self._holds_data(row)]
        self._numbers = Numbers((row.cell(it.at) for row in self.rows for it in self._numeric), grid.delimiter)
        self._remarks = [note.text for note in grid.notes]
        lines = {row.line for row in self.rows}
        for row in (*grid.above, *(row for row in rows if row.line not in lines)):
            self._take_text(row)

    def _holds_data(self, row: Row) -> bool:
        cells = [cell for column in self._numeric if (cell := row.cell(column.at))]
        is_footnote = sum(map(bool, row.cells)) == 1 or row.cells[0].count(" ") > 1
        is_footnote = is_footnote and bool(re.match(r"[*†‡]|[^\W\d].*[ :]", next(filter(None, row.cells))))
        is_of_units = bool(cells) and all(read_unit(cell) and not re.match(r"[\d.,]", cell) for cell in cells)
        return not (row.is_comment or is_footnote or is_of_units)

    def _take_text(self, row: Row) -> None:
        """A unit over or under a column is that column's. All else is a remark on the whole table."""
        rest = dict(enumerate(row.cells))
        for column in self._numeric:
            cell = row.cell(column.at)
            if (unit := read_unit(cell)) and unit.suffix and not BARE.match(cell) and not column.unit:
                column.unit = rest.pop(column.at)
        self._remarks.append(", ".join(filter(None, rest.values())))

    def _cell(self, row: Row, role: str) -> str:
        return row.cell(self._columns[role].at) if role in self._columns else ""

    def reference(self, row: Row) -> Reference:
        if any(row.cells[len(self._grid.header.cells) :]):
            raise ValueError("the row has more cells than the header; does a number have an unquoted comma?")
        measure = self._measure(row)
        time = None
        if measure not in TIMELESS_MEASURES:
            if "time" not in self._columns:
                raise ValueError(f"{measure} needs a column headed time")
            time = float(self._quantity(row, "time", power=1))
        power = int(measure == "mttf")
        value = self._quantity(row, "value", power)
        if value > 1 and measure not in UNBOUNDED_MEASURES:
            advice = "; if it is a percentage, put (%) in the heading" * (value <= 100)
            raise ValueError(f"value {quote(self._cell(row, 'value'))} is above 1, which no probability can be{advice}")
        std_error = float(self._quantity(row, "std_error", power)) if self._cell(row, "std_error") else 0.0
        side = stated(time, value, std_error)
        if self._columns["value"].complement:
            rounding = min(side.rounding, _MOST_ROUNDING_OF_A_COMPLEMENT) if time != 0 else 0.0
            side = stated(time, 1 - value, std_error)
            side = replace(side, rounding=max(side.rounding, rounding))
        elif value == 0 and "high" in self._columns:
            # mcrel's own CSV writes "no failure seen" as 0 with an upper bound.
            high = float(self._quantity(row, "high", power=0)) if self._cell(row, "high") else math.inf
            side = replace(side, row=replace(side.row, high=high))
        return Reference(measure=measure, side=side)

    def _measure(self, row: Row) -> Measure:
        cell, column = self._cell(row, "measure"), self._columns["value"]
        named = named_measure(cell) if cell else column.measure
        if cell and not named:
            raise ValueError(f"measure {quote(cell)} is none of {', '.join(CHOICES['measure'])}")
        if column.complement and named != column.measure:
            raise ValueError(f"the column {quote(column.heading)} cannot hold {named}")
        if named and self._asked and named != self._asked:
            raise ValueError(f"the table holds {named}, but --measure asks for {self._asked}")
        return cast(Measure, named or self._asked or "unreliability")

    def _quantity(self, row: Row, role: str, power: int) -> Decimal:
        """Return a number with the digits that it was written to. `power` is 1 for a time, and else 0."""
        cell = self._cell(row, role)
        text = self._numbers.plain(cell)
        found = BARE.match(text)
        own = text[found.end() :].strip() if found else ""
        if not found or not re.fullmatch(r"%|[^\W\d]*", own) or not re.fullmatch(r"[^eE]*(?:.{2,5})?", found[1]):
            raise ValueError(f"{role} {quote(cell)} is not a number" if cell else f"the {role} is missing")
        number = Decimal(found[1]).scaleb(int(found[2] or 0))
        if number < 0 or not math.isfinite(number):
            raise ValueError(f"{role} {quote(cell)} is {'negative' if number < 0 else 'too large'}")
        column = self._columns[role]
        written = own or column.unit or (self._columns["value"].unit if role != "time" else "")
        written = written or (self._cell(row, "time_unit") if power else "")
        unit = read_unit(written) if written else self._unit_in_prose(row, column, power)
        if unit is None or (unit.suffix and unit.power != power) or (power == 0 and unit.factor > 1):
            possible = "which is none of s, min, h, d or yr" if power else "where only % is possible"
            raise ValueError(f"the {role} has the unit {quote(written.strip('()[] '))}, {possible}")
        return number * Decimal(repr(Scope(self._time_unit).quantity(f"1 {unit.suffix}").value)).normalize()

    def _unit_in_prose(self, row: Row, column: Column, power: int) -> StatedUnit:
        """Follow a plain statement, such as `Times in days`. Refuse any other mention that could change a number."""
        read = {it.at for it in self._columns.values()}
        notes = [cell for at, cell in enumerate(row.cells) if at not in read and not BARE.match(cell)]
        unit = None
        doubts: list[tuple[str, StatedUnit | None]] = []
        for text in (*self._remarks, *notes):
            statements, mentions = read_prose(text)
            for statement in statements:
                if statement.unit.power == power:
                    unit = unit or (statement.unit if text in self._remarks and not statement.keys else None)
                    doubts.append((text, statement.unit))
            doubts += [(text, it.unit) for it in mentions if it.power in (power, None) and it.number is None]
        unit = unit or model_unit(self._time_unit, power)
        for text, other in doubts:
            if not (other and other.same_as(unit)):
                raise ValueError(
                    f"the text {quote(text)} may give the unit of {quote(column.heading)}; state that in the heading"
                )
        return unit
