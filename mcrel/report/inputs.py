"""Every input of a model as it was understood, with its unit and where it came from.

The words come from the model's schema, so a new key is listed without a line here.
"""

import math
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import PurePath
from typing import Any, NamedTuple, get_args

from mcrel.analysis.design import Design
from mcrel.model.components import Component, Transition
from mcrel.model.event_trees import EventTree
from mcrel.model.fields import PositiveTime, Rate, Section, Time
from mcrel.model.laws import Law, Lognormal
from mcrel.model.schema import Gate, Network
from mcrel.model.units import SECONDS, TimeUnit
from mcrel.report import wording
from mcrel.report.document import Table

_TITLES = {
    "parameters": "Parameters",
    "components": "Components",
    "chains": "Markov chains",
    "dependencies": "Dependencies",
    "handling": "Fault handling",
    "inspections": "Inspections",
    "crews": "Crews",
    "stores": "Stores",
    "phases": "Phases",
    "operation": "Production and cost",
    "event_trees": "Initiating events",
    "gates": "Gates",
}
_OWN_COLUMNS = {"count": "Units", "failure": "Failure", "repair": "Repair", "maintenance": "Maintenance"}
_PROSE = ("description", "source")
_WORDS: dict[tuple[str, object], str] = {("dormancy", 0.0): "cold", ("restores", 0.0): "old"}
_NOTES = {
    "parameters": "A value with a unit is turned into the model's, which is {unit}.",
    "components": "Unless it says otherwise, a component is one unit, which is never repaired and fails as fast in "
    "standby as at work. A repair starts at the failure, and makes the unit as new, as maintenance does.",
}


class Entry(NamedTuple):
    section: str
    name: str
    values: dict[str, str]  # by the heading of their column
    description: str = ""
    source: str = ""


def entries(design: Design) -> Iterator[Entry]:
    """Of the components, chains and gates, only those that can affect the result."""
    model, system, words = design.model, design.system, _Words(design.time_unit)
    used = {unit.component for unit in system.units} | {it.name for it in system.chains}
    used |= {it.name for it in system.gates}
    operation = {name: value for name in ("production", "downtime_cost") if (value := getattr(model, name))}
    for section in _TITLES:
        listed = operation if section == "operation" else getattr(model, section)
        for key, entry in listed.items() if isinstance(listed, Mapping) else enumerate(listed):
            if section in ("components", "chains", "gates") and key not in used:
                continue
            if section == "parameters":
                values = {
                    "Written": _written(design.sources.parameters.get(str(key), entry)),
                    "Value": wording.plain(entry),
                }
            elif key == "downtime_cost" and section == "operation":
                values = {"As understood": f"{wording.plain(entry)} /{design.time_unit}"}
            else:
                values = words.columns(entry)
            name = str(key + 1 if isinstance(key, int) else key)
            yield Entry(
                section, name, values, getattr(entry, "description", None) or "", _source(design, section, key, entry)
            )


def input_tables(design: Design) -> list[Table]:
    rows: dict[str, list[dict[str, str]]] = {}
    for it in entries(design):
        cells = {"Name": it.name, **it.values, "Description": it.description, "Source": it.source}
        rows.setdefault(it.section, []).append(cells)
    tables = []
    for section, listed in rows.items():
        headers = [header for header in listed[0] if any(row[header] for row in listed)]
        notes = [_NOTES[section].format(unit=design.time_unit)] if section in _NOTES else []
        if section == "components" and (left := len(design.model.components) - len(listed)):
            notes.append(f"Left out, since they cannot affect the result: {wording.count(left, 'component')}.")
        cells_by_row = [[row[header] for header in headers] for row in listed]
        tables.append(Table(_TITLES[section], headers, cells_by_row, len(headers), notes, "appendix"))
    return tables


def _source(design: Design, section: str, key: str | int, entry: object) -> str:
    places = design.sources.places.get((section, str(key)), {}).values()
    lines = [getattr(entry, "source", None), design.sources.row_notes.get(str(key)) if section == "components" else ""]
    for place in places if design.files else ():
        is_plain = design.sources.files == (place.file,) and place.line
        lines.append(f"line {place.line}" if is_plain else str(place._replace(file=PurePath(place.file).name)))
    return "\n".join(filter(None, lines))


def _written(value: object) -> str:
    if isinstance(value, Mapping):
        return ", ".join(
            f"{key} ({_written(it)})" if isinstance(it, Mapping) else f"{key} {it}" for key, it in value.items()
        )
    return str(value)


@cache
def _fields(kind: type[Section]) -> list[tuple[str, object, int]]:
    """Each field's name, its default, and its power of time."""
    found = []
    for name, field in kind.model_fields.items():
        hints = (field.rebuild_annotation(), *get_args(field.annotation))
        power = -1 if Rate in hints else 1 if Time in hints or PositiveTime in hints else 0
        found.append((name, field.get_default(call_default_factory=True), power))
    return found


class _Words:
    def __init__(self, time_unit: TimeUnit) -> None:
        self.time_unit = time_unit
        self.suffixes = {-1: f"\xa0/{time_unit}", 0: "", 1: f"\xa0{time_unit}"}

    def columns(self, entry: object) -> dict[str, str]:
        if isinstance(entry, Component):
            given = self._given(entry)
            own = {heading: given.pop(name, "") for name, heading in _OWN_COLUMNS.items()}
            return own | {"Other": self._joined(entry, given)}
        if isinstance(entry, EventTree):
            yearly = (entry.frequency or 0.0) * SECONDS["yr"] / SECONDS[self.time_unit]
            asked = (f"{name}: {self._section(it)}".rstrip(": ") for name, it in entry.functional_events.items())
            frequency = "" if entry.frequency is None else f"{wording.plain(yearly)}\xa0/yr"
            return {"Frequency": frequency, "Functional events": "\n".join(asked)}
        if isinstance(entry, Section):
            return {"As understood": self._section(entry)}
        return {"Repairs at once": str(entry)}

    def _given(self, section: Section) -> dict[str, str]:
        """What differs from the defaults."""
        values = section.__dict__
        return {
            name: self._value(name, values[name], power)
            for name, default, power in _fields(type(section))
            if name not in _PROSE and values[name] != default
        }

    def _section(self, section: Section) -> str:
        given = self._given(section)
        if isinstance(section, Transition):
            return f"{given.pop('from_')} → {given.pop('to')}: {self._joined(section, given)}"
        if isinstance(section, Network):
            given["links"] = ", ".join(f"{start} → {end}" for start, end in section.links)
        if isinstance(section, Law) and "modes" in given:
            given["modes"] = "; ".join(map(self._section, section.simple_laws()))
        if isinstance(section, Lognormal) and section.mu is not None:  # mu alone shows no unit
            given["so median"] = self._value("median", math.exp(min(section.mu, 700)), 1)
        return self._joined(section, given)

    def _joined(self, section: Section, given: dict[str, str]) -> str:
        parts = []
        for name, text in given.items():
            value, key = section.__dict__.get(name), name.rstrip("_").replace("_", " ")
            if isinstance(section, Law) and name == "mean":
                key = "exponential, mean"
            elif isinstance(section, Gate) and key == section.kind:
                key = key.upper()
            is_list = isinstance(value, list) and len(value) > 1 and not isinstance(section, Gate)
            nested = (is_list or isinstance(value, Section | dict)) and not text.startswith("\n")
            parts.append(f"{key} ({text})" if nested else f"{key} {text}")
        return ("; " if isinstance(section, Gate) else ", ").join(parts)

    def _value(self, name: str, value: Any, power: int = 0) -> str:
        if isinstance(value, Section):
            return self._section(value)
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, float):
            return _WORDS.get((name, value)) or wording.plain(value) + self.suffixes[power]
        if isinstance(value, dict):
            return "; ".join(f"{key}: {self._value('', it)}" for key, it in value.items())
        if isinstance(value, list) and value and isinstance(value[0], Section | dict):
            return "".join(f"\n{self._value('', it)}" for it in value)
        if isinstance(value, list | tuple):
            return ", ".join(self._value("", it) for it in value)
        return str(value)
