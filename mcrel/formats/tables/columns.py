"""The part that each column of a table plays. What cannot be shown to be harmless is refused."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Literal

from mcrel.formats.document import Document, Place
from mcrel.formats.tables import headings
from mcrel.formats.tables.grid import Grid
from mcrel.formats.tables.headings import NAME_HEADINGS, Keys, read_heading, squash, words_of
from mcrel.formats.tables.stated_units import StatedUnit, read_unit
from mcrel.model.expressions import WORDS
from mcrel.model.problems import did_you_mean, quote

# `units` gives the unit of the number to its left, and `law` the name of the failure law. `own` is the caller's.
Role = Literal["name", "data", "units", "law", "notes", "text", "ignored", "own"]

_NOT_APPLICABLE = ("", "-", "--", "---", "–", "—", "n/a", "na", "n.a.", "n.a", "n. a.", "not applicable")
_MODEL_WORDS = (*WORDS, "warm", "yes", "no", "y", "n", "standby", "spare", "active", "hidden", "revealed", "dormant")
_LAW_HEADINGS = ("distribution", "law", "failuredistribution", "lifedistribution", "failurelaw", "failuremodel", "dist")
_SHAPE, _SCALE = ("failure", "weibull", "shape"), ("failure", "weibull", "scale")
_NUMERIC = re.compile(r"[\d.,]+(?:[eE][-+]?\d+)?\s*\S*")
_DORMANCY = re.compile(r"(?i)(?:cold|warm)(?:\s(?:standby|spare))?")
_IF_HARMLESS = "list it under 'ignore' if it holds no model data"


@dataclass
class Column:
    at: int
    heading: str
    role: Role
    keys: Keys = ()
    unit: StatedUnit | None = None


@dataclass
class Choices:
    """What the model says about its table."""

    ignored: Collection[str] = ()
    renamed: Mapping[str, str] = field(default_factory=dict)  # a heading, and the one to read in its place
    names: Collection[str] = ()  # all that the model refers to, parameters too
    own: Collection[int] = ()  # the columns that the caller reads
    name_at: int | None = None

    def heading(self, written: str) -> str:
        return next((new for old, new in self.renamed.items() if _is_called(written, old)), written)

    def ignores(self, written: str) -> bool:
        return any(_is_called(written, it) or _is_called(re.split(r"[(\[]", written)[0], it) for it in self.ignored)


def _is_called(heading: str, name: str) -> bool:
    return (squash(heading) or heading) == (squash(name) or name)


def is_blank(cell: str) -> bool:
    return cell.lower() in _NOT_APPLICABLE


def find_columns(grid: Grid, choices: Choices, document: Document) -> list[Column]:
    place = Place(grid.file, grid.header.line)
    rows = [row for row in grid.rows if not row.is_comment and row.cells != grid.header.cells]
    cells = {
        at: [row.cell(at) for row in rows if not is_blank(row.cell(at))]
        for at, heading in enumerate(grid.header.cells)
        if heading
    }
    read = {at: choices.heading(grid.header.cells[at]) for at in cells}
    ignored = {at for at in cells if choices.ignores(grid.header.cells[at])}
    name_at = choices.name_at
    if name_at is None:
        # Of Item, Tag and Name, the name is the one that the model uses.
        rank = {at: NAME_HEADINGS.index(squash(it)) for at, it in read.items() if squash(it) in NAME_HEADINGS}
        name_at = max(rank, key=lambda at: (at not in ignored, len({*cells[at]} & {*choices.names}), -rank[at]))
    found = {at: read_heading(heading) for at, heading in read.items() if at not in ignored}
    given = {it.keys for it in found.values() if it}
    columns = []
    for at, heading in read.items():
        column = Column(at, grid.header.cells[at], "text")
        if at == name_at or at in ignored or at in choices.own:
            column.role = "name" if at == name_at else "ignored" if at in ignored else "own"
        elif data := found[at]:
            column.role, column.keys, column.unit = "data", data.keys, data.unit
            if data.keys == _SHAPE and _SCALE not in given and {"beta", "β"} & {*words_of(heading)[:1]}:
                text = (
                    "may be a Weibull shape, which needs a column Eta, or a common cause's, which belongs in the model"
                )
                document.error(place, f"the column {quote(heading)} {text}")
        elif role := _other_role(heading, cells[at], given):
            column.role = role
        else:
            _judge_unknown(heading, cells[at], choices, document, place)
        columns.append(column)
    return columns


def _other_role(heading: str, cells: list[str], given: set[Keys]) -> Role | None:
    words, key = words_of(heading), squash(heading)
    if (words[-1:] in (["unit"], ["units"], ["uom"]) or words[:2] in (["unit", "of"], ["units", "of"])) and not all(
        cell.isdecimal() for cell in cells
    ):
        return "units" if any(read_unit(cell) and not cell.isdecimal() for cell in cells) else "notes"
    if key in _LAW_HEADINGS:
        return "law"
    # Under `MTTR (supplier)` stand data, and under `MTTR source` the names of handbooks.
    holds_data = any(word in headings.SPELLINGS for word in words) and any(_NUMERIC.fullmatch(it) for it in cells)
    if headings.NOTE_WORDS.intersection(words[-1:] + words[:1]) and not holds_data:
        return "notes"
    if ("dormancy",) not in given and any(_DORMANCY.fullmatch(cell) for cell in cells):
        return None
    if key == "location" and _SCALE in given and all(re.match(r"[\d.]+\b", cell) for cell in cells) and cells:
        return None  # the third parameter of a Weibull law, as likely as a place
    is_row_number = key in ("", "no", "nr", "number", "row", "line", "sno", "slno", "index", "pos") and [
        cell for cell in cells if cell.isdecimal()
    ] == [str(number) for number in range(1, sum(map(str.isdecimal, cells)) + 1)]
    # A parts count multiplies out each row.
    product = re.fullmatch(
        r"(?i)(?:total|(?:qty|quantity|n)\s*[x×*·])\s*(.+)|(.+?)\s*(?:total|[x×*·]\s*(?:qty|n))", heading
    )
    repeated = product and read_heading(product[1] or product[2])
    is_product = repeated and repeated.keys == headings.RATE and {headings.RATE, ("count",)} <= given
    return "text" if is_row_number or is_product or (headings.is_descriptive(heading) and not holds_data) else None


def _judge_unknown(heading: str, cells: list[str], choices: Choices, document: Document, place: Place) -> None:
    """Pass over a column of plain words, unless its heading is nearly that of data."""
    hint = did_you_mean(" ".join(words_of(heading)), headings.SPELLINGS)
    may_be_data = any(
        re.match(r"[-+−<>~≈]?\s*[.,]?\d", cell)
        or cell.split()[0].lower() in _MODEL_WORDS
        or cell.split()[0] in choices.names
        for cell in cells
    )
    stem, bracket, unit = re.split(r"([(\[])|$", heading, maxsplit=1)
    if bracket and read_heading(stem):
        document.error(place, f"the column {quote(heading)} has the unit {quote(unit[:-1])}, which is not known")
    elif may_be_data or (hint and _is_nearly(heading)):
        document.error(place, f"unknown column {quote(heading)} ({_IF_HARMLESS}){hint}")
    elif cells:
        document.warn(place, f"the column {quote(heading)} is not read ({_IF_HARMLESS})")


def _is_nearly(heading: str) -> bool:
    from difflib import get_close_matches

    return bool(get_close_matches(" ".join(words_of(heading)), headings.SPELLINGS, cutoff=0.75))
