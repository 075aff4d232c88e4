"""Plants of duplicated units in series, with Weibull lives and lognormal repairs, over ten years.

    python benchmarks/plants.py [precision] [events] [storm] [growth] [curves] [parts]

Needs `pip install "repyability[fast]" stormpy`. All but `growth` time calls within one process, on one thread, in
seconds of the processor, and leave out imports and RePyability's compilation.
"""

import argparse
import json
import math
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

import mcrel

MISSION = 87_600.0
MEASURE = "mean-unavailability"
TARGET, Z = 0.01, 1.96
SIZES = (10, 50, 200)
UNITS_A_CREW = 50
LIMIT = 30  # seconds
DISAGREEMENT = 5  # standard errors

Value = TypeVar("Value")


class Unit(NamedTuple):
    name: str
    shape: float
    scale: float
    mu: float
    sigma: float


class Answer(NamedTuple):
    seconds: float  # to reach the target
    value: float
    std_error: float
    how: str


def units_of(count: int) -> list[Unit]:
    """No two are alike, so nothing is solved only once."""
    draw = random.Random(count).uniform
    return [Unit(f"u{n}", draw(1.2, 2.5), draw(8e3, 3e4), draw(2, 4), draw(0.4, 0.9)) for n in range(count)]


def pairs_of(units: list[Unit]) -> list[list[str]]:
    return [[first.name, second.name] for first, second in zip(units[::2], units[1::2], strict=True)]


def our_model(units: list[Unit], crews: int | None = None, **more: Any) -> dict[str, Any]:
    gates = {f"pair{number}": {"and": pair} for number, pair in enumerate(pairs_of(units))}
    components = {
        unit.name: {
            "failure": {"weibull": {"shape": unit.shape, "scale": unit.scale}},
            "repair": {"lognormal": {"mu": unit.mu, "sigma": unit.sigma}} | ({"crew": "shop"} if crews else {}),
            **more,
        }
        for unit in units
    }
    model = {"mission_time": MISSION, "top": "plant", "gates": gates | {"plant": {"or": list(gates)}}}
    return model | {"components": components} | ({"crews": {"shop": crews}} if crews else {})


def their_model(units: list[Unit], crews: int | None = None) -> Any:
    import surpyval
    from repyability import RepairableRBD

    stages = [["in"], *pairs_of(units), ["out"]]
    edges = [(one, other) for at, stage in enumerate(stages[1:]) for one in stages[at] for other in stage]
    components = {
        unit.name: {
            "reliability": surpyval.Weibull.from_params([unit.scale, unit.shape]),
            "repairability": surpyval.LogNormal.from_params([unit.mu, unit.sigma]),
        }
        for unit in units
    }
    return RepairableRBD(edges, components, repair_crews=crews)


def timed(call: Callable[[], Value]) -> tuple[float, Value]:
    start = time.process_time()
    value = call()
    return time.process_time() - start, value


def sized(run: Callable[[int], Value], seconds: float) -> tuple[float, int, Value]:
    """A run of so many trials that it takes about this long: its time, their number and its result."""
    trials = 50
    run(trials)  # compiles and imports
    while True:
        took, value = timed(partial(run, trials))
        if took > seconds / 2:
            return took, trials, value
        trials = int(trials * min(seconds / max(took, 1e-6), 20))


def their_trials(diagram: Any, trials: int, **options: Any) -> Any:
    return diagram.availability(MISSION, mc_samples=trials, seed=1, curve_points=1, **options)


def our_answer(model: dict[str, Any]) -> Answer:
    seconds, run = timed(lambda: mcrel.run(mcrel.build(model), measure=MEASURE, points=1, rel_error=TARGET, threads=1))
    row = run.result.rows[-1]
    return Answer(seconds, row.estimate, row.std_error, run.result.method + ("" if run.converged else ", unfinished"))


def their_answer(units: list[Unit], crews: int | None, seconds: float) -> Answer:
    """With crews, the better of its default and its control variate, each taken from a short run to the target."""
    if not crews:
        took, value = timed(lambda: their_model(units).mission_unavailability(MISSION))
        return Answer(took, float(value), 0.0, "exact")
    answers, diagram = [], their_model(units, crews)
    for how, options in ("simulated", {}), ("control variate", {"control_variate": True}):
        run = partial(their_trials, diagram, **options)
        run(4)
        fixed, _ = timed(partial(run, 4))  # mostly the exact values of the twin that has no crews
        took, trials, result = sized(run, seconds + 4 * fixed)
        band = result.mean_availability_interval()
        value = 1 - band.estimate
        needed = trials * (Z * band.standard_error / TARGET / value) ** 2
        answers.append(Answer(fixed + (took - fixed) * needed / trials, value, band.standard_error, how))
    return min(answers)


def precision(seconds: float) -> None:
    print("| Units | Crews | Mean unavailability | RePyability, s | mcrel, s | Ratio |\n|---|---|---|---|---|---|")
    their_model(units_of(2)).mission_unavailability(MISSION)
    for crews in None, 1:
        our_answer(our_model(units_of(2), crews))
    for is_coupled in False, True:
        for count in SIZES:
            units, crews = units_of(count), math.ceil(count / UNITS_A_CREW) if is_coupled else None
            theirs, ours = their_answer(units, crews, seconds), our_answer(our_model(units, crews))
            allowed = DISAGREEMENT * math.hypot(theirs.std_error, ours.std_error) + 1e-3 * ours.value
            shown = f"{ours.value:.3e}" + (f", NOT {theirs.value:.3e}" * (abs(ours.value - theirs.value) > allowed))
            cells = " | ".join(f"{it.seconds:.3g} ({it.how})" for it in (theirs, ours))
            print(f"| {count} | {crews or 'none'} | {shown} | {cells} | {theirs.seconds / ours.seconds:.1f} |")


def our_rate(design: mcrel.Design, seconds: float, **options: Any) -> float:
    """Plain trials a second, the setting up included."""
    took, trials, _ = sized(lambda n: mcrel.run(design, method="analog", trials=n, threads=1, **options), seconds)
    return trials / took


def events(seconds: float) -> None:
    print("| Units | Events a trial | RePyability, compiled, events/s | mcrel | Ratio |\n|---|---|---|---|---|")
    for count in SIZES:
        units = units_of(count)
        priced = mcrel.build(our_model(units, cost={"failure": 1}))
        each = 2 * mcrel.run(priced, method="exact", measure="cost", points=1).estimate[-1]  # failures and repairs
        plain = partial(their_trials, their_model(units), engine="numba", control_variate=False, conditional=False)
        took, trials, _ = sized(plain, seconds)
        theirs, ours = trials / took, our_rate(mcrel.build(our_model(units)), seconds, measure=MEASURE, points=1)
        print(f"| {count} | {each:,.0f} | {each * theirs:,.0f} | {each * ours:,.0f} | {ours / theirs:.1f} |")


def shown_seconds(design: mcrel.Design, **options: Any) -> str:
    took, run = timed(lambda: mcrel.run(design, threads=1, max_seconds=LIMIT, **options))
    worst = max((run.high - run.low) / 2 / run.estimate)
    return f"{took:.1f}" if run.converged else f"±{worst:.1%} in {LIMIT}"


def curves(_: float) -> None:
    """With crews, and ten rows where the measure has a time."""
    measures = "mean-unavailability", "unavailability", "failures", "unreliability", "steady-unavailability", "mttf"
    print("| Units | Crews | " + " | ".join(f"`{it}`" for it in measures) + " |\n|---|---|" + "---|" * len(measures))
    for count in SIZES:
        crews = math.ceil(count / UNITS_A_CREW)
        design = mcrel.build(our_model(units_of(count), crews))
        print(f"| {count} | {crews} | " + " | ".join(shown_seconds(design, measure=it) for it in measures) + " |")


def parts(_: float) -> None:
    """A vote of pairs, each with a crew of its own. `guided` never takes a system apart."""
    print("| Pairs down | Whole, s | In parts, s |\n|---|---|---|")
    for needed, count in (3, 12), (6, 6):
        model = our_model(units_of(2 * count), 1)
        model["gates"]["plant"] = {"atleast": needed, "of": model["gates"]["plant"]["or"]}
        model["crews"] = {f"shop{number}": 1 for number in range(count)}
        for number, component in enumerate(model["components"].values()):
            component["repair"]["crew"] = f"shop{number // 2}"
        times = (shown_seconds(mcrel.build(model), measure=MEASURE, points=1, method=it) for it in ("guided", "auto"))
        print(f"| {needed} of {count} | " + " | ".join(times) + " |")


def storm(seconds: float) -> None:
    """Storm's simulator has no repair and no wear. So here rates are constant, and a trial ends as the plant fails."""
    import stormpy.dft

    print("| Units | Events a trial | Storm, events/s | mcrel | Ratio |\n|---|---|---|---|---|")
    for count in SIZES:
        units = units_of(count)
        lines = ['toplevel "plant";', '"plant" or ' + " ".join(f'"pair{n}"' for n in range(count // 2)) + ";"]
        lines += [f'"pair{n}" and "{first}" "{second}";' for n, (first, second) in enumerate(pairs_of(units))]
        lines += [f'"{unit.name}" lambda={1 / unit.scale:.9f} dorm=1;' for unit in units]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "plant.dft")
            path.write_text("\n".join([*lines, ""]))
            design, tree = mcrel.load(path), stormpy.dft.load_dft_galileo_file(str(path))
        simulator = stormpy.dft.DFTSimulator(stormpy.dft.prepare_for_analysis(tree))
        took, trials, _ = sized(partial(simulator.simulate_traces, MISSION), seconds)
        theirs, ours = trials / took, our_rate(design, seconds, times=[MISSION])
        lives = np.random.default_rng(1).exponential([unit.scale for unit in units], (10_000, count))
        ends = np.minimum(lives.reshape(len(lives), -1, 2).max(axis=2).min(axis=1), MISSION)
        each = (lives <= ends[:, None]).sum(axis=1).mean()
        print(f"| {count} | {each:.1f} | {each * theirs:,.0f} | {each * ours:,.0f} | {ours / theirs:.0f} |")


def whole_run(path: Path) -> tuple[str, float, float]:
    """The method, the seconds and the peak megabytes of one process."""
    command = [sys.executable, "-m", "mcrel", "run", str(path), "--measure", MEASURE, "--points", "1", "--threads", "1"]
    command += ["--rel-error", str(TARGET), "--max-seconds", "120", "--format", "json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout
        result = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    how = result["method"] + ("" if result["converged"] else ", unfinished")
    return how, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def growth(_: float) -> None:
    print("| Units | Crews | Method | Seconds | Over the last | Peak MB |\n|---|---|---|---|---|---|")
    for is_coupled in False, True:
        last = None
        for count in 200, 2_000, 20_000:
            crews = count // UNITS_A_CREW if is_coupled else None
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "plant.yaml")
                path.write_text(json.dumps(our_model(units_of(count), crews), indent=1))
                how, seconds, megabytes = whole_run(path)
            ratio, last = f"{seconds / last:.1f}" if last else "", seconds
            print(f"| {count:,} | {crews or 'none'} | {how} | {seconds:.1f} | {ratio} | {megabytes:.0f} |")


def main() -> None:
    # Growth is first, since a child's peak memory starts from its parent's.
    tables = {table.__name__: table for table in (growth, precision, events, storm, curves, parts)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help="all by default")
    parser.add_argument("--seconds", type=float, default=2, help="of each measurement")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(tables):
        parser.error(f"no table {', '.join(sorted(unknown))}")
    for name, table in tables.items():
        if name in (arguments.tables or tables):
            table(arguments.seconds)
            print(flush=True)


if __name__ == "__main__":
    main()
