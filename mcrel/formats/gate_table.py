"""A whole tree as a table: a row for each gate and each basic event."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from mcrel.errors import McrelError
from mcrel.formats.component_table import add_component
from mcrel.formats.document import Document
from mcrel.formats.tables.columns import Choices, is_blank
from mcrel.formats.tables.grid import read_grid
from mcrel.formats.tables.headings import NAME_HEADINGS, squash
from mcrel.formats.tables.records import Record, read_records
from mcrel.model.problems import quote, quote_some

_HEADINGS = (
    ("gate", "gatename", "gateid", "gateevent", "gateorevent", "node", *NAME_HEADINGS),
    ("gatetype", "type", "logic", "kind"),
    ("inputs", "input", "children"),
)
_GATES = ("and", "or", "not", "xor", "pand", "por", "spare")
_BASIC = ("basic", "basicevent", "be", "event")
_VOTE = re.compile(r"(\d{1,9})[\s-]*(?:of|out[\s-]*of|/)[\s-]*(\d{1,9})", re.IGNORECASE | re.ASCII)


def _positions(cells: list[str]) -> list[int]:
    """Return the columns of the name, the type and the inputs, or nothing if one is missing."""
    found = [squash(cell) for cell in cells]
    positions = [next((found.index(word) for word in words if word in found), -1) for words in _HEADINGS]
    return [] if -1 in positions else positions


def is_gate_table(path: Path) -> bool:
    return read_grid(path, lambda cells: len(_positions(cells)), []) is not None


def read_gate_table(path: Path, top: str | None) -> Document:
    document = Document(str(path), {"components": {}})
    grid = read_grid(path, lambda cells: len(_positions(cells)), document.warnings)
    if grid is None:
        advice = "a table of components alone is named by a model, under component_table"
        raise McrelError(f"{path}: no header row has the columns gate, type and inputs; {advice}")
    name_at, type_at, inputs_at = _positions(grid.header.cells)
    typed = [row for row in grid.rows if not is_blank(row.cell(type_at)) or not is_blank(row.cell(inputs_at))]
    names = {row.cell(name_at) for row in typed if not row.cell(name_at).startswith(("*", "†"))}
    choices = Choices(names=names - {""}, own=(type_at, inputs_at), name_at=name_at)
    records = read_records(grid, choices, "h", document)
    defined = {record.name for record in records}
    gates = []
    for record in records:
        kind, listed = record.row.cell(type_at), record.row.cell(inputs_at)
        inputs = [] if is_blank(listed) and listed not in defined else _split(listed, defined)
        if squash(kind) not in _BASIC and (squash(kind) or inputs):
            gates.append((record, kind, inputs))
        elif inputs:
            document.error(record.row.line, f"{quote(record.name)} is a basic event, so it can have no inputs")
        else:
            add_component(document, record, grid.file)
    for record, kind, inputs in gates:
        document.add("gates", record.name, _gate(record, kind, inputs, document), record.row.line)
    if document.errors:
        raise document.failure()
    used = {name for _, _, inputs in gates for name in inputs}
    tops = [record.name for record, _, _ in gates if record.name not in used]
    # A misspelt input leaves the gate that was meant unused. The check of names says that better.
    is_misspelt = bool(tops) and not {name.rpartition("[")[0] or name for name in used - defined} <= defined
    if top is None and len(tops) != 1 and not is_misspelt:
        several = f"no other gate uses {quote_some(tops, 40)}; choose the top with --top"
        none = "each gate is the input of another, so they form a cycle" if gates else "the table has no gate"
        raise document.fatal(None, several if tops else none)
    document.data["top"] = top or tops[0]
    return document


def _split(cell: str, defined: Collection[str]) -> list[str]:
    if cell in defined:
        return [cell]
    parts = re.split(r"[,\n]" if "," in cell else r"[;\n]" if re.search("[;\n]", cell) else r"\s", cell)
    return [name for part in parts if (name := part.strip())]


def _gate(record: Record, kind: str, inputs: list[str], document: Document) -> dict[str, Any]:
    label, line = f"gate {quote(record.name)}", record.row.line
    gate: dict[str, Any] = {"description": record.values.pop(("description",), None)}
    if record.values:
        document.error(line, f"{label}: only a basic event can have {'.'.join(next(iter(record.values)))}")
    if vote := _VOTE.fullmatch(kind):
        counts = [document.data["components"].get(name, {}).get("count", "1") for name in inputs]
        units = sum(int(count) if re.fullmatch("[0-9]{1,9}", count) else 1 for count in counts)
        if int(vote[2]) not in (units, len(inputs)):
            document.error(line, f"{label}: is {kind}, but has {units} inputs")
        return gate | {"atleast": vote[1], "of": inputs}
    if re.fullmatch(r"\d+oo\d+", squash(kind)):
        document.error(
            line, f"{label}: {quote(kind)} counts the inputs that must work; write KofN, for K that are down"
        )
    elif squash(kind).removesuffix("gate") not in _GATES:
        document.error(line, f"{label}: unknown type {quote(kind)}", (kind, [*_GATES, "basic", "2of3"]))
    return gate | {squash(kind).removesuffix("gate"): inputs}
