"""From tallies to rows: estimates, bands, and whether they can be trusted."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from statistics import NormalDist

from mcrel.result import Band, Cause, Diagnostics, Row
from mcrel.settings import MEAN_MEASURES, UNBOUNDED_MEASURES, Settings
from mcrel.simulation.late_values import late_value
from mcrel.simulation.scheme import Role, Scheme, Totals
from mcrel.simulation.tally import NO_MOMENTS, Moments, sum_of
from mcrel_core import codes

CAUSES: dict[Cause, int] = {
    "exhaustion": codes.EXHAUSTION,
    "fatal": codes.FATAL,
    "near-coincident": codes.NEAR_COINCIDENT,
}

# A row of weighted scores is trusted if it passes all three. The second is the limit that MCNP's manual advises.
LEAST_EFFECTIVE_HITS = 30
MOST_VARIANCE_OF_VARIANCE = 0.1
MOST_LARGEST_SHARE = 0.05
# If it is not, the upper half of its band is made this many times as wide, at the least.
DOUBT = 3


def student_quantile(z: float, freedom: float) -> float:
    """The Cornish-Fisher series, which is within 2% from three degrees of freedom up."""
    freedom = max(freedom, 2.0)
    return z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)


def _binomial_band(hits: int, trials: int, z: float, confidence: float) -> Band:
    """Wilson's interval. Its half-width also gives the standard error, which is then never 0."""
    centre = (hits + z * z / 2) / (trials + z * z)
    half = z * math.sqrt(hits * (trials - hits) / trials + z * z / 4) / (trials + z * z)
    if hits == 0:
        high = -math.expm1(math.log((1 - confidence) / 2) / trials)
        return Band(0.0, high / z, 0.0, high)
    error = math.sqrt((hits + 1) * (trials - hits + 1) / trials) / trials
    return Band(hits / trials, error, centre - half, 1.0 if hits == trials else centre + half)


def _variance_of_variance(moments: Moments) -> float:
    return moments.variance_noise / moments.variance**2 if moments.hits else 0.0


class Estimator:
    def __init__(self, scheme: Scheme, settings: Settings, totals: Totals) -> None:
        self.scheme, self.settings, self.totals = scheme, settings, totals
        self.z = NormalDist().inv_cdf(0.5 + settings.confidence / 2)
        self.trials = sum(totals.trials)
        self.unweighted = len(scheme.strata) == 1 and scheme.method == "analog" and scheme.strata[0].role == "rows"
        self.searched = any(stratum.edges for stratum in scheme.strata)
        self.counts_hits = self.unweighted and (
            settings.measure == "unreliability"
            or (scheme.strata[0].score == codes.DOWN_AT and settings.estimator == "last-event")
        )

    def rows(self) -> tuple[Row, ...]:
        times = self.settings.times or (None,)
        zeros = [
            Row(time=time, estimate=0.0, std_error=0.0, low=0.0, high=0.0) for time in times[: self.scheme.zero_rows]
        ]
        if self.settings.by_cause:
            zeros = [replace(row, causes=dict.fromkeys(CAUSES, Band(0.0, 0.0, 0.0, 0.0))) for row in zeros]
        by_cause = {cause: list(self._moments(code)) for cause, code in CAUSES.items() if self.settings.by_cause}
        rows = []
        for place, (time, moments) in enumerate(zip(times[len(zeros) :], self._moments(codes.ANY_CAUSE), strict=True)):
            causes = {cause: self._band(column[place], time) for cause, column in by_cause.items()}
            band, diagnostics = self._band(moments, time), self._judge(moments)
            if moments.hits and not diagnostics.trusted:
                band = self._widened(band, self._ceilings.get(time, 0.0) / moments.mean)
            rows.append(Row(time=time, **vars(band), diagnostics=diagnostics, causes=causes))
        return (*zeros, *rows)

    def _of_stratum(self, number: int, channel: int) -> list[Moments]:
        rows = len(self.scheme.strata[number].times)
        if not self.totals.trials:
            return [NO_MOMENTS] * rows
        tallies = self.totals.tallies[number][channel * rows : (channel + 1) * rows]
        return [tally.moments(self.totals.trials[number], self.scheme.strata[number].parts) for tally in tallies]

    def _moments(self, channel: int) -> Iterator[Moments]:
        rows: list[Moments] = []
        parts: dict[Role, Moments] = {}
        for number, stratum in enumerate(self.scheme.strata):
            own = self._of_stratum(number, channel)
            if stratum.role != "rows":
                parts[stratum.role] = own[0]
                continue
            # A stratum that has had no trial leaves its rows unknown.
            has_run = bool(self.totals.trials and self.totals.trials[number])
            before = rows[-1] if stratum.continues and has_run else NO_MOMENTS
            rows += [sum_of(before, moments) for moments in own]
        yield from rows
        for time in (self.settings.times or (math.inf,))[self.scheme.zero_rows + len(rows) :]:
            yield late_value(self.settings.measure, time, self.scheme.strata[-1], parts)

    def _band(self, moments: Moments, time: float | None) -> Band:
        bounded = self.settings.measure not in UNBOUNDED_MEASURES
        if self.trials and (self.counts_hits or (self.unweighted and bounded and not moments.hits)):
            return _binomial_band(moments.hits, self.trials, self.z, self.settings.confidence)
        if not moments.hits:
            return Band(0.0, math.inf, 0.0, math.inf)
        estimate = moments.mean / (time if time and self.settings.measure in MEAN_MEASURES else 1)
        error = estimate * math.sqrt(moments.variance)
        # A variance that is itself uncertain has few degrees of freedom (Satterthwaite).
        freedom = min(2 / max(_variance_of_variance(moments), 1e-12), moments.hits - 1)
        half = error * student_quantile(self.z, freedom)
        # Weighted scores are skewed, so a Cornish-Fisher shift is added. The root of the noise bounds the skewness.
        skew = error * (2 * self.z**2 + 1) / 6 * math.sqrt(_variance_of_variance(moments)) * self.searched
        ceiling = 1.0 if bounded else math.inf
        return Band(
            min(estimate, ceiling), error, min(max(estimate - half, 0.0), ceiling), min(estimate + half + skew, ceiling)
        )

    @cached_property
    def _ceilings(self) -> dict[float | None, float]:
        """By time, the most that the pilots and the guide allow."""
        ceilings: dict[float | None, float] = {}
        before = 0.0
        for stratum in self.scheme.strata:
            before = before * stratum.continues + stratum.ceiling
            ceilings |= dict.fromkeys(stratum.times, before) if stratum.role == "rows" else {}
        return ceilings

    def _widened(self, band: Band, ceiling_ratio: float) -> Band:
        """Unsound weights err low more often than high, and by more than their spread shows."""
        high = max(band.estimate + DOUBT * (band.high - band.estimate), band.estimate * ceiling_ratio)
        return replace(band, high=high if self.settings.measure in UNBOUNDED_MEASURES else min(high, 1.0))

    @cached_property
    def _misses_a_route(self) -> bool:
        """Whether some stratum falls clearly short of what another sampler found in the pilot."""
        before = 0.0
        for number, stratum in enumerate(self.scheme.strata):
            last = self._of_stratum(number, codes.ANY_CAUSE)[-1]
            before *= stratum.continues
            if stratum.floor > last.mean * (1 + 4 * math.sqrt(last.variance)) + 1e-3 * before:
                return True
            before += last.mean
        return False

    def _judge(self, moments: Moments) -> Diagnostics:
        noise = _variance_of_variance(moments)
        if self.counts_hits:
            trusted = moments.hits > 0
        else:
            # Scores that barely differ leave the variance unsure, but then no one of them can matter.
            settled = noise <= MOST_VARIANCE_OF_VARIANCE or moments.largest * moments.effective_hits < 3
            trusted = (
                settled and moments.effective_hits >= LEAST_EFFECTIVE_HITS and moments.largest <= MOST_LARGEST_SHARE
            )
        return Diagnostics(
            moments.hits, moments.effective_hits, moments.largest, noise, trusted and not self._misses_a_route
        )


def relative_error(row: Row) -> float:
    if row.diagnostics is None:
        return 0.0
    return max(row.high - row.estimate, row.estimate - row.low) / row.estimate if row.estimate else math.inf


def is_trusted(row: Row) -> bool:
    return row.diagnostics is None or row.diagnostics.trusted
