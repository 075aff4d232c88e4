"""The report of a run: its curve, its summary of availability, its inputs and its time limit."""

import html
import math
import re
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from command_line import mcrel as command

import mcrel
from mcrel.analysis.availability import Availability
from mcrel.analysis.curves import MOST_DATES, curve, dates
from mcrel.report import supplements
from mcrel.report.inputs import entries
from mcrel.report.rendering import true_chart
from mcrel.report.run_document import run_document
from mcrel.result import Row

RATE = 1e-4


def one_unit(time=1000, **keys):
    return mcrel.build({"mission_time": time, "top": "a", "components": {"a": {"failure": {"rate": RATE}, **keys}}})


def supplemented(design, spent=0.0, **options):
    done = mcrel.run(design, **{"method": "exact", **options})
    return supplements.supplemented(run_document(done), design, done, spent=spent, whole=True)


def test_the_curve_shows_the_teeth_that_the_rows_miss():
    document, _ = supplemented(one_unit(maintenance={"every": 70}), measure="unavailability")
    line, times = document.chart.line, np.arange(1.5, 1000)
    assert np.interp(times, line.x, line.y) == pytest.approx(-np.expm1(-RATE * (times % 70)), abs=2e-5)
    assert not document.chart.series[0].joined
    assert f"highest value is {-math.expm1(-RATE * 70):.3e}, first reached at 70 h" in document.chart.note


def test_a_simulated_curve_has_the_teeth_too():
    design = one_unit(maintenance={"every": 300})
    done = mcrel.run(design, measure="unavailability", method="analog", trials=100_000)
    with mock.patch("mcrel.exact.solve", side_effect=mcrel.UnsupportedError("too large")):
        rows = [row for row in curve(design, done, 60).result.rows if row.diagnostics.hits > 100]
    assert len(rows) > 50
    for row in rows:
        assert row.estimate == pytest.approx(-math.expm1(-RATE * (row.time % 300 or 300)), abs=4.5 * row.std_error)


def test_dates_of_every_kind():
    assert dates(one_unit(maintenance={"every": 40, "first": 5, "duration": 2}).system, 50) == [5, 7, 45, 47]
    assert dates(one_unit(maintenance={"at_age": 20}).system, 50) == [20, 40]
    phases = {"phases": [{"lasts": 1}, {"lasts": 3}], "repeat_phases": True, "top": "a"}
    assert dates(mcrel.build({**phases, "components": {"a": {"mtbf": 9}}}).system, 9) == [1, 4, 5, 8]


def test_a_curve_with_too_many_dates_ends_early_and_says_so():
    chart = supplemented(one_unit(maintenance={"every": 1}), measure="unavailability")[0].chart
    assert chart.line.x[-1] == MOST_DATES + 1
    assert f"ends after {MOST_DATES} dates" in chart.note


@pytest.mark.parametrize(
    ("keys", "measure", "joined"),
    [
        ({"maintenance": {"every": 70}}, "unavailability", False),
        ({"maintenance": {"every": 70}}, "unreliability", True),
        ({"repair": {"mean": 8}}, "unavailability", True),
    ],
)
def test_rows_alone_are_not_joined_across_dates(keys, measure, joined):
    design = one_unit(**keys)
    document = run_document(mcrel.run(design, measure=measure, method="exact"))
    assert true_chart(document, design).series[0].joined == joined


def test_the_summary_of_a_repaired_unit():
    document, _ = supplemented(one_unit("10 yr", repair={"mean": 50}), measure="steady-unavailability")
    (table,) = (it for it in document.tables if it.title == "Availability from 0 to 87600 h")
    total = RATE + 1 / 50
    down = RATE / total * (1 - 1 / (total * 87600))
    assert {name: float(value) for name, value in table.rows} == pytest.approx(
        {
            "Availability": 1 - down,
            "Mean unavailability": down,
            "Downtime (h a year)": 8760 * down,
            "Failures a year": 8760 * RATE * (1 - down),
            "Mean up time (h)": 1 / RATE,
            "Mean down time (h)": down / RATE / (1 - down),
        },
        rel=1e-3,
    )


def test_the_band_of_the_mean_down_time_holds_as_often_as_it_says():
    def drawn(value, error):
        estimate = random.normal(value, error)
        return Row(
            time=1, estimate=estimate, std_error=error, low=estimate - 1.96 * error, high=estimate + 1.96 * error
        )

    random = np.random.default_rng(1)
    bands = [Availability(100, drawn(0.01, 4e-4), drawn(0.5, 0.01)).mean_down_time for _ in range(4000)]
    assert np.mean([it.low < 2 < it.high for it in bands]) == pytest.approx(0.95, abs=4 * math.sqrt(0.0475 / 4000))


@pytest.mark.parametrize(
    ("measure", "titles", "share"),
    [
        ("unreliability", ["Ways to fail by 1000 h", "Downtime by cause, up to 1000 h"], 0.02),
        ("unavailability", ["Unavailability at 1000 h, by cause", "Downtime by cause, up to 1000 h"], 0.82),
        ("mean-unavailability", ["Downtime by cause, up to 1000 h"], 0.82),
        ("mttf", ["Ways in which the life ends", "Downtime by cause, up to 1000 h"], 0.02),
    ],
)
def test_the_causes_are_those_of_the_measure(measure, titles, share):
    slow, quick = {"mtbf": 5e6, "repair": {"mean": 2.23}}, {"mtbf": 1e5, "repair": {"mean": 0.0098}}
    model = {"mission_time": 1000, "top": "g", "gates": {"g": {"or": ["slow", "quick"]}}}
    document, _ = supplemented(mcrel.build({**model, "components": {"slow": slow, "quick": quick}}), measure=measure)
    ways = [table for table in document.tables if table.headers[0] == "Way"]
    assert [table.title for table in ways] == titles
    assert {row[0]: row[1] for row in ways[-1].rows}["slow"] == "82.0%"
    (importance,) = (table for table in document.tables if table.title.startswith("Importance"))
    assert {row[0]: float(row[2]) for row in importance.rows}["slow"] == pytest.approx(share, abs=1e-3)


def test_the_causes_follow_the_unit_of_time():
    design = one_unit(time=48, repair={"mean": 8})
    done = mcrel.run(design, measure="mean-unavailability", method="exact").in_unit("d")
    document, _ = supplements.supplemented(run_document(done), design, done, spent=0, whole=True)
    assert "Downtime by cause, up to 2 d" in [table.title for table in document.tables]


@pytest.mark.parametrize(("spent", "left"), [(4, 6), (10, 1), (25, 1)])
def test_the_further_work_gets_what_is_left_of_max_seconds(monkeypatch, spent, left):
    now = [0.0]

    def use_up(seconds):
        now[0] += seconds
        raise mcrel.UnsupportedError("out of time")

    monkeypatch.setattr(supplements, "perf_counter", lambda: now[0])
    monkeypatch.setattr(supplements, "curve", lambda design, run, seconds: use_up(seconds))
    monkeypatch.setattr(supplements, "side_run", lambda design, settings, progress: use_up(settings.max_seconds))
    monkeypatch.setattr("mcrel.explanation.explaining.explain", lambda design, **how: use_up(how["max_seconds"]))
    document, _ = supplemented(one_unit(repair={"mean": 8}), spent, max_seconds=10)
    assert now[0] == pytest.approx(left)
    assert sum(note.startswith("Left out") for note in document.notes) == 4


def test_ctrl_c_in_the_further_work_keeps_the_result(monkeypatch):
    design = one_unit(repair={"mean": 8})
    cut_short = replace(mcrel.run(design, method="exact").result, stop="interrupted")
    monkeypatch.setattr(supplements, "side_run", lambda *_: cut_short)
    document, interrupted = supplemented(design)
    assert interrupted and document.chart.line and "summary of availability" in document.notes[-1]


def test_inputs_are_listed_in_the_unit_of_the_model():
    repair = {"lognormal": {"median": "12 h", "error_factor": 3}, "crew": "fitters", "restores": "old"}
    pump = {"failure": {"rate": "0.5 /yr"}, "repair": repair, "maintenance": {"every": "2 weeks"}, "count": 2}
    model = {"time_unit": "d", "top": "g", "gates": {"g": {"and": "pump"}}, "crews": {"fitters": 1}}
    found = {
        it.name: it.values for it in entries(mcrel.build({**model, "components": {"pump": pump, "idle": {"mtbf": 9}}}))
    }
    assert list(found) == ["pump", "fitters", "g"]
    assert [text.replace("\xa0", " ") for text in found["pump"].values()] == [
        "2",
        "rate 0.001369863 /d",
        "lognormal (median 0.5 d, error factor 3), restores old, crew fitters",
        "every 14 d",
        "",
    ]


def test_the_page_gives_the_answer_first_and_every_source(tmp_path):
    (tmp_path / "parts.csv").write_text(
        "name,FIT,Source\n" + "".join(f"p{n},{100 + n},<Handbook> {n}\n" for n in range(12))
    )
    model, parts = tmp_path / "m.yaml", ", ".join(f"p{n}" for n in range(12))
    model.write_text(
        f"mission_time: 1000\ncomponent_table: parts.csv\ntop: g\ngates: {{g: {{or: [q, {parts}]}}}}\n"
        "components:\n  q: {mtbf: 1e9, source: Field data}\n"
    )
    assert (
        command("run", model, "--method", "exact", "--set", "p3.failure.rate=2e-7", "-o", tmp_path / "r.html").code == 0
    )
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    expected = -math.expm1(-1000 * 1e-9 * (sum(range(100, 112)) + 97 + 1))
    assert re.search(r"<strong>(.*?)</strong>", page)[1] == f"{expected:.3e}"
    importance, inputs = re.search(r"<h2>Importance(.*?)</table>", page, re.S)[1], page.split('id="inputs"')[1]
    assert importance.count("<tr>") == 1 + 13
    assert "<Handbook>" not in page and str(tmp_path / "parts.csv") in page
    cells = [html.unescape(it) for it in re.findall(r"<td[^>]*>(.*?)</td>", inputs, re.S)]
    assert {"Field data\nm.yaml:6", "<Handbook> 5\nparts.csv:7", "rate 1.05e-07\xa0/h"} <= set(cells)
    assert "<Handbook> 3\nparts.csv:5\nm.yaml with --set" in cells
