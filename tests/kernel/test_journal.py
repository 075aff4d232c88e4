"""An excursion must leave no trace in the history from which it set out."""

import pytest
from random_models import random_model, random_study

from mcrel.formats import build_model
from mcrel.lowering.wiring import Wiring
from mcrel.settings import Settings
from mcrel.simulation.engine import Engine
from mcrel.simulation.scheme import Stratum
from mcrel_core import codes
from mcrel_core.kernel import Flag

MAKERS = {
    "trees": lambda seed: random_model(seed, size=24, decades=1, repair=True, extras=True),
    "studies": lambda seed: random_study(seed, size=16, decades=1, extras=True),
}


@pytest.mark.parametrize("kind", MAKERS)
@pytest.mark.parametrize("score", [codes.DOWNTIME, codes.FIRST_FAILURE])
@pytest.mark.parametrize("time_sampling", ["modes", "crude"])
def test_what_is_taken_back_leaves_every_byte_as_it_was(kind, score, time_sampling):
    changes = 0
    for seed in range(60):
        settings = Settings(times=(20.0,), time_sampling=time_sampling)
        engine = Engine(Wiring(build_model(MAKERS[kind](seed)).system), settings, 20.0, Flag())
        worker = engine.new_worker(Stratum(score, (20.0,)), record=seed % 2)
        worker.begin(seed)
        before = b""
        for time in (0.0, 0.1, 0.5, 2.0, 5.0):
            now = worker.run_naturally(time, takes_back=False)
            changes, before = changes + (time > 0 and now != before), now
            for length in (0.05, 0.3, 10.0):
                assert worker.run_naturally(time + length, takes_back=True) == now
    assert changes > 60
