"""What cannot be solved is refused, with the reason and a pointer to simulation."""

import pytest
from exact_values import exact, system_of

from mcrel.errors import UnsupportedError
from mcrel.exact import instant, solve, structure
from mcrel.settings import Settings

WEAR = {"weibull": {"shape": 2, "scale": 1}}


def pair(gate="spare", **unit):
    components = {"a": {"failure": {"rate": 1}}, "b": {"failure": {"rate": 1}, **unit}}
    return {"gates": {"top": {gate: ["a", "b"]}}, "components": components}


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (pair(failure=WEAR, dormancy="cold"), "not Markov.*'b'.*clock of its own"),
        (pair(failure=WEAR, dormancy=0.5), "not Markov.*'b'.*clock of its own"),
        (pair(failure=WEAR, standby_failure={"rate": 1}), "not Markov.*'b'.*clock of its own"),
        (pair("and", failure=WEAR) | {"dependencies": [{"sequence": ["a", "b"]}]}, "not Markov.*'b'.*held back"),
        (pair("and", failure=WEAR, repair={"rate": 1}), "not Markov.*'b'.*a repair"),
        (pair("and", failure=WEAR, repair={"rate": 1, "restores": "old"}), "not Markov.*'b'.*a repair"),
        (pair("and", failure=WEAR, maintenance={"every": 1, "renews": False}), "not Markov.*'b'.*maintenance"),
        (pair("and", failure=WEAR, repair={"rate": 2}), "down together.*--measure failures"),
        (pair(failure=WEAR, repair={"rate": 2}), "independent units, and a dynamic gate ties"),
        (pair("and", repair={"fixed": 1}), "not Markov.*repair time of 'b'"),
        (pair(fault_handling={"covered": 1, "time": {"fixed": 1}}), "not Markov.*handling time of 'b'"),
        (pair(failure={"fixed": 1}), "not Markov.*'b'.*fixed age"),
        (pair(maintenance={"every": 1e-6}), "dates"),
    ],
)
def test_refusal(model, reason):
    with pytest.raises(UnsupportedError, match=f"{reason}.*Simulate"):
        exact(model, 2)


def many(kind):
    components = {f"u{number}": {"failure": {"rate": number + 1}} for number in range(30)}
    top = {"atleast": 15, "of": list(components)} if kind == "atleast" else {kind: list(components)}
    return {"gates": {"top": top}, "components": components}


def test_a_chain_past_the_limit(monkeypatch):
    monkeypatch.setattr(instant, "MAX_TRANSITIONS", 5000)
    with pytest.raises(UnsupportedError, match="30 units around 'top' would have more than 5,000 transitions"):
        exact(many("spare"), 1)


def test_a_diagram_past_the_limit(monkeypatch):
    monkeypatch.setattr(structure, "MAX_DIAGRAM_NODES", 100)
    with pytest.raises(UnsupportedError, match="decision diagram"):
        exact(many("atleast"), 1)


def test_the_time_limit():
    with pytest.raises(UnsupportedError, match="--max-seconds"):
        exact(many("spare"), 1, max_seconds=0)


def test_no_long_run_for_wear_that_is_never_reset():
    with pytest.raises(UnsupportedError, match="never reset"):
        exact(pair(failure=WEAR, repair={"rate": 1, "restores": "continuous"}), measure="steady-unavailability")


@pytest.mark.parametrize(
    ("model", "measure"),
    [
        ({**many("pand"), "gates": {"top": {"spare": [f"u{number}" for number in range(7)]}}}, "unreliability"),
        (pair("and", failure=WEAR, repair={"fixed": 0.1}, maintenance={"every": 0.21}), "failures"),
    ],
)
def test_effort_is_counted_and_not_timed(model, measure):
    system, settings = system_of(model), Settings(measure=measure, times=(3,))

    def is_enough(effort):
        try:
            return solve(system, settings, effort=effort).converged
        except UnsupportedError as error:
            assert "more work" in str(error)
            return False

    low, high = 1e-4, 1.0
    assert is_enough(high)
    for _ in range(7):
        middle = (low * high) ** 0.5
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    assert [is_enough(effort) for effort in (low, high) * 2] == [False, True] * 2
