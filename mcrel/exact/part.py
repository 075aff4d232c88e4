"""A module's Markov chain over the mission: the chance of each pattern of its outputs, and the flows between them."""

from bisect import bisect_left
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from mcrel.exact import laws
from mcrel.exact.dates import Event, Kind, calendar
from mcrel.exact.explore import explore
from mcrel.exact.limits import MAX_DENSE_STATES, Deadline, refusal
from mcrel.exact.longrun import LongRun, long_run
from mcrel.exact.mesh import STAGES, Floats, Mesh, Roughness, Span, same_instant
from mcrel.exact.modules import Module
from mcrel.exact.rates import hazards_in, profile_at
from mcrel.exact.state import Loss
from mcrel.exact.transient import Transient

# The rate of entering a Loss, or of the module's one output going down.
Flow = Loss | Literal["falls"]


@dataclass(frozen=True)
class Trace:
    """Arrays are [time, pattern]. A flow is listed under the pattern that it leaves."""

    at_marks: Floats
    at_nodes: Floats
    flows: dict[Flow, Floats] = field(default_factory=dict)
    sudden_falls: Floats = field(default_factory=lambda: np.zeros(0))  # at time 0 and on dates, up to each mark


class Part:
    def __init__(self, module: Module, horizon: float, instant_handling: bool, deadline: Deadline) -> None:
        self.module = module
        self._deadline = deadline
        self._calendar = calendar(module.system, horizon)
        self.dates = [date.time for date in self._calendar]
        events = {event for date in self._calendar for event in date.events}
        chain = self.chain = explore(module, sorted(events), instant_handling, deadline)
        self.patterns = sorted(set(chain.patterns))
        column = {pattern: index for index, pattern in enumerate(self.patterns)}
        self._column = np.array([column[pattern] for pattern in chain.patterns])
        self.transient = Transient(chain, deadline)
        self._hazards = [hazard for profile in chain.profiles for hazard in hazards_in(profile)]
        onset = min((laws.onset(hazard.mode) for hazard in self._hazards), default=np.inf)
        self.roughness = Roughness(onset, self.transient.fastest)

    @property
    def repeats(self) -> bool:
        """Whether its rates are constant, or start afresh with each renewal."""
        return all(hazard.renewal for hazard in self._hazards)

    def trace(self, mesh: Mesh, *, dense: bool, flows: tuple[Flow, ...] = (), start: Floats | None = None) -> Trace:
        """Without `dense`, only the reported times are filled in."""
        now = (self.chain.start if start is None else start)[None]
        falls = self.chain.falls_at_start
        marks, sudden_falls = [self.by_pattern(now)] * mesh.marks_at_start, [falls] * mesh.marks_at_start
        nodes = [np.zeros((0, len(self.patterns)))]
        flowing = {flow: nodes[:] for flow in flows}
        for span in mesh.spans:
            now, fell = self._jump(now, span.start, before_report=False)
            falls += fell
            ends = np.append(span.marks, len(span.edges) - 2) * STAGES + STAGES - 1
            picks = np.arange(ends[-1] + 1) if dense else np.array(sorted(set(ends)))
            found = self.transient.advance(now, span, picks, mesh.times[-1])[:, 0]
            marks += list(self.by_pattern(found[np.searchsorted(picks, ends[:-1])])[:, None])
            sudden_falls += [falls] * span.marks.size
            now, fell = self._jump(found[-1:], span.end, before_report=True)
            falls += fell
            for index in range(-span.marks_at_end, 0):
                marks[index], sudden_falls[index] = self.by_pattern(now), falls
            if dense:
                nodes.append(self.by_pattern(found))
            for flow in flows:
                flowing[flow].append(self._flow(flow, found, span))
        flowed = {flow: np.concatenate(rows) for flow, rows in flowing.items()}
        return Trace(np.concatenate(marks), np.concatenate(nodes), flowed, np.array(sudden_falls))

    def by_pattern(self, rows: Floats) -> Floats:
        sums = np.zeros((len(self.patterns), len(rows)))
        np.add.at(sums, self._column, rows.T)
        return sums.T

    def _flow(self, flow: Flow, found: Floats, span: Span) -> Floats:
        edges = self.chain.rates
        if flow == "falls":
            weights = edges.falls
        else:
            weights = edges.weight * np.array([pattern == flow for pattern in self.chain.patterns])[edges.target]
        total = np.zeros_like(found)
        for index in np.flatnonzero(np.bincount(edges.profile[weights > 0])):
            leaving = np.bincount(edges.source, weights * (edges.profile == index), self.chain.size)
            total += found * leaving * profile_at(self.chain.profiles[index], span.start, span.nodes)[:, None]
        return self.by_pattern(total)

    def _events(self, time: float) -> tuple[Event, ...]:
        index = bisect_left(self.dates, time)
        near = self._calendar[max(index - 1, 0) : index + 1]
        return next((date.events for date in near if same_instant(date.time, time)), ())

    def _jump(self, rows: Floats, time: float, *, before_report: bool) -> tuple[Floats, float]:
        falls = 0.0
        for event in self._events(time):
            if (event.kind == Kind.TEST_END) == before_report:
                edges = self.chain.jumps[event]
                leaving, after = rows[:, edges.source], np.zeros_like(rows)
                np.add.at(after.T, edges.target, (leaving * edges.weight).T)
                rows, falls = after, falls + float(leaving[0] @ edges.falls)
        return rows, falls

    def long_run(self) -> LongRun:
        """For constant rates and no dates."""
        edges = self.chain.rates
        return long_run(edges.source, edges.target, edges.weight, self.chain.start, self._deadline)

    def long_run_of_cycles(self, first: float, second: float, level: int) -> LongRun:
        """Over the states at the start of each cycle of the calendar, the first of which lasts `first` to `second`."""
        if self.chain.size > MAX_DENSE_STATES // 2:
            raise refusal(f"a long-run measure with dates takes at most {MAX_DENSE_STATES // 2:,} states")
        start = self._carry(self.chain.start[None], Mesh([first], self.dates, self.roughness, level))
        step = self._carry(np.eye(self.chain.size), Mesh([second], self.dates, self.roughness, level, first))
        source, target = np.nonzero(step)
        return long_run(source, target, step[source, target], start[0], self._deadline)

    def _carry(self, rows: Floats, mesh: Mesh) -> Floats:
        for span in mesh.spans:
            rows, _ = self._jump(rows, span.start, before_report=False)
            last = np.array([(len(span.edges) - 1) * STAGES - 1])
            rows = self.transient.advance(rows, span, last, mesh.times[-1])[0]
            rows, _ = self._jump(rows, span.end, before_report=True)
        return rows
