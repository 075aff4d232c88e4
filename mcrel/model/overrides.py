"""`--set`: new values for parameters, or for any single value of a model by its path."""

from collections.abc import Mapping
from typing import Any

from mcrel.model.problems import Problem, Where, quote, quote_some

Overrides = Mapping[str, str | float]

_SECTIONS = ("components", "gates", "handling", "chains", "inspections", "stores", "parameters")
# Stores and phases have names of their own, which a gate or component may share. Their keys tell them apart.
_STORE_KEYS = ("stock", "lead_time")
_PHASE_KEYS = ("lasts", "top", "factors")
_MODEL_KEYS = ("downtime_cost", "repeat_phases", "production", "phases")


def apply_overrides(data: dict[str, Any], overrides: Overrides) -> tuple[list[Where], list[Problem]]:
    """Change `data`, but nothing that it shares with others. Return the places changed, and the names unknown."""
    changed: list[Where] = []
    problems: list[Problem] = []
    for name, value in overrides.items():
        if where := find_target(data, name):
            try:
                _replace(data, where, value.strip() if isinstance(value, str) else value)
                changed.append(where)
            except LookupError:
                problems.append(Problem((), f"cannot set {quote(name)}: the model has no such value"))
        else:
            problems.append(unknown_target(data, name, ()))
    return changed, problems


def _names(data: Mapping[str, Any], section: str) -> Mapping[str, Any]:
    entries = data.get(section)
    return entries if isinstance(entries, Mapping) else {}


def find_target(data: Mapping[str, Any], name: str) -> Where | None:
    """Return the place of a parameter, or of a path such as `pump.failure.rate`. Entries' names may hold dots."""
    if name in _names(data, "parameters"):
        return ("parameters", name)
    steps = name.split(".")
    for length in range(len(steps) - 1, 0, -1):
        entry, key = ".".join(steps[:length]), steps[length].lower()
        if key in _STORE_KEYS and entry in _names(data, "stores"):
            return ("stores", entry, *steps[length:])
        if key in _PHASE_KEYS and entry in (phases := _phase_names(data)):
            return ("phases", str(phases.index(entry) + 1), *steps[length:])
        for section in _SECTIONS:
            if entry in _names(data, section):
                return (section, entry, *steps[length:])
    if steps[0] == "crews" and (crew := ".".join(steps[1:])) in _names(data, "crews"):
        return ("crews", crew)
    return tuple(steps) if steps[0] in _MODEL_KEYS else None


def _phase_names(data: Mapping[str, Any]) -> list[str | None]:
    phases = data.get("phases")
    return [
        next((str(it) for key, it in phase.items() if str(key).lower() == "name"), None)
        if isinstance(phase, Mapping)
        else None
        for phase in (phases if isinstance(phases, list) else ())
    ]


def unknown_target(data: Mapping[str, Any], name: str, where: Where) -> Problem:
    parameters = [str(parameter) for parameter in _names(data, "parameters")]
    known = f"the parameters are {quote_some(parameters)}" if parameters else "the model has no parameters"
    _, dot, rest = name.partition(".")
    paths = [f"{entry}.{rest}" for section in _SECTIONS for entry in _names(data, section)] if dot else []
    paths += [f"{phase}.{rest}" for phase in _phase_names(data) if phase and dot]
    paths += [*(f"crews.{crew}" for crew in _names(data, "crews")), *_MODEL_KEYS[:2]]
    text = f"cannot set {quote(name)}: it is no parameter, nor a path such as 'pump.failure.rate' ({known})"
    return Problem(where, text, (name, parameters + paths))


def _replace(data: dict[str, Any], where: Where, value: object) -> None:
    holder: Any = data
    for depth, step in enumerate(map(str, where)):
        key: str | int
        if isinstance(holder, list) and step.isdecimal() and len(step) < 9 and 1 <= int(step) <= len(holder):
            key = int(step) - 1
        elif isinstance(holder, dict):
            key = step if step in holder else next((it for it in holder if str(it).lower() == step.lower()), step)
            holder.setdefault(key, {})
        else:
            raise LookupError
        if depth == len(where) - 1:
            holder[key] = value
        else:
            inner = holder[key]
            holder[key] = (
                dict(inner) if isinstance(inner, Mapping) else list(inner) if isinstance(inner, list | tuple) else inner
            )
            holder = holder[key]
