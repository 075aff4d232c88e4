"""The commands and models that the command-line pages show."""

import re
import shlex
from pathlib import Path

import pytest
import yaml
from command_line import mcrel

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", ["commands.md", "long-runs.md", "explain.md", "risk.md", "report.md", "studies.md"])
def test_the_commands_run_in_order_in_an_empty_folder(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = "".join(blocks(page, "sh")).splitlines()
    assert len(lines) > 1
    for line in lines:
        done = mcrel(*shlex.split(line)[1:])
        assert done.code == 0, f"{line}\n{done.out}{done.err}"


def test_the_workflow_checks_the_model_beside_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model, workflow = blocks("ci.md", "yaml")
    Path("models").mkdir()
    Path("models/pumps.yaml").write_text(model)
    steps = [step.get("run", "") for step in yaml.safe_load(workflow)["jobs"]["models"]["steps"]]
    (command,) = (step for step in steps if step.startswith("mcrel"))
    assert mcrel(*shlex.split(command)[1:]).code == 0
    assert "| 1 of 1 | 2 of 2 |" in Path("results/summary.md").read_text()


def test_the_readme_shows_the_example_and_its_output(monkeypatch):
    monkeypatch.chdir(DOCS.parent)
    (model,), (session,) = blocks("../README.md", "yaml"), blocks("../README.md", "console")
    assert model == Path("models/cold_spare.yaml").read_text(encoding="utf-8")
    command, shown = session.split("\n", 1)
    rows = mcrel(*shlex.split(command)[2:], "--format", "json").json["results"]
    estimates = re.findall(r"^ +\d+ +(\S+)", shown, re.MULTILINE)
    for row, estimate in zip(rows, estimates, strict=True):
        # Another machine may round its way to other trials.
        assert float(estimate) == pytest.approx(row["estimate"], abs=6.5 * row["std_error"])


@pytest.mark.parametrize("page", [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
