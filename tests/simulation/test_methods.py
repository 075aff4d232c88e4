"""The papers' choices within the trial loop: every combination is unbiased."""

from math import exp, expm1

import pytest
from estimating import assert_agrees, lone, model, run, unit, weibull
from exact_values import exact

from mcrel.errors import UnsupportedError

WEARING = {"failure": {"modes": [{"rate": 0.1}, {"weibull": {"shape": 2.5, "scale": 2}}]}}
MIXED = model(
    {"atleast": 2, "of": ["a", "b", "c"]},
    a=WEARING | {"repair": {"rate": 4, "restores": "continuous"}},
    b=unit(0.2, repair={"erlang": {"phases": 2, "rate": 6}}),
    c=WEARING | {"maintenance": {"every": 0.4}},
)


@pytest.fixture(scope="module")
def truth():
    return {
        measure: [exact(MIXED, time, measure) for time in (0.7, 1.5)] for measure in ("unreliability", "unavailability")
    }


@pytest.mark.parametrize("time_sampling", ["modes", "self-transitions"])
@pytest.mark.parametrize(("biasing", "fraction"), [("none", 0.5), ("simple", 0.7), ("balanced", 0.3)])
def test_forcing_and_biasing(truth, time_sampling, biasing, fraction):
    result = run(MIXED, 0.7, 1.5, method="forced", time_sampling=time_sampling, biasing=biasing, bias_fraction=fraction)
    assert result.method == "forced"
    assert_agrees(result, *truth["unreliability"])


@pytest.mark.parametrize("estimator", ["last-event", "free-flight"])
@pytest.mark.parametrize("time_sampling", ["modes", "self-transitions", "crude"])
@pytest.mark.parametrize("method", ["analog", "forced"])
def test_estimators_of_unavailability(truth, method, time_sampling, estimator):
    result = run(
        MIXED, 0.7, 1.5, measure="unavailability", method=method, time_sampling=time_sampling, estimator=estimator
    )
    assert_agrees(result, *truth["unavailability"])


@pytest.mark.parametrize("roulette", [0, 1e-3, 10])
def test_roulette_changes_no_mean(roulette):
    pair = model({"and": ["a"]}, a=unit(0.01, count=2, repair={"rate": 1}))
    settings = {"method": "forced", "biasing": "none", "estimator": "free-flight", "roulette": roulette}
    assert_agrees(run(pair, 1, measure="unavailability", **settings), (-expm1(-1.01) / 101) ** 2)


def test_forcing_reaches_what_analog_sampling_cannot():
    pair = model({"and": ["a"]}, a=unit(1e-7, count=2))
    assert_agrees(run(pair, 1, 10, 100, method="forced"), *(expm1(-1e-7 * time) ** 2 for time in (1, 10, 100)))
    assert run(pair, 100, method="analog", trials=100_000).rows[0].estimate == 0


def test_mode_sampling_forces_a_falling_hazard_but_self_transitions_refuse_it():
    infant = lone(weibull(0.5, 1e12))
    assert_agrees(run(infant, 1, method="forced"), 1 - exp(-1e-6))
    with pytest.raises(UnsupportedError, match="never fall and stay finite, unlike that of a"):
        run(infant, 1, method="forced", time_sampling="self-transitions")
