from pathlib import Path
from time import perf_counter
from typing import Annotated

import typer

from mcrel.analysis.options import Options
from mcrel.cli import flags
from mcrel.cli.console import load_design, progress_bar, say
from mcrel.cli.exits import exit_code
from mcrel.errors import McrelError


@flags.with_run_flags()
def run(
    model: flags.ModelFiles,
    options: Options,
    set_entries: flags.Set = None,
    top: flags.Top = None,
    time_unit: flags.TimeUnit = None,
    skip_requirements: Annotated[
        bool, typer.Option("--skip-requirements", help="Do not judge the model's requirements.")
    ] = False,
    checkpoint: Annotated[
        Path | None,
        typer.Option(
            "--checkpoint", metavar="FILE", help="Save the run here as it goes, and resume from it if it exists."
        ),
    ] = None,
    shard: Annotated[
        str | None, typer.Option("--shard", metavar="I/N", help="Run part I of N of the --trials, for mcrel merge.")
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option("--scheduler", metavar="ADDRESS", help="Run the trials on this Dask scheduler's workers."),
    ] = None,
    printed: flags.Format = "table",
    output: flags.Output = None,
    plot: flags.Plot = False,
) -> None:
    """Estimate unreliability, or another measure, with a confidence band.

    \b
    Examples:
      mcrel run pumps.yaml
      mcrel run pumps.yaml --time '5 yr' --set pump_rate=3e-5 --output report.html
      mcrel run tree.dft --times 1,10,100 --rel-error 0.5% --format json
      mcrel run pumps.yaml --rel-error 0.01% --max-seconds 3600 --checkpoint pumps.json
    """
    from mcrel.cli.output import Destinations
    from mcrel.files import check_writable
    from mcrel.report.partial_runs import partial_run_document
    from mcrel.storage.long_runs import Arrangement, run_arranged

    started, options = perf_counter(), flags.in_time_unit(options, time_unit)
    if shard and time_unit:
        raise McrelError("--time-unit does not go with --shard; give it to mcrel merge")
    arrangement = Arrangement(checkpoint=checkpoint, shard=shard, scheduler=scheduler)
    arrangement.check(options)
    destinations = Destinations(printed, output, plot=plot, inputs=model)
    if checkpoint:
        check_writable(checkpoint, model)
        if checkpoint.resolve() in [path.resolve() for path in output or ()]:
            raise McrelError(f"--checkpoint and --output both name {checkpoint}; the checkpoint is a result file too")
    if shard and not (checkpoint or destinations.has_json):
        say("warning: mcrel merge needs this shard as JSON; add --output FILE.json")
    design = load_design(model, set_entries, top)
    with progress_bar() as progress:
        done = run_arranged(
            design, options, arrangement, requirements=not skip_requirements, progress=progress, tell=say
        )
    done = done.in_unit(time_unit) if time_unit else done
    document = partial_run_document(done)
    report, interrupted = document, done.interrupted
    if (destinations.has_page or destinations.has_picture) and not (interrupted or shard):
        from mcrel.report.supplements import supplemented

        with progress_bar("Report") as progress:
            spent, whole = perf_counter() - started, destinations.has_page
            report, interrupted = supplemented(document, design, done, spent=spent, whole=whole, progress=progress)
    destinations.send(document, design, supplemented=report)
    raise typer.Exit(exit_code(None if shard else document.verdict, interrupted=interrupted, precise=done.finished))
