"""A run in another unit of time."""

from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from mcrel.model.units import SECONDS, time_unit_named
from mcrel.result import Band, Row

if TYPE_CHECKING:
    from mcrel.analysis.requirements import Judgement
    from mcrel.analysis.running import Run

_BAND = ("estimate", "std_error", "low", "high")
Holder = TypeVar("Holder", Row, Band, "Judgement")


def converted(run: "Run", word: str) -> "Run":
    """The tallies are dropped, since they are sums in the model's unit."""
    unit, old = time_unit_named(word), run.origin.time_unit
    if unit == old:
        return run
    stretch = SECONDS[old] / SECONDS[unit]
    scale = stretch if run.result.measure == "mttf" else 1.0

    def time(value: float) -> float:
        return float(f"{value * stretch:.14g}")  # so that a trip there and back ends on the same date

    def row(old: Row) -> Row:
        percentiles = {name: _scaled(band, scale, *_BAND) for name, band in old.percentiles.items()}
        return replace(_scaled(old, scale, *_BAND), time=old.time and time(old.time), percentiles=percentiles)

    def judgement(old: "Judgement") -> "Judgement":
        scaled = _scaled(old, stretch if old.measure == "mttf" else 1.0, "below", "above", "estimate", "low", "high")
        return replace(scaled, time=old.time and time(old.time))

    spread = run.result.uncertainty
    spread = spread and replace(spread, edges=tuple(edge * scale for edge in spread.edges))
    return replace(
        run,
        origin=replace(run.origin, time_unit=unit),
        settings=replace(run.settings, times=tuple(map(time, run.settings.times))),
        result=replace(run.result, rows=tuple(map(row, run.result.rows)), tallies=None, uncertainty=spread),
        requirements=tuple(map(judgement, run.requirements)),
    )


def _scaled(holder: Holder, factor: float, *names: str) -> Holder:
    return replace(holder, **{name: it * factor for name in names if (it := getattr(holder, name)) is not None})
