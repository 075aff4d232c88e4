import math

import pytest
from sample_models import model_of, plain, refusal

from mcrel.formats import build_model
from mcrel.model.units import parse_time


def rate(text, time_unit="h", **parameters):
    data = model_of(components={"a": {"failure": {"rate": text}}}, time_unit=time_unit, parameters=parameters)
    return build_model(data).model.components["a"].failure.rate


@pytest.mark.parametrize(
    ("text", "time_unit", "expected"),
    [
        ("1e-6", "h", 1e-6),
        ("010", "h", 10),
        ("900 FIT", "h", 9e-7),
        ("900 fit", "yr", 9e-7 * 8760),
        ("3 fpmh", "d", 72e-6),
        ("2/yr", "h", 2 / 8760),
        ("2 per day", "min", 2 / 1440),
        ("1 / (30 min)", "h", 2),
        ("2 + 3 * 4 ^ 2", "h", 50),
        ("2 ^ 3 ^ 2", "h", 512),
        ("10 - 4 - 3", "h", 3),
        ("-2 ^ 2 + 5", "h", 1),
        ("2 * 10 ^ -3", "h", 2e-3),
        *((f"0.5 {unit}", "h", 0.5 / 8760) for unit in ("yr^-1", "yr^(-1)", "yr**-1", "yr-1", "yr⁻¹", "1/yr", "y^ −1")),
        ("12/10^6 h", "h", 12e-6),
        ("12 failures per million hours", "d", 24 * 12e-6),
        ("1.2 x 10⁻⁶ h⁻¹", "d", 24 * 1.2e-6),
        ("2 %/1000 h", "h", 2e-5),
        ("(0.5 yr)^-1", "h", 2 / 8760),
        ("2e-5 * 8 h / 1 d", "h", 2e-5 / 3),
        ("1 / sqrt(2 h * 8 h)", "h", 0.25),
        ("-ln(1 - 5 %) / 1 yr", "h", -math.log(0.95) / 8760),
    ],
)
def test_a_rate_is_worked_out_in_the_time_unit(text, time_unit, expected):
    assert rate(text, time_unit) == pytest.approx(expected, rel=1e-14, abs=0)


def test_parameters_use_each_other_in_any_order_and_keep_their_units():
    assert rate("k / life", k="2 * half", life="2 d", half=0.5) == 1 / 48
    assert rate("pump-rate", **{"pump-rate": "3"}) == 3
    assert rate("1 / d", d="2 d") == 1 / 48
    assert rate("d-1", d="3") == 2
    assert rate("48 1/d", d="3") == 2


def test_a_long_chain_of_parameters_needs_no_recursion():
    assert rate("p0", **{f"p{n}": f"p{n + 1} + 1" for n in range(3000)}, p3000=0) == 3000


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("8 h", "needs a rate, but '8 h' is a time"),
        ("1,5", "comma"),
        *((text, "superscript") for text in ("1.2*10-5", "1.2 × 10 - 5", "1.2x10–5", "10-5", "5×104", "3 per 10-6 h")),
        ("8.5-06", "lost its e"),
        ("1/2.5×10^4", "needs brackets"),
        ("1e-5/h * 8 h", "is a number without a unit"),
        ("1e-3 per demand", "is a number without a unit"),
        ("sqrt(4 h)", "has no value"),
        ("exp(4 h)", "has no value"),
        ("sqrt(4 h * 1 d)", "is a time"),
        ("5 1/2", "not a number"),
        ("1 / 0", "divides by zero"),
        ("1e999", "not a finite number"),
        ("1e-999", "too small"),
        ("9 ^ 9 ^ 9", "too large"),
        ("nan", "not a number"),
        ("5 parsecs", "the units are"),
        ("1 000", "not a number"),
        ("(1", "not a number"),
        ("1 h + 1 FIT", "has no value"),
        ("lamda", "did you mean 'lambda'"),
        ("mode", "is 'cold'"),
        (True, "needs a number"),
        ("(" * 2000, "at most"),
    ],
)
def test_a_bad_number_is_refused_with_the_cause(text, words):
    assert words in refusal(rate, text, **{"lambda": 1, "mode": "cold"})


def test_a_parameter_s_mistake_is_reported_once():
    message = refusal(rate, "2 * p", p="1 +", q="p")
    assert message == "model: parameter 'p': '1 +' is not a number"
    assert "cycle" in refusal(rate, "p", p="q", q="2 * p")


def test_overrides_change_parameters_and_paths_but_not_the_caller_s_data():
    shared = plain(dormancy="mode", count="n")
    data = model_of({"top": {"spare": ["a", "b"]}}, {"a": shared, "b": shared}, parameters={"mode": "hot", "n": 1})
    model = build_model(data, overrides={"mode": "COLD", "n": 2, "a.failure.rate": "3 FIT"}).model
    assert (model.components["b"].dormancy, model.components["b"].count) == (0, 2)
    assert (model.components["a"].failure.rate, model.components["b"].failure.rate) == (3e-9, 1)
    assert shared == plain(dormancy="mode", count="n")
    assert data["parameters"] == {"mode": "hot", "n": 1}


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"lan": 1}, "did you mean 'lam'"),
        ({"a.dormacy": 1}, "did you mean 'dormancy'"),
        ({"a.failure.rate.x": 1}, "no such value"),
        ({"lam": "x y"}, "with --set: parameter 'lam'"),
    ],
)
def test_a_bad_override_is_refused(overrides, words):
    assert words in refusal(build_model, model_of(parameters={"lam": 1}), overrides=overrides)


def test_parse_time():
    assert parse_time("1 yr", "h") == 8760
    assert parse_time(" 90min ", "h") == 1.5
    assert parse_time("0.1", "yr") == 0.1
    for text in ("-1", "5 FIT", "soon", "", "1e999"):
        assert "is not a time" in refusal(parse_time, text, "h")
    assert "comma" in refusal(parse_time, "1,5", "h")


def test_the_trade_s_keys_stand_for_those_of_a_law():
    def system(component):
        return build_model(model_of(components={"a": component})).system

    repaired = system({"failure": {"mean": 500}, "repair": {"mean": 8}})
    assert system({"failure": {"MTBF": 500}, "repair": {"mttr": 8}}) == system({"mttf": 500, "mdt": 8}) == repaired
    wearing = system({"failure": {"weibull": {"shape": 2, "scale": 9}}})
    assert system({"failure": {"weibull": {"beta": 2, "eta": 9}}}) == wearing
    assert system({"failure": {"beta": 2, "eta": 9}}) == wearing
    assert "unknown key 'mttr'" in refusal(system, {"failure": {"mttr": 8}})
    assert "unknown key 'mtbf'" in refusal(system, {"failure": {"rate": 1}, "repair": {"mtbf": 8}})
    assert "given twice" in refusal(system, {"failure": {"mtbf": 8, "mean": 9}})
