"""Independent parts, solved apart and put together, against the exact solver on the whole."""

from dataclasses import replace

import pytest
from estimating import assert_agrees, model, unit, weibull
from exact_values import exact, system_of

from mcrel.analysis import automatic, part_sums, parts
from mcrel.exact import solve
from mcrel.settings import Settings
from mcrel.simulation import simulate


def both(inputs):
    return {"and": inputs}


def two_of(inputs):
    return {"atleast": 2, "of": inputs}


def trains(top, rates, gates=None, **more):
    """A standby pair with a crew of its own for each rate."""
    pairs = {f"train{at}": {"spare": [f"duty{at}", f"standby{at}"]} for at in range(len(rates))}
    components = {
        f"{role}{at}": unit(rate, dormancy=0.1, repair={"mean": 10, "crew": f"crew{at}"}, **more)
        for at, rate in enumerate(rates)
        for role in ("duty", "standby")
    }
    crews = {f"crew{at}": 1 for at in range(len(rates))}
    return model(top(list(pairs)), pairs | (gates or {}), sections={"crews": crews}, **components)


NESTED = trains(
    lambda _: {"or": ["left", "right"]},
    (1e-4, 2e-4, 3e-4, 1e-3, 2e-3, 4e-5),
    {"left": two_of(["train0", "train1", "train2"]), "right": both(["train3", "train4", "train5"])},
)
# Wear makes the chance of the whole rise as the 12th power of the time.
WEARING = model(
    both(["x", "y", "z"]),
    {name: both([name + "s"]) for name in "xyz"},
    **{f"{name}s": weibull(3, 4000 + 500 * at, count=2, repair={"mean": 20}) for at, name in enumerate("xyz")},
)


def apart(written, measure, *times, exactly=lambda part, asked: None, **more):
    settings = Settings(measure=measure, times=times, rel_error=0.03, **more)
    if not (found := parts.find_parts(system_of(written), settings)):
        return None
    if measure in parts.SUMMED_MEASURES:
        return part_sums.over_time(found, settings, exactly)
    return parts.at_times(found, settings, lambda part, asked, among: simulate(part, asked))


@pytest.mark.parametrize(
    ("written", "measure", "times", "count", "kinds"),
    [
        (trains(both, (1e-4, 2e-4, 2e-4)), "unavailability", (1000.0,), 3, 2),
        (trains(two_of, (1e-4, 2e-4, 3e-4)), "steady-unavailability", (), 3, 3),
        (trains(lambda inputs: {"or": inputs}, (1e-3,) * 8), "unreliability", (1000.0,), 8, 1),
        (NESTED, "unavailability", (1000.0,), 6, 6),
        (trains(both, (1e-4, 2e-4, 2e-4)), "mean-unavailability", (30.0, 10_000.0), 3, 2),
        (trains(two_of, (1e-4, 2e-4, 3e-4)), "failures", (30.0, 1000.0), 3, 3),
        (NESTED, "failures", (1000.0,), 6, 6),
        (WEARING, "mean-unavailability", (1000.0,), 3, 3),
    ],
)
def test_independent_parts_are_simulated_apart(written, measure, times, count, kinds):
    result = apart(written, measure, *times)
    assert f"{count} independent parts. Kinds of part: {kinds} simulated" in result.notes[0]
    assert all(row.high - row.estimate <= 0.03 * row.estimate for row in result.rows)
    assert_agrees(result, *(exact(written, *when, measure=measure) for when in [[time] for time in times] or [[]]))


@pytest.mark.parametrize("measure", parts.SUMMED_MEASURES)
@pytest.mark.parametrize(("written", "time"), [(WEARING, 1000.0), (NESTED, 20.0), (NESTED, 3000.0), (NESTED, 1e6)])
def test_the_error_of_the_bins_is_within_the_band(written, time, measure):
    (row,) = apart(written, measure, time, exactly=solve).rows
    value = exact(written, time, measure=measure)
    assert abs(row.estimate - value) <= row.high - row.estimate + 1e-5 * value < 0.003 * value


def test_exact_and_simulated_parts_combine_and_threads_make_no_difference():
    def only_the_first(part, asked):
        return solve(part, asked) if part.units[0].failure[0].rate == 1e-4 else None

    written = trains(both, (1e-4, 2e-4))
    one, two = (apart(written, "failures", 1000.0, exactly=only_the_first, threads=count) for count in (1, 2))
    assert "1 simulated, 1 solved exactly" in one.notes[0]
    assert one.rows == two.rows
    assert_agrees(one, exact(written, 1000.0, measure="failures"))


def test_parts_that_do_not_combine_are_left_together():
    one_crew = trains(both, (1e-4, 2e-4))
    one_crew["components"]["duty1"]["repair"]["crew"] = "crew0"
    tested = trains(both, (1e-4, 2e-4), maintenance={"every": 100})
    assert apart(one_crew, "unavailability", 1000.0) is None
    assert apart(trains(both, (1e-4, 2e-4)), "unreliability", 1000.0) is None
    assert apart(tested, "steady-unavailability") is None
    assert apart(tested, "mean-unavailability", 1000.0) is None
    drawn = model(both(["a", "b"]), a={"failure": {"probability": 0.1}}, b=unit(1e-3, repair={"mean": 5}))
    assert apart(drawn, "failures", 1000.0) is None


@pytest.mark.parametrize("measure", ["unavailability", "failures"])
def test_every_part_gets_some_of_a_short_time(measure):
    settings = Settings(measure=measure, times=(1000.0,), rel_error=1e-5, max_seconds=2.5, method="simulate")
    written = trains(two_of, (1e-4, 2e-4, 3e-4, 4e-4))
    result = automatic.solve(system_of(written), settings)
    assert (result.stop, result.converged, "4 simulated, 0 solved" in result.notes[0]) == ("time", False, True)
    assert_agrees(replace(result, converged=True), exact(written, 1000.0, measure=measure))
