"""Every example model: its references hold by simulation, and by a calculation that does not simulate."""

from itertools import product
from math import exp, expm1, prod
from pathlib import Path

import pytest
import worked_examples
from exact_values import close
from scipy.integrate import quad

from mcrel.exact import solve
from mcrel.formats import load_model
from mcrel.settings import Settings
from mcrel.simulation import simulate

MODELS = Path(__file__).parent.parent / "models"
PATHS = sorted(MODELS.glob("*.yaml"))


def cold_or_warm_pair(shape, scale, dormancy, time):
    """The chance that a Weibull unit and its spare have both failed, summed over the hazard at the first failure."""

    def spare_failed_too(hazard):
        switched = scale * hazard ** (1 / shape)
        return exp(-hazard) * -expm1(-(((dormancy * switched + time - switched) / scale) ** shape))

    return quad(spare_failed_too, 0, (time / scale) ** shape, epsabs=0, epsrel=1e-11)[0]


def hypercube_unreliability(shape, spares, first_hour, **_):
    node = cold_or_warm_pair(shape, first_hour ** (-1 / shape), {"hot": 1, "cold": 0}.get(spares, spares), 87600)
    total = 0
    for states in product((False, True), repeat=8):
        working = {corner for corner in range(8) if states[corner]}
        reached = working & {0b000, 0b011}
        for _ in range(8):
            reached |= working & {corner ^ digit for corner in reached for digit in (1, 2, 4)}
        if len(working) < 5 or not reached & {0b111, 0b100}:
            total += prod(1 - node if up else node for up in states)
    return total


def three_processors_unreliability(processor, memory, bus, covered, fatal):
    """With instant handling each unit is working, covered or fatal, whatever the others do."""
    reliability = 1
    for count, rate in ((3, processor), (2, memory), (1, bus)):
        lost = -expm1(-(covered + fatal) * rate * 10) / (covered + fatal)
        reliability *= (1 - fatal * lost) ** count - (covered * lost) ** count
    return 1 - reliability


# The models that the exact solver cannot take, or whose references should not rest on it alone.
CALCULATIONS = {
    "cold_spare": lambda: cold_or_warm_pair(2.5, 12, 0, 10),
    "hypercube_spacecraft": hypercube_unreliability,
    "three_processors_chain": three_processors_unreliability,
    "diesels_and_batteries": worked_examples.diesels_and_batteries,
    "lander_mission": worked_examples.lander_mission,
    "gas_plant": worked_examples.gas_plant,
    "replacement_age": worked_examples.replacement_age,
    "sil_check": worked_examples.sil_check,
}


def references():
    for path in PATHS:
        for number, reference in enumerate(load_model(path).model.references, 1):
            yield pytest.param(path, reference, id=f"{path.stem}-{number}")


def asking_for(claim, **settings):
    return Settings(measure=claim.measure, times=() if claim.time is None else (claim.time,), **settings)


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
def test_an_example_is_complete(path):
    loaded = load_model(path)
    assert loaded.warnings == ()
    assert loaded.model.name and loaded.model.mission_time
    assert loaded.model.references and all(reference.source for reference in loaded.model.references)
    for requirement in loaded.model.requirements:
        assert calculate(path, requirement, {}) < requirement.below


def calculate(path, claim, overrides):
    loaded = load_model(path, overrides=overrides)
    if path.stem in CALCULATIONS:
        return CALCULATIONS[path.stem](**loaded.model.parameters)
    return solve(loaded.system, asking_for(claim)).rows[0].estimate


@pytest.mark.parametrize(("path", "reference"), list(references()))
def test_a_reference_by_calculation(path, reference):
    assert calculate(path, reference, reference.set) == close(reference.value, 1e-7)


@pytest.mark.parametrize(("path", "reference"), list(references()))
def test_a_reference_by_simulation(path, reference):
    result = simulate(load_model(path, overrides=reference.set).system, asking_for(reference, rel_error=0.03))
    (row,) = result.rows
    assert result.converged
    # A sampler may have no variance at all, and the references have nine digits.
    assert abs(row.estimate - reference.value) <= 4.5 * row.std_error + 1e-7 * reference.value
