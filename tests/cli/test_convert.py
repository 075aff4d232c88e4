"""mcrel convert, init and schema."""

import json

import pytest
import typer
import yaml
from jsonschema import Draft202012Validator
from sample_models import EVERYTHING_YAML, PUMPS_GALILEO, PUMPS_YAML, STUDY_YAML, load_text, refusal

from mcrel.cli.convert import convert
from mcrel.cli.init import init
from mcrel.cli.schema import schema
from mcrel.formats import load_model
from mcrel.formats.starter import STARTER


@pytest.fixture
def mcrel(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    app = typer.Typer()
    for command in (convert, init, schema):
        app.command()(command)

    def run(line):
        app(line.split(), standalone_mode=False)
        return capsys.readouterr()

    return run


def test_convert_prints_yaml_or_writes_the_format_of_the_extension(mcrel, tmp_path):
    system = load_text(tmp_path, "m.dft", PUMPS_GALILEO).system
    assert load_text(tmp_path, "printed.yaml", mcrel("convert m.dft").out).system == system
    for name in ("out.yml", "out.dft", "out.XML"):
        assert mcrel(f"convert m.dft -o {name}").out == ""
        assert load_model(name).system == system
    assert mcrel("convert m.dft --to Open-PSA").out.startswith("<?xml")


def test_convert_says_what_it_leaves_behind(mcrel, tmp_path):
    load_text(tmp_path, "m.yaml", PUMPS_YAML)
    assert "not the model's mission_time" in mcrel("convert m.yaml --to galileo").err


def test_convert_loses_nothing(mcrel, tmp_path):
    load_text(tmp_path, "m.yaml", EVERYTHING_YAML)
    (tmp_path / "old.dft").write_text("kept")
    assert "Galileo cannot hold" in refusal(mcrel, "convert m.yaml -o old.dft")
    assert "an input" in refusal(mcrel, "convert m.yaml -o m.yaml")
    assert "put --output" in refusal(mcrel, "convert m.yaml new.dft")
    assert "cannot tell" in refusal(mcrel, "convert m.yaml -o new.harp")
    assert "read back as galileo" in refusal(mcrel, "convert m.yaml -o old.dft --to yaml")
    assert (tmp_path / "old.dft").read_text() == "kept"
    assert (tmp_path / "m.yaml").read_text(encoding="utf-8") == EVERYTHING_YAML


def test_init_writes_a_clean_model_and_overwrites_nothing(mcrel, tmp_path):
    mcrel("init")
    assert load_model("model.yaml").warnings == ()
    (tmp_path / "model.yaml").write_text("mine")
    assert "exists already" in refusal(mcrel, "init")
    assert (tmp_path / "model.yaml").read_text() == "mine"


def test_the_schema_takes_good_models_and_catches_a_misspelt_key(mcrel):
    printed = json.loads(mcrel("schema").out)
    Draft202012Validator.check_schema(printed)
    validator = Draft202012Validator(printed)
    for text in (
        STARTER,
        EVERYTHING_YAML,
        STUDY_YAML,
        "top: a\ncomponent_table: parts.csv\ncomponents: {a: {count: 2}}",
    ):
        validator.validate(yaml.safe_load(text))
    assert not validator.is_valid(yaml.safe_load(STARTER.replace("dormancy:", "dormacy:")))
