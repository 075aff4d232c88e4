"""Switching back, a unit's own failure on demand, and delay gates, against chains written out by hand."""

from math import exp, expm1

import pytest
from exact_values import chain_at, close, exact, explore, mean_reward

from mcrel.errors import UnsupportedError

NEVER = {"failure": {"rate": 0}}


def mended(rate, repair, **keys):
    return {"failure": {"rate": rate}, "repair": {"rate": repair}, **keys}


def out_of_service(first, duration):
    """A unit that is down once, for a test, and never fails."""
    return NEVER | {"maintenance": {"first": first, "every": 100, "duration": duration}}


def grid_and_diesel(diesel, **gate):
    components = {"grid": mended(1, 4), "diesel": mended(2, 3, dormancy="cold", **diesel)}
    return {"gates": {"top": {"spare": ["grid", "diesel"], "switch_back": True, **gate}}, "components": components}


def grid_and_diesel_moves(diesel_fails, grid_fails):
    """On the grid, on the diesel, on nothing, and on the grid with the diesel in repair."""
    return {
        (0, 1): 1 - diesel_fails,
        (0, 2): diesel_fails,
        (1, 0): 4,
        (1, 2): 2,
        (2, 1): 3 * (1 - diesel_fails),
        (2, 3): 4 * (1 - grid_fails),
        (3, 0): 3,
        (3, 2): 1,
    }


@pytest.mark.parametrize(
    ("diesel", "gate", "chances"),
    [
        ({}, {}, (0, 0)),
        ({"demand_failure": 0.2}, {}, (0.2, 0)),
        ({}, {"demand_failure": 0.3}, (0.3, 0.3)),
        ({"demand_failure": 0.2}, {"demand_failure": 0.3}, (0.2, 0.3)),
        ({"demand_failure": 0}, {"demand_failure": 0.3}, (0, 0.3)),
    ],
)
def test_a_move_back_cannot_fail_but_a_take_can(diesel, gate, chances):
    expected = chain_at(grid_and_diesel_moves(*chances), 1)[2]
    assert exact(grid_and_diesel(diesel, **gate), 1, "unavailability") == close(expected)


def test_a_move_back_drops_a_switchover():
    model = grid_and_diesel({}, switchover={"rate": 7})
    model["components"]["diesel"] = NEVER
    on_grid_switching_on_diesel = {(0, 1): 1, (1, 0): 4, (1, 2): 7, (2, 0): 4}
    assert exact(model, 1, "unavailability") == close(chain_at(on_grid_switching_on_diesel, 1)[1])


@pytest.mark.parametrize(("giver", "taker"), [("first", "second"), ("second", "first")])
@pytest.mark.parametrize(("switch_back", "share"), [(True, 0.1), (False, 0.6)])
def test_the_spare_that_a_gate_leaves_is_free_at_once(giver, taker, switch_back, share):
    gates = {
        giver: {"spare": ["a", "pool"], "switch_back": switch_back},
        taker: {"spare": ["b", "pool"]},
        "top": {"or": [taker]},
    }
    components = {"a": out_of_service(1, 2), "b": out_of_service(2, 6), "pool": NEVER}
    assert exact({"gates": gates, "components": components}, 10, "mean-unavailability") == close(share)


def test_a_spare_gate_takes_a_subtree_back():
    model = grid_and_diesel({})
    model["gates"] = {"top": {"spare": ["supply", "diesel"], "switch_back": True}, "supply": {"or": ["grid"]}}
    assert exact(model, 1, "unavailability") == close(chain_at(grid_and_diesel_moves(0, 0), 1)[2])


def delayed(by, kind="or", **components):
    return {"gates": {"top": {"delay": "lost", "by": by}, "lost": {kind: list(components)}}, "components": components}


def test_every_measure_of_a_delay():
    model, moves = delayed({"rate": 5}, a=mended(1, 4)), {(0, 1): 1, (1, 0): 4, (1, 2): 5}
    assert exact(model, 2) == close(chain_at(moves, 2)[2])
    assert exact(model, measure="mttf") == close((1 + 4 + 5) / (1 * 5))
    moves[2, 0] = 4
    assert exact(model, 2, "unavailability") == close(chain_at(moves, 2)[2])
    assert exact(model, measure="steady-unavailability") == close(1 / 5 * 5 / 9)
    _, rates = explore(0, lambda state: [(rate, to) for (source, to), rate in moves.items() if source == state])
    assert exact(model, 2, "failures") == close(2 * mean_reward(rates, [0, 5, 0], 2))


TWO_STEPS = {"erlang": {"phases": 2, "rate": 3}}


def two_steps_within(time):
    return 1 - exp(-3 * time) * (1 + 3 * time)


def test_each_outage_draws_a_new_time():
    model = delayed(TWO_STEPS, a=out_of_service(1, 0.5), b=out_of_service(2, 0.25))
    assert exact(model, 3) == close(1 - (1 - two_steps_within(0.5)) * (1 - two_steps_within(0.25)))


def test_outages_that_touch_are_one():
    model = delayed(TWO_STEPS, a=out_of_service(1, 0.5), b=out_of_service(1.5, 0.25))
    assert exact(model, 3) == close(two_steps_within(0.75))
    assert exact(model, 3, "failures") == close(two_steps_within(0.75))
    assert exact(model, 1.6, "unavailability") == close(two_steps_within(0.6))


def test_a_start_that_fails_is_no_break():
    model = grid_and_diesel({"demand_failure": 1})
    model["gates"] = {"top": {"delay": "power", "by": TWO_STEPS}, "power": model["gates"]["top"]}
    alone = delayed(TWO_STEPS, grid=mended(1, 4))
    for measure in "unreliability", "unavailability", "failures":
        assert exact(model, 2, measure) == close(exact(alone, 2, measure))


def test_a_delay_wakes_its_input():
    gates = {"top": {"spare": ["a", "late"]}, "late": {"delay": "b", "by": {"rate": 3}}}
    components = {"a": {"failure": {"rate": 1}}, "b": {"failure": {"rate": 2}, "dormancy": "cold"}}
    expected = chain_at({(0, 1): 1, (1, 2): 2, (2, 3): 3}, 1)[3]
    assert exact({"gates": gates, "components": components}, 1) == close(expected)


def test_a_delay_runs_from_time_0_and_can_be_a_trigger():
    model = {
        "gates": {"overheated": {"delay": "fan", "by": {"rate": 3}}},
        "components": {"fan": {"failure": {"probability": 0.25}}, "top": NEVER},
        "dependencies": [{"trigger": "overheated", "fails": ["top"]}],
    }
    assert exact(model, 1) == close(-0.25 * expm1(-3))


def test_a_fixed_delay_is_refused():
    with pytest.raises(UnsupportedError, match=r"delay time of 'top'.*Simulate"):
        exact(delayed({"fixed": 1}, a=mended(1, 4)), 2)
