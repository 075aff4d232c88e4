"""How numbers and measures are written for people."""

import math
from collections import Counter
from collections.abc import Iterable

from mcrel.analysis.requirements import saw_nothing
from mcrel.result import Band, Row

MISSING = "-"
EXACT_DIGITS = 7
_MOST_NINES = 1e-7
_MEASURES = {
    "mean-unavailability": "mean unavailability",
    "steady-unavailability": "steady unavailability",
    "mttf": "mean time to failure",
    "failures": "expected failures",
    "production-loss": "production loss",
    "cost": "expected cost",
}


def measure_name(measure: str) -> str:
    return _MEASURES.get(measure, measure)


def measure_heading(measure: str, time_unit: str) -> str:
    return measure_name(measure).capitalize() + (f" ({time_unit})" if measure == "mttf" else "")


def measure_at(measure: str, time: float | None, time_unit: str) -> str:
    return measure_name(measure) + ("" if time is None else f" at {plain(time)} {time_unit}")


def plain(value: float | str | None) -> str:
    """A number that the user chose, such as a time or a limit."""
    if value is None or isinstance(value, str):
        return value or MISSING
    return f"{value:.10g}" if abs(value) >= 10**EXACT_DIGITS else f"{value:.{EXACT_DIGITS}g}"


def number(value: float | None, digits: int = 4) -> str:
    """Probabilities all get an exponent, so that a column of them lines up."""
    if value is None or math.isnan(value):
        return MISSING
    if value == 0 or math.isinf(value):
        return f"{value:g}"
    if 1 <= abs(value) < 1e6:
        return f"{value:.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
    return f"{value:.{digits - 1}e}"


def complement(chance: float) -> str:
    """1 minus it, with three digits of the chance itself, until a run of nines would be too long to count."""
    if chance < _MOST_NINES:
        return f"1 - {chance:.1e}" if chance > 0 else "1"
    return f"{max(0, 1 - chance):.{max(4, 2 - math.floor(math.log10(chance)))}f}"


def digits_for(value: float, std_error: float) -> int:
    """Enough significant digits to show the standard error."""
    if std_error == 0:
        return EXACT_DIGITS
    ratio = abs(value) / std_error
    return min(10, max(4, math.ceil(math.log10(ratio)) + 1)) if 1 < ratio < math.inf else 4


def estimate(row: Row) -> str:
    return "no failure seen" if saw_nothing(row) else number(row.estimate, digits_for(row.estimate, row.std_error))


def band(row: Row | Band) -> str:
    return interval(row.low, row.high, digits_for(row.estimate, row.std_error) if row.std_error else 4)


def interval(low: float | None, high: float | None, digits: int = 4) -> str:
    if low is None:
        return MISSING
    if low == high:
        return "exact"
    if high is None or math.isinf(high):
        return f"above {number(low, digits)}" if low > 0 else "no bound known"
    return f"{number(low, digits)} to {number(high, digits)}" if low > 0 else f"below {number(high, digits)}"


def ratio(found: Band | None) -> tuple[str, str]:
    """A ratio and its band."""
    if found is None:
        return MISSING, MISSING
    digits = min(6, digits_for(found.estimate, found.std_error))
    value, low, high = (
        f"{each:.{digits - 1}f}" if 0.1 <= each < 10 else number(each, digits)
        for each in (found.estimate, found.low, found.high)
    )
    return value, f"{low} to {high}" if found.std_error else "exact"


def percent(share: float | None, sign: str = "") -> str:
    if share is None or not math.isfinite(share):
        return MISSING
    return f"{sign}{share * 100:.0f}%" if share >= 0.0995 or share == 0 else f"{sign}{share * 100:#.2g}%"


def band_heading(confidence: float) -> str:
    return f"{confidence * 100:.10g}% band"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def tally(verdicts: Iterable[str]) -> str:
    return ", ".join(f"{amount:,} {verdict}" for verdict, amount in Counter(verdicts).items())


def assignments(parameters: dict[str, str | float]) -> str:
    return ", ".join(f"{name}={plain(each)}" for name, each in parameters.items())
