"""The commands, models and links of the manual."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
import yaml
from command_line import mcrel, write_pair
from manual import PAGES, ROOT, blocks, lines, mcrel_commands

# Blocks whose commands need more than an empty folder, and the tests that run them.
RUN_APART = {
    ("README.md", "console"): "test_the_readme_shows_the_example_and_its_output",
    ("ci.md", "yaml"): "test_the_workflow_checks_the_model_beside_it",
    ("long-runs.md", "bash"): "test_the_slurm_array_leaves_shards_that_merge, and test_cluster.py",
    ("tutorial.md", "sh"): "test_tutorial.py",
    ("uncertainty.md", "console"): "test_uncertainty.py",
}


def run(command):
    done = mcrel(*shlex.split(command, comments=True)[1:])
    assert done.code == 0, f"{command}\n{done.out}{done.err}"
    return done


@pytest.mark.parametrize(
    "page", [page for page in PAGES if mcrel_commands(page, "sh") and (page, "sh") not in RUN_APART]
)
def test_the_commands_run_in_order_in_an_empty_folder(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for command in mcrel_commands(page, "sh"):
        run(command)


@pytest.mark.parametrize("page", PAGES)
def test_no_command_escapes_the_tests(page):
    languages = {"sh", *(language for name, language in RUN_APART if name == page)}
    tested = [command for language in languages for command in mcrel_commands(page, language)]
    assert sorted(mcrel_commands(page)) == sorted(tested)
    # Benchmarks take too long to run here.
    for script in re.findall(r"python3? (\S+\.py)", "\n".join(lines(page))):
        assert (ROOT / script).exists()


def test_the_readmes_demo_runs_once_it_is_installed(monkeypatch):
    monkeypatch.chdir(ROOT)
    tasks = runpy.run_path("bootstrap.py")["TASKS"]
    assert [line.split()[2] for line in lines("README.md", "sh")] == list(tasks)
    assert "Unreliability" in run(shlex.join(tasks["demo"][1])).out


def test_the_slurm_array_leaves_shards_that_merge(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_pair(tmp_path, name="plant.yaml")
    (command,) = (command for command in mcrel_commands("long-runs.md", "bash") if "SLURM" in command)
    smaller = command.replace("1e11", "1e4").replace("/20", "/2")
    for task in "12":
        run(smaller.replace("$SLURM_ARRAY_TASK_ID", task))
    assert mcrel("merge", *Path().glob("shard-*.json"), "--format", "json").json["trials"] == 10_000


def test_the_workflow_checks_the_model_beside_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model, workflow = blocks("ci.md", "yaml")
    Path("models").mkdir()
    Path("models/pumps.yaml").write_text(model)
    steps = [step.get("run", "") for step in yaml.safe_load(workflow)["jobs"]["models"]["steps"]]
    (command,) = (step for step in steps if step.startswith("mcrel"))
    run(command)
    assert "| 1 of 1 | 2 of 2 |" in Path("results/summary.md").read_text()


def test_the_readme_shows_the_example_and_its_output(monkeypatch):
    monkeypatch.chdir(ROOT)
    (model,), (session,) = blocks("README.md", "yaml"), blocks("README.md", "console")
    assert model == Path("models/cold_spare.yaml").read_text(encoding="utf-8")
    command, shown = session.split("\n", 1)
    rows = mcrel(*shlex.split(command)[2:], "--format", "json").json["results"]
    estimates = re.findall(r"^ +\d+ +(\S+)", shown, re.MULTILINE)
    for row, estimate in zip(rows, estimates, strict=True):
        # Another machine may round its way to other trials.
        assert float(estimate) == pytest.approx(row["estimate"], abs=6.5 * row["std_error"])


@pytest.mark.parametrize("page", PAGES.values(), ids=PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
