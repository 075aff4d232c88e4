from pathlib import Path
from typing import Annotated

import typer

import mcrel
from mcrel.analysis.options import Options
from mcrel.cli import flags
from mcrel.cli.console import load_design, progress_bar
from mcrel.cli.exits import exit_code


@flags.with_run_flags(without=("by_cause",))
def compare(
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="A model file.")],
    options: Options,
    reference: Annotated[
        str | None,
        typer.Argument(
            metavar="REFERENCE",
            help="A CSV or .xlsx table of time,value, a result file, a second model, or the word exact. "
            "Without it: the values stored in the model, or else the exact solver.",
        ),
    ] = None,
    tolerance: flags.Tolerance = flags.TOLERANCE,
    set_entries: flags.Set = None,
    top: flags.Top = None,
    printed: flags.Format = "table",
    output: flags.Output = None,
    plot: flags.Plot = False,
) -> None:
    """Check a model against a reference. To choose between designs, see mcrel rank.

    Exits with 1 if they disagree, and with 3 if the run is too noisy to tell. A right model fails less than
    once in 1,000 comparisons. --set and --top change MODEL only. Against the exact solver, auto means
    simulate, so that the two are independent.

    \b
    Examples:
      mcrel compare pumps.yaml
      mcrel compare pumps.yaml handbook.csv --output check.png
      mcrel compare pumps.yaml pumps.dft --time '1 yr'
    """
    from mcrel.cli.output import Destinations
    from mcrel.report.comparison_document import comparison_document

    destinations = Destinations(printed, output, plot=plot, inputs=[model, Path(reference or model)])
    design = load_design([model], set_entries, top)
    with progress_bar() as progress:
        comparison = mcrel.compare(
            design, reference, tolerance=flags.number("tolerance", tolerance), progress=progress, **options
        )
    destinations.send(comparison_document(comparison), design)
    raise typer.Exit(exit_code(comparison.verdict, interrupted=comparison.interrupted))
