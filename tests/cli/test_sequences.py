import csv
import io
from math import exp, hypot

import pytest
from command_line import mcrel
from exact_values import chain_at, close
from scipy.integrate import quad

LEAK = """\
mission_time: 100
event_trees:
  leak:
    frequency: 0.01 /yr
    functional_events:
      isolation: valve
      makeup: {ever_down: pump}
    sequences:
      isolated: {success: isolation, end_state: safe}
      topped_up: {failure: isolation, success: makeup, end_state: safe}
      drained: {failure: [isolation, makeup], transfer: dry}
  fire:
    frequency: 2 /yr
    functional_events: [pump]
    sequences:
      burnt: {failure: pump, end_state: damage}
  dry:
    functional_events: [seal]
    sequences:
      held: {success: seal, end_state: damage}
      released: {failure: seal, end_state: [damage, release]}
gates:
  seal: {or: [valve, gasket]}
components:
  valve: {failure: {probability: 0.2}}
  gasket: {failure: {probability: 0.3}}
  pump: {failure: {rate: 0.002}, repair: {rate: 0.1}}
"""
EVER, NOW = 1 - exp(-0.2), chain_at({(0, 1): 0.002, (1, 0): 0.1}, 100)[1]
TRUE = {
    "isolated": 0.8,
    "topped_up": 0.2 * (1 - EVER),
    "drained/held": 0,
    "drained/released": 0.2 * EVER,
    "burnt": NOW,
}
DAMAGE = 0.01 * 0.2 * EVER + 2 * NOW


@pytest.fixture
def write(tmp_path):
    def written(text=LEAK):
        (tmp_path / "m.yaml").write_text(text, encoding="utf-8")
        return tmp_path / "m.yaml"

    return written


def test_the_json_has_sequences_and_totals(write):
    done = mcrel("sequences", write(), "--format", "json")
    assert done.code == 0
    assert {it["name"]: it["estimate"] for it in done.json["sequences"]} == close(TRUE, 1e-6)
    assert done.json["sequences"][-1]["frequency"] == close(2 * NOW, 1e-6)
    totals = {it["name"]: it["frequency"] for it in done.json["end_states"]}
    assert totals == close({"safe": 0.01 * (1 - 0.2 * EVER), "damage": DAMAGE, "release": 0.002 * EVER}, 1e-6)
    assert done.err.startswith("The probabilities of the sequences of fire add up to 0.0196")


def test_simulated_sequences_have_independent_errors_that_add_up(write):
    text = LEAK.replace("or: [valve, gasket]", "or: [gasket]")
    data = mcrel("sequences", write(text), "--format", "json", "--method", "analog", "--trials", 20000).json
    true = TRUE | {"drained/held": 0.2 * EVER * 0.7, "drained/released": 0.2 * EVER * 0.3}
    for it in data["sequences"]:
        assert abs(it["estimate"] - true[it["name"]]) <= 4.5 * it["std_error"]
    assert len({it["seed"] for it in data["sequences"]}) == len(true)
    (total,) = (it for it in data["end_states"] if it["name"] == "damage")
    errors = [it["frequency_std_error"] for it in data["sequences"] if "damage" in it["end_states"]]
    assert total["frequency_std_error"] == close(hypot(*errors))
    assert abs(total["frequency"] - DAMAGE) <= 4.5 * total["frequency_std_error"]


def test_what_the_exact_solver_cannot_take_is_simulated(write):
    text = """
    mission_time: 1
    event_trees: {i: {functional_events: [pair], sequences: {ok: {success: pair}, bad: {failure: pair}}}}
    gates: {pair: {spare: [a, b]}}
    components:
      a: {failure: {weibull: {shape: 2, scale: 1}}}
      b: {failure: {weibull: {shape: 2, scale: 1}}, dormancy: cold}
    """
    found = mcrel("sequences", write(text), "--format", "json", "--rel-error", "3%").json["sequences"]
    both = quad(lambda time: 2 * time * exp(-(time**2)) * (1 - exp(-((1 - time) ** 2))), 0, 1)[0]
    for it, true in zip(found, (1 - both, both), strict=True):
        assert it["trials"] > 0
        assert abs(it["estimate"] - true) <= 4.5 * it["std_error"]


def test_a_spare_that_another_function_uses_is_awake_in_every_sequence(write):
    text = """
    mission_time: 1
    event_trees:
      i:
        functional_events: [pair, b]
        sequences: {bad: {failure: pair}, fine: {success: [pair, b]}, worn: {success: pair, failure: b}}
    gates: {pair: {spare: [a, b]}}
    components: {a: {failure: {rate: 1}}, b: {failure: {rate: 1}, dormancy: cold}}
    """
    found = [it["estimate"] for it in mcrel("sequences", write(text), "--format", "json").json["sequences"]]
    up = exp(-1)
    assert found == close([(1 - up) ** 2, up, up * (1 - up)], 1e-6)


@pytest.mark.parametrize(
    ("top", "value"),
    [("topped_up", TRUE["topped_up"]), ("released", 0.2 * EVER), ("safe", 1 - 0.2 * EVER), ("fire/damage", NOW)],
)
def test_a_sequence_or_an_end_state_can_be_the_top(write, top, value):
    done = mcrel("run", write(), "--top", top, "--method", "exact", "--format", "json").json
    assert (done["measure"], done["results"][-1]["estimate"]) == ("unavailability", close(value, 1e-6))


def test_the_csv_has_a_row_for_each_time(write):
    rows = list(csv.DictReader(io.StringIO(mcrel("sequences", write(), "--format", "csv", "--times", "50,100").out)))
    assert [float(it["estimate"]) for it in rows if it["name"] == "topped_up"] == close(
        [0.2 * exp(-0.1), 0.2 * exp(-0.2)], 1e-6
    )
    assert [it["time"] for it in rows if it["kind"] == "end state" and it["name"] == "damage"] == ["50.0", "100.0"]


def test_the_tree_is_drawn_in_the_terminal(write):
    lines = mcrel("sequences", write(), "--top", "leak", "--plot").out.splitlines()
    assert [line[:51] for line in lines[1:6]] == [
        " isolation   makeup    seal      Sequence          ",
        "┬success──────────────────────── isolated          ",
        "└failure────┬success──────────── topped_up         ",
        "            └failure──┬success── drained/held      ",
        "                      └failure── drained/released  ",
    ]


def test_the_page_draws_the_tree_and_keeps_names_as_text(write, tmp_path):
    pytest.importorskip("pygraphviz")
    done = mcrel("sequences", write(LEAK.replace("topped_up", "<b>$x$")), "--output", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    drawn = page.split('<figure class="event-tree')[1].split("</figure>")[0]
    assert done.code == 0
    assert all(f">{text}</text>" in drawn for text in ("&lt;b&gt;$x$", "makeup", "8.00e-03"))
    assert "<b>" not in page


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0.01 /yr", "0.01", ":4: event tree 'leak', frequency: needs a unit, as in '0.01 /yr'"),
        ("isolation: valve", "isolation: valv", ":6: event tree 'leak', functional_events.isolation: no gate"),
        ("{success: isolation,", "{success: isolate,", "did you mean 'isolation'"),
        ("failure: isolation, success: makeup", "success: makeup", "agrees with 'isolated' up to 'isolation'"),
        ("failure: isolation, success: makeup", "success: isolation", "is the same as 'isolated'"),
        ("success: makeup", "success: isolation", "both a success and a failure"),
        ("transfer: dry", "transfer: dri", "did you mean 'dry'"),
        ("seal, end_state: damage}", "seal, transfer: leak}", "the transfers form a cycle"),
        ("probability: 0.2}", "probability: 0.2}, count: 2", "'valve' stands for several units"),
        ("repair: {rate: 0.1}", "fault_handling: {covered: 0.9, fatal: 0.1}", "has no meaning in a sequence"),
    ],
)
def test_mistakes(write, old, new, words):
    done = mcrel("sequences", write(LEAK.replace(old, new)))
    assert (done.code, words in done.err) == (2, True), done.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run"], "no single top"),
        (["run", "--top", "damage"], "'damage' is ambiguous; choose one of 'leak/damage', 'fire/damage'"),
        (["run", "--top", "isolatd"], "did you mean 'isolated'"),
        (["convert", "--to", "open-psa"], "choose one sequence or gate with --top"),
        (["sequences", "--top", "seal"], "is no initiator, end state or sequence"),
        (["sequences", "--measure", "unreliability"], "ever_down"),
    ],
)
def test_what_cannot_be_asked(write, arguments, words):
    done = mcrel(*arguments, write())
    assert (done.code, words in done.err) == (2, True), done.err


def test_a_model_without_event_trees_has_no_sequences(write):
    done = mcrel("sequences", write("top: a\ncomponents: {a: {failure: {rate: 1}}}"))
    assert (done.code, "the model has no 'event_trees'" in done.err) == (2, True)
