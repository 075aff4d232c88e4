"""The rows of a table of components, each as the keys and values that the YAML would hold."""

import math
import re
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from mcrel.formats.document import ColumnReading, Document, Place
from mcrel.formats.tables.columns import Choices, Column, find_columns, is_blank
from mcrel.formats.tables.grid import Grid, Row
from mcrel.formats.tables.headings import RATE, Keys, holds_text, power_of, read_heading, squash
from mcrel.formats.tables.numbers import BARE, Numbers
from mcrel.formats.tables.remarks import Entry, Remark, UnitFinder
from mcrel.formats.tables.stated_units import model_unit, read_unit
from mcrel.model.expressions import Scope
from mcrel.model.notation import refuse_doubtful
from mcrel.model.problems import quote
from mcrel.model.units import TimeUnit

_TOTAL = re.compile(r"(?i)(?:(?:grand|sub|system)[ -]?)?(?:totals?|sum|σ|∑)(?:\s.*|:)?")
_FOOTNOTE = re.compile(r"(?i)[*†‡]|\(?\d\)\s|\[\d\]|(?:notes?|sources?|nb)\b\s*\d?\s*:")
_NOT_ARITHMETIC = (
    (
        re.compile(r"[\d.]+\s*-\s*[\d.]+(?:\s*[a-z]+)?|[\d.]+e-?\d+\s*-\s*[\d.]+e-?\d+", re.I),
        "may be a range or a date",
    ),
    (re.compile(r"\d{1,4}([-/])\d{1,2}\1\d{1,4}|the date .*"), "is a date"),
    (re.compile(r"[\d.]+\s*\*\s*10[1-9]"), "may have lost a superscript"),
    (re.compile(r"#UNCALCULATED"), "stands for a formula with no saved value; open and save the workbook"),
    (re.compile(r"#.*"), "is a spreadsheet's error"),
    (re.compile(r"0\d\d"), "may be the end of a number with an unquoted comma"),
)
_LAWS: dict[str, tuple[str, ...]] = dict.fromkeys(("exponential", "exp", "constantrate"), ("rate", "mean"))
_LAWS |= dict.fromkeys(("constant", "fixed"), ("rate", "mean", "probability", "fixed"))
_NAMED_LAWS = ("weibull", "lognormal", "normal", "gamma", "erlang", "exponential")
_MOST_ROUNDING = 0.05  # by which two columns that give one quantity may differ


class Record(NamedTuple):
    name: str
    row: Row
    values: dict[Keys, str]


def read_records(grid: Grid, choices: Choices, time_unit: TimeUnit, document: Document) -> list[Record]:
    return _Table(grid, choices, time_unit, document).records()


class _Table:
    def __init__(self, grid: Grid, choices: Choices, time_unit: TimeUnit, document: Document) -> None:
        self.grid, self.choices, self.time_unit, self.document = grid, choices, time_unit, document
        self.columns = find_columns(grid, choices, document)
        self.name_at = next(column.at for column in self.columns if column.role == "name")
        self.data = [column for column in self.columns if column.role == "data"]
        self.numeric = {column.at: column for column in self.data if not holds_text(column.keys)}
        rows = [row for row in grid.rows if row.cells != grid.header.cells]
        self.rows = [row for row in rows if self._holds_data(row)]
        lines = {row.line for row in self.rows}
        self.text_rows = [*grid.above, *(row for row in rows if row.line not in lines)]

    def _error(self, line: int, text: str) -> None:
        self.document.error(Place(self.grid.file, line), text)

    def _is_filled(self, cell: str) -> bool:
        return not is_blank(cell) or cell in self.choices.names

    def _holds_data(self, row: Row) -> bool:
        """Tell a component from a total, a footnote, the title of a section or a row of units."""
        name, first = row.cell(self.name_at), next(filter(None, row.cells))
        if row.is_comment or (
            name not in self.choices.names and (_FOOTNOTE.match(first) or _TOTAL.fullmatch(name or first))
        ):
            return False
        if not (name or any(row.cells[1:]) or row is self.grid.rows[0]) and re.match(r"[^\W\d]+ [^\W\d]", first):
            return False  # a footnote, in a sheet whose names are not in the first column
        cells = [cell for at in self.numeric if self._is_filled(cell := row.cell(at))]
        return name in self.choices.names or any(
            BARE.fullmatch(cell) or not read_unit(cell) or (name and cell[0].isdigit() and "/" not in cell)
            for cell in cells
        )

    def records(self) -> list[Record]:
        numbers = Numbers((row.cell(at) for row in self.rows for at in self.numeric), self.grid.delimiter)
        if self.grid.delimiter == ",":
            self._find_spills()
        records: dict[str, Record] = {}
        entries: dict[str, list[Entry]] = {}
        for row in self.rows:
            name = row.cell(self.name_at)
            if stray := [cell for at, cell in enumerate(row.cells) if cell and not self.grid.header.cell(at)]:
                advice = "; a decimal comma needs quotes or another delimiter, as does one between thousands"
                self._error(
                    row.line, f"the cell {quote(stray[0])} is under no heading{advice * (self.grid.delimiter == ',')}"
                )
            elif not name:
                self._error(row.line, f"the row with {quote(next(filter(None, row.cells)))} has no name")
            elif name in records:
                self._error(row.line, f"{quote(name)} is given twice; it is also on line {records[name].row.line}")
            else:
                filled = [column for column in self.data if self._is_filled(row.cell(column.at))]
                records[name] = Record(name, row, {it.keys: row.cell(it.at) for it in filled if holds_text(it.keys)})
                entries[name] = [self._entry(row, it, numbers) for it in filled if it.at in self.numeric]
        notes = [column.at for column in self.columns if column.role == "notes"]
        for name, record in records.items():
            self.document.row_notes[name] = "; ".join(cell for at in notes if not is_blank(cell := record.row.cell(at)))
        every = [entry for listed in entries.values() for entry in listed]
        UnitFinder(every, records, self.time_unit, self.document, self.grid.file).follow(self._remarks())
        self._check_factors(every)
        for name, record in records.items():
            record.values.update(self._values(entries[name]))
            self._check_law(record)
        self._check_tests(list(records.values()))
        self.document.columns += [self._reading(column, every) for column in self.columns]
        return list(records.values())

    def _find_spills(self) -> None:
        """An unquoted `50,000` is two cells, and nothing else would notice the second in a column of text."""
        width = len(self.grid.header.cells)
        ragged = any(len(row.cells) <= width for row in self.rows)
        for column in self.columns:
            if column.at - 1 not in self.numeric:
                continue
            cells = [cell for row in self.rows if (cell := row.cell(column.at))]
            skipped = column.role != "data" or holds_text(column.keys)
            wordy = (
                column.role in ("notes", "units")
                or column.keys == ("description",)
                or not all(map(str.isdecimal, cells))
            )
            for row in self.rows:
                left, right = row.cell(column.at - 1), row.cell(column.at)
                tail = re.fullmatch(r"(\d+)(?:\.\d+)?(?:[eE][-+]?\d+)?\s*(.*)", right)
                if not (left.isdecimal() and tail) or (tail[2] and not read_unit(tail[2])) or column.role == "name":
                    continue
                is_year = re.fullmatch(r"(?:19|20)\d\d", right) and left != "0"
                is_own_amount = tail[2] and len(tail[1]) != 3 and left != "0"
                split = skipped and (wordy or left == "0" or right.startswith("00") or "e-" in right.lower())
                if (split and not is_year and not is_own_amount) or (ragged and len(row.cells) > width):
                    text = "may be one number, split at a decimal or thousands comma; quote it, or write"
                    self._error(row.line, f"{quote(f'{left},{right}')} {text} {left}.0")

    def _entry(self, row: Row, column: Column, numbers: Numbers) -> Entry:
        cell = row.cell(column.at)
        try:
            text = numbers.plain(cell)
            if cell in self.choices.names and not cell[0].isdigit():
                text = cell
            for pattern, fault in _NOT_ARITHMETIC:
                if pattern.fullmatch(text) and not (power_of(column.keys) == 0 and text.startswith("1-0.")):
                    raise ValueError(f"{quote(cell)} {fault}")
            if bare := BARE.fullmatch(text):
                return Entry(row.line, column, text, float(bare[1]), column.unit, firm=bool(column.unit))
            own = (start := BARE.match(text)) and read_unit(text[start.end() :])
            if column.unit and not (own and own.same_as(column.unit)):
                refuse_doubtful(text)
                raise ValueError(f"the column is in {quote(column.unit.text)}, so {quote(cell)} must be a bare number")
            return Entry(row.line, column, text, None, own or None, firm=True)
        except ValueError as error:
            self._error(row.line, f"column {quote(column.heading)}: {error}")
            return Entry(row.line, column, "1", None)

    def _remarks(self) -> Iterator[Remark]:
        first, last = (self.rows[0].line, self.rows[-1].line) if self.rows else (0, 0)
        for row in self.text_rows:
            trusted = not first < row.line < last
            # Cells over or under the numbers speak of their own column, unless a comma has cut a sentence there.
            placed = {at for at in self.numeric if row.cell(at) and (at or sum(map(bool, row.cells)) > 1)}
            units = {at for at in placed if trusted and read_unit(row.cell(at)) and not BARE.fullmatch(row.cell(at))}
            if len(row.cell(self.name_at).split()) > 1:
                units = set()
            yield from (Remark(row.cell(at), row.line, at=at) for at in units)
            rest = [cell for at, cell in enumerate(row.cells) if cell and at not in units]
            yield Remark((", " if self.grid.delimiter == "," else "; ").join(rest), row.line, trusted=trusted)
        for column in self.columns:
            if column.role in ("notes", "text") and not column.heading.lower().startswith(("total", "qty", "quant")):
                yield Remark(column.heading, self.grid.header.line, trusted=False)
            about = self._described_column(column) if column.role == "units" else None
            if column.role in ("units", "notes", "text") or column.keys == ("description",):
                for row in self.rows:
                    if not is_blank(cell := row.cell(column.at)):
                        if about is not None and not read_unit(cell) and self._is_filled(row.cell(about)):
                            self._error(row.line, f"the unit {quote(cell)} is not known")
                        at = about if about is not None and self._is_filled(row.cell(about)) else None
                        yield Remark(cell, row.line, row.line, at, trusted=column.role != "text")
        lines = {row.line for row in self.rows}
        for note in self.grid.notes:
            at = note.at if note.at in self.numeric else None
            yield Remark(note.text, note.line, note.line if note.line in lines else None, at, trusted=at is not None)

    def _described_column(self, units: Column) -> int | None:
        """Return the column that a column of units belongs to: the one it names, or the nearest that its units fit."""
        named = read_heading(re.sub(r"(?i)\b(?:units?|uom|of)\b", "", units.heading.replace("_", " ")))
        stated = [unit for row in self.rows if (unit := read_unit(row.cell(units.at))) and unit.suffix]
        powers = {-1 if unit.per_demand else unit.power for unit in stated}
        fitting = [
            at
            for at, column in self.numeric.items()
            if (column.keys == named.keys if named else power_of(column.keys) in powers)
        ]
        return units.at - 1 if units.at - 1 in fitting else fitting[0] if len(fitting) == 1 else None

    def _check_factors(self, entries: list[Entry]) -> None:
        """Under `rate × 10^6` stand rates that have been multiplied, and under `rate × 10^-6` rates that must be."""
        for entry in {(it.column.at, it.unit): it for it in entries if it.number is not None}.values():
            if entry.unit and entry.unit.factor != 1 and (entry.unit.factor > 1) != (power_of(entry.column.keys) == 1):
                advice = "write the unit as in 'per 10^6 h', '10^-6/h' or '1000 h'"
                text = f"{quote(entry.unit.text)} may multiply or divide {quote(entry.column.heading)}; {advice}"
                self._error(self.grid.header.line, text)

    def _values(self, entries: list[Entry]) -> dict[Keys, str]:
        """Of two cells that give one quantity, such as a rate and an MTBF, keep the one with more digits."""
        kept: dict[Keys, Entry] = {}
        for entry in entries:
            keys = _keys(entry)
            quantity = (*keys[:-1], "rate") if keys in (("failure", "mean"), ("repair", "mean")) else keys
            other = kept.setdefault(quantity, entry)
            if other is entry:
                continue
            if not self._agree(other, entry):
                both = " and ".join(f"{quote(it.column.heading)} ({it.text})" for it in (other, entry))
                self._error(entry.line, f"two columns give {'.'.join(quantity)}, and {both} disagree")
            elif _rounding(entry) < _rounding(other):
                kept[quantity] = entry
        return {_keys(entry): _expression(entry) for entry in kept.values()}

    def _agree(self, one: Entry, other: Entry) -> bool:
        try:
            first, second = (Scope(self.time_unit).quantity(_expression(it)).value for it in (one, other))
        except ValueError:
            return False
        ratio = first * second if _keys(one) != _keys(other) else first / second if second else 1.0 + first
        return math.isclose(ratio, 1, rel_tol=min(_rounding(one) + _rounding(other) + 1e-9, _MOST_ROUNDING))

    def _check_law(self, record: Record) -> None:
        given = {keys[1] for keys in record.values if keys[0] == "failure" and keys[1:]}
        for column in self.columns:
            law = squash(cell := record.row.cell(column.at))
            in_passing = column.role in ("text", "notes") and law in _NAMED_LAWS and law != "normal"
            names_law = not is_blank(cell) and (column.role == "law" or in_passing)
            if names_law and not given <= {law, *_LAWS.get(law, ())}:
                text = f"{quote(column.heading)} says {quote(cell)}, but the row gives {' and '.join(sorted(given))}"
                self._error(record.row.line, text)

    def _check_tests(self, records: list[Record]) -> None:
        """A repair time makes a failure revealed, which a sheet of proof tests seldom means."""
        for column in self.data:
            for record in records if column.keys == ("maintenance", "every") else ():
                repair = {keys[1] for keys in record.values if keys[0] == "repair" and keys[1:]}
                if column.keys in record.values and repair and "starts" not in repair:
                    text = (
                        f"{quote(record.name)} has a test and a repair: add a column repair.starts, with 'test' if "
                        "only tests find its failures, or 'failure' (the default) if they show at once"
                    )
                    is_proof_test = squash(column.heading).startswith(("proof", "pti"))
                    say = self.document.error if is_proof_test else self.document.warn
                    say(Place(self.grid.file, record.row.line), text)
                    break

    def _reading(self, column: Column, entries: list[Entry]) -> ColumnReading:
        meanings = {"name": "the name", "own": "the tree", "units": "units", "law": "the law, as a check"}
        meaning = ".".join(column.keys) or meanings.get(column.role, "not read")
        bare = model_unit(self.time_unit, power_of(column.keys) or 0).text
        units = (
            entry.unit.text if entry.unit else bare
            for entry in entries
            if entry.column is column and (entry.unit or entry.number is not None)
        )
        return ColumnReading(self.grid.file, column.heading, meaning, ", ".join(dict.fromkeys(filter(None, units))))


def _keys(entry: Entry) -> Keys:
    per_demand = entry.column.keys == RATE and entry.unit and entry.unit.per_demand
    return ("failure", "probability") if per_demand else entry.column.keys


def _expression(entry: Entry) -> str:
    if entry.unit is None or entry.number is None:
        return entry.text
    return f"({entry.text}) {entry.unit.suffix}" if "^" in entry.text else f"{entry.text} {entry.unit.suffix}"


def _rounding(entry: Entry) -> float:
    """Return half of the last digit, as a share of the number."""
    found = BARE.match(entry.text)
    digits = "".join(map(str, Decimal(found[1].lower().partition("e")[0]).as_tuple().digits)) if found else "0"
    return 0.5 / float(digits) if float(digits) else 0.0
