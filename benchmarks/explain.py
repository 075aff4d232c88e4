"""The CPU time of `explain` over that of `run`: python benchmarks/explain.py MEASURE MODEL..."""

import sys
import time

import mcrel


def main(measure: str, *paths: str) -> None:
    for path in paths:
        design = mcrel.load(path)
        started = time.process_time()
        done = mcrel.run(design, measure=measure, requirements=False)
        between = time.process_time()
        found = mcrel.explain(design, measure=measure)
        running, explaining = between - started, time.process_time() - between
        lacking = sum(one.achievement_worth is None for one in found.importance)
        print(
            f"{design.name}: run {running:.2f} s ({done.result.method}), explain {explaining:.2f} s "
            f"({found.result.method}, {found.result.trials:,} trials, stop: {found.result.stop}), "
            f"ratio {explaining / running:.1f}, {lacking} of {len(found.importance)} without an achievement worth",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
