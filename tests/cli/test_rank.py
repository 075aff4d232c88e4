import math

import pytest
from command_line import PAIR, pair_unreliability, write_pair
from command_line import mcrel as command

import mcrel

SINGLE = "name: Single\nmission_time: 1000\ntop: a\ncomponents: {a: {failure: {rate: 1e-4}}}\n"


@pytest.fixture
def write(tmp_path):
    def written(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return written


def test_designs_that_differ_do_not_fail(write, tmp_path):
    models = write("single.yaml", SINGLE), write_pair(tmp_path)
    done = command("rank", *models, "--method", "exact", "-o", tmp_path / "r.html")
    factor = -1 / math.expm1(-0.1)
    assert done.code == 0 and "fail" not in done.out
    assert (
        f"Pump pair is better: its unreliability at 1000 h is lower than that of Single by a factor of {factor:.4f}"
        in done.out
    )
    assert "What differs" in (tmp_path / "r.html").read_text(encoding="utf-8")
    compared = command("compare", *models, "--method", "exact")
    assert compared.code == 1 and "mcrel rank" in compared.out


def test_the_band_of_a_ratio_holds_as_often_as_it_says(write, tmp_path):
    pair = mcrel.load(write_pair(tmp_path), parameters={"pump_rate": 1e-3})
    designs, held = [pair, pair.with_parameters({"pump_rate": 2e-3})], 0
    for seed in range(0, 400, 2):
        found = mcrel.rank(designs, method="analog", trials=2000, points=1, seed=seed, threads=1)
        held += (
            found.ratio_low[1] < pair_unreliability(1000, 2e-3) / pair_unreliability(1000, 1e-3) < found.ratio_high[1]
        )
    assert held / 200 == pytest.approx(0.95, abs=3 * math.sqrt(0.0475 / 200))
    assert found.best == "pump_rate=0.001"


def test_like_designs_have_no_winner(tmp_path):
    models = write_pair(tmp_path), write_pair(tmp_path, name="copy.yaml")
    assert "have the same unreliability" in command("rank", *models, "--method", "exact").out
    data = command(
        "rank", *models, "--method", "analog", "--trials", 1e5, "--confidence", 0.9999, "--format", "json"
    ).json
    assert data["best"] is None and data["runs"][0]["seed"] != data["runs"][1]["seed"]


def test_curves_that_cross_are_pointed_out_and_a_longer_life_wins(write):
    voted = write(
        "voted.yaml",
        SINGLE.replace("Single", "Voted")
        .replace("top: a", "top: g\ngates: {g: {atleast: 2, of: a}}")
        .replace("{a: {", "{a: {count: 3, "),
    )
    models = voted, write("single.yaml", SINGLE)
    out = command("rank", *models, "--method", "exact", "--times", "1000,20000").out
    assert "Single is better" in out and "Voted beats Single at 1000 h" in out
    lives = mcrel.rank(models, measure="mttf", method="exact")
    assert lives.best == "Single" and lives.ratio == pytest.approx([5 / 6, 1])


def test_designs_are_held_to_one_time_in_any_unit(write, tmp_path):
    in_days = write("days.yaml", PAIR.replace("1e-4", "2.4e-3") + "time_unit: d\n")
    refused = command("rank", write_pair(tmp_path), in_days)
    assert refused.code == 2 and "--time" in refused.err
    found = mcrel.rank([write_pair(tmp_path), in_days], time=240, method="exact")
    assert found.estimate == pytest.approx([pair_unreliability(240)] * 2) and found.runs[1].times[-1] == 240
    assert command("rank", in_days).code == 2
