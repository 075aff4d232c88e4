"""The formula's value where it should be right. Elsewhere it need only be near."""

import pytest
from estimating import model, unit
from exact_values import close, exact, system_of

from mcrel.lowering.wiring import Wiring
from mcrel.settings import Settings
from mcrel.simulation.engine import Engine
from mcrel.simulation.scheme import Stratum
from mcrel_core import codes
from mcrel_core.kernel import Flag

RARE = dict.fromkeys("abcdes", unit(1e-5))
LINKS = [
    ["in", "a"],
    ["in", "b"],
    ["a", "c"],
    ["b", "d"],
    ["a", "e"],
    ["e", "a"],
    ["e", "d"],
    ["c", "out"],
    ["d", "out"],
]
LANES = {"x": {"or": ["a", "s"]}, "y": {"or": ["b", "s"]}, "z": {"or": ["c", "d"]}}
NESTED = {"x": {"or": ["a", "feed"]}, "y": {"or": ["b", "feed"]}, "z": {"or": ["c", "s"]}, "feed": {"and": ["s", "d"]}}
MODELS = {
    "a shared event": model({"and": ["x", "y", "z"]}, LANES, **RARE),
    "a shared gate with a part used elsewhere": model({"and": ["x", "y", "z"]}, NESTED, **RARE),
    "a vote with a shared event": model({"atleast": 2, "of": ["x", "y", "z"]}, LANES, **RARE),
    "a loop of triggers": model(
        {"and": ["a", "b", "c"]},
        dependencies=[{"trigger": "a", "fails": ["b"]}, {"trigger": "b", "fails": ["a"]}],
        **RARE,
    ),
    "neighbours": model({"consecutive": 3, "of": list("abcde")}, **RARE),
    "a network with a loop": model({"network": {"from": "in", "to": "out", "links": LINKS}}, **RARE),
    "an order": model({"pand": ["a", "b", "c", "d"]}, **RARE),
    "a sequence": model({"and": ["a", "b", "c"]}, dependencies=[{"sequence": ["a", "b", "c"]}], **RARE),
    "warm spares": model({"spare": ["a", "b"]}, a=unit(1e-5), b=unit(1e-5, dormancy=0.2)),
}


@pytest.mark.parametrize("name", MODELS)
def test_guess(name):
    engine = Engine(Wiring(system_of(MODELS[name])), Settings(times=(1.0,)), 1.0, Flag())
    guess, value = engine.guess(Stratum(codes.FIRST_FAILURE, (1.0,))), exact(MODELS[name], 1.0)
    # Round a loop a route is counted once for each way in.
    assert value * 0.999 < guess < 3 * value if "triggers" in name else guess == close(value, rel=1e-3)
