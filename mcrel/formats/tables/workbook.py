"""One worksheet of an .xlsx file, as the text that its cells show."""

import datetime
import io
import re
import warnings
import zipfile
from collections import defaultdict
from pathlib import Path
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils import range_boundaries

from mcrel.errors import McrelError
from mcrel.formats.tables.grid import Note, Row, StoredNumber
from mcrel.formats.text import read_bytes
from mcrel.model import limits
from mcrel.model.problems import did_you_mean, quote, quote_some

_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
# The library makes an object for each cell that one of these covers.
_RANGE = re.compile(rb"<(?:\w+:)?(?:mergeCell|hyperlink|comment)\s(?:[^<>]*\s)?ref\s*=\s*[\"']([^\"']*)")
_FORMAT_WORDS = re.compile(r'"([^"]*)"|\\(.)')
_LAST_ROW, _LAST_COLUMN = 2**20, 2**14


def read_worksheet(path: Path, name: str | None) -> tuple[list[Row], list[Note]]:
    """Return the rows that are not empty. A formula gives the value that was saved with it."""
    content = read_bytes(path)
    try:
        has_formulas = _check_archive(path, content)
        sheet = _open(path, content, name, values=True)
        formulas = _open(path, content, name, values=False)._cells if has_formulas else {}
        return _contents(path, sheet, formulas)
    except McrelError:
        raise
    except Exception as error:  # a damaged archive can fail anywhere in the library, with any error
        cause = "it is locked with a password, or is an old .xls" if content.startswith(b"\xd0\xcf") else str(error)
        raise McrelError(f"{path}: cannot be read as an .xlsx workbook: {cause[:200]}") from None


def _check_archive(path: Path, content: bytes) -> bool:
    """Hold the unpacked file to the limits, and tell whether it has formulas."""
    has_formulas, covered = False, 0
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.FILE_BYTES:
            raise McrelError(f"{path}: unpacked, the file is larger than the limit of {limits.FILE_BYTES // 2**20} MiB")
        for member in archive.infolist():
            with archive.open(member) as packed:
                part = packed.read(member.file_size).replace(b"\0", b"")  # UTF-16 hides nothing
            if b"<!ENTITY" in part:
                raise McrelError(f"{path}: the workbook defines XML entities, which are not expanded")
            has_formulas = has_formulas or bool(_FORMULA.search(part))
            for found in _RANGE.finditer(part):
                left, top, right, bottom = range_boundaries(found[1].decode())
                covered += abs((right or _LAST_COLUMN) - (left or 1) + 1) * abs((bottom or _LAST_ROW) - (top or 1) + 1)
    _check_cells(path, covered)
    return has_formulas


def _check_cells(path: Path, cells: int) -> None:
    if cells > limits.WORKBOOK_CELLS:
        raise McrelError(f"{path}: the workbook spans more cells than the limit of {limits.WORKBOOK_CELLS:,}")


def _open(path: Path, content: bytes, name: str | None, *, values: bool) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions that the library would lose on saving
        sheets = load_workbook(io.BytesIO(content), data_only=values, keep_links=False).worksheets
    if name is None:
        return next((sheet for sheet in sheets if sheet.sheet_state == "visible"), sheets[0])
    for sheet in sheets:
        if sheet.title.strip().casefold() == name.strip().casefold():
            return sheet
    titles = [sheet.title for sheet in sheets]
    raise McrelError(f"{path}: has no sheet {quote(name)}, only {quote_some(titles)}{did_you_mean(name, titles)}")


def _contents(path: Path, sheet: Any, formulas: dict[tuple[int, int], Any]) -> tuple[list[Row], list[Note]]:
    texts: dict[int, dict[int, str]] = defaultdict(dict)
    notes = [Note(sheet.title)]
    # The public iterators fill in the whole rectangle, which one stray cell makes huge.
    for (line, column), cell in sheet._cells.items():
        text = _text(cell)
        if not text and cell.data_type == "n" and getattr(formulas.get((line, column)), "data_type", "") == "f":
            text = "#UNCALCULATED"
        if text:
            texts[line][column - 1] = text
        if cell.comment:
            notes.append(Note(cell.comment.text, line, column - 1))
        if isinstance(text, StoredNumber) and (words := _format_words(cell.number_format)):
            notes.append(Note(words, line, column - 1))
    for merged in sheet.merged_cells.ranges:
        # A number that is merged downward holds for each of its rows.
        text = texts[merged.min_row].get(merged.min_col - 1, "")
        for line in range(merged.min_row + 1, merged.max_row + 1):
            if text and texts[line] and _holds_data(texts[merged.min_row]):
                texts[line][merged.min_col - 1] = text
    filled = {line: cells for line, cells in sorted(texts.items()) if cells}
    _check_cells(path, sum(max(cells) + 1 for cells in filled.values()))
    return [Row(line, [cells.get(at, "") for at in range(max(cells) + 1)]) for line, cells in filled.items()], notes


def _holds_data(cells: dict[int, str]) -> bool:
    """Tell a row of data from headings, which are often merged with the row of units below them."""
    return any(isinstance(text, StoredNumber) or re.match(r"[\d.,]+(?![\d/^])", text) for text in cells.values())


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        if "%" in _FORMAT_WORDS.sub("", cell.number_format):
            return StoredNumber(f"{value * 100:.15g} %")
        return StoredNumber(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.timedelta):
        return StoredNumber(f"{value.total_seconds()!r} s")
    if isinstance(value, datetime.date | datetime.time):
        return f"the date {value}"
    return "" if value is None else str(value).strip()


def _format_words(number_format: str) -> str:
    return "".join(quoted or escaped for quoted, escaped in _FORMAT_WORDS.findall(number_format.split(";")[0])).strip()
