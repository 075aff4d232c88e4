"""What Storm reads, against closed forms at time 1."""

from math import exp

import pytest
from sample_models import PUMPS_GALILEO, PUMPS_JSON, load_text, refusal, storm_json

from mcrel.exact import solve
from mcrel.settings import Settings


def down(rate):
    return 1 - exp(-rate)


def unreliability(loaded):
    return pytest.approx(solve(loaded.system, Settings(times=(1.0,))).rows[0].estimate, rel=1e-5)


@pytest.fixture
def galileo(tmp_path):
    return lambda text: load_text(tmp_path, "m.dft", text)


@pytest.mark.parametrize(("listed", "events"), [("a b", "a lambda=0; b lambda=0;"), ("a", "a lambda=0 repl=2;")])
def test_one_draw_of_a_pdep_decides_for_all(galileo, listed, events):
    loaded = galileo(f"toplevel T; T and {listed} P; P pdep=0.4 fire {listed}; fire lambda=2; {events}")
    assert unreliability(loaded) == 0.4 * down(2)
    assert loaded.warnings == ()


def test_a_pdep_draws_again_when_its_trigger_fails_again(galileo):
    text = "toplevel T; T and a b; P pdep=0.4 fire a b; fire lambda=2 repair=3; a lambda=0; b lambda=0;"
    # The chain of "fire up" and "fire down, and missed" decays at the rates that solve s² - 5s + 2.4 = 0.
    slow, fast = (5 - 15.4**0.5) / 2, (5 + 15.4**0.5) / 2
    survival = ((fast - 0.8) * exp(-slow) + (0.8 - slow) * exp(-fast)) / (fast - slow)
    assert unreliability(galileo(text)) == 1 - survival


TIED = "toplevel T; T %s x y; x or a power; y or b power; a lambda=0.5; b lambda=0.8; power lambda=0.3;"


@pytest.mark.parametrize(
    ("gate", "expected"),
    [("por<", 0.5 / 1.6 * down(1.6)), ("pand-excl", 0.5 / 1.6 * down(1.6) - exp(-1.1) * down(0.5))],
)
def test_a_tie_is_out_of_order_in_an_exclusive_gate(galileo, gate, expected):
    loaded = galileo(TIED % gate)
    assert unreliability(loaded) == expected
    assert ["out of order" in warning for warning in loaded.warnings] == [True]


def test_events_that_are_down_from_the_start_are_tied(galileo):
    assert unreliability(galileo("toplevel T; T por< a b; a prob=0.5; b prob=0.2;")) == 0.4


def test_an_exclusive_gate_without_ties_is_the_inclusive_one(galileo, tmp_path):
    text = PUMPS_JSON.replace('"type": "and"', '"type": "pand", "inclusive": false')
    assert load_text(tmp_path, "m.json", text).system == galileo(PUMPS_GALILEO.replace(" and ", " pand ")).system


def test_a_tie_in_an_exclusive_por_is_refused_under_repair(galileo):
    assert "can come up again" in refusal(galileo, TIED.replace("0.8", "0.8 repair=1") % "por<")


def test_a_transient_fault_counts_only_if_it_brings_the_top_down(tmp_path):
    text = storm_json(
        {"name": "T", "type": "and", "children": ["1", "2"]},
        {"name": "glitch", "type": "be", "rate": "0.5", "transient": True},
        {"name": "filter", "type": "be", "rate": "0.8"},
    )
    assert unreliability(load_text(tmp_path, "m.json", text)) == 1 - (0.8 * exp(-0.5) - 0.5 * exp(-0.8)) / 0.3


@pytest.mark.parametrize(("top", "expected"), [("or", down(0.8)), ("and", 0)])
def test_a_gate_of_dependencies_is_never_down(galileo, top, expected):
    text = f"toplevel T; T {top} a links; links and F; F fdep b a; a lambda=0.5; b lambda=0.3;"
    assert unreliability(galileo(text)) == expected


@pytest.mark.parametrize("name", ['"valve""', '""valve"', '""valve""'])
def test_stray_quotes_are_passed_over(galileo, name):
    loaded = galileo(PUMPS_GALILEO.replace('"valve"', name))
    assert loaded.system == galileo(PUMPS_GALILEO).system
    assert "stray quotation mark" in loaded.warnings[0]


@pytest.mark.parametrize("law", ["lambda=1e-323", "lambda=1E-400", "prob=4.9e-324"])
def test_a_vanishing_number_is_zero(galileo, law):
    loaded = galileo(f"toplevel a; a {law};")
    assert (unreliability(loaded), len(loaded.warnings)) == (0, 1)


@pytest.mark.parametrize(
    ("old", "extra", "warns"),
    [
        ('"dorm": 1', '"repairable": false, "failed": false, "prob": "0"', False),
        ('"transient": false', '"shape": 2', True),
        ('"relevant": true', '"colour": "red", "dorm": 1', True),
        ('"toplevel": "0"', '"version": 2', True),
    ],
)
def test_extra_keys_change_nothing(tmp_path, old, extra, warns):
    loaded = load_text(tmp_path, "m.json", PUMPS_JSON.replace(old, f"{old}, {extra}"))
    assert loaded.system == load_text(tmp_path, "m.json", PUMPS_JSON).system
    assert bool(loaded.warnings) == warns
