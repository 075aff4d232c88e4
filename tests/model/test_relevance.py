import pytest
from sample_models import model_of, plain

from mcrel.formats import build_model

TOP = {"top": {"or": ["a"]}}
MENDED = plain(repair={"rate": 1, "crew": "shop"})
STOCKED = plain(repair={"rate": 1, "part": "kits"})


def kept(gates=None, components=None, **sections):
    """Return the units that reach the solvers, of a model whose top is `a`."""
    data = model_of(TOP | (gates or {}), {"b": plain(), "c": plain()} | (components or {}), **sections)
    return "".join(unit.name for unit in build_model(data).system.units)


def test_what_cannot_affect_the_top_is_left_out():
    assert kept({"above": {"and": ["a", "b"]}}) == "a"
    assert kept(dependencies=[{"trigger": "a", "fails": ["b"]}, {"sequence": ["b", "c"]}]) == "a"
    assert kept(components={"b": plain(fault_handling={"restored": 0.5, "covered": 0.5})}) == "a"


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"dependencies": [{"trigger": "b", "fails": ["a", "c"]}]}, "ab"),
        ({"dependencies": [{"trigger": "b", "fails": ["a"]}, {"trigger": "c", "stresses": ["b"], "factor": 2}]}, "abc"),
        ({"gates": {"rival": {"spare": ["b", "a"]}}}, "ab"),
        ({"gates": {"inner": {"or": ["a"]}, "waker": {"spare": ["b", "inner"]}}}, "ab"),
        ({"gates": {"above": {"and": ["a", "b"]}}, "dependencies": [{"mutex": ["above", "c"]}]}, "abc"),
        ({"dependencies": [{"sequence": ["b", "a"]}]}, "ab"),
        ({"components": {"a": MENDED, "c": MENDED}, "crews": {"shop": 1}}, "ac"),
        ({"components": {"a": STOCKED, "c": STOCKED}, "stores": {"kits": {"stock": 1}}}, "ac"),
        ({"components": {"b": plain(cost={"failure": 1})}}, "ab"),
        ({"phases": [{"lasts": 1, "factors": {"b": 2}}, {"lasts": 1, "top": "c"}]}, "ac"),
        ({"production": {"demand": 1, "stages": [{"b": 1}]}}, "ab"),
        ({"inspections": {"round": {"interval": {"rate": 1}, "of": ["a", "c"]}}}, "ac"),
        ({"components": {"b": plain(fault_handling={"covered": 0.5, "fatal": 0.5})}}, "ab"),
        ({"components": {"b": plain(fault_handling={"covered": 1, "time": {"rate": 1}, "interfering": ["c"]})}}, "abc"),
        ({"components": {"a": plain(fault_handling={"covered": 1, "time": {"rate": 1}, "interfering": "all"})}}, "abc"),
    ],
)
def test_what_acts_from_outside_the_tree_is_kept(arguments, expected):
    assert kept(**arguments) == expected
