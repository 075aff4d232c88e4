"""The replay works out the gates by itself, so it is held against the kernel."""

import math
from collections import Counter

import pytest
from random_models import random_model

import mcrel
from mcrel.explanation.gates import Layout
from mcrel.explanation.replay import Replay, script_of
from mcrel.explanation.sampling import Sampling
from mcrel.explanation.tracing import draw_trace
from mcrel.lowering.wiring import Wiring
from mcrel.settings import Settings


@pytest.mark.parametrize("repair", [False, True])
def test_a_replay_ends_as_the_kernel_did(repair):
    checked = 0
    for seed in range(60):
        structure = Wiring(mcrel.build(random_model(seed, decades=1, repair=repair, extras=True)).system)
        layout, histories = Layout(structure), []
        with Sampling(structure, Settings(times=(1.0,), method="analog", trials=100)) as sampling:
            sampling.run(10_000, histories.extend, bool)
        for history in histories:
            replay = Replay(layout, script_of(layout, history)[0], history["cause"])
            assert replay.account().way, seed
            last = {step.node: step.kind for step in replay.steps if step.kind in ("down", "up")}
            assert all(last[node] == "down" for node in history["blamed"] if node in layout.gates), seed
            checked += 1
    assert checked > 1000


def test_a_trace_is_drawn_by_probability_and_not_as_the_sampler_draws():
    # The sampler gives the slight route many trials, with small weights.
    components = {"a": {"failure": {"rate": 3e-9}}, "b": {"failure": {"rate": 1e-9}}, "c": {"failure": {"rate": 1e-15}}}
    design = mcrel.build({"top": "top", "gates": {"top": {"or": list(components)}}, "components": components})
    ways = Counter(draw_trace(design, {"time": 1, "seed": seed}).way for seed in range(80))
    assert ways["c"] == 0
    assert abs(ways["a"] - 60) < 4 * math.sqrt(80 * 0.75 * 0.25)
