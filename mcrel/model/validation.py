"""Plain data to a Model, with pydantic's errors put in a user's words."""

from collections.abc import Mapping
from typing import Any, get_args, get_origin

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from mcrel.model.components import UNION_TAGS
from mcrel.model.event_trees import ANY_SEQUENCE
from mcrel.model.expressions import BrokenParameterError, Scope
from mcrel.model.fields import Section
from mcrel.model.problems import InvalidModelError, Problem, Where, problem_from, quote
from mcrel.model.schema import FORMAT, Model
from mcrel.model.structure import Structure
from mcrel.model.units import TIME_UNITS, Quantity

_NAMED_SECTIONS = ("gates", "components", "chains", "crews", "handling", "stores")
_LONE_VALUES = [("mission_time",), ("time_unit",), ("name",)]
_WANTED = {
    "dict_type": "a mapping of names",
    "list_type": "a list",
    "model_type": "a mapping",
    "string_type": "text",
}


def validate(data: Mapping[str, Any]) -> Model:
    """Check each entry of `data`, whose keys are in lower case. Structure checks how they fit together."""
    data = {key: value for key, value in data.items() if value is not None}
    _check_format(data.pop("format", FORMAT))
    scope = Scope(TIME_UNITS.get(str(data.get("time_unit")).lower(), "h"))
    problems: list[Problem] = []
    if isinstance(parameters := data.get("parameters"), Mapping):
        problems = scope.define({str(name): value for name, value in parameters.items()})
        data["parameters"] = {
            name: held.value if isinstance(held, Quantity) else held or "" for name, held in scope.parameters.items()
        }
    try:
        model = Model.model_validate(data, context=scope)
    except ValidationError as error:
        details = error.errors(include_url=False)
        misspelt = {detail["loc"][:-1] for detail in details if detail["type"] == "extra_forbidden"}
        for detail in details:
            # A misspelt key is one mistake, not also a missing key.
            echo = detail["type"] == "missing" and detail["loc"][:-1] in misspelt
            if not echo and not isinstance(detail.get("ctx", {}).get("error"), BrokenParameterError):
                problems.append(_problem(detail))
        problems += _problems_of_the_rest(data, [detail["loc"] for detail in details], scope)
        raise InvalidModelError(problems) from None
    if problems:
        raise InvalidModelError(problems + ([] if model.event_trees else Structure(model).problems))
    if model.event_trees:
        from mcrel.model.sequences import with_sequences

        return with_sequences(model, scope)
    if model.top == ANY_SEQUENCE and ANY_SEQUENCE not in (*model.gates, *model.components, *model.chains):
        raise InvalidModelError([Problem((), "the model has no 'event_trees'")])
    return model


def _check_format(version: object) -> None:
    if str(version) in (str(FORMAT), f"{FORMAT}.0"):
        return
    if str(version).isdecimal() and str(version).strip("0"):
        text = f"{str(version)[:20]} is newer than this mcrel, which reads format {FORMAT}; upgrade mcrel"
    else:
        text = f"must be {FORMAT}, not {quote(version)}"
    raise InvalidModelError([Problem(("format",), text)])


def _problem(detail: ErrorDetails) -> Problem:
    where = tuple(step for step in detail["loc"] if step not in (*UNION_TAGS, "[key]"))
    kind = detail["type"]
    if kind == "value_error":
        return problem_from(where, detail["ctx"]["error"])
    if kind == "missing":
        return Problem(where[:-1], f"'{where[-1]}' is missing")
    if kind == "extra_forbidden":
        return _unknown_key(where)
    if kind == "recursion_loop":
        return Problem(where[:3], "is nested too deeply")
    if kind not in _WANTED:
        return Problem(where, f"cannot be {quote(detail['input'])}")
    keys = _keys_at(where) if kind == "model_type" else []
    first = "fixed" if where[-1:] in [("by",), ("lead_time",)] else next(iter(keys), "")
    example = f" such as {{{first}: ...}}" if keys else ""
    return Problem(where, f"needs {_WANTED[kind]}{example}, not {quote(detail['input'])}")


def _unknown_key(where: Where) -> Problem:
    key, keys = str(where[-1]), _keys_at(where[:-1])
    for inner in ("failure", "repair", "maintenance") if "failure" in keys and "count" in keys else ():
        if key in _keys_at((*where[:-1], inner)):
            holder = "a law" if inner == "failure" else quote(inner)
            return Problem(where, f"{quote(key)} belongs inside {holder}, as in {inner}: {{{key}: ...}}")
    return Problem(where, f"unknown key {quote(key)} (the keys here are {', '.join(keys)})", (key, keys))


def _keys_at(where: Where) -> list[str]:
    """Return the keys of the section at this place."""
    section: type[Section] | None = Model
    skip = False
    for step in where:
        if skip or section is None:
            skip = False
            continue
        fields = {field.alias or name: field.annotation for name, field in section.model_fields.items()}
        section, skip = _section_in(fields.get(str(step)))
    return [field.alias or name for name, field in section.model_fields.items()] if section else []


def _section_in(annotation: Any) -> tuple[type[Section] | None, bool]:
    """Return the section that a field holds, and whether it holds a collection of them."""
    waiting, collection = [annotation], False
    while waiting:
        part = waiting.pop()
        if isinstance(part, type) and issubclass(part, Section):
            return part, collection
        collection = collection or get_origin(part) in (dict, list)
        waiting.extend(get_args(part))
    return None, False


def _problems_of_the_rest(data: dict[str, Any], mistakes: list[Where], scope: Scope) -> list[Problem]:
    """Check the names in the sound entries, so that one run reports both kinds of mistake."""
    broken: dict[str | int, set[str | int]] = {}
    for where in mistakes:
        if where[:1] == ("production",) or (len(where) < 2 and where[:1] not in _LONE_VALUES):
            return []
        broken.setdefault(where[0], set()).update(where[1:2])
    rest = dict(data)
    for section, entries in broken.items():
        value = rest.pop(str(section))
        if isinstance(value, Mapping) and entries:
            rest[str(section)] = {name: entry for name, entry in value.items() if name not in entries}
        elif section == "phases":  # without them the model may seem to lack a top
            return []
        elif section == "dependencies":  # keep the positions of the others
            stand_in = {"sequence": [data.get("top", "top")]}
            rest["dependencies"] = [stand_in if at in entries else entry for at, entry in enumerate(value)]
    try:
        model = Model.model_validate(rest, context=scope)
    except ValidationError:
        return []
    unread = {str(name) for section in _NAMED_SECTIONS for name in broken.get(section, ())}
    skipped: set[Where] = {("dependencies", at) for at in broken.get("dependencies", ())}
    if "event_trees" in data:  # the top may be a sequence
        skipped |= {(), ("top",)}
    return [problem for problem in Structure(model, unread).problems if problem.where[:2] not in skipped]
