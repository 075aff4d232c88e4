"""The values of a searched graph, which has no code for any of the features that it is tried on here."""

import pytest
from estimating import model, unit
from exact_values import close, exact, system_of

from mcrel.lowering.wiring import Wiring
from mcrel.settings import Settings
from mcrel.simulation.engine import Engine, request_for
from mcrel.simulation.planning import SCORES
from mcrel.simulation.scheme import Stratum
from mcrel_core import codes
from mcrel_core.kernel import Flag

REPAIRED = unit(1e-4, repair={"mean": 10})
SHOP = unit(1e-4, repair={"mean": 10, "crew": "shop"})
PAIR = {"pair": {"and": ["a"]}}
MODELS = {
    "a crew": model({"and": ["a"]}, sections={"crews": {"shop": 1}}, a=SHOP | {"count": 3}),
    "a failed start and a switch back": model(
        {"spare": ["a", "b"], "switch_back": True}, a=REPAIRED, b=REPAIRED | {"dormancy": 0, "demand_failure": 1e-3}
    ),
    "a delay": model({"delay": "pair", "by": {"mean": 30}}, PAIR, a=REPAIRED | {"count": 2}),
    "a store": model(
        {"and": ["a"]},
        sections={"stores": {"kits": {"stock": 1, "lead_time": {"mean": 300}}}},
        a=unit(1e-4, count=2, repair={"mean": 10, "part": "kits"}),
    ),
    "phases": model(
        {"and": ["a"]},
        sections={"phases": [{"lasts": 600, "factors": {"a": 0.1}}, {"lasts": 400, "factors": {"a": 5}}]},
        a=REPAIRED | {"count": 2},
    ),
    "tests": model({"and": ["a", "b"]}, a=REPAIRED, b=unit(1e-6, maintenance={"every": 300})),
    "a million repairs": model({"and": ["a", "b"]}, a=unit(1e3, repair={"rate": 1e6}), b=unit(1e-9)),
}


@pytest.mark.parametrize("measure", ["unreliability", "failures", "mean-unavailability", "unavailability"])
@pytest.mark.parametrize("name", MODELS)
def test_a_complete_graph_is_near_the_exact_value(name, measure):
    """Its steps in time are wide."""
    engine = Engine(Wiring(system_of(MODELS[name])), Settings(times=(1000.0,)), 1000.0, Flag())
    stratum = Stratum(SCORES[measure], (1000.0,), sampler=codes.GUIDED, steering="graph", edges=20_000)
    assert all(graph.complete for graph in engine.graphs.graphs(request_for(stratum)).values())
    guess = engine.guess(stratum) / (1000 if measure == "mean-unavailability" else 1)
    assert guess == close(exact(MODELS[name], 1000.0, measure), rel=0.35)
