"""The values that a model is compared with, from wherever they come."""

from dataclasses import dataclass, field, replace
from decimal import Decimal

from mcrel.analysis.design import Design
from mcrel.analysis.running import Run
from mcrel.comparison.agreement import Side, band_factor
from mcrel.model.units import TimeUnit, parse_time
from mcrel.result import Row
from mcrel.settings import Measure, Settings

# A value written as 0.2 is more likely meant exactly than as anything from 0.15 to 0.25.
_MOST_ROUNDING = 0.005


@dataclass(frozen=True, kw_only=True)
class Reference:
    measure: Measure
    side: Side
    parameters: dict[str, str | float] = field(default_factory=dict)  # under which it holds
    source: str = ""
    printed: float | None = None  # what a paper printed, which is shown and not judged

    @property
    def time(self) -> float | None:
        return self.side.row.time


def stated(time: float | None, value: Decimal, std_error: float) -> Side:
    """A value that somebody wrote down, to as many digits as `value` has."""
    estimate, reach = float(value), band_factor(Settings.confidence) * std_error
    row = Row(time=time, estimate=estimate, std_error=std_error, low=max(0, estimate - reach), high=estimate + reach)
    last_digit = float(Decimal(1).scaleb(int(value.as_tuple().exponent)))
    return Side(row, Settings.confidence, rounding=min(last_digit / 2, _MOST_ROUNDING * estimate))


def stored_references(design: Design) -> list[Reference]:
    """The values in the model. Once it is overridden, only those that hold for the very system it has become."""
    references = [
        Reference(
            measure=each.measure,
            side=stated(each.time, Decimal(repr(each.value)), each.std_error),
            parameters=dict(each.set),
            source=each.source or "",
            printed=each.printed,
        )
        for each in design.model.references
    ]
    if not references or not (design.overrides or design.top):
        return references
    written = design.as_written()
    return [
        replace(each, parameters={})
        for each in references
        if written.with_parameters(each.parameters).system == design.system
    ]


def references_of(run: Run, time_unit: TimeUnit) -> list[Reference]:
    """The rows of a run, in another model's time unit."""
    stretch = parse_time(f"1 {run.origin.time_unit}", time_unit)
    scale = stretch if run.result.measure == "mttf" else 1.0
    references = []
    for row in run.result.rows:
        scaled = {name: getattr(row, name) * scale for name in ("estimate", "std_error", "low", "high")}
        converted = replace(row, time=None if row.time is None else row.time * stretch, **scaled)
        references.append(Reference(measure=run.result.measure, side=Side(converted, run.result.confidence)))
    return references
