"""From a model in any format to the text of another."""

from dataclasses import dataclass
from pathlib import Path

from mcrel.errors import UnsupportedError
from mcrel.formats.galileo_writer import beyond_storm, write_galileo
from mcrel.formats.loading import LoadedModel, Paths, check_document, read_document
from mcrel.formats.open_psa_writer import write_open_psa
from mcrel.formats.yaml_writer import write_yaml
from mcrel.garbage import no_garbage_collection
from mcrel.model.event_trees import ANY_SEQUENCE
from mcrel.model.overrides import Overrides

WRITTEN_FORMATS = ("yaml", "galileo", "open-psa")


@dataclass(frozen=True)
class Converted:
    text: str
    warnings: tuple[str, ...]
    tables: tuple[Path, ...]  # the other files that were read


def convert_model(
    paths: Paths, target: str, *, overrides: Overrides | None = None, top: str | None = None
) -> Converted:
    with no_garbage_collection():
        document = read_document(paths, overrides or {}, top)
        loaded = check_document(document)
        if target == "yaml":
            return Converted(write_yaml(document), loaded.warnings, tuple(document.tables))
        if loaded.model.top == ANY_SEQUENCE and loaded.model.event_trees:
            text = "only YAML is written with event trees; choose one sequence or gate with --top"
            raise UnsupportedError(f"{document.file}: {text}")
        write = write_galileo if target == "galileo" else write_open_psa
        try:
            text = write(loaded.system, loaded.model.time_unit)
        except UnsupportedError as error:
            raise UnsupportedError(f"{document.file}: {error}") from None
        return Converted(text, (*loaded.warnings, *_losses(loaded, target)), tuple(document.tables))


def _losses(loaded: LoadedModel, target: str) -> list[str]:
    model = loaded.model
    notes = []
    if lost := [
        key
        for key in ("mission_time", "parameters", "event_trees", "references", "requirements")
        if getattr(model, key)
    ]:
        notes.append(f"the new file holds only the tree and its numbers, not the model's {', '.join(lost)}")
    if model.time_unit != "h":
        stays = f"stay in {model.time_unit}, which only a comment records, so give --time without a unit"
        notes.append(f"times in the new file {stays if target == 'galileo' else 'are in hours'}")
    return notes + (beyond_storm(loaded.system) if target == "galileo" else [])
