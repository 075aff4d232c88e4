"""When `auto` simulates, when it solves exactly, and what it says."""

from dataclasses import replace

from estimating import assert_agrees, model, unit
from exact_values import close, exact, system_of

from mcrel.analysis import automatic
from mcrel.settings import Settings
from mcrel.simulation import simulate

PAIR = model({"and": ["a"]}, a=unit(1e-4, count=2, repair={"mean": 10}))
# A life has hundreds of thousands of repairs before three cables that are never repaired end it.
LONG_LIFE = model(
    {"or": ["servers", "cables"]},
    {"servers": {"and": ["server"]}, "cables": {"and": ["cable"]}},
    server=unit(1e-3, count=2, repair={"mean": 0.002}),
    cable=unit(1e-8, count=3),
)
ASKED = Settings(times=(1000.0,))


def test_a_quick_simulation_is_checked_against_the_exact_value():
    result = automatic.solve(system_of(PAIR), ASKED)
    assert (result.method, result.notes[-1].startswith("Checked against the exact solver")) == ("guided", True)
    assert_agrees(result, exact(PAIR, 1000.0))


def test_a_simulation_that_fails_the_check_is_not_reported(monkeypatch):
    def low(*arguments, **how):
        result = simulate(*arguments, **how)
        return replace(result, rows=tuple(replace(row, estimate=0.9 * row.estimate) for row in result.rows))

    monkeypatch.setattr(automatic, "simulate", low)
    result = automatic.solve(system_of(PAIR), ASKED)
    assert (result.method, result.rows[0].estimate) == ("exact", close(exact(PAIR, 1000.0)))
    assert "did not come close enough" in result.notes[0]


def test_a_slow_simulation_gives_way_to_the_exact_solver():
    result = automatic.solve(system_of(LONG_LIFE), Settings(measure="mttf"))
    assert (result.method, result.notes[0]) == ("exact", "Solved exactly, since trials would take longer.")
    assert result.rows[0].estimate == close(exact(LONG_LIFE, measure="mttf"))


def test_a_number_of_trials_is_always_simulated():
    result = automatic.solve(system_of(LONG_LIFE), Settings(measure="mttf", trials=3))
    assert (result.method, result.trials) == ("analog", 3)
