"""Component data from a CSV file or a workbook that the model names."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mcrel.errors import McrelError
from mcrel.formats.document import Document, Place
from mcrel.formats.tables.columns import Choices
from mcrel.formats.tables.grid import read_grid
from mcrel.formats.tables.headings import NAME_HEADINGS, read_heading, squash
from mcrel.formats.tables.records import Record, read_records
from mcrel.model.problems import Where, quote
from mcrel.model.units import TIME_UNITS

KEY = "component_table"


def add_component_table(document: Document, folder: Path, top: str | None) -> None:
    """Take the table's entry out of the document, and merge its rows into the components."""
    place = document.place((KEY,))
    file, sheet, choices = _read_entry(document)
    del document.data[KEY]
    path = folder / file.replace("\\", "/")
    choices.names = _names_in([document.data, top])

    def score(cells: list[str]) -> int:
        headings = [choices.heading(cell) for cell in cells if cell]
        if len(headings) < 2 or not any(squash(heading) in NAME_HEADINGS for heading in headings):
            return 0
        return 1 + sum(read_heading(heading) is not None for heading in headings)

    try:
        grid = read_grid(path, score, document.warnings, sheet)
    except (McrelError, OSError) as error:
        raise document.fatal(place, f"{KEY}: {error}") from None
    if grid is None:
        raise document.fatal(
            Place(str(path)), "no header row has a column 'name' (or Tag, Item, ID) and a column of data"
        )
    document.tables.append(path)
    components = document.data.get("components") or {}
    if isinstance(components, Mapping):
        document.data["components"] = dict(components)
        time_unit = TIME_UNITS.get(str(document.data.get("time_unit")).lower(), "h")
        for record in read_records(grid, choices, time_unit, document):
            add_component(document, record, grid.file)
        if document.errors:  # the values that they lack would only add noise
            raise document.failure()


def _read_entry(document: Document) -> tuple[str, str | None, Choices]:
    entry = document.data[KEY]
    entry = {str(key).lower(): value for key, value in entry.items()} if isinstance(entry, Mapping) else {"file": entry}
    file, sheet = entry.pop("file", None), entry.pop("sheet", None)
    ignored, renamed = entry.pop("ignore", None) or [], entry.pop("columns", None) or {}
    if entry or not (isinstance(file, str | Path) and isinstance(ignored, str | list) and isinstance(renamed, Mapping)):
        form = "{file: ..., sheet: ..., ignore: [columns], columns: {heading: meaning}}"
        raise document.fatal(document.place((KEY,)), f"{KEY}: needs a file's name, or {form}")
    choices = Choices(
        ignored=[ignored] if isinstance(ignored, str) else list(map(str, ignored)),
        renamed={str(old): str(new) for old, new in renamed.items()},
    )
    return str(file), None if sheet is None else str(sheet), choices


def _names_in(data: object) -> set[str]:
    """Return all the text that could be the name of a component or a parameter."""
    names: set[str] = set()
    seen: set[int] = set()
    waiting = [data]
    while waiting:
        part = waiting.pop()
        if isinstance(part, str | int):
            names.update((str(part), str(part).rpartition("[")[0]))
        elif isinstance(part, Mapping | list | tuple) and id(part) not in seen:
            seen.add(id(part))
            waiting += [*part, *(part.values() if isinstance(part, Mapping) else ())]
    return names - {""}


def add_component(document: Document, record: Record, file: str) -> None:
    place = Place(file, record.row.line)
    document.places.setdefault(("components", record.name), place)
    document.data["components"].setdefault(record.name, {})
    for keys, value in record.values.items():
        _set(document, ("components", record.name, *keys), value, place)


def _set(document: Document, where: Where, value: str, place: Place) -> None:
    """Copy the mappings on the way, since YAML anchors share them."""
    holder: Any = document.data["components"]
    for step in where[1:-1]:
        inner = holder.get(step) or {}
        if not isinstance(inner, Mapping):
            break
        holder[step] = {str(key).lower(): item for key, item in inner.items()}
        holder = holder[step]
    else:
        if where[-1] not in holder:
            holder[where[-1]] = value
            document.places[where] = place
            return
    document.error(place, f"component {quote(where[1])}, {'.'.join(map(str, where[2:]))}: the model gives this too")
