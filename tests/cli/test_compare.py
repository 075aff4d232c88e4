import pytest
from command_line import PAIR, mcrel, pair_unreliability, write_pair

from mcrel.analysis import automatic

TRUE = pair_unreliability(1000)


@pytest.fixture
def pair(tmp_path):
    return write_pair(tmp_path)


def table(folder, text):
    (folder / "reference.csv").write_text(text)
    return folder / "reference.csv"


@pytest.mark.parametrize(
    ("row", "flags", "code"),
    [
        (f"1000,{TRUE},0", [], 0),
        (f"1000,{TRUE * 1.05},0", [], 1),
        (f"1000,{TRUE * 1.05},{TRUE * 0.04}", [], 0),
        (f"1000,{TRUE},0", ["--method", "analog", "--trials", 20000], 3),
        (f"1000,{TRUE},0", ["--method", "analog", "--trials", 200000, "--tolerance", "25%"], 0),
        ("0,0,0", [], 0),
        ("1000,0,0", [], 1),
    ],
)
def test_the_exit_code_is_the_verdict(pair, tmp_path, row, flags, code):
    assert mcrel("compare", pair, table(tmp_path, f"time,value,std_error\n{row}\n"), *flags).code == code


def test_without_a_reference_it_asks_the_exact_solver(pair):
    done = mcrel("compare", pair, "--format", "json")
    assert (done.code, done.json["reference"]["kind"]) == (0, "exact")
    assert done.json["comparisons"][-1]["reference"] == pytest.approx(TRUE)


def test_the_exact_solver_is_not_compared_with_itself(pair):
    assert "itself" in mcrel("compare", pair, "--method", "exact").err


@pytest.mark.parametrize("flags", [[], ["--method", "auto"]])
@pytest.mark.parametrize("reference", [[], ["exact"], ["solved.json"]])
def test_the_exact_solver_is_held_against_trials_even_where_auto_would_call_it(
    pair, monkeypatch, tmp_path, reference, flags
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(automatic, "MANY_REPAIRED_UNITS", 0)
    assert mcrel("run", pair, "--output", "solved.json", "--format", "json").json["method"] == "exact"
    done = mcrel("compare", pair, *reference, *flags, "--format", "json")
    (run,) = done.json["runs"]
    assert (done.code, run["settings"]["method"]) == (0, "simulate")
    assert run["trials"] > 0


def test_stored_values_hold_under_their_own_parameters(tmp_path):
    doubled = pair_unreliability(1000, 2e-4)
    stored = f"""references:
      - {{value: {TRUE}, source: closed form}}
      - {{value: {doubled}, set: {{pump_rate: 2e-4}}, printed: 0.04}}
      - {{measure: mttf, value: 15000}}"""
    model = write_pair(tmp_path, stored)

    def references(*flags):
        done = mcrel("compare", model, *flags, "--format", "json")
        assert done.code == 0
        return done.json["reference"]["kind"], [row["reference"] for row in done.json["comparisons"]]

    assert references() == ("stored", [TRUE, doubled, 15000])
    assert references("--measure", "mttf") == ("stored", [15000])
    assert references("--set", "pump_rate=0.0002") == ("stored", [doubled])
    assert references("--set", "pump_rate=3e-4", "--points", 1)[0] == "exact"
    assert references("exact", "--points", 1)[0] == "exact"
    assert "Source: closed form" in mcrel("compare", model).out


@pytest.mark.parametrize("name", ["before.json", "before.csv"])
def test_an_earlier_result_shows_a_change_to_the_design(pair, tmp_path, name):
    mcrel("run", pair, "--points", 2, "--seed", 5, "--output", tmp_path / name)
    assert mcrel("compare", pair, tmp_path / name).code == 0
    assert mcrel("compare", pair, tmp_path / name, "--set", "pump_rate=1.1e-4").code == 1
    assert "times come from" in mcrel("compare", pair, tmp_path / name, "--time", 5).err


def test_a_second_model_gives_a_ratio_across_time_units(pair, tmp_path):
    other = tmp_path / "daily.yaml"
    other.write_text(PAIR.replace("1e-4", "4.8e-3") + "time_unit: d\n")
    done = mcrel("compare", pair, other, "--points", 3, "--confidence", 0.9999, "--format", "json")
    assert (done.code, len(done.json["comparisons"])) == (1, 3)
    for row in done.json["comparisons"]:
        ratio = pair_unreliability(row["time"]) / pair_unreliability(row["time"], 2e-4)
        assert row["ratio_low"] * (1 - 1e-9) <= ratio <= row["ratio_high"] * (1 + 1e-9)


def test_the_reference_is_never_overwritten(pair, tmp_path):
    reference = table(tmp_path, "time,value\n1,0.5\n")
    assert mcrel("compare", pair, reference, "--output", reference).code == 2
    assert reference.read_text() == "time,value\n1,0.5\n"
