import json
import shutil
from pathlib import Path

import pytest
from command_line import mcrel, write_pair
from long_runs import bits, interrupt_after, rewrite_tallies, run_json

ANALOG = ("--method", "analog", "--times", 1000)
STORED = Path(__file__).parent / "stored"


def shards(model, count, *flags, only=None, name="shard"):
    paths = []
    for number in only or range(1, count + 1):
        paths.append(model.with_name(f"{name}-{number}.json"))
        done = mcrel("run", model, *flags, "--shard", f"{number}/{count}", "--output", paths[-1])
        assert done.code == 0, done.err
    return paths


@pytest.fixture
def pair(tmp_path):
    return write_pair(tmp_path)


@pytest.mark.parametrize(
    "flags",
    [
        (*ANALOG, "--trials", 100),  # fewer blocks than shards
        ("--trials", 30_001, "--points", 3, "--by-cause"),
        ("--trials", 30_001, "--measure", "mttf"),
        ("--trials", 30_001, "--measure", "unavailability", "--points", 2, "--set", "pump_rate=1e-80"),
        ("--trials", 100, "--set", "pump_rate=0"),
    ],
)
def test_shards_in_any_order_add_up_to_the_whole_without_the_model(pair, flags):
    whole, paths = run_json(pair, *flags), shards(pair, 3, *flags)
    pair.unlink()
    merged = mcrel("merge", *reversed(paths), "--format", "json")
    assert (merged.code, bits(merged.json), merged.json["notes"]) == (0, bits(whole), whole["notes"])


def test_missing_shards_are_named_and_can_be_added_later(pair, tmp_path):
    flags = (*ANALOG, "--trials", "2e6")
    paths = shards(pair, 5, *flags)
    part = mcrel("merge", paths[1], "--output", tmp_path / "part.json")
    assert part.code == 3
    assert "missing shards 1,3-5 of 5" in part.out
    assert json.loads((tmp_path / "part.json").read_text())["converged"] is False
    merged = mcrel("merge", tmp_path / "part.json", paths[0], *paths[2:], "--format", "json")
    assert bits(merged.json) == bits(run_json(pair, *flags))


def test_an_unfinished_shard_is_named_and_can_be_resumed(pair, tmp_path):
    flags = (*ANALOG, "--trials", "2e6")
    (first,) = shards(pair, 2, *flags, only=[1])
    second = ("run", pair, *flags, "--shard", "2/2", "--checkpoint", tmp_path / "second.json")
    with interrupt_after(blocks=1):
        assert mcrel(*second).code == 130
    assert "unfinished shard 2 of 2" in mcrel("merge", first, second[-1]).out
    assert mcrel(*second).code == 0
    assert bits(mcrel("merge", first, second[-1], "--format", "json").json) == bits(run_json(pair, *flags))


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (("--shard", "1/2"), "shard 1/2 is given twice"),
        (("--shard", "2/3"), "3 shards"),
        (("--shard", "2/2", "--seed", 5), "--seed 5, not 1"),
        (("--shard", "2/2", "--set", "pump_rate=1e-3"), "another model"),
        ((), "not a shard"),
    ],
)
def test_what_does_not_belong_is_refused(pair, tmp_path, other, message):
    (first,) = shards(pair, 2, *ANALOG, "--trials", 100, only=[1])
    mcrel("run", pair, *ANALOG, "--trials", 100, *other, "--output", tmp_path / "other.json")
    done = mcrel("merge", first, tmp_path / "other.json")
    assert (done.code, done.out) == (2, "")
    assert message in done.err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda tallies: tallies.update(sampler_revision=0), "sampler revision 0"),
        (lambda tallies: tallies["design"].update(block_trials=7), "planned their trials differently"),
        (lambda tallies: tallies["design"]["strata"][0].update(score="other"), "damaged"),
    ],
)
def test_shards_of_different_builds_are_refused(pair, change, message):
    paths = shards(pair, 2, *ANALOG, "--trials", 100)
    rewrite_tallies(paths[1], change)
    assert message in mcrel("merge", *paths).err


@pytest.mark.parametrize(
    "flags",
    [("--shard", each, "--trials", 9) for each in ("0/3", "4/3", "1", "a/b", "1/0", "")]
    + [("--shard", "1/3"), ("--checkpoint", "c.json", "--method", "exact"), ("--scheduler", "")],
)
def test_a_bad_flag_is_refused(pair, flags):
    done = mcrel("run", pair, *flags)
    assert done.code == 2
    assert flags[0] in done.err


@pytest.mark.parametrize(
    ("requirement", "code"), [("{below: 0.1}", 0), ("{below: 1e-3}", 1), ("{measure: mttf, above: 1}", 3)]
)
def test_requirements_are_judged_by_merge_and_not_by_a_shard(tmp_path, requirement, code):
    paths = shards(write_pair(tmp_path, f"requirements: [{requirement}]"), 2, *ANALOG, "--trials", "1e5")
    assert mcrel("merge", *paths).code == code


def test_merge_writes_every_format_of_run(pair, tmp_path):
    pair.write_text(pair.read_text().replace("Pump pair", "<b>pumps</b>"))
    paths = shards(pair, 2, *ANALOG, "--trials", "1e5")
    outputs = [tmp_path / f"merged.{kind}" for kind in ("html", "csv", "md", "svg")]
    assert mcrel("merge", *paths, "--plot", *(f"--output={path}" for path in outputs)).code == 0
    assert all(path.stat().st_size for path in outputs)
    page = outputs[0].read_text()
    assert all(text in page for text in ("&lt;b&gt;pumps", 'class="answer"', "100,000 trials", "mcrel merge"))
    assert "<b>" not in page


# The files in stored/ were written by earlier releases. Add to them, and never write them again.


def test_stored_shards_still_merge():
    done = mcrel("merge", *STORED.glob("layout-1-shard-*.json"), "--format", "json")
    (row,) = done.json["results"]
    assert (done.code, done.json["trials"]) == (0, 200_000)
    assert row["estimate"] == pytest.approx(14977.307165634942, rel=1e-12)
    assert row["estimate"] == pytest.approx(1.5e4, abs=4.5 * row["std_error"])


def test_a_stored_checkpoint_still_opens(pair, tmp_path):
    saved = shutil.copy(STORED / "layout-1-checkpoint.json", tmp_path)
    stored = json.loads(Path(saved).read_text())
    assert mcrel("merge", saved, "--format", "json").json["results"] == stored["results"]
    done = mcrel("run", pair, "--times", "1,1000", "--trials", "1e5", "--checkpoint", saved, "--format", "json")
    assert (done.code, "cannot be extended" in done.err) == (2, True)
    assert json.loads(Path(saved).read_text()) == stored
