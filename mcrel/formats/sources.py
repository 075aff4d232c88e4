"""Where each entry of a model came from, kept after reading so that a report can be audited."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from mcrel.formats.document import Document, Place
from mcrel.model.problems import Where


@dataclass(frozen=True)
class Sources:
    files: tuple[str, ...] = ()  # with the tables and the included files
    places: dict[Where, dict[str, Place]] = field(default_factory=dict)  # of each entry, the first in each file
    row_notes: dict[str, str] = field(default_factory=dict)  # what a table says of a component, beside its numbers
    parameters: dict[str, object] = field(default_factory=dict)  # as they were written


def sources_of(document: Document) -> Sources:
    places: dict[Where, dict[str, Place]] = {}
    for where, place in document.places.items():
        if len(where) > 1:
            places.setdefault((where[0], str(where[1])), {}).setdefault(place.file, place)
    named = (file for entry in places.values() for file in entry if not file.endswith(" with --set"))
    written = document.data.get("parameters")
    parameters = {str(name): it for name, it in written.items()} if isinstance(written, Mapping) else {}
    return Sources(tuple(dict.fromkeys([document.file, *named])), places, document.row_notes, parameters)
