"""Reading delays, phases, stores, production, costs and the further laws, and what is wrong with them."""

import pytest
import yaml
from command_line import mcrel
from exact_values import close, exact
from sample_models import STUDY_YAML, load_text, model_of, named, names, refusal
from scipy import stats
from scipy.optimize import brentq

from mcrel.formats import build_model
from mcrel.model.system import AgeReplacement, Fixed, Store, Uniform


def test_a_study_is_read_in_the_models_time_unit(tmp_path):
    loaded = load_text(tmp_path, "m.yaml", STUDY_YAML)
    system = loaded.system
    assert (loaded.warnings, loaded.model.mission_time, system.downtime_cost) == ((), 1, 12000)
    assert names(system, [phase.top for phase in system.phases]) == ["power", "dark"]
    factors = {system.node(unit).name: factor for unit, factor in system.phases[0].factors}
    assert factors == {"pump[1]": 2, "pump[2]": 3, "pump[3]": 2}
    assert named(system, "dark").delay == (Uniform(0.25, 0.5),)
    assert named(system, "pump[3]").replacement == AgeReplacement(200, 0.25)
    assert system.stores == (Store("kits", 0, (Fixed(28),)),)
    assert [system.node(stage).capacities for stage in system.production.stages] == [(50, 50, 50), (100,)]


def test_each_part_of_a_study_can_be_set(tmp_path):
    overrides = {
        "kits.stock": 2,
        "day.lasts": "2 d",
        "phases.1.factors.pump": 7,
        "production.demand": 80,
        "downtime_cost": 5,
        "power.switch_back": "false",
    }
    system = load_text(tmp_path, "m.yaml", STUDY_YAML, overrides=overrides).system
    assert (system.stores[0].stock, system.phases[0].lasts, system.phases[0].factors[0][1]) == (2, 2, 7)
    assert (system.production.demand, system.downtime_cost, named(system, "power").switch_back) == (80, 5, False)


def test_another_top_holds_in_every_phase_and_keeps_the_factors(tmp_path):
    system = load_text(tmp_path, "m.yaml", STUDY_YAML, top="pump[2]").system
    assert names(system, [system.top, *(phase.top for phase in system.phases)]) == ["pump[2]"] * 3
    assert (system.top, 3) in system.phases[0].factors


def test_check_and_draw_show_a_study(tmp_path):
    (path := tmp_path / "m.yaml").write_text(STUDY_YAML)
    summary, outline = (mcrel(command, path).out for command in ("check", "draw"))
    assert [word for word in ("night", "kits", "demand of 100") if word not in summary] == []
    assert [
        word for word in ("delay", "switch back", "day | night", "3\N{MULTIPLICATION SIGN}50") if word not in outline
    ] == []
    assert mcrel("draw", path, "--output", tmp_path / "tree.svg").code == 0
    assert "switch back" in (tmp_path / "tree.svg").read_text(encoding="utf-8")


def lognormal_with(statistic, value, measure_of_spread, spread):
    def with_sigma(sigma):
        return stats.lognorm(sigma, scale=value / getattr(stats.lognorm(sigma), statistic)())

    return with_sigma(brentq(lambda sigma: measure_of_spread(with_sigma(sigma)) - spread, 0.1, 2))


def error_factor(law):
    return law.ppf(0.95) / law.median()


@pytest.mark.parametrize(
    ("written", "law"),
    [
        ({"weibull": {"shape": 1, "scale": 4, "location": 2}}, lambda: stats.weibull_min(1, 2, 4)),
        ({"weibull": {"shape": 2.5, "scale": 4, "location": 5}}, lambda: stats.weibull_min(2.5, 5, 4)),
        ({"normal": {"mean": 4, "sd": 5}}, lambda: stats.truncnorm(-4 / 5, float("inf"), 4, 5)),
        ({"gamma": {"shape": 0.4, "scale": 4}}, lambda: stats.gamma(0.4, scale=4)),
        ({"gamma": {"shape": 3, "scale": 4}}, lambda: stats.gamma(3, scale=4)),
        ({"uniform": {"low": 1, "high": 9}}, lambda: stats.uniform(1, 8)),
        ({"lognormal": {"mean": 4, "sd": 5}}, lambda: lognormal_with("mean", 4, lambda law: law.std(), 5)),
        ({"lognormal": {"median": 4, "error_factor": 5}}, lambda: lognormal_with("median", 4, error_factor, 5)),
        ({"lognormal": {"mean": 4, "error_factor": 5}}, lambda: lognormal_with("mean", 4, error_factor, 5)),
    ],
)
def test_a_law_means_what_it_does_in_scipy(written, law):
    model, law = {"components": {"top": {"failure": written}}}, law()
    assert exact(model, 3) == close(law.cdf(3), 1e-7)
    assert exact(model, measure="mttf") == close(law.mean(), 1e-6)


def table(text):
    """Rows of a YAML mapping without its outer braces, then `=>` and the words expected."""
    rows = [line.split(" => ") for line in text.strip().splitlines()]
    return [pytest.param(yaml.safe_load(f"{{{data}}}"), words, id=data) for data, words in rows]


def built(data):
    """`a` holds further keys of that component."""
    data = dict(data)
    return build_model(model_of(components={"a": {"failure": {"rate": 1}, **data.pop("a", {})}}, **data))


MISTAKES = """
gates: {top: {delay: a}} => gate 'top': 'delay' needs 'by'
gates: {top: {delay: a, by: 15 min}} => by: needs a mapping such as {fixed: ...}
gates: {top: {delay: a, by: {probability: 0.1}}} => give a law of time
gates: {top: {delay: a, by: {fixed: 1}}}, a: {count: 2} => takes one input, not 2
gates: {top: {delay: a, by: {fixed: 1}}}, dependencies: [{mutex: [top, b]}] => a 'delay' gate has no meaning
gates: {top: {or: a, by: {fixed: 1}}} => 'by' goes with a 'delay' gate
gates: {top: {or: a, switch_back: true}} => 'switch_back' goes with a 'spare' gate
gates: {top: {spare: [b, g]}, g: {or: a}}, a: {demand_failure: 0.1} => an input of a spare gate itself
gates: {top: {spare: [b, a]}}, a: {demand_failure: 0.1}, dependencies: [{mutex: [a, c]}] => has no meaning
a: {demand_failure: 2} => demand_failure: must be from 0 to 1
phases: [{name: x}] => phase 1: 'lasts' is missing
phases: [{lasts: 0}] => lasts: must be above 0
phases: [{lasts: 1, top: tp}] => did you mean 'top'
phases: [{lasts: 1, top: a}], a: {count: 2} => stands for 2 units
phases: [{lasts: 1, factors: {top: 2}}] => only components can be given a factor
phases: [{lasts: 1, factors: {a: -2}}] => factors.a: must be 0 or more
phases: [{name: x, lasts: 1}, {name: x, lasts: 2}] => phase 2, name: another phase is called 'x'
phases: [{lasts: 1, top: a}, {lasts: 2}], top: null => phase 2: needs a 'top'
phases: [{lasts: 1, factors: {a: 2}}], dependencies: [{common_cause: [a, b], beta: 0.1}] => need one factor
stores: {kits: {stock: 1.5}} => stock: must be a whole number from 0
stores: {kits: {stock: 1}}, a: {repair: {rate: 1, part: kit}} => did you mean 'kits'
a: {part: kits} => 'part' belongs inside 'repair'
a: {at_age: 1} => 'at_age' belongs inside 'maintenance'
a: {maintenance: {duration: 1}} => needs 'every', the time between its dates, or 'at_age'
a: {maintenance: {at_age: 0}} => at_age: must be above 0
a: {maintenance: {at_age: 1, renews: false}} => always renews
a: {maintenance: {at_age: 1, first: 1}} => 'first' goes with 'every'
a: {maintenance: {at_age: 1}, repair: {rate: 1, starts: test}} => needs 'maintenance' with 'every'
a: {maintenance: {at_age: 2, duration: 1}}, dependencies: [{mutex: [a, b]}] => a replacement's 'duration'
a: {cost: {failure: -1}} => cost.failure: must be 0 or more
downtime_cost: 3 h => needs a rate
production: {demand: 0, stages: [{a: 1}]} => demand: must be above 0
production: {demand: 1, stages: [{}]} => each stage an input
production: {demand: 1, stages: [{aa: 1}]} => did you mean 'a'
production: {demand: 1, stages: [{a: 1, "a[1]": 1}]}, a: {count: 2} => lists 'a[1]' more than once
requirements: [{measure: cost, time: 1, below: 3}] => needs a 'downtime_cost'
requirements: [{measure: production-loss, time: 1, below: 3}] => needs 'production'
a: {failure: {uniform: {low: 2, high: 1}}} => must be less than 'high'
a: {failure: {normal: {mean: 2, sd: 0}}} => sd: must be above 0
a: {failure: {lognormal: {mean: 2, sigma: 1}}} => needs one of these pairs
a: {failure: {lognormal: {mean: 2, error_factor: 1}}} => must be above 1
a: {failure: {lognormal: {mean: 1e-200, sd: 1e200}}} => too far apart
a: {failure: {weibull: {shape: 2, scale: 1, location: -1}}} => location: must be 0 or more
a: {failure: {uniform: {low: 0, high: 1}}, count: 2}, dependencies: [{common_cause: a, beta: 0.1}] => infinite hazard
"""


@pytest.mark.parametrize(("data", "words"), table(MISTAKES))
def test_a_mistake(data, words):
    assert words in refusal(built, data)


SUSPICIONS = """
a: {demand_failure: 0.1} => no spare gate lists it
repeat_phases: true => has no effect without 'phases'
phases: [{lasts: 1, factors: {a: 2}}], a: {failure: {probability: 0.1}} => no hazard to multiply in 'a'
stores: {kits: {stock: 1}} => store 'kits': is unused
stores: {kits: {stock: 0}}, a: {repair: {rate: 1, part: kits}} => no repair that needs it ever starts
a: {maintenance: {at_age: 1}} => prevents no failure at a constant rate
a: {maintenance: {at_age: 1}, cost: {failure: 1}} => stays down and costs nothing
a: {cost: {maintenance: 3}} => never paid
production: {demand: 3, stages: [{a: 1, b: 1}]} => stage 1 delivers at most 2
gates: {top: {spare: [b, a]}}, a: {dormancy: cold}, production: {demand: 1, stages: [{a: 1}]} => never waits
"""


@pytest.mark.parametrize(("data", "words"), table(SUSPICIONS))
def test_a_warning(data, words):
    assert words in "\n".join(built(data).warnings)


@pytest.mark.parametrize(("measure", "words"), [("cost", "'downtime_cost'"), ("production-loss", "'production'")])
def test_a_measure_without_its_data_is_refused(tmp_path, measure, words):
    (path := tmp_path / "m.yaml").write_text(yaml.safe_dump(model_of(mission_time=1)))
    done = mcrel("run", path, "--measure", measure)
    assert done.code == 2 and words in done.err
