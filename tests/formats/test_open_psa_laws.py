"""Events whose probability is a function of the mission time, and files that include others."""

from math import exp

import numpy as np
import pytest
from exact_values import close, generator
from open_psa_text import TIME, element, event, model
from sample_models import load_text, refusal
from scipy.linalg import expm

from mcrel.exact import solve
from mcrel.settings import Settings

RUN = element("exponential", 0.01, TIME)


@pytest.fixture
def load(tmp_path):
    return lambda text: load_text(tmp_path, "m.xml", text)


def alone(expression, *definitions):
    return model(*definitions, gates={"top": event("a")}, a=expression)


def down(loaded, *times):
    return [row.estimate for row in solve(loaded.system, Settings(measure="unavailability", times=times)).rows]


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        (element("Weibull", 100, 2, 30, TIME), 1 - exp(-0.49)),
        (element("Weibull", 100, 2, 30, element("mul", 0.5, TIME)), 1 - exp(-0.04)),
        (element("GLM", 0, 0.01, 0.03, element("div", TIME, 2)), 0.25 * (1 - exp(-2))),
        (element("mul", 0.001, TIME), 0.1),
        (element("add", 0.05, element("mul", TIME, 0.001)), 0.15),
        (element("mul", 0.3, RUN, RUN), 0.3 * (1 - exp(-1)) ** 2),
        (element("sub", 1, element("mul", 0.9, element("sub", 1, RUN))), 1 - 0.9 * exp(-1)),
        (element("periodic-test", 0.01, 30, 5, 100), 1 - exp(-0.05)),
        (element("periodic-test", 0.01, 30, 10, 100), 1 - exp(-0.3)),
        (element("div", element("mod", 7.9, 2.5), 10), 0.1),
    ],
)
def test_the_probability_is_the_expression(load, expression, value):
    assert down(load(alone(expression)), 100) == close([value], 1e-7)


def three_states(rate, in_test, repair, every, first, start, duration, available, coverage, bad_restart, time):
    """Working, failed and in repair, and the first two again while under test."""
    flow = generator({(0, 1): rate, (2, 0): repair * (1 - bad_restart), (2, 1): repair * bad_restart, (3, 4): in_test})
    begin, finish = np.eye(5), np.eye(5)
    begin[:2] = [[0, 0, 0, 1 - start, start], [0, 0, 0, 0, 1]]
    finish[3:] = [[1, 0, 0, 0, 0], [0, 1 - coverage, coverage, 0, 0]]
    state, now, step = np.eye(5)[0], 0, None
    for date, jump in (
        (at + it, jump) for at in range(first, time, every) for it, jump in ((0, begin), (duration, finish))
    ):
        if date < time:
            state, now, step = state @ expm(flow * (date - now)) @ jump, date, jump
    state = state @ expm(flow * (time - now))
    return 1 if step is begin and not available else state[[1, 2, 4]].sum()


@pytest.mark.parametrize(
    "arguments",
    [
        (0.001, 0.004, 0.005, 200, 50, 0.03, 20, 1, 0.8, 0.1),
        (0.001, 0, 0.02, 200, 0, 0, 20, 0, 1, 0),
        (0.001, 0.001, 0.02, 200, 50, 0.1, 0, 0, 0.5, 0),
    ],
)
def test_the_long_periodic_test_is_a_chain_of_three_states(load, arguments):
    times = (30, 410, 460, 590)
    expected = [three_states(*arguments, time) for time in times]
    assert down(load(alone(element("periodic-test", *arguments, TIME))), *times) == close(expected, 1e-6)
    at_dates = [load(alone(element("periodic-test", *arguments, time))).system.units[0].probability for time in times]
    assert at_dates == close(expected)


RATE = element("model-data", element("define-parameter", 0.01, name="wear", unit="hours-1"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (alone(element("parameter", name="wear", unit="hours"), RATE), "'wear' is used in the unit 'hours'"),
        (alone(element("exponential", 0.1, element("system-mission-time", unit="demands"))), "is in hours"),
        (alone(element("mod", 3, 0.5)), "<mod> has no value"),
        (alone(element("add", 0.1, RUN)), "<add> is not supported on the mission time"),
        (alone(element("mul", 2, RUN)), "<mul> is not supported on the mission time"),
        (alone(element("periodic-test", 0.1, 1, TIME)), "takes 4, 5 or 11 arguments, not 3"),
        (alone(element("periodic-test", 0.1, 0, 0, 5)), "an interval longer than a test"),
        (alone(0.1).replace("event name", "gate name", 1).replace("</event>", "</gate>"), "defined as a basic event"),
        (model(gates={"top": element("cardinality", event("a"), min=1, max=0)}, a=0.1), "'min' (1) above 'max' (0)"),
    ],
    ids=lambda value: value if len(value) < 80 else "",
)
def test_what_is_invalid_is_refused(load, text, words):
    assert words in refusal(load, text)


def test_a_rate_in_the_place_of_a_time_gets_a_warning(load):
    loaded = load(alone(element("Weibull", element("parameter", name="wear"), 2, 0, TIME), RATE))
    assert "'wear' has the unit hours-1, but <weibull> takes it as hours" in loaded.warnings[0]


def including(href, **attributes):
    include = element("xi:include", href=href, **{"xmlns:xi": "http://www.w3.org/2001/XInclude"}, **attributes)
    return model(include, gates={"top": event("a")})


DATA = element("model-data", element("define-basic-event", 0.25, name="a"))


def test_includes_nest_and_are_relative_to_their_own_file(load, tmp_path):
    (tmp_path / "my data").mkdir()
    (tmp_path / "my data/all.xml").write_text(element("opsa-mef", element("include", file="a.xml")))
    (tmp_path / "my data/a.xml").write_text(DATA, encoding="utf-16")
    for pointer in ({}, {"xpointer": "xpointer(/opsa-mef/*)"}):
        assert down(load(including("my%20data/all.xml", **pointer)), 1) == [0.25]
    (tmp_path / "my data/a.xml").write_text("\n" + DATA.replace("0.25", "2"))
    assert "a.xml:2: component 'a'" in refusal(load, including("my data/all.xml"))


def test_an_include_stays_in_the_folder_and_within_the_limits(tmp_path, monkeypatch):
    folder = tmp_path / "model"
    folder.mkdir()
    for path in (tmp_path / "outside.xml", folder / "data.xml"):
        path.write_text(DATA)
    (folder / "link.xml").symlink_to(tmp_path / "outside.xml")

    def refused(href, **attributes):
        return refusal(load_text, folder, "m.xml", including(href, **attributes))

    for href in (
        "../outside.xml",
        "%2E%2E/outside.xml",
        "link.xml",
        folder / "data.xml",
        (folder / "data.xml").as_uri(),
    ):
        assert "within the model's folder" in refused(href)
    assert "cycle" in refused("m.xml")
    assert "no such file" in refused(".")
    assert "finds nothing" in refused("data.xml", xpointer="xpointer(/opsa-mef/*)")
    assert 'only with parse="xml"' in refused("data.xml", parse="text")
    monkeypatch.setattr("mcrel.model.limits.FILE_BYTES", len(including("data.xml")) + 10)
    assert "includes more than the limit" in refused("data.xml")
