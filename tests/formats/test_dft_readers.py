"""Galileo, Storm's JSON and the HARP-style listing."""

import pytest
from sample_models import (
    EVERYTHING_GALILEO,
    PUMPS_GALILEO,
    PUMPS_HARP,
    PUMPS_JSON,
    load_text,
    named,
    names,
    refusal,
    storm_json,
)

from mcrel.model.system import Erlang, Exponential, Fixed, Lognormal, Phase, Repair, Weibull


@pytest.fixture
def galileo(tmp_path):
    return lambda text, **options: load_text(tmp_path, "m.dft", text, **options)


def test_galileo_in_full(galileo):
    system = galileo(EVERYTHING_GALILEO).system
    assert names(system, named(system, "T").inputs) == ["V", "P", "O", "S", "W"]
    assert (named(system, "V").threshold, len(named(system, "V").inputs)) == (2, 3)
    assert [(names(system, [it.trigger, *it.fails]), it.probability) for it in system.triggers] == [
        (["a", "d"], 1),
        (["b", "e"], 0.25),
    ]
    assert (named(system, "W").kind, names(system, system.sequences[0])) == ("and", ["f", "g"])
    assert names(system, system.mutexes[0]) == ["f", "h"]
    assert system.inspections[0].interval == (Erlang(2, 4),)
    assert named(system, "cpu[1]").handling.phases == (Phase(None, restored=0.2, covered=0.7, fatal=0.1),)
    assert named(system, "a").probability == 0.1
    assert named(system, "b").failure == (Weibull(shape=2, scale=10),)
    assert named(system, "c").failure == (Lognormal(1, 0.5),)
    assert named(system, "d").repair == Repair((Exponential(2),))
    assert (named(system, "h").failure, named(system, "h").detectable_after) == ((Erlang(3, 1),), 2)


@pytest.mark.parametrize(
    ("kind", "given", "dormancy", "warns"),
    [
        ("csp", "", 0, False),
        ("csp", "dorm=0.3", 0.3, False),
        ("hsp", "", 1, False),
        ("hsp", "dorm=0", 0, False),
        ("wsp", "", 1, True),
    ],
)
def test_dormancy_defaults(galileo, kind, given, dormancy, warns):
    loaded = galileo(f"toplevel T; T {kind} a sub; sub or b; a lambda=1; b lambda=1 {given};")
    assert (named(loaded.system, "b").dormancy, bool(loaded.warnings)) == (dormancy, warns)


def test_restoration_alone_makes_no_fault_fatal(galileo):
    assert galileo("toplevel a; a lambda=1 res=0.9;").system.units[0].handling.phases == (Phase(None, 0.9, 0.1, 0),)
    assert galileo("toplevel a; a lambda=1 cov=1 res=0 repl=1;").system.units[0].handling is None


def test_an_inspection_may_list_a_gate_whose_components_it_lists(galileo):
    text = "toplevel A; A and B C; I insp3 A B C; B lambda=1 interval=1; C lambda=1;"
    inspection = galileo(text).system.inspections[0]
    assert (inspection.interval, inspection.units) == ((Fixed(3),), (0, 1))
    assert "only components" in refusal(galileo, text.replace("A B C", "A B"))


def test_parameters_need_a_value(galileo):
    text = 'param x;\ntoplevel "a";\n"a" lambda=2*x;'
    assert galileo(text, overrides={"x": "0.25"}).system.units[0].failure == (Exponential(0.5),)
    assert ":1: the parameter 'x' has no value; give one with --set x=VALUE" in refusal(galileo, text)


def test_layout_is_free(galileo):
    text = "/* two\nlines */ TOPLEVEL system; system OR pumps valve;; pumps\n\tand pump_a pump_b; // note\n"
    text += "pump_a LAMBDA = 2e-5; pump_b lambda=2E-5 repair=0; valve lambda=.000001;"
    assert galileo(text).system == galileo(PUMPS_GALILEO).system


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"valve";', '"valve"', ":3: a semicolon is missing after 'valve'"),
        ("1e-6 dorm=0;", "1e-6", ":7: a semicolon is missing"),
        ("1e-6 dorm", "1e-6 drom", ":7: component 'valve': unknown attribute 'drom'; did you mean 'dorm'?"),
        ("lambda=1e-6", 'aph="x.bcg"', "'aph' is not supported"),
        ("1e-6", "1e-6 prob=0.5", "'prob' together with"),
        ("1e-6", "1e-6 cov=1 res=0.5", "more than 1"),
        ("1e-6", "0,5", "comma"),
        ("1e-6 dorm=0", "1e-6 dorm=7", ":7: component 'valve', dormancy"),
        (" and ", " 2of3 ", ":4: gate 'pumps': is 2of3, but has 2 inputs"),
        ('"pumps" "valve";', '"pumps"; "valve";', ":3: 'valve' needs a kind of gate"),
        ('"pump_a" "pump_b";', '; "pump_a" "pump_b";', "is the semicolon before it one too many?"),
        ('"valve";', '"valve;', ":3: this quotation mark is never closed"),
        (" and ", " adn ", "did you mean 'and'"),
        (" or ", " fdep ", "cannot be the top"),
        ('"pump_b" lambda', '"pump_a" lambda', "defined twice"),
        ('toplevel "system";', "", "no 'toplevel'"),
        ("//", "/*", ":1: this comment is never closed"),
    ],
)
def test_galileo_mistakes(galileo, old, new, words):
    assert words in refusal(galileo, PUMPS_GALILEO.replace(old, new))


def test_storm_json_agrees_with_galileo(galileo, tmp_path):
    text = storm_json(
        {"name": "T", "type": "vot", "voting": 2, "children": ["1", "2", "8", "3"]},
        {"name": "S", "type": "spare", "children": ["4", "5"]},
        {"name": "P", "type": "pand", "inclusive": True, "children": ["6", "7"]},
        {"name": "D", "type": "pdep", "probability": "0.5", "children": ["6", "4"]},
        {"name": "a", "type": "be", "rate": "1", "repair": "2"},
        {"name": "b", "type": "be", "distribution": "erlang", "rate": "1", "phases": 2, "dorm": "0.5"},
        {"name": "c", "type": "be", "distribution": "weibull", "rate": 10, "shape": 2},
        {"name": "d", "type": "be", "distribution": "lognormal", "mean": 1, "stddev": 2},
        {"name": "e", "type": "be", "distribution": "const", "failed": True},
        {"name": "box", "type": "compound"},
    )
    same = "toplevel T; T vot2 S P e; S hsp a b; P pand c d; D pdep=0.5 c a; a lambda=1 repair=2;"
    same += "b lambda=1 phases=2 dorm=0.5; c rate=10 shape=2; d mean=1 stddev=2; e prob=1;"
    assert load_text(tmp_path, "m.json", text).system == galileo(same).system


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"transient": false', '"MTTR": 8', ":6: node 'valve': 'mttr' is not supported here"),
        ('"dorm": 1', '"unit": "FIT"', ":5: node 'pump_b': 'unit' is not supported here"),
        ('"dorm": 1', '"shape": 2', ":5: node 'pump_b': 'shape' is not supported here"),
        ('"dorm": 1', '"drom": 0', "did you mean 'dorm'?"),
        ('"0.0"', '"2", "repairable": false', "'repairable' is false"),
        ('"toplevel"', '"time_unit": "yr", "toplevel"', "unknown key 'time_unit'"),
        ('"repair"', '"repiar"', ":4: node 'pump_a': 'repiar' is not supported here; did you mean 'repair'?"),
        ('["2", "3"]', '["2", "9"]', "no node has the id '9'"),
        ('"id": "4"', '"id": "3"', "two nodes have the id '3'"),
        ('"dorm": 1', '"rate": 1', ":5: 'rate' is given twice"),
        ('"1e-6"', '"-1"', ":6: component 'valve', failure.rate"),
        ('"dorm": 1', '"dorm": 0,5', ":5: not valid JSON"),
    ],
)
def test_json_mistakes(tmp_path, old, new, words):
    assert words in refusal(load_text, tmp_path, "m.json", PUMPS_JSON.replace(old, new))


def test_harp_listing(tmp_path):
    text = """\
* every kind of node
COMPONENT 1: CPU, RATE 1.0D-4
component 2: Fan, shape 2, scale 900, repair 0.5
COMPONENT 3: BUS, RATE 1E-6
NODE 1: TYPE BASIC, 3 OF COMPONENT 1
NODE 2: TYPE BASIC, 2 OF COMPONENT 2
NODE 3: TYPE BASIC, 1 OF COMPONENT 3
NODE 4: TYPE BASIC, 1 OF COMPONENT 3
NODE 5: TYPE 2/3, 1 INPUTS: 1
NODE 6: TYPE CSP, 1 INPUTS: 2
NODE 7: TYPE SEQ, 2 INPUTS: 3, 4
NODE 8: TYPE FDEP, 2 INPUTS: 3 1
NODE 9: TYPE PAND, 2 INPUTS: 5 6
NODE 10: TYPE OR, 2 INPUTS: 9 7
NODE 11: TYPE FBOX, INPUT: 10
"""
    loaded = load_text(tmp_path, "m.harp", text)
    system = loaded.system
    kinds = {gate.name: gate.kind for gate in system.gates}
    assert kinds == {
        f"node {n}": kind for n, kind in [(5, "atleast"), (6, "spare"), (7, "and"), (9, "pand"), (10, "or"), (11, "or")]
    }
    assert (system.node(system.top).name, named(system, "node 5").threshold) == ("node 11", 2)
    assert named(system, "CPU[3]").failure == (Exponential(1e-4),)
    assert (named(system, "Fan[2]").failure, named(system, "Fan[2]").dormancy) == ((Weibull(2, 900),), 0)
    assert names(system, system.sequences[0]) == ["BUS (node 3)", "BUS (node 4)"]
    assert names(system, system.triggers[0].fails) == ["CPU[1]", "CPU[2]", "CPU[3]"]
    assert any("units of its own" in warning for warning in loaded.warnings)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("2 INPUTS", "3 INPUTS", ":6: node 4: says 3 inputs, but lists 2"),
        ("3 2", "3 7", ":6: node 4: there is no node 7"),
        ("OF COMPONENT 2", "OF COMPONENT 3", ":4: node 2: there is no component 3"),
        ("TYPE AND", "TYPE 2/3", "is 2/3, but has 2 inputs"),
        ("TYPE AND", "TYPE NAND", "unknown type 'NAND'"),
        ("2E-5", "2E-5, FEHM CARE", "unknown attribute 'FEHM'"),
        ("2E-5", "0,00002", "comma"),
        ("TYPE FBOX", "TYPE OR", "one FBOX"),
        ("NODE 2:", "NODE 1:", "defined twice"),
    ],
)
def test_harp_mistakes(tmp_path, old, new, words):
    assert words in refusal(load_text, tmp_path, "m.harp", PUMPS_HARP.replace(old, new))
