"""Each law's cumulative hazard and draws, against scipy."""

import math

import pytest
from estimating import assert_agrees, lone, run
from exact_values import close
from scipy import stats
from scipy.integrate import quad

from mcrel.lowering.laws import hazard_sum, moment
from mcrel.model.system import Erlang, Exponential, Fixed, Gamma, Lognormal, Normal, Uniform, Weibull

LAWS = [
    (Exponential(0.5), {"rate": 0.5}, stats.expon(scale=2)),
    (Weibull(0.4, 3), {"weibull": {"shape": 0.4, "scale": 3}}, stats.weibull_min(0.4, scale=3)),
    (Weibull(3.5, 3), {"weibull": {"shape": 3.5, "scale": 3}}, stats.weibull_min(3.5, scale=3)),
    (Lognormal(0.5, 0.7), {"lognormal": {"mu": 0.5, "sigma": 0.7}}, stats.lognorm(0.7, scale=math.exp(0.5))),
    (Erlang(3, 2), {"erlang": {"phases": 3, "rate": 2}}, stats.gamma(3, scale=0.5)),
    (Erlang(60, 30), {"erlang": {"phases": 60, "rate": 30}}, stats.gamma(60, scale=1 / 30)),
    (Gamma(0.6, 2), {"gamma": {"shape": 0.6, "scale": 2}}, stats.gamma(0.6, scale=2)),
    (Gamma(7.5, 2), {"gamma": {"shape": 7.5, "scale": 2}}, stats.gamma(7.5, scale=2)),
]
each_law = pytest.mark.parametrize(("mode", "written", "scipy_law"), LAWS, ids=[repr(law[0]) for law in LAWS])


@each_law
def test_cumulative_hazard_keeps_its_digits_in_both_tails(mode, written, scipy_law):
    for chance in (1e-60, 1e-9, 0.3):
        assert hazard_sum((mode,), scipy_law.ppf(chance)) == close(-math.log1p(-chance), rel=1e-7)
        assert hazard_sum((mode,), scipy_law.isf(chance)) == close(-math.log(chance), rel=1e-7)
    assert moment((mode,), 2) == close(scipy_law.moment(2))


@each_law
@pytest.mark.parametrize(("method", "chances"), [("analog", (0.05, 0.5, 0.97)), ("guided", (1e-30, 1e-6, 0.5))])
def test_lives_follow_the_law(mode, written, scipy_law, method, chances):
    assert_agrees(run(lone({"failure": written}), *scipy_law.ppf(chances), method=method, rel_error=0.01), *chances)


@each_law
def test_repairs_follow_the_law(mode, written, scipy_law):
    down_at_first = lone({"failure": {"probability": 1}, "repair": written})
    chances = (0.9, 0.4, 0.05)
    assert_agrees(run(down_at_first, *scipy_law.isf(chances), measure="unavailability", method="analog"), *chances)


BOUNDED_LAWS = [
    (Weibull(2, 3, 1), {"weibull": {"shape": 2, "scale": 3, "location": 1}}, stats.weibull_min(2, 1, 3)),
    (Normal(2, 1.5), {"normal": {"mean": 2, "sd": 1.5}}, stats.truncnorm(-2 / 1.5, math.inf, 2, 1.5)),
    (Uniform(1, 4), {"uniform": {"low": 1, "high": 4}}, stats.uniform(1, 3)),
]


@pytest.mark.parametrize(("mode", "written", "scipy_law"), BOUNDED_LAWS, ids=[repr(law[0]) for law in BOUNDED_LAWS])
def test_laws_with_a_bound(mode, written, scipy_law):
    assert (moment((mode,)), moment((mode,), 2)) == close((scipy_law.mean(), scipy_law.moment(2)))
    for method, chances in (("analog", (0.05, 0.5, 0.97)), ("guided", (1e-6, 0.5))):
        assert_agrees(run(lone({"failure": written}), *scipy_law.ppf(chances), method=method), *chances)
    down_at_first = lone({"failure": {"probability": 1}, "repair": written})
    assert_agrees(run(down_at_first, *scipy_law.isf((0.9, 0.05)), measure="unavailability"), 0.9, 0.05)


def test_the_mean_of_several_modes():
    exact = quad(lambda time: math.exp(-0.1 * time - (time / 5) ** 3), 0, 6)[0]
    assert moment((Exponential(0.1), Weibull(3, 5), Fixed(6))) == close(exact, rel=0.01)


def test_normal_draws_are_right_in_the_middle_and_in_the_tail_past_the_ziggurat():
    down_at_first = lone({"failure": {"probability": 1}, "repair": {"lognormal": {"mu": 0, "sigma": 1}}})
    deviations = (-3.8, -2.0, -0.2, 0.0, 0.1, 1.0, 3.0, 3.6, 3.8, 4.2)
    result = run(down_at_first, *map(math.exp, deviations), measure="unavailability", method="analog", trials=4_000_000)
    for row, deviation in zip(result.rows, deviations, strict=True):
        assert abs(row.estimate - stats.norm.sf(deviation)) < 4.5 * row.std_error
