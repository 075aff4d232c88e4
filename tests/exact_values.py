"""Asks the exact solver for values, and works out small Markov chains without it."""

from collections import defaultdict

import numpy as np
import pytest
import yaml
from scipy.linalg import expm

from mcrel.exact import solve
from mcrel.formats import build_model
from mcrel.settings import Settings


def system_of(model):
    """From YAML text or plain data. The top is called `top`."""
    return build_model({"top": "top", **(yaml.safe_load(model) if isinstance(model, str) else model)}).system


def exact(model, time=None, measure="unreliability", **settings):
    times = () if time is None else (time,)
    return solve(system_of(model), Settings(measure=measure, times=times, **settings)).rows[0].estimate


def close(expected, rel=1e-8):
    return pytest.approx(expected, rel=rel, abs=0)


def generator(rates):
    """From {(source, target): rate}, with the states numbered from 0."""
    size = max(map(max, rates)) + 1
    matrix = np.zeros((size, size))
    for pair, rate in rates.items():
        matrix[pair] = rate
    return matrix - np.diag(matrix.sum(axis=1))


def chain_at(rates, time):
    return expm(generator(rates) * time)[0]


def explore(start, moves):
    """The states that can be reached, the start first, and their generator. `moves` yields (rate, next state)."""
    states, numbers, rates = [start], {start: 0}, defaultdict(float)
    for source, state in enumerate(states):
        for rate, after in moves(state):
            if rate and after != state:
                if numbers.setdefault(after, len(states)) == len(states):
                    states.append(after)
                rates[source, numbers[after]] += rate
    return states, generator(rates)


def mean_reward(rates, rewards, time):
    """The mean over 0..time of a reward for each state, from the first state."""
    accruing = np.block([[rates, np.array(rewards, dtype=float)[:, None]], [np.zeros(len(rates) + 1)]])
    return expm(accruing * time)[0, -1] / time
