from typing import Annotated, Any

import typer

import mcrel
from mcrel.analysis.options import Options
from mcrel.cli import flags
from mcrel.cli.console import load_design, progress_bar
from mcrel.cli.exits import exit_code


@flags.with_run_flags(
    only=("measure", "time", "method", "rel_error", "trials", "max_seconds", "confidence", "seed"),
    helps={
        "measure": "The measure to explain.",
        "time": "Explain the measure at this time. [default: the model's mission_time]",
        "rel_error": "Stop when each way's share is known to within this part of the whole, such as 0.02 or 2%.",
    },
)
def explain(
    model: flags.ModelFiles,
    options: Options,
    limit: Annotated[
        int, typer.Option("--limit", metavar="N", help="List at most this many ways, cut sets and components.")
    ] = 10,
    set_entries: flags.Set = None,
    top: flags.Top = None,
    time_unit: flags.TimeUnit = None,
    printed: flags.Format = "table",
    output: flags.TextOutput = None,
) -> None:
    """Show the leading ways to fail, the cut sets, and which components matter most.

    \b
    Examples:
      mcrel explain pumps.yaml
      mcrel explain plant.yaml --measure mean-unavailability
      mcrel explain tree.dft --time 1000 --limit 25 --output causes.html
    """
    from mcrel.cli.output import Destinations
    from mcrel.report.explanation_document import explanation_document
    from mcrel.report.rendering import TEXTS

    destinations = Destinations(printed, output, inputs=model, kinds=(*TEXTS, "html"))
    design = load_design(model, set_entries, top)
    given: dict[str, Any] = dict(flags.in_time_unit(options, time_unit))
    with progress_bar() as progress:
        found = mcrel.explain(design, limit=limit, progress=progress, **given)
    found = found.in_unit(time_unit) if time_unit else found
    destinations.send(explanation_document(found, limit), design)
    finished = found.converged or found.result.stop == "trials"
    raise typer.Exit(exit_code(None, interrupted=found.interrupted, precise=finished))
