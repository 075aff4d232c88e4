import itertools
import math

import pytest
from sample_models import EVERYTHING_XML, PUMPS_XML, load_text, named, names, refusal

from mcrel.formats import load_model
from mcrel.model.system import Exponential, Maintenance, Repair, Weibull

TIME = "<system-mission-time/>"


@pytest.fixture
def load(tmp_path):
    return lambda text, **options: load_text(tmp_path, "m.xml", text, **options)


def call(tag, *arguments):
    return f"<{tag}>{''.join(it if isinstance(it, str) else f'<float value={str(it)!r}/>' for it in arguments)}</{tag}>"


def tree(formula, **events):
    defined = "".join(
        f'<define-basic-event name="{name}">{value}</define-basic-event>' for name, value in events.items()
    )
    gate = f'<define-gate name="top">{formula}</define-gate>'
    return f'<opsa-mef><define-fault-tree name="t">{gate}{defined}</define-fault-tree></opsa-mef>'


def top_is_down(system, down):
    states = [unit.probability == 1 or unit.name in down for unit in system.units]
    for gate in system.gates:
        count = sum(states[node] for node in gate.inputs)
        rules = {"and": count == len(gate.inputs), "or": count > 0, "not": count == 0, "xor": count == 1}
        states.append(rules.get(gate.kind, count >= gate.threshold))
    return states[system.top]


@pytest.mark.parametrize(
    ("formula", "rule"),
    [
        ("A", lambda a, b, c: a),
        ("<nand>AB</nand>", lambda a, b, c: not (a and b)),
        ("<nor>A<and>BC</and></nor>", lambda a, b, c: not (a or (b and c))),
        ("<xor>ABC</xor>", lambda a, b, c: (a + b + c) % 2 == 1),
        ("<iff>AB</iff>", lambda a, b, c: a == b),
        ("<imply>AB</imply>", lambda a, b, c: b or not a),
        ('<atleast min="2">A<not>B</not>C</atleast>', lambda a, b, c: a + (not b) + c >= 2),
        ('<cardinality min="1" max="2">ABC</cardinality>', lambda a, b, c: 1 <= a + b + c <= 2),
        ('<cardinality min="0" max="1">ABC</cardinality>', lambda a, b, c: a + b + c <= 1),
        ('<or><constant value="false"/><and>A<constant value="true"/></and></or>', lambda a, b, c: a),
    ],
)
def test_formulas_have_their_truth_tables(load, formula, rule):
    formula = formula.translate({ord(name): f'<event name="{name.lower()}"/>' for name in "ABC"})
    system = load(tree(formula, **dict.fromkeys("abc", '<float value="0.1"/>'))).system
    for states in itertools.product([False, True], repeat=3):
        assert top_is_down(system, set(itertools.compress("abc", states))) == rule(*states)


def event(load, expression):
    return load(tree('<event name="a"/>', a=expression)).system.units[0]


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        (call("sub", 1, 0.5, call("pow", 0.5, 2)), 0.25),
        (call("mean", 0.1, call("max", 0.2, 0.3)), 0.2),
        (call("switch", call("case", call("lt", 2, 1), 0.1), call("case", call("eq", 1, 1), 0.2), 0.3), 0.2),
        (call("exponential", 1e-20, 10), 1e-19),
        (call("Weibull", 10, 2, 1, 6), 1 - math.exp(-0.25)),
        (call("GLM", 0.1, 1, 3, 0.5), 0.25 - 0.15 * math.exp(-2)),
        (call("lognormal-deviate", 0.01, 3, 0.95), 0.01),
        (call("lognormal-deviate", -5, 2), math.exp(-3)),
        (call("gamma-deviate", 2, 0.1), 0.2),
        (call("beta-deviate", 1, 3), 0.25),
        (call("histogram", 0, call("bin", 0.2, 3), call("bin", 0.8, 1)), 0.2),
    ],
)
def test_a_constant_expression_is_a_probability(load, expression, value):
    assert event(load, expression).probability == pytest.approx(value, rel=1e-12, abs=0)


def test_laws_of_the_mission_time(load):
    assert event(load, call("sub", 1, call("exp", call("mul", call("neg", 3), TIME)))).failure == (Exponential(3),)
    assert event(load, call("exponential", 3, call("div", TIME, 2))).failure == (Exponential(1.5),)
    tested = event(load, call("periodic-test", 1, 2, 30, 5, TIME))
    assert (tested.repair, tested.maintenance) == (Repair((Exponential(2),), waits_for_test=True), Maintenance(30, 5))


def test_private_names_groups_and_notes(load):
    loaded = load(EVERYTHING_XML)
    system = loaded.system
    assert names(system, named(system, "main.part.lost").inputs) == ["main.part.a", "b", "c"]
    assert named(system, "main.part.a").failure == (Weibull(shape=2, scale=900),)
    assert (named(system, "a").probability, named(system, "on").probability) == (0.1, 1)
    assert (named(system, "b").probability, named(system, "b").repair) == (0.01, Repair((Exponential(0.1),)))
    assert [named(system, name).probability for name in ("pumps: p1", "pumps")] == pytest.approx([0.08, 0.02])
    assert "counts at its mean" in "".join(loaded.warnings)
    assert "--measure unavailability" in "".join(loaded.warnings)


def test_set_reaches_what_is_derived_from_a_parameter(load):
    assert named(load(EVERYTHING_XML, overrides={"q": "0.5"}).system, "a").probability == 0.25
    assert "did you mean 'pump-rate'" in refusal(load, PUMPS_XML, overrides={"pump_rate": 1})


def test_several_files_make_one_model(load, tmp_path):
    gates, data = PUMPS_XML.split("<model-data>")
    paths = [tmp_path / "gates.xml", tmp_path / "data.xml"]
    paths[0].write_text(gates + "</opsa-mef>", encoding="utf-8")
    paths[1].write_text("<opsa-mef><model-data>" + data, encoding="utf-8")
    assert load_model(paths).system == load(PUMPS_XML).system
    paths[1].write_text("<opsa-mef><model-data>" + data.replace("1e-6", "-1"), encoding="utf-8")
    assert "data.xml:7: component 'valve'" in refusal(load_model, paths)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('<gate name="pumps"/>', "", "2 roots; choose one with --top: 'system', 'pumps'"),
        ('<gate name="pumps"/>', '<gate name="pump"/>', ":4: gate 'system': the gate 'pump' is not defined"),
        ('<event name="pump_b"/>', '<event name="system"/>', "cycle"),
        ('<float value="2e-5"/>', '<parameter name="pump-rate"/>', "cycle"),
        ('<float value="1e-6"/>', '<float value="0,1"/>', ":14: basic event 'valve': '0,1' is not a finite number"),
        ('<float value="1e-6"/>', '<extern-function name="f"/>', "<extern-function>"),
        ('<float value="1e-6"/>', TIME, "not supported on the mission time"),
        ('<float value="1e-6"/>', call("div", 1, 0), "has no value"),
        ("hours-1", "years-1", "the unit 'years-1' is not supported"),
        ("<and>", '<and ordered="true">', "unknown attribute 'ordered'"),
        ("<model-data>", '<define-substitution name="s"/><model-data>', "needs one <hypothesis> and one <target>"),
        (
            "<model-data>",
            '<include file="more.xml"/><model-data>',
            "<include> names 'more.xml', but there is no such file",
        ),
        ("<opsa-mef>", '<!DOCTYPE a [<!ENTITY e SYSTEM "more.xml">]><opsa-mef>', "DOCTYPE"),
        ("<opsa-mef>", '<!DOCTYPE a SYSTEM "a.dtd"><opsa-mef name="&e;">', "entities such as '&e;'"),
        ("</and>", "</or>", ":5: not valid XML: mismatched tag"),
        ('name="pump_b">', 'name="pump_a">', "defined twice"),
    ],
)
def test_mistakes(load, old, new, words):
    assert words in refusal(load, PUMPS_XML.replace(old, new))


def test_what_changes_the_answer_is_refused_by_name(load):
    assert "'binomial' is not supported" in refusal(load, EVERYTHING_XML.replace("beta-factor", "binomial"))
    assert "<sin> is not supported on the mission time" in refusal(event, load, call("sin", TIME))
