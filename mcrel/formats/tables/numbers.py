"""Decimal marks and thousands separators, which only the whole table can tell apart."""

import re
from collections.abc import Iterable

from mcrel.formats.tables.grid import StoredNumber
from mcrel.model.notation import respell
from mcrel.model.problems import quote
from mcrel.model.units import NUMBER

# A number without a unit, and the power of ten that multiplies it.
BARE = re.compile(rf"([-+]?{NUMBER})(?:\s*[*×]\s*10\s*\^\s*\(?([-+]?\d{{1,3}})\)?)?")

_LEADING = re.compile(r"([-+]?)([.,]?\d[\d.,]*)(.*)", re.DOTALL | re.ASCII)
_SPACED = re.compile(r"[-+]?[1-9]\d{0,2}(?:[\s'\u2019]\d{3})+(?![\d/])")
_IN_DOUBT = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_EXPONENT = re.compile(r"[eE][-+]?\d|\s*[*×]\s*10\s*\^")
# By decimal mark. Groups of two are the Indian way.
_GROUPED = {
    mark: re.compile(rf"[1-9]\d{{0,2}}(?:(?:[{other}]\d{{3}})*|(?:[{other}]\d\d)+[{other}]\d{{3}})(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}


def _parts(cell: str) -> tuple[str, str, str, bool]:
    """Return the sign, the digits, the rest, and whether a lone mark in the digits may be of either kind."""
    text = respell(cell)
    if spaced := _SPACED.match(text):
        text = re.sub(r"[^-+\d]", "", spaced[0]) + text[spaced.end() :]
    found = _LEADING.fullmatch(text)
    if not found:
        return "", "", cell, False
    return found[1], found[2], found[3], bool(_IN_DOUBT.fullmatch(found[2])) and not _EXPONENT.match(found[3])


def _shown_mark(digits: str) -> str | None:
    marks = re.findall("[.,]", digits)
    if len(marks) == 1:
        return str(marks[0])
    return next((mark for mark, pattern in _GROUPED.items() if marks and pattern.fullmatch(digits)), None)


class Numbers:
    """The way in which one table writes its numbers."""

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        parts = [_parts(cell) for cell in set(cell for cell in cells if not isinstance(cell, StoredNumber))]
        shown = {mark for _, digits, _, in_doubt in parts if not in_doubt and (mark := _shown_mark(digits))}
        self._mark = next(iter(shown)) if len(shown) == 1 else None
        self._commas_group = self._mark == "."
        if not shown and delimiter == ",":
            self._mark = "."
            self._commas_group = any(digits.endswith(",000") for _, digits, _, in_doubt in parts if in_doubt)

    def plain(self, cell: str) -> str:
        """Return the cell with a decimal point and no separators, or raise ValueError."""
        if isinstance(cell, StoredNumber):
            return cell
        sign, digits, rest, in_doubt = _parts(cell)
        mark = self._mark if in_doubt else _shown_mark(digits)
        if in_doubt and (mark is None or (mark == "." and "," in digits and not self._commas_group)):
            name = "comma" if "," in digits else "point"
            raise ValueError(f"in {quote(cell)} the {name} may mark decimals or thousands; write it without doubt")
        if mark:
            digits = digits.replace("," if mark == "." else ".", "").replace(",", ".")
        return sign + digits + rest
