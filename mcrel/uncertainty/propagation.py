"""A run with uncertain data: on one diagram if the system is static, and otherwise through a response surface."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from mcrel.errors import McrelError, UnsupportedError
from mcrel.exact.mesh import Floats
from mcrel.model.problems import quote_some
from mcrel.result import Band, Result, Row, Stop, percentile_name
from mcrel.settings import UNBOUNDED_MEASURES, Settings
from mcrel.uncertainty.analogue import Analogue
from mcrel.uncertainty.draws import points, score_of
from mcrel.uncertainty.formulas import Formulas, Question, Response
from mcrel.uncertainty.misfit import misfit
from mcrel.uncertainty.proposal import Mixture, fitted_to
from mcrel.uncertainty.solutions import Points, Solutions, Solver
from mcrel.uncertainty.static import StaticResponse, is_static
from mcrel.uncertainty.summary import Summary
from mcrel.uncertainty.surface import Surface

Watcher = Callable[[int, float, float, float], None]  # trials, seconds, relative error, and the share that is done

MOST_TIMES = 200
_DIAGRAM_EFFORT, _GUESS_EFFORT = 20.0, 1.0  # about seconds
_FIRST_POINTS, _MOST_FIRST_POINTS = 15, 48  # and one for each parameter; the second round has as many
_FIRST_WIDENING = 2.5
_FOR_THE_MEAN = 0.5  # the share of later points that go where the mean comes from; the others serve the percentiles
_LEAST_GROWTH, _MOST_GROWTH = 0.4, 1.0  # of the points, in a later round
_LEAST_ROUND = 8  # points, of one that ran out of time
_MOST_ABANDONED = 0.02  # the share of points that may be left out, since they are not left out at random
_MOST_POINTS = 20_000
_NOISE_ALLOWANCE = 0.4  # the share of --rel-error that the noise of all the points together is planned to take
_COARSEST = 0.1  # the greatest --rel-error of one point
_LEAST_TRIALS = 100  # of one point
_TIME_FOR_SOLVING = 0.85  # of --max-seconds; the rest is for the last surface
_TIME_FOR_A_POINT = 1 / 16  # of --max-seconds, at most
_NOTABLE_CUT = 1e-3  # the share of draws cut off at a field's range that earns a note


def propagate(
    read: Callable[[], Question],
    at_means: Question,
    settings: Settings,
    percents: list[float],
    simulate: Solver,
    watch: Watcher,
) -> list[Result]:
    """A result for each top and then each sum, or none if nothing that they rest on is uncertain.

    `read` reads the model anew, and `simulate` solves a draw that has no quick exact solution.
    Ctrl-C gives the result so far.
    """
    started = time.perf_counter()
    with np.errstate(all="ignore"):  # far draws overflow as a matter of course
        formulas = Formulas(read, at_means)
        if formulas.names and len(settings.times) > MOST_TIMES:
            raise McrelError(f"--uncertainty takes at most {MOST_TIMES} times, not {len(settings.times):,}")
        solutions = Solutions(formulas, settings, simulate)
        return _Propagation(formulas, solutions, settings, percents, watch, started).results() if formulas.names else []


class _Propagation:
    def __init__(
        self,
        formulas: Formulas,
        solutions: Solutions,
        settings: Settings,
        percents: list[float],
        watch: Watcher,
        started: float,
    ) -> None:
        self._formulas, self._settings, self._watch, self._started = formulas, settings, watch, started
        self._solutions, self._percents = solutions, percents
        self._summarised = partial(Summary, formulas=formulas, settings=settings, percents=percents)
        self._tops, self._dimensions = formulas.question.tops, len(formulas.names)
        self._ceiling = math.inf if settings.measure in UNBOUNDED_MEASURES else 1.0
        self._summary: Summary | None = None

    def _seconds_left(self, share: float = 1.0) -> float:
        """Of this share of --max-seconds. It also tells the watcher."""
        seconds, most = time.perf_counter() - self._started, self._settings.max_seconds
        shortfall = self._summary.shortfall if self._summary else math.inf
        done = max(1 / max(shortfall, 1) ** 2, min(seconds / most, 1))
        self._watch(self._trials, seconds, shortfall * self._settings.rel_error, done)
        return share * most - seconds

    @property
    def _trials(self) -> int:
        return sum(result.trials for result in self._solutions.results)

    @property
    def _cut_short(self) -> int:
        return self._solutions.abandoned + sum(result.stop == "time" for result in self._solutions.results)

    def results(self) -> list[Result]:
        stop: Stop
        try:
            stop = self._on_a_diagram() or self._through_a_surface()
        except KeyboardInterrupt:
            if self._summary is None:
                raise
            stop = "interrupted"
        summary, settings, count = self._summary, self._settings, len(self._settings.times) or 1
        ceilings = [self._ceiling] * len(self._tops) + [math.inf] * len(self._formulas.question.sums)
        rows = summary.rows(np.repeat(ceilings, count)) if summary else self._unknown_rows() * len(ceilings)
        spreads = summary.spreads(len(self._solutions)) if summary else [None] * len(ceilings)
        common = Result(
            measure=settings.measure,
            method=self._solutions.method,
            rows=(),
            seed=settings.seed,
            trials=self._trials,
            notes=tuple(self._notes(summary, stop)),
            seconds=time.perf_counter() - self._started,
            confidence=settings.confidence,
            converged=stop in ("precision", "trials") and all(it.diagnostics and it.diagnostics.trusted for it in rows),
            stop=stop,
        )
        return [
            replace(common, rows=tuple(rows[at * count : (at + 1) * count]), uncertainty=spread)
            for at, spread in enumerate(spreads)
        ]

    def _unknown_rows(self) -> list[Row]:
        nothing = Band(0.0, 0.0, 0.0, math.inf)
        percentiles = dict.fromkeys(map(percentile_name, self._percents), nothing)
        return [Row(time=time, **vars(nothing), percentiles=percentiles) for time in self._settings.times or (None,)]

    def _refined(self, summary: Summary) -> Stop:
        self._summary = summary
        summary.refine(lambda: self._seconds_left() > 0)
        return "precision" if summary.shortfall <= 1 else "incomplete" if self._seconds_left() > 0 else "time"

    def _on_a_diagram(self) -> Stop | None:
        formulas, settings = self._formulas, self._settings
        may_be_exact = settings.method in ("auto", "exact") and not settings.trials
        if not (may_be_exact and formulas.complete and is_static(formulas.question, settings)):
            return None
        try:
            effort = settings.max_seconds if settings.method == "exact" else min(_DIAGRAM_EFFORT, settings.max_seconds)
            tree = StaticResponse(formulas, formulas.question.system, self._tops, settings, effort)
        except UnsupportedError:
            return None
        for_the_mean, dimensions = tree.for_the_mean()
        for_the_mean, response = _checked(for_the_mean), _checked(lambda it: formulas.with_sums(it, tree(it)))
        proposal = fitted_to(for_the_mean, dimensions, settings.seed)
        return self._refined(self._summarised(response, for_the_mean, proposal))

    def _through_a_surface(self) -> Stop:
        """Each round of points tests the surface that the earlier ones shaped."""
        settings, solutions = self._settings, self._solutions
        size = min(_FIRST_POINTS + self._dimensions, _MOST_FIRST_POINTS)
        if settings.trials and settings.trials < 2 * size * _LEAST_TRIALS:
            raise McrelError(f"with --uncertainty, this model needs --trials of {2 * size * _LEAST_TRIALS:,} or more")
        analogues, wide = list(map(self._analogue, self._tops)), Mixture.widened(self._dimensions, _FIRST_WIDENING)
        solve = partial(self._solve, planned=2 * size)
        rounds = [(solve(wide, size), wide)]
        if len(solutions) < _LEAST_ROUND:
            return "time"
        while True:
            surfaces = list(map(self._shaped, analogues, self._points_by_top()))
            response = _checked(partial(self._on_surfaces, surfaces))
            proposal = fitted_to(response, self._dimensions, settings.seed)
            design = Mixture.of((_FOR_THE_MEAN, proposal), (1 - _FOR_THE_MEAN, Mixture.widened(self._dimensions, 1)))
            newest = solve(design, size)
            if newest < _LEAST_ROUND and self._summary:
                return "time"
            rounds.append((newest, design))
            summary = self._tested(surfaces, response, proposal, Mixture.of(*rounds), newest)
            stop, fitted = self._refined(summary), float(summary.shortfalls()[1].max())
            if settings.trials:
                return "trials" if len(solutions) == 2 * size and not self._cut_short else "time"
            hopeless = math.isinf(fitted) or summary.far_fetched.any() or len(solutions) >= _MOST_POINTS
            if hopeless or (not summary.misfit.sparse.any() and (stop == "precision" or fitted < 0.5)):
                return stop
            if self._seconds_left(_TIME_FOR_SOLVING) <= 0:
                return "time"
            size = math.ceil(len(solutions) * min(max(1.2 * fitted**2 - 1, _LEAST_GROWTH), _MOST_GROWTH))

    def _analogue(self, top: int) -> Analogue | None:
        with suppress(UnsupportedError):
            return Analogue(self._formulas, top, self._settings, _GUESS_EFFORT)
        return None

    def _shaped(self, analogue: Analogue | None, solved: Points) -> Surface:
        """With the analogue, unless it does better without."""
        guesses = dict.fromkeys((analogue, None))
        surfaces = (Surface(self._formulas.distributions, guess, solved, self._ceiling) for guess in guesses)
        return min(surfaces, key=lambda surface: surface.roughness)

    def _on_surfaces(self, surfaces: list[Surface], scores: Floats) -> Floats:
        return self._formulas.with_sums(scores, np.vstack([surface(scores) for surface in surfaces]))

    def _solve(self, design: Mixture, size: int, planned: int) -> int:
        """Add so many points while there is time, each as precise as its part in `planned` needs. Return how many."""
        settings, solutions, before = self._settings, self._solutions, len(self._solutions)
        rel_error = min(settings.rel_error * _NOISE_ALLOWANCE * math.sqrt(planned), max(_COARSEST, settings.rel_error))
        share = _TIME_FOR_SOLVING if before else _TIME_FOR_SOLVING / 2
        for scores in design.draw(points(self._dimensions + 1, range(size), f"{settings.seed} design {before}")).T:
            if (self._seconds_left(share) <= 0 and len(solutions) >= _LEAST_ROUND) or self._seconds_left() <= 0:
                break
            trials = settings.trials and (settings.trials + len(solutions)) // planned
            solutions.add(scores, rel_error, trials, settings.max_seconds * _TIME_FOR_A_POINT)
        return len(solutions) - before

    def _points_by_top(self) -> list[Points]:
        solved, count = self._solutions.points(), len(self._tops)
        return [solved.mapped(lambda it, top=top: np.split(it, count)[top]) for top in range(count)]  # type: ignore[misc]

    def _tested(
        self, surfaces: list[Surface], response: Response, proposal: Mixture, design: Mixture, newest: int
    ) -> Summary:
        for surface, some in zip(surfaces, self._points_by_top(), strict=True):
            surface.fit(some)
        summary, solved = self._summarised(response, response, proposal), self._solutions.points()
        with_sums = partial(self._formulas.with_sums, solved.scores)
        left_out, weights = with_sums(np.vstack([it.left_out for it in surfaces])), design.weights(solved.scores)
        summary.misfit = misfit(solved.mapped(with_sums), left_out, weights, newest, summary.at, summary.levels)
        summary.misfit.sparse[:] |= newest < _LEAST_ROUND
        summary.misfit.doubtful[:] |= self._solutions.abandoned > _MOST_ABANDONED * len(self._solutions)
        return summary

    def _notes(self, summary: Summary | None, stop: Stop) -> Iterator[str]:
        results = self._solutions.results
        if summary is None:
            yield f"In this time only {len(self._solutions)} draws had a result to trust, so the rows are no estimates."
            return
        if np.isinf(summary.misfit.errors).any():
            yield "No simulation saw a failure, at any draw."
        elif summary.misfit.doubtful.any():
            yield "Some draws' simulations cannot be trusted, so the true values may lie well outside the bands."
        elif summary.far_fetched.any():
            yield "The mean rests on the farthest tails of the distributions, and may be infinite."
        elif stop == "incomplete":
            yield "The most draws that mcrel takes do not reach this --rel-error."
        if self._cut_short:
            yield f"{self._cut_short:,} of the simulations ran out of time, so another run may differ."
        # What the solver said of every draw, such as what it assumed.
        yield from (note for first in results[:1] for note in first.notes if all(note in it.notes for it in results))
        cut = self._formulas.cut_off(score_of(points(self._dimensions, range(2048), "ranges")))
        if notable := sorted((name for name in cut if cut[name] >= _NOTABLE_CUT), key=lambda name: -cut[name]):
            yield (
                f"Up to {cut[notable[0]]:.1%} of the draws of {quote_some(notable)} pass the range of a value, "
                "as a probability may pass 1, and count at its limit."
            )


def _checked(response: Response) -> Response:
    def checked(scores: Floats) -> Floats:
        if np.isfinite(values := response(scores)).all():
            return values
        raise McrelError("for some draws of the uncertain values, a formula of the model has no value")

    return checked
