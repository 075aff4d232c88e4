"""From files or plain data to a checked Model and its System."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mcrel.errors import McrelError
from mcrel.formats.document import ColumnReading, Document, Place, Remark
from mcrel.formats.sources import Sources, sources_of
from mcrel.formats.text import read_text
from mcrel.garbage import no_garbage_collection
from mcrel.model.expansion import expand
from mcrel.model.fields import lower_keys
from mcrel.model.overrides import Overrides, apply_overrides, find_target, unknown_target
from mcrel.model.problems import InvalidModelError, Problem
from mcrel.model.relevance import relevant_nodes
from mcrel.model.rules import broken_rules
from mcrel.model.schema import Model
from mcrel.model.structure import Structure
from mcrel.model.suspicions import suspicions
from mcrel.model.system import System
from mcrel.model.validation import validate

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]

EXTENSIONS = {
    ".yaml": "yaml",
    ".yml": "yaml",
    ".dft": "galileo",
    ".json": "json",
    ".xml": "open-psa",
    ".opsa": "open-psa",
    ".harp": "harp",
    ".ftp": "ftap",
    **dict.fromkeys((".csv", ".tsv", ".xlsx", ".xlsm"), "gate table"),
}


@dataclass(frozen=True)
class LoadedModel:
    model: Model
    system: System
    warnings: tuple[str, ...]
    columns: tuple[ColumnReading, ...]
    sources: Sources


def load_model(paths: Paths, *, overrides: Overrides | None = None, top: str | None = None) -> LoadedModel:
    """Read a model in any format. Only Open-PSA spreads one model over several files."""
    with no_garbage_collection():
        return check_document(read_document(paths, overrides or {}, top))


def build_model(data: Mapping[str, Any], *, overrides: Overrides | None = None, top: str | None = None) -> LoadedModel:
    """Check a model given as plain data in the shape of the YAML. `data` is left as it is."""
    if not isinstance(data, Mapping):
        raise McrelError(f"a model is a mapping, not {type(data).__name__}")
    with no_garbage_collection():
        return check_document(_complete(Document("model", dict(data)), Path(), overrides or {}, top))


def read_document(paths: Paths, overrides: Overrides, top: str | None) -> Document:
    """Return the model as plain data, with its component table, overrides and top worked in."""
    files = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(path) for path in paths]
    if not files:
        raise McrelError("no model file is given")
    guesses: list[Remark] = []
    tables = [path for path in files if EXTENSIONS.get(path.suffix.lower()) == "gate table"]  # perhaps not text
    texts = {str(path): "" if path in tables else read_text(path, guesses) for path in files}
    formats = {file: _format_of(Path(file), text) for file, text in texts.items()}
    if len(texts) > 1 and (other := next((file for file in texts if formats[file] != "open-psa"), None)):
        raise McrelError(f"{other}: only Open-PSA XML can spread one model over several files")
    format_ = formats[str(files[0])]
    document = _read(format_, texts, overrides, top)
    document.warnings += guesses
    # An Open-PSA top may be given by a path, which its reader has resolved.
    return _complete(document, files[0].parent, overrides, None if format_ == "open-psa" else top)


def _format_of(path: Path, text: str) -> str:
    if known := EXTENSIONS.get(path.suffix.lower()):
        return known
    start = text.lstrip()
    if start.startswith("<"):
        return "open-psa"
    if re.match(r'\{\s*"', start):
        return "json"
    if re.search(r"(?im)^[ \t]*NODE[ \t]+\d+[ \t]*:[ \t]*TYPE\b", text):
        return "harp"
    if re.search(r'(?im)(?:^|;|\*/)[ \t]*toplevel(?:\s+[^\s:]|")', text):
        return "galileo"
    if re.search(r"(?im)^ENDTREE[ \t]*$", text):
        return "ftap"
    if re.search(r"""(?im)^(?=[^:\n]*\btype\b)"?gate"?[,;\t|][^:\n]*\binputs\b""", text):
        return "gate table"
    return "yaml"


def _read(format_: str, texts: dict[str, str], overrides: Overrides, top: str | None) -> Document:
    # Each reader is imported only when it is needed, to keep start-up short.
    file, text = next(iter(texts.items()))
    if format_ == "galileo":
        from mcrel.formats.galileo_reader import read_galileo

        return read_galileo(text, file, overrides, top)
    if format_ == "json":
        from mcrel.formats.json_reader import read_json

        return read_json(text, file, overrides, top)
    if format_ == "open-psa":
        from mcrel.formats.open_psa_reader import read_open_psa

        return read_open_psa(texts, overrides, top)
    if format_ == "harp":
        from mcrel.formats.harp_reader import read_harp

        return read_harp(text, file, top)
    if format_ == "ftap":
        from mcrel.formats.ftap_reader import read_ftap

        return read_ftap(text, file, top)
    if format_ == "gate table":
        from mcrel.formats.gate_table import read_gate_table

        return read_gate_table(Path(file), top)
    from mcrel.formats.yaml_reader import read_yaml

    return read_yaml(text, file)


def _complete(document: Document, folder: Path, overrides: Overrides, top: str | None) -> Document:
    written: dict[str | int, str] = {key: str(key).lower() for key in document.data}
    try:
        document.data = lower_keys(document.data)
    except ValueError as error:
        raise document.fatal(None, str(error)) from None
    if any(key != lowered for key, lowered in written.items()):
        document.places = {(written.get(at[0], at[0]), *at[1:]): place for at, place in document.places.items()}
    if "component_table" in document.data:
        from mcrel.formats.component_table import add_component_table

        add_component_table(document, folder, top)
    changed, unknown = apply_overrides(document.data, overrides)
    document.errors += [(None, problem) for problem in unknown]
    for where in changed:
        document.places[where] = Place(f"{document.file} with --set")
    if top is not None:
        document.data["top"] = top
        document.places["top",] = Place(f"{document.file} with --top")
        if isinstance(phases := document.data.get("phases"), list):  # the top that is asked for holds in all of them
            document.data["phases"] = [_without_top(phase) for phase in phases]
    return document


def _without_top(phase: Any) -> Any:
    return {key: it for key, it in phase.items() if str(key).lower() != "top"} if isinstance(phase, Mapping) else phase


def check_document(document: Document) -> LoadedModel:
    try:
        model = validate(document.data)
        structure = Structure(model)
    except InvalidModelError as error:
        raise document.failure(error.problems) from None
    problems = (structure.problems or broken_rules(structure)) + _unknown_settings(model, document.data)
    if problems or document.errors:
        raise document.failure(problems)
    kept = relevant_nodes(structure)
    doubts = suspicions(structure, kept, document.ties_intended)
    remarks = [*document.warnings, *((None, problem) for problem in doubts)]
    warnings = tuple(document.describe(remarks))
    return LoadedModel(model, expand(structure, kept), warnings, tuple(document.columns), sources_of(document))


def _unknown_settings(model: Model, data: dict[str, Any]) -> list[Problem]:
    return [
        unknown_target(data, name, ("references", at, "set"))
        for at, reference in enumerate(model.references)
        for name in reference.set
        if not find_target(data, name)
    ]
