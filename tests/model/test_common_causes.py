from itertools import combinations, product
from math import exp, prod

import pytest
from exact_values import chain_at, close, exact
from open_psa_text import TIME, element, event, model
from sample_models import load_text, model_of, refusal, system_of

from mcrel.exact import solve
from mcrel.formats import build_model
from mcrel.report.tree_text import tree_text
from mcrel.settings import Settings

# The share of one subset of 1, 2 and 3 of three members.
MGL = (0.9, 0.1 * 0.7 / 2, 0.1 * 0.3)
ALPHA = (0.9 / 1.12, 2 * 0.08 / 2 / 1.12, 3 * 0.02 / 1.12)
TWO_OF_THREE = {"top": {"atleast": 2, "of": ["a"]}}


def two_of_three(chances):
    """By going through every outcome of the seven shocks."""
    shocks = [(set(struck), chances[size - 1]) for size in (1, 2, 3) for struck in combinations("abc", size)]
    return sum(
        prod(chance if happens else 1 - chance for happens, (_, chance) in zip(outcome, shocks, strict=True))
        for outcome in product((False, True), repeat=len(shocks))
        if len(set().union(*(struck for happens, (struck, _) in zip(outcome, shocks, strict=True) if happens))) >= 2
    )


def group(count=3, failure=None, gates=TWO_OF_THREE, repair=None, **keys):
    component = {"failure": failure or {"rate": 1}, "count": count, "repair": repair}
    return model_of(gates, {"a": component}, dependencies=[{"common_cause": ["a"], **keys}])


@pytest.mark.parametrize(
    ("keys", "shares"),
    [
        ({"mgl": [0.1, 0.3]}, MGL),
        ({"mgl": [0.1]}, (0.9, 0.05, 0)),
        ({"mgl": [0.1, 1]}, (0.9, 0, 0.1)),
        ({"alpha": [0.9, 0.08, 0.02]}, ALPHA),
        ({"alpha": [0.9, 0.08, 0.02], "staggered": True}, (0.9, 0.04, 0.02)),
    ],
)
def test_yaml_splits_the_hazard_and_the_probability(keys, shares):
    failure = {"modes": [{"probability": 0.05}, {"weibull": {"shape": 2, "scale": 2}}]}
    assert exact(group(failure=failure, **keys), 1) == close(
        two_of_three([1 - (1 - 0.05 * share) * exp(-share / 4) for share in shares])
    )


def test_shocks_recur_and_fail_those_that_work():
    one, two, three = MGL
    rates = {(0, 1): 3 * one, (0, 2): 3 * two, (0, 3): three, (1, 2): 2 * one + 2 * two, (1, 3): two + three}
    rates |= {(2, 3): one + 2 * two + three, (1, 0): 5, (2, 1): 10, (3, 2): 15}
    assert exact(group(mgl=[0.1, 0.3], repair={"rate": 5}), 2, "unavailability") == close(
        chain_at(rates, 2)[2:].sum(), 1e-6
    )


def test_a_member_keeps_its_whole_hazard_when_the_others_are_not_under_the_top():
    assert exact(group(4, gates={"top": {"or": ["a[2]"]}}, alpha=[0.9, 0.05, 0.03, 0.02]), 1) == close(1 - exp(-1))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"mgl": [0.1, 0.2, 0.3]}, "a group of 3 has at most 2 mgl factors, not 3"),
        ({"mgl": 0.1}, "needs a list of factors"),
        ({"mgl": [1.5]}, "must be from 0 to 1"),
        ({"alpha": [0, 0]}, "all 0"),
        ({"alpha": [0.5, 0.2], "staggered": True}, "must add up to 1, not 0.7"),
        ({"beta": 0.1, "mgl": [0.1]}, "only one common-cause model"),
        ({"beta": 0.1, "staggered": True}, "goes with 'alpha'"),
        ({"count": 11, "mgl": [0.5] * 10}, "limit of 1,024, which is enough for all levels of a group of 10"),
        ({"count": 5000, "mgl": [0.9] * 4999}, "more shocks than the limit"),
    ],
)
def test_mistakes(keys, words):
    assert words in refusal(build_model, group(**keys))


def test_the_largest_group_has_a_shock_for_each_subset():
    assert len(build_model(group(10, mgl=[0.5] * 9)).system.triggers) == 2**10 - 11


def test_a_drawing_shows_each_share_of_the_rate():
    drawn = tree_text(system_of(dependencies=[{"common_cause": ["a", "b"], "beta": 0.1, "name": "flood"}]), 9)
    assert "a  (λ 0.9, own share)" in drawn
    assert "flood  (λ 0.1, common cause)" in drawn


def open_psa_group(kind, factors, law):
    members = element("members", *(element("basic-event", name=name) for name in "abc"))
    listed = element("factors", *(element("factor", value, level=level) for level, value in factors.items()))
    defined = element("define-CCF-group", members, element("distribution", law), listed, name="g", model=kind)
    return model(defined, gates={"top": element("atleast", *map(event, "abc"), min=2)})


@pytest.mark.parametrize(
    ("law", "total"), [(0.3, 0.3), (element("GLM", 0, 1, 3, TIME), 0.25 * (1 - exp(-4)))], ids=["constant", "repaired"]
)
@pytest.mark.parametrize(
    ("kind", "factors", "shares"),
    [
        ("beta-factor", {3: 0.1}, (0.9, 0, 0.1)),
        ("MGL", {2: 0.1, 3: 0.3}, MGL),
        ("alpha-factor", {1: 0.9, 2: 0.08, 3: 0.02}, ALPHA),
        ("phi-factor", {1: 0.9, 3: 0.1}, (0.9, 0, 0.1)),
    ],
)
def test_open_psa_splits_the_probability_at_the_time(tmp_path, kind, factors, shares, law, total):
    system = load_text(tmp_path, "m.xml", open_psa_group(kind, factors, law)).system
    (row,) = solve(system, Settings(measure="unavailability", times=(1,))).rows
    assert row.estimate == close(two_of_three([share * total for share in shares]), 1e-6)


@pytest.mark.parametrize(
    ("kind", "factors", "words"),
    [
        ("MGL", {1: 0.1}, "go from 2 to 3, not 1"),
        ("alpha-factor", {1: 1.5}, "from 0 to 1, not 1.5"),
        ("phi-factor", {1: 0.5, 2: 0.1}, "must add up to 1, not 0.6"),
    ],
)
def test_mistakes_in_open_psa(tmp_path, kind, factors, words):
    assert words in refusal(load_text, tmp_path, "m.xml", open_psa_group(kind, factors, 0.1))


def test_a_beta_group_in_open_psa_has_no_moment_before_its_shock_acts(tmp_path):
    text = open_psa_group("beta-factor", {3: 0.5}, 0.4)
    text = text.replace(element("atleast", *map(event, "abc"), min=2), element("not", event("a")))
    (row,) = solve(load_text(tmp_path, "m.xml", text).system, Settings(times=(1,))).rows
    assert row.estimate == close(0.8 * 0.8)


def test_a_negation_elsewhere_leaves_a_beta_group_its_members(tmp_path):
    defined = open_psa_group("beta-factor", {3: 0.5}, 0.4)
    voter = element("atleast", *map(event, "abc"), min=2)
    text = defined.replace(voter, element("and", voter, element("not", element("constant", value="false"))))
    loaded = load_text(tmp_path, "m.xml", text)
    (row,) = solve(loaded.system, Settings(times=(1,))).rows
    assert {"a", "b", "c"} <= loaded.model.components.keys()
    assert row.estimate == close(two_of_three([0.2, 0, 0.2]))
