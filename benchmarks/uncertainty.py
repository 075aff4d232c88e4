"""How quick and how honest --uncertainty is, on models whose measure has a closed form.

python benchmarks/uncertainty.py [--seeds N] [--method M] [--one-row] [--only PATTERN]
"""

import argparse
import re
import statistics
import sys
import time
from pathlib import Path

import mcrel
from mcrel.settings import TIMELESS_MEASURES

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from uncertain_models import CASES, truth


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--one-row", action="store_true")
    parser.add_argument("--only", default="")
    parser.add_argument("--max-seconds", type=float, default=60)
    args = parser.parse_args()
    print("| Model | Uncertain values | Solutions | CPU seconds | Converged | Bands that hold | Worst error |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name, case in CASES.items():
        if not re.search(args.only, name):
            continue
        true, design = truth(case, 2**19), mcrel.build(case.model)
        options = {"method": args.method, "max_seconds": args.max_seconds, **case.options}
        if args.one_row and options.get("measure") not in TIMELESS_MEASURES:
            options["points"] = 1
        results, seconds, held, errors = [], [], [], []
        for seed in range(args.seeds):
            start = time.process_time()
            results.append(mcrel.run(design, uncertainty=True, seed=seed, **options).result)
            seconds.append(time.process_time() - start)
            row = results[-1].rows[-1]
            for figure, band in {"mean": row, **row.percentiles}.items():
                held.append(band.low <= true[figure] <= band.high)
                errors.append(abs(band.estimate / true[figure] - 1))
        solutions = statistics.median(it.uncertainty.solutions if it.uncertainty else 0 for it in results)
        cells = [name, len(case.model["parameters"]), f"{solutions:.0f}", f"{statistics.median(seconds):.2f}"]
        cells += [f"{sum(it.converged for it in results)} of {args.seeds}", f"{sum(held) / len(held):.0%}"]
        print("|", " | ".join(map(str, [*cells, f"{max(errors):.1%}"])), "|", flush=True)


if __name__ == "__main__":
    main()
