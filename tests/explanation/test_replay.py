"""The replay works out the gates by itself, so it is held against the kernel."""

import math
from collections import Counter

import pytest
from random_models import random_model, random_study

import mcrel
from mcrel.explanation.layout import Layout
from mcrel.explanation.records import Batch, script_of, whole_record
from mcrel.explanation.replay import Replay
from mcrel.explanation.sampling import Sampling
from mcrel.explanation.tracing import draw_trace
from mcrel.lowering.wiring import Wiring
from mcrel.settings import Settings

MODELS = {
    "unrepaired": (lambda seed: random_model(seed, decades=1, extras=True), "unreliability"),
    "repaired": (lambda seed: random_model(seed, decades=1, repair=True, extras=True), "failures"),
    "studies": (lambda seed: random_study(seed, size=5, decades=1, extras=seed % 2 > 0), "mean-unavailability"),
}


@pytest.mark.parametrize(("model", "measure"), MODELS.values(), ids=MODELS)
def test_a_replay_ends_as_the_kernel_did_and_needs_only_the_lasting_part_of_a_history(model, measure):
    checked = 0
    for seed in range(50):
        wiring = Wiring(mcrel.build(model(seed)).system)
        layout, histories = Layout(wiring), []
        with Sampling(wiring, Settings(measure=measure, times=(3.0,), method="analog", trials=25)) as sampling:
            sampling.run(10_000, lambda some, _, histories=histories: histories.extend(some), bool)
        for history, lasting in zip(histories, Batch(layout, histories).lasting_records(), strict=True):
            replay, short = (
                Replay(layout, script_of(layout, history, record)[0])
                for record in (whole_record(wiring.system, history), lasting)
            )
            assert replay.account().way and short.account().way, seed
            for each in (replay, short):
                last = {step.node: step.kind for step in each.steps if step.kind in ("down", "up")}
                assert all(last[node] == "down" for node in history["blamed"] if node in layout.gates), seed
            checked += 1
    assert checked > 500


def test_a_trace_is_drawn_by_probability_and_not_as_the_sampler_draws():
    # The sampler gives the slight route many trials, with small weights.
    components = {"a": {"failure": {"rate": 3e-9}}, "b": {"failure": {"rate": 1e-9}}, "c": {"failure": {"rate": 1e-15}}}
    design = mcrel.build({"top": "top", "gates": {"top": {"or": list(components)}}, "components": components})
    ways = Counter(draw_trace(design, {"time": 1, "seed": seed}).way for seed in range(80))
    assert ways["c"] == 0
    assert abs(ways["a"] - 60) < 4 * math.sqrt(80 * 0.75 * 0.25)
