"""What a run says when it knows little, and when there is nothing to know."""

import math
from dataclasses import replace

import pytest
from estimating import lone, model, run, unit, weibull
from exact_values import close
from random_models import random_model

from mcrel.errors import UnsupportedError
from mcrel.settings import Settings
from mcrel.simulation.estimates import Estimator
from mcrel.simulation.scheme import Scheme, Stratum, Totals
from mcrel.simulation.tally import Tally
from mcrel_core import codes

GUIDED = Stratum(codes.FIRST_FAILURE, (1.0,), sampler=codes.GUIDED)


def tally_of(scores):
    total = Tally()
    for score in scores:
        scale = 2.0 ** math.frexp(score)[1]
        total += Tally.from_kernel((1, scale, score, *((score / scale) ** power for power in (1, 2, 3, 4))))
    return total


def row_of(scores, stratum=GUIDED):
    totals = Totals((len(scores),), ((tally_of(scores),),))
    return Estimator(Scheme((stratum,)), Settings(times=(1.0,)), totals).rows()[0]


EVEN = [1e-9 * (1 + at % 7) for at in range(7000)]


@pytest.mark.parametrize("scale", [1, 1e-250])
def test_mean_and_error_of_known_scores(scale):
    row = row_of([score * scale for score in EVEN])
    assert row.estimate == close(4e-9 * scale)
    assert row.std_error == close(2e-9 * scale / math.sqrt(7000), rel=1e-3)
    assert row.diagnostics.trusted


def test_tallies_add_up_alike_in_any_grouping():
    scores = [1.1**power for power in range(-400, 400, 7)]
    assert tally_of(scores[:50]) + tally_of(scores[50:]) == tally_of(scores[::-1])


def test_one_heavy_score_is_not_trusted_though_the_band_is_narrow():
    row = row_of([*EVEN, 2e-7])
    assert row.low > 0.97 * row.estimate
    assert row.high - row.estimate > 2.5 * (row.estimate - row.low)
    assert not row.diagnostics.trusted


def test_falling_short_of_what_another_sampler_found_is_not_trusted():
    assert not row_of(EVEN, replace(GUIDED, floor=5e-9)).diagnostics.trusted
    assert row_of(EVEN, replace(GUIDED, floor=3e-9)).diagnostics.trusted


def test_no_hits_give_an_upper_bound():
    result = run(lone(unit(1e-12)), 1, method="analog", trials=10_000)
    (row,) = result.rows
    assert (row.estimate, row.low, result.converged) == (0, 0, False)
    assert (1 - row.high) ** 10_000 == close(0.025)


def test_all_hits_still_leave_a_band():
    (row,) = run(lone(unit(50)), 1, method="analog", trials=1000).rows
    assert row.low < row.estimate == row.high == 1
    assert row.std_error > 0


PAIR = {"and": ["a", "b"]}
ZEROS = {
    "a rate of 0": model(PAIR, a=unit(0), b=unit(1)),
    "a fixed life that is longer": lone({"failure": {"fixed": 2}}),
    "a mutex": model(PAIR, dependencies=[{"mutex": ["a", "b"]}], a=unit(1, repair={"rate": 1}), b=unit(1)),
    "a sequence against the order": model(
        {"pand": ["a", "b"]}, dependencies=[{"sequence": ["b", "a"]}], a=unit(1), b=unit(1)
    ),
    "orders that contradict": model(
        {"and": ["x", "y"]}, {"x": {"pand": ["a", "b"]}, "y": {"pand": ["b", "a"]}}, a=unit(1), b=weibull(2, 1)
    ),
}


@pytest.mark.parametrize("name", ZEROS)
def test_a_true_zero_needs_no_trials(name):
    result = run(ZEROS[name], 0, 1)
    assert result.converged
    assert result.trials == 0
    assert [(row.estimate, row.high) for row in result.rows] == [(0, 0), (0, 0)]


def test_only_the_rows_before_any_failure_are_zero():
    result = run(model(PAIR, a={"failure": {"fixed": 2}}, b=unit(1)), 0, 1, 2)
    assert [row.high > 0 for row in result.rows] == [False, False, True]


@pytest.mark.parametrize("written", [lone(unit(0)), model({"pand": ["a", "b"]}, a=unit(1), b=unit(1))])
def test_an_infinite_mean_life_is_refused(written):
    with pytest.raises(UnsupportedError, match="infinite"):
        run(written, measure="mttf")


def test_a_unit_that_ages_for_ever_has_no_steady_state():
    with pytest.raises(UnsupportedError, match="a goes on ageing"):
        run(lone(weibull(2, 1, repair={"rate": 1, "restores": "old"})), measure="steady-unavailability")


@pytest.mark.parametrize("seed", range(8))
def test_threads_change_no_bit_whatever_the_model(seed):
    written = random_model(seed, size=6, decades=4, repair=seed % 2, extras=seed % 4 > 1)
    one, three = (run(written, 0.5, 1, trials=3000, threads=threads, method="guided") for threads in (1, 3))
    assert one.rows == three.rows
