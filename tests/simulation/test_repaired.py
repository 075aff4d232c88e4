"""Repaired systems: random ones with every feature, whole plants, and kinds that have been seen to go wrong."""

import math
import random
from dataclasses import replace

import pytest
from estimating import assert_agrees, model, run, unit, weibull
from everyday_models import MISSION, everyday_model
from exact_values import exact, system_of
from random_models import measures_of, random_model, random_study
from renewal_models import TOLERANCE, renewal_model

from mcrel.exact import solve
from mcrel.formats import build_model
from mcrel.settings import Settings
from mcrel.simulation import simulate

MEASURES = ("unreliability", "unavailability", "mean-unavailability", "failures")


def assert_simulates(written, measure, time=1.0, **settings):
    system, asked = build_model(written).system, Settings(measure=measure, times=(time,), rel_error=0.03)
    assert_agrees(simulate(system, replace(asked, **settings)), solve(system, asked).rows[0].estimate, tolerance=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_a_random_tree_at_everyday_rates(seed):
    measure = MEASURES[seed // 2]
    assert_simulates(everyday_model(seed, measure), measure, MISSION)


@pytest.mark.parametrize("decades", [2, 5])
@pytest.mark.parametrize("seed", range(12))
def test_a_random_study(seed, decades):
    written = random_study(seed, size=4, decades=decades)
    assert_simulates(written, measures_of(written)[-1 - seed % 3])


@pytest.mark.parametrize("method", ["forced", "guided"])
def test_production_that_is_lost_while_the_top_is_up(method):
    production = {"production": {"demand": 2, "stages": [{"a": 1}]}}
    written = model({"and": ["a"]}, sections=production, a=unit(0.05, count=2, repair={"rate": 0.5}))
    result = run(written, 3, measure="production-loss", method=method, rel_error=0.01)
    assert_agrees(result, exact(written, 3.0, "production-loss"))


def test_a_brief_outage_that_triggers_a_lasting_one():
    assert_simulates(random_model(8287, 6, 6, repair=True), "unavailability", rel_error=0.003)


def plant(pairs):
    rng, gates, components = random.Random(pairs), {}, {}
    for pair in range(pairs):
        gates[f"pair{pair}"] = {"and": [f"a{pair}", f"b{pair}"]}
        for name in gates[f"pair{pair}"]["and"]:
            repair = {"lognormal": {"mu": rng.uniform(2, 4), "sigma": rng.uniform(0.4, 0.9)}}
            components[name] = weibull(rng.uniform(1.2, 2.8), rng.uniform(1e4, 4e4), repair=repair)
    return model({"or": list(gates)}, gates, **components)


def strata_of(result):
    return result.tallies["design"]["strata"]


@pytest.mark.parametrize("measure", ["unavailability", "mean-unavailability", "failures", "steady-unavailability"])
def test_a_plant_by_excursions_of_its_branches(measure):
    times = () if measure == "steady-unavailability" else (87600.0,)
    result = run(plant(15), *times, measure=measure, rel_error=0.02)
    assert {(each["steering"], each["branching"] > 0) for each in strata_of(result)} == {("branches", True)}
    assert_agrees(result, exact(plant(15), *times, measure=measure), tolerance=1e-4)


def test_branches_that_share_a_crew():
    """Alike units that one crew serves are equally likely to be any of those that are down."""
    groups, size, load = 9, 3, 1e-4 * 20
    units = groups * size
    weights = [math.perm(units, down) * load**down for down in range(units + 1)]

    def none_lost(down):
        terms = range(min(down // size, groups) + 1)
        ways = sum((-1) ** k * math.comb(groups, k) * math.comb(units - k * size, down - k * size) for k in terms)
        return ways / math.comb(units, down)

    value = sum(weight * (1 - none_lost(down)) for down, weight in enumerate(weights)) / sum(weights)
    gates = {f"group{at}": {"and": [f"u{at}"]} for at in range(groups)}
    components = {f"u{at}": unit(1e-4, count=size, repair={"mean": 20, "crew": "shop"}) for at in range(groups)}
    written = model({"or": list(gates)}, gates, sections={"crews": {"shop": 1}}, **components)
    result = run(written, measure="steady-unavailability", rel_error=0.02)
    assert strata_of(result)[0]["steering"] == "branches"
    assert_agrees(result, value)


def test_excursions_start_at_dates_that_fall_together():
    """Only the second schedule's dates bring the rare demand on, and they all fall on dates of the first."""
    written, tests = plant(10), {"every": 730, "duration": 5}
    written["gates"]["top"]["or"].append("standby")
    written["gates"]["standby"] = {"spare": ["x", "y"], "switch_back": True, "demand_failure": 1e-3}
    for name in written["components"]:
        written["components"][name] = unit(1e-5, repair={"mean": 10})
    written["components"]["a0"]["maintenance"] = {"every": 365}
    written["components"]["x"] = unit(1e-9, repair={"mean": 10}, maintenance=tests, demand_failure=0)
    written["components"]["y"] = unit(1e-9, repair={"mean": 10}, dormancy=0)
    result = run(written, 8000, measure="failures")
    assert strata_of(result)[0]["steering"] == "branches"
    alone = model(written["gates"]["standby"], **{name: written["components"][name] for name in "xy"})
    rest = written | {"gates": written["gates"] | {"top": {"or": written["gates"]["top"]["or"][:-1]}}}
    del rest["gates"]["standby"]
    rest["components"] = {name: each for name, each in rest["components"].items() if name not in "xy"}
    # The two parts are so seldom down that their failures add.
    assert_agrees(result, exact(alone, 8000.0, "failures") + exact(rest, 8000.0, "failures"), tolerance=1e-3)


def test_repairs_of_nearly_fixed_length_last_to_a_point_in_time():
    written, value = renewal_model(30, "unavailability")
    assert_agrees(run(written, 1, measure="unavailability", rel_error=0.01), value, tolerance=TOLERANCE)


def test_a_fixed_grace_time_that_repairs_seldom_outlast():
    """Both are down at the rate 2 q (1 - q) mu, and stay so for the grace time with the chance exp(-2 mu grace)."""
    rate, mu, grace, time = 1e-4, 0.25, 60, 1e5
    down = rate / (rate + mu)
    written = model({"delay": "pair", "by": {"fixed": grace}}, {"pair": {"and": ["a"]}}, a=unit(rate, count=2))
    written["components"]["a"]["repair"] = {"rate": mu}
    value = 2 * mu * down**2 * math.exp(-2 * mu * grace) * (time - grace)
    assert_agrees(run(written, time, measure="failures"), value, tolerance=1e-3)


def test_the_search_proves_a_zero_that_the_calendar_sets():
    gone_by_then = {"failure": {"probability": 0.1}, "maintenance": {"every": 10}}
    result = run(model({"and": ["a", "b"]}, a=gone_by_then, b=unit(1e-3)), 25, measure="unavailability")
    assert (result.stop, result.rows[0].estimate, result.rows[0].high) == ("exact", 0, 0)


def test_a_short_time_limit_still_gives_an_estimate(monkeypatch):
    monkeypatch.setattr("mcrel.simulation.runner.PILOT_SHARE", 0)
    result = simulate(system_of(plant(15)), Settings(times=(87600.0,), measure="failures", rel_error=0.05))
    assert "cut the choice of sampler short" in result.notes[0]
    assert_agrees(result, exact(plant(15), 87600.0, "failures"))


def test_an_early_row_is_not_drowned_by_a_harsher_phase_that_comes_later():
    system = build_model(random_study(98, 5, 3)).system
    asked = Settings(measure="unavailability", times=(0.02, 0.3, 1.0), rel_error=0.03)
    assert_agrees(simulate(system, asked), *(row.estimate for row in solve(system, asked).rows), tolerance=1e-5)
