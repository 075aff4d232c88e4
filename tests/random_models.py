"""Seeded random models, as the dicts that a YAML file would give."""

import random

from mcrel.errors import McrelError
from mcrel.formats import build_model


def log_uniform(rng, low, high):
    return 10 ** rng.uniform(low, high)


def random_tree(rng, leaves, kinds, sharing):
    """Join the leaves under one top. With chance `sharing` a gate also takes something that is already in use."""
    gates, loose, used = {}, list(leaves), []
    while len(loose) > 1 or not gates:
        rng.shuffle(loose)
        width = min(rng.choice((2, 2, 2, 3, 3, 4)), len(loose))
        inputs, loose = loose[:width], loose[width:]
        if used and rng.random() < sharing:
            inputs.insert(rng.randrange(width + 1), rng.choice(used))
        used += [name for name in inputs if name not in used]
        kind = rng.choice(kinds) if len(inputs) > 1 else "or"
        if kind in ("atleast", "consecutive"):
            gate = {kind: rng.randint(2, max(len(inputs) - 1, 2)), "of": inputs}
        elif kind == "xor":
            gate = {"xor": inputs} if len(inputs) == 2 else {"and": inputs}
        elif kind == "not":
            gates[f"n{len(gates)}"] = {"not": inputs[0]}
            gate = {"and": [f"n{len(gates) - 1}", *inputs[1:]]}
        elif kind == "network":
            blocks = ["in", *inputs, "out"]
            links = {(a, b) for at, a in enumerate(blocks) for b in blocks[at + 1 :] if rng.random() < 0.4}
            links |= {(rng.choice(blocks[:at]), blocks[at]) for at in range(1, len(blocks) - 1)}
            links |= {(blocks[at], rng.choice(blocks[at + 1 :])) for at in range(1, len(blocks) - 1)}
            gate = {"network": {"from": "in", "to": "out", "links": sorted(map(list, links - {("in", "out")}))}}
        else:
            gate = {kind: inputs}
        loose.append(f"g{len(gates)}")
        gates[loose[-1]] = gate
    return gates, loose[0]


def _dependencies(rng, names, gates, constraints):
    dependencies = []
    for _ in range(rng.choice((0, 0, 1, 1, 2))):
        trigger = rng.choice(names + list(gates) if rng.random() < 0.4 else names)
        targets = [name for name in rng.sample(names, rng.randint(1, min(3, len(names)))) if name != trigger]
        if targets:
            probability = rng.choice((1, 1, 0.5, log_uniform(rng, -4, 0)))
            dependencies.append({"trigger": trigger, "fails": targets, "probability": probability})
    if rng.random() < constraints:
        members = rng.sample(names + list(gates) if rng.random() < 0.4 else names, rng.choice((2, 2, 3)))
        dependencies.append({rng.choice(("sequence", "sequence", "mutex")): members})
    return dependencies


def _slots(rng, names, components):
    """Put some of the units behind spare gates that share a pool. Returns those gates and the tree's leaves."""
    if len(names) < 4 or rng.random() < 0.6:
        return {}, names
    pool, rest = names[: (size := rng.choice((1, 1, 2)))], names[size:]
    slots = {f"slot{at}": {"spare": [name, *pool]} for at, name in enumerate(rest[: rng.choice((2, 2, 3))])}
    for name in pool:
        components[name]["dormancy"] = rng.choice((0, 0.2, 1))
    return slots, [*slots, *rest[len(slots) :]]


def _restoration(rng, component, rare):
    style = rng.random()
    rate = log_uniform(rng, -0.5, 3) if rare else log_uniform(rng, -0.3, 0.8)
    if style < 0.65:
        component["repair"] = {"rate": rate} if rng.random() < 0.8 else {"erlang": {"phases": 2, "rate": 2 * rate}}
        if rng.random() < 0.25:
            component["repair"]["crew"] = "shop"
        if rng.random() < 0.1:
            component["repair"]["success"] = 0.7
    if 0.55 < style < 0.85:
        component["maintenance"] = {"every": rng.choice((0.125, 0.25)), "first": rng.choice((0.0625, 0.125))}
        if rng.random() < 0.2:
            component["maintenance"]["duration"] = 0.015625
        if "repair" in component and rng.random() < 0.7:
            component["repair"]["starts"] = "test"


def _handling(rng, rare):
    fatal = rng.choice((0, log_uniform(rng, -7 if rare else -2, -1)))
    restored = rng.choice((0, 0.5))
    handling = {"restored": restored, "fatal": fatal, "covered": 1 - restored - fatal}
    if rng.random() < 0.7:
        handling |= {"time": {"rate": log_uniform(rng, 2, 5) if rare else 10}, "interfering": "all"}
    return handling


def _attempt(rng, size, decades, repair, extras):
    rare = decades > 2
    names = [f"u{number}" for number in range(size)]
    highest = 0.3 if not rare else rng.choice((0.5, -1, -2))
    components = {name: {"failure": {"rate": log_uniform(rng, highest - decades, highest)}} for name in names}
    for component in components.values():
        component["dormancy"] = rng.choice((0, 0, 0.3, 1))
        if rng.random() < 0.08:
            component["failure"] = {"probability": log_uniform(rng, -decades * 0.7, -0.3)}
        elif extras and rng.random() < 0.15:
            component["fault_handling"] = _handling(rng, rare)
        if repair:
            _restoration(rng, component, rare)
    slots, leaves = _slots(rng, names, components)
    kinds = ["and", "and", "or", "or", "or", "atleast", "spare", "spare", "pand", "por"]
    gates, top = random_tree(
        rng, leaves, kinds + (["consecutive", "network", "xor", "not"] if extras else []), sharing=0.35
    )
    gates |= slots
    dependencies = _dependencies(rng, names, gates, constraints=0.25)
    if extras:
        for gate in gates.values():
            if "spare" in gate and rng.random() < 0.3:
                gate["switchover"] = {"rate": log_uniform(rng, 2, 5) if rare else 5}
            if "spare" in gate and rng.random() < 0.2 and set(gate["spare"]) <= set(names):
                gate["demand_failure"] = log_uniform(rng, -5 if rare else -1, -0.5)
        if rng.random() < 0.3:
            trigger, *stressed = rng.sample(names, 3)
            dependencies.append({"trigger": trigger, "stresses": stressed, "factor": log_uniform(rng, 0, decades / 3)})
        if rng.random() < 0.2:
            first, second = rng.sample(names, 2)
            components[second]["failure"] = components[first]["failure"]
            dependencies.append({"common_cause": [first, second], "beta": log_uniform(rng, -3 if rare else -1, -0.5)})
    return {"top": top, "gates": gates, "components": components, "dependencies": dependencies, "crews": {"shop": 1}}


def random_model(seed, size=7, decades=10, repair=False, extras=False):
    """Rates are spread over `decades`, for a mission of length 1. `extras` adds the less usual gates and features."""
    rng = random.Random(seed)
    while True:
        model = _attempt(rng, rng.randint(max(size - 3, 3), size), decades, repair, extras)
        try:
            build_model(model)
        except McrelError:
            continue  # a combination with no meaning
        return model


def _wait(rng, rare):
    """An exponential or Erlang time, about as long as a repair."""
    rate = log_uniform(rng, -0.5, 2.5) if rare else log_uniform(rng, -0.3, 0.8)
    return {"rate": rate} if rng.random() < 0.7 else {"erlang": {"phases": 2, "rate": 2 * rate}}


def _standby_supply(rng, model, rare):
    gates, components = model["gates"], model["components"]
    for gate in gates.values():
        if "spare" in gate:
            gate["switch_back"] = rng.random() < 0.6
            for name in gate["spare"]:
                if name in components and rng.random() < 0.3:
                    components[name]["demand_failure"] = rng.choice((0, log_uniform(rng, -4 if rare else -1, -0.3)))


def _delays(rng, model, rare):
    """Put a delay above the top, or between a gate and an input."""
    gates = model["gates"]
    for number in range(rng.choice((1, 1, 2))):
        lists = [it for gate in gates.values() for it in gate.values() if isinstance(it, list)]
        if not lists or rng.random() < 0.4:
            below, model["top"] = model["top"], f"delay{number}"
        else:
            inputs = rng.choice(lists)
            at = rng.randrange(len(inputs))
            below, inputs[at] = inputs[at], f"delay{number}"
        gates[f"delay{number}"] = {"delay": below, "by": _wait(rng, rare)}


def _phases(rng, model, rare):
    """Boundaries fall on maintenance dates and on the ends of tests, as well as between them."""
    names = list(model["components"])
    model["phases"], model["repeat_phases"] = [], rng.random() < 0.5
    for _ in range(rng.choice((2, 2, 3))):
        phase = {"lasts": rng.choice((0.015625, 0.125, 0.25, 0.3))}
        if rng.random() < 0.6:
            phase["top"] = rng.choice(list(model["gates"]))
        factors = (0, 3, log_uniform(rng, -1, 3 if rare else 1))
        phase["factors"] = {name: rng.choice(factors) for name in rng.sample(names, rng.randint(0, 2))}
        model["phases"].append(phase)


def _stores(rng, model, rare):
    repaired = [it["repair"] for it in model["components"].values() if "repair" in it]
    for repair in rng.sample(repaired, min(len(repaired), rng.choice((1, 2, 3)))):
        repair["part"] = "kits"
    lead_time = {"lead_time": _wait(rng, rare=False)} if rng.random() < 0.75 else {}
    model["stores"] = {"kits": {"stock": rng.choice((0, 1, 1, 2)), **lead_time}}


def _production(rng, model, _):
    nodes = [*model["components"], *model["gates"]]
    stages = [
        {name: rng.choice((0.1, 0.4, 0.7, 0.8)) for name in rng.sample(nodes, rng.choice((2, 2, 3)))}
        for _ in range(rng.choice((1, 2)))
    ]
    model["production"] = {"demand": min(0.8, *(sum(stage.values()) for stage in stages)), "stages": stages}
    if rng.random() < 0.5:
        del model["top"]


def _costs(rng, model, _):
    model["downtime_cost"] = rng.choice((0, 10, 1e4))
    for component in rng.sample(list(model["components"].values()), 2):
        component["cost"] = {"failure": log_uniform(rng, 0, 3), "maintenance": rng.choice((0, 0, 0.1))}


STUDY_FEATURES = {
    "standby": _standby_supply,
    "delays": _delays,
    "phases": _phases,
    "stores": _stores,
    "costs": _costs,
    "production": _production,
}


def random_study(seed, size=4, decades=2, features=tuple(STUDY_FEATURES), extras=False):
    """A repaired Markov model for a mission of length 1, in which each of `features` appears about half the time.

    A single feature always appears. With `decades` above 2, failures are rare and repairs fast.
    """
    rng = random.Random(seed)
    chosen = [name for name in STUDY_FEATURES if name in features and (len(features) == 1 or rng.random() < 0.5)]
    while True:
        model = _attempt(rng, rng.randint(3, size), decades, True, extras)
        if "standby" in chosen and not any("spare" in gate for gate in model["gates"].values()):
            continue
        for name in chosen:
            STUDY_FEATURES[name](rng, model, decades > 2)
        try:
            build_model(model)
        except McrelError:
            continue  # a combination with no meaning
        return model


def measures_of(model):
    """The measures with a time that the model has the data for."""
    further = {"production-loss": "production", "cost": "downtime_cost"}
    usual = ["unreliability", "unavailability", "mean-unavailability", "failures"]
    return usual + [measure for measure, key in further.items() if key in model]
