"""Finds the models that files, folders and patterns stand for."""

import glob
import re
from collections.abc import Iterable
from pathlib import Path

from mcrel.errors import McrelError
from mcrel.formats.loading import EXTENSIONS

# What mcrel itself writes may lie among the models from an earlier batch, as may its schema.
_OWN_OUTPUT = re.compile(rb'"program":\s*"mcrel"|<testsuites name="mcrel"|"\$schema":\s*"https?://json-schema\.org/')
_START_BYTES = 400


def find_models(targets: Iterable[str]) -> list[Path]:
    """A name that matches nothing is kept, so that it is reported as an error beside the others."""
    found: dict[Path, Path] = {}
    for target in targets:
        if not target:
            raise McrelError("an empty argument names no model")
        for path in _expand(target) or [Path(target)]:
            found.setdefault(path.resolve(), path)
    return list(found.values())


def _expand(target: str) -> list[Path]:
    if Path(target).is_dir():
        target = str(Path(glob.escape(target), "**", "*"))
    elif Path(target).exists():
        return [Path(target)]
    matches = sorted(map(Path, glob.glob(target, recursive=True)))
    return [path for path in matches if path.suffix.lower() in EXTENSIONS and _may_be_model(path)]


def _may_be_model(path: Path) -> bool:
    """Where the file cannot be read, the loader is left to say why."""
    if path.is_dir() or path.name.startswith("~$"):  # Excel's lock on an open workbook
        return False
    try:
        if EXTENSIONS[path.suffix.lower()] == "gate table":
            from mcrel.formats.gate_table import is_gate_table

            return is_gate_table(path)
        with path.open("rb") as file:
            start = file.read(_START_BYTES).replace(b"\0", b"")  # PowerShell redirects in UTF-16
    except OSError:
        return True
    except McrelError:
        return False  # a table that shows no gates; a model that names it reports its fault
    return not _OWN_OUTPUT.search(start)
