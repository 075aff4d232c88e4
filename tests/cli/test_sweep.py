import csv
import io
from pathlib import Path

import pytest
from command_line import mcrel, pair_unreliability, write_pair


def test_a_grid_gives_a_row_for_each_combination(tmp_path):
    vary = ("--vary", "left.failure.rate=1e-4,2e-4", "--vary", "right.failure.rate=1e-5, 1e-4,1e-3")
    done = mcrel("sweep", write_pair(tmp_path), *vary, "--method", "exact", "--format", "csv")
    rows = list(csv.DictReader(io.StringIO(done.out)))
    assert (done.code, len(rows)) == (0, 6)
    for row in rows:
        left, right = (pair_unreliability(1000, float(row[f"set_{unit}.failure.rate"])) for unit in ("left", "right"))
        assert float(row["estimate"]) == pytest.approx((left * right) ** 0.5)


def test_common_random_numbers_make_a_small_difference_visible(tmp_path):
    flags = ("--vary", "pump_rate=1e-3,1.0001e-3", "--method", "analog", "--trials", 20000, "--format", "json")
    first, second = (run["results"][0] for run in mcrel("sweep", write_pair(tmp_path), *flags).json["runs"])
    assert 0 <= second["estimate"] - first["estimate"] < 0.1 * first["std_error"]


@pytest.mark.parametrize(
    ("measure", "words"), [("unreliability", "lowest unreliability"), ("mttf", "longest mean time to failure")]
)
def test_the_best_variant_is_marked(tmp_path, measure, words):
    flags = ("--vary", "pump_rate=3e-4,1e-4,2e-4", "--method", "exact", "--measure", measure)
    shown = mcrel("sweep", write_pair(tmp_path), *flags).out
    assert [line.split()[0] for line in shown.splitlines() if line.endswith(" best")] == ["1e-4"]
    assert f"Best: pump_rate=1e-4, with the {words}" in shown and "The next is pump_rate=2e-4." in shown
    rows = csv.DictReader(io.StringIO(mcrel("sweep", write_pair(tmp_path), *flags, "--format", "csv").out))
    assert [row["best"].lower() for row in rows] == ["false", "true", "false"]


@pytest.mark.parametrize(
    ("flags", "rivals", "words"),
    [
        ("pump_rate=2e-3,1e-3 --method analog --trials 20000", [], "The bands separate it from the next"),
        (
            "pump_rate=2e-3,1e-3,1.01e-3 --method analog --trials 20000",
            [2],
            "do not separate it from pump_rate=1.01e-3",
        ),
        ("pump_rate=2e-9,1e-9 --method analog --trials 100", [1], "do not separate"),  # no failure seen
        ("left.dormancy=hot,cold --method exact", [1], "It ties with left.dormancy=cold"),
    ],
)
def test_it_says_whether_the_best_stands_apart(tmp_path, flags, rivals, words):
    command = ("sweep", write_pair(tmp_path), "--vary", *flags.split())
    best = mcrel(*command, "--format", "json").json["best"]
    assert (best["rivals"], best["separated"]) == (rivals, not rivals)
    assert words in " ".join(mcrel(*command).out.split())


def test_notes_that_differ_in_a_figure_are_shown_once():
    model = Path(__file__).parents[2] / "models" / "replacement_age.yaml"
    command = ("sweep", model, "--vary", "age=2000,9000", "--measure", "cost", "--method", "exact")
    assert len({note for run in mcrel(*command, "--format", "json").json["runs"] for note in run["notes"]}) == 2
    assert mcrel(*command).out.count("Renewal equations") == 1


def test_one_variant_is_not_ranked(tmp_path):
    flags = ("--vary", "pump_rate=1e-4", "--method", "exact", "--format", "json")
    assert mcrel("sweep", write_pair(tmp_path), *flags).json["best"] is None


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--vary pump_rate", "NAME=VALUE"),
        ("--vary pump_rate=1,,2", "missing"),
        ("--vary pump_rate=0,1,0,2", "twice"),
        ("--vary pump_rate=1e-4,fast", "fast"),
        ("--vary pmp_rate=1,2", "pump_rate"),
        ("--vary pump_rate=1,2 --set pump_rate=3", "both"),
        ("--vary pump_rate=1,2 --points 9000", "limit"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_run(tmp_path, monkeypatch, flags, words):
    monkeypatch.setattr("mcrel.simulation.simulate", lambda *_, **__: pytest.fail("it ran"))
    done = mcrel("sweep", write_pair(tmp_path), *flags.split())
    assert done.code == 2
    assert words in done.err
