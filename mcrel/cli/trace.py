from typing import Annotated

import typer

from mcrel.analysis.options import Options
from mcrel.cli import flags
from mcrel.cli.console import load_design
from mcrel.cli.exits import exit_code


@flags.with_run_flags(
    only=("time", "max_seconds", "seed"),
    helps={
        "time": "Show a failure up to this time. [default: the model's mission_time]",
        "seed": "Another seed gives another history.",
    },
)
def trace(
    model: flags.ModelFiles,
    options: Options,
    limit: Annotated[
        int, typer.Option("--limit", metavar="N", min=1, help="Show the last N events. CSV and JSON have them all.")
    ] = 40,
    set_entries: flags.Set = None,
    top: flags.Top = None,
    time_unit: flags.TimeUnit = None,
    printed: flags.Format = "table",
    output: flags.TextOutput = None,
) -> None:
    """Show one typical failing history, event by event.

    \b
    Examples:
      mcrel trace pumps.yaml
      mcrel trace plant.yaml --top cooling --seed 2 --format json
    """
    from mcrel.cli.output import Destinations
    from mcrel.explanation.tracing import draw_trace
    from mcrel.report.rendering import TEXTS
    from mcrel.report.trace_document import trace_document

    destinations = Destinations(printed, output, inputs=model, kinds=(*TEXTS, "html"))
    design = load_design(model, set_entries, top)
    found = draw_trace(design, flags.in_time_unit(options, time_unit))
    found = found.in_unit(time_unit) if time_unit else found
    destinations.send(trace_document(found, limit), design)
    raise typer.Exit(exit_code(None, interrupted=found.result.stop == "interrupted", precise=found.result.converged))
