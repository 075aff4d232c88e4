"""Further values for a report, which may come from any method."""

from dataclasses import replace
from time import perf_counter

from mcrel.analysis.design import Design
from mcrel.analysis.running import Watcher, solve
from mcrel.errors import UnsupportedError
from mcrel.result import Result
from mcrel.settings import Settings

_EXACT_EFFORT = 2.0


def side_run(design: Design, settings: Settings, progress: Watcher | None = None) -> Result:
    """Exact if that is cheap, and else by the method of the settings. Raises UnsupportedError."""
    from mcrel import exact

    started, seconds = perf_counter(), settings.max_seconds
    if settings.method != "exact":
        try:
            trial = replace(settings, method="exact", trials=None, max_seconds=seconds / 2)
            if (found := exact.solve(design.system, trial, effort=_EXACT_EFFORT)).converged:
                return found
        except UnsupportedError:
            pass
    left = max(seconds - (perf_counter() - started), seconds / 4)
    return solve(design, replace(settings, max_seconds=left), progress=progress)
