"""From a ledger to a Result."""

from collections.abc import Iterator

from mcrel.result import Result, Row, Stop
from mcrel.settings import Settings
from mcrel.simulation.estimates import is_trusted
from mcrel.simulation.ledger import Ledger
from mcrel.simulation.record import to_record


def result_of(ledger: Ledger, settings: Settings, stop: Stop, seconds: float, notes: tuple[str, ...] = ()) -> Result:
    rows, scheme = ledger.rows(settings), ledger.scheme
    return Result(
        measure=settings.measure,
        method=scheme.method if scheme else "analog" if settings.method in ("auto", "simulate") else settings.method,
        rows=rows,
        seed=settings.seed,
        trials=ledger.trials,
        seconds=seconds,
        confidence=settings.confidence,
        converged=stop in ("precision", "trials", "exact") and all(map(is_trusted, rows)),
        stop=stop,
        notes=(*notes, *(scheme.notes if scheme else ()), *advice(rows, ledger.trials, settings)),
        tallies=to_record(ledger),
    )


def advice(rows: tuple[Row, ...], trials: int, settings: Settings) -> Iterator[str]:
    doubtful = [row for row in rows if not is_trusted(row)]
    if doubtful and not trials:
        yield "No trial was counted, so the rows are no estimates."
        return
    if any(row.estimate > 0 for row in doubtful):
        yield "The weights look unsound, so a route to failure may be missing. The band's upper end is raised for that."
    if doubtful and settings.method in ("analog", "forced"):
        yield "--method auto is made for rare failures."
