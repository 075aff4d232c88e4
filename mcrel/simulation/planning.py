"""Turns a measure into strata, and has the pilot pick their samplers."""

import bisect
import math
from collections.abc import Callable, Container
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace

from mcrel.errors import UnsupportedError
from mcrel.lowering.laws import moment
from mcrel.lowering.possibility import earliest_failure
from mcrel.lowering.wiring import Wiring
from mcrel.model.system import Gamma, Law, Lognormal, Uniform, Weibull
from mcrel.settings import MEAN_MEASURES, Settings
from mcrel.simulation.allocation import assemble
from mcrel.simulation.engine import EndlessTrial, Engine
from mcrel.simulation.pilot import ANALOG_ADVANTAGE, FREE_METHODS, PILOT_WORK, Pilot
from mcrel.simulation.sample import CHEAP_WORK, Sample
from mcrel.simulation.scheme import Scheme, Stratum
from mcrel.simulation.warm_up import NoLongRun, batch_count, busiest_rate, late_window, settles_plainly
from mcrel_core import codes
from mcrel_core.kernel import Flag

SCORES = {
    "unreliability": codes.FIRST_FAILURE,
    "failures": codes.FAILURE_COUNT,
    "unavailability": codes.DOWN_AT,
    "mean-unavailability": codes.DOWNTIME,
    "production-loss": codes.PRODUCTION_LOST,
    "cost": codes.COST,
}
LATE_SCORES = SCORES | dict.fromkeys(("unavailability", "steady-unavailability"), codes.DOWNTIME)
# A life is simulated to its end, unless it takes more events than this.
MOST_EVENTS_IN_A_PILOT_LIFE = 100_000
# A sum over time is simulated outright unless it runs to this many times the end of the late window, and a history has
# more than this many failures by then.
LATE_MARGIN = 2
MOST_FAILURES_OUTRIGHT = 2000
HURRIED = "The time limit cut the choice of sampler short, so the same seed may give other trials next time."


def _may_fall(law: Law | None) -> bool:
    return any(
        isinstance(mode, Lognormal | Uniform) or (isinstance(mode, Weibull | Gamma) and mode.shape < 1)
        for mode in law or ()
    )


def _check_self_transitions(wiring: Wiring) -> None:
    system = wiring.system
    laws = [(unit.name, law) for unit in system.units for law in (unit.failure, unit.standby_failure)]
    laws += [(system.units[stress.stresses[0]].name, stress.failure) for stress in system.stresses if stress.stresses]
    laws += [(chain.name, move.law) for chain in system.chains for move in chain.transitions]
    for name, law in laws:
        if _may_fall(law):
            raise UnsupportedError(
                f"self-transitions need hazards that never fall and stay finite, unlike that of {name}; "
                "use --time-sampling modes"
            )


def make_engine(wiring: Wiring, settings: Settings, cancel: Flag, watched: Container[int] = ()) -> Engine:
    if settings.time_sampling == "self-transitions":
        _check_self_transitions(wiring)
    if settings.times:
        return Engine(wiring, settings, settings.times[-1] or 1.0, cancel, watched)
    try:
        end = late_window(wiring, settings.measure == "mttf")[1]
    except NoLongRun:
        lives = (moment(unit.failure) for unit in wiring.system.units)
        end = max((life for life in lives if 0 < life < math.inf), default=1.0)
    return Engine(wiring, settings, end, cancel, watched)


class Planner:
    """With `whole_histories`, each trial is a history of its own, which runs to the time asked for, however late."""

    def __init__(
        self, engine: Engine, pool: Executor, whole_histories: bool = False, hurry: Callable[[], bool] = lambda: False
    ) -> None:
        self.engine, self.settings, self.wiring = engine, engine.settings, engine.wiring
        self.pilot = Pilot(engine, pool, hurry)
        self.shares_histories = not whole_histories
        self.extrapolates = not whole_histories and self.settings.method in FREE_METHODS and not self.settings.by_cause

    def scheme(self) -> Scheme:
        scheme = self._scheme()
        return replace(scheme, notes=(*scheme.notes, HURRIED)) if self.pilot.hurried else scheme

    def _scheme(self) -> Scheme:
        measure, times, production = self.settings.measure, self.settings.times, self.wiring.system.production
        stages = production.stages if production and measure == "production-loss" else ()
        earliest = 0.0 if measure == "cost" else earliest_failure(self.wiring, stages)
        if measure == "mttf":
            if earliest == math.inf:
                raise UnsupportedError("the mean time to failure is infinite: the system cannot fail")
            return self._mean_life()
        if measure == "steady-unavailability":
            if earliest == math.inf:
                return Scheme((), zero_rows=1)
            return self._with_note(self._late_samples(*late_window(self.wiring, until_down=False)))
        zero_rows = bisect.bisect_left(times, earliest)
        if measure in MEAN_MEASURES and times[zero_rows : zero_rows + 1] == (0,):
            raise UnsupportedError("there is no mean over no time: leave out time 0, or ask for the unavailability")
        if zero_rows == len(times):
            return Scheme((), zero_rows)
        whole = Stratum(SCORES[measure], times[zero_rows:])
        if scheme := self._long_mission(whole):
            return replace(scheme, zero_rows=zero_rows)
        samples = self._sample(whole)
        if self._never_fails(whole, samples):
            return Scheme((), len(times))
        return replace(assemble(samples, 4 if self.settings.by_cause else 1), zero_rows=zero_rows)

    def _never_fails(self, whole: Stratum, samples: list[Sample]) -> bool:
        return not any(sample.rows[-1].hits for sample in samples) and self.pilot.proves_zero(whole)

    def _sample(self, whole: Stratum) -> list[Sample]:
        method = self.settings.method
        if method == "forced":
            return [self.pilot.forced(stratum) for stratum in self.pilot.split(whole)]
        analog = self.pilot.fly(whole, PILOT_WORK // (4 if method == "guided" else 2))
        if method == "analog" or (method in FREE_METHODS and (analog.cost() < CHEAP_WORK or self.pilot.is_late())):
            return [analog]
        samples = self.pilot.along_one_history(whole, analog)
        if not samples and method in FREE_METHODS and self.pilot.is_late():
            return [analog]
        samples = samples or self.pilot.choose(self.pilot.split(whole), analog)
        if method in FREE_METHODS and analog.cost() < ANALOG_ADVANTAGE * sum(sample.cost() for sample in samples):
            return [analog]
        return samples

    def _late_samples(self, start: float, end: float) -> list[Sample]:
        """The window comes last."""
        measure = self.settings.measure
        score = codes.FIRST_FAILURE if measure == "mttf" else LATE_SCORES[measure]
        strata = [Stratum(codes.TIME_LOST, (start,), role="lost")] if measure == "mttf" else []
        if measure not in ("unavailability", "steady-unavailability"):
            strata.append(Stratum(score, (start,), role="anchor"))
        shares = self.shares_histories and score != codes.FIRST_FAILURE
        window = Stratum(score, (end,), start, "window", batches=batch_count(self.wiring, start, end) if shares else 1)
        return [self._sample(stratum)[0] for stratum in (*strata, window)]

    def _with_note(self, samples: list[Sample], past: float | None = None) -> Scheme:
        window = samples[-1].stratum
        what = "The long run is" if past is None else f"Times past {past:.4g} are"
        when = f"from time {window.start:.4g} to {window.row_ends[-1]:.4g}"
        note = f"{what} worked out from the system's steady behaviour {when}."
        return replace(assemble(samples), notes=(note,))

    def _long_mission(self, whole: Stratum) -> Scheme | None:
        """Spares the trials a history of thousands of repairs, where all but the first few are alike."""
        if not (self.extrapolates and settles_plainly(self.wiring)):
            return None
        try:
            start, end = late_window(self.wiring, until_down=whole.score == codes.FIRST_FAILURE)
        except NoLongRun:
            return None
        past = start if whole.score == codes.DOWN_AT else end * LATE_MARGIN
        early = whole.times[: bisect.bisect_right(whole.times, past)]
        failures = whole.times[-1] * busiest_rate(self.wiring)
        if early == whole.times or failures < (0 if whole.score == codes.DOWN_AT else MOST_FAILURES_OUTRIGHT):
            return None
        late = self._late_samples(start, end)
        if _mostly_failed(late):
            return None
        return self._with_note((self._sample(replace(whole, times=early)) if early else []) + late, past)

    def _mean_life(self) -> Scheme:
        whole_life = Stratum(codes.LIFETIME, (math.inf,))
        try:
            direct = self.pilot.fly(whole_life, most_events=MOST_EVENTS_IN_A_PILOT_LIFE)
        except EndlessTrial:
            direct = None
        if direct is None or (self.settings.method != "analog" and direct.cost() > 2 * CHEAP_WORK):
            with suppress(NoLongRun):
                start, end = late_window(self.wiring, until_down=True)
                if end * busiest_rate(self.wiring) < MOST_EVENTS_IN_A_PILOT_LIFE:
                    late = self._late_samples(start, end)
                    if not _mostly_failed(late) and (direct is None or late[-1].cost() < direct.cost()):
                        return self._with_note(late)
        return assemble([direct or self.pilot.fly(whole_life)])


def _mostly_failed(late: list[Sample]) -> bool:
    """Whether too few histories outlive the window for the rate of their first failures to be worth measuring."""
    return sum(sample.rows[0].mean for sample in late if sample.stratum.score == codes.FIRST_FAILURE) > 0.6
