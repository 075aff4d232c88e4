"""The JSON of a run, which is also its result file. docs/results.md describes the fields."""

import json
import math
import re
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from mcrel.analysis.design import FilePath
from mcrel.analysis.running import Run, failure_rates, figure_of_merit, relative_error
from mcrel.errors import McrelError
from mcrel.result import Result
from mcrel.version import VERSION

FORMAT = 1
_RESULT_FIELDS = [field.name for field in fields(Result) if field.name not in ("rows", "tallies", "uncertainty")]


def heading_data(version: str = VERSION) -> dict[str, Any]:
    """How every JSON document of mcrel starts."""
    return {"format": FORMAT, "program": "mcrel", "version": version}


def result_data(run: Run) -> dict[str, Any]:
    result = run.result
    return {
        **heading_data(run.version),
        "model": asdict(run.origin),
        **{name: getattr(result, name) for name in _RESULT_FIELDS},
        "results": row_data(result),
        **({"uncertainty": asdict(result.uncertainty)} if result.uncertainty else {}),
        "requirements": [asdict(each) for each in run.requirements],
        "settings": asdict(run.settings),
        "tallies": result.tallies,
    }


def row_data(result: Result) -> list[dict[str, Any]]:
    rows = []
    for row, rate in zip(result.rows, failure_rates(result.rows), strict=True):
        data = asdict(row)
        details = {name: data.pop(name) for name in ("diagnostics", "causes")}
        data["rel_error"] = relative_error(row)
        if percentiles := data.pop("percentiles"):
            data |= {name: band["estimate"] for name, band in percentiles.items()}
            details["percentiles"] = percentiles
        if result.measure == "unreliability":
            data |= {"reliability": 1 - row.estimate, "failure_rate": rate}
        rows.append({**data, "figure_of_merit": figure_of_merit(row, result.seconds), **details})
    return rows


def to_json(data: Any) -> str:
    return json.dumps(_finite(data), indent=2, allow_nan=False) + "\n"


def read_result(path: FilePath) -> Run:
    """Read back what `mcrel run --output FILE.json` wrote."""
    from pydantic import TypeAdapter, ValidationError

    data = _read_json(Path(path))
    if not isinstance(data, dict) or "results" not in data:
        raise McrelError(f"{path}: this is not a result file of mcrel run")
    if data.get("format") != FORMAT:
        raise McrelError(f"{path}: the result has format {data.get('format')}, and this mcrel reads format {FORMAT}")
    if not data["results"]:
        raise McrelError(f"{path}: the result file is damaged: it has no rows")
    try:
        result = {name: data[name] for name in (*_RESULT_FIELDS, "tallies")}
        result["rows"] = [_unbounded(row) for row in data["results"]]
        result["uncertainty"] = data.get("uncertainty")
        kept = {name: data[name] for name in ("settings", "requirements", "version")}
        return TypeAdapter(Run).validate_python({"origin": data["model"], "result": result, **kept})
    except ValidationError as error:
        fault = f"{'.'.join(map(str, error.errors()[0]['loc']))} is missing or has a wrong value"
    except KeyError as error:
        fault = f"{error} is missing"
    except (TypeError, AttributeError):
        fault = "its rows are not as mcrel writes them"
    raise McrelError(f"{path}: the result file is damaged: {fault}")


def holds_result(path: Path) -> bool:
    """Tells a result from a model, which may be JSON too. Dropping zero bytes lets UTF-16 through."""
    try:
        with path.open("rb") as file:
            return b'"program":"mcrel"' in re.sub(rb"[\s\0]", b"", file.read(400))
    except OSError:
        return False


def _read_json(path: Path) -> Any:
    try:
        # Given bytes, json detects the UTF-16 and byte-order marks that PowerShell's `>` writes.
        return json.loads(path.read_bytes())
    except OSError as error:
        raise McrelError(f"{path}: cannot read it: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise McrelError(f"{path}: this is not a result file, or it was cut short: {error}") from None


def _finite(value: Any) -> Any:
    """JSON has no infinity, so an unknown bound is null."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(each) for each in value]
    return value


def _unbounded(data: dict[str, Any]) -> dict[str, Any]:
    """Undoes _finite for a row."""
    return {
        key: _unbounded(value)
        if isinstance(value, dict)
        else (math.inf if value is None and key not in ("time", "diagnostics") else value)
        for key, value in data.items()
    }
