"""A stored scheme and seed must give the same trials for as long as SAMPLER_REVISION stays the same.

If this fails after a change to the streams, the lowering, the guide or a sampler, raise SAMPLER_REVISION and add the
sums that the failure shows under the new number. Never change those of a revision that has been released.
"""

import json
from pathlib import Path

import pytest
from estimating import model, unit, weibull
from exact_values import system_of

from mcrel.lowering.wiring import Wiring
from mcrel.settings import Settings
from mcrel.simulation.engine import Engine
from mcrel.simulation.ledger import SAMPLER_REVISION
from mcrel.simulation.scheme import Stratum
from mcrel_core import codes
from mcrel_core.kernel import Flag

SUMS = json.loads(Path(__file__).with_name("revisions.json").read_text())
LOGNORMAL = {"lognormal": {"mu": 2, "sigma": 0.7}}
PLANT = model(
    {"or": ["pair", "grace"]},
    {"pair": {"and": ["a"]}, "supply": {"spare": ["b", "c"]}, "grace": {"delay": "supply", "by": {"fixed": 2}}},
    a=weibull(2, 600, count=2, repair=LOGNORMAL),
    b=unit(1e-3, repair=LOGNORMAL),
    c=unit(1e-3, dormancy=0.1, demand_failure=0.05, maintenance={"every": 300}),
)
MISSION = model({"atleast": 3, "of": ["a", "b"]}, a=weibull(1.5, 1e5, count=30), b=unit(1e-6, count=20))
GUIDED = {"sampler": codes.GUIDED}
RUNS = {
    "analog": (PLANT, codes.DOWNTIME, {}),
    "forced": (PLANT, codes.FIRST_FAILURE, {"sampler": codes.FORCED, "roulette": 1e-4}),
    "graph": (PLANT, codes.DOWN_AT, GUIDED | {"steering": "graph", "edges": 5000}),
    "excursions": (PLANT, codes.FAILURE_COUNT, GUIDED | {"steering": "branches", "edges": 5000, "branching": 8.0}),
    "beyond a graph": (MISSION, codes.FIRST_FAILURE, GUIDED | {"steering": "graph", "edges": 600, "caution": 0.3}),
    "circuit": (MISSION, codes.FIRST_FAILURE, GUIDED),
    "descent": (MISSION, codes.FIRST_FAILURE, GUIDED | {"steering": "descent"}),
}


@pytest.mark.parametrize("name", RUNS)
def test_trials_are_those_of_the_revision(name):
    written, score, how = RUNS[name]
    engine = Engine(Wiring(system_of(written)), Settings(times=(1000.0,)), 1000.0, Flag())
    (tally,) = engine.run(Stratum(score, (1000.0,), **how), family=0, first=0, count=300).tallies
    # Libraries round exp and log differently, which moves the last digits and no more.
    assert [tally.hits, tally.moments(300).mean] == pytest.approx(SUMS[str(SAMPLER_REVISION)][name], rel=1e-7)
