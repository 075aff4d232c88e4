from pathlib import Path
from typing import Annotated

import typer

import mcrel
from mcrel.analysis.options import Options
from mcrel.cli import flags
from mcrel.cli.console import load_design, progress_bar
from mcrel.cli.exits import exit_code


@flags.with_run_flags(without=("by_cause",))
def rank(
    models: Annotated[list[Path], typer.Argument(metavar="MODEL MODEL...", help="A file for each design.")],
    options: Options,
    set_entries: flags.Set = None,
    top: flags.Top = None,
    printed: flags.Format = "table",
    output: flags.Output = None,
    plot: flags.Plot = False,
) -> None:
    """Set designs side by side: which is best, and by how much.

    There is no verdict, so designs that differ exit with 0. --set, --top and --max-seconds hold for each.

    \b
    Examples:
      mcrel rank two_pumps.yaml three_pumps.yaml
      mcrel rank a.yaml b.yaml c.yaml --measure mean-unavailability --time '10 yr' --output choice.html
    """
    from mcrel.cli.output import Destinations
    from mcrel.report.ranking_document import ranking_document

    destinations = Destinations(printed, output, plot=plot, inputs=models)
    designs = [load_design([model], set_entries, top) for model in models]
    with progress_bar() as progress:
        ranking = mcrel.rank(designs, progress=progress, **options)
    destinations.send(ranking_document(ranking))
    precise = all(done.finished for done in ranking.runs)
    raise typer.Exit(exit_code(None, interrupted=ranking.interrupted, precise=precise))
