"""Seeded random repairable trees as engineers write them: rates per hour, over a mission of 8,000 hours."""

import math
import random

from random_models import log_uniform, random_tree

from mcrel.errors import McrelError
from mcrel.formats import build_model

MISSION = 8000.0


def _markov_unit(rng, erlang):
    def law(rate):
        return {"erlang": {"phases": 2, "rate": 2 * rate}} if erlang and rng.random() < 0.4 else {"rate": rate}

    unit = {"failure": law(log_uniform(rng, -7, -3)), "dormancy": rng.choice((0, 0.1, 1))}
    style = rng.random()
    if style < 0.65:
        unit["repair"] = law(1 / log_uniform(rng, 0, 2.3)) | ({"crew": "shop"} if rng.random() < 0.3 else {})
    elif style < 0.85:
        unit["maintenance"] = {"every": rng.choice((730, 2190))}
    return unit


def _coupled(rng, erlang):
    """Shared spares, switchovers, failed starts, orders, triggers, stresses and a crew."""
    names = [f"c{number}" for number in range(rng.randint(4, 7 if erlang else 9))]
    spare, *rest = names
    users = rest[: rng.choice((0, 2, 2, 3))]
    slots = {f"s{at}": {"spare": [name, spare]} for at, name in enumerate(users)}
    for gate in slots.values():
        if rng.random() < 0.3:
            gate["switchover"] = {"mean": log_uniform(rng, -1.5, 0)}
        if rng.random() < 0.3:
            gate["demand_failure"] = log_uniform(rng, -3, -1)
    leaves = [*slots, *rest[len(users) :]] if slots else names
    gates, top = random_tree(rng, leaves, ["and", "and", "and", "or", "or", "atleast", "pand", "por"], sharing=0.3)
    dependencies = []
    if rng.random() < 0.5:
        trigger, *fails = rng.sample(names, 3)
        dependencies.append({"trigger": trigger, "fails": fails, "probability": rng.choice((1, 0.1, 0.01))})
    if rng.random() < 0.3:
        trigger, *stressed = rng.sample(names, 3)
        dependencies.append({"trigger": trigger, "stresses": stressed, "factor": rng.choice((3, 20))})
    components = {name: _markov_unit(rng, erlang) for name in names}
    return {"top": top, "gates": gates | slots, "components": components, "dependencies": dependencies}


def _ageing_unit(rng):
    life, mean = log_uniform(rng, 3.3, 6), log_uniform(rng, 0, 2.3)
    weibull = {"weibull": {"shape": rng.choice((0.7, 1.5, 2, 3)), "scale": life}}
    unit = {"failure": rng.choice((weibull, weibull, {"lognormal": {"mu": math.log(life), "sigma": 1.2}}))}
    repairs = (
        {"fixed": mean},
        {"lognormal": {"mu": math.log(mean), "sigma": rng.choice((0.3, 0.8, 1.3))}},
        {"weibull": {"shape": 2, "scale": mean}},
        {"mean": mean},
    )
    style = rng.random()
    if style < 0.75:
        unit["repair"] = rng.choice(repairs)
    elif style < 0.9:
        unit["maintenance"] = {"every": rng.choice((730, 2190))}
    return unit


def _independent(rng):
    names = [f"c{number}" for number in range(rng.randint(3, 9))]
    gates, top = random_tree(rng, names, ["and", "and", "or", "or", "atleast"], sharing=0.3)
    return {"top": top, "gates": gates, "components": {name: _ageing_unit(rng) for name in names}}


def everyday_model(seed, measure):
    """Odd seeds have laws that are not exponential, of the kind for which the measure has an exact value."""
    rng = random.Random(seed)
    while True:
        model = _independent(rng) if seed % 2 and measure != "unreliability" else _coupled(rng, erlang=seed % 2)
        model |= {"mission_time": MISSION, "crews": {"shop": 1}}
        try:
            build_model(model)
        except McrelError:
            continue  # a combination with no meaning
        return model
