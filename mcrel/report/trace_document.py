"""The document of one failing history."""

from dataclasses import asdict
from itertools import pairwise

from mcrel.analysis.running import Run
from mcrel.explanation.tracing import Event, Trace
from mcrel.report import wording
from mcrel.report.document import Document, Table
from mcrel.report.explanation_document import run_heading
from mcrel.report.method_text import method_text
from mcrel.report.run_document import effort_facts, origin_facts

_SENTENCES = {
    "starts-failed": "{name} is failed from the start",
    "fails": "{name} fails",
    "triggered": "{name} fails, triggered by {other}",
    "fails-on-demand": "{name} fails on demand",
    "fault": "{name} has a fault, and handling begins",
    "restored": "{name} is restored",
    "covered": "{name} fails, and the fault is covered",
    "fatal": "{name} fails, and the fault is fatal",
    "near-coincident": "{name} has a fault while that of {other} is being handled",
    "test": "{name} is taken out for a test",
    "replaced": "{name} is taken out to be replaced",
    "awaits-part": "{name} is still waiting for a part from {other}",
    "works": "{name} works again",
    "switches": "{name} switches in {other}",
    "switches-back": "{name} switches back to {other}",
    "runs-out": "{name} runs out",
    "phase": "the phase {name} begins",
    "moves": "{name} moves to {other}",
}
_MOST_GATES_NAMED = 8
_SAME_INSTANT = 1e-12  # relative: the steps of one date follow each other more closely


def trace_document(trace: Trace, limit: int) -> Document:
    run = Run(origin=trace.origin, settings=trace.settings, result=trace.result)
    unit, events = trace.origin.time_unit, list(map(asdict, trace.events))
    rows = _rows(trace.events)
    left_out = len(rows) - limit
    notes = [f"Left out: {wording.count(left_out, 'earlier event')}. --limit shows more."] if left_out > 0 else []
    facts = []
    if trace.failure_time is not None:
        facts = [("Failure", f"at {trace.failure_time:.6g} {unit}"), ("Way", trace.way or "")]
    return Document(
        title=trace.origin.name,
        tables=[Table("One failure", [f"Time ({unit})", "Event", "Gates"], rows[-limit:], 3, notes)] if rows else [],
        facts=[*origin_facts(trace.origin), *facts, *effort_facts([run])],
        alerts=_alerts(trace),
        notes=["The system cannot fail by then."] if trace.result.rows[0].high == 0 else [],
        method=method_text([trace.result], trace.settings, define=False),
        records=events,
        data={**run_heading(run), "failure_time": trace.failure_time, "way": trace.way, "events": events},
    )


def _alerts(trace: Trace) -> list[str]:
    if trace.result.converged:
        return []
    cut = "Interrupted" if trace.result.stop == "interrupted" else f"Stopped after {trace.settings.max_seconds:g} s"
    return [f"{cut}: " + ("no failure seen." if trace.way is None else "this failure may not be a typical one.")]


def _rows(events: tuple[Event, ...]) -> list[list[str]]:
    """The gates that change stand beside the event that changed them."""
    lines: list[tuple[float, str, dict[str, list[str]]]] = []
    for event in events:
        if event.kind in _SENTENCES:
            lines.append((event.time, _SENTENCES[event.kind].format(name=event.name, other=event.other), {}))
            continue
        if not lines:
            lines.append((event.time, "the mission starts", {}))
        lines[-1][2].setdefault(event.kind, []).append(event.name)
    digits = _digits([time for time, _, _ in lines])
    return [
        [f"{time:.{digits}g}", sentence, "; ".join(f"{kind}: {_some(names)}" for kind, names in gates.items())]
        for time, sentence, gates in lines
    ]


def _digits(times: list[float]) -> int:
    """Enough to tell the last instants apart: a switchover may take a billionth of the mission."""
    pairs = [(first, second) for first, second in pairwise(times[-50:]) if second - first > _SAME_INSTANT * second]
    return next((n for n in range(6, 17) if all(f"{a:.{n}g}" != f"{b:.{n}g}" for a, b in pairs)), 17)


def _some(names: list[str]) -> str:
    if len(names) > _MOST_GATES_NAMED:
        names = [*names[: _MOST_GATES_NAMED - 2], f"{len(names) - _MOST_GATES_NAMED + 1:,} more", names[-1]]
    return ", ".join(names)
