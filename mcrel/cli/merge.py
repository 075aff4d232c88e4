from pathlib import Path
from typing import Annotated

import typer

from mcrel.cli import flags
from mcrel.cli.exits import exit_code


def merge(
    results: Annotated[list[Path], typer.Argument(metavar="RESULT...", help="The JSON files of the shards.")],
    time_unit: Annotated[
        str | None, typer.Option("--time-unit", metavar="U", help="Give the results in s, min, h, d or yr.")
    ] = None,
    printed: flags.Format = "table",
    output: flags.Output = None,
    plot: flags.Plot = False,
) -> None:
    """Add up the shards of a run, or show one result file or checkpoint.

    It does not need the model. If shards are missing or unfinished, it names them, writes the result of the rest
    and exits with 3.

    \b
    Example:
      mcrel merge shard-*.json --output pumps.json
    """
    from mcrel.cli.output import Destinations
    from mcrel.report.partial_runs import partial_run_document
    from mcrel.storage import merging

    destinations = Destinations(printed, output, plot=plot, inputs=results)
    done = merging.merge(results)
    done = done.in_unit(time_unit) if time_unit else done
    document = partial_run_document(done)
    destinations.send(document, done.origin)
    raise typer.Exit(exit_code(document.verdict, interrupted=False, precise=done.finished))
