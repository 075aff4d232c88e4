"""What a page or a picture of a run adds to its rows, from further work within the run's own time limit."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from time import perf_counter

from mcrel.analysis.availability import Availability, is_repairable
from mcrel.analysis.curves import MOST_DATES, curve
from mcrel.analysis.design import Design
from mcrel.analysis.requirements import band_holds, saw_nothing
from mcrel.analysis.running import Run, Watcher
from mcrel.analysis.sequence_tops import is_constant
from mcrel.analysis.side_runs import side_run
from mcrel.analysis.time_units import converted
from mcrel.errors import McrelError, UnsupportedError
from mcrel.model.sequences import sequence_gates
from mcrel.report import wording
from mcrel.report.availability_table import availability_table
from mcrel.report.document import Document, Table
from mcrel.report.run_document import curve as series_of
from mcrel.report.run_document import effort_facts
from mcrel.result import Result
from mcrel.settings import TIMELESS_MEASURES, Measure, Settings

# The most that each part may take.
_CURVE_SECONDS, _AVAILABILITY_SECONDS, _EXPLANATION_SECONDS = 3.0, 6.0, 10.0
_LEAST_SHARE = 0.1  # of --max-seconds, for all parts together, when the run has left less
_LEAST_SECONDS = 0.02  # below this a part is not begun
_SPIKE = 20  # a curve that rises this far above the rows would press them onto a linear axis
_LEADING_WAYS = 10
_SHARE_ERROR = 0.02
_DOWNTIME: tuple[Measure, ...] = ("mean-unavailability", "steady-unavailability")


def supplemented(
    document: Document, design: Design, run: Run, *, spent: float, whole: bool, progress: Watcher | None = None
) -> tuple[Document, bool]:
    """Without `whole` there is only the curve. Also says whether Ctrl-C cut it short; the run's own result is kept."""
    work = _Supplements(document, design, run, progress)
    parts = work.parts() if whole else work.curve_part()
    limit = run.settings.max_seconds
    end = perf_counter() + max(limit - spent, _LEAST_SHARE * limit)
    for at, (name, most, add) in enumerate(parts):
        seconds = min(most, (end - perf_counter()) * most / sum(part[1] for part in parts[at:]))
        try:
            if seconds < _LEAST_SECONDS:
                raise UnsupportedError("--max-seconds left no time.")
            add(seconds)
        except McrelError as error:
            reason = str(error).removeprefix(f"{design.label}: ")
            work.note(f"Left out: {name}. {reason[:1].upper()}{reason[1:]}")
        except KeyboardInterrupt:
            work.note(f"Left out, since the search was interrupted: {'; '.join(part[0] for part in parts[at:])}.")
            return work.document, True
    return work.document, False


_Part = tuple[str, float, Callable[[float], None]]


class _Supplements:
    def __init__(self, document: Document, design: Design, run: Run, progress: Watcher | None) -> None:
        self.document, self.design, self.progress = document, design, progress
        self.run, self.shown_unit = converted(run, design.time_unit), run.origin.time_unit
        self.settings = self.run.settings
        self.end = self.settings.times[-1] if self.settings.times else design.model.mission_time

    def curve_part(self) -> list[_Part]:
        if not self.end or not self.settings.times or self.settings.uncertainty or is_constant(self.design.system):
            return []
        return [("the curve between the rows", _CURVE_SECONDS, self._add_curve)]

    def parts(self) -> list[_Part]:
        parts, measure = self.curve_part(), self.settings.measure
        causes: list[tuple[str, Measure, bool]] = [("causes and importance", measure, True)]
        if self.end and is_repairable(self.design.system) and not sequence_gates(self.design.model):
            parts.append(("the summary of availability", _AVAILABILITY_SECONDS, self._add_availability))
            causes += [("downtime by cause", "mean-unavailability", False)] * (measure not in _DOWNTIME)
        return parts + [
            (name, _EXPLANATION_SECONDS, partial(self._add_causes, name, of, full)) for name, of, full in causes
        ]

    def note(self, *notes: str) -> None:
        self.document = replace(self.document, notes=list(dict.fromkeys([*self.document.notes, *notes])))

    def _add(self, *tables: Table) -> None:
        caveat = ["Here each uncertain value stands at its mean."] * self.settings.uncertainty
        noted = [replace(table, notes=[*table.notes, *caveat]) for table in tables]
        self.document = replace(self.document, tables=[*self.document.tables, *noted])

    def _shown(self, result: Result) -> Run:
        """Ctrl-C ends a simulation quietly, and must end the other parts too."""
        if result.stop == "interrupted":
            raise KeyboardInterrupt
        return converted(replace(self.run, result=result), self.shown_unit)

    def _add_curve(self, seconds: float) -> None:
        found, chart = curve(self.design, self.run, seconds), self.document.chart
        drawn = self._shown(found.result)
        rows = drawn.result.rows
        # A point that rests on too few trials leaves a gap.
        kept = tuple(it if band_holds(it) and not saw_nothing(it) else replace(it, estimate=0, high=1) for it in rows)
        if chart is None or all(map(saw_nothing, kept)):
            raise UnsupportedError("too few trials scored.")
        label = "simulated curve" if drawn.result.trials else "exact curve"
        line = series_of(label if found.is_whole else f"{label}, over {MOST_DATES} dates", kept)
        if 0 < _SPIKE * max(row.estimate for row in self.run.result.rows) < max(row.estimate for row in kept):
            chart = replace(chart, log_y=True)
        points = [replace(it, label="rows of the table", joined=False) for it in chart.series]
        notes = [f"The curve is found apart from the rows, at {len(rows):,} times: {effort_facts([drawn])[0][1]}."]
        if not found.is_whole:
            notes.append(f"It ends after {MOST_DATES} dates of tests or phases, and goes on jumping at the later ones.")
        if drawn.result.measure == "unavailability" and not drawn.result.trials:
            peak = max(rows, key=lambda row: float(f"{row.estimate:.6g}"))
            when = f"{peak.time or 0:.5g} {self.shown_unit}"
            notes.append(f"Its highest value is {wording.number(peak.estimate)}, first reached at {when}.")
        self.document = replace(self.document, chart=replace(chart, series=points, line=line, note=" ".join(notes)))

    def _add_availability(self, seconds: float) -> None:
        runs = [self._beside("mean-unavailability", 1, seconds / 2), self._beside("failures", 2, seconds / 2)]
        down, failures = (each.result.rows[-1] for each in runs)
        self._add(availability_table(Availability(down.time or 0.0, down, failures), runs))

    def _beside(self, measure: Measure, number: int, seconds: float) -> Run:
        """Another measure at the end. A seed of its own makes its error independent of the others'."""
        own = self.settings
        if measure == own.measure and not own.uncertainty:
            return self._shown(self.run.result)
        settings = Settings(
            measure=measure,
            times=(self.end or 0.0,),
            method="exact" if own.method == "exact" else "auto",
            rel_error=max(own.rel_error, Settings.rel_error),
            max_seconds=seconds,
            confidence=own.confidence,
            seed=(own.seed + number) % 2**64,
            threads=own.threads,
            instant_handling=own.instant_handling,
        )
        return self._shown(side_run(self.design, settings, self.progress))

    def _add_causes(self, name: str, measure: Measure, with_importance: bool, seconds: float) -> None:
        from mcrel.explanation.explaining import explain
        from mcrel.report.explanation_document import explanation_tables

        found = explain(
            self.design,
            measure=measure,
            time=None if measure in TIMELESS_MEASURES else self.end,
            limit=_LEADING_WAYS,
            importance=with_importance,
            rel_error=None if with_importance else _SHARE_ERROR,
            max_seconds=seconds,
            confidence=self.settings.confidence,
            seed=self.settings.seed,
            progress=self.progress,
        )
        if found.interrupted:
            raise KeyboardInterrupt
        self.note(*(f"{name.capitalize()}: {note}" for note in found.result.notes))
        if not found.converged:
            self.note(f"The search for {name} did not converge in {seconds:.2g} s. mcrel explain can take longer.")
        shown = found if with_importance else replace(found, branches=())
        self._add(*explanation_tables(shown.in_unit(self.shown_unit), len(found.importance)))
