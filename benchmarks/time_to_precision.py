"""Seconds to ±1% for analog, forced and simulate, beside Storm's exact analysis.

    python benchmarks/time_to_precision.py cps.dft:0.001 models/cold_spare.yaml:10

Storm needs `pip install stormpy`, and reads only Galileo files. Each figure leaves out start-up and reading the model.
Where a method runs out of time after seeing enough failures, its figure is extrapolated and marked with ~.
"""

import argparse
import multiprocessing
import time
from multiprocessing.connection import Connection
from pathlib import Path

from mcrel.formats import load_model
from mcrel.result import Result
from mcrel.settings import Settings
from mcrel.simulation import simulate

METHODS = ("analog", "forced", "simulate")


def storm_analysis(path: Path, mission: float, pipe: Connection) -> None:
    import stormpy
    import stormpy.dft

    tree = stormpy.dft.load_dft_galileo_file(str(path))
    formula = stormpy.parse_properties(f'Pmin=? [F<={mission!r} "failed"]')
    environment = stormpy.dft.DftEnvironment()
    environment.analysis_environment.use_modularisation = True
    environment.model_builder_environment.take_first_dependency = True
    start = time.perf_counter()
    (value,) = stormpy.dft.analyze_dft(stormpy.dft.prepare_for_analysis(tree), formula, environment=environment)
    pipe.send((value, time.perf_counter() - start))


def storm_cell(path: Path, mission: float, limit: float, ours: Result) -> str:
    if path.suffix != ".dft":
        return "-"
    receiver, sender = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.get_context("spawn").Process(target=storm_analysis, args=(path, mission, sender))
    process.start()
    process.join(limit + 2)
    timed_out = process.is_alive()
    process.kill()
    if not receiver.poll():
        return f"> {limit:g}" if timed_out else "fails"
    value, seconds = receiver.recv()
    (row,) = ours.rows
    differs = abs(value - row.estimate) > 5 * row.std_error
    return f"{seconds:.3f}" + (f", gives {value:.3g}" if differs else "")


def our_cell(result: Result) -> str:
    (row,) = result.rows
    if result.converged:
        return f"{result.seconds:.2f}"
    if not row.diagnostics or row.diagnostics.effective_hits < 30:
        return "too few hits"
    return f"~{result.seconds * ((row.high - row.estimate) / row.estimate / 0.01) ** 2:,.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="+", metavar="FILE:TIME")
    parser.add_argument("--limit", type=float, default=10, help="seconds for each run")
    arguments = parser.parse_args()
    print("| Model | Time | Unreliability | `analog` | `forced` | `simulate` | Storm, exact |\n" + "|---" * 7 + "|")
    for case in arguments.cases:
        name, mission = case.rsplit(":", 1)
        path, times = Path(name), (float(mission),)
        system = load_model(path).system
        results = [simulate(system, Settings(times=times, method=m, max_seconds=arguments.limit)) for m in METHODS]
        cells = [*map(our_cell, results), storm_cell(path, times[0], arguments.limit, results[-1])]
        print(f"| {path.stem} | {mission} | {results[-1].rows[0].estimate:.2e} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
