"""Turns what a user asks for into checked Settings. The API's keywords and the command line's flags are the same."""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypedDict, cast, get_args

from mcrel.errors import McrelError
from mcrel.model.problems import did_you_mean
from mcrel.model.units import TimeUnit, parse_time
from mcrel.settings import TIMELESS_MEASURES, Biasing, Estimator, Measure, Method, Settings, TimeSampling

DEFAULT_POINTS = 10
DEFAULT_TOLERANCE = 0.05
MAX_ROWS = 10_000
MAX_THREADS = 1024


class Options(TypedDict, total=False):
    measure: Measure
    time: float | str
    points: int
    times: Iterable[float | str]
    method: Method
    rel_error: float
    trials: int
    max_seconds: float
    confidence: float
    seed: int
    threads: int
    instant_handling: bool
    by_cause: bool
    uncertainty: bool
    biasing: Biasing
    bias_fraction: float
    time_sampling: TimeSampling
    estimator: Estimator
    roulette: float


TIME_OPTIONS = ("time", "points", "times")

CHOICES: dict[str, tuple[str, ...]] = {
    "measure": get_args(Measure),
    "method": get_args(Method),
    "biasing": get_args(Biasing),
    "time_sampling": get_args(TimeSampling),
    "estimator": get_args(Estimator),
}
_WHOLE_RANGES = {"points": (1, MAX_ROWS), "trials": (1, 10**18), "seed": (0, 2**64 - 1), "threads": (1, MAX_THREADS)}
_REAL_RANGES: dict[str, tuple[Callable[[float], bool], str]] = {
    "rel_error": (lambda x: 0 < x < 1, "above 0 and below 1, such as 0.01 for ±1%"),
    "max_seconds": (lambda x: 0 < x < math.inf, "a number of seconds above 0"),
    "confidence": (lambda x: 0.5 <= x < 1, "at least 0.5 and below 1, such as 0.95"),
    "bias_fraction": (lambda x: 0 < x < 1, "above 0 and below 1"),
    "roulette": (lambda x: 0 <= x < 1, "at least 0 and below 1"),
}
_NEEDS_METHOD = {
    "trials": tuple(method for method in CHOICES["method"] if method != "exact"),
    "biasing": ("forced",),
    "bias_fraction": ("forced",),
    "roulette": ("forced",),
    "time_sampling": ("analog", "forced"),
    "estimator": ("analog", "forced"),
}
_NEEDS_MEASURE = {
    "by_cause": ("unreliability",),
    "estimator": ("unavailability",),
    **dict.fromkeys(TIME_OPTIONS, tuple(each for each in CHOICES["measure"] if each not in TIMELESS_MEASURES)),
}
_EXCLUSIVE = (("rel_error", "trials"), ("time", "times"), ("points", "times"), ("by_cause", "uncertainty"))


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def checked(options: Mapping[str, Any]) -> Options:
    """Check all that can be checked without a model. None, and False for a switch, stand for the default."""
    given = {name: _value(name, value) for name, value in options.items() if value is not None and value is not False}
    for first, second in _EXCLUSIVE:
        if first in given and second in given:
            raise McrelError(f"give {flag(first)} or {flag(second)}, not both")
    for governing, needs in (("method", _NEEDS_METHOD), ("measure", _NEEDS_MEASURE)):
        chosen = given.get(governing, getattr(Settings, governing))
        for name, allowed in needs.items():
            if name in given and chosen not in allowed:
                raise McrelError(f"{flag(name)} does not apply to {flag(governing)} {chosen}, only to {_or(allowed)}")
    if "bias_fraction" in given and given.get("biasing") == "none":
        raise McrelError("--bias-fraction does not apply to --biasing none")
    return cast(Options, given)


def checked_tolerance(tolerance: float) -> float:
    if not 0 < tolerance < 1:
        raise McrelError(f"--tolerance must be above 0 and below 1, such as 0.05 for 5%, not {tolerance!r}")
    return tolerance


def make_settings(options: Mapping[str, Any], time_unit: TimeUnit, mission_time: float | None) -> Settings:
    given = checked(options)
    timeless = given.get("measure") in TIMELESS_MEASURES
    rest: dict[str, Any] = {name: value for name, value in given.items() if name not in TIME_OPTIONS}
    return Settings(times=() if timeless else _times(given, time_unit, mission_time), **rest)


def unaimed(options: Options) -> Options:
    """The way of solving, without the measure and the times."""
    return cast(Options, {name: value for name, value in options.items() if name not in ("measure", *TIME_OPTIONS)})


def aimed_at(options: Options, measure: Measure, times: Iterable[float | None]) -> Options:
    """The same way of solving, turned to another measure and other times."""
    kept = {name: value for name, value in unaimed(options).items() if measure in _NEEDS_MEASURE.get(name, (measure,))}
    aim = {} if measure in TIMELESS_MEASURES else {"times": list(times)}
    return cast(Options, {**kept, "measure": measure, **aim})


def _value(name: str, value: Any) -> Any:
    if name not in Options.__annotations__:
        raise TypeError(f"unknown option {name!r}{did_you_mean(name, Options.__annotations__)}")
    if name in CHOICES:
        choice = str(value).lower()
        if choice not in CHOICES[name]:
            hint = did_you_mean(choice, CHOICES[name])
            raise McrelError(f"{flag(name)} must be {_or(CHOICES[name])}, not {value!r}{hint}")
        return choice
    if name in _WHOLE_RANGES:
        least, most = _WHOLE_RANGES[name]
        if not (_is_number(value) and least <= value <= most and value == int(value)):
            raise McrelError(f"{flag(name)} must be a whole number from {least} to {most:,}, not {value!r}")
        return int(value)
    if name in _REAL_RANGES:
        holds, wanted = _REAL_RANGES[name]
        if not (_is_number(value) and holds(value)):
            raise McrelError(f"{flag(name)} must be {wanted}, not {value!r}")
        return float(value)
    if name == "times":
        return value.split(",") if isinstance(value, str) else [value] if _is_number(value) else list(value)
    return value if name == "time" else bool(value)


def _times(given: Options, time_unit: TimeUnit, mission_time: float | None) -> tuple[float, ...]:
    if "times" in given:
        listed = list(given["times"])
        if not 1 <= len(listed) <= MAX_ROWS:
            raise McrelError(f"--times must list from 1 to {MAX_ROWS:,} times, not {len(listed):,}")
        return tuple(sorted({_time("times", each, time_unit) for each in listed}))
    end = _time("time", given["time"], time_unit) if "time" in given else mission_time
    if end is None:
        raise McrelError("the model has no mission_time, so say when to look: --time 1000, or --times '1 d,1 yr'")
    points = given.get("points", DEFAULT_POINTS)
    # Rounding makes three tenths of 1 come out as 0.3, which a reference or a requirement may name.
    return tuple(sorted({float(f"{end / points * step:.15g}") for step in range(1, points)} | {end}))


def _time(option: str, value: float | str, time_unit: TimeUnit) -> float:
    try:
        time = float(value) if _is_number(value) else parse_time(str(value).strip(), time_unit)
    except McrelError as error:
        raise McrelError(f"{flag(option)}: {error}") from None
    if not 0 <= time < math.inf:
        raise McrelError(f"{flag(option)}: a time must be finite and not negative, not {value!r}")
    return abs(time)


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _or(words: tuple[str, ...]) -> str:
    return " or ".join(filter(None, (", ".join(words[:-1]), words[-1])))
