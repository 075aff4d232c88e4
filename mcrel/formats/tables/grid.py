"""A CSV file or a worksheet as rows of text, split at its header."""

import csv
import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from mcrel.errors import McrelError
from mcrel.formats.document import Remark
from mcrel.formats.text import read_text

WORKBOOKS = (".xlsx", ".xlsm")

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 50  # rows that are not empty


class StoredNumber(str):
    """A cell that a workbook holds as a number, so that its point can only be a decimal one."""


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, at: int) -> str:
        return self.cells[at] if at < len(self.cells) else ""

    @property
    def is_comment(self) -> bool:
        """A spreadsheet's #N/A or #### is none, and neither is a heading # over the rows' numbers."""
        first = self.cells[0]
        return (first.startswith("#") and first.lstrip("#").startswith(" ")) or (
            first == "#" and not any(self.cells[1:])
        )


class Note(NamedTuple):
    """Text that a workbook shows beside its cells: a comment, a number format's words or the sheet's name."""

    text: str
    line: int | None = None
    at: int | None = None


@dataclass
class Grid:
    file: str
    delimiter: str  # empty for a workbook
    above: list[Row]
    header: Row
    rows: list[Row]
    notes: list[Note] = field(default_factory=list)


# How well a row would serve as the header; 0 for not at all.
HeaderScore = Callable[[list[str]], int]


def read_grid(path: Path, score: HeaderScore, warnings: list[Remark], sheet: str | None = None) -> Grid | None:
    """Return None if no row can be the header. Titles may stand above it, and it tells the delimiter."""
    if path.exists() and not path.is_file():
        raise McrelError(f"{path}: not an ordinary file")
    notes: list[Note] = []
    if path.suffix.lower() in WORKBOOKS:
        from mcrel.formats.tables.workbook import read_worksheet

        delimiter = ""
        rows, notes = read_worksheet(path, sheet)
    elif sheet is not None:
        raise McrelError(f"{path}: 'sheet' names a worksheet, which only an .xlsx file has")
    else:
        text = read_text(path, warnings)
        delimiter = max(_DELIMITERS, key=lambda it: _header(_split(path, text, it), score)[0])
        rows = list(_split(path, text, delimiter))
    best, at = _header(iter(rows), score)
    return Grid(str(path), delimiter, rows[:at], rows[at], rows[at + 1 :], notes) if best else None


def _header(rows: Iterator[Row], score: HeaderScore) -> tuple[int, int]:
    """Return the best score, and the position of the first row that has it."""
    scores = [0 if row.is_comment else score(row.cells) for row in islice(rows, _HEADER_WITHIN)]
    best = max(scores, default=0)
    return best, scores.index(best) if best else 0


def _split(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(stripped := [cell.strip() for cell in cells]):
                yield Row(reader.line_num, stripped)
    except csv.Error as error:
        raise McrelError(f"{path}:{reader.line_num}: not valid CSV: {error}") from None
