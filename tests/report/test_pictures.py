import html
import os
import re
import shlex
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from command_line import PAIR, mcrel, pair_unreliability, write_pair

from mcrel.report import extras

SCRIPT = "<script>"
TITLE = "$x_$ </title><img src=x onerror=alert(1)> 泵"


@pytest.fixture
def awkward(tmp_path):
    model = tmp_path / "awkward.yaml"
    text = PAIR.replace("left", f'"{SCRIPT}"').replace("Pump pair", f'"{TITLE}"')
    model.write_text(text + f'requirements: [{{name: "{SCRIPT}", below: 1e-3}}]', encoding="utf-8")
    return model


def svg_texts(path):
    return [element.text for element in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")]


def test_a_curve_is_written_in_every_format(awkward, tmp_path):
    png, pdf, svg = (tmp_path / f"curve.{kind}" for kind in ("png", "PDF", "svg"))
    assert mcrel("run", awkward, "--times", "1,10,100,1000", "-o", png, "-o", pdf, "-o", svg).err == ""
    assert (png.read_bytes()[:4], pdf.read_bytes()[:4]) == (b"\x89PNG", b"%PDF")
    assert {TITLE, "Time (h)", "1e-8", "1e-6", "required limit"} <= set(svg_texts(svg))


def test_a_picture_admits_that_nothing_was_seen(tmp_path):
    flags = ("--set", "pump_rate=1e-12", "--method", "analog", "--trials", 100, "-o", tmp_path / "c.svg")
    mcrel("run", write_pair(tmp_path), *flags)
    texts = svg_texts(tmp_path / "c.svg")
    assert "no failure seen: upper bound" in texts
    assert any("NOT CONVERGED" in text for text in texts)


def test_compare_and_sweep_name_their_series(tmp_path):
    model, picture = write_pair(tmp_path), tmp_path / "c.svg"
    mcrel("compare", model, "--points", 3, "-o", picture)
    assert {"Pump pair", "the exact solver"} <= set(svg_texts(picture))
    mcrel("sweep", model, "--vary", "pump_rate=1e-5,1e-4", "--points", 3, "-o", picture)
    assert {"pump_rate=1e-5", "pump_rate=1e-4"} <= set(svg_texts(picture))
    mcrel("sweep", model, "--vary", "right.dormancy=hot,cold", "-o", picture)
    assert {"hot", "cold", "Unreliability at 1000 h"} <= set(svg_texts(picture))


def test_a_tree_keeps_names_as_text(awkward, tmp_path):
    assert mcrel("draw", awkward, "-o", tmp_path / "tree.svg").code == 0
    assert {SCRIPT, "right", "pumps", "AND", "λ 0.0001"} <= set(svg_texts(tmp_path / "tree.svg"))
    assert f"├─ {SCRIPT}" in mcrel("draw", awkward).out


@pytest.mark.parametrize("arguments", [("run", "c.png"), ("run", "r.html"), ("draw", "t.svg")])
def test_a_missing_extra_gets_the_install_command(tmp_path, monkeypatch, arguments):
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    done = mcrel(arguments[0], write_pair(tmp_path), "-o", tmp_path / arguments[1])
    assert done.code == 2
    assert "pip install matplotlib" in done.err


@pytest.mark.skipif(not shutil.which("chromium") and not os.environ.get("CI"), reason="needs chromium")
def test_the_report_in_a_browser(awkward, tmp_path):
    report = tmp_path / "report.html"
    first = mcrel("run", awkward, "--seed", 3, "--format", "csv", "-o", report)
    assert first.code == 1
    browser = ["chromium", "--headless", "--disable-gpu", f"--user-data-dir={tmp_path / 'profile'}"]
    browser += ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    browser += ["--no-sandbox"] if os.geteuid() == 0 else []  # Chromium has no sandbox for root
    asked = ["--dump-dom", f"--print-to-pdf={tmp_path / 'report.pdf'}", report.as_uri()]
    dom = subprocess.run([*browser, *asked], capture_output=True, encoding="utf-8", check=True, timeout=120).stdout

    assert not set(re.findall(r"<(\w+)", dom)) & {"script", "img", "link", "iframe", "object", "image"}
    assert all(target.startswith("#") for target in re.findall(r'(?:href="|url\()([^")]*)', dom))
    assert f"<h1>{html.escape(TITLE)}</h1>" in dom
    assert f">{html.escape(SCRIPT)}</text>" in dom
    assert re.search(r'id="verdict">Requirements: 1 fail', dom)
    assert re.findall(r"<h2>(.*?)</h2>", dom) == [
        "Requirements",
        "Results",
        "Minimal cut sets: 1 of 1",
        "Importance at 1000 h",
        "Method",
        "Diagnostics",
        "Model",
        "Inputs, as they were understood",
    ]
    shown = re.search(r"<td>1000</td>\s*<td>(.*?)</td>", dom)[1]
    assert float(shown) == pytest.approx(pair_unreliability(1000), rel=0.025)
    assert 1 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes())) <= 4

    again = mcrel(*shlex.split(html.unescape(re.search(r'id="command">(.*?)</pre>', dom)[1]))[1:])
    assert again.out.splitlines()[-1].split(",")[:5] == first.out.splitlines()[-1].split(",")[:5]


@pytest.mark.parametrize(
    ("entries", "texts"),
    [
        (
            "top: n\ngates: {n: {network: {from: s, to: t, links: [[s, a], [a, '<b>'], ['<b>', t]]}}}",
            {"Network n", "in", "out", "<b>"},
        ),
        (
            "top: c\nchains: {c: {start: '<up>', down: x, transitions: [{from: '<up>', to: x, rate: 3}, "
            "{from: x, to: '<up>', mean: 0.25}, {from: x, to: '<up>', rate: 5}]}}",
            {"Markov chain c", "<up>", "x (down)", "λ 3"},
        ),
        (
            "phases: [{name: '<go>', lasts: 30 min, top: a, factors: {a: 10}}, {name: stay, lasts: 2, top: '<b>'}]",
            {"<go>", "lasts 0.5 h", "until 2.5 h", "a ×10"},
        ),
    ],
    ids=["network", "chain", "phases"],
)
def test_networks_chains_and_phases_are_drawn(tmp_path, entries, texts):
    model = tmp_path / "m.yaml"
    model.write_text(entries + "\ncomponents: {a: {failure: {rate: 1}}, '<b>': {failure: {rate: 2}}}")
    assert mcrel("draw", model, "-o", tmp_path / "m.svg").code == 0
    assert texts <= set(svg_texts(tmp_path / "m.svg"))
