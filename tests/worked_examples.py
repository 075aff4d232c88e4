"""The worked examples of docs/studies.md, calculated without mcrel. Times are in hours."""

from itertools import product
from math import comb, expm1, prod

import numpy as np
from exact_values import explore, mean_reward
from scipy.linalg import expm
from scipy.signal import lfilter
from scipy.stats import binom

YEAR = 8760


def diesels_and_batteries(battery, beta):
    """Mass that enters a blackout at t - battery and stays in it leaves the chain at t. That delay equation is a
    series in the number of long blackouts, whose terms are blocks of one matrix exponential."""

    def start(rate, diesels):
        for left in range(diesels, -1, -1):
            yield rate * 0.01 ** (diesels - left) * (0.99 if left else 1), (False, left)

    def moves(state):
        grid, diesels = state
        yield beta * 1e-3, (grid, 0)
        if grid:
            yield from start(0.05 / YEAR, diesels)
        else:
            yield 1 / 3, (True, diesels)
            yield from start((1 - beta) * 1e-3, diesels - 1) if diesels else start(2 / 20, 1)
        if grid or diesels:
            yield (2 - diesels) / 20, (grid, diesels + 1)

    states, rates = explore((True, 2), moves)
    size, dark = len(states), states.index((False, 0))
    lasting = np.zeros_like(rates)
    lasting[:, dark] = rates[:, dark] * np.exp(rates[dark, dark] * battery)
    lasting[dark] = 0
    series = np.kron(np.eye(4), rates) + np.kron(np.eye(4, k=1), lasting)
    terms = (expm(series * (YEAR - n * battery))[0, n * size : (n + 1) * size].sum() for n in (1, 2, 3))
    return sum(term * (-1) ** n for n, term in enumerate(terms))


def lander_mission(cruise, phases=4):
    """Nothing is repaired, so each kind of unit must have few enough down at the end of each phase."""
    ends = np.cumsum([0, 0.5, cruise, 0.1, 90 * 24])
    kinds = [  # the count, the cumulative hazard, and for each phase the factor and how many may be down
        (3, 1e-6 * ends, (200, 1, 50, 2), (2, 2, 1, 2)),
        (2, (ends / (20 * YEAR)) ** 2, (200, 1, 1, 3), (1, 1, 1, 1)),
        (2, 5e-6 * ends, (200, 0.1, 500, 1), (2, 2, 1, 2)),
        (6, 0.01 * ends, (0, 0, 1, 1), (6, 6, 1, 6)),
        (2, 8e-7 * ends, (200, 1, 1, 1), (2, 2, 2, 1)),
    ]
    lost = 0
    for count, hazard, factors, allowed in kinds:
        down = np.arange(count + 1)
        chances, too_many = down == 0, 0
        for exposure, most in zip(np.diff(hazard) * factors, allowed[:phases], strict=False):
            chances = chances @ binom.pmf(down - down[:, None], count - down[:, None], -expm1(-exposure))
            too_many += chances[most + 1 :].sum()
            chances[most + 1 :] = 0
        lost += (1 - lost) * too_many
    return lost


def gas_plant(bundles, teams):
    """A state is the queue for the crew, and the number of orders. Those beyond the stock are waited for."""
    kinds = {"s": (1, 0.2, 24, 100), "c": (3, 1.5, 72, 50), "d": (2, 0.8, 36, 60)}
    teams = int(teams)

    def working(kind, queue, orders):
        return kinds[kind][0] - queue.count(kind) - (kind == "c") * max(orders - bundles, 0)

    def moves(state):
        queue, orders = state
        for kind, (_, per_year, _, _) in kinds.items():
            joins = kind != "c" or orders < bundles
            yield working(kind, *state) * per_year / YEAR, (queue + kind * joins, orders + (kind == "c"))
        yield orders / (60 * 24), (queue + "c" * (orders > bundles), orders - 1)
        for at, kind in enumerate(queue[:teams]):
            yield 1 / kinds[kind][2], (queue[:at] + queue[at + 1 :], orders)

    def in_service_sorted(state):
        return ((rate, ("".join(sorted(it[:teams])) + it[teams:], orders)) for rate, (it, orders) in moves(state))

    states, rates = explore(("", 0), in_service_sorted)
    flows = [min(100, *(working(kind, *state) * kinds[kind][3] for kind in kinds)) for state in states]
    return mean_reward(rates, [1 - flow / 100 for flow in flows], 5 * YEAR)


def replacement_age(age):
    """The error on a grid falls with the square of its step, so two grids remove most of it."""
    return (4 * _cost_on_a_grid(age, 5) - _cost_on_a_grid(age, 10)) / 3


def _cost_on_a_grid(age, step):
    """Lives begin at exact times until the first failure, and after it at times spread evenly within cells."""
    cells, life, repair, change = (round(time / step) for time in (20 * YEAR, age, 80, 10))
    survival = np.exp(-((np.arange(life + 1) * step / 12000) ** 3))
    fails, lasts = -np.diff(survival), survival[-1]
    spread_fails = np.convolve(fails, [0.5, 0.5])

    def later(values, by):
        return np.concatenate([np.zeros(by), values, np.zeros(cells)])[:cells]

    def followed(values, law):
        return lfilter(law, 1, values)

    exact_starts = np.zeros(cells)
    exact_starts[:: life + change] = lasts ** np.arange(exact_starts[:: life + change].size)
    first_failures = followed(exact_starts, fails)
    cycle = later(spread_fails, repair) + later([lasts], life + change)
    starts = lfilter([1], np.trim_zeros(later([1], 0) - cycle, "b"), later(first_failures, repair))
    failures = first_failures + followed(starts, spread_fails)
    left = (cells - np.arange(cells)) * step  # from the start of each cell to the end of the mission
    cost = failures @ (20000 + 250 * np.minimum(left - step / 2, 80))
    cost += lasts * later(exact_starts, life) @ (3000 + 250 * np.minimum(left, 10))
    return cost + lasts * later(starts, life) @ (3000 + 250 * np.minimum(left - step / 2, 10))


def _channels_up(count, rate, beta, restoration, style, proof_test, times):
    """For one kind of failure: the chance that a given 0, 1, ... `count` channels are all free of it.

    `times` are those within each of the intervals between proof tests. A state counts hidden and repairing units.
    """
    states = [state for state in product(range(count + 1), repeat=2) if sum(state) <= count]
    rates, test = np.zeros((2, len(states), len(states)))
    for source, (hidden, repairing) in enumerate(states):
        up = count - hidden - repairing
        for failing, flow in ((1, up * (1 - beta) * rate), (up, beta * rate)) if up else ():
            after = (hidden, repairing + failing) if style == "detected" else (hidden + failing, repairing)
            rates[source, states.index(after)] += flow
        if repairing:
            rates[source, states.index((hidden, repairing - 1))] = repairing / restoration
        test[source, states.index((0, hidden + repairing)) if style == "found" else source] = 1
    rates -= np.diag(rates.sum(axis=1))
    free = [[comb(count - sum(state), given) / comb(count, given) for given in range(count + 1)] for state in states]
    interval, within = expm(rates * proof_test) @ test, expm(rates * times[:, None, None]) @ free
    starts = [np.linalg.matrix_power(interval, number)[0] for number in range(round(10 * YEAR / proof_test))]
    return np.einsum("is,tsg->git", starts, within)


def sil_check(sensor_dd, sensor_du, valve_dd, valve_du, beta, beta_d, proof_test, coverage, restoration, top="no_trip"):
    edges = np.append(0, np.geomspace(restoration / 2, proof_test, 12))
    nodes, weights = np.polynomial.legendre.leggauss(8)
    times = (edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2).ravel()
    shares = (np.diff(edges)[:, None] * weights / 2).ravel() / proof_test

    def all_up(count, detected, undetected):
        kinds = {
            "detected": (detected, beta_d),
            "found": (coverage * undetected, beta),
            "missed": ((1 - coverage) * undetected, beta),
        }
        return prod(_channels_up(count, *it, restoration, style, proof_test, times) for style, it in kinds.items())

    sensor, valve = all_up(3, sensor_dd, sensor_du), all_up(2, valve_dd, valve_du)
    sensors, valves = 3 * sensor[2] - 2 * sensor[3], 2 * valve[1] - valve[2]
    return np.mean((1 - {"sensors": sensors, "valves": valves, "no_trip": sensors * valves}[top]) @ shares)


def iec_61508(pairs, detected, undetected, beta, beta_d, proof_test, coverage, restoration):
    """The simplified PFDavg with an imperfect proof test. `pairs` is 2 for 1oo2, and 6 for 2oo3."""

    def hidden_for(part):
        return coverage * proof_test / part + (1 - coverage) * 10 * YEAR / part + restoration

    channel, group = (
        (undetected * hidden_for(part) + detected * restoration) / (detected + undetected) for part in (2, 3)
    )
    alone = (1 - beta_d) * detected + (1 - beta) * undetected
    return pairs * alone**2 * channel * group + beta_d * detected * restoration + beta * undetected * hidden_for(2)
