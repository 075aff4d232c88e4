from typing import Annotated

import typer

from mcrel.analysis.options import Options
from mcrel.cli import flags
from mcrel.cli.console import load_design, progress_bar
from mcrel.cli.exits import exit_code
from mcrel.errors import McrelError

_FLAGS = ("time", "times", "measure", "method", "rel_error", "trials", "max_seconds", "confidence", "seed", "threads")
_HELPS = {
    "time": "When to look, such as 24 or '3 d'. [default: the model's mission_time]",
    "measure": "unavailability, mean-unavailability or steady-unavailability of each sequence. [default: the first]",
}


@flags.with_run_flags(only=(*_FLAGS, "uncertainty"), helps=_HELPS)
def sequences(
    model: flags.ModelFiles,
    options: Options,
    set_entries: flags.Set = None,
    top: Annotated[
        str | None, typer.Option("--top", metavar="NAME", help="List only this initiator, end state or sequence.")
    ] = None,
    printed: flags.Format = "table",
    output: flags.Output = None,
    plot: Annotated[bool, typer.Option("--plot", help="Draw the event trees in the terminal.")] = False,
) -> None:
    """List the sequences of the event trees, and the totals by end state.

    A probability is given the initiating event, and a frequency includes it. --max-seconds holds for each sequence.

    \b
    Examples:
      mcrel sequences plant.yaml --plot
      mcrel sequences trees.xml data.xml --time 24 --output report.html --output sequences.csv
    """
    from mcrel.analysis import risk
    from mcrel.cli.output import Destinations
    from mcrel.model.event_trees import ANY_SEQUENCE
    from mcrel.report.risk_document import risk_document

    destinations = Destinations(printed, output, plot=plot, inputs=model)
    design = load_design(model, set_entries, top or ANY_SEQUENCE)
    if risk.with_all_sequences(design) is not design:
        raise McrelError(f"{design.label}: --top {top} is no initiator, end state or sequence; mcrel run takes a gate")
    with progress_bar() as progress:
        found = risk.sequences(design, progress=progress, **options)
    destinations.send(risk_document(found, design), design)
    raise typer.Exit(exit_code(None, interrupted=found.interrupted, precise=found.finished))
