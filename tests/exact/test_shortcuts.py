"""Splitting into modules, lumping and forgetting must leave every value as one plain chain gives it."""

import random

import pytest
from exact_values import close, system_of
from random_models import measures_of, random_study

from mcrel.errors import McrelError
from mcrel.exact import instant, lifetime, lumping, mission, modules, solve
from mcrel.formats import build_model
from mcrel.settings import TIMELESS_MEASURES, Settings

MEASURES = ("unreliability", "unavailability", "mean-unavailability", "failures", *TIMELESS_MEASURES)


def random_component(rng, repairs):
    unit = {
        "failure": {"rate": rng.choice([0.3, 1])},
        "count": rng.choice([1, 1, 2]),
        "dormancy": rng.choice([0, 0.5, 1]),
    }
    extras = [
        (0.1, "failure", {"erlang": {"phases": 2, "rate": 2}}),
        (0.1, "failure", {"modes": [{"probability": 0.2}, {"rate": 1}]}),
        (0.3 * repairs, "repair", {"rate": 3}),
        (0.2 * repairs, "repair", {"rate": 3, "crew": "x"}),
        (0.15 * repairs, "maintenance", {"every": 0.5, "duration": rng.choice([0, 0.1])}),
        (0.05, "fault_handling", {"covered": 0.8, "fatal": 0.2}),
        (0.05, "fault_handling", {"covered": 1, "time": {"rate": 5}, "interfering": rng.choice(["same", "all"])}),
    ]
    return unit | {key: value for chance, key, value in extras if rng.random() < chance}


def random_model(rng):
    repairs = rng.random() < 0.5
    components = {name: random_component(rng, repairs) for name in "abcd"}
    nodes, gates = list(components), {}
    for name in ("g", "h", "i", "top"):
        kind = rng.choice(["and", "and", "or", "or", "atleast", "spare", "spare", "pand", "por", "xor"])
        inputs = ["i", rng.choice("gh")] if name == "top" else rng.sample(nodes, 2)
        gates[name] = {kind: 2, "of": inputs} if kind == "atleast" else {kind: inputs}
        if kind == "spare":
            gates[name] |= rng.choice([{}, {}, {"switchover": {"rate": 5}}, {"demand_failure": 0.2}])
        nodes.append(name)
    dependencies = [
        {"trigger": rng.choice(nodes), "fails": rng.sample("abcd", 2), "probability": rng.choice([0.5, 1])},
        {"trigger": rng.choice(nodes), "fails": rng.sample("abcd", 1)},
        {"trigger": rng.choice(nodes), "stresses": rng.sample("abcd", 1), "factor": 3},
        {rng.choice(["sequence", "mutex"]): rng.sample(nodes[:-1], 2)},
        {"common_cause": rng.sample("abcd", 1), "beta": 0.2},
    ]
    chosen = [dependency for dependency in dependencies if rng.random() < 0.2]
    return {"gates": gates, "components": components, "dependencies": chosen, "crews": {"x": 1}}


def solve_plainly(system, settings):
    def whole(system, first_passage, whole=True):
        return modules.split(system, first_passage=first_passage, whole=True)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(mission, "split", whole)
        patch.setattr(lifetime, "split", whole)
        patch.setattr(modules, "permanent_nodes", lambda system: set())
        patch.setattr(modules.Influence, "behind", lambda self, nodes: set(range(len(self.on))))
        patch.setattr(lumping.Lumping, "key", lambda self, state: state)
        patch.setattr(lumping.Lumping, "relevant", lambda self, state: (-1, self.classes))
        patch.setattr(lumping, "_like_units", lambda rules, memoryless: [[n] for n in range(len(memoryless))])
        patch.setattr(instant, "MAX_TRANSITIONS", 4000)  # keeps the test quick
        return solve(system, settings)


def values(result):
    return [band.estimate for row in result.rows for band in (row, *row.causes.values())]


@pytest.mark.parametrize("seed", range(90))
def test_random_system(seed):
    rng, measure = random.Random(seed), MEASURES[seed % len(MEASURES)]
    settings = Settings(measure=measure, times=() if measure in TIMELESS_MEASURES else (0, 0.5, 1.2), by_cause=True)
    while True:
        model = random_model(rng)
        try:
            plain = solve_plainly(system_of(model), settings)
            break
        except McrelError:  # a combination without a meaning, not Markov, or large
            continue
    assert values(solve(system_of(model), settings)) == close(values(plain), 1e-7), model


@pytest.mark.parametrize("seed", range(32))
def test_random_study(seed):
    rng = random.Random(seed)
    while True:
        model = random_study(rng.random(), size=3, extras=seed % 2)
        timeless = () if model.get("repeat_phases") else TIMELESS_MEASURES  # a long common period is slow
        measure = rng.choice([*measures_of(model), *timeless])
        settings = Settings(measure=measure, times=() if measure in TIMELESS_MEASURES else (0, 0.25, 1))
        system = build_model(model).system
        try:
            plain = solve_plainly(system, settings)
            break
        except McrelError:  # large
            continue
    assert values(solve(system, settings)) == close(values(plain), 1e-6), model
