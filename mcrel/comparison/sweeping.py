"""Runs a model for every combination of some parameter values."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Unpack

from mcrel.analysis.arrays import Floats, floats
from mcrel.analysis.design import Design, Origin
from mcrel.analysis.options import MAX_ROWS, Options, checked, make_settings
from mcrel.analysis.requirements import band_holds
from mcrel.analysis.running import Run, Watcher, run
from mcrel.comparison.agreement import SOLVER_ACCURACY
from mcrel.errors import McrelError
from mcrel.presentable import Presentable, remembering, takes_model
from mcrel.result import Row
from mcrel.settings import TIMELESS_MEASURES

MAX_VARIANTS = 1000


@dataclass(frozen=True, kw_only=True)
class Sweep(Presentable):
    origin: Origin
    varied: dict[str, list[str | float]]
    runs: tuple[Run, ...]  # the last parameter changes fastest; an interrupted sweep lacks the later runs

    @property
    def estimate(self) -> Floats:
        """One axis for each varied parameter, then one for time. NaN where an interruption came first."""
        shape = [len(values) for values in self.varied.values()]
        found = [row.estimate for done in self.runs for row in done.result.rows]
        missing = [None] * ((math.prod(shape) - len(self.runs)) * len(self.runs[0].result.rows))
        return floats([*found, *missing]).reshape(*shape, -1)

    @property
    def interrupted(self) -> bool:
        return self.runs[-1].interrupted or len(self.runs) < math.prod(map(len, self.varied.values()))

    def in_unit(self, time_unit: str) -> "Sweep":
        runs = tuple(done.in_unit(time_unit) for done in self.runs)
        origin = replace(self.origin, time_unit=runs[0].origin.time_unit)
        return remembering(replace(self, origin=origin, runs=runs), self._design)


@dataclass(frozen=True)
class Best:
    """Positions in a sweep's runs."""

    run: int
    runner_up: int
    rivals: tuple[int, ...]  # those that the bands do not separate from it, the closest first


def best_of(study: Sweep) -> Best | None:
    """The variant with the lowest last row, or the longest mean time to failure. None if there is nothing to rank."""
    if study.interrupted or len(study.runs) < 2:
        return None
    rows = [done.result.rows[-1] for done in study.runs]
    longest = study.runs[0].result.measure == "mttf"
    best, *others = sorted(range(len(rows)), key=lambda at: (rows[at].estimate, rows[at].high), reverse=longest)
    rivals = (at for at in others if not (_below(rows[at], rows[best]) if longest else _below(rows[best], rows[at])))
    return Best(best, others[0], tuple(rivals))


def _below(lower: Row, upper: Row) -> bool:
    return band_holds(lower) and band_holds(upper) and lower.high * (1 + SOLVER_ACCURACY) < upper.low


@takes_model
def sweep(
    design: Design,
    vary: Mapping[str, Iterable[str | float]],
    *,
    progress: Watcher | None = None,
    **options: Unpack[Options],
) -> Sweep:
    """Every variant gets the same seed, and so the same random numbers. Only the end time is run, unless asked."""
    varied = {
        name: [each if isinstance(each, str) else float(each) for each in values] for name, values in vary.items()
    }
    _check(design, varied)
    given = checked(options)
    if "times" not in given and given.get("measure") not in TIMELESS_MEASURES:
        given.setdefault("points", 1)
    # All are read first, so that a bad value in the last does not waste the runs before it.
    variants = [design.with_parameters(dict(zip(varied, values, strict=True))) for values in product(*varied.values())]
    rows = sum(len(make_settings(given, each.time_unit, each.model.mission_time).times) for each in variants)
    if rows > MAX_ROWS:
        raise McrelError(f"the sweep would have {rows:,} rows, and the limit is {MAX_ROWS:,}")
    runs: list[Run] = []
    try:
        for variant in variants:
            runs.append(run(variant, requirements=False, progress=progress, **given))
            if runs[-1].interrupted:
                break
    except KeyboardInterrupt:
        if not runs:
            raise
    return Sweep(origin=design.origin, varied=varied, runs=tuple(runs))


def _check(design: Design, varied: dict[str, list[str | float]]) -> None:
    if not varied:
        raise McrelError("say what to vary: --vary NAME=a,b,c")
    for name, values in varied.items():
        if not values or "" in values:
            raise McrelError(f"--vary {name}: a value is missing")
        if len(set(values)) < len(values):
            raise McrelError(f"--vary {name}: a value is listed twice; commas part values, so write 0.5 and not 0,5")
        if name in design.overrides:
            raise McrelError(f"{name!r} is given to both --set and --vary")
    if (variants := math.prod(map(len, varied.values()))) > MAX_VARIANTS:
        raise McrelError(f"the sweep would have {variants:,} variants, and the limit is {MAX_VARIANTS:,}")
