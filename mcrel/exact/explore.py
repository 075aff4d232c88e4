"""Generates the Markov chain of a module, state by state."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np

from mcrel.exact.dates import Event, happen
from mcrel.exact.instant import Outcome, Rules
from mcrel.exact.limits import MAX_STATES, Deadline
from mcrel.exact.lumping import Lumping
from mcrel.exact.mesh import Floats, Ints
from mcrel.exact.modules import Module
from mcrel.exact.moves import Moves
from mcrel.exact.rates import Profile
from mcrel.exact.state import Loss, State


@dataclass(frozen=True)
class Edges:
    """Transitions, each with a rate or a probability. Some lead back to their source."""

    source: Ints
    target: Ints
    weight: Floats
    profile: Ints  # the index of the profile that multiplies a rate; 0 is constant
    falls: Floats  # the weight times how often the system goes down on the way


@dataclass(frozen=True)
class MarkovChain:
    patterns: list[int]  # for each state, a bit for each output that is down, or a Loss
    start: Floats
    falls_at_start: float
    rates: Edges
    profiles: tuple[Profile, ...]
    jumps: dict[Event, Edges]

    @property
    def size(self) -> int:
        return len(self.patterns)


class _EdgeList:
    def __init__(self) -> None:
        self._sums: dict[tuple[int, int, int], list[float]] = defaultdict(lambda: [0.0, 0.0])

    def add(self, source: int, target: int, weight: float, falls: float = 0, profile: int = 0) -> None:
        sums = self._sums[source, target, profile]
        sums[0] += weight
        sums[1] += weight * falls

    def edges(self) -> Edges:
        source, target, profile = np.array(list(self._sums), dtype=np.intp).reshape(-1, 3).T
        weight, falls = np.array(list(self._sums.values())).reshape(-1, 2).T
        return Edges(source, target, weight, profile, falls)


class _States:
    """Numbers the states as they are met, keeping one of each lump to stand for it."""

    def __init__(self, rules: Rules, lumping: Lumping) -> None:
        self.found: list[State | Loss] = []
        self._rules = rules
        self._lumping = lumping
        self._by_state: dict[State | Loss, int] = {}
        self._by_key: dict[Hashable, int] = {}

    def number(self, state: State | Loss) -> int:
        number = self._by_state.get(state)
        if number is None:
            key = state if isinstance(state, Loss) else self._lumping.key(state)
            number = self._by_state[state] = self._by_key.setdefault(key, len(self.found))
            if number == len(self.found):
                self.found.append(state)
            if number >= MAX_STATES:
                raise self._rules.too_large(f"{MAX_STATES:,} states")
        return number


def explore(module: Module, events: Iterable[Event], instant_handling: bool, deadline: Deadline) -> MarkovChain:
    rules = Rules(module, deadline)
    moves = Moves(rules, instant_handling)
    lumping = Lumping(rules, moves.ageing.memoryless)
    states = _States(rules, lumping)
    first = [(states.number(outcome.state), outcome) for outcome in moves.start(lumping.classes)]
    rates, jumps = _EdgeList(), {event: _EdgeList() for event in events}
    profiles: dict[Profile, int] = {None: 0}
    for source, state in enumerate(states.found):  # the list grows meanwhile
        for event, edges in jumps.items():
            for outcome in [Outcome(1.0, state)] if isinstance(state, Loss) else happen(rules, state, event):
                edges.add(source, states.number(outcome.state), outcome.probability, outcome.falls)
        if isinstance(state, Loss):
            continue
        # The states that are waiting will have about as many transitions each as the earlier ones.
        rules.expect(len(states.found) / source if source >= len(first) + 100 else 1)
        awake = rules.gates.awake(state.uses, state.lingering)
        options = [(count, moves.of_unit(number, state, awake)) for number, count in lumping.actors(state)]
        options.append((1, moves.of_the_rest(state, lumping.relevant(state)[0])))
        for count, some_moves in options:
            for rate, profile, change in some_moves:
                index = profiles.setdefault(profile, len(profiles))
                for chance, target, falls in change.settle():
                    rates.add(source, states.number(target), count * rate * chance, falls, index)
    start = np.zeros(len(states.found))
    for number, outcome in first:
        start[number] += outcome.probability
    return MarkovChain(
        [_pattern(module, state) for state in states.found],
        start,
        sum(outcome.probability * outcome.falls for _, outcome in first),
        rates.edges(),
        tuple(profiles),
        {event: edges.edges() for event, edges in jumps.items()},
    )


def _pattern(module: Module, state: State | Loss) -> int:
    if isinstance(state, Loss):
        return int(state)
    if any(unit.holds for unit in state.units):
        return int(Loss.FATAL)
    return sum(1 << position for position, node in enumerate(module.outputs) if state.down >> node & 1)
