"""Units of time and of rates."""

import math
import re
from typing import Literal, NamedTuple

from mcrel.errors import McrelError
from mcrel.model.problems import quote

TimeUnit = Literal["s", "min", "h", "d", "yr"]

SECONDS: dict[TimeUnit, float] = {"s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0, "yr": 8760 * 3600.0}
NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"

_SPELLINGS: dict[TimeUnit, str] = {
    "s": "s sec secs second seconds",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours",
    "d": "d day days",
    "yr": "yr yrs y year years",
}
TIME_UNITS: dict[str, TimeUnit] = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_OTHER_TIMES = {
    "ms": 1e-3,
    **dict.fromkeys(("wk", "wks", "week", "weeks"), 7 * 86400.0),
    **dict.fromkeys(("mo", "mos", "mth", "mths", "month", "months"), 730 * 3600.0),
    **dict.fromkeys(("kh", "khr", "khrs"), 1000 * 3600.0),
    "annum": SECONDS["yr"],
}
_HOURS_PER_FAILURE = {"fit": 1e9, "fits": 1e9, "fpmh": 1e6}


class Quantity(NamedTuple):
    """A value in the model's time unit. `power` is that of time: 1 for a time, -1 for a rate.

    A bare number stands for a time or a rate as well, so a power of 0 is a pure number only if it is `stated`:
    if every factor came with its unit.
    """

    value: float
    power: int = 0
    stated: bool = False


def with_unit(value: float, word: str, time_unit: TimeUnit) -> Quantity | None:
    """Return `value` of the unit that `word` names, or None if it names none."""
    word = word.lower()
    if word in ("%", "percent"):
        return Quantity(value / 100)
    if word in ("demand", "demands"):
        return Quantity(value, 0, True)
    if word in _HOURS_PER_FAILURE:
        return Quantity(value * (SECONDS[time_unit] / SECONDS["h"]) / _HOURS_PER_FAILURE[word], -1, True)
    seconds = SECONDS[TIME_UNITS[word]] if word in TIME_UNITS else _OTHER_TIMES.get(word)
    if seconds is None:
        return None
    return Quantity(value if seconds == SECONDS[time_unit] else value * seconds / SECONDS[time_unit], 1, True)


def is_unit(word: str) -> bool:
    return with_unit(1.0, word, "h") is not None


def time_unit_named(word: str) -> TimeUnit:
    if (unit := TIME_UNITS.get(word.strip().lower())) is None:
        raise McrelError(f"the time unit must be s, min, h, d or yr, not {word!r}")
    return unit


def parse_time(text: str, time_unit: TimeUnit) -> float:
    """Read a time such as `8760` or `1 yr`, and return it in `time_unit`."""
    if found := re.fullmatch(rf"\s*\+?({NUMBER})\s*([A-Za-z]*)\s*", text):
        time = with_unit(float(found[1]), found[2] or time_unit, time_unit)
        if time and time.power == 1 and math.isfinite(time.value):
            return time.value
    advice = "write a decimal point, not a comma" if "," in text else "give a number from 0 up"
    raise McrelError(f"{quote(text)} is not a time: {advice}, with s, min, h, d or yr after it if you like")
