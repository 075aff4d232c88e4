"""`mcrel trace`: one failing history, drawn as a real failure would be."""

import random
from collections import Counter
from dataclasses import dataclass

from mcrel.analysis.design import Design, Origin
from mcrel.analysis.options import Options
from mcrel.errors import McrelError, UnsupportedError
from mcrel.explanation.breakdown import reading_of
from mcrel.explanation.explaining import settings_for
from mcrel.explanation.gates import Layout
from mcrel.explanation.replay import History, Kind, Replay, Step, script_of
from mcrel.explanation.sampling import Sampling
from mcrel.lowering.wiring import Wiring
from mcrel.model.system import Chain, System
from mcrel.result import Result, Row
from mcrel.settings import Settings

EFFECTIVE_HITS = 200  # to draw from
MOST_ENTRIES = 500_000


@dataclass(frozen=True)
class Event:
    time: float
    kind: Kind
    name: str
    other: str | None


@dataclass(frozen=True, kw_only=True)
class Trace:
    origin: Origin
    settings: Settings
    result: Result  # of the trials that the history was drawn from
    failure_time: float | None = None  # None if no failure was seen
    way: str | None = None
    events: tuple[Event, ...] = ()


class _Draw:
    """Keeps one of the histories that it is shown, each with a chance in proportion to its score."""

    def __init__(self, seed: int) -> None:
        self._random, self._total = random.Random(seed), 0.0
        self.chosen: tuple[int, int] | None = None  # the trial, and which of its histories

    def consider(self, histories: list[History]) -> None:
        seen: Counter[int] = Counter()
        for history in histories:
            self._total += history["score"]
            if self._random.random() * self._total < history["score"]:
                self.chosen = history["trial"], seen[history["trial"]]
            seen[history["trial"]] += 1


def draw_trace(design: Design, options: Options) -> Trace:
    settings = settings_for(design, **options)
    sampling, draw = Sampling(Wiring(design.system), settings), _Draw(settings.seed)
    try:
        with sampling:
            sampling.run(1, draw.consider, _is_enough)
    except UnsupportedError as error:
        raise UnsupportedError(f"{design.label}: {error}") from error
    if draw.chosen is None:
        return Trace(origin=design.origin, settings=settings, result=sampling.result())
    trial, place = draw.chosen
    history = sampling.again(trial, MOST_ENTRIES)[place]
    if not history["complete"]:
        raise McrelError(f"{design.label}: the history has more than {MOST_ENTRIES:,} events; ask for a shorter --time")
    layout = Layout(sampling.wiring)
    entries, times = script_of(layout, history)
    replay = Replay(layout, entries, history["cause"])
    return Trace(
        origin=design.origin,
        settings=settings,
        result=sampling.result(),
        failure_time=history["time"],
        way=reading_of(layout, history, replay).way,
        events=tuple(_event(design.system, step, times[step.instant]) for step in replay.steps),
    )


def _is_enough(row: Row) -> bool:
    return bool(row.diagnostics and row.diagnostics.trusted and row.diagnostics.effective_hits >= EFFECTIVE_HITS)


def _event(system: System, step: Step, time: float) -> Event:
    node = system.node(step.node)
    if step.other < 0:
        return Event(time, step.kind, node.name, None)
    other = node.states[step.other] if isinstance(node, Chain) else system.node(step.other).name
    return Event(time, step.kind, node.name, other)
