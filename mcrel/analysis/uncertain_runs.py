"""A run of a design with its uncertain values drawn."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from mcrel.analysis.design import Design
from mcrel.errors import McrelError
from mcrel.model.system import System
from mcrel.model.uncertain import Uncertain
from mcrel.result import NOTHING_UNCERTAIN, PERCENTS, Band, Result, percentile_name
from mcrel.settings import Settings
from mcrel.uncertainty import Question, propagate

if TYPE_CHECKING:
    from mcrel.analysis.running import Watcher


def _own_top(design: Design) -> Question:
    return Question(design.system, (design.system.top,))


def _simulate(system: System, settings: Settings) -> Result:
    from mcrel.analysis import automatic
    from mcrel.simulation import simulate

    return automatic.solve(system, settings) if settings.method == "auto" else simulate(system, settings)


def propagated(
    design: Design, settings: Settings, progress: "Watcher | None", ask: Callable[[Design], Question] = _own_top
) -> list[Result]:
    """A result for each top and sum that is asked for, or none if nothing is uncertain."""

    def watch(trials: int, seconds: float, rel_error: float, fraction: float) -> None:
        if progress:
            from mcrel.simulation import Progress

            progress(Progress(trials, seconds, rel_error, fraction))

    notes: set[str] = set()

    def read() -> Question:
        again = design.read_again()
        if isinstance(again.model.mission_time, Uncertain) and settings.times:
            notes.add("The mission time is uncertain, but each row is at the one time that it states.")
        return ask(again)

    found = propagate(read, ask(design), settings, _percents(design), _simulate, watch)
    if notes and not found:
        raise McrelError(f"{design.label}: --uncertainty cannot draw the mission time, since a row is at one time")
    return [replace(result, notes=(*result.notes, *notes)) for result in found]


def without_spread(design: Design, result: Result) -> Result:
    names = list(map(percentile_name, _percents(design)))
    rows = (
        replace(row, percentiles=dict.fromkeys(names, Band(row.estimate, row.std_error, row.low, row.high)))
        for row in result.rows
    )
    return replace(result, rows=tuple(rows), notes=(*result.notes, NOTHING_UNCERTAIN))


def _percents(design: Design) -> list[float]:
    return sorted({*PERCENTS, *(each.percentile for each in design.model.requirements if each.percentile)})
