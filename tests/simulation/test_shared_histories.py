"""One natural history that serves several points in time, or several late windows."""

import math

import pytest
from estimating import SIGMAS, assert_agrees, model, run, unit, weibull
from exact_values import exact, system_of

from mcrel.lowering.wiring import Wiring
from mcrel.settings import Settings
from mcrel.simulation.engine import Engine
from mcrel.simulation.record import from_record
from mcrel.simulation.scheme import Stratum
from mcrel_core import codes
from mcrel_core.kernel import Flag

PAIRS = {"left": {"and": ["a"]}, "right": {"and": ["b"]}, "back": {"and": ["c"]}}
LOGNORMAL = {"lognormal": {"mu": 2, "sigma": 0.7}}
AGEING = model(
    {"or": list(PAIRS)},
    PAIRS,
    **{name: weibull(2, 900 + 200 * at, count=2, repair=LOGNORMAL) for at, name in enumerate("abc")},
)
TWO_STAGES = {"erlang": {"phases": 2, "rate": 0.02}, "crew": "shop"}
ONE_CREW = model(
    {"or": list(PAIRS)},
    PAIRS,
    sections={"crews": {"shop": 1}},
    a=unit(4e-4, count=2, repair=TWO_STAGES),
    b=unit(1e-3, count=2, repair={"mean": 3, "crew": "shop"}),
    c=unit(5e-4, count=2, repair={"mean": 20, "crew": "shop"}),
)
DATES_AND_DRAWS = model(
    {"or": list(PAIRS)},
    PAIRS,
    a=unit(1e-5, count=2, maintenance={"every": 700}),
    b={"failure": {"probability": 0.01}, "count": 2, "repair": {"mean": 400}},
    c=unit(2e-5, count=2, maintenance={"every": 450, "first": 100}),
)
EXCURSIONS = {"sampler": codes.GUIDED, "steering": "branches", "edges": 5000, "branching": 8.0}


def engine_for(written, end):
    return Engine(Wiring(system_of(written)), Settings(times=(end,)), end, Flag())


@pytest.mark.parametrize("written", [AGEING, ONE_CREW, DATES_AND_DRAWS], ids=["ageing", "one crew", "dates"])
def test_points_in_time_whether_their_stretches_overlap_or_not(written):
    times, trials = (40.0, 1000.0, 1003.0, 1400.0, 5000.0), 20_000
    batch = engine_for(written, times[-1]).run(Stratum(codes.DOWN_AT, times, **EXCURSIONS), 0, 0, trials)
    for time, tally in zip(times, batch.tallies, strict=True):
        row, value = tally.moments(trials), exact(written, time, "unavailability")
        assert abs(row.mean / value - 1) < SIGMAS * math.sqrt(row.variance)
        assert row.effective_hits > 300  # else any value would lie within the tolerance


def test_the_pilot_gives_a_plant_s_curve_one_history():
    times = (5000.0, 10_000.0, 15_000.0, 20_000.0)
    result = run(AGEING, *times, measure="unavailability")
    assert [stratum.times for stratum in from_record(result.tallies).scheme.strata] == [times]
    assert_agrees(result, *(exact(AGEING, time, "unavailability") for time in times), tolerance=1e-4)


@pytest.mark.parametrize("method", ["analog", "guided"])
def test_batch_means_give_the_long_run(method):
    result = run(AGEING, measure="steady-unavailability", method=method)
    assert from_record(result.tallies).scheme.strata[0].windows > 1
    assert_agrees(result, exact(AGEING, measure="steady-unavailability"))


@pytest.mark.parametrize("how", [{}, EXCURSIONS], ids=["analog", "excursions"])
def test_a_window_is_the_same_trial_wherever_a_block_begins(how):
    engine, stratum = engine_for(AGEING, 4e4), Stratum(codes.DOWNTIME, (4e4,), 2e4, "window", batches=8, **how)
    (whole,), (early,), (late,) = (engine.run(stratum, 0, *span).tallies for span in [(0, 29), (0, 11), (11, 18)])
    assert (whole.hits, whole.largest) == ((early + late).hits, (early + late).largest)
    assert whole.total == pytest.approx((early + late).total, rel=1e-12)


def test_windows_are_not_shared_where_chance_can_mark_a_history_for_good():
    marked = model({"and": ["a", "b"]}, a=weibull(2, 900, repair=LOGNORMAL), b={"failure": {"probability": 0.5}})
    result = run(marked, measure="steady-unavailability", method="analog")
    assert from_record(result.tallies).scheme.strata[0].windows == 1
    assert_agrees(result, exact(marked, measure="steady-unavailability"))
