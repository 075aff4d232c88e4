"""Where a Markov chain ends up, and how long it takes, by elimination without subtraction.

The method is that of Grassmann, Taksar and Heyman (1985): a diagonal is always the sum of the rates that leave.
"""

from typing import NamedTuple

import numpy as np

from mcrel.exact.limits import MAX_DENSE_STATES, Deadline, refusal
from mcrel.exact.mesh import Floats, Ints

_BLOCK = 96
_ALWAYS_ELIMINATE = 1_500  # states
_MOST_JUMPS = 2_000
_SECONDS_A_CLASS = 6e-5
_SECONDS_A_MOVE = 5e-7


class _Moves(NamedTuple):
    source: Ints
    target: Ints
    rate: Floats


class LongRun(NamedTuple):
    stay: Floats  # the mean time in each state that is left for good, and 0 for the others
    limit: Floats  # the long-run share of time in each state


def ordered_classes(source: Ints, target: Ints, size: int) -> list[Ints]:
    """The sets of states that all lead to each other, each set before those that it leads to."""
    onward: list[list[int]] = [[] for _ in range(size)]
    for before, after in zip(source.tolist(), target.tolist(), strict=True):
        onward[before].append(after)
    # Gabow's path-based search. A state's mark is its place on the stack, and is past any place once its set is found.
    classes, stack, bounds, marks = [], list[int](), list[int](), [-1] * size
    waiting = list(range(size))
    while waiting:
        state = waiting.pop()
        if state < 0:  # all that ~state leads to has been searched
            if bounds[-1] == marks[~state]:
                members = stack[bounds[-1] :]
                del stack[bounds.pop() :]
                classes.append(np.sort(members))
                for member in members:
                    marks[member] = size
        elif marks[state] < 0:
            marks[state] = len(stack)
            bounds.append(len(stack))
            stack.append(state)
            waiting += [~state, *onward[state]]
        else:
            while bounds and marks[state] < bounds[-1]:
                bounds.pop()
    return classes[::-1]


def _split_by(labels: Ints, count: int) -> list[Ints]:
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels, minlength=count))[:-1])


def long_run(source: Ints, target: Ints, rates: Floats, start: Floats, deadline: Deadline) -> LongRun:
    """The rates may also be the probabilities of a chain in discrete steps."""
    real = (source != target) & (rates > 0)
    source, target, rates, size = source[real], target[real], rates[real], start.size
    classes = ordered_classes(source, target, size)
    deadline.spend(_SECONDS_A_CLASS * len(classes) + _SECONDS_A_MOVE * source.size)
    label, place = np.empty(size, dtype=np.intp), np.empty(size, dtype=np.intp)
    for index, members in enumerate(classes):
        label[members], place[members] = index, np.arange(members.size)
    arriving, stay, limit = start.copy(), np.zeros(size), np.zeros(size)
    for members, edges in zip(classes, _split_by(label[source], len(classes)), strict=True):
        if not arriving[members].any():
            continue
        stays_in = label[target[edges]] == label[members[0]]
        inner, outer = edges[stays_in], edges[~stays_in]
        moves = _Moves(place[source[inner]], place[target[inner]], rates[inner])
        if outer.size:
            leak = _sums(place[source[outer]], rates[outer], members.size)
            stay[members] = _time_spent(moves, leak, arriving[members], deadline)
            np.add.at(arriving, target[outer], stay[source[outer]] * rates[outer])
        else:
            limit[members] = arriving[members].sum() * _stationary(moves, members.size, deadline)
    return LongRun(stay, limit)


def _sums(states: Ints, values: Floats, size: int) -> Floats:
    return np.bincount(states, values, size).astype(np.float64)


def _stationary(moves: _Moves, size: int, deadline: Deadline) -> Floats:
    """From the time spent in the other states for each unit of time in the first."""
    source, target, rate = moves
    back, out = target == 0, source == 0
    between = ~back & ~out
    others = _Moves(source[between] - 1, target[between] - 1, rate[between])
    leak, arriving = _sums(source[back] - 1, rate[back], size - 1), _sums(target[out] - 1, rate[out], size - 1)
    shares = np.append(1.0, _time_spent(others, leak, arriving, deadline))
    return np.asarray(shares / shares.sum())


def _time_spent(moves: _Moves, leak: Floats, arriving: Floats, deadline: Deadline) -> Floats:
    """The mean time in each state before the leak is taken."""
    size = leak.size
    if size > _ALWAYS_ELIMINATE and (time := _follow_jumps(moves, leak, arriving, deadline)) is not None:
        return time
    if size > MAX_DENSE_STATES:
        raise refusal(f"more than {MAX_DENSE_STATES:,} states lead to each other, and they settle too slowly")
    deadline.spend(_SECONDS_A_CLASS * size + 6e-11 * size**3)
    rates = np.zeros((size, size))
    np.add.at(rates, (moves.source, moves.target), moves.rate)
    return _eliminate(rates, leak, arriving, deadline)


def _follow_jumps(moves: _Moves, leak: Floats, arriving: Floats, deadline: Deadline) -> Floats | None:
    """Add up the visits jump by jump. None if some state still gains after many."""
    exits = leak + _sums(moves.source, moves.rate, leak.size)
    chances = moves.rate / exits[moves.source]
    visits = arriving.copy()
    for _ in range(_MOST_JUMPS):
        deadline.spend(2e-5 + 1e-8 * chances.size)
        arriving = _sums(moves.target, arriving[moves.source] * chances, leak.size)
        visits += arriving
        if (arriving <= 1e-15 * visits).all():
            return np.asarray(visits / exits)
    return None


def _eliminate(rates: Floats, leak: Floats, arriving: Floats, deadline: Deadline) -> Floats:
    """Block by block. The arguments are overwritten."""
    size = leak.size
    blocks = [(slice(first, first + _BLOCK), slice(first + _BLOCK, size)) for first in range(0, size, _BLOCK)]
    visits = []
    for block, rest in blocks:
        deadline.check()
        visits.append(_inverse(rates[block, block], leak[block] + rates[block, rest].sum(axis=1)))
        onward = visits[-1] @ rates[block, rest]
        rates[rest, rest] += rates[rest, block] @ onward
        leak[rest] += rates[rest, block] @ (visits[-1] @ leak[block])
        arriving[rest] += arriving[block] @ onward
    time = np.zeros(size)
    for (block, rest), inverse in zip(blocks[::-1], visits[::-1], strict=True):
        time[block] = (arriving[block] + time[rest] @ rates[rest, block]) @ inverse
    return time


def _inverse(rates: Floats, leak: Floats) -> Floats:
    """The mean time in each state from each state, by Gauss-Jordan elimination."""
    size = leak.size
    table = np.hstack([rates, leak[:, None], np.eye(size)])
    for state in range(size):
        table[state, state] = 0
        table[state] /= table[state, : size + 1].sum()
        into = table[:, state].copy()
        table[:, state] = 0
        table += np.outer(into, table[state])
    return table[:, size + 1 :]
