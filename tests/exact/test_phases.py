"""Phased missions against closed forms."""

from math import exp, expm1, inf

import pytest
from exact_values import close, exact, generator
from scipy.linalg import expm

WEAR = {"weibull": {"shape": 2, "scale": 3}}


def pair(*tops, unit=None, **sections):
    """Two units, and a phase of length 1 for each top."""
    return {
        "gates": {"top": {"and": ["unit"]}, "either": {"or": ["unit"]}},
        "components": {"unit": {"failure": {"rate": 0.5}, "count": 2, **(unit or {})}},
        "phases": [{"lasts": 1, "top": top} for top in tops],
        **sections,
    }


def lone(factors, repeat=False, **unit):
    phases = [{"lasts": 1, "factors": {"top": factor}} for factor in factors]
    return {"components": {"top": {"failure": {"rate": 0.5}, **unit}}, "phases": phases, "repeat_phases": repeat}


def failed(time):
    return -expm1(-0.5 * time)


def test_a_failure_unnoticed_counts_just_after_the_boundary():
    model = pair("top", "either")
    assert exact(model, 1) == close(failed(1) ** 2)
    assert exact(model, 1, "unavailability") == close(failed(1) ** 2)
    assert exact(model, 1 + 1e-9) == close(failed(2))
    assert exact(model, 3) == close(failed(6))  # the last phase stays in force


def test_a_lenient_phase_brings_the_system_up_but_does_not_undo_its_failure():
    model, one_down = pair("either", "top"), 2 * failed(1) * (1 - failed(1))
    assert exact(model, 2) == close(failed(2) + (1 - failed(2)) * failed(1) ** 2)
    assert exact(model, 2, "unavailability") == close(failed(2) ** 2)
    assert exact(model, 2, "failures") == close(exact(model, 2) + one_down * failed(1))


def test_maintenance_comes_before_the_boundary():
    model = pair("top", "either", unit={"maintenance": {"every": 1}})
    assert exact(model, 2) == close(1 - (1 - failed(1) ** 2) * (1 - failed(2)))


def test_boundaries_add_up_without_rounding():
    model = pair() | {"phases": [{"lasts": 0.1}, {"lasts": 0.7}, {"lasts": 1, "top": "either"}]}
    assert exact(model, 0.8) == close(failed(0.8) ** 2)


def test_repeated_phases_with_repair():
    model = pair("either", "top", unit={"repair": {"rate": 3}}, repeat_phases=True)
    assert exact(model, measure="steady-unavailability") == close((1 - (6 / 7) ** 2 + (1 / 7) ** 2) / 2)
    lenient = expm(generator({(0, 1): 1, (1, 0): 3, (1, 2): 0.5}))
    assert exact(model, 5) == close(1 - exp(-3) * lenient[0, 0] ** 2)


def test_the_long_run_of_one_mission_is_that_of_its_last_phase():
    assert exact(lone([9, 2], repair={"rate": 3}), measure="steady-unavailability") == close(1 / 4)


def test_a_factor_multiplies_the_hazard_and_the_unit_ages_on():
    model = lone([2, 0, 5], failure=WEAR)
    assert exact(model, 3) == close(-expm1(-(2 * 1 + 5 * (9 - 4)) / 9))


def test_a_factor_does_not_speed_up_erlang_phases():
    assert exact(lone([3], failure={"erlang": {"phases": 2, "rate": 1}}), 1) == close(1 - (2 / exp(1)) ** 3)


def test_a_factor_leaves_a_probability_alone():
    model = lone([4], failure={"modes": [{"probability": 0.1}, {"rate": 0.5}]})
    assert exact(model, 1) == close(1 - 0.9 * exp(-2))


@pytest.mark.parametrize(
    ("factors", "repeat", "mean"),
    [
        ([2, 1], False, -expm1(-1) + 2 * exp(-1)),
        ([2, 0], True, 1 + 1 / expm1(1)),
        ([2, 0], False, inf),
    ],
)
def test_the_mean_time_to_failure(factors, repeat, mean):
    assert exact(lone(factors, repeat), measure="mttf") == close(mean)


def test_a_factor_acts_on_top_of_a_stress():
    model = lone([4])
    model["components"]["heat"] = {"failure": {"probability": 1}}
    model["dependencies"] = [{"trigger": "heat", "stresses": ["top"], "factor": 0.25}]
    assert exact(model, 1) == close(failed(1))


@pytest.mark.parametrize("waiting", [{"dormancy": 0.2}, {"standby_failure": {"rate": 0.1}}])
def test_a_factor_acts_on_a_waiting_spare(waiting):
    never = {"failure": {"rate": 0}}
    model = {
        "gates": {"power": {"spare": ["grid", "diesel"]}},
        "components": {"grid": never, "diesel": {"failure": {"rate": 0.5}, **waiting}, "top": never},
        "dependencies": [{"trigger": "diesel", "fails": ["top"]}],
        "phases": [{"lasts": 1, "factors": {"diesel": 4}}],
    }
    assert exact(model, 1) == close(-expm1(-0.4))


def test_a_shock_takes_the_factor_of_its_members():
    model = pair(dependencies=[{"common_cause": ["unit"], "beta": 0.25}])
    model["phases"] = [{"lasts": 1, "factors": {"unit": 4}}]
    assert exact(model, 1) == close(failed(1) + (1 - failed(1)) * failed(3) ** 2)


def test_the_top_of_a_later_phase_is_awake_from_the_start():
    model = {
        "gates": {"top": {"spare": ["a", "b"]}},
        "components": {"a": {"failure": {"rate": 0}}, "b": {"failure": {"rate": 0.5}, "dormancy": "cold"}},
        "phases": [{"lasts": 1}, {"lasts": 1, "top": "b"}],
    }
    assert exact(model, 2) == close(failed(2))
