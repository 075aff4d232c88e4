import csv
import io
import math
import re
from pathlib import Path

import pytest
from command_line import PAIR, mcrel, pair_unreliability, write_pair
from scipy import stats

from mcrel import read_result

UNCERTAIN_PAIR = PAIR.replace("1e-4}", "{lognormal: {median: 1e-4, error_factor: 3}}}")
P95 = pair_unreliability(1000, 3e-4)
TREES = """\
parameters:
  leaks: {lognormal: {median: 0.01 /yr, error_factor: 3}}
  sticks: {lognormal: {median: 1e-3, error_factor: 3}}
event_trees:
  leak:
    frequency: leaks
    functional_events: [valve]
    sequences: {held: {success: valve, end_state: safe}, lost: {failure: valve, end_state: damage}}
  rupture:
    frequency: leaks / 2
    functional_events: [valve]
    sequences: {shut: {success: valve, end_state: safe}, open: {failure: valve, end_state: damage}}
components:
  valve: {failure: {probability: sticks}}
"""


@pytest.fixture
def pair(tmp_path):
    def written(more=""):
        (path := tmp_path / "pair.yaml").write_text(UNCERTAIN_PAIR + more)
        return path

    return written


def test_every_format_has_the_percentiles(pair, tmp_path):
    files = [tmp_path / f"out.{kind}" for kind in ("json", "csv", "svg")]
    done = mcrel("run", pair(), "--uncertainty", "--points", 2, *(f"--output={it}" for it in files))
    assert done.code == 0
    for words in ("p95", "pump_rate", "lognormal, median 0.0001, error factor 3"):
        assert words in done.out
    stored = read_result(files[0])
    assert stored.percentiles["p95"][-1] == pytest.approx(P95, rel=0.04)
    assert stored.result.uncertainty.drivers[0].name == "pump_rate"
    last = list(csv.DictReader(io.StringIO(files[1].read_text())))[-1]
    assert float(last["p95_low"]) < float(last["p95"]) == stored.percentiles["p95"][-1] < float(last["p95_high"])
    assert "Share of the draws" in files[2].read_text()


def test_without_the_flag_a_parameter_stands_at_its_mean(pair):
    data = mcrel("run", pair(), "--method", "exact", "--format", "json").json
    mean = 1e-4 * math.exp((math.log(3) / stats.norm.ppf(0.95)) ** 2 / 2)
    assert data["results"][-1]["estimate"] == pytest.approx(pair_unreliability(1000, mean))
    assert "uncertainty" not in data
    assert "p50" not in data["results"][-1]


def test_with_nothing_uncertain_each_percentile_is_the_value(pair, tmp_path):
    for model in ([write_pair(tmp_path, name="plain.yaml")], [pair(), "--set", "pump_rate=1e-4"]):
        data = mcrel("run", *model, "--uncertainty", "--method", "exact", "--format", "json").json
        assert data["results"][-1]["p05"] == pytest.approx(pair_unreliability(1000))
        assert "no spread" in data["notes"][0]


@pytest.mark.parametrize("flags", [[], ["--uncertainty"]])
def test_requirements_on_percentiles(pair, flags):
    limits = [("95", 1.1 * P95), ("p95", 0.9 * P95), ("97.5%", 1.1 * P95)]
    listed = ", ".join(f"{{percentile: {percent}, below: {limit}}}" for percent, limit in limits)
    done = mcrel(
        "run", pair(f"requirements: [{listed}, {{below: {0.9 * P95}}}]"), "--points", 1, "--format", "json", *flags
    )
    assert [it["verdict"] for it in done.json["requirements"]] == ["pass", "fail", "fail", "pass"]
    assert done.code == 1


def test_a_percentile_written_as_a_fraction_is_refused(pair):
    done = mcrel("check", pair("requirements: [{percentile: 0.95, below: 0.1}]"))
    assert (done.code, "in percent" in done.err) == (2, True)


@pytest.mark.parametrize(
    "flags", [["--by-cause"], ["--shard", "1/2", "--trials", "1e5"], ["--trials", 10], ["--points", 1000]]
)
def test_what_does_not_go_with_it_is_refused(pair, flags):
    done = mcrel("run", pair(), "--uncertainty", *flags)
    assert (done.code, "--uncertainty" in done.err) == (2, True)


def test_an_end_state_adds_its_sequences_draw_by_draw(tmp_path):
    (path := tmp_path / "trees.yaml").write_text(TREES)
    data = mcrel("sequences", path, "--uncertainty", "--format", "json").json
    sigma = math.sqrt(2) * math.log(3) / stats.norm.ppf(0.95)
    law = stats.lognorm(sigma, scale=1.5e-5)
    damage = next(it for it in data["end_states"] if it["name"] == "damage")
    assert damage["frequency"] == pytest.approx(law.mean(), abs=4.5 * damage["frequency_std_error"])
    assert damage["frequency_p95"] == pytest.approx(law.ppf(0.95), rel=0.04)
    assert [it["share"] for it in data["uncertainty"]["damage"]["drivers"]] == pytest.approx([0.5, 0.5], abs=0.02)
    held, lost = data["sequences"][:2]
    assert (lost["p50"], lost["frequency_p50"]) == pytest.approx((1e-3, 1e-5), rel=0.04)
    assert held["estimate"] == pytest.approx(1 - lost["estimate"], abs=1e-4)
    shown = mcrel("sequences", path, "--uncertainty", "--plot").out
    assert "What drives the spread of damage" in shown
    assert "Share of the draws" in shown


def test_compare_takes_the_exact_solvers_mean_and_not_its_value_at_the_means(pair):
    done = mcrel("compare", pair(), "--uncertainty", "--points", 1, "--format", "json")
    assert done.json["verdict"] == "pass"


def test_a_sweep_gives_the_percentiles_of_each_variant(pair):
    done = mcrel("sweep", pair(), "--uncertainty", "--vary", "left.count=1,2", "--format", "csv")
    found = [float(row["p95"]) for row in csv.DictReader(io.StringIO(done.out))]
    assert found == pytest.approx([P95, P95**1.5], rel=0.04)


def test_the_manual_shows_what_its_model_gives(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/uncertainty.md").read_text(encoding="utf-8")
    model, command, shown = re.search(r"```yaml\n(.*?)```.*?\$ mcrel (.*?)\n(.*?)```", page, re.DOTALL).groups()
    monkeypatch.chdir(tmp_path)
    Path("pumps.yaml").write_text(model)
    row = mcrel(*command.split(), "--format", "json").json["results"][0]
    mean, _, _, *percentiles = map(float, re.findall(r"\d\.\d+e-\d+", shown)[:6])
    assert [mean, *percentiles] == pytest.approx([row[key] for key in ("estimate", "p05", "p50", "p95")], rel=0.04)
