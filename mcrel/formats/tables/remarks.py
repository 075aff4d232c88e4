"""Text that holds no data, but may change what a number means: titles, footnotes, notes, and rows of units.

A plain statement, such as `Failure rates in FIT`, is followed. Any other mention of a unit refuses the table, if it
could be about a bare number and would change it.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from mcrel.formats.document import Document, Place
from mcrel.formats.tables.columns import Column
from mcrel.formats.tables.headings import RATE, Keys, power_of, read_heading
from mcrel.formats.tables.stated_units import Mention, StatedUnit, mentions, model_unit, read_unit
from mcrel.model.problems import quote
from mcrel.model.units import TimeUnit

_CLAUSES = re.compile(r"[;\n]|,(?!\d)|\.(?:\s|$)|\s[-–—]\s|\s(?:and|&)\s")
_MARKER = re.compile(r"(?i)^(?:[\s*†‡#]+(?!\s*10)|\(?\d\)|\[\d\]|notes?\s*\d?\s*:|nb\b:?)+")
_FILLER = re.compile(r"(?i)\b(?:all|the|are|is|given|stated|quoted|expressed|shown|listed|measured|here|below|above)\b")
_ANY_COLUMN = re.compile(r"(?i)(?:(times|durations)|values|figures|data|numbers|(?:time )?units?)\b")
_HEDGE = re.compile(r"(?i)\b(?:except|unless|but|only|not|some|others?|rest|convert\w*|original\w*|was|were|for)\b")
_REMEDY = "state the unit in the column's heading, or in each cell"


@dataclass(slots=True)
class Entry:
    """A cell that holds a number or an expression."""

    line: int
    column: Column
    text: str
    number: float | None  # if the cell is a bare number
    unit: StatedUnit | None = None
    firm: bool = False  # the unit is that of its own column or cell, and no mere remark's


class Remark(NamedTuple):
    text: str
    line: int | None
    row: int | None = None  # the line of the one row that it is about
    at: int | None = None  # the one column that it is about
    trusted: bool = True  # or it is unclear which rows it is about


class Statement(NamedTuple):
    unit: StatedUnit
    keys: Keys | None = None
    every_time: bool = False


def _loose_unit(text: str) -> StatedUnit | None:
    """In prose, `10 years` is a length of time and `D` may be a size."""
    text = text.strip()
    may_be_unit = text[:1] in "×%" or (len(text) > 1 and not re.match(r"\W*\d(?! ?/|0\^-)", text))
    unit = read_unit(text) if may_be_unit else None
    return unit if unit and unit.suffix else None


@lru_cache(maxsize=4096)
def read_prose(text: str) -> tuple[list[Statement], list[Mention]]:
    statements: list[Statement] = []
    found: list[Mention] = []
    for clause in _CLAUSES.split(text):
        # A title may come first, as in "Cooling loop: rates in FIT" or "Cooling loop (rates in FIT)".
        title, *rest = re.split(r"[:(]", clause, maxsplit=1)
        if statement := _statement(clause):
            statements.append(statement)
        elif rest and (statement := _statement(rest[0].rstrip(") "))) and (statement.keys or statement.every_time):
            statements.append(statement)
            found += mentions(title)
        else:
            found += mentions(clause)
    return statements, found


def _statement(clause: str) -> Statement | None:
    clause = " ".join(_FILLER.sub(" ", _MARKER.sub("", clause)).split())
    if unit := _loose_unit(clause):
        return Statement(unit)
    if (subject := _ANY_COLUMN.match(clause)) and (unit := read_unit(clause[subject.end() :])) and unit.suffix:
        return Statement(unit, every_time=bool(subject[1]))
    singular = re.sub(r"(?i)\b(rate|time|interval|mt[tb][fr])s\b|\s(?:values|figures|units?)\b", r"\1", clause)
    heading = read_heading(re.sub(r"(?i)probabilities", "probability", singular))
    if heading is None or heading.unit is None or re.search(r"[:=]\s*\d(?! ?/)|\s1(?:0*|e\S+)\s", clause):
        return None
    return Statement(heading.unit, heading.keys)


def _could_be_in(entry: Entry, unit: StatedUnit) -> bool:
    power = power_of(entry.column.keys)
    if unit.per_demand:
        return entry.column.keys == RATE
    if unit.power or unit.suffix in ("%", "percent"):
        return power == unit.power
    return power is not None


class UnitFinder:
    """Gives the entries of one table their units."""

    def __init__(
        self, entries: list[Entry], names: Collection[str], time_unit: TimeUnit, document: Document, file: str
    ) -> None:
        self._rows: dict[int | None, list[Entry]] = defaultdict(list, {None: entries})
        for entry in entries:
            self._rows[entry.line].append(entry)
        self._names = {name.casefold() for name in names}
        self._time_unit = time_unit
        self._document = document
        self._file = file
        self._by_notes: dict[int, Remark] = {}  # the columns to which a row's own note has given a unit

    def follow(self, remarks: Iterable[Remark]) -> None:
        prose = []
        for remark in {(it.text, *it[2:]): it for it in remarks}.values():
            unit = read_unit(remark.text) if remark.at is not None else None
            if unit is None:
                prose.append(remark)
            elif unit.suffix:
                self._give(remark, unit, self._scope(remark), firm=True)
        for remark in prose:
            for statement in read_prose(remark.text)[0]:
                self._follow(remark, statement)
        for remark in prose:
            for mention in read_prose(remark.text)[1]:
                self._doubt(remark, mention)
        for entry in self._rows[None]:
            if entry.number is not None and not entry.unit and (note := self._by_notes.pop(entry.column.at, None)):
                heading = quote(entry.column.heading)
                self._refuse(note, f"gives a unit to {heading}, but line {entry.line} does not; {_REMEDY}")

    def _scope(self, remark: Remark) -> list[Entry]:
        return [entry for entry in self._rows[remark.row] if remark.at in (None, entry.column.at)]

    def _unit_of(self, entry: Entry) -> StatedUnit:
        return entry.unit or model_unit(self._time_unit, power_of(entry.column.keys) or 0)

    def _refuse(self, remark: Remark, text: str) -> None:
        self._document.error(Place(self._file, remark.line), f"the text {quote(remark.text)} {text}")

    def _follow(self, remark: Remark, statement: Statement) -> None:
        unit, keys = statement.unit, statement.keys
        entries = [it for it in self._scope(remark) if it.number is not None]
        about = [it for it in entries if it.column.keys == keys or (not keys and _could_be_in(it, unit))]
        if not keys:
            about = [it for it in about if not it.firm] or ([] if unit.power == 1 else about)
        words = {word.casefold() for word in re.split(r"[\s,;:.()]+", remark.text)}
        hedged = _HEDGE.search(remark.text) or (remark.row is None and words & self._names)
        several = len({it.column.at for it in about}) > 1 and not (keys or statement.every_time)
        if not remark.trusted or hedged or several or (keys and not about):
            self._doubt(remark, Mention(unit.text, unit.power or None, unit, None))
            return
        self._give(remark, unit, about, firm=False)
        if unit.power == 1 and not keys and (remark.row is None or not about):
            self._doubt_rates(remark, unit)

    def _give(self, remark: Remark, unit: StatedUnit, entries: list[Entry], *, firm: bool) -> None:
        changed = {}
        for entry in entries:
            if entry.unit and not entry.unit.same_as(unit):
                self._refuse(
                    remark, f"states another unit than {quote(entry.unit.text)}, in {quote(entry.column.heading)}"
                )
                return
            if not entry.unit and entry.number is not None:
                if not self._unit_of(entry).same_as(unit):
                    changed[entry.column.at] = entry.column.heading
                entry.unit, entry.firm = unit, firm
        for at, heading in changed.items():
            if remark.row is not None:
                self._by_notes.setdefault(at, remark)
            elif not firm:
                text = f"the column {quote(heading)} is read in {quote(unit.text)}, as this text says"
                self._document.warn(Place(self._file, remark.line), text)

    def _doubt_rates(self, remark: Remark, time: StatedUnit) -> None:
        """Where times are in years, bare rates may well be per year."""
        self._doubt(remark, Mention(time.text, -1, time._replace(hours=1 / time.hours, power=-1), None), bare_only=True)

    def _doubt(self, remark: Remark, mention: Mention, *, bare_only: bool = False) -> None:
        scope = self._scope(remark)
        for entry in scope:
            power = power_of(entry.column.keys)
            if entry.number is None or power is None or mention.number not in (None, entry.number):
                continue
            # A power of ten may still multiply the unit of a heading.
            is_scale = mention.power is None and not (entry.unit and re.search(r"[\d]e|000|(?i:f)", entry.unit.suffix))
            settled = entry.unit if bare_only else entry.firm and not is_scale
            agrees = mention.unit and mention.unit.same_as(self._unit_of(entry))
            if mention.power in (None, power) and not (settled or agrees):
                text = f"mentions {quote(mention.text)}, which may be the unit of {quote(entry.column.heading)}"
                self._refuse(remark, f"{text}; {_REMEDY}")
                return
        has_times = any(power_of(entry.column.keys) == 1 for entry in scope)
        if mention.power == 1 and mention.unit and mention.number is None and not has_times and remark.row is None:
            self._doubt_rates(remark, mention.unit)
