"""What the headings of a reference table say."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from mcrel.analysis.options import CHOICES
from mcrel.formats.tables.headings import squash
from mcrel.formats.tables.stated_units import read_unit
from mcrel.model.problems import quote


class _Meaning(NamedTuple):
    role: str
    rank: int  # of several columns with one role, the lowest rank is read
    measure: str | None = None
    complement: bool = False


_MEASURES = {squash(measure): measure for measure in CHOICES["measure"]}
_SPELLINGS = {
    _Meaning("time", 0): "time, t",
    _Meaning("time", 1): "mission time, operating time, running time, elapsed time, service time, mission length, age",
    _Meaning("value", 0): "value, estimate",
    _Meaning("value", 1, "unreliability"): "F, probability of failure, failure probability, prob. of failure, PoF, "
    "cumulative probability of failure, cumulative failure probability, cdf, fraction failed, 1 - R",
    _Meaning("value", 1, "unavailability"): "U, pfd, point unavailability",
    _Meaning("value", 1, "mean-unavailability"): "pfdavg, average unavailability",
    _Meaning("value", 1, "steady-unavailability"): "steady-state unavailability",
    _Meaning("value", 2, "unreliability", True): "R, reliability, survival, survival probability, "
    "probability of survival, probability of success",
    _Meaning("value", 2, "unavailability", True): "A, availability, point availability",
    _Meaning("value", 2, "mean-unavailability", True): "mean availability, average availability",
    _Meaning("value", 2, "steady-unavailability", True): "steady-state availability",
    _Meaning("value", 3): "Q, probability",
    _Meaning("std_error", 0): "std error, std err, standard error",
    _Meaning("std_error", 1): "se",
    _Meaning("measure", 0): "measure",
    _Meaning("time_unit", 0): "time unit",
    _Meaning("high", 0): "high",
}
_MEANINGS = {squash(word): meaning for meaning, words in _SPELLINGS.items() for word in words.split(", ")}
_MEANINGS |= {word: _Meaning("value", 0, measure) for word, measure in _MEASURES.items()}
_HEADED_BY_ITS_UNIT = _Meaning("time", 2)
_NO_TIMES = ("min", "s", "d", "y", "a", "ms")  # alone over a column, these more likely mean something else
_LONGEST_HEADING = 100


@dataclass
class Column:
    at: int
    heading: str
    unit: str  # as it is written
    measure: str | None
    complement: bool  # it holds 1 less the measure


def named_measure(text: str) -> str | None:
    return _MEASURES.get(squash(text))


def header_score(cells: list[str]) -> int:
    """A title such as `Unreliability` could pass for a header of one column, so more columns count for more."""
    roles = {found[0].role for cell in cells if (found := _read_heading(cell))}
    return len(roles) if "value" in roles else 0


def find_columns(headings: list[str]) -> dict[str, Column]:
    """Return the column of each role. Raises ValueError."""
    read = sorted((found[0].rank, at, *found) for at, text in enumerate(headings) if (found := _read_heading(text)))
    columns: dict[str, Column] = {}
    chosen: dict[str, _Meaning] = {}
    for rank, at, meaning, unit in read:
        first = columns.setdefault(meaning.role, Column(at, headings[at], unit, meaning.measure, meaning.complement))
        if chosen.setdefault(meaning.role, meaning).rank == rank and first.at != at and meaning != _HEADED_BY_ITS_UNIT:
            raise ValueError(f"two columns give the {meaning.role}: {quote(first.heading)} and {quote(headings[at])}")
    return columns


def _read_heading(heading: str) -> tuple[_Meaning, str] | None:
    """Return what a heading such as `Reliability R(t), %` means, and its unit."""
    if len(heading) > _LONGEST_HEADING or re.match(r"f\s*\(t\)", heading):  # that is the density
        return None
    text = re.sub(r"(?i)\(\s*t\s*\)|^(?:system|total)\b", " ", heading.replace("_", " ")).strip()
    for end in reversed([found.end() for found in re.finditer(r"[^\W\d]+", text)]):
        if (meaning := _MEANINGS.get(squash(text[:end]))) is None:
            continue
        rest = re.sub(
            r"^[\s.,:=]*(?:\(?[RFQUAt]\b\)?)?[\s,]*(?:/\s*)?", "", text[end:]
        )  # its symbol, as in `Time t / h`
        if not rest or read_unit(rest) or re.fullmatch(r"[(\[][^()\[\]]*[)\]]", rest):
            return meaning, rest
    unit = read_unit(text)
    is_time = unit and unit.power == 1 and text.lower() not in _NO_TIMES and not text[0].isdigit()
    return (_HEADED_BY_ITS_UNIT, text) if is_time else None
