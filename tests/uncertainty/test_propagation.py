"""The mean, the percentiles and the drivers, against closed forms."""

import math

import numpy as np
import pytest
import uncertain_models as models
from open_psa_text import TIME, element, event, model
from scipy import integrate, special, stats
from uncertain_models import CASES, lognormal, truth

import mcrel
from mcrel import exact
from mcrel.model.distributions import Distribution
from mcrel.model.uncertain import Uncertain
from mcrel.uncertainty.draws import score_of, value_at

SIGMAS = 4.5
TRUTH_ERROR = 2e-3  # of `truth` at these draws
TRUTH_DRAWS = 2**16


def run(data, **options):
    return mcrel.run(mcrel.build(data) if isinstance(data, dict) else mcrel.load(data), **options)


def last_row(data, **options):
    return run(data, uncertainty=True, **options).result.rows[-1]


def assert_holds(row, true):
    for figure, value in true.items():
        band = row if figure == "mean" else row.percentiles[figure]
        assert abs(band.estimate - value) <= SIGMAS * math.hypot(band.std_error, TRUTH_ERROR * value), figure
        assert band.std_error <= 0.03 * value, figure


def one_top(parameters, gate, **components):
    return dict(mission_time=1000, top="top", parameters=parameters, gates={"top": gate}, components=components)


@pytest.mark.parametrize("name", [name for name in CASES if not name.startswith(("12 ", "5 repaired", "static"))])
def test_figures_agree_with_the_closed_form(name):
    case = CASES[name]
    options = case.options if case.options.get("measure") in ("mttf", "steady-unavailability") else {"points": 1}
    result = run(case.model, uncertainty=True, rel_error=0.02, **case.options | options).result
    assert result.converged
    assert result.uncertainty.solutions < 200
    assert_holds(result.rows[-1], truth(case, TRUTH_DRAWS))


def test_a_static_tree_is_never_solved_draw_by_draw():
    case = models.static_tree(20)
    result = run(case.model, uncertainty=True, times=[0, 1000]).result
    assert (result.converged, result.uncertainty.solutions, result.trials) == (True, 0, 0)
    assert (result.rows[0].high, result.rows[0].percentiles["p95"].high) == (0, 0)
    assert_holds(result.rows[1], truth(case, TRUTH_DRAWS))


def test_simulation_noise_stays_out_of_the_percentiles_and_no_exact_value_is_taken(monkeypatch):
    """The data hardly vary, so the percentiles of the simulations themselves would show only their noise."""
    for name in ("solve", "solve_tops"):
        monkeypatch.setattr(exact, name, lambda *_, **__: pytest.fail("the exact solver was called"))
    case = models.cold_spares(2, 1e-3, 1.0001)
    result = run(case.model, uncertainty=True, points=1, method="analog", trials=32 * 600).result
    assert (result.method, result.trials, result.stop) == ("analog", 32 * 600, "trials")
    true, found = 1 - 2 / math.e, result.rows[0].percentiles
    noise = math.sqrt(true * (1 - true) / 600)
    assert_holds(result.rows[0], {"mean": true})
    assert found["p95"].estimate - found["p05"].estimate < 2 * 1.645 * noise / 2


def test_the_seed_decides_and_the_threads_do_not():
    data, options = models.cold_spares(2, 1e-3, 2).model, {"points": 1, "trials": 32 * 400, "method": "analog"}
    one, two, other = (last_row(data, **options, **more) for more in ({"threads": 1}, {"threads": 2}, {"seed": 2}))
    assert one == two
    assert one.estimate != other.estimate


@pytest.mark.parametrize(
    "unit",
    [
        {"failure": {"weibull": {"shape": 2, "scale": "x * 900", "location": 100}}},
        {"failure": {"modes": [{"lognormal": {"median": "x * 900", "error_factor": 2}}, {"probability": 0.1}]}},
        {"failure": {"normal": {"mean": "x * 800", "sd": 500}}},
        {"failure": {"gamma": {"shape": 2.5, "scale": "x * 300"}}},
        {"failure": {"erlang": {"phases": 3, "rate": "x / 400"}}},
        {"failure": {"uniform": {"low": 50, "high": "x * 2000"}}},
        {"failure": {"modes": [{"rate": "x / 1000"}, {"probability": 0.2}]}, "repair": {"mean": 300}},
        {
            "failure": {"modes": [{"rate": "x / 1000"}, {"probability": 0.2}]},
            "maintenance": {"every": 100, "first": 200},
        },
    ],
)
def test_closed_forms_agree_with_the_exact_solver(unit):
    gate, options = {"xor": ["a", "b"]}, {"measure": "unavailability", "times": [0, 150, 200, 300, 975]}
    data = one_top({"x": lognormal(1.5, 1)}, gate, a=unit, b={"failure": {"rate": 1e-5}})
    found = run(data, uncertainty=True, **options)
    assert found.result.uncertainty.solutions == 0
    expected = run(data, method="exact", **options).estimate
    assert found.estimate == pytest.approx(expected, rel=1e-5)
    assert found.percentiles["p05"] == pytest.approx(expected, rel=1e-5)


def test_a_mean_from_draws_of_one_in_a_million_is_found():
    data = one_top({"p": lognormal(1e-12, 10)}, {"and": ["a"]}, a={"failure": {"probability": "p"}, "count": 4})
    sigma = math.log(10) / stats.norm.ppf(0.95)
    assert_holds(last_row(data, points=1), {"mean": 1e-48 * math.exp(8 * sigma**2), "p95": 1e-44})


def test_an_infinite_mean_is_not_trusted():
    data = one_top({"x": {"gamma": {"shape": 0.8, "scale": 1e-3}}}, {"or": ["a"]}, a={"failure": {"rate": "x"}})
    result = run(data, uncertainty=True, measure="mttf").result
    assert not (result.converged or result.rows[0].diagnostics.trusted)
    assert "may be infinite" in result.notes[0]
    assert_holds(result.rows[0], {"p50": 1 / stats.gamma(0.8, scale=1e-3).median()})


def test_shares_are_those_of_the_variance_of_the_log():
    parameters = {"wide": lognormal(1e-6, math.e**2), "life": lognormal(1e9, math.e), "idle": lognormal(1)}
    units = {"a": {"failure": {"probability": "wide"}}, "b": {"failure": {"mean": "life"}}}
    spread = run(one_top(parameters, {"and": ["a", "b"]}, **units), uncertainty=True).result.uncertainty
    assert [(it.name, it.raises) for it in spread.drivers] == [("wide", True), ("life", False)]
    assert [it.share for it in spread.drivers] == pytest.approx([0.8, 0.2], abs=0.02)
    middle = stats.lognorm(math.sqrt(5) / stats.norm.ppf(0.95), scale=1e-12)
    assert spread.shares == pytest.approx(np.diff(middle.cdf(spread.edges)), abs=0.004)


def test_a_probability_past_one_counts_as_one_with_a_note():
    data = one_top({"p": lognormal(0.3, 4)}, {"or": ["a"]}, a={"failure": {"probability": "p"}})
    law = stats.lognorm(math.log(4) / stats.norm.ppf(0.95), scale=0.3)
    result = run(data, uncertainty=True, points=1).result
    assert_holds(result.rows[0], {"mean": integrate.quad(law.sf, 0, 1)[0], "p95": 1})
    assert "count at its limit" in result.notes[0]


def test_a_measure_that_jumps_has_a_band_that_holds():
    data = one_top({"t": lognormal(1500, 2)}, {"or": ["a"]}, a={"failure": {"fixed": "t"}})
    row = last_row(data, points=1)
    assert_holds(row, {"mean": special.ndtr(math.log(1000 / 1500) / math.log(2) * stats.norm.ppf(0.95)), "p95": 1})
    assert row.percentiles["p50"].high == 0


def test_a_draw_that_breaks_a_rule_of_the_model_is_named():
    unit = {"failure": {"rate": 1e-3}, "maintenance": {"every": 100, "duration": "stop"}}
    with pytest.raises(mcrel.McrelError, match="for a draw of the uncertain values: 'stop="):
        last_row(one_top({"stop": lognormal(40, 3)}, {"or": ["a"]}, a=unit), measure="unavailability", points=1)


def test_too_little_time_gives_rows_that_claim_nothing():
    result = run(CASES["cold spare"].model, uncertainty=True, max_seconds=1e-6).result
    assert (result.stop, result.converged) == ("time", False)
    assert {(row.low, row.high, row.percentiles["p95"].high) for row in result.rows} == {(0, math.inf, math.inf)}


def test_an_uncertain_mission_time_is_not_passed_over():
    data = one_top({"t": lognormal(100), "x": lognormal(1e-3)}, {"or": ["a"]}, a={"failure": {"rate": "x"}})
    assert "mission time is uncertain" in run(data | {"mission_time": "t"}, uncertainty=True).result.notes[0]


def test_an_open_psa_parameter_is_one_draw_and_an_events_deviate_is_its_own(tmp_path):
    deviate = element("uniform-deviate", 0, 0.2)
    shared = element("parameter", name="p")
    path, gates = tmp_path / "pair.xml", {"top": element("and", event("a"), event("b"))}
    for value, mean in ((shared, 0.04 / 3), (deviate, 0.01)):
        path.write_text(model(element("define-parameter", deviate, name="p"), gates=gates, a=value, b=value))
        assert_holds(last_row(path, time=1, points=1), {"mean": mean})
    path.write_text(model(gates=gates, a=element("float", value=1), b=element("exponential", deviate, TIME)))
    assert_holds(last_row(path, time=5, points=1), {"mean": math.exp(-1), "p50": -math.expm1(-0.5)})


def test_a_rate_that_is_zero_for_most_draws_is_not_dropped(tmp_path):
    rate = element("max", 0, element("sub", element("uniform-deviate", 0, 1), 0.8))
    path = tmp_path / "rare.xml"
    path.write_text(model(gates={"top": element("or", event("a"))}, a=element("exponential", rate, TIME)))
    row = last_row(path, time=1, points=1)
    assert_holds(row, {"mean": 0.2 + math.expm1(-0.2), "p95": -math.expm1(-0.15)})


def test_a_number_that_lost_its_formula_is_read_again_for_each_draw(monkeypatch):
    monkeypatch.setattr(Uncertain, "__mul__", float.__mul__)
    data = one_top({"m": lognormal(1000, 2)}, {"or": ["a"]}, a={"failure": {"weibull": {"shape": 2, "scale": "m * 2"}}})
    result = run(data, uncertainty=True, points=1).result
    assert result.uncertainty.solutions
    assert_holds(result.rows[0], {"p50": -math.expm1(-0.25), "p95": -math.expm1(-1)})


@pytest.mark.parametrize(
    ("kind", "arguments", "law"),
    [
        ("gamma", (0.3, 2.0), stats.gamma(0.3, scale=2)),
        ("beta", (0.5, 3000.0), stats.beta(0.5, 3000)),
        ("beta", (40.0, 0.7), stats.beta(40, 0.7)),
        ("uniform", (2.0, 5.0), stats.uniform(2, 3)),
        ("histogram", (0.0, 1.0, 3.0, 4.0, 1.0), stats.rv_histogram(([3, 1], [0, 1, 4]), density=False)),
    ],
)
def test_tabulated_quantiles(kind, arguments, law):
    chances = np.array([1e-9, 1e-4, 0.05, 0.37, 0.5, 0.9, 1 - 1e-6])
    assert value_at(Distribution(kind, arguments, 0.0), score_of(chances)) == pytest.approx(law.ppf(chances), rel=2e-5)
