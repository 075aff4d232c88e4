"""Every measure's ways and worths, against closed forms and against the exact solver on a model written anew."""

import copy
import math

import pytest
import yaml

import mcrel
from mcrel.model import variants
from mcrel.settings import TIMELESS_MEASURES


def model_of(text):
    return {"top": "top", "mission_time": 10, **yaml.safe_load(text)}


def agrees(band, value, digits=1e-5):
    return band.estimate == value or abs(band.estimate - value) <= 4.5 * band.std_error + digits * abs(value)


def solved(model, measure, name=None, component=None):
    model = copy.deepcopy(model)
    if name:
        model["components"][name] = component
    times = {} if measure in TIMELESS_MEASURES else {"points": 1}
    return mcrel.run(mcrel.build(model), measure=measure, method="exact", **times).estimate[0]


def scaled(component, factor):
    law = component["failure"]
    if "rate" in law:
        return {**component, "failure": {"rate": law["rate"] * factor}}
    shape, scale = law["weibull"]["shape"], law["weibull"]["scale"]
    return {**component, "failure": {"weibull": {"shape": shape, "scale": scale / factor ** (1 / shape)}}}


def check_importance(model, measure, found):
    whole = solved(model, measure)
    assert agrees(found.result.rows[0], whole) and len(found.importance) == len(model["components"])
    for one in found.importance:
        own = model["components"][one.component]
        down, perfect, worse, better = (
            solved(model, measure, one.component, component)
            for component in (
                {"failure": {"probability": 1}},
                scaled(own, 1e-30),
                scaled(own, 1.01),
                scaled(own, 1 / 1.01),
            )
        )
        assert agrees(one.achievement_worth, down / whole), one
        if one.sensitivity or measure != "mttf":
            assert agrees(one.sensitivity, math.log(worse / better) / math.log(1.01**2), 1e-3), one
        if not one.approximate:
            assert agrees(one.reduction_worth, whole / perfect), one
            assert agrees(one.fussell_vesely, 1 - (whole / perfect if measure == "mttf" else perfect / whole)), one
            assert measure == "unreliability" or agrees(one.birnbaum, down - perfect), one


INDEPENDENT = """
gates: {top: {or: [pair, vote]}, pair: {and: [a, b]}, vote: {atleast: 2, of: [b, c, d]}}
production: {demand: 10, stages: [{a: 6, b: 6}, {c: 10, d: 3}]}
downtime_cost: 50
components:
  a: {failure: {weibull: {shape: 2, scale: 6}}, repair: {lognormal: {mu: -2, sigma: 0.5}}, cost: {failure: 1}}
  b: {failure: {rate: 0.1}, repair: {fixed: 0.25}, cost: {failure: 2}}
  c: {failure: {rate: 0.02}, maintenance: {every: 3, duration: 0.05}, cost: {maintenance: 0.5}}
  d: {failure: {weibull: {shape: 1.5, scale: 20}}, repair: {mean: 0.3}}
"""
TIED = """
gates: {top: {or: [late, pair]}, slot: {spare: [a, b], switch_back: true}, late: {delay: slot, by: {rate: 4}},
  pair: {and: [c, d]}}
production: {demand: 10, stages: [{slot: 10}, {c: 7, d: 5}]}
downtime_cost: 20
crews: {shop: 1}
components:
  a: {failure: {rate: 0.1}, repair: {rate: 1, crew: shop}, cost: {failure: 1}}
  b: {failure: {rate: 0.2}, dormancy: 0.5, repair: {rate: 2, crew: shop}}
  c: {failure: {rate: 0.05}, repair: {rate: 1, crew: shop}}
  d: {failure: {rate: 0.1}, repair: {rate: 0.5, crew: shop}, cost: {failure: 2}}
"""
MEASURES = ["unavailability", "mean-unavailability", "steady-unavailability", "failures", "production-loss", "cost"]


@pytest.mark.parametrize("measure", MEASURES)
def test_independent_units_of_any_law_need_one_solution(measure, monkeypatch):
    for change in ("down_throughout", "worsened")[: 1 if measure == "cost" else 2]:
        monkeypatch.setattr(variants, change, None)
    found = mcrel.explain(mcrel.build(model_of(INDEPENDENT)), measure=measure, method="exact")
    check_importance(model_of(INDEPENDENT), measure, found)


@pytest.mark.parametrize(
    ("measure", "method"),
    [(measure, "exact") for measure in ("unreliability", "mttf", "steady-unavailability", "failures")]
    + [(measure, "simulate") for measure in ("mttf", "steady-unavailability", "failures", "production-loss", "cost")],
)
def test_units_that_depend_on_each_other(measure, method):
    found = mcrel.explain(mcrel.build(model_of(TIED)), measure=measure, method=method, rel_error=0.04)
    check_importance(model_of(TIED), measure, found)
    assert all((one.achievement_worth.std_error == 0) == (method == "exact") for one in found.importance[:1])


@pytest.mark.parametrize(
    ("measure", "method"),
    [("unavailability", "guided"), ("mean-unavailability", "analog"), ("mean-unavailability", "guided")],
)
def test_the_hazard_during_a_long_outage_counts(measure, method):
    model = model_of(
        "gates: {top: {or: [a, both]}, both: {and: [b, c]}}\n"
        "components: {a: {failure: {rate: 0.1}}, b: {failure: {rate: 0.1}}, c: {failure: {rate: 0.2}}}"
    )
    check_importance(model, measure, mcrel.explain(mcrel.build(model), measure=measure, method=method, rel_error=0.03))


def test_a_reduction_worth_keeps_its_digits_where_almost_nothing_is_left():
    model = model_of(
        "gates: {top: {or: [a, b]}}\ncomponents:\n"
        "  a: {failure: {rate: 1e-2}, repair: {fixed: 1}}\n  b: {failure: {rate: 1e-17}, repair: {fixed: 1}}"
    )
    a, _ = mcrel.explain(mcrel.build(model), measure="steady-unavailability").importance
    assert agrees(a.reduction_worth, 1 / 101 / 1e-17) and agrees(a.achievement_worth, 101)


def test_a_dear_failure_that_no_trial_meets_is_not_called_harmless():
    model = model_of(
        "gates: {top: {or: [a]}}\ncomponents:\n  a: {failure: {rate: 1}, repair: {fixed: 0}, cost: {failure: 1}}\n"
        "  dear: {failure: {rate: 1e-7}, cost: {failure: 1e6}}"
    )
    _, dear = mcrel.explain(mcrel.build(model), measure="cost", method="analog", trials=100).importance
    assert dear.fussell_vesely.estimate < 0.01 and dear.fussell_vesely.high > 1 / 11


def test_what_cannot_be_simulated_keeps_its_exact_figures():
    model = model_of(
        "gates: {top: {and: [a, b]}}\nstores: {kits: {stock: 1}}\ncomponents:\n"
        "  a: {failure: {rate: 1}, repair: {rate: 5, part: kits}}\n  b: {failure: {rate: 1}, repair: {rate: 9}}"
    )
    found = mcrel.explain(mcrel.build(model), measure="steady-unavailability")
    assert not found.ways and "never refilled" in found.result.notes[-1]
    assert [one.achievement_worth.estimate for one in found.importance] == pytest.approx([1, 10])


def test_a_common_cause_that_is_down_keeps_its_members_down():
    model = model_of(
        "gates: {top: {and: [a]}}\ndependencies: [{common_cause: [a], beta: 0.1}]\n"
        "components: {a: {failure: {rate: 0.01}, repair: {rate: 1}, count: 2}}"
    )
    found = mcrel.explain(mcrel.build(model), measure="mean-unavailability", method="exact")
    assert agrees(found.importance[0].achievement_worth, 1 / solved(model, "mean-unavailability"))


def test_only_units_whose_places_mirror_each_other_share_a_solution():
    model = model_of(
        "gates: {top: {or: [x, y, z, slot, w]}, x: {and: [a]}, y: {and: [b]}, z: {and: [c, e]}, slot: {spare: [d]},"
        " w: {and: [e, f]}}\ndependencies: [{trigger: c, stresses: [f], factor: 2}]"
    )
    unit = {"failure": {"rate": 1}}
    model["components"] = {name: {**unit, "count": 2} for name in "abd"} | dict.fromkeys("cef", unit)
    system = mcrel.build(model).system
    found = {name: [system.units[it].name for it in nodes] for name, nodes in variants.unlike_units(system).items()}
    assert found == {"a": ["a[1]"], "b": ["a[1]"], "c": ["c"], "d": ["d[1]", "d[2]"], "e": ["e"], "f": ["f"]}


def units(**named):
    return "components:\n" + "".join(f"  {name}: {{{keys}}}\n" for name, keys in named.items())


SLOW, QUICK = "failure: {rate: 1e-6}, repair: {fixed: 0.5}", "failure: {rate: 9e-6}, repair: {fixed: 0.01}"
EITHER = "gates: {top: {or: [slow, quick]}}\n" + units(slow=SLOW, quick=QUICK)
LASTING = "failure: {rate: 1e-6}"
# The rates are so low that the leading term of each measure is exact to four digits.
WAYS = {
    "failures": ("failures", EITHER, {"slow": 1, "quick": 9}),
    "mean life": ("mttf", EITHER, {"slow": 1, "quick": 9}),
    "down at the end": ("unavailability", EITHER, {"slow": 0.5, "quick": 0.09}),
    "downtime": ("mean-unavailability", EITHER, {"slow": 0.5 * 9.75, "quick": 0.09 * 9.995}),
    "long run": ("steady-unavailability", EITHER, {"slow": 0.5, "quick": 0.09}),
    "a delay": (
        "mean-unavailability",
        "gates: {top: {or: [tank, b]}, tank: {delay: a, by: {fixed: 5}}}\n" + units(a=LASTING, b=LASTING),
        {"a then tank runs out": 1, "b": 4},
    ),
    "phases": (
        "unreliability",
        "phases: [{name: climb, lasts: 1, top: one, factors: {a: 3}}, {name: cruise, lasts: 4, top: two},"
        " {name: landing, lasts: 5}]\ngates: {top: {or: [b]}, one: {or: [a]}, two: {and: [a, b]}}\n"
        + units(a=LASTING, b=LASTING),
        {"a during climb": 3, "b during landing": 10},
    ),
    "a gate that has switched back needs its spare to start again": (
        "mean-unavailability",
        "gates: {top: {spare: [a, b], switch_back: true}}\n"
        + units(
            a="failure: {rate: 1}, repair: {fixed: 0.01}",
            b="failure: {rate: 0}, demand_failure: 1e-6, repair: {fixed: 0.01}",
        ),
        {"a then b on demand": 1},
    ),
    "an empty store": (
        "mean-unavailability",
        "gates: {top: {or: [a]}}\nstores: {kits: {stock: 0, lead_time: {fixed: 1}}}\n"
        + units(a="failure: {rate: 1e-6}, repair: {fixed: 3, part: kits}"),
        {"a awaiting part": 9.5, "a": 3 * 7.5},
    ),
    "replacements and tests": (
        "mean-unavailability",
        "gates: {top: {or: [a, b]}}\n"
        + units(
            a=LASTING + ", maintenance: {at_age: 4, duration: 0.5}, repair: {fixed: 1}",
            b=LASTING + ", maintenance: {every: 6, duration: 0.25}",
        ),
        {"a in replacement": 1, "b in test": 0.25},
    ),
    "lost production": (
        "production-loss",
        "gates: {top: {and: [big, small]}}\nproduction: {demand: 100, stages: [{big: 70, small: 40}, {c: 100}]}\n"
        + units(big=LASTING, small=LASTING, c=LASTING),
        {"big": 60, "small": 30, "c": 100},
    ),
    "cost": (
        "cost",
        "gates: {top: {or: [a]}}\ndowntime_cost: 4\ndependencies: [{trigger: a, fails: [b]}]\n"
        + units(
            a="failure: {fixed: 7}, cost: {failure: 1}",
            b="failure: {rate: 0}, cost: {failure: 2}",
            c=LASTING + ", maintenance: {every: 3}, cost: {maintenance: 1.5}",
            d=LASTING + ", maintenance: {at_age: 3}, repair: {fixed: 1}, cost: {maintenance: 2}",
        ),
        {"downtime: a": 12, "a failures": 1, "b failures": 2, "c maintenance": 4.5, "d maintenance": 6},
    ),
}


@pytest.mark.parametrize(("measure", "model", "odds"), WAYS.values(), ids=WAYS)
def test_the_ways_of_each_measure_and_feature(measure, model, odds):
    design = mcrel.build(model_of(model))
    found = mcrel.explain(design, measure=measure, method="simulate", rel_error=0.025, importance=False)
    shares = {way.name: way.share for way in found.ways if way.share.estimate > 2e-3}
    assert found.converged and shares.keys() == odds.keys() and not found.importance
    for name, share in shares.items():
        assert agrees(share, odds[name] / sum(odds.values()), 1e-4), name


def test_the_computed_range_of_a_way_holds_its_share_however_the_cut_sets_overlap():
    model = model_of(
        "gates: {top: {or: [a, pair]}, pair: {and: [b]}}\n"
        + units(a="failure: {rate: 0.1}, repair: {fixed: 1}", b="failure: {rate: 0.25}, repair: {fixed: 1}, count: 2")
    )
    a, pair = 1 / 11, 0.2**2
    whole = a + pair - a * pair
    found = mcrel.explain(mcrel.build(model), measure="steady-unavailability", method="exact")
    assert [each.name for each in (*found.ways, *found.branches)] == ["a", "2 × b", "a", "pair"]
    for way, own in zip(found.ways, (a, pair), strict=True):
        assert (way.share.low, way.share.high) == pytest.approx(((own - a * pair) / whole, own / whole))
    # The overlap is 2.9%.
    for rel_error, simulates in ((0.025, True), (0.05, False)):
        found = mcrel.explain(mcrel.build(model), measure="steady-unavailability", rel_error=rel_error)
        assert bool(found.result.trials) == simulates and agrees(found.ways[0].share, a / (a + pair), 0.01)


def test_a_mean_life_in_another_unit():
    found = mcrel.explain(mcrel.build(model_of(TIED)), measure="mttf", method="exact")
    days = found.in_unit("d")
    assert days.result.rows[0].estimate == pytest.approx(found.result.rows[0].estimate / 24)
    assert days.importance[0].birnbaum.estimate == pytest.approx(found.importance[0].birnbaum.estimate / 24)
    assert days.importance[0].achievement_worth == found.importance[0].achievement_worth
