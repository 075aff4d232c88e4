"""Every sequence of a model's event trees, and the totals by end state."""

from collections import defaultdict
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Unpack

from mcrel.analysis.bands import added, scaled
from mcrel.analysis.design import Design, Origin
from mcrel.analysis.options import Options, checked, make_settings
from mcrel.analysis.running import Watcher, solve
from mcrel.analysis.sequence_tops import is_constant, sequence_options
from mcrel.errors import McrelError, UnsupportedError
from mcrel.model.event_trees import ANY_SEQUENCE
from mcrel.model.sequences import sequence_gates
from mcrel.model.units import SECONDS
from mcrel.presentable import Presentable, takes_model
from mcrel.result import Band, Result, Row
from mcrel.settings import TIMELESS_MEASURES, Settings

MEASURES = ("unavailability", "mean-unavailability", "steady-unavailability")

# The exact solver's allowance before `auto` takes the sequences one by one, in about seconds.
_EFFORT, _EFFORT_PER_SEQUENCE = 10.0, 0.5


@dataclass(frozen=True, kw_only=True)
class ListedSequence:
    initiator: str
    name: str
    description: str | None
    end_states: tuple[str, ...]
    initiator_frequency: float | None  # per year
    node: int  # in the design's System


@dataclass(frozen=True)
class Total:
    """The sequences of one end state, at one time."""

    end_state: str
    time: float | None
    frequency: Band | None  # per year; None if an initiator has none
    probabilities: dict[str, Band]  # given each initiator


@dataclass(frozen=True, kw_only=True)
class Risk(Presentable):
    origin: Origin
    settings: Settings
    sequences: tuple[ListedSequence, ...]
    results: tuple[Result, ...]  # one for each sequence; an interrupted analysis lacks the later ones
    seconds: float

    @property
    def interrupted(self) -> bool:
        return len(self.results) < len(self.sequences) or self.results[-1].stop == "interrupted"

    @property
    def finished(self) -> bool:
        return not self.interrupted and all(result.converged or result.stop == "trials" for result in self.results)

    @property
    def totals(self) -> list[Total]:
        """Where no end state is named, sequences of one name under several initiators make one."""
        listed = self.sequences
        if self.interrupted:
            return []
        by_name = not any(it.end_states for it in listed) and len({it.name for it in listed}) < len(listed)
        members = defaultdict(list)
        for sequence, result in zip(listed, self.results, strict=True):
            for state in (sequence.name,) if by_name else sequence.end_states:
                members[state].append((sequence, result))
        return [
            _total(state, [(sequence, result.rows[at]) for sequence, result in pairs])
            for at in range(len(self.results[0].rows))
            for state, pairs in members.items()
        ]


@takes_model
def sequences(design: Design, *, progress: Watcher | None = None, **options: Unpack[Options]) -> Risk:
    """Find the probability of every sequence at the mission time, and its frequency if its initiator has one."""
    started, design = perf_counter(), with_all_sequences(design)
    settings, listed = sequence_settings(design, checked(options)), listed_sequences(design)
    results = _solved_together(design, listed, settings)
    try:
        for at, sequence in enumerate(listed[len(results) :]):
            # Different seeds make the errors independent, so that those of a total add in squares.
            own = replace(settings, seed=(settings.seed + at) % 2**64)
            results.append(solve(design.with_top(f"{sequence.initiator}/{sequence.name}"), own, progress=progress))
            if results[-1].stop == "interrupted":
                break
    except KeyboardInterrupt:
        if not results:
            raise
    seconds = perf_counter() - started
    return Risk(origin=design.origin, settings=settings, sequences=listed, results=tuple(results), seconds=seconds)


def with_all_sequences(design: Design) -> Design:
    """A top that was asked for by name narrows the list, if it is a sequence, an end state or an initiator."""
    if design.model.top == ANY_SEQUENCE or (design.top and sequence_gates(design.model)):
        return design
    return design.with_top(ANY_SEQUENCE)


def sequence_settings(design: Design, options: Options) -> Settings:
    given = sequence_options(design, options)
    measure = given["measure"]
    if measure == "unreliability" and is_constant(design.system):
        given = {**given, "measure": "unavailability"}
    elif measure not in MEASURES:
        raise McrelError(
            f"sequences have no {measure} that adds up; use --measure {', '.join(MEASURES)}. "
            "For a function that must work throughout, give its functional event as {ever_down: GATE}"
        )
    if "times" not in given and measure not in TIMELESS_MEASURES:
        given = {"points": 1, **given}
    return make_settings(given, design.time_unit, design.model.mission_time)


def listed_sequences(design: Design) -> tuple[ListedSequence, ...]:
    system, units_in_year = design.system, SECONDS["yr"] / SECONDS[design.time_unit]
    numbers = {system.node(number).name: number for number in range(system.node_count)}
    return tuple(
        ListedSequence(
            initiator=initiator,
            name=name,
            description=sequence.description,
            end_states=tuple(dict.fromkeys(sequence.end_state or ())),
            initiator_frequency=None if tree.frequency is None else _rounded(tree.frequency * units_in_year),
            node=numbers[str(sequence.gate)],
        )
        for initiator, tree in design.model.event_trees.items()
        for name, sequence in tree.sequences.items()
    )


def _rounded(frequency: float) -> float:
    """Undo the rounding of a trip through the time unit. An uncertain value keeps its formula."""
    return float(f"{frequency:.15g}") if type(frequency) is float else frequency


def _solved_together(design: Design, listed: tuple[ListedSequence, ...], settings: Settings) -> list[Result]:
    """Return nothing if the sequences must be taken one by one."""
    if settings.method not in ("auto", "exact") or settings.trials:
        return []
    from mcrel.exact import solve_tops

    effort = None if settings.method == "exact" else _EFFORT + _EFFORT_PER_SEQUENCE * len(listed)
    try:
        return solve_tops(design.system, [it.node for it in listed], settings, effort=effort)
    except UnsupportedError:
        return []


def _total(end_state: str, members: list[tuple[ListedSequence, Row]]) -> Total:
    by_initiator = defaultdict(list)
    for sequence, row in members:
        by_initiator[sequence.initiator].append(row)
    weighted = [scaled(row, it.initiator_frequency) for it, row in members if it.initiator_frequency is not None]
    frequency = added(weighted) if len(weighted) == len(members) else None
    return Total(end_state, members[0][1].time, frequency, {name: added(rows) for name, rows in by_initiator.items()})
