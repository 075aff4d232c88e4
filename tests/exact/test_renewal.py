"""Renewal equations, against Markov chains, series and a plain simulation of one unit."""

import math
import random

import numpy as np
import pytest
from exact_values import close, exact, system_of
from scipy import integrate, stats

from mcrel.errors import UnsupportedError
from mcrel.exact import lone_units, solve
from mcrel.settings import Settings

MEASURES = ("unavailability", "mean-unavailability", "failures", "steady-unavailability")
ACCURACY = 1e-6


def values(model, measure, times):
    settings = Settings(measure=measure, times=() if measure == "steady-unavailability" else times)
    return [row.estimate for row in solve(system_of(model), settings).rows]


def alone(**unit):
    return {"top": "unit", "components": {"unit": unit}}


def markov_unit(rng):
    rate = 10 ** rng.uniform(-5, 1)
    failure = rng.choice([{"rate": rate}, {"erlang": {"phases": 3, "rate": 3 * rate}}])
    unit = {"failure": {"modes": [failure, {"probability": 0.1}]} if rng.random() < 0.2 else failure}
    plan = {"every": rng.choice([1, 2]), "first": rng.choice([0.5, 1]), "duration": rng.choice([0, 0.1])}
    repair = rng.choice([{"rate": 10 ** rng.uniform(-0.5, 3)}, {"erlang": {"phases": 2, "rate": 20}}])
    repair["success"] = rng.choice([1, 0.7])
    return unit | rng.choice(
        [
            {"repair": repair},
            {"maintenance": plan},
            {"repair": repair, "maintenance": plan},
            {"repair": repair | {"starts": "test"}, "maintenance": plan},
        ]
    )


@pytest.mark.parametrize("seed", range(40))
def test_markov_units_agree_with_their_chains(seed, monkeypatch):
    rng = random.Random(seed)
    components = {name: markov_unit(rng) for name in "ab"} | {"c": {"failure": {"rate": 1e-3}, "repair": {"rate": 1}}}
    model = {"gates": {"top": {"atleast": rng.choice([1, 2]), "of": list(components)}}, "components": components}
    measure, times = MEASURES[seed % 4], (0, 0.01, 1, 2.1, 3.05, 7.3)
    by_chains = values(model, measure, times)
    monkeypatch.setattr(lone_units, "_FEW", 0)
    try:
        assert values(model, measure, times) == close(by_chains, ACCURACY)
    except UnsupportedError as error:
        assert measure == "failures"
        assert "put right" in str(error)
        assert sorted(components[name]["maintenance"]["duration"] for name in "ab") == [0, 0.1]


@pytest.mark.parametrize(("life", "repair"), [(0.4, 0.3), (2.5, 0.01), (12.5, 1.5), (300.5, 7.5)])
def test_gamma_laws_add_up_to_gamma_laws(life, repair):
    model = alone(failure={"gamma": {"shape": life, "scale": 1}}, repair={"gamma": {"shape": repair, "scale": 1}})
    times, cycles = (0.3 * life, life, 2.1 * life, 40 * life), np.arange(400)[:, None] * (life + repair)
    failed, repaired = stats.gamma.cdf(times, cycles + life), stats.gamma.cdf(times, cycles + life + repair)
    assert values(model, "failures", times) == close(failed.sum(axis=0), ACCURACY)
    assert values(model, "unavailability", times) == close((failed - repaired).sum(axis=0), ACCURACY)


@pytest.mark.parametrize("rate", [1e-9, 0.3, 5])
def test_a_fixed_repair(rate):
    times, failures = np.array([0.5, 1, 1.01, 2.5, 30]), np.arange(1, 40)[:, None]
    failed = stats.gamma.cdf(rate * (times - (failures - 1)), failures)
    down = (failed - stats.gamma.cdf(rate * (times - failures), failures)).sum(axis=0)
    model = alone(failure={"rate": rate}, repair={"fixed": 1})
    assert values(model, "unavailability", tuple(times)) == close(down, ACCURACY)
    assert values(model, "failures", tuple(times)) == close(failed.sum(axis=0), ACCURACY)


def test_a_million_cycles_follow_the_renewal_theorem():
    life, repair = stats.weibull_min(1.7), stats.lognorm(0.8, scale=math.exp(-3))
    model = alone(failure={"weibull": {"shape": 1.7, "scale": 1}}, repair={"lognormal": {"mu": -3, "sigma": 0.8}})
    cycle, spread = life.mean() + repair.mean(), life.var() + repair.var()
    assert exact(model, 1e6, "unavailability") == close(repair.mean() / cycle, ACCURACY)
    assert exact(model, None, "steady-unavailability") == close(repair.mean() / cycle)
    count = (100 + repair.mean()) / cycle + (spread / cycle**2 - 1) / 2
    assert exact(model, 100, "failures") == close(count, ACCURACY)


def test_a_tiny_value_keeps_its_digits():
    life, repair = stats.lognorm(0.5, scale=math.exp(9)), stats.weibull_min(0.8, scale=3)
    model = alone(failure={"lognormal": {"mu": 9, "sigma": 0.5}}, repair={"weibull": {"shape": 0.8, "scale": 3}})
    down = integrate.quad(lambda age: life.pdf(age) * repair.sf(20 - age), 0, 20, epsabs=0, epsrel=1e-10)[0]
    assert down < 1e-30
    assert exact(model, 20, "unavailability") == close(down, ACCURACY)


def simulate(life, repair, age, outage, time, rng, trials=200_000):
    """Whether a unit with age replacement is down at the time, and its failures, replacements and downtime."""
    now, found = np.zeros(trials), np.zeros((4, trials))
    while (now < time).any():
        lives = life.rvs(trials, random_state=rng)
        stops = now + np.minimum(lives, age)
        now = stops + np.where(lives < age, repair.rvs(trials, random_state=rng), outage)
        within = stops <= time
        found += within * np.array([now > time, lives < age, lives >= age, np.minimum(now, time) - stops])
    return found


@pytest.mark.parametrize(
    ("failure", "life", "outage"),
    [
        ({"weibull": {"shape": 3, "scale": 5}}, stats.weibull_min(3, scale=5), 0.25),
        ({"weibull": {"shape": 0.8, "scale": 5, "location": 1}}, stats.weibull_min(0.8, 1, 5), 0),
        ({"uniform": {"low": 1, "high": 4}}, stats.uniform(1, 3), 0.1),
        ({"normal": {"mean": 2, "sd": 1.5}}, stats.truncnorm(-2 / 1.5, np.inf, 2, 1.5), 0.4),
    ],
)
def test_age_replacement(failure, life, outage):
    unit = {
        "failure": failure,
        "repair": {"uniform": {"low": 0.2, "high": 1}},
        "cost": {"failure": 7, "maintenance": 2},
    }
    model, time = alone(**unit, maintenance={"at_age": 2.5, "duration": outage}), 10.9
    down, failed, replaced, downtime = simulate(
        life, stats.uniform(0.2, 0.8), 2.5, outage, time, np.random.default_rng(1)
    )
    scores = {
        "unavailability": down,
        "mean-unavailability": downtime / time,
        "failures": failed + replaced * (outage > 0),
        "cost": 7 * failed + 2 * replaced,
    }
    for measure, score in scores.items():
        assert exact(model, time, measure) == pytest.approx(score.mean(), abs=4 * stats.sem(score))


def test_a_tested_unit_that_wears_and_is_never_renewed():
    """Between tests nothing happens but failures, so the chance of a new life at each date follows by recursion."""
    life, begun = stats.weibull_min(2.5, scale=3), [1.0]
    for date in range(1, 8):
        begun.append(sum(mass * (life.sf(date - 1 - at) - life.sf(date - at)) for at, mass in enumerate(begun)))
    down = 1 - sum(mass * life.sf(7.6 - at) for at, mass in enumerate(begun))
    unit = {"failure": {"weibull": {"shape": 2.5, "scale": 3}}}
    tested = alone(**unit, repair={"fixed": 0, "starts": "test"}, maintenance={"every": 1, "renews": False})
    inspected = alone(**unit) | {"inspections": {"round": {"interval": {"fixed": 1}, "of": ["unit"]}}}
    for model in tested, inspected:
        assert exact(model, 7.6, "unavailability") == close(down, ACCURACY)
    cycle = life.sf(np.arange(50)).sum()
    assert exact(tested, None, "steady-unavailability") == close(1 - life.mean() / cycle, ACCURACY)


def test_beside_a_markov_module_and_with_a_crew_that_is_never_short():
    repaired = {"failure": {"gamma": {"shape": 2.5, "scale": 1}}, "repair": {"fixed": 0.5}}
    spares = {"gates": {"top": {"spare": ["pump"]}}, "components": {"pump": {"failure": {"rate": 0.2}, "count": 2}}}
    model = {
        "gates": {"top": {"and": ["pumps", "fan"]}, "pumps": {"spare": ["pump"]}},
        "components": spares["components"] | {"fan": repaired | {"count": 2, "repair": {"fixed": 0.5, "crew": "x"}}},
        "crews": {"x": 2},
    }
    expected = exact(spares, 6, "unavailability") * exact(alone(**repaired), 6, "unavailability") ** 2
    assert exact(model, 6, "unavailability") == close(expected, ACCURACY)
    with pytest.raises(UnsupportedError, match="not Markov"):
        exact(model | {"crews": {"x": 1}}, 6, "unavailability")


def test_repair_does_not_matter_to_the_first_failure_of_a_series():
    wear = {"weibull": {"shape": 2, "scale": 4}}
    components = {
        "a": {"failure": wear, "repair": {"fixed": 1}},
        "b": {"failure": wear, "repair": {"fixed": 1}, "maintenance": {"at_age": 1}},
    }
    model = {"gates": {"top": {"or": ["a", "b"]}}, "components": components}
    assert exact(model, 2.5) == close(-math.expm1(-(2.5**2 + 2 + 0.5**2) / 16))


def test_a_repair_that_keeps_the_age_is_refused():
    with pytest.raises(UnsupportedError, match="depends on its age"):
        exact(
            alone(failure={"weibull": {"shape": 2, "scale": 1}}, repair={"rate": 1, "restores": "old"}), 1, "failures"
        )


def test_a_value_in_a_deep_trough_shows_its_error():
    model = alone(failure={"normal": {"mean": 100, "sd": 1}}, repair={"fixed": 1})
    result = solve(system_of(model), Settings(measure="unavailability", times=(100, 250)))
    peak, trough = result.rows
    assert (peak.estimate, peak.std_error) == (close(stats.norm.cdf(0) - stats.norm.cdf(-1), ACCURACY), 0)
    assert trough.low <= stats.norm.sf(48, scale=2**0.5) <= trough.high < 1e-12
    assert not result.converged


def test_a_settled_period_stands_for_all_later_ones():
    model = alone(failure={"gamma": {"shape": 2.5, "scale": 3}}, maintenance={"every": 1, "duration": 0.1})
    law, periods = stats.gamma(2.5, scale=3), 10_000
    settings = Settings(measure="unavailability", times=(periods + 0.05, periods + 0.6))
    rows = solve(system_of(model), settings, effort=0.5).rows
    assert [row.estimate for row in rows] == close([1, law.cdf(0.5)], ACCURACY)
    # It goes down once in each period: by failing, or else for the test.
    assert exact(model, 100.6, "failures") == close(100 + law.cdf(0.5), ACCURACY)


def test_a_cycle_of_several_periods_is_not_taken_for_one():
    model = alone(failure={"fixed": 0.25}, repair={"fixed": 3.25}, maintenance={"every": 1})
    assert values(model, "unavailability", [70.1, 71.1, 73.6]) == [0, 1, 0]
