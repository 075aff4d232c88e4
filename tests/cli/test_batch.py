from unittest import mock
from xml.etree import ElementTree

import pytest
from command_line import mcrel, pair_unreliability, write_pair

from mcrel import read_result

TRUE = pair_unreliability(1000)


@pytest.fixture
def plant(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_pair("plant/good", f"references: [{{value: {TRUE}}}]\nrequirements: [{{below: 0.1}}]")
    write_pair("plant/weak", 'requirements: [{name: "<b>|&", below: 1e-9}]')
    write_pair("plant", name="plain.yml")
    write_pair("plant", "oops", name="broken.yaml")
    write_pair("plant/.hidden", "oops")


def verdicts(*arguments):
    done = mcrel("batch", *arguments, "--format", "json")
    return done.code, {model["file"]: model["verdict"] for model in done.json["models"]}


def test_it_goes_on_past_a_bad_file(plant):
    expected = {"broken.yaml": "error", "good/pair.yaml": "pass", "plain.yml": "pass", "weak/pair.yaml": "fail"}
    assert verdicts("plant") == (2, {f"plant/{name}": verdict for name, verdict in expected.items()})


def test_patterns_and_repeats(plant):
    found = {"plant/good/pair.yaml": "pass", "plant/weak/pair.yaml": "fail"}
    assert verdicts("plant/**/pair.*", "plant/good") == (1, found)


@pytest.mark.parametrize("target", ["plant/*.dft", "missing.yaml", "empty"])
def test_finding_nothing_is_an_error(plant, tmp_path, target):
    (tmp_path / "empty").mkdir()
    assert verdicts("plant/good", target) == (2, {"plant/good/pair.yaml": "pass", target: "error"})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_folder_may_hold_the_schema_and_sheets_that_are_no_models(plant, tmp_path, encoding):
    (tmp_path / "plant/good/mcrel.schema.json").write_text(mcrel("schema").out, encoding=encoding)
    (tmp_path / "plant/good/parts.csv").write_text("name,rate\npump,1e-4\n", encoding=encoding)
    assert verdicts("plant/good") == (0, {"plant/good/pair.yaml": "pass"})


def test_a_noisy_run_is_no_pass(plant):
    assert verdicts("plant/good", "--method", "analog", "--trials", 5000)[0] == 3


def test_it_writes_junit_markdown_and_results(plant, tmp_path):
    arguments = ("batch", "plant", "-o", "plant/junit.xml", "-o", "summary.md", "--results", "plant/out")
    for _ in range(2):  # the second must not take the first's files for models
        assert "4 models" in mcrel(*arguments).out
    junit = ElementTree.parse("plant/junit.xml").getroot()
    assert [junit.get(count) for count in ("tests", "failures", "errors")] == ["5", "1", "1"]
    for suite in junit:
        assert sum(float(case.get("time")) for case in suite) == pytest.approx(float(suite.get("time")), abs=0.002)
    assert float(junit.get("time")) > 0
    assert "<b>|&" in junit.find(".//failure/..").get("name")
    summary = (tmp_path / "summary.md").read_text()
    assert "| fail | plant/weak/pair.yaml |" in summary
    assert r"\<b\>\|\&" in summary
    assert read_result("plant/out/weak/pair.yaml.json").requirements[0].verdict == "fail"
    assert read_result("plant/out/good/pair.yaml.json").estimate[-1] == pytest.approx(TRUE, rel=0.025)


def test_ctrl_c_still_writes_the_summary(plant, tmp_path, monkeypatch):
    monkeypatch.setattr("mcrel.comparison.batch.compare", mock.Mock(side_effect=KeyboardInterrupt))
    assert mcrel("batch", "plant/good", "plant/weak", "-o", "summary.md").code == 130
    summary = (tmp_path / "summary.md").read_text()
    assert "| inconclusive | plant/good/pair.yaml |" in summary
    assert "1 model not reached" in summary


def test_a_bug_costs_only_its_own_model(plant, monkeypatch):
    monkeypatch.setattr("mcrel.comparison.batch.compare", mock.Mock(side_effect=ZeroDivisionError))
    assert verdicts("plant/good", "plant/weak") == (
        2,
        {"plant/good/pair.yaml": "error", "plant/weak/pair.yaml": "fail"},
    )
