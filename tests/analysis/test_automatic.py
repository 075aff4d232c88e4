"""When `auto` simulates, when it solves exactly, and what it says."""

from dataclasses import replace

import pytest
from estimating import assert_agrees, model, unit
from exact_values import close, exact, system_of

from mcrel.analysis import automatic, parts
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


def trains(top, rates, **more):
    """A standby pair with a crew of its own for each rate."""
    gates = {f"train{at}": {"spare": [f"duty{at}", f"standby{at}"]} for at in range(len(rates))}
    components = {
        f"{role}{at}": unit(rate, dormancy=0.1, repair={"mean": 10, "crew": f"crew{at}"}, **more)
        for at, rate in enumerate(rates)
        for role in ("duty", "standby")
    }
    return model(
        top(list(gates)), gates, sections={"crews": {f"crew{at}": 1 for at in range(len(rates))}}, **components
    )


@pytest.mark.parametrize(
    ("top", "rates", "measure"),
    [
        (lambda inputs: {"and": inputs}, (1e-4, 2e-4, 2e-4), "unavailability"),
        (lambda inputs: {"atleast": 2, "of": inputs}, (1e-4, 2e-4, 3e-4), "steady-unavailability"),
        (lambda inputs: {"or": inputs}, (1e-3,) * 8, "unreliability"),
    ],
)
def test_independent_parts_are_simulated_apart(top, rates, measure):
    written, times = trains(top, rates), () if "steady" in measure else (1000.0,)
    result = parts.by_parts(system_of(written), Settings(measure=measure, times=times, rel_error=0.03), simulate)
    (row,) = result.rows
    assert f"{len(rates)} independent parts. Kinds of part: {len(set(rates))} simulated" in result.notes[0]
    assert row.high - row.estimate <= 0.03 * row.estimate
    assert_agrees(result, exact(written, *times, measure=measure))


def test_parts_that_do_not_combine_are_left_together():
    def apart(written, measure, *times):
        return parts.by_parts(system_of(written), Settings(measure=measure, times=times), simulate)

    def both(inputs):
        return {"and": inputs}

    one_crew = trains(both, (1e-4, 2e-4))
    one_crew["components"]["duty1"]["repair"]["crew"] = "crew0"
    assert apart(one_crew, "unavailability", 1000.0) is None
    assert apart(trains(both, (1e-4, 2e-4)), "unreliability", 1000.0) is None
    assert apart(trains(both, (1e-4, 2e-4), maintenance={"every": 100}), "steady-unavailability") is None
