"""Reads a table of reference values, as a script or a spreadsheet saves it."""

import csv
import io
import math
import re
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import cast

from mcrel.analysis.options import CHOICES, MAX_ROWS
from mcrel.comparison.references import Reference, stated
from mcrel.errors import McrelError
from mcrel.formats.text import read_text
from mcrel.model.units import TimeUnit, parse_time
from mcrel.settings import TIMELESS_MEASURES, UNBOUNDED_MEASURES, Measure

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 30  # lines
_MOST_FAULTS = 20
_SPELLINGS = {
    "estimate": "value",
    "t": "time",
    "stderr": "std_error",
    "std_err": "std_error",
    "standard_error": "std_error",
}
_COLUMNS = ("time", "value", "std_error", "measure", "time_unit", "high")
_HEADING = re.compile(r"(?P<name>.*?)\s*(?:[(\[](?P<unit>[^()\[\]]*)[)\]])?", re.DOTALL)
_QUANTITY = re.compile(
    r"(?P<digits>[-+]?[\d.,]*\d[.,]?)(?P<exponent>e[-+]?\d{1,3})?\s*(?P<unit>%|[a-z]+)?", re.I | re.A
)
_COMMENT = re.compile(r"#+ |#$")  # but not a spreadsheet's #N/A or ####
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


class _CellError(Exception):
    pass


@dataclass(frozen=True)
class _Layout:
    columns: dict[str, int]
    units: dict[str, str]  # from headings such as "time (d)"
    measure: str | None  # from a value column that is headed by its measure
    width: int


def read_reference_table(path: Path, time_unit: TimeUnit, measure: Measure | None) -> list[Reference]:
    """`measure` is the one that the user asked for, if any. The table may name its own."""
    layout, delimiter, lines = _split(path)
    if not 1 <= len(lines) <= MAX_ROWS:
        raise McrelError(f"{path}: a reference table has from 1 to {MAX_ROWS:,} rows of values, not {len(lines):,}")
    rows = [{name: _cell(cells, index) for name, index in layout.columns.items()} for _, cells in lines]
    reader = _RowReader(layout, _decimal_mark(rows, delimiter), time_unit, measure)
    references, faults = [], []
    for (line, cells), row in zip(lines, rows, strict=True):
        try:
            if any(cells[layout.width :]):
                raise _CellError("the row has more cells than the header; does a number have an unquoted comma?")
            references.append(reader.reference(row))
        except _CellError as fault:
            faults.append(f"{path}:{line}: {fault}")
    if faults:
        raise McrelError("\n".join(faults[:_MOST_FAULTS]))
    return references


def _cell(cells: list[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def _split(path: Path) -> tuple[_Layout, str, list[tuple[int, list[str]]]]:
    """Finds the header, below any title, and by it the delimiter."""
    # A wrong guess at the code page could spoil only remarks, never a number, so it needs no warning.
    lines = io.StringIO(read_text(path, warnings=[])).readlines()
    candidates = [(start, delimiter) for start in range(min(len(lines), _HEADER_WITHIN)) for delimiter in _DELIMITERS]
    try:
        layouts = [(start, mark, _layout(path, lines[start], mark)) for start, mark in candidates]
        headers = [(start, mark, layout) for start, mark, layout in layouts if "value" in layout.columns]
        if not headers:
            raise McrelError(f"{path}: found no header row with the columns time,value (and std_error, if known)")
        # A title such as "Unreliability" could pass for a header of one column.
        start, delimiter, layout = max(headers, key=lambda header: len(header[2].columns))
        reader = csv.reader(lines[start + 1 :], delimiter=delimiter, skipinitialspace=True)
        numbered = [(start + 1 + reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise McrelError(f"{path}: this is not a CSV table: {error}") from None
    return layout, delimiter, [(line, cells) for line, cells in numbered if any(cells) and not _COMMENT.match(cells[0])]


def _layout(path: Path, line: str, delimiter: str) -> _Layout:
    columns: dict[str, int] = {}
    units: dict[str, str] = {}
    measure = None
    headings = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    for index, heading in enumerate(headings):
        parts = cast(re.Match[str], _HEADING.fullmatch(heading.strip().lower()[:100]))
        name = re.sub(r"[\s_.-]+", "_", parts["name"]).strip("_")
        name = _SPELLINGS.get(name, name)
        if name.replace("_", "-") in CHOICES["measure"]:
            name, measure = "value", name.replace("_", "-")
        if name in columns:
            raise McrelError(f"{path}: two columns give the {name}: {headings[columns[name]]!r} and {heading!r}")
        if name in _COLUMNS:
            columns[name], units[name] = index, (parts["unit"] or "").strip()
    return _Layout(columns, units, measure, len(headings))


def _decimal_mark(rows: list[dict[str, str]], delimiter: str) -> str | None:
    """The mark that the numbers show beyond doubt, else the one that goes with the delimiter, else None."""
    found = (_QUANTITY.fullmatch(row.get(name, "")) for row in rows for name in ("value", "std_error", "time"))
    marks = {mark for number in filter(None, found) if not _in_doubt(number) for mark in _marks(number)}
    if not marks:
        return "." if delimiter == "," else None
    return marks.pop() if len(marks) == 1 else None


def _marks(number: re.Match[str]) -> list[str]:
    return re.findall("[.,]", number["digits"])


def _in_doubt(number: re.Match[str]) -> bool:
    return len(_marks(number)) > 1 or (not number["exponent"] and bool(_MAYBE_THOUSANDS.fullmatch(number["digits"])))


@dataclass(frozen=True)
class _RowReader:
    layout: _Layout
    mark: str | None
    time_unit: TimeUnit
    asked: Measure | None

    def reference(self, row: dict[str, str]) -> Reference:
        measure = self._measure(row)
        time = None
        if measure not in TIMELESS_MEASURES:
            if "time" not in row:
                raise _CellError(f"{measure} needs a column headed time")
            time = float(self._quantity(row, "time", is_time=True))
        value = self._quantity(row, "value", is_time=measure == "mttf")
        if value > 1 and measure not in UNBOUNDED_MEASURES:
            raise _CellError(f"value {row['value']!r} is above 1, which no {measure} can be")
        std_error = self._quantity(row, "std_error", is_time=measure == "mttf") if row.get("std_error") else 0
        side = stated(time, value, float(std_error))
        if value == 0 and "high" in row:
            # mcrel's own CSV writes "no failure seen" as 0 with an upper bound.
            high = float(self._quantity(row, "high", is_time=False)) if row["high"] else math.inf
            side = replace(side, row=replace(side.row, high=high))
        return Reference(measure=measure, side=side)

    def _measure(self, row: dict[str, str]) -> Measure:
        named = row.get("measure", "").lower() or self.layout.measure
        if named and named not in CHOICES["measure"]:
            raise _CellError(f"measure {row['measure']!r} is none of {', '.join(CHOICES['measure'])}")
        if named and self.asked and named != self.asked:
            raise _CellError(f"the table holds {named}, but --measure asks for {self.asked}")
        return cast(Measure, named or self.asked or "unreliability")

    def _quantity(self, row: dict[str, str], column: str, *, is_time: bool) -> Decimal:
        text = row[column].replace("−", "-").replace("\xa0", " ").replace("\u202f", " ")
        parts = _QUANTITY.fullmatch(text)
        if not parts:
            raise _CellError(f"{column} {row[column]!r} is not a number" if text else f"the {column} is missing")
        if _in_doubt(parts) and _marks(parts) != [self.mark]:
            raise _CellError(
                f"{column} {row[column]!r} may have a thousands separator or a decimal comma; "
                "write every number without separators and with the same decimal mark"
            )
        number = Decimal(parts["digits"].replace(",", ".") + (parts["exponent"] or ""))
        if number < 0 or not math.isfinite(number):
            raise _CellError(f"{column} {row[column]!r} is {'negative' if number < 0 else 'too large'}")
        unit = parts["unit"] or self.layout.units[column] or (self.layout.units["value"] if column != "time" else "")
        if is_time:
            return number * self._stretch(column, unit or row.get("time_unit") or self.time_unit)
        if unit not in ("", "-", "%"):
            raise _CellError(f"{column} {row[column]!r} has the unit {unit!r}, where only % is possible")
        return number.scaleb(-2) if unit == "%" else number

    def _stretch(self, column: str, unit: str) -> Decimal:
        try:
            return Decimal(repr(parse_time(f"1 {unit}", self.time_unit))).normalize()
        except McrelError:
            raise _CellError(f"the {column} has the unit {unit!r}, which is none of s, min, h, d or yr") from None
