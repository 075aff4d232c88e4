"""A ledger as the `tallies` of a result file. Every later release must read what this writes.

So nothing in it rests on a number that the code may change: kernel codes go by name, and sums are written as exact
hexadecimal floats. A field that Scheme or Stratum gains needs a default that means what older files meant.
"""

import json
import math
import zlib
from dataclasses import asdict
from functools import cache
from typing import TYPE_CHECKING, Any

from mcrel.errors import McrelError
from mcrel.simulation.ledger import SAMPLER_REVISION, Ledger
from mcrel.simulation.scheme import SAMPLER_NAMES, Scheme, Totals
from mcrel.simulation.tally import EMPTY, FRACTION_BITS, POWERS, Tally
from mcrel_core import codes

if TYPE_CHECKING:
    from pydantic import TypeAdapter

LAYOUT = 1
_NAMES = {
    "sampler": SAMPLER_NAMES,
    "score": {
        codes.FIRST_FAILURE: "first-failure",
        codes.FAILURE_COUNT: "failure-count",
        codes.DOWNTIME: "downtime",
        codes.DOWN_AT: "down-at",
        codes.LIFETIME: "lifetime",
        codes.TIME_LOST: "time-lost",
        codes.PRODUCTION_LOST: "production-lost",
        codes.COST: "cost",
    },
}
_CODES = {field: {name: code for code, name in names.items()} for field, names in _NAMES.items()}


def to_record(ledger: Ledger) -> dict[str, Any]:
    record = {
        "layout": LAYOUT,
        "sampler_revision": ledger.revision,
        "shards": ledger.shards,
        "blocks": {str(shard): str(done) for shard, done in ledger.blocks.items()},
        "design": _plain(_translated(asdict(ledger.scheme), _NAMES)) if ledger.scheme else None,
        "trials": [str(count) for count in ledger.totals.trials],
        "sums": [list(map(_tally_text, tallies)) for tallies in ledger.totals.tallies],
    }
    return {**record, "checksum": checksum(record)}


def from_record(record: dict[str, Any]) -> Ledger:
    try:
        if record["layout"] > LAYOUT or record["sampler_revision"] > SAMPLER_REVISION:
            raise McrelError("its tallies are those of a newer mcrel; upgrade this one")
        if record["checksum"] != checksum(record):
            raise McrelError("the result file is damaged: its tallies do not match their checksum")
        scheme = record["design"]
        return Ledger(
            revision=record["sampler_revision"],
            shards=record["shards"],
            blocks={int(shard): int(done) for shard, done in record["blocks"].items()},
            scheme=_schemes().validate_python(_translated(scheme, _CODES)) if scheme else None,
            totals=Totals(
                tuple(map(int, record["trials"])), tuple(tuple(map(_tally, texts)) for texts in record["sums"])
            ),
        )
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
        raise McrelError("the result file is damaged: its tallies are not as mcrel writes them") from None


def checksum(record: dict[str, Any]) -> str:
    """It survives a tool that indents the file, sorts its keys or writes 1.0 as 1."""
    content = json.loads(json.dumps({**record, "checksum": None}), parse_int=float)
    return f"{zlib.crc32(json.dumps(content, sort_keys=True).encode()):08x}"


@cache
def _schemes() -> "TypeAdapter[Scheme]":
    from pydantic import TypeAdapter

    return TypeAdapter(Scheme)


def _translated(scheme: dict[str, Any], tables: dict[str, dict[Any, Any]]) -> dict[str, Any]:
    strata = [{**each, **{field: table[each[field]] for field, table in tables.items()}} for each in scheme["strata"]]
    return {**scheme, "strata": strata}


def _plain(value: Any) -> Any:
    """JSON has no infinity and no tuples."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return repr(value) if isinstance(value, float) and not math.isfinite(value) else value


def _tally_text(tally: Tally) -> str:
    """The hits, the largest score, and the sums of the scores' first four powers."""
    if not tally.hits:
        return ""
    sums = []
    for power, total in zip(POWERS, tally.sums, strict=True):
        zeros = max((total & -total).bit_length() - 1, 0)
        sums.append(f"{total >> zeros:x}p{zeros - power * FRACTION_BITS}")
    return " ".join([str(tally.hits), repr(tally.largest), *sums])


def _tally(text: str) -> Tally:
    if not text:
        return EMPTY
    hits, largest, *written = text.split()
    sums = []
    for power, each in zip(POWERS, written, strict=True):
        digits, exponent = each.split("p")
        sums.append(int(digits, 16) << (int(exponent) + power * FRACTION_BITS))
    return Tally(int(hits), float(largest), tuple(sums))
