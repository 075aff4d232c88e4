"""What every reader gives: plain data in the shape of the YAML, and the line that each part came from."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from mcrel.errors import McrelError
from mcrel.model import limits
from mcrel.model.problems import Problem, Where, quote

TOO_DEEP = f"the nesting is deeper than the limit of {limits.NESTING}"

_MOST_SHOWN = 50
_ENTRIES = {
    "gates": "gate",
    "components": "component",
    "chains": "chain",
    "event_trees": "event tree",
    "parameters": "parameter",
    "handling": "handling",
    "inspections": "inspection",
    "crews": "crew",
    "stores": "store",
    "phases": "phase",
    "dependencies": "dependency",
    "references": "reference",
    "requirements": "requirement",
}


class Place(NamedTuple):
    file: str
    line: int | None = None

    def __str__(self) -> str:
        return self.file if self.line is None else f"{self.file}:{self.line}"


class ColumnReading(NamedTuple):
    """How a column of a table was understood."""

    file: str
    heading: str
    meaning: str
    unit: str


Remark = tuple[Place | None, Problem]  # with no place, the problem's `where` is looked up


@dataclass
class Document:
    file: str
    data: dict[str, Any] = field(default_factory=dict)
    # A part that is not here is on the line of the nearest part that holds it.
    places: dict[Where, Place] = field(default_factory=dict)
    # What the file calls a part, where that is not its name in `data`.
    labels: dict[Where, str] = field(default_factory=dict)
    tables: list[Path] = field(default_factory=list)  # the other files that `data` took in
    columns: list[ColumnReading] = field(default_factory=list)
    ties_intended: set[str] = field(default_factory=set)  # order gates that a reader made to detect ties
    row_notes: dict[str, str] = field(default_factory=dict)  # what a table's columns of notes say of a component
    parameters_are_live: bool = True  # or the reader has worked them into the numbers already
    errors: list[Remark] = field(default_factory=list)
    warnings: list[Remark] = field(default_factory=list)

    def error(self, line: int | Place | None, text: str, misspelt: tuple[str, Iterable[str]] | None = None) -> None:
        self.errors.append((self.at(line), Problem((), text, misspelt)))

    def warn(self, line: int | Place | None, text: str) -> None:
        self.warnings.append((self.at(line), Problem((), text)))

    def fatal(self, line: int | Place | None, text: str) -> McrelError:
        """Return the error to raise for a mistake that reading cannot go past."""
        self.error(line, text)
        return self.failure()

    def add(self, section: str, name: str, entry: object, line: int | Place | None) -> None:
        """Define a named entry."""
        entries = self.data.setdefault(section, {})
        if name in entries:
            self.error(line, f"{quote(name)} is defined twice; it is also at {self.place((section, name))}")
        else:
            entries[name] = entry
            self.places[section, name] = self.at(line)

    def add_dependency(self, label: str, entry: object, line: int | Place | None) -> None:
        entries = self.data.setdefault("dependencies", [])
        self.places["dependencies", len(entries)] = self.at(line)
        self.labels["dependencies", len(entries)] = label
        entries.append(entry)

    def at(self, line: int | Place | None) -> Place:
        return line if isinstance(line, Place) else Place(self.file, line)

    def place(self, where: Where) -> Place:
        found = Place(self.file)
        written: Where = ()
        holder: Any = self.data
        for step in where:
            if isinstance(holder, dict):  # keywords may have been written in another case
                if step not in holder and len(holder) < 100:
                    step = next((key for key in holder if str(key).lower() == step), step)
                holder = holder.get(step)
            else:
                is_item = isinstance(holder, list) and isinstance(step, int) and step < len(holder)
                holder = holder[step] if is_item else None
            written = (*written, step)
            found = self.places.get(written, found)
        return found

    def describe(self, remarks: Iterable[Remark]) -> list[str]:
        """Return one line a remark, in the order of the file."""
        placed = [(place or self.place(problem.where), problem) for place, problem in remarks]
        placed.sort(key=lambda remark: (remark[0].file != self.file, remark[0].file, remark[0].line or 0))
        lines = [f"{place}: {self._element(it.where)}{it.explain()}" for place, it in placed[:_MOST_SHOWN]]
        if len(placed) > _MOST_SHOWN:
            lines.append(f"{self.file}: and {len(placed) - _MOST_SHOWN:,} more")
        return [_printable(line) for line in dict.fromkeys(lines)]

    def failure(self, problems: Iterable[Problem] = ()) -> McrelError:
        return McrelError("\n".join(self.describe([*self.errors, *((None, problem) for problem in problems)])))

    def _element(self, where: Where) -> str:
        parts = []
        if len(where) >= 2 and where[0] in _ENTRIES:
            name = where[1] + 1 if isinstance(where[1], int) else quote(where[1])
            parts.append(self.labels.get(where[:2]) or f"{_ENTRIES[str(where[0])]} {name}")
            where = where[2:]
        if keys := [step[:40] for step in where if isinstance(step, str)]:
            parts.append(".".join(keys))
        return ", ".join(parts) + ": " if parts else ""


def _printable(line: str) -> str:
    return line if line.isprintable() else "".join(it if it.isprintable() else ascii(it)[1:-1] for it in line)
