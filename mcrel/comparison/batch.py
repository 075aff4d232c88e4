"""Holds one model of a batch against its own references and requirements, whatever is wrong with it."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from mcrel.analysis.design import Design, load
from mcrel.analysis.options import Options, aimed_at, unaimed
from mcrel.analysis.requirements import Verdict, worst
from mcrel.analysis.running import Run, Watcher, run
from mcrel.comparison.comparing import Comparison, compare
from mcrel.errors import McrelError
from mcrel.settings import TIMELESS_MEASURES

Status = Verdict | Literal["error"]


@dataclass
class Entry:
    path: Path
    run: Run | None = None
    comparison: Comparison | None = None
    error: str | None = None
    warnings: tuple[str, ...] = ()
    seconds: float = 0.0
    comparing_seconds: float = 0.0  # the part of those that the references took
    interrupted: bool = False

    @property
    def status(self) -> Status:
        if self.error is not None:
            return "error"
        verdicts = [each.verdict for each in self.run.requirements] if self.run else []
        verdicts += [self.comparison.verdict] if self.comparison else []
        # A model that states nothing is asked only to converge.
        if self.interrupted or not (verdicts or (self.run and self.run.finished)):
            verdicts.append("inconclusive")
        return worst(verdicts)


def examine(path: Path, options: Options, tolerance: float, progress: Watcher | None = None) -> Entry:
    entry, start = Entry(path), time.perf_counter()
    try:
        if path.is_dir() or (not path.exists() and set("*?[") & set(str(path))):
            raise McrelError(f"{path}: found no models there")
        design = load(path)
        entry.warnings = design.warnings
        entry.run = run(design, progress=progress, **_main_request(design, options))
        entry.interrupted = entry.run.interrupted
        if design.model.references and not entry.interrupted:
            comparing = time.perf_counter()
            entry.comparison = compare(design, tolerance=tolerance, progress=progress, **unaimed(options))
            entry.comparing_seconds = time.perf_counter() - comparing
            entry.interrupted = entry.comparison.interrupted
    except McrelError as error:
        entry.error = str(error)
    except KeyboardInterrupt:
        entry.interrupted = True
    except Exception as error:  # one model that meets a bug must not cost the results of the others
        entry.error = f"{path}: {error!r} is a bug in mcrel. Run the model alone for the details, and report it."
    entry.seconds = time.perf_counter() - start
    return entry


def _main_request(design: Design, options: Options) -> Options:
    """The run for the result file: what was asked, or else the measure that the model itself speaks of first."""
    stated = [(each.measure, each.time) for each in design.model.requirements]
    stated += [(each.measure, each.time) for each in design.model.references]
    if not stated or "measure" in options or "time" in options or "times" in options:
        return options
    measure = stated[0][0]
    if measure not in TIMELESS_MEASURES and design.model.mission_time is not None:
        return {**options, "measure": measure}
    return aimed_at(options, measure, [when for what, when in stated if what == measure])
