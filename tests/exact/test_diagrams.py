"""Preprocessing, modules, every order of the variables and the freeing of nodes leave a formula's meaning alone."""

import random
from dataclasses import replace

import numpy as np
import pytest
from exact_values import close, exact, system_of

from mcrel.errors import UnsupportedError
from mcrel.exact import StaticTree, TreeFunction, solve, solve_tops, structure
from mcrel.exact.diagrams import building, forest, ordering
from mcrel.settings import Settings

EVENTS = 13


def tangled_tree(seed):
    """A model, and for each node whether it is down in each case. Bit k of a case's number is event k."""
    rng, cases = random.Random(seed), np.arange(2**EVENTS)
    chances = [rng.choice([0, 1]) if rng.random() < 0.1 else rng.uniform(0.05, 0.6) for _ in range(EVENTS)]
    down = {f"e{number:02}": cases >> number & 1 == 1 for number in range(EVENTS)}
    components = {name: {"failure": {"probability": p}} for name, p in zip(down, chances, strict=True)}
    gates, unread, sharing = {}, list(down), rng.uniform(0.05, 0.5)
    while len(unread) > 1:
        kind = rng.choice(["and", "or"] * 4 + ["atleast", "consecutive"] + ["not", "not", "xor"] * (seed % 2))
        count, inputs = {"not": 1, "xor": 2}.get(kind, rng.randint(2, 4)), set()
        while len(inputs) < count:
            shares = not unread or rng.random() < sharing
            inputs.add(rng.choice(list(down)) if shares else unread.pop(rng.randrange(len(unread))))
        name, inputs = f"g{len(gates)}" if unread else "top", sorted(inputs)
        gates[name] = {kind: 2, "of": inputs} if kind in ("atleast", "consecutive") else {kind: inputs}
        line = np.array([down[it] for it in inputs])
        total = line.sum(axis=0)
        rules = {"and": total == count, "or": total > 0, "atleast": total > 1, "not": total == 0, "xor": total == 1}
        down[name] = rules.get(kind, (line[1:] & line[:-1]).any(axis=0))
        unread.append(name)
    weights = np.prod([np.where(down[name], p, 1 - p) for name, p in zip(components, chances, strict=True)], axis=0)
    return {"gates": gates, "components": components}, down, weights


@pytest.fixture
def never_easy(monkeypatch):
    monkeypatch.setattr(forest, "_EASY_STEPS", -1)


@pytest.mark.usefixtures("never_easy")
@pytest.mark.parametrize("seed", range(70))
def test_against_a_truth_table(seed, monkeypatch):
    def one_order(graph, deadline):
        orders = [*ordering.walks(graph, deadline), *ordering.Arranger(graph, deadline).better_orders(1e-9)]
        return [orders[seed % len(orders)]]

    monkeypatch.setattr(building, "walks", one_order)
    monkeypatch.setattr(building, "_FIRST_SWEEP", 0)
    monkeypatch.setattr(building, "_FIRST_STEPS", 1)
    model, down, weights = tangled_tree(seed)
    system, top, cases = system_of(model), down["top"], np.arange(2**EVENTS)
    nodes = range(system.first_gate, system.node_count)
    results = solve_tops(system, nodes, Settings(measure="unavailability", times=(1,)))
    assert [it.rows[0].estimate for it in results] == close([weights @ down[system.node(n).name] for n in nodes])
    assert exact(model, 1) == close(weights @ top)

    holds_a_cut, minimal = top.copy(), top.copy()
    for bit in range(EVENTS):
        holds_a_cut |= holds_a_cut[cases & ~(1 << bit)]
    for bit in range(EVENTS):
        minimal &= ~(down[f"e{bit:02}"] & holds_a_cut[cases ^ 1 << bit])
    expected = [tuple(name for name in model["components"] if down[name][case]) for case in np.flatnonzero(minimal)]
    tree = StaticTree(system, 1)
    listed = tree.leading_cut_sets(10_000)
    assert (tree.cut_set_count(), sorted(it.events for it in listed)) == (len(expected), sorted(expected))
    assert [it.probability for it in tree.leading_cut_sets(3)] == close([it.probability for it in listed[:3]])
    for one in tree.importance():
        bit = 1 << int(one.event[1:])
        assert one.birnbaum == pytest.approx(weights @ (top[cases | bit] * 1 - top[cases & ~bit]), abs=1e-12)


def trains(count, **unit):
    """Each pair shares its units with a long `or` of one side, which makes a depth-first order exponential."""
    gates = {f"pair{n}": {"and": [f"a{n}", f"b{n}"]} for n in range(count)}
    gates["pairs"] = {"or": list(gates)}
    for side in "ab":
        names = [f"{side}{n}" for n in range(count)]
        gates |= {f"{name}_again": {"or": [name, f"{name}_x"]} for name in names}
        gates[side] = {"atleast": 2, "of": [f"{name}_again" for name in names]}
    gates["top"] = {"and": ["a", "b", "pairs"]}
    units = [f"{side}{n}{more}" for side in "ab" for n in range(count) for more in ("", "_x")]
    return {"gates": gates, "components": {name: {"failure": {"probability": 0.01}} | unit for name in units}}


def test_an_order_is_found_where_no_walk_has_one():
    model, count, p = trains(60), 60, 0.01
    model["gates"]["top"] = {"and": ["a", "b", "crossed"]}
    model["gates"]["crossed"] = {"xor": ["pairs", "a"]}
    # With both sides down, the top is that no pair is. So count the trains down on each side, up to two.
    neither, one, both = (1 - p) ** 4, (1 - p) ** 2 * (2 * p - p * p), (2 * p - p * p) ** 2 - p * p
    step = np.array([[0, 1, 0], [0, 0, 1], [0, 0, 1]])
    train = (
        neither * np.eye(9) + one * (np.kron(step, np.eye(3)) + np.kron(np.eye(3), step)) + both * np.kron(step, step)
    )
    found = solve(system_of(model), Settings(measure="unavailability", times=(1,)), effort=1)
    assert found.rows[0].estimate == close(np.linalg.matrix_power(train, count)[0, 8])


@pytest.mark.parametrize("measure", ["unavailability", "mean-unavailability", "unreliability", "failures"])
@pytest.mark.parametrize("unit", [{}, {"repair": {"rate": 5}}])
def test_tops_together_are_as_each_alone(measure, unit, monkeypatch):
    system = system_of(trains(2, failure={"rate": 0.3}, **unit))
    tops, settings = [system.top, system.top - 1, 0], Settings(measure=measure, times=(0, 2))
    if unit and measure == "unreliability":
        tops = tops[2:] * 2  # the others need large chains
    alone = [row.estimate for top in tops for row in solve(replace(system, top=top), settings).rows]
    for limit in (structure.MAX_SHARED_NODES, 2):
        monkeypatch.setattr(structure, "MAX_SHARED_NODES", limit)
        assert [row.estimate for it in solve_tops(system, tops, settings) for row in it.rows] == close(alone, 1e-6)


def test_failures_are_counted_through_modules(monkeypatch):
    model = trains(3, failure={"rate": 0.3}, repair={"rate": 5})
    plain = exact(model, 2, "failures")
    monkeypatch.setattr(forest, "_EASY_STEPS", -1)
    assert exact(model, 2, "failures") == close(plain, 1e-9)


def test_many_draws_at_once():
    components = {name: {"failure": {"probability": 0}} for name in "ab"}
    gates = {"top": {"or": ["a", "g"]}, "g": {"not": ["b"]}}
    function = TreeFunction(system_of({"gates": gates, "components": components}))
    down = np.random.default_rng(1).random((21, 2))
    assert function(down).tolist() == close((1 - (1 - down[:, 0]) * down[:, 1]).tolist())


def test_a_hopeless_diagram_stops_at_the_effort_and_at_the_clock():
    rng = random.Random(1)
    components = {f"e{n}": {"failure": {"probability": 0.01}} for n in range(300)}
    gates = {f"g{n}": {"and": rng.sample(list(components), 3)} for n in range(900)}
    system = system_of({"gates": gates | {"top": {"or": list(gates)}}, "components": components})
    with pytest.raises(UnsupportedError, match="more work"):
        solve(system, Settings(times=(1,)), effort=0.3)
    with pytest.raises(UnsupportedError, match="--max-seconds"):
        solve(system, Settings(times=(1,), max_seconds=0.3))
