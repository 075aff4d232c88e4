"""Units as headings state them, and as prose mentions them."""

import math
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from mcrel.model.expressions import Scope
from mcrel.model.notation import respell
from mcrel.model.units import NUMBER, TimeUnit, is_unit, with_unit


class StatedUnit(NamedTuple):
    text: str  # as it was written
    suffix: str  # what makes an expression of a bare number
    hours: float  # its size, with times in hours
    power: int
    per_demand: bool = False
    factor: float = 1.0  # the power of ten that stands before it

    def same_as(self, other: "StatedUnit") -> bool:
        return (self.power, self.per_demand) == (other.power, other.per_demand) and math.isclose(
            self.hours, other.hours
        )


def model_unit(time_unit: TimeUnit, power: int) -> StatedUnit:
    """Return the unit that a bare number of this dimension has."""
    one = with_unit(1.0, time_unit, "h")
    assert one
    return StatedUnit({1: time_unit, -1: f"per {time_unit}"}.get(power, ""), "", one.value**power, power)


_COUNTED = r"failures?|fails|faults?|events?|occurrences?|repairs?|f"
_QUALIFIER = r"(?:calendar|operating|operation|operational|running|flight|service|reactor|plant|unit)[- ]"
_PLAINER = [
    (re.compile(pattern), plain)
    for pattern, plain in (
        (r"[()\[\]{}]", " "),
        (r"(?<=\d)[, ](?=000)", ""),
        (rf"^[\s,:=]*(?:in\b)?(?:\s*(?:units|multiples) of\b)?|\b(?:{_COUNTED})\b\s*(?=/|per\b)|{_QUALIFIER}", " "),
        (r"\bp\.? ?a\b\.?", "/yr"),
        (r"(?<![a-z])a\b", "yr"),
        (r"\bper cent\b", "%"),
        (r"\bper\b", "/"),
        (r"\bthousands?\b(?: of)?", "1e3"),
        (r"\bmillions?\b(?: of)?", "1e6"),
        (r"\bbillions?\b(?: of)?", "1e9"),
        (r"(?<![\d.])(?:1\s*[*×]\s*)?10\s*\^\s*([-+]?\d+)|(?<![\w.])[x]?e([-+]?\d+)", r"1e\1\2"),
        (r"\b([a-z]+)\s*\^?\s*-1\s*$", r"/\1"),
        (r"(?<![\d.e-])1\s*/", "/"),
        (r"[\s.]+$|^\s+", ""),
    )
]
_UNIT = re.compile(rf"(?:[x*×]?\s*({NUMBER}))?\s*(%)?\s*(?:(/)\s*({NUMBER})?)?\s*([a-z]+)?")
_NO_UNIT = ("-", "", "1", "pcs", "ea", "off", "fraction", "dimensionless", "none", "n/a")
_LONGEST_UNIT = 60


@lru_cache(maxsize=4096)
def read_unit(text: str) -> StatedUnit | None:
    """Read a phrase such as `FIT`, `×10⁻⁶/h` or `failures per million hours`. A pure number has an empty suffix."""
    if len(text) > _LONGEST_UNIT:
        return None
    plain = " ".join(respell(text).lower().split())
    shown = text.strip(" ,:=")
    shown = shown[1:-1] if re.fullmatch(r"[(\[][^\[\]]*[)\]]", shown) else shown.removeprefix("in ")
    if plain.strip("()[] ") in _NO_UNIT:
        return StatedUnit(shown, "", 1.0, 0)
    for pattern, replacement in _PLAINER:
        plain = pattern.sub(replacement, plain)
    found = _UNIT.fullmatch(plain)
    if not found or not plain:
        return None
    factor, percent, per, divisor, word = found.groups()
    if (word and not is_unit(word)) or (per and not word) or (factor and not _is_power_of_ten(factor)):
        return None
    if divisor and re.fullmatch("10[1-9]", divisor):  # a power of ten that lost its superscript
        return None
    # A word after a number is always a unit, whatever the parameters are called.
    parts = [factor and f"* {factor}", percent, f"/ {divisor or 1} {word}" if per else word]
    suffix = " ".join(filter(None, parts))
    try:
        size = Scope("h").quantity(f"1 {suffix}")
    except ValueError:
        return None
    return StatedUnit(shown, suffix, size.value, size.power, (word or "").startswith("demand"), float(factor or 1))


def _is_power_of_ten(number: str) -> bool:
    return f"{float(number):.9e}".startswith("1.000000000e")


class Mention(NamedTuple):
    text: str
    power: int | None  # of the numbers that it could be about; None for any
    unit: StatedUnit | None  # None for one that mcrel does not know
    number: float | None  # the number that it follows, which makes it a remark on that number alone


_PLURALS = (
    r"(?:year|yr|month|week|day|hour|hr|minute|min|second|sec)s|yr|hr|jahren?|tagen?|stunden|années|jours|heures|años"
)
_TIMES = rf"(?:{_PLURALS}|year|annum|month|week|day|hour|minute|second|min|sec|kh|mo|wk|jahr|año|[hdys])\b"
_USAGE = r"(?:cycle|km|kilomet(?:er|re)|mile|operation|actuation|start|revolution|flight|landing|mission)"
_AMOUNT = r"(?:\(?\d[\d.,^e+ -]{0,12}|(?:a[ ]|one[ ])?(?:thousand|million|billion)[ ])"
_MENTION = re.compile(
    rf"""(?P<rate>(?:\b(?:per|pro|par|por)\b[ -]?|/\ ?){_AMOUNT}?(?:{_QUALIFIER})?
            (?:{_TIMES}|(?:demands?|{_USAGE}s?|an?(?![ /]))\b)|(?<=\bin[ ])ppm\b
        |(?<![a-z]){_TIMES}\^?\(?-1\b(?<!\b[dhsy]-1)|\bh-1\b|\bp\.a\.
        |(?<![a-z])(?:(?-i:FITs?)|(?<=\bin\ )fits?|fpmh)\b(?!-?\d|-[a-z]*\d)|\bper[ ](?:million|billion|thousand|10\^\d)
        |\b(?:annual(?:i[sz]ed)?|yearly|monthly|daily|hourly)(?=[ ](?:failure|rate|frequenc|value|figure|data|basis)|$))
    |(?P<scale>(?:(?<![\w.])(?<!\d[ ])(?:[x×*]|by|(?:units|multiples)[ ]of|in)[ ]?|^|\()
            (?:10\^\(?[-+]?\d+|1?e-\d+\b(?=\)|[ ]?/|[ ]per))
        |(?<![\w.])(?<!\d[ ])(?:[x×]|(?:multipl|divid|scal)\w+[ ]by|(?:units|multiples)[ ]of)[ ]?1(?:e[-+]?\d+|,?000)
        |\b(?:multipl|divid|scal|factor)[a-z ]{{0,30}}[:=]?[ ]?(?:10\^\(?[-+]?\d+|1(?:\.0+)?e[-+]?\d+|1(?:,?000)+\b)
        |\btime[ -]?(?:base|basis|unit|scale)\b\W+(?:is[ ])?(?:1|one)[ ](?!h){_TIMES}
        |\bin[ ](?:thousands|millions)\b|\b(?:thousands|millions)[ ]of[ ]hours)
    |(?P<time>(?<![a-z/])(?:{_PLURALS}|kh)\b(?![ ]?\d)|(?:(?<=\bin[ ])|(?<=[ ][(\[]))(?:min|[hdy]|{_USAGE}s|km)\b)
    |(?P<fraction>%|\bper[ ]?cent(?:age)?s?\b)""",
    re.IGNORECASE | re.VERBOSE,
)
_AFTER_NUMBER = re.compile(rf"(?<![\w^])({NUMBER})(?:\s*[×*]\s*10\^-?\d+)?[ -]?(?:{_COUNTED})? ?$", re.IGNORECASE)
_AFTER_AMOUNT = re.compile(
    r"(?:\d[\d.,]*[ -]?[^\W\d]+|\b(?:once|twice|times|one|two|three|four|five|six|seven|eight|nine|ten|twelve|twenty"
    r"|few|several|many|some|recent|last|past|for|the|(?<!units )of)) ?$",
    re.IGNORECASE,
)
_AFTER_OTHER_UNIT = re.compile(rf"(?<!\w)(?!(?:{_COUNTED}|rates?|lambda|λ|1)$)\w+$", re.IGNORECASE)
_CONTEXT = 40


def mentions(text: str) -> Iterator[Mention]:
    """Find the units in prose, but not those of other things, as in `50 l/min` or `tested twice per year`."""
    text = " ".join(respell(text).replace("_", " ").split())
    for found in _MENTION.finditer(text):
        before, words = text[max(0, found.start() - _CONTEXT) : found.start()], found[0]
        number = None
        if found.lastgroup != "scale" and (amount := _AFTER_NUMBER.search(before)):
            defines = amount[0].strip() == "1" and (words[0] == "/" or words.lower().startswith(("fit", "fpmh")))
            number = None if defines else float(amount[1])
        elif found.lastgroup != "scale" and not words.lower().startswith(("fit", "fpmh")):
            of_another_thing = words[0] == "/" and _AFTER_OTHER_UNIT.search(before)
            if of_another_thing or _AFTER_AMOUNT.search(before):
                continue
        power = {"rate": -1, "time": 1, "fraction": 0}.get(str(found.lastgroup))
        yield Mention(words.strip("( "), power, None if power is None else read_unit(words), number)
