"""Moves distributions over a Markov chain's states through time, keeping the relative accuracy of tiny entries.

With constant rates nothing is ever subtracted but the diagonal: uniformisation, alone or with repeated squaring.
Rates that change, and large stiff chains, take Radau IIA collocation, whose error the caller checks by refinement.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mcrel.exact.explore import MarkovChain
from mcrel.exact.limits import (
    MAX_DENSE_STATES,
    MAX_IMPLICIT_CYCLE,
    MAX_IMPLICIT_TRANSITIONS,
    SECONDS_FOR_SCIPY,
    Deadline,
    beyond_range,
    refusal,
)
from mcrel.exact.longrun import ordered_classes
from mcrel.exact.mesh import DERIVATIVE, STAGES, Floats, Ints, Span
from mcrel.exact.rates import profile_at
from mcrel_core.uniformisation import carry

_ALWAYS_DENSE = 150  # states
_LONGEST_SERIES = 400.0  # expected jumps in one series; e to this power must not overflow
_MAX_COST = 30.0  # estimated seconds
_SECONDS_A_SPAN = 1.5e-4
_SECONDS_A_TERM = 1e-5  # of a series
_SECONDS_AN_ENTRY = 3e-9  # of a term
_SECONDS_A_MOVE = 1.5e-9  # of a sparse term
_SECONDS_A_PRODUCT = 6e-11  # of two entries, within a product of matrices
_SECONDS_A_PANEL = 1.5e-4  # of collocation
_SECONDS_A_CELL = 4e-8  # of its matrix and of the factors


class Transient:
    def __init__(self, chain: MarkovChain, deadline: Deadline) -> None:
        self._chain = chain
        self._deadline = deadline
        edges = chain.rates
        moving = edges.source != edges.target
        self._source, self._target = edges.source[moving], edges.target[moving]
        self._rate, self._profile = edges.weight[moving], edges.profile[moving]
        self._exits = np.bincount(self._source, self._rate * (self._profile == 0), chain.size)
        self.varies = bool(self._profile.any())
        self.fastest = float(self._exits.max())
        self._powers: list[Floats] = []
        self._is_under_way = False

    def needs_mesh(self, duration: float) -> bool:
        return self._method(duration) == self._collocate

    def advance(self, start: Floats, span: Span, picks: Ints, duration: float) -> Floats:
        """Each row of `start` at the picked nodes of the span, as [node, row, state]. `duration` is the mission's."""
        self._deadline.spend(_SECONDS_A_SPAN)
        return self._method(duration)(start, span, picks)

    def _method(self, duration: float) -> Callable[[Floats, Span, Ints], Floats]:
        size, jumps = self._chain.size, self.fastest * duration
        if not self.varies and size <= _ALWAYS_DENSE:
            return self._square
        costs: dict[Callable[[Floats, Span, Ints], Floats], float] = {}
        if not self.varies:
            costs[self._uniformise] = (1.5 * jumps + 40) * _SECONDS_A_MOVE * (self._rate.size + 2 * size)
            if size <= MAX_DENSE_STATES:
                costs[self._square] = (25 + math.log2(1 + jumps)) * size**3 * 1e-10
        implicit_cost = 3e-4 * self._rate.size + SECONDS_FOR_SCIPY
        if min(costs.values(), default=math.inf) > implicit_cost and self._suits_collocation:
            return self._collocate
        if min(costs.values(), default=math.inf) > _MAX_COST:
            trouble = "rates that change with time" if self.varies else "rates so far apart"
            raise refusal(f"a Markov chain of {size:,} states is too large for {trouble}")
        if not self._is_under_way:
            self._is_under_way = True
            self._deadline.expect(min(costs.values()) / 2)
        return min(costs, key=costs.__getitem__)

    @cached_property
    def _classes(self) -> list[Ints]:
        return ordered_classes(self._source, self._target, self._chain.size)

    @cached_property
    def _suits_collocation(self) -> bool:
        return self._rate.size <= MAX_IMPLICIT_TRANSITIONS and max(map(len, self._classes)) <= MAX_IMPLICIT_CYCLE

    @cached_property
    def _uniform_rate(self) -> float:
        """A power of two, so that times divide by it exactly."""
        return float(2.0 ** math.ceil(math.log2(self.fastest))) if self.fastest else 1e-300

    @cached_property
    def _dense_step(self) -> Floats:
        step = np.diag(1 - self._exits / self._uniform_rate)
        np.add.at(step, (self._source, self._target), self._rate / self._uniform_rate)
        return step

    @cached_property
    def _sparse_step(self) -> tuple[Ints, NDArray[np.intc], Floats]:
        """By the state that each move leads to: where its moves begin, their sources and their chances."""
        every = np.arange(self._chain.size)
        targets, chances = np.append(self._target, every), np.append(self._rate, self.fastest - self._exits)
        order = np.argsort(targets, kind="stable")
        firsts = np.append(0, np.cumsum(np.bincount(targets)))
        return firsts, np.append(self._source, every)[order].astype(np.intc), chances[order] / self.fastest

    def _dense_series(self, start: Floats, jumps: Floats | float) -> Floats:
        """The Poisson-weighted sum of steps, taken until no entry, however small, still changes."""
        term, total, count, most = start, start.copy(), 0, float(np.max(jumps))
        while count < most or (term > 1e-17 * total).any():
            count += 1
            term = term @ self._dense_step * (jumps / count)
            total += term
            self._deadline.spend(self._product_work(len(start)) + _SECONDS_A_TERM + _SECONDS_AN_ENTRY * term.size)
        return total * np.exp(-jumps)

    def _product_work(self, rows: int) -> float:
        return _SECONDS_A_PRODUCT * rows * self._chain.size**2

    def _power(self, exponent: int) -> Floats:
        """The transition matrix over 2 ** exponent mean steps."""
        powers = self._powers
        while len(powers) <= exponent:
            self._deadline.spend(self._product_work(self._chain.size) + 3 * _SECONDS_A_TERM)
            if not powers:
                power = self._dense_series(np.eye(self._chain.size), 1.0)
            elif len(powers) > 1 and powers[-1] is powers[-2]:
                power = powers[-1]
            else:
                power = powers[-1] @ powers[-1]
            if powers and np.all(np.abs(power - powers[-1]) <= 1e-15 * power):
                power = powers[-1]
            else:
                # Otherwise the rounding of the rows' sums would double with every squaring.
                power /= power.sum(axis=1, keepdims=True)
            powers.append(power)
        return powers[exponent]

    def _square(self, start: Floats, span: Span, picks: Ints) -> Floats:
        fraction, whole = np.modf(np.minimum(np.repeat(span.nodes[picks], len(start)) * self._uniform_rate, 1e300))
        rows = self._dense_series(np.tile(start, (picks.size, 1)), fraction[:, None])
        for exponent in range(int(whole.max()).bit_length()):
            whole, odd = np.divmod(whole, 2)
            if odd.any():
                self._deadline.spend(self._product_work(len(rows) // 2) + 2 * _SECONDS_A_TERM)
                rows[odd == 1] = rows[odd == 1] @ self._power(exponent)
        return rows.reshape(picks.size, *start.shape)

    def _uniformise(self, start: Floats, span: Span, picks: Ints) -> Floats:
        rows, found = np.array(start, order="C"), []
        work = _SECONDS_A_MOVE * (self._rate.size + 2 * self._chain.size)
        for jumps in (np.diff(span.nodes[picks], prepend=0) * self.fastest).tolist():
            pieces = math.ceil(jumps / _LONGEST_SERIES)
            for row in rows:
                for _ in range(pieces):
                    self._deadline.spend(_SECONDS_A_TERM + work * carry(*self._sparse_step, row, jumps / pieces))
            found.append(rows.copy())
        return np.array(found)

    @cached_property
    def _layout(self) -> tuple[Ints, Ints, Ints, Ints]:
        """The states in an order that keeps elimination sparse, and where each entry goes in a panel's matrix."""
        order = np.concatenate(self._classes)
        place, stage, width = np.argsort(order), np.arange(STAGES), self._chain.size * STAGES
        blocks = np.arange(self._chain.size)[:, None, None] * STAGES
        source, target = (place[ends][:, None] * STAGES + stage for ends in (self._source, self._target))
        entries = [(blocks + stage) * width + blocks + stage[:, None], source * width + source, source * width + target]
        cells, slots = np.unique(np.concatenate([entry.ravel() for entry in entries]), return_inverse=True)
        return order, slots, cells % width, np.searchsorted(cells, np.arange(width + 1) * width)

    def _collocate(self, start: Floats, span: Span, picks: Ints) -> Floats:
        self._deadline.before_scipy()
        from scipy import sparse
        from scipy.sparse.linalg import splu

        size, (order, slots, rows, pointers) = self._chain.size, self._layout
        nodes = span.nodes
        profiles = np.array([profile_at(profile, span.start, nodes) for profile in self._chain.profiles])
        matrix = sparse.csc_array((np.zeros(rows.size), rows.astype(np.intc), pointers.astype(np.intc)))
        derivative, pull = np.tile(DERIVATIVE.ravel(), size), DERIVATIVE.sum(axis=1)[:, None]
        columns, found = start.T[order], np.empty((picks.size, *start.shape))
        for panel, width in enumerate(np.diff(span.edges)):
            self._deadline.spend(_SECONDS_A_PANEL + _SECONDS_A_CELL * rows.size * (1 + len(start) / 30))
            flows = (
                self._rate[:, None] * width * profiles[self._profile, panel * STAGES : (panel + 1) * STAGES]
            ).ravel()
            flows = np.minimum(flows, 1e250)
            matrix.data[:] = np.bincount(slots, np.concatenate([derivative, flows, -flows]))
            try:
                # Pivoting would mix large probabilities into tiny ones.
                factors = splu(matrix, permc_spec="NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True})
            except RuntimeError:
                raise beyond_range() from None
            self._deadline.spend(_SECONDS_A_CELL * factors.nnz)
            stages = factors.solve((columns[:, None, :] * pull).reshape(size * STAGES, -1)).reshape(size, STAGES, -1)
            columns = stages[:, -1]
            first, last = np.searchsorted(picks, [panel * STAGES, (panel + 1) * STAGES])
            found[first:last, :, order] = stages[:, picks[first:last] % STAGES].transpose(1, 2, 0)
        return np.maximum(found, 0)
