from math import exp

import pytest
from exact_values import close
from open_psa_text import TIME, element, event, model
from sample_models import refusal

import mcrel
from mcrel.formats.conversion import convert_model


@pytest.fixture
def load(tmp_path):
    def loaded(text, **options):
        (tmp_path / "m.xml").write_text(text)
        return mcrel.load(tmp_path / "m.xml", **options)

    return loaded


def values(design, time=100):
    risk = mcrel.sequences(design, time=time, method="exact")
    return {
        f"{it.initiator}/{it.name}": found.rows[0].estimate
        for it, found in zip(risk.sequences, risk.results, strict=True)
    }


def end(name):
    return element("sequence", name=name)


def fork(asked, **paths):
    return element(
        "fork", *(element("path", text, state=state) for state, text in paths.items()), functional_event=asked
    )


def by_formula(asked, name, success, failure):
    works, fails = (element("collect-formula", it) for it in (element("not", event(name)), event(name)))
    return fork(asked, success=works + success, failure=fails + failure)


def by_fraction(asked, chance, success, failure):
    works, fails = (element("collect-expression", it) for it in (element("sub", 1, chance), chance))
    return fork(asked, success=works + success, failure=fails + failure)


def tree(start, *more, name="tree", sequences=("ok", "bad")):
    headings = [element("define-functional-event", name=it) for it in ("f", "g")]
    ends = [element("define-sequence", name=it) for it in sequences]
    return element("define-event-tree", *headings, *ends, *more, element("initial-state", start), name=name)


def initiator(name="i", frequency=""):
    return element("define-initiating-event", frequency, name=name, event_tree="tree")


OK, BAD = end("ok"), end("bad")
SHARED = {"x": element("or", event("a"), event("c")), "y": element("or", event("b"), event("c"))}
DATA = {"a": 0.1, "b": 0.2, "c": 0.05}
TWO_FUNCTIONS = tree(by_formula("f", "x", by_formula("g", "y", OK, BAD), by_formula("g", "y", OK, BAD)))
ON = element("set-house-event", element("constant", value="true"), name="on")


def test_success_branches_are_exact_and_paths_are_joined(load):
    start = by_formula("f", "x", by_formula("g", "y", OK, end("late")), BAD)
    design = load(model(initiator(), tree(start, sequences=("ok", "late", "bad")), gates=SHARED, **DATA))
    assert values(design) == close({"i/ok": 0.9 * 0.8 * 0.95, "i/late": 0.9 * 0.2 * 0.95, "i/bad": 1 - 0.9 * 0.95})
    assert values(load(model(initiator(), TWO_FUNCTIONS, gates=SHARED, **DATA)))["i/bad"] == close(1 - 0.8 * 0.95)


def test_a_sequence_as_the_top_needs_no_measure_and_no_time(load):
    design = load(model(initiator(), TWO_FUNCTIONS, gates=SHARED, **DATA), top="ok")
    assert mcrel.run(design, method="exact").estimate == close([0.8 * 0.95])
    timed = load(
        model(initiator(), tree(by_formula("f", "a", OK, BAD)), a=element("exponential", 0.01, TIME)), top="ok"
    )
    assert mcrel.run(timed, times=[100], method="exact").estimate == close([exp(-1)])
    assert "--time" in refusal(mcrel.run, timed)
    assert "--top: 'i/ok', 'i/bad'" in refusal(mcrel.run, load(model(initiator(), TWO_FUNCTIONS, gates=SHARED, **DATA)))


def test_fractions_add(load):
    start = by_fraction("f", 0.1, by_fraction("g", 0.2, OK, BAD), by_fraction("g", 0.6, OK, BAD))
    assert values(load(model(initiator(), tree(start)))) == close({"i/ok": 0.76, "i/bad": 0.24})


def test_fractions_mix_with_formulas_and_laws(load):
    start = by_fraction("f", 0.3, by_formula("g", "x", OK, BAD), by_formula("g", "y", OK, BAD))
    assert values(load(model(initiator(), tree(start), gates=SHARED, **DATA)))["i/ok"] == close(
        0.95 * (0.7 * 0.9 + 0.3 * 0.8)
    )
    law = element("exponential", 0.01, TIME)
    start = by_fraction("f", law, by_fraction("g", 0.2, OK, BAD), by_fraction("g", law, OK, BAD))
    assert values(load(model(initiator(), tree(start))))["i/bad"] == close(exp(-1) * 0.2 + (1 - exp(-1)) ** 2)


def test_a_house_event_holds_only_later_on_its_path_and_through_links(load):
    link = element("define-sequence", element("event-tree", name="next"), name="onward")
    switch = element("if", element("test-initiating-event", name="large"), ON)
    first = tree(by_formula("f", "x", switch + end("onward"), BAD), link)
    second = tree(by_formula("f", "x", end("kept"), end("lost")), name="next", sequences=("kept", "lost"))
    house = element("model-data", element("define-house-event", name="on"))
    gates = {"x": element("or", event("a"), event("y")), "y": element("and", event("on"), event("b"))}
    text = model(initiator("small"), initiator("large"), first, second, house, gates=gates, a=0.1, b=0.2)
    found = values(load(text))
    assert [found[it] for it in ("small/bad", "large/bad", "small/lost", "large/lost")] == close([0.1, 0.1, 0, 0.18])
    assert mcrel.run(load(text, top="large/onward"), method="exact").estimate == close([0.9])
    assert "'lost' is ambiguous; choose one of 'small/lost', 'large/lost'" in refusal(load, text, top="lost")


def test_a_rule_sees_the_states_of_its_path(load):
    test = element("test-functional-event", name="f", state="failure")
    rule = element("define-rule", element("collect-expression", element("ite", test, 0.5, 0.25)), name="r")
    branch, jump = element("define-branch", element("rule", name="r"), BAD, name="b"), element("branch", name="b")
    assert values(load(model(initiator(), rule, tree(by_fraction("f", 0.1, jump, jump), branch)))) == close(
        {"i/bad": 0.275}
    )


@pytest.mark.parametrize(
    ("target", "kept"), [(element("constant", value="false"), 0), (element("basic-event", name="r"), 0.4)]
)
def test_a_substitution_holds_for_gates_and_sequences(load, target, kept):
    both = element("hypothesis", element("and", event("a"), event("b")))
    rule = element("define-substitution", both, element("target", target), name="s")
    text = model(initiator(), TWO_FUNCTIONS, rule, gates=SHARED, r=0.4, **DATA)
    expected = 1 - 0.8 * 0.95 - 0.1 * 0.2 * (1 - kept)
    assert values(load(text))["i/bad"] == close(expected)
    assert mcrel.run(load(text, top="y"), times=[1], method="exact").estimate == close([expected])


def with_consequences():
    parameters = [
        element("define-parameter", 0.5, name="yearly", unit="years-1"),
        element("define-parameter", 1e-4, name="hourly", unit="hours-1"),
    ]
    starts = [initiator(name, element("parameter", name=name)) for name in ("yearly", "hourly")]
    ends = [
        element("define-consequence", element("initiating-event", name=name), BAD, name=f"{name}-bad")
        for name in ("yearly", "hourly")
    ]
    members = [element("consequence", name=f"{name}-bad") for name in ("yearly", "hourly")]
    group = element("define-consequence-group", *members, name="damage")
    return model(*starts, TWO_FUNCTIONS, *ends, group, element("model-data", *parameters), gates=SHARED, **DATA)


def test_frequencies_and_consequences_make_totals(load):
    (total,) = mcrel.sequences(load(with_consequences())).totals
    assert (total.end_state, total.frequency.estimate) == ("damage", close((0.5 + 0.876) * 0.24))
    (total,) = mcrel.sequences(load(with_consequences(), parameters={"yearly": 2})).totals
    assert total.frequency.estimate == close((2 + 0.876) * 0.24)


def test_the_trees_survive_conversion_to_yaml(load, tmp_path):
    design = load(with_consequences())
    (tmp_path / "m.yaml").write_text(convert_model(tmp_path / "m.xml", "yaml").text)
    assert mcrel.sequences(mcrel.load(tmp_path / "m.yaml")).totals == mcrel.sequences(design).totals


def doubling_rules(count):
    rules = [element("define-rule", *[element("rule", name=f"r{at + 1}")] * 2, name=f"r{at}") for at in range(count)]
    return "".join(rules) + element("define-rule", element("block"), name=f"r{count}")


@pytest.mark.parametrize(
    ("trees", "words"),
    [
        (tree(end("okk")), "the sequence 'okk' is not defined in the files given; did you mean 'ok'"),
        (tree(by_formula("h", "a", OK, BAD)), "the functional event 'h' is not defined"),
        (tree(by_formula("f", "z", OK, BAD)), "the event 'z' is not defined"),
        (tree(by_formula("f", "a", OK, by_formula("f", "a", OK, BAD))), "asked twice"),
        (tree(fork("f", yes=OK, no=BAD).replace("yes", "no")), "the state 'no' twice"),
        (tree(fork("f", yes="")), "must end in a <fork>"),
        (tree(OK + BAD), "<sequence> is not supported as an instruction"),
        (tree(element("collect-expression", 3) + OK), "come to 3, which is no probability"),
        (tree(element("set-gate", event("a"), name="x") + OK), "<set-gate> is not supported"),
        (tree(ON.replace('"on"', '"a"') + OK), "defined as a basic event"),
        (tree(ON.replace("name=", 'direction="both" name=') + OK), "only forward"),
        (tree(element("branch", name="b"), element("define-branch", element("branch", name="b"), name="b")), "cycle"),
        (tree(end("s"), element("define-sequence", element("event-tree", name="tree"), name="s")), "cycle"),
        (tree(element("rule", name="r0") + OK) + doubling_rules(40), "more steps than the limit"),
        (
            tree(OK) + element("define-substitution", element("source", event("a")), name="s"),
            "<source> is not supported",
        ),
    ],
    ids=lambda value: value if len(value) < 80 else "",
)
def test_mistakes(load, monkeypatch, trees, words):
    monkeypatch.setattr("mcrel.model.limits.EVENT_TREE_STEPS", 1000)
    assert words in refusal(load, model(initiator(), trees, a=0.1))
