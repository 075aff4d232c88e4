"""A damaged file of any format gives a sound System or a clean refusal."""

import contextlib
import random
import re

import pytest
import sample_models as samples

from mcrel.errors import McrelError, UnsupportedError
from mcrel.formats import load_model
from mcrel.formats.conversion import convert_model
from mcrel.settings import Settings
from mcrel.simulation import simulate

SOURCES = {
    "m.yaml": samples.EVERYTHING_YAML,
    "m.dft": samples.EVERYTHING_GALILEO,
    "m.xml": samples.EVERYTHING_XML,
    "m.json": samples.PUMPS_JSON,
    "m.harp": samples.PUMPS_HARP,
    "m.ftp": samples.PUMPS_FTAP,
    "m.tsv": samples.PUMPS_GATE_TABLE,
    "parts.csv": "name,rate (FIT),count,repair.mean,dormancy\npump,900,2,8 h,cold\nfan,1e3,,,0.5\n",
}
WITH_TABLE = "top: top\ngates:\n  top: {spare: [pump, fan]}\ncomponent_table: parts.csv\n"
ODD = [
    "",
    "0",
    "1",
    "-1",
    "0.5",
    "1e300",
    "1e-300",
    "1e308",
    "1e-320",
    "nan",
    "9" * 5000,
    "[]",
    "{}",
    "[a]",
    "null",
    "true",
    '"',
    "\n",
    ";",
    ",",
    "²",
    "\x1b",
]


def mutated(text, generator):
    tokens = re.findall(r"[\w.-]+|\s+|.", text)
    words = [at for at, token in enumerate(tokens) if token[0].isalnum()]
    numbers = [at for at in words if tokens[at][0].isdigit()]
    for _ in range(generator.choice([1, 1, 1, 2, 3])):
        # A number in place of a number often leaves a valid model, and so reaches the later stages.
        places = generator.choice([numbers, numbers, words, words, range(len(tokens))])
        at, other = generator.choice(places), generator.choice(places)
        tokens[at] = generator.choice(ODD) if generator.random() < 0.4 else tokens[other]
    lines = "".join(tokens).split("\n")
    if generator.random() < 0.2:
        lines[generator.randrange(len(lines))] = generator.choice(["", *lines])
    return "\n".join(lines)


def check_sound(system):
    assert 0 <= system.top < system.node_count
    for number, gate in enumerate(system.gates, system.first_gate):
        assert len(set(gate.inputs)) == len(gate.inputs) >= max(gate.threshold, 1)
        assert max(gate.inputs) < number
    assert all(0 <= unit.probability <= 1 and 0 <= unit.dormancy <= 1 for unit in system.units)
    assert all(max(trigger.fails) < len(system.units) for trigger in system.triggers)


def try_mutant(folder, name, seed):
    """Return whether the mutant loads."""
    path = folder / ("table.yaml" if name.endswith(".csv") else name)
    (folder / "table.yaml").write_text(WITH_TABLE)
    (folder / name).write_text(mutated(SOURCES[name], random.Random(seed)), encoding="utf-8")
    try:
        system = load_model(path).system
    except McrelError as error:
        for line in str(error).split("\n"):
            assert line.startswith(str(folder))
            assert line.isprintable()
            assert not re.search("pydantic|Input should|Value error", line)
        return False
    check_sound(system)
    if seed % 4 == 0:
        with contextlib.suppress(UnsupportedError):
            (row,) = simulate(system, Settings(times=(100.0,), trials=50, max_seconds=0.05, threads=1)).rows
            assert 0 <= row.low <= row.estimate <= row.high
    assert samples.load_text(folder, "again.yaml", convert_model(path, "yaml").text).system == system
    for target in ("galileo", "open-psa"):
        with contextlib.suppress(UnsupportedError):
            assert convert_model(path, target).text
    return True


@pytest.mark.parametrize("name", SOURCES)
def test_mutants_load_or_are_refused(tmp_path, name):
    assert {try_mutant(tmp_path, name, seed) for seed in range(300)} == {True, False}
