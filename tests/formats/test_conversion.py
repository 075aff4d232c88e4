import math
from dataclasses import replace

import pytest
import sample_models as samples
import yaml
from sample_models import load_text, model_of, named, names, plain, refusal

from mcrel.exact import solve
from mcrel.formats.conversion import convert_model
from mcrel.model.system import Exponential, Maintenance, Repair, Weibull
from mcrel.settings import Settings

EXTENSIONS = {"yaml": "yaml", "galileo": "dft", "open-psa": "xml"}


@pytest.fixture
def round_trip(tmp_path):
    def through(target, source, name="m.yaml", **options):
        before = load_text(tmp_path, name, source if isinstance(source, str) else yaml.safe_dump(source), **options)
        text = convert_model(tmp_path / name, target, **options).text
        return before, load_text(tmp_path, f"out.{EXTENSIONS[target]}", text)

    return through


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("m.yaml", samples.EVERYTHING_YAML),
        ("m.yaml", samples.STUDY_YAML),
        ("m.dft", samples.EVERYTHING_GALILEO),
        ("m.xml", samples.EVERYTHING_XML),
        ("m.json", samples.PUMPS_JSON),
        ("m.harp", samples.PUMPS_HARP),
    ],
)
def test_yaml_holds_any_model(round_trip, name, text):
    before, after = round_trip("yaml", text, name)
    assert after.system == before.system
    assert after.model == before.model.model_copy(update={"parameters": {}} if name == "m.xml" else {})


def test_yaml_keeps_parameters_alive(round_trip, tmp_path):
    round_trip("yaml", samples.EVERYTHING_YAML, overrides={"n": 4})
    changed = load_text(tmp_path, "again.yaml", (tmp_path / "out.yaml").read_bytes(), overrides={"lam": 1})
    assert (named(changed.system, "duty").failure, changed.model.components["cpu"].count) == ((Exponential(2),), 4)


AWKWARD_NAMES = [
    "NO",
    "010",
    "a: b",
    "<script>&",
    "x, y",
    "#1",
    "<<",
    "阀门",
    "it's \\n",
    " pad ",
    "*a",
    "a;b//c",
    "😀\xa0",
]


@pytest.mark.parametrize("target", EXTENSIONS)
def test_names_stay_text(round_trip, target):
    components = {name: {"failure": {"rate": rate}} for rate, name in enumerate(AWKWARD_NAMES, 1)}
    _, after = round_trip(target, model_of({"top": {"and": AWKWARD_NAMES}}, components))
    inputs = [after.system.node(node) for node in named(after.system, "top").inputs]
    assert [unit.failure[0].rate for unit in inputs] == list(range(1, len(AWKWARD_NAMES) + 1))
    if target == "yaml":
        assert [unit.name for unit in inputs] == AWKWARD_NAMES
    elif target == "galileo":  # Storm reads no space, comment or sign of a regular expression in a name
        renamed = {"a: b": "a:_b", "x, y": "x,_y", "it's \\n": "it's_n", " pad ": "pad", "*a": "a", "a;b//c": "a_b_c"}
        assert [unit.name for unit in inputs[:-1]] == [renamed.get(name, name) for name in AWKWARD_NAMES[:-1]]
    else:
        assert after.model.components[inputs[3].name].description == "<script>&"


def test_galileo_keeps_a_dynamic_tree(round_trip):
    before, after = round_trip("galileo", samples.EVERYTHING_GALILEO.replace("res=0.2", "res=0.2 repair=1"), "m.dft")
    renamed = {unit: unit.name.replace("[", "_").rstrip("]") for unit in before.system.units}
    assert after.system == replace(
        before.system, units=tuple(replace(it, name=new, component=new) for it, new in renamed.items())
    )


def test_galileo_spells_out_what_storm_would_read_otherwise(round_trip, tmp_path):
    handled = plain(fault_handling={"restored": 0.5, "covered": 0.3, "fatal": 0.2})
    dependencies = [{"trigger": "c", "fails": ["a", "b"], "probability": 0.4}]
    round_trip("galileo", model_of(None, {"c": handled}, dependencies=dependencies))
    lines = (tmp_path / "out.dft").read_text().splitlines()
    pdeps = [line.partition(" ")[2] for line in lines if "pdep" in line]
    assert pdeps == ['pdep=0.4 "c" "a";', 'pdep=0.4 "c" "b";', 'pdep=0.4 "c" "fatal_fault";']
    assert '"c" lambda=0.5 dorm=1.0;' in lines
    assert convert_model(tmp_path / "m.yaml", "galileo").warnings == ()


def test_galileo_warns_of_what_storm_cannot_take(round_trip, tmp_path):
    handled = plain(repair={"rate": 1}, fault_handling={"covered": 0.9, "fatal": 0.1})
    round_trip("galileo", model_of(None, {"a": handled}))
    repair, coverage = convert_model(tmp_path / "m.yaml", "galileo").warnings
    assert repair == "Storm refuses repair: 'a'"
    assert "gives another value: 'a'" in coverage


def test_galileo_takes_a_common_cause_as_a_trigger(round_trip):
    component = {"failure": {"weibull": {"shape": 2, "scale": 10}}, "count": 2}
    data = model_of({"top": {"and": ["a"]}}, {"a": component}, dependencies=[{"common_cause": ["a"], "beta": 0.36}])
    system = round_trip("galileo", data)[1].system
    assert [unit.failure[0].scale for unit in system.units] == pytest.approx([10 / 0.8, 10 / 0.8, 10 / 0.6])
    assert names(system, system.triggers[0].fails) == ["a_1", "a_2"]


def test_open_psa_keeps_a_static_tree_and_turns_times_into_hours(round_trip):
    gates = {"top": {"or": ["vote", "flip"]}, "vote": {"atleast": 2, "of": ["a", "b", "c"]}, "flip": {"not": "d"}}
    components = {
        "a": {"failure": {"weibull": {"shape": 2, "scale": 10}}},
        "b": {"failure": {"rate": 12}, "repair": {"rate": 48}},
        "c": {"failure": {"rate": 6}, "maintenance": {"every": 2, "first": 1}},
        "d": {"failure": {"probability": 0.25}},
    }
    before, after = round_trip("open-psa", model_of(gates, components, time_unit="d"))
    a, b, c, d = after.system.units
    assert after.system.gates == before.system.gates
    assert (a.failure, d.probability) == ((Weibull(2, 240),), 0.25)
    assert (b.failure, b.repair) == ((Exponential(0.5),), Repair((Exponential(2),)))
    assert (c.failure, c.maintenance) == ((Exponential(0.25),), Maintenance(48, 24))


def test_open_psa_gets_no_law_with_a_rate_of_zero(round_trip, tmp_path):
    components = {
        "a": {"failure": {"probability": 0.25}, "repair": {"rate": 2}},
        "b": {"failure": {"rate": 0}, "maintenance": {"every": 2}},
    }
    before, after = round_trip("open-psa", model_of(None, components))
    assert after.system.units[0] == before.system.units[0]
    written = next(tmp_path.glob("*.xml")).read_text()
    assert "GLM" not in written and "periodic-test" not in written  # SCRAM refuses a rate of 0 in them


def test_open_psa_spells_out_runs_modes_and_common_causes(round_trip):
    component = {"failure": {"modes": [{"rate": 0.5}, {"probability": 0.1}]}, "count": 3}
    dependencies = [{"common_cause": ["a"], "beta": 0.2}]
    _, after = round_trip(
        "open-psa", model_of({"top": {"consecutive": 2, "of": ["a"]}}, {"a": component}, dependencies=dependencies)
    )
    own, shock = (1 - (1 - 0.1 * share) * math.exp(-0.5 * share) for share in (0.8, 0.2))
    expected = shock + (1 - shock) * own * (1 - (1 - own) ** 2)
    assert solve(after.system, Settings(times=(1.0,))).rows[0].estimate == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("target", "features"),
    [
        (
            "galileo",
            ["a Markov chain: 'plant'", "a switchover time: 'pumps'", "maintenance: 'b', 'lamp'", "a repair crew"],
        ),
        (
            "open-psa",
            ["a 'spare' gate: 'pumps'", "a 'pand' gate", "fault handling: 'c', 'cpu'", "a mutex", "an inspection"],
        ),
    ],
)
def test_all_that_does_not_fit_is_named(round_trip, target, features):
    message = refusal(round_trip, target, samples.EVERYTHING_YAML)
    assert [feature for feature in features if feature not in message] == []


@pytest.mark.parametrize("target", ["galileo", "open-psa"])
def test_no_feature_of_a_study_is_dropped_in_silence(round_trip, target):
    features = [
        "mission phases: 'day', 'night'",
        "a store of parts: 'kits'",
        "a 'delay' gate: 'dark'",
        "switching back: 'power'",
        "production: ",
        "a failure on demand: 'diesel'",
        "replacement at an age: 'pump'",
        "a cost: 'pump', 'downtime_cost'",
    ]
    message = refusal(round_trip, target, samples.STUDY_YAML)
    assert [feature for feature in features if feature not in message] == []


@pytest.mark.parametrize("target", ["galileo", "open-psa"])
@pytest.mark.parametrize(
    "law",
    [{"normal": {"mean": 5, "sd": 1}}, {"gamma": {"shape": 2.5, "scale": 1}}, {"uniform": {"low": 1, "high": 2}}],
)
def test_a_law_that_a_format_lacks_is_refused(round_trip, target, law):
    assert "'a'" in refusal(round_trip, target, model_of(None, {"a": {"failure": law}}))


def test_a_weibull_location_is_kept_or_refused(round_trip):
    data = model_of(None, {"a": {"failure": {"weibull": {"shape": 2, "scale": 10, "location": 3}}}}, time_unit="d")
    assert round_trip("open-psa", data)[1].system.units[0].failure == (Weibull(2, 240, 72),)
    assert "'a'" in refusal(round_trip, "galileo", data)


def test_a_trigger_under_repair_is_no_or_gate(round_trip):
    data = model_of(None, {"a": plain(repair={"rate": 1})}, dependencies=[{"trigger": "b", "fails": ["a"]}])
    assert "more than an 'or'" in refusal(round_trip, "open-psa", data)
