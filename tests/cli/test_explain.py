"""`mcrel explain` and `mcrel trace` as a user meets them."""

import csv
import io
import json
from pathlib import Path

import pytest
from command_line import mcrel, pair_unreliability, write_pair

STANDBY = """\
mission_time: 10
top: system
gates:
  system: {or: [pumps]}
  pumps: {spare: ["=duty", "<script>"]}
components:
  "=duty": {failure: {rate: 1e-7}}
  "<script>": {failure: {rate: 0}, dormancy: cold}
  supply: {failure: {rate: 0}}
  relay: {failure: {rate: 1e-7}}
dependencies:
  - {sequence: ["=duty", relay]}
  - {trigger: relay, fails: ["<script>"]}
"""


@pytest.fixture
def standby(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("standby.yaml").write_text(STANDBY)
    return "standby.yaml"


def test_a_static_tree_is_explained_exactly(tmp_path):
    done = mcrel("explain", write_pair(tmp_path), "--set", "pump_rate=2e-4", "--time", "1 d", "--format", "json")
    assert done.code == 0 and done.json["method"] == "exact" and done.json["cut_set_count"] == 1
    whole = pytest.approx(pair_unreliability(24, 2e-4))
    assert done.json["cut_sets"] == [{"events": ["left", "right"], "probability": whole}]
    assert done.json["unreliability"]["estimate"] == whole


def test_every_format_has_the_way_and_keeps_names_as_text(standby):
    done = mcrel("explain", standby, "-o", "why.csv", "-o", "why.html", "-o", "why.md")
    assert done.code == 0 and "=duty then relay" in done.out and "Fussell-Vesely" in done.out
    rows = list(csv.DictReader(io.StringIO(Path("why.csv").read_text())))
    assert [(row["name"], float(row["estimate"])) for row in rows if row["figure"] == "way"] == [
        ("'=duty then relay", pytest.approx(1))
    ]
    page = Path("why.html").read_text()
    assert "=duty then relay" in page and "&lt;script&gt;" in page and "<script" not in page
    assert "=duty then relay" in Path("why.md").read_text()


def test_ways_that_chance_has_picked_are_marked(tmp_path):
    units = [f"u{number}" for number in range(30)]
    components = {unit: {"failure": {"rate": 1}} for unit in units}
    model = tmp_path / "flat.yaml"
    model.write_text(
        json.dumps({"top": "top", "gates": {"top": {"atleast": 3, "of": units}}, "components": components})
    )
    flags = ("--time", 1, "--method", "analog", "--trials", 300)
    assert "chance has picked" in mcrel("explain", model, *flags).out
    assert "chance has picked" not in mcrel("explain", model, *flags, "--top", "u1").out


def test_a_seed_gives_the_same_explanation_again(standby):
    first, second = (mcrel("explain", standby, "--seed", 5, "--format", "json").json for _ in range(2))
    assert first | {"seconds": 0} == second | {"seconds": 0}


def test_the_report_of_a_run_has_causes_and_importance_and_its_other_outputs_do_not(standby):
    done = mcrel("run", standby, "-o", "report.html")
    page = Path("report.html").read_text()
    assert done.code == 0 and "Fussell-Vesely" not in done.out
    assert "Ways to fail by 10 h" in page and "=duty then relay" in page and "Importance at 10 h" in page


def test_a_trace_tells_each_event_and_what_followed(standby):
    found = mcrel("trace", standby, "--format", "json").json
    assert [(event["kind"], event["name"], event["other"]) for event in found["events"]] == [
        ("fails", "=duty", None),
        ("switches", "pumps", "<script>"),
        ("fails", "relay", None),
        ("triggered", "<script>", "relay"),
        ("down", "pumps", None),
        ("down", "system", None),
    ]
    assert 0 < found["events"][0]["time"] < found["events"][-1]["time"] == found["failure_time"] <= 10
    done = mcrel("trace", standby, "--limit", 1, "-o", "trace.html", "-o", "trace.csv")
    assert "<script> fails, triggered by relay  down: pumps, system" in done.out and "3 earlier events" in done.out
    assert len(Path("trace.csv").read_text().splitlines()) == 7 and "<script" not in Path("trace.html").read_text()


@pytest.mark.parametrize("command", ["explain", "trace"])
def test_a_system_that_cannot_fail(standby, command):
    done = mcrel(command, standby, "--top", "supply")
    assert done.code == 0 and "cannot fail" in done.out


@pytest.mark.parametrize("command", ["explain", "trace"])
@pytest.mark.parametrize("printed", ["table", "csv", "json"])
def test_running_out_of_time(standby, command, printed):
    done = mcrel(command, standby, "--max-seconds", "1e-9", "--format", printed)
    assert done.code == 3 and "1e-09 s" in done.out + done.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["explain", "--measure", "cost"], "cost"),
        (["explain", "--measure", "mttf", "--time", "5"], "--time does not apply"),
        (["explain", "--limit", "0"], "--limit"),
        (["explain", "-o", "why.png"], ".html"),
        (["trace", "--time", "soon"], "--time"),
    ],
)
def test_bad_requests(standby, arguments, message):
    done = mcrel(arguments[0], standby, *arguments[1:])
    assert done.code == 2 and message in done.err


BLACKOUT = """\
phases: [{name: day, lasts: 24, top: never}, {name: night, lasts: 24}]
top: battery
gates:
  power: {spare: [grid, diesel], switch_back: true}
  battery: {delay: power, by: {fixed: 2}}
stores: {kits: {stock: 0}}
components:
  grid: {failure: {fixed: 12}, repair: {fixed: 6}}
  diesel: {failure: {fixed: 7}, dormancy: cold, repair: {fixed: 1, part: kits}}
  never: {failure: {rate: 0}}
"""


def test_a_trace_of_a_real_study_in_another_unit(tmp_path):
    (model := tmp_path / "blackout.yaml").write_text(BLACKOUT)
    found = mcrel("trace", model, "--time-unit", "min", "--format", "json").json
    events = [(round(it["time"] / 60, 9), it["kind"], it["name"], it["other"]) for it in found["events"]]
    assert [event for event in events if event[1] != "down"] == [
        (12, "fails", "grid", None),
        (12, "switches", "power", "diesel"),
        (18, "works", "grid", None),
        (18, "switches-back", "power", "grid"),
        (24, "phase", "night", None),
        (30, "fails", "grid", None),
        (30, "switches", "power", "diesel"),
        (31, "fails", "diesel", None),
        (33, "runs-out", "battery", None),
        (33, "awaits-part", "diesel", "kits"),
    ]
    assert found["way"] == "grid then diesel awaiting part then battery runs out during night"
    assert "power switches back to grid" in mcrel("trace", model).out


@pytest.mark.parametrize(("measure", "time"), [("mean-unavailability", 2), ("steady-unavailability", None)])
def test_another_measure_in_every_format(tmp_path, measure, time):
    (model := tmp_path / "one.yaml").write_text("{top: a, components: {a: {mtbf: 99, repair: {mean: 1}}}}")
    flags = ("--measure", measure, "--time-unit", "d", *(("--time", time) if time else ()))
    done = mcrel("explain", model, *flags, "--format", "json", "-o", tmp_path / "why.csv", "-o", tmp_path / "why.html")
    value = 0.01 * (1 - 0.99 / 48 if time else 1)
    assert done.code == 0 and done.json["time"] == time and done.json["model"]["time_unit"] == "d"
    assert done.json[measure.replace("-", "_")]["estimate"] == pytest.approx(value)
    (one,) = done.json["importance"]
    assert one["achievement_worth"]["estimate"] == pytest.approx(1 / value)
    assert one["reduction_worth"]["estimate"] is None
    assert "achievement_worth" in (tmp_path / "why.csv").read_text()
    assert "Downtime by cause" in (tmp_path / "why.html").read_text()
