import os
from pathlib import Path
from typing import Annotated

import typer

from mcrel.analysis.options import Options, checked_tolerance
from mcrel.cli import flags
from mcrel.cli.console import progress_bar, say
from mcrel.cli.exits import exit_code
from mcrel.errors import McrelError


@flags.with_run_flags(without=("by_cause", "estimator"))
def batch(
    targets: Annotated[
        list[str], typer.Argument(metavar="PATH", help="Model files, folders, or patterns such as 'plant/**/*.dft'.")
    ],
    options: Options,
    tolerance: flags.Tolerance = flags.TOLERANCE,
    printed: flags.Format = "table",
    output: Annotated[
        list[Path] | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Also write the summary as JUnit (.xml), Markdown (.md), .csv, .json or .txt. May be repeated.",
        ),
    ] = None,
    results: Annotated[
        Path | None, typer.Option("--results", metavar="FOLDER", help="Write each model's result file here.")
    ] = None,
) -> None:
    """Check many models against their own references and requirements.

    It goes on past a bad file. The exit code is 2 if any model had an error, else 1 if any failed, else 3 if any
    was inconclusive. --measure and the flags for times choose only what goes into the result files.

    \b
    Example:
      mcrel batch models/ --output junit.xml --output summary.md --results results/
    """
    from mcrel.cli.output import Destinations
    from mcrel.comparison.batch import examine
    from mcrel.comparison.model_search import find_models
    from mcrel.files import write_whole
    from mcrel.report.batch_document import batch_document, junit_xml
    from mcrel.report.rendering import TEXTS
    from mcrel.storage.result_file import result_data, to_json

    allowed = checked_tolerance(flags.number("tolerance", tolerance))
    paths = find_models(targets)
    result_files = _prepare_results(paths, results) if results else {}
    destinations = Destinations(printed, output, inputs=paths, kinds=(*TEXTS, "xml"))
    entries = []
    for number, path in enumerate(paths, 1):
        with progress_bar(f"{number}/{len(paths)} {path.name}") as progress:
            entry = examine(path, options, allowed, progress)
        entries.append(entry)
        for warning in entry.warnings:
            say(f"warning: {warning}")
        if entry.run and path in result_files:
            try:
                write_whole(result_files[path], to_json(result_data(entry.run)))
            except McrelError as error:
                entry.error = str(error)
        if entry.interrupted:
            break
    document = batch_document(entries, not_reached=len(paths) - len(entries))
    destinations.send(document, ready={"xml": junit_xml(entries)})
    raise typer.Exit(exit_code(document.verdict, interrupted=entries[-1].interrupted))


def _prepare_results(paths: list[Path], folder: Path) -> dict[Path, Path]:
    """Result files keep their models' folders and extensions, so that no two share a name."""
    from mcrel.files import check_writable, make_folder

    make_folder(folder)
    places = {path: Path(os.path.abspath(path)) for path in paths if path.is_file()}
    root = os.path.commonpath([place.parent for place in places.values()] or [Path()])
    files = {path: folder / f"{place.relative_to(root)}.json" for path, place in places.items()}
    for file in files.values():
        make_folder(file.parent)
        check_writable(file, paths)
    return files
