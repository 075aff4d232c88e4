"""Every sequence of a model's event trees, and the totals by end state."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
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
Positions = tuple[int, ...]  # in the list of sequences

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
    frequency: Row | Band | None  # per year; None if an initiator has none. With `uncertainty` each is a Row
    probabilities: dict[str, Row | Band]  # given each initiator
    frequencies: dict[str, Row | Band | None]  # from each initiator


@dataclass(frozen=True, kw_only=True)
class Risk(Presentable):
    origin: Origin
    settings: Settings
    sequences: tuple[ListedSequence, ...]
    results: tuple[Result, ...]  # one for each sequence; an interrupted analysis lacks the later ones
    seconds: float
    sums: dict[tuple[Positions, bool], Result] = field(default_factory=dict)  # with `uncertainty`: see `_sums`

    @property
    def interrupted(self) -> bool:
        return len(self.results) < len(self.sequences) or self.results[-1].stop == "interrupted"

    @property
    def finished(self) -> bool:
        return not self.interrupted and all(result.converged or result.stop == "trials" for result in self.results)

    @property
    def totals(self) -> list[Total]:
        return [
            Total(
                state,
                row.time,
                self.frequency(sum(parts.values(), ()), at),
                {name: self._probability(some, at) for name, some in parts.items()},
                {name: self.frequency(some, at) for name, some in parts.items()},
            )
            for at, row in enumerate(() if self.interrupted else self.results[0].rows)
            for state, parts in _end_states(self.sequences).items()
        ]

    def _probability(self, some: Positions, at: int) -> Row | Band:
        return self.sums[some, False].rows[at] if self.sums else added(self.results[it].rows[at] for it in some)

    def frequency(self, some: Positions, at: int) -> Row | Band | None:
        """Of these sequences together, per year, in the row of this number. None if an initiator has none."""
        rates = {it: rate for it in some if (rate := self.sequences[it].initiator_frequency) is not None}
        if len(rates) < len(some):
            return None
        if self.sums:
            return self.sums[some, True].rows[at]
        return added(scaled(self.results[it].rows[at], rate) for it, rate in rates.items())

    def spreads(self) -> dict[str, Result]:
        """With `uncertainty`, the frequency or else the probability of each end state, or else of each sequence."""
        keys = {name: sum(parts.values(), ()) for name, parts in _end_states(self.sequences).items()}
        keys = keys or {it.name: (position,) for position, it in enumerate(self.sequences)}
        known = self.sums | {((at,), False): result for at, result in enumerate(self.results)}
        found = {name: known.get((some, True)) or known.get((some, False)) for name, some in keys.items()}
        return {name: result for name, result in found.items() if result and result.uncertainty}


@takes_model
def sequences(design: Design, *, progress: Watcher | None = None, **options: Unpack[Options]) -> Risk:
    """Find the probability of every sequence at the mission time, and its frequency if its initiator has one."""
    started, design = perf_counter(), with_all_sequences(design)
    settings, listed = sequence_settings(design, checked(options)), listed_sequences(design)
    results = _with_uncertainty(design, settings, progress) if settings.uncertainty else []
    sums = dict(zip(_sums(listed), results[len(listed) :], strict=True)) if results else {}
    plain = replace(settings, uncertainty=False)
    results = results[: len(listed)] or _solved_together(design, listed, plain)
    try:
        for at, sequence in enumerate(listed[len(results) :]):
            # Different seeds make the errors independent, so that those of a total add in squares.
            own = replace(plain, seed=(settings.seed + at) % 2**64)
            results.append(solve(design.with_top(f"{sequence.initiator}/{sequence.name}"), own, progress=progress))
            if results[-1].stop == "interrupted":
                break
    except KeyboardInterrupt:
        if not results:
            raise
    seconds = perf_counter() - started
    return Risk(
        origin=design.origin, settings=settings, sequences=listed, results=tuple(results), seconds=seconds, sums=sums
    )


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


def _end_states(listed: tuple[ListedSequence, ...]) -> dict[str, dict[str, Positions]]:
    """The sequences of each, by initiator. Where none is named, sequences of one name under several make one."""
    by_name = not any(it.end_states for it in listed) and len({it.name for it in listed}) < len(listed)
    found: dict[str, dict[str, Positions]] = defaultdict(lambda: defaultdict(tuple))
    for position, sequence in enumerate(listed):
        for state in (sequence.name,) if by_name else sequence.end_states:
            found[state][sequence.initiator] += (position,)
    return found


def _sums(listed: tuple[ListedSequence, ...]) -> dict[tuple[Positions, bool], tuple[tuple[int, float], ...]]:
    """The terms of each sum that is reported, by its sequences and whether it is a frequency."""
    totals = _end_states(listed).values()
    shares = [some for total in totals for some in total.values()]
    sums = {(some, False): tuple((at, 1.0) for at in some) for some in shares}
    for some in (*((at,) for at in range(len(listed))), *shares, *(sum(total.values(), ()) for total in totals)):
        terms = tuple((at, rate) for at in some if (rate := listed[at].initiator_frequency) is not None)
        if len(terms) == len(some):
            sums[some, True] = terms
    return sums


def _with_uncertainty(design: Design, settings: Settings, progress: Watcher | None) -> list[Result]:
    """Those of the sequences and then of the sums. Percentiles do not add, so all come from the same draws."""
    from mcrel.analysis.uncertain_runs import propagated
    from mcrel.uncertainty import Question

    def question(read: Design) -> Question:
        listed = listed_sequences(read)
        return Question(read.system, tuple(it.node for it in listed), tuple(_sums(listed).values()))

    return propagated(design, settings, progress, question)
