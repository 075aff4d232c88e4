"""Ways and importance, against closed forms and against the exact solver run with changed rates."""

import math
from dataclasses import replace
from itertools import combinations

import pytest
import yaml
from exact_values import close
from random_models import random_model

import mcrel
from mcrel.exact import solve
from mcrel.explanation import explaining
from mcrel.settings import Settings


def design(text):
    return mcrel.build({"top": "top", "mission_time": 1, **yaml.safe_load(text)})


def explained(text, **options):
    found = mcrel.explain(design(text), **({"rel_error": 0.02} | options))
    assert found.converged
    return found


def agrees(band, value):
    return abs(band.estimate - value) <= 4.5 * band.std_error + 1e-4 * abs(value)


def rates(**named):
    return "components:\n" + "".join(f"  {name}: {{failure: {{rate: {rate}}}}}\n" for name, rate in named.items())


def exact_with(system, component=None, factor=1.0):
    def changed(unit):
        if not factor:
            return replace(unit, failure=(), probability=0.0)
        return replace(unit, hazard_factor=unit.hazard_factor * factor, probability=unit.probability * factor)

    units = tuple(changed(unit) if unit.component == component else unit for unit in system.units)
    return solve(replace(system, units=units), Settings(times=(1.0,))).rows[0].estimate


def exact_sensitivity(system, component):
    return math.log(exact_with(system, component, 1.005) / exact_with(system, component, 1 / 1.005)) / math.log(
        1.005**2
    )


# The rates are so low that the leading term of each probability is exact to four digits.
WAYS = {
    "order shows under pand only": (
        "gates: {top: {or: [first, both]}, first: {pand: [b, a]}, both: {and: [d, c]}}\n"
        + rates(a=1e-90, b=2e-90, c=1e-90, d=3e-90),
        {"b then a": 1, "c + d": 3},
    ),
    "subtrees are ordered as wholes": (
        "gates: {top: {pand: [left, right]}, left: {and: [a, b]}, right: {and: [c, d]}}\n"
        + rates(a=1e-6, b=1e-6, c=1e-6, d=1e-6),
        {"(a + b) then (c + d)": 1},
    ),
    "a warm spare may go first": (
        "gates: {top: {spare: [a, b]}}\n" + rates(a=1e-6) + "  b: {failure: {rate: 1e-6}, dormancy: 0.25}",
        {"a then b": 1, "b then a": 0.25},
    ),
    "a hot spare has no order": ("gates: {top: {spare: [b, a]}}\n" + rates(a=1e-6, b=1e-6), {"a + b": 1}),
    "a shared spare names who took it": (
        "gates: {top: {spare: [a, s]}, other: {spare: [b, s]}}\n"
        + rates(a=1e-6, b=3e-6)
        + "  s: {failure: {rate: 1e-6}, dormancy: cold}",
        {"b then a": 3, "a then s": 1},
    ),
    "counted units are grouped": (
        "gates: {top: {atleast: 2, of: [a, b]}}\n" + rates(a=1e-6) + "  b: {failure: {rate: 1e-6}, count: 4}",
        {"2 × b": 6, "a + b": 4},
    ),
    "a trigger stands for what it fails": (
        "gates: {top: {and: [a, b]}, supply: {and: [p, q]}}\ndependencies: [{trigger: supply, fails: [a, b]}]\n"
        + rates(a=1e-6, b=1e-6, p=1e-6, q=2e-6),
        {"p + q": 2, "a + b": 1},
    ),
    "a trigger's chance is an event": (
        "gates: {top: {and: [a, b]}}\ndependencies: [{trigger: a, fails: [b], probability: 2e-6}]\n"
        + rates(a=1e-6, b=1e-6),
        {"a then b triggered": 2, "a + b": 1},
    ),
    "a sequence brings in what had to fail first": (
        "gates: {top: {or: [c]}}\ndependencies: [{sequence: [a, b, c]}]\n" + rates(a=1e-6, b=1e-6, c=1e-6),
        {"a then b then c": 1},
    ),
    "a failure during a switchover": (
        "gates: {top: {and: [slot, c]}, slot: {spare: [a, b], switchover: {fixed: 0.5}}}\n"
        + rates(a=1e-6, b=1e-12, c=1e-6),
        {"(a then slot switching) + c": 1},
    ),
    "a spare that does not start": (
        "gates: {top: {spare: [a, b], demand_failure: 1e-6}}\n"
        + rates(a=1e-6)
        + "  b: {failure: {rate: 1e-6}, dormancy: cold}",
        {"a then b on demand": 2, "a then b": 1},
    ),
    "fault handling": (
        "gates: {top: {and: [a]}}\ncomponents:\n  a: {count: 2, failure: {rate: 1e-6}, fault_handling: "
        "{covered: 1 - 1e-6, fatal: 1e-6, time: {fixed: 0.25}, interfering: same}}",
        {"a fatal fault": 2 * 0.75, "a fault then a near-coincident": 1 - 0.75**2, "2 × a": 0.5**2},
    ),
}


@pytest.mark.parametrize(("model", "odds"), WAYS.values(), ids=WAYS)
def test_the_ways_and_their_shares(model, odds):
    shares = {
        way.name: way.share
        for way in explained(model, method="guided", importance=False).ways
        if way.share.estimate > 1e-3
    }
    assert shares.keys() == odds.keys()
    for name, share in shares.items():
        assert agrees(share, odds[name] / sum(odds.values())), name
        assert share.low <= share.estimate <= share.high <= share.low + 0.04


def test_a_way_leaves_out_failures_that_it_can_do_without():
    model = "gates: {top: {and: [x, y]}, x: {or: [a, c]}, y: {or: [b, c]}}\n" + rates(a=1, b=1, c=1)
    shares = {way.name: way.share for way in explained(model, method="analog").ways}
    assert shares.keys() == {"c", "a + b"}
    by_c = -math.expm1(-2) - -math.expm1(-3) / 3  # c fails while a or b works
    assert agrees(shares["c"], by_c / (1 - math.exp(-1) * (1 - math.expm1(-1) ** 2)))


def test_the_listed_ways_and_the_rest_make_a_whole_and_so_do_the_branches():
    model = "gates: {top: {or: [x, e]}, x: {atleast: 2, of: [a, b, c]}}\n" + rates(a=1e-6, b=2e-6, c=3e-6, e=4e-12)
    found = explained(model, method="guided", limit=2, importance=False)
    assert [way.name for way in found.ways] == ["b + c", "e"]
    assert found.other_ways.name.startswith("the rest (2 ") and agrees(found.other_ways.share, 5 / 15)
    assert [branch.name for branch in found.branches] == ["x", "e"] and agrees(found.branches[0].share, 11 / 15)


@pytest.mark.parametrize("seed", range(6))
def test_importance_in_random_dynamic_models(seed):
    built = mcrel.build(random_model(seed, size=5, decades=(1.5, 6)[seed % 2], repair=seed % 4 > 1, extras=seed > 2))
    found, whole = mcrel.explain(built, time=1, method="guided", trials=2000), exact_with(built.system)
    assert bool(found.importance) == (whole > 0)
    for one in found.importance:
        assert agrees(one.sensitivity, exact_sensitivity(built.system, one.component))
        assert one.approximate or agrees(one.fussell_vesely, 1 - exact_with(built.system, one.component, 0) / whole)


STATIC = """
gates: {top: {or: [vote, pair]}, vote: {atleast: 2, of: [a]}, pair: {and: [b, c]}}
components:
  a: {failure: {rate: 0.1}, count: 3}
  b: {failure: {weibull: {shape: 2, scale: 1.5}}}
  c: {failure: {probability: 0.2}}
"""


@pytest.mark.parametrize("method", ["exact", "auto", "analog", "forced", "guided"])
def test_a_static_tree_has_the_classical_importance_by_every_method(method):
    def top(a1, a, b, c):
        return 1 - (1 - a * a - 2 * a1 * a * (1 - a)) * (1 - b * c)

    a, b, c = -math.expm1(-0.1), -math.expm1(-1 / 1.5**2), 0.2
    whole = top(a, a, b, c)
    sides = {"a": (top(1, a, b, c), top(0, a, b, c)), "b": (top(a, a, 1, c), top(a, a, 0, c))}
    sides["c"] = top(a, a, b, 1), top(a, a, b, 0)
    found = explained(STATIC, method=method)
    assert agrees(found.result.rows[0], whole) and len(found.importance) == 3
    for one in found.importance:
        failed, working = sides[one.component]
        assert (one.birnbaum.std_error == 0) == (method in ("exact", "auto"))
        assert agrees(one.birnbaum, failed - working) and agrees(one.fussell_vesely, 1 - working / whole)
        assert agrees(one.sensitivity, exact_sensitivity(design(STATIC).system, one.component))


def test_cut_sets_are_counted_and_the_ways_group_them():
    found = explained(STATIC)
    assert found.cut_set_count == 4
    assert {each.events for each in found.cut_sets} == {("b", "c"), *combinations(("a[1]", "a[2]", "a[3]"), 2)}
    assert found.cut_sets[0].probability == close(-math.expm1(-1 / 1.5**2) * 0.2)
    assert [way.name for way in found.ways] == ["b + c", "2 × a"]


REPAIRED = """
gates: {top: {or: [pair, other]}, pair: {and: [often, a]}, other: {and: [b]}}
components:
  often: {failure: {rate: 20}, repair: {rate: 2e5}}
  a: {failure: {rate: 1e-3}, repair: {rate: 2e5}}
  b: {failure: {rate: 5e-3}, count: 2, repair: {rate: 250}}
"""


def test_a_long_repaired_mission():
    system, found = design(REPAIRED).system, explained(REPAIRED, rel_error=0.03, method="simulate")
    by_often = 1 - exact_with(system, "often", 0) / exact_with(system)
    assert agrees({way.name: way.share for way in found.ways}["a + often"], by_often)
    importance = {one.component: one for one in found.importance}
    for name, one in importance.items():
        assert agrees(one.fussell_vesely, 1 - by_often if name == "b" else by_often)
        assert agrees(one.sensitivity, exact_sensitivity(system, name))


def test_a_history_too_long_to_record_still_counts(monkeypatch):
    monkeypatch.setattr(explaining, "RECORDED_ENTRIES", 1)
    model = "gates: {top: {or: [x, c]}, x: {pand: [a, b]}}\n" + rates(a=1e-6, b=2e-6, c=3e-12)
    shares = {way.name: way.share for way in explained(model).ways}
    assert agrees(shares["a + b"], 0.25) and agrees(shares["c"], 0.75)


def test_a_fixed_life_has_no_sensitivity():
    model = "gates: {top: {pand: [a, b]}}\n" + rates(b=1e-6) + "  a: {failure: {fixed: 0.5}}"
    a, b = explained(model).importance
    assert a.sensitivity is None and a.fussell_vesely.estimate == 1
    assert agrees(b.sensitivity, 1) and agrees(b.birnbaum, 0.5)


def test_the_bands_hold_their_confidence():
    model = design("gates: {top: {spare: [a, b]}}\n" + rates(a=1e-6) + "  b: {failure: {rate: 1e-6}, dormancy: 0.25}")
    bands = [mcrel.explain(model, trials=300, importance=False, seed=seed).ways[0].share for seed in range(30)]
    # Of 30 bands at 95%, more than 6 miss about once in 2,000 times.
    assert sum(band.low <= 0.8 <= band.high for band in bands) >= 24
    assert max(band.high - band.low for band in bands) < 0.2


def test_a_chain_of_gates_deeper_than_the_stack():
    gates = {f"g{at}": {"or": [f"g{at + 1}"]} for at in range(3000)} | {"g3000": {"pand": ["a", "b"]}}
    deep = mcrel.build({"top": "g0", "gates": gates, **yaml.safe_load(rates(a=0.1, b=0.1))})
    found = mcrel.explain(deep, time=1, trials=100, method="guided", importance=False)
    assert [way.name for way in found.ways] == ["a then b"]
