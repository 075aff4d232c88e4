"""A run with uncertain data: on one diagram if the system is static, and otherwise through a response surface."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mcrel.errors import McrelError, UnsupportedError
from mcrel.exact.mesh import Floats
from mcrel.result import PERCENTS, Band, Result, Row, Stop, percentile_name
from mcrel.settings import UNBOUNDED_MEASURES, Settings
from mcrel.uncertainty.analogue import Analogue, is_static
from mcrel.uncertainty.formulas import Formulas
from mcrel.uncertainty.integration import Mean, Percentiles
from mcrel.uncertainty.misfit import misfit
from mcrel.uncertainty.nets import Net
from mcrel.uncertainty.proposal import Mixture, Response, fitted_to
from mcrel.uncertainty.question import Question, with_sums
from mcrel.uncertainty.scores import score_of
from mcrel.uncertainty.solutions import Solutions
from mcrel.uncertainty.summary import Summary
from mcrel.uncertainty.surface import Points, Shape, Surface

Watcher = Callable[[int, float, float, float], None]  # trials, seconds, relative error, and the share that is done

MOST_TIMES = 200
_DIAGRAM_EFFORT, _GUESS_EFFORT = 20.0, 1.0  # about seconds
_FEW_PARAMETERS = 3  # a surface needs no analogue for this many
_FIRST_POINTS = ((2, 16), (8, 32), (math.inf, 64))  # for up to so many parameters; the second round has as many
_FIRST_WIDENING = 2.5
_LEAST_GROWTH, _MOST_GROWTH = 0.4, 1.0  # of the points, in a later round
_LEAST_NEWEST = 8  # points that a round which ran out of time must have
_MOST_POINTS = 20_000
_COARSEST = 0.1  # the greatest --rel-error of one point
_LEAST_TRIALS = 100  # of one point
_TIME_FOR_SOLVING = 0.85  # of --max-seconds; the rest is for the last surface
_NOTABLE_CUT = 1e-3  # the share of draws cut off at a field's range that earns a note
_MOST_NAMED = 5


def propagate(
    read: Callable[[], Question],
    at_means: Question,
    settings: Settings,
    percents: Iterable[float] = (),
    watch: Watcher | None = None,
) -> list[Result]:
    """A result for each top and then each sum, or none if nothing that they rest on is uncertain.

    `read` reads the model anew. Rows have the usual percentiles and these `percents`. Ctrl-C gives the result so far.
    """
    if len(settings.times) > MOST_TIMES:
        raise McrelError(f"--uncertainty takes at most {MOST_TIMES} times, not {len(settings.times):,}")
    started = time.perf_counter()
    with np.errstate(all="ignore"):  # far draws overflow as a matter of course
        formulas = Formulas(read, at_means)
        if not formulas.names:
            return []
        return _Propagation(formulas, settings, sorted({*PERCENTS, *percents}), watch, started).results()


class _Propagation:
    def __init__(
        self, formulas: Formulas, settings: Settings, percents: list[float], watch: Watcher | None, started: float
    ) -> None:
        self._formulas, self._settings, self._percents = formulas, settings, percents
        self._watch, self._started = watch, started
        self._question: Question = formulas.traced
        self._dimensions, self._rows = len(formulas.names), len(settings.times) or 1
        self._ceiling = math.inf if settings.measure in UNBOUNDED_MEASURES else 1.0
        self._solutions = Solutions(formulas, settings, started + _TIME_FOR_SOLVING * settings.max_seconds)
        self._summary: Summary | None = None

    @property
    def _seconds(self) -> float:
        return time.perf_counter() - self._started

    def _go_on(self, shortfall: float, share_of_time: float = 1.0) -> bool:
        if self._watch:
            done = max(1 / max(shortfall, 1) ** 2, min(self._seconds / self._settings.max_seconds, 1))
            self._watch(self._solutions.trials, self._seconds, shortfall * self._settings.rel_error, done)
        return self._seconds < share_of_time * self._settings.max_seconds

    def results(self) -> list[Result]:
        stop: Stop
        try:
            stop = self._on_a_diagram() or self._through_a_surface()
        except KeyboardInterrupt:
            if self._summary is None:
                raise
            stop = "interrupted"
        count = len(self._question.tops) + len(self._question.sums)
        rows = self._summary.rows() if self._summary else [self._unknown(at) for at in range(count * self._rows)]
        spreads = self._summary.spreads(self._formulas, len(self._solutions)) if self._summary else [None] * count
        for column in self._unseen():
            rows[column] = self._unknown(column)
        notes, settings = tuple(self._notes(stop)), self._settings
        by_top = [tuple(rows[at : at + self._rows]) for at in range(0, len(rows), self._rows)]
        return [
            Result(
                measure=settings.measure,
                method=self._solutions.method if len(self._solutions) or not self._summary else "exact",
                rows=some,
                seed=settings.seed,
                trials=self._solutions.trials,
                seconds=self._seconds,
                confidence=settings.confidence,
                converged=stop in ("precision", "trials")
                and all(it.diagnostics and it.diagnostics.trusted for it in some),
                stop=stop,
                notes=notes,
                uncertainty=spread,
            )
            for some, spread in zip(by_top, spreads, strict=True)
        ]

    def _unknown(self, column: int) -> Row:
        nothing = Band(0.0, 0.0, 0.0, math.inf)
        percentiles = dict.fromkeys(map(percentile_name, self._percents), nothing)
        return Row(
            time=(self._settings.times or (None,))[column % self._rows], **vars(nothing), percentiles=percentiles
        )

    def _unseen(self) -> list[int]:
        """The columns in which no simulation saw a failure that might have come."""
        if not len(self._solutions):
            return []
        points = self._with_sums(self._solutions.points())
        return np.flatnonzero(~points.values.any(axis=1) & points.errors.any(axis=1)).tolist()

    def _summarised(self, response: Response, for_the_mean: Response, proposal: Mixture) -> Summary:
        seed, question = self._settings.seed, self._question
        ceilings = np.repeat([self._ceiling] * len(question.tops) + [math.inf] * len(question.sums), self._rows)
        percentiles = Percentiles(response, self._dimensions, seed)
        return Summary(Mean(for_the_mean, proposal, seed), percentiles, self._percents, self._settings, ceilings)

    def _stop(self, summary: Summary) -> Stop:
        return "precision" if summary.shortfall <= 1 else "incomplete" if self._go_on(summary.shortfall) else "time"

    def _on_a_diagram(self) -> Stop | None:
        formulas, settings = self._formulas, self._settings
        if settings.method not in ("auto", "exact") or settings.trials:
            return None
        if not (formulas.complete and is_static(self._question, settings)):
            return None
        try:
            effort = settings.max_seconds if settings.method == "exact" else min(_DIAGRAM_EFFORT, settings.max_seconds)
            tree = Analogue(formulas, self._question.tops, settings, effort)
        except UnsupportedError:
            return None
        for_the_mean, dimensions = tree.for_the_mean()
        for_the_mean = self._checked(for_the_mean)
        response = self._checked(lambda scores: with_sums(formulas, scores, tree(scores)))
        proposal = fitted_to(for_the_mean, dimensions, settings.seed)
        self._summary = self._summarised(response, for_the_mean, proposal)
        self._summary.refine(self._go_on)
        return self._stop(self._summary)

    def _checked(self, response: Response) -> Response:
        def checked(scores: Floats) -> Floats:
            if np.isfinite(values := response(scores)).all():
                return values
            raise McrelError("for some draws of the uncertain values, a formula of the model has no value")

        return checked

    def _through_a_surface(self) -> Stop:
        settings, solutions = self._settings, self._solutions
        size = next(points for most, points in _FIRST_POINTS if self._dimensions <= most)
        if settings.trials and settings.trials < 2 * size * _LEAST_TRIALS:
            raise McrelError(f"with --uncertainty, this model needs --trials of {2 * size * _LEAST_TRIALS:,} or more")
        first, analogues = size, self._analogues()
        wide = Mixture.widened(self._dimensions, _FIRST_WIDENING)
        rounds = [(float(self._solve(wide, size, 2 * first)), wide)]
        while len(solutions) >= first:
            shapes = [
                Shape(self._formulas.distributions, each, points)
                for each, points in zip(analogues, self._by_top(), strict=True)
            ]
            proposal = fitted_to(self._surface(shapes)[0], self._dimensions, settings.seed)
            # The mean and the lower percentiles come from different places, and each needs its points.
            design = Mixture.of((0.6, proposal), (0.4, Mixture.widened(self._dimensions, 1)))
            newest = self._solve(design, size, len(solutions) + size)
            if newest < _LEAST_NEWEST:
                break
            rounds.append((newest, design))
            summary = self._tested(shapes, proposal, Mixture.of(*rounds), newest)
            summary.refine(self._go_on)
            self._summary = summary
            if settings.trials:
                return "trials" if len(solutions) == 2 * first else "time"
            sound = not summary.misfit.sparse.any()
            hopeless = self._unseen() or any(summary.mean.far_fetched) or len(solutions) >= _MOST_POINTS
            if (summary.shortfall <= 1 and sound) or hopeless or (summary.surface_shortfall < 0.5 and sound):
                return self._stop(summary)
            growth = min(max(1.2 * summary.surface_shortfall**2 - 1, _LEAST_GROWTH), _MOST_GROWTH)
            size = _LEAST_NEWEST * math.ceil(growth * len(solutions) / _LEAST_NEWEST)
            if not self._go_on(summary.shortfall, _TIME_FOR_SOLVING):
                break
        return "time"

    def _analogues(self) -> list[Analogue | None]:
        formulas, tops = self._formulas, self._question.tops
        if self._dimensions > _FEW_PARAMETERS and formulas.complete:
            with suppress(UnsupportedError):
                return [Analogue(formulas, [top], self._settings, _GUESS_EFFORT) for top in tops]
        return [None] * len(tops)

    def _solve(self, design: Mixture, size: int, planned: int) -> int:
        """Add so many points while there is time, each as precise as its part in `planned` needs. Return how many."""
        settings, solutions = self._settings, self._solutions
        before, shortfall = len(solutions), self._summary.shortfall if self._summary else math.inf
        rel_error = min(settings.rel_error * math.sqrt(planned) / 2.5, max(_COARSEST, settings.rel_error))
        for scores in design.draw(Net(self._dimensions + 1, 1, settings.seed, f"design {before}").take(size)).T:
            if not self._go_on(shortfall, _TIME_FOR_SOLVING):
                break
            trials = settings.trials and (settings.trials + len(solutions)) // planned
            solutions.add(scores, rel_error, trials)
        return len(solutions) - before

    def _by_top(self) -> list[Points]:
        points, count = self._solutions.points(), len(self._question.tops)
        parts = zip(np.split(points.values, count), np.split(points.errors, count), strict=True)
        return [Points(points.scores, values, errors) for values, errors in parts]

    def _with_sums(self, points: Points) -> Points:
        values, errors = (with_sums(self._formulas, points.scores, each) for each in (points.values, points.errors))
        return replace(points, values=values, errors=errors)

    def _surface(self, shapes: list[Shape]) -> tuple[Response, Floats]:
        """The response, and what it says of each point when that is left out."""
        surfaces = [Surface(shape, points, self._ceiling) for shape, points in zip(shapes, self._by_top(), strict=True)]

        def response(scores: Floats) -> Floats:
            return with_sums(self._formulas, scores, np.vstack([surface(scores) for surface in surfaces]))

        left_out = np.vstack([surface.left_out for surface in surfaces])
        return self._checked(response), with_sums(self._formulas, self._solutions.points().scores, left_out)

    def _tested(self, shapes: list[Shape], proposal: Mixture, design: Mixture, newest: int) -> Summary:
        (response, left_out), points = self._surface(shapes), self._solutions.points()
        summary = self._summarised(response, response, proposal)
        doubts = self._solutions.doubtful()
        whole = self._with_sums(points)
        # A sum is in doubt by the share of it that is.
        shares = with_sums(self._formulas, points.scores, doubts * points.values) / np.maximum(whole.values, 1e-300)
        doubts = np.vstack([doubts, shares[len(doubts) :]])
        weights = design.weights(points.scores)
        summary.misfit = misfit(whole, left_out, doubts, weights, newest, summary.percentiles, summary.levels)
        return summary

    def _notes(self, stop: Stop) -> Iterator[str]:
        summary, formulas = self._summary, self._formulas
        if summary is None:
            yield "There was no time to solve the model at enough draws, so the rows are no estimates."
            return
        if self._unseen():
            yield "No simulation saw a failure, at any draw. --method auto is made for rare failures."
        elif any(summary.mean.far_fetched):
            yield "The mean rests on the farthest tails of the distributions, and may be infinite. The percentiles do not."
        elif stop == "incomplete":
            yield "The most draws that mcrel takes do not reach this --rel-error."
        if summary.misfit.doubtful.any() and not self._unseen():
            yield "Some draws' simulations cannot be trusted, so the true values may lie well outside the bands."
        if cut_short := self._solutions.cut_short:
            yield f"The simulation of {cut_short:,} of the draws ran out of time, so another run may differ."
        yield from self._solutions.notes
        cut = formulas.cut_off(score_of(Net(self._dimensions, 1, 0, "ranges").take(2048)))
        if notable := [
            f"{name} ({share:.1%})"
            for name, share in sorted(cut.items(), key=lambda it: -it[1])
            if share >= _NOTABLE_CUT
        ]:
            more = f" and {len(notable) - _MOST_NAMED:,} more" if notable[_MOST_NAMED:] else ""
            listed = ", ".join(notable[:_MOST_NAMED]) + more
            yield f"Some draws pass the range of a value, as a probability may pass 1, and count at its limit: {listed}."
