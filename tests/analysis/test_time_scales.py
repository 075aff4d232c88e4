"""The mean life of systems in which fast repair meets units that are never repaired."""

import math

import pytest
from estimating import assert_agrees, model, unit, weibull
from exact_values import exact, system_of
from scipy.integrate import quad

from mcrel.analysis import automatic
from mcrel.analysis.time_scales import mean_life_by_scales
from mcrel.settings import Settings
from mcrel.simulation import simulate

ASKED = Settings(measure="mttf", method="simulate", rel_error=0.02)
SERVER = unit(1e-3, count=2, repair={"mean": 0.01})
SERVERS = {"servers": {"and": ["server"]}}
MODELS = {
    "side by side": model(
        {"or": ["servers", "cables"]},
        SERVERS | {"cables": {"and": ["cable"]}},
        server=SERVER,
        cable=unit(3e-8, count=3),
    ),
    "in one vote": model({"atleast": 3, "of": ["server", "cable"]}, server=SERVER, cable=unit(3e-8, count=2)),
    "behind a cold spare": model(
        {"and": ["servers", "cables"]},
        SERVERS | {"cables": {"spare": ["cable"]}},
        server=SERVER,
        cable=unit(3e-8, count=2, dormancy="cold"),
    ),
    "under stress": model(
        {"or": ["servers", "cables"]},
        SERVERS | {"cables": {"and": ["cable", "fan"]}},
        [{"trigger": "fan", "stresses": ["server"], "factor": 3}],
        server=SERVER,
        cable=unit(1e-8),
        fan=unit(3e-8),
    ),
    "in two groups": model(
        {"or": ["left", "right"]},
        {"left": {"and": ["server", "cable"]}, "right": {"and": ["pump", "tank"]}},
        server=SERVER,
        cable=unit(3e-8),
        pump=unit(1e-5, repair={"mean": 5}),
        tank=unit(1e-8),
    ),
}


def by_scales(written):
    return mean_life_by_scales(system_of(written), ASKED, lambda system, asked, among: simulate(system, asked))


@pytest.mark.parametrize("name", MODELS)
def test_it_agrees_with_the_markov_chain(name):
    result = by_scales(MODELS[name])
    (row,) = result.rows
    assert row.high - row.estimate <= ASKED.rel_error * row.estimate
    assert_agrees(result, exact(MODELS[name], measure="mttf"))


def test_simulate_takes_it_up_for_units_that_age():
    written = model(
        {"or": ["servers", "cables"]},
        SERVERS | {"cables": {"and": ["cable"]}},
        server=weibull(2, 1000, count=2, repair={"fixed": 0.01}),
        cable=weibull(3, 5e7, count=2),
    )
    hazard = 2 * 0.01 / (1000 * math.gamma(1.5)) ** 2  # a failure of either, while the other is down

    def survival(time):
        return math.exp(-hazard * time) * (1 - math.expm1(-((time / 5e7) ** 3)) ** 2)

    result = automatic.solve(system_of(written), ASKED)
    assert "two scales of time" in result.notes[0]
    assert_agrees(result, quad(survival, 0, 3e8)[0], tolerance=1e-4)


def test_it_is_not_used_where_the_scales_meet():
    in_order = model(
        {"or": ["order", "tank"]},
        {"order": {"pand": ["pump", "cable"]}},
        pump=unit(1e-3, repair={"mean": 500}),
        cable=unit(1e-6),
        tank=unit(1e-8),
    )
    slow_repair = model({"and": ["pump", "cable"]}, pump=unit(1e-3, repair={"mean": 100}), cable=unit(1e-3))
    assert by_scales(in_order) is None
    assert by_scales(slow_repair) is None
