"""Stores of parts, lost production and cost, against closed forms and chains written out by hand."""

from itertools import product
from math import exp, expm1, prod

import pytest
from exact_values import chain_at, close, exact, explore, mean_reward
from scipy.integrate import quad

from mcrel.errors import UnsupportedError

NEVER = {"failure": {"rate": 0}}


def stocked(store, **repair):
    unit = {"failure": {"rate": 1}, "repair": {"rate": 4, "part": "kits", **repair}}
    return {"components": {"top": unit}, "stores": {"kits": store}}


def test_an_empty_shelf_adds_the_lead_time_to_each_repair():
    model = stocked({"stock": 0, "lead_time": {"erlang": {"phases": 2, "rate": 3}}})
    assert exact(model, measure="steady-unavailability") == close(1 - 1 / (1 + 2 / 3 + 1 / 4))


def test_a_store_that_is_never_refilled_runs_out():
    lives_and_repairs = chain_at({(0, 1): 1, (1, 2): 4, (2, 3): 1, (3, 4): 4, (4, 5): 1}, 3)
    assert exact(stocked({"stock": 2}), 3, "unavailability") == close(lives_and_repairs[1::2].sum())
    assert exact(stocked({"stock": 2}), measure="steady-unavailability") == close(1)


def test_a_failed_attempt_needs_no_new_part():
    expected = chain_at({(0, 1): 1, (1, 2): 2, (2, 3): 1}, 3)[1::2].sum()
    assert exact(stocked({"stock": 1}, success=0.5), 3, "unavailability") == close(expected)


def test_a_hidden_failure_orders_its_part_when_it_is_found():
    model = stocked({"stock": 0, "lead_time": {"rate": 3}}, starts="test")
    model["components"]["top"]["maintenance"] = {"every": 1}
    rest = chain_at({(0, 1): 3, (1, 2): 4, (2, 3): 1}, 0.5)[2]
    assert exact(model, 1.5, "unavailability") == close(1 - exp(-1.5) + expm1(-1) * rest)


def test_parts_and_then_the_crew_go_to_who_came_first():
    rates = {"a": (1, 3), "b": (2, 5), "c": (4, 7)}
    components = {
        name: {"failure": {"rate": failure}, "repair": {"rate": repair, "part": "kits", "crew": "shop"}}
        for name, (failure, repair) in rates.items()
    }
    stores = {"kits": {"stock": 1, "lead_time": {"rate": 2}}}
    model = {"gates": {"top": {"or": ["a"]}}, "components": components, "stores": stores, "crews": {"shop": 1}}

    def moves(state):
        queue, orders = state  # with one part in stock, the last `orders - 1` in the queue have none
        yield from ((rates[name][0], (queue + name, orders + 1)) for name in rates if name not in queue)
        yield 2 * orders, (queue, orders - 1)
        if len(queue) > max(orders - 1, 0):
            yield rates[queue[0]][1], (queue[1:], orders)

    states, chain = explore(("", 0), moves)
    assert exact(model, 2, "mean-unavailability") == close(mean_reward(chain, ["a" in it for it, _ in states], 2))


def test_an_inspection_takes_a_unit_out_of_the_queue():
    model = stocked({"stock": 0}) | {"inspections": {"round": {"interval": {"rate": 3}, "of": ["top"]}}}
    assert exact(model, measure="steady-unavailability") == close(1 / 4)
    model["stores"]["kits"]["lead_time"] = {"rate": 1}
    with pytest.raises(UnsupportedError, match="stock of 'kits' has no bound"):
        exact(model, 1, "unavailability")


def test_a_fixed_lead_time_is_refused():
    with pytest.raises(UnsupportedError, match=r"lead time of 'kits'.*Simulate"):
        exact(stocked({"stock": 1, "lead_time": {"fixed": 1}}), 2, "unavailability")


PLANT = {
    "top": None,
    "production": {"demand": 100, "stages": [{"pump": 45}, {"train": 70, "small": 40}]},
    "gates": {"train": {"or": ["big", "pump[1]"]}},
    "components": {
        "pump": {"failure": {"rate": 1}, "repair": {"rate": 4}, "count": 3},
        "big": {"failure": {"weibull": {"shape": 2, "scale": 3}}},
        "small": {"failure": {"probability": 0.1}},
    },
}


def mean_over_the_plant(reward):
    def at(time):
        chances = [-0.2 * expm1(-5 * time)] * 3 + [-expm1(-((time / 3) ** 2)), 0.1]
        total = 0
        for ups in product((0, 1), repeat=5):
            flow = min(100, 45 * sum(ups[:3]), 70 * ups[0] * ups[3] + 40 * ups[4])
            total += reward(flow) * prod(1 - down if up else down for up, down in zip(ups, chances, strict=True))
        return total

    return quad(at, 0, 2)[0] / 2


def test_production_through_stages_that_share_a_unit():
    loss = mean_over_the_plant(lambda flow: 1 - flow / 100)
    assert exact(PLANT, 2, "production-loss") == close(loss, 1e-7)
    assert exact(PLANT, 2, "mean-unavailability") == close(mean_over_the_plant(lambda flow: flow < 100), 1e-7)
    assert exact(PLANT | {"top": "small"}, 2, "production-loss") == close(loss, 1e-7)


def test_capacities_that_add_up_to_the_demand_meet_it():
    model = {
        "top": None,
        "production": {"demand": 0.8, "stages": [{"a": 0.1, "b": 0.7}]},
        "components": {"a": NEVER, "b": NEVER},
    }
    assert exact(model, 1) == exact(model, 1, "production-loss") == 0


def test_a_fatal_fault_stops_the_flow():
    unit = {"failure": {"rate": 1}, "fault_handling": {"covered": 0.75, "fatal": 0.25}}
    model = {"top": None, "production": {"demand": 1, "stages": [{"a": 1, "b": 1}]}, "components": {"a": unit}}
    model["components"]["b"] = NEVER
    assert exact(model, 1, "production-loss") == close(0.25 * exp(-1))


def test_failures_and_downtime_are_paid_for():
    unit = {"failure": {"rate": 1}, "repair": {"rate": 4}, "cost": {"failure": 30}}
    downtime = 2 * 0.2 * (1 + expm1(-10) / 10)
    model = {"components": {"top": unit}, "downtime_cost": 700}
    assert exact(model, 2, "cost") == close(30 * (2 - downtime) + 700 * downtime)


@pytest.mark.parametrize(("time", "dates", "last"), [(2.5, 2, 0.5), (3, 2, 1), (0.5, 0, 0.5)])
def test_each_date_is_paid_for_once_it_is_past(time, dates, last):
    unit = {"failure": {"rate": 1}, "maintenance": {"every": 1}, "cost": {"failure": 30, "maintenance": 4}}
    assert exact({"components": {"top": unit}}, time, "cost") == close(
        4 * dates - 30 * (dates * expm1(-1) + expm1(-last))
    )


@pytest.mark.parametrize(("time", "replacements"), [(2.5, 2), (3, 3)])
def test_a_replacement_is_paid_for_as_it_begins(time, replacements):
    unit = {"failure": {"fixed": 5}, "maintenance": {"at_age": 1}, "cost": {"failure": 30, "maintenance": 4}}
    assert exact({"components": {"top": unit}}, time, "cost") == close(4 * replacements)


def test_a_failure_of_any_cause_is_paid_for_even_outside_the_tree():
    components = {
        "top": {"failure": {"rate": 1}},
        "from_the_start": {"failure": {"probability": 0.5}, "cost": {"failure": 1}},
        "triggered": NEVER | {"cost": {"failure": 10}},
        "on_demand": NEVER | {"cost": {"failure": 100}, "demand_failure": 0.25},
        "tested": NEVER | {"cost": {"failure": 1000}, "maintenance": {"every": 0.25, "duration": 0.1}},
        "restored": {"failure": {"rate": 1}, "cost": {"failure": 1e4}, "fault_handling": {"restored": 1}},
    }
    model = {
        "gates": {"standby": {"spare": ["top", "on_demand"]}},
        "components": components,
        "dependencies": [{"trigger": "top", "fails": ["triggered"]}],
    }
    assert exact(model, 1, "cost") == close(0.5 - (10 + 25) * expm1(-1))


def test_a_shock_costs_a_failure_of_each_member():
    unit = {"failure": {"rate": 1}, "count": 3, "cost": {"failure": 5}}
    model = {"gates": {"top": {"and": ["a"]}}, "components": {"a": unit}}
    model["dependencies"] = [{"common_cause": ["a"], "beta": 0.4}]
    assert exact(model, 1, "cost") == close(-15 * expm1(-1))
