from typing import Annotated

import typer

import mcrel
from mcrel.analysis.options import Options
from mcrel.cli import flags
from mcrel.cli.console import load_design, progress_bar
from mcrel.cli.exits import exit_code


@flags.with_run_flags(without=("by_cause",), points=1)
def sweep(
    model: flags.ModelFiles,
    vary: Annotated[
        list[str],
        typer.Option("--vary", metavar="NAME=A,B,...", help="A parameter and its values. Repeat it for a grid."),
    ],
    options: Options,
    set_entries: flags.Set = None,
    top: flags.Top = None,
    time_unit: flags.TimeUnit = None,
    printed: flags.Format = "table",
    output: flags.Output = None,
    plot: flags.Plot = False,
) -> None:
    """Run a model for several values of its parameters.

    Every variant gets the same random numbers. --max-seconds holds for each.

    \b
    Examples:
      mcrel sweep pumps.yaml --vary pump_rate=1e-6,1e-5,1e-4 --plot
      mcrel sweep pumps.yaml --vary shape=0.5,1 --vary dormancy=hot,0.1,cold --points 10 --output study.png
    """
    from mcrel.cli.output import Destinations
    from mcrel.report.sweep_document import sweep_document

    destinations = Destinations(printed, output, plot=plot, inputs=model)
    options = flags.in_time_unit(options, time_unit)
    lists = flags.assignments(vary, "--vary")
    varied = {name: [value.strip() for value in listed.split(",")] for name, listed in lists.items()}
    design = load_design(model, set_entries, top)
    with progress_bar() as progress:
        study = mcrel.sweep(design, varied, progress=progress, **options)
    study = study.in_unit(time_unit) if time_unit else study
    destinations.send(sweep_document(study), design)
    raise typer.Exit(exit_code(None, interrupted=study.interrupted, precise=all(done.finished for done in study.runs)))
