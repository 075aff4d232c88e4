"""Holds the simulator against exact values on random trees, and lists those that it gets wrong or cannot finish."""

import argparse
import statistics
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

from mcrel.errors import UnsupportedError
from mcrel.exact import solve
from mcrel.formats import build_model
from mcrel.model.system import System
from mcrel.result import Result
from mcrel.settings import Settings
from mcrel.simulation import simulate

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))
from everyday_models import MISSION, everyday_model
from random_models import measures_of, random_model, random_study
from renewal_models import TOLERANCE, renewal_model

SIGMAS = 4.5
EXACT_EFFORT = 3.0
KINDS = {
    "stiff": "rates spread over --decades, on a mission of length 1",
    "everyday": "repairable, with rates per hour; half have laws that are not exponential",
    "renewal": "static, with rare failures and laws that are far from exponential",
    "studies": "with delays, phases, stores, switch-back, production and costs",
}


def case(seed: int, arguments: argparse.Namespace, settings: Settings) -> tuple[System, float, float]:
    """The system, its exact value and how far that may be off."""
    if arguments.kind == "renewal":
        model, value = renewal_model(seed, arguments.measure, arguments.size)
        return build_model(model).system, value, TOLERANCE * value
    if arguments.kind == "everyday":
        model = everyday_model(seed, arguments.measure)
    elif arguments.kind == "studies":
        model = random_study(seed, min(arguments.size, 5), arguments.decades, extras=arguments.extras)
        if arguments.measure not in measures_of(model):
            raise UnsupportedError("the model has no data for the measure")
    else:
        model = random_model(seed, arguments.size, arguments.decades, arguments.repair, arguments.extras)
    system = build_model(model).system
    (row,) = solve(system, replace(settings, max_seconds=60), effort=EXACT_EFFORT).rows
    return system, row.estimate, max(row.high - row.low, 1e-6 * row.estimate)


def outcome_of(result: Result, value: float, tolerance: float) -> str:
    (row,) = result.rows
    if not result.converged:
        return "not converged" if value else "not converged, and truly 0"
    return "right" if abs(row.estimate - value) <= SIGMAS * row.std_error + tolerance else "WRONG"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kind", choices=KINDS, default="stiff", help="; ".join(map(": ".join, KINDS.items())))
    parser.add_argument("--trees", type=int, default=1000, help="how many with an exact value")
    parser.add_argument("--first", type=int, default=0, help="the seed of the first tree")
    parser.add_argument("--size", type=int, default=8, help="the most units in a tree")
    parser.add_argument("--decades", type=int, default=10, help="over which the rates are spread")
    parser.add_argument("--repair", action="store_true", help="add repair, crews and tests")
    parser.add_argument("--extras", action="store_true", help="add every other gate and feature")
    parser.add_argument("--measure", default="unreliability")
    parser.add_argument("--rel-error", type=float, default=0.02)
    parser.add_argument("--limit", type=float, default=3, help="seconds for each tree")
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args()
    if arguments.kind == "renewal" and arguments.measure not in ("unavailability", "mean-unavailability"):
        parser.error("--kind renewal has values for unavailability and mean-unavailability only")
    asked = Settings(
        times=(MISSION if arguments.kind == "everyday" else 1.0,),
        measure=arguments.measure,
        method="simulate",
        rel_error=arguments.rel_error,
        max_seconds=arguments.limit,
        threads=arguments.threads,
    )
    outcomes: Counter[str] = Counter()
    held: dict[bool, list[bool]] = {True: [], False: []}
    seconds: list[float] = []
    seed = arguments.first - 1
    while len(seconds) < arguments.trees:
        settings = replace(asked, seed=(seed := seed + 1))
        try:
            system, value, tolerance = case(seed, arguments, settings)
        except UnsupportedError:
            outcomes["passed over for want of an exact value"] += 1
            continue
        result = simulate(system, settings)
        (row,), outcome = result.rows, outcome_of(result, value, tolerance)
        seconds.append(result.seconds)
        held[result.converged] += [row.low <= value <= row.high] if row.std_error else []
        outcomes[outcome] += 1
        if outcome == "WRONG" or (outcome != "right" and arguments.limit >= 1):
            print(f"seed {seed}: {outcome}: {row.estimate:.4e} ± {row.std_error:.1e}, exact {value:.4e}", flush=True)
    print(", ".join(f"{count} {outcome}" for outcome, count in outcomes.most_common()))
    for converged, holds in held.items():
        if holds:
            kind = "converged" if converged else "unconverged"
            print(f"{statistics.mean(holds):.1%} of {len(holds)} {kind} bands hold the exact value")
    print(f"median {statistics.median(seconds):.2f} s, slowest {max(seconds):.2f} s")


if __name__ == "__main__":
    main()
