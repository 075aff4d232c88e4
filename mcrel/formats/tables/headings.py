"""What a column's heading says: the key of a component that it gives, and the unit."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from mcrel.formats.tables.stated_units import StatedUnit, read_unit
from mcrel.model.components import Component
from mcrel.model.notation import FULL_WIDTH

Keys = tuple[str, ...]

RATE: Keys = ("failure", "rate")


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_SPELLINGS = {
    "failure.rate": "rate, failure rate, fail rate, hazard rate, constant failure rate, predicted failure rate, "
    "unit failure rate, failure frequency, lambda, λ, λp, fr",
    "failure.mean": "mean, mttf, mtbf, mean life, mean time to failure, mean time between failures",
    "failure.probability": "probability, prob, failure probability, probability of failure, pfd, "
    "probability of failure on demand",
    "failure.weibull.shape": "shape, beta, β, shape parameter, shape factor, weibull shape, weibull beta, weibull β, "
    "weibull slope",
    "failure.weibull.scale": "scale, eta, η, scale parameter, characteristic life, weibull scale, "
    "weibull eta, weibull η",
    "failure.weibull.location": "weibull location, location parameter, failure-free time",
    "repair.rate": "repair rate, mu, μ",
    "repair.mean": "mttr, mdt, mrt, repair time, mean repair time, time to repair, mean time to repair, "
    "mean time to restore, mean time to restoration, down time, mean down time, restoration time",
    "repair.crew": "crew, repair crew",
    "maintenance.every": "test interval, test period, proof test interval, proof test period, proof test, pti, ti, "
    "maintenance interval",
    "maintenance.duration": "test duration, proof test duration",
    "cost.failure": "failure cost, cost per failure",
    "cost.maintenance": "maintenance cost",
    "count": "count, qty, quantity, no. off, number off, number of units, no. of units",
    "dormancy": "dormancy, dormancy factor",
}
# In order of preference, where several could be the name.
NAME_HEADINGS = (
    *("name", "component", "componentname", "tag", "tagno", "tagnumber", "tagid", "tagname", "componentid"),
    *("equipmenttag", "equipmentid", "equipmentname", "itemname", "partname", "basicevent", "event", "eventname"),
    *("eventid", "id", "identifier", "item", "itemid", "equipment", "part", "device", "element", "asset", "assetid"),
    *("refdes", "designator", "referencedesignator", "unit", "module", "assembly", "lru"),
)
NOTE_WORDS = _words("note notes comment comments remark remarks source sources basis assumption assumptions")
# A heading that ends in one of these describes the component, even if its cells hold digits.
_DESCRIPTIVE_WORDS = _words(
    "description desc manufacturer mfr mfg maker make supplier vendor model type category class function location "
    "area system subsystem reference references ref drawing dwg document standard revision rev version issue date year "
    "status owner author by code pn sn serial cost price weight mass size material rating voltage power temperature "
    "environment criticality severity effect mode service"
)
_NUMBERED_WORDS = _words("part serial drawing dwg model item line row stock catalog catalogue order ref doc")
_TEXT_KEYS = ("description", "crew", "part", "fault_handling", "interfering", "start", "starts")
_TIME_KEYS = "mean scale location fixed every first duration stagger at_age sd median low high mtbf mttf mttr eta"
_POWERS = {"rate": -1, "probability": 0, "dormancy": 0, "demand_failure": 0} | dict.fromkeys(_TIME_KEYS.split(), 1)
_LONGEST_HEADING = 120
_DEEPEST_PATH = 6


def squash(text: str) -> str:
    """Keep only what tells one heading from another: its letters and digits, in lower case."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


SPELLINGS = {word: tuple(path.split(".")) for path, words in _SPELLINGS.items() for word in words.split(", ")}
_SQUASHED = {squash(word): keys for word, keys in SPELLINGS.items()}


class Heading(NamedTuple):
    keys: Keys
    unit: StatedUnit | None = None


def power_of(keys: Keys) -> int | None:
    """Return the dimension of a key's values: 1 for a time, -1 for a rate, 0 for a fraction, and else None."""
    return _POWERS.get(keys[-1]) if keys else None


def holds_text(keys: Keys) -> bool:
    return keys[-1] in _TEXT_KEYS


@lru_cache(maxsize=4096)
def read_heading(text: str) -> Heading | None:
    """Read a heading such as `Failure rate λ (per 10^6 h)`, all of it or not at all."""
    text = " ".join(text.translate(FULL_WIDTH).split()).strip("*†‡: ")
    if len(text) > _LONGEST_HEADING:
        return None
    if found := _read_words(text, None):
        return found
    # A unit of failure rates says by itself what the column holds.
    unit = read_unit(re.sub(r"(?i)\s(?:rate|value)$", "", text))
    return Heading(RATE, unit) if unit and unit.power == -1 and re.match(r"(?i)\W*(?:f|per|1 ?/)", text) else None


def _read_words(text: str, known: Keys | None) -> Heading | None:
    """A heading may name its key several times over, as in `Mean time to repair (MTTR)`."""
    ends = [found.end() for found in re.finditer(r"[^\W\d_]+", text)]
    for end in reversed(ends):
        keys = _SQUASHED.get(squash(text[:end])) or _path(text[:end])
        if keys is None or known not in (None, keys) or re.search(r"[\d/%]", text[:end]):
            continue
        rest = text[end:].replace("_", " ").lstrip(" .-–)]")
        if not rest:
            return Heading(keys)
        if power_of(keys) == 1 and re.fullmatch(r"/ ?\w+", rest):  # ISO's way of writing "in hours"
            rest = rest[1:]
        if unit := read_unit(rest):
            return Heading(keys, unit if unit.suffix else None)
        if found := _read_words(rest, keys):
            return found
    return None


def _path(text: str) -> Keys | None:
    if not re.fullmatch(r"[\w .-]+", text):
        return None
    keys = tuple("_".join(text.lower().replace("-", " ").split()).split("."))
    if keys[0] not in Component.model_fields or len(keys) > _DEEPEST_PATH or keys == ("cost",):
        return None
    # In `repair.mean h`, the last word is a unit and no part of the path.
    return None if "_" in keys[-1] and read_unit(keys[-1].rpartition("_")[2]) else keys


def words_of(heading: str) -> list[str]:
    """Return the words of a heading that stand before any brackets."""
    return re.findall(r"[^\W\d_]+|#", re.split(r"[(\[]", heading.casefold().replace("/n", "n"))[0])


def is_descriptive(heading: str) -> bool:
    words = words_of(heading)
    if not words:
        return False
    numbered = words[-1] in ("no", "nr", "number", "num", "id", "#") and bool(_NUMBERED_WORDS.intersection(words))
    return numbered or words[-1] in _DESCRIPTIVE_WORDS | NOTE_WORDS or squash(heading) in NAME_HEADINGS
