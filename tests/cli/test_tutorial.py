"""Follows docs/tutorial.md, and holds the figures that it quotes against the output."""

import csv
import re
import shlex
from pathlib import Path

import pytest
from command_line import mcrel

TUTORIAL = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text(encoding="utf-8")


def test_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = {}
    for language, block in re.findall(r"```(\w+)\n(.*?)```", TUTORIAL, re.DOTALL):
        if language == "yaml":
            Path("better.yaml").write_text(block)
            continue
        for line in block.splitlines():
            done = mcrel(*shlex.split(line)[1:])
            assert (done.code, "warning" in done.err) == (0, False), f"{line}\n{done.out}{done.err}"
            printed.setdefault(line.split()[1], done.out)

    assert "They agree" in printed["compare"]
    ways = re.findall(r"\| `(.+)` \| (\d+)% \|", TUTORIAL)
    assert len(ways) == 3
    for way, share in ways:
        assert float(re.search(rf"^{way} +([\d.]+)%", printed["explain"], re.M)[1]) == pytest.approx(int(share), abs=3)
    before, after = map(float, re.findall(r"about (\d\.\de-\d)", TUTORIAL))
    assert float(re.search(r"^ *8760 +(\S+) .* to ", printed["run"], re.M)[1]) == pytest.approx(before, rel=0.05)
    *_, last = csv.DictReader(Path("curve.csv").read_text().splitlines())
    assert float(last["estimate"]) == pytest.approx(after, rel=0.05)
    assert (
        re.search(r'class="words">Way</th>.*?class="words">([^<]*)', Path("report.html").read_text(), re.S)[1]
        == "2 × sensor"
    )
