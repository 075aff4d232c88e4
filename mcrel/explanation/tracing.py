"""`mcrel trace`: one failing history, drawn as a real failure would be."""

import random
from collections import Counter
from dataclasses import dataclass, replace

from mcrel.analysis.design import Design, Origin
from mcrel.analysis.options import Options
from mcrel.analysis.running import Run
from mcrel.errors import McrelError, UnsupportedError
from mcrel.explanation.explaining import settings_for
from mcrel.explanation.layout import Layout
from mcrel.explanation.readings import Reader, reading_of
from mcrel.explanation.records import History, script_of, whole_record
from mcrel.explanation.replay import Kind, Replay, Step
from mcrel.explanation.sampling import Sampling
from mcrel.lowering.wiring import Wiring
from mcrel.model.system import Chain, System, Unit
from mcrel.model.units import SECONDS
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

    def in_unit(self, time_unit: str) -> "Trace":
        run = Run(origin=self.origin, settings=self.settings, result=self.result).in_unit(time_unit)
        scale = SECONDS[self.origin.time_unit] / SECONDS[run.origin.time_unit]
        return replace(
            self,
            origin=run.origin,
            settings=run.settings,
            result=run.result,
            failure_time=self.failure_time and self.failure_time * scale,
            events=tuple(replace(event, time=event.time * scale) for event in self.events),
        )


class _Draw:
    """Keeps one of the histories that it is shown, each with a chance in proportion to its score."""

    def __init__(self, seed: int) -> None:
        self._random, self._total = random.Random(seed), 0.0
        self.chosen: tuple[int, int] | None = None  # the trial, and which of its histories

    def consider(self, histories: list[History], _: float) -> None:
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
    record = whole_record(design.system, history)
    script, times = script_of(layout, history, record + Reader(layout, settings.measure).waits(history, record))
    replay = Replay(layout, script)
    return Trace(
        origin=design.origin,
        settings=settings,
        result=sampling.result(),
        failure_time=history["time"],
        way=reading_of(layout, history, replay.account()).way,
        events=tuple(_event(design.system, step, times[step.instant]) for step in replay.steps),
    )


def _is_enough(row: Row) -> bool:
    return bool(row.diagnostics and row.diagnostics.trusted and row.diagnostics.effective_hits >= EFFECTIVE_HITS)


def _event(system: System, step: Step, time: float) -> Event:
    node = system.node(step.node)
    if step.kind == "phase":
        return Event(time, step.kind, system.phases[step.other].name, None)
    if step.kind == "awaits-part" and isinstance(node, Unit) and node.repair and node.repair.store is not None:
        return Event(time, step.kind, node.name, system.stores[node.repair.store].name)
    if step.other < 0:
        return Event(time, step.kind, node.name, None)
    other = node.states[step.other] if isinstance(node, Chain) else system.node(step.other).name
    return Event(time, step.kind, node.name, other)
