"""The mean time to failure where fast repair meets units that are never repaired.

Between two failures of the lasting units the repaired ones settle, and fail the system at a steady hazard. Each such
hazard is found apart. What is left to simulate is a system without repair, with a shock that strikes at those hazards.
"""

import math
from collections import defaultdict
from collections.abc import Container, Iterable
from dataclasses import dataclass, replace

from mcrel.analysis.parts import MOST_DISTINCT_PARTS, SolveApart, least_sound, put_together, solved_apart
from mcrel.exact.gates import static_is_down
from mcrel.exact.influence import Influence, permanent_nodes, reach, sleepers, system_holders
from mcrel.exact.state import bits
from mcrel.exact.subsystems import Group, Rules, divide, part_of, renumber, with_units
from mcrel.lowering.wiring import Wiring, threshold_of
from mcrel.model.system import Exponential, Gate, Stress, System, Unit
from mcrel.result import Result, Row
from mcrel.settings import Settings
from mcrel.simulation.warm_up import late_window

MONOTONE_KINDS = ("and", "or", "atleast", "consecutive", "network")
# Of the error that is allowed: for the hazards, for the system without repair, and for the time that settling takes.
ERROR_SHARE = 0.56
# That the repaired units take a while to settle moves the mean life by less than this share of their warm-up.
SETTLING_SHARE = 1 / 8
MOST_STATES = 256  # of one group's signals
UP, DOWN = Unit("", ""), Unit("", "", probability=1.0)


@dataclass(frozen=True)
class _State:
    group: int
    down: tuple[int, ...]  # signals
    system: System | None  # of the group in this state; None if it cannot fail


def _restricted(system: System, kept: Container[int]) -> System:
    """Nothing acts on the other nodes any more."""

    def among(nodes: Iterable[int]) -> tuple[int, ...]:
        return tuple(node for node in nodes if node in kept)

    return replace(
        system,
        triggers=tuple(replace(it, fails=fails) for it in system.triggers if (fails := among(it.fails))),
        stresses=tuple(replace(it, stresses=units) for it in system.stresses if (units := among(it.stresses))),
        sequences=tuple(members for members in system.sequences if among(members)),
        mutexes=tuple(members for members in system.mutexes if among(members)),
        inspections=tuple(it for it in system.inspections if among(it.units)),
    )


def _pinned(system: System, nodes: Container[int], down: Container[int]) -> System:
    """These nodes stay as they are from time 0. A gate does so by the system's last two units, UP and DOWN."""
    count = len(system.units)
    return replace(
        system,
        units=tuple((DOWN if at in down else UP) if at in nodes else it for at, it in enumerate(system.units)),
        chains=tuple(
            replace(it, transitions=(), down=frozenset([it.start] * (at in down))) if at in nodes else it
            for at, it in enumerate(system.chains, count)
        ),
        gates=tuple(
            Gate("", "or", (count - 2 + (at in down),)) if at in nodes else it
            for at, it in enumerate(system.gates, system.first_gate)
        ),
    )


class _Scales:
    """A node is fast if anything that is put right acts on it. A signal is a slow node that acts on a fast one."""

    def __init__(self, original: System) -> None:
        system = self.system = with_units(original, (UP, DOWN))[0]
        influence, self.holders = Influence(system, sleepers(system)), system_holders(system)
        acts_on = defaultdict(list)
        for node, causes in enumerate(influence.on):
            for cause in causes:
                acts_on[cause].append(node)
        self.fast = reach(set(range(system.node_count)) - permanent_nodes(system), acts_on.__getitem__)
        causes = [system.top, *(cause for node in self.fast for cause in influence.on[node])]
        self.signals = set(causes) - self.fast
        parents = Wiring(system).parents + [[] for _ in range(len(influence.on))]
        above = reach(self.signals, lambda node: (it for it in parents[node] if it in self.fast))
        self.mixed = above - self.signals
        # Were a signal to act in any other way, it would matter what the fast nodes are doing as it goes down.
        triggers = {it.trigger for it in system.triggers if not self.fast.isdisjoint(it.fails)}
        hubs = (cause for hub in self.fast if hub >= system.node_count for cause in influence.on[hub])
        self.separate = (
            max(self.signals, default=0) < system.node_count
            and all(isinstance(it := system.node(node), Gate) and it.kind in MONOTONE_KINDS for node in self.mixed)
            and above.isdisjoint([*triggers, *hubs])
        )
        self._fast_only = _restricted(system, self.fast)
        self._rules = Rules(self._fast_only)

    def groups(self) -> list[Group]:
        """Their hazards add. Those without a signal are taken together, and those with nothing fast are left out."""
        system, division = self.system, divide(self.system)
        if not division or division.needed > 1:
            return [Group((system.top,), tuple(range(system.node_count)))]
        groups = [it for it in division.groups if not self.fast.isdisjoint(it.nodes)]
        steady = [it for it in groups if self.signals.isdisjoint(it.nodes)]
        joined = Group(tuple(at for it in steady for at in it.inputs), tuple(at for it in steady for at in it.nodes))
        return [joined] * bool(steady) + [it for it in groups if not self.signals.isdisjoint(it.nodes)]

    def _is_down(self, group: Group, down: Iterable[int]) -> bool:
        state = bits(down)
        for node in sorted(self.mixed.intersection(group.nodes)):
            gate = self.system.gates[node - self.system.first_gate]
            if gate.kind in ("and", "or"):
                gate = replace(gate, kind="atleast", threshold=threshold_of(gate))
            state |= static_is_down(gate, bits(gate.inputs), state) << node
        return bool(state & bits(group.inputs))

    def states(self, number: int, group: Group) -> list[_State] | None:
        """Those that the system outlives, with the fewest signals down first. None if there are too many."""
        signals, fast = sorted(self.signals.intersection(group.nodes)), self.fast.intersection(group.nodes)
        constants = (len(self.system.units) - 2, len(self.system.units) - 1)
        needed = Group(group.inputs, tuple(sorted({*fast, *signals, *constants})))
        downs: list[tuple[int, ...]] = [()]
        for down in downs:
            further = ((*down, it) for it in signals if not down or it > down[-1])
            downs += (it for it in further if not self._is_down(group, it))
            if len(downs) > MOST_STATES:
                return None
        states = []
        for down in downs:
            may_fail = self._is_down(group, [*down, *(fast - self.mixed)]) or not fast.isdisjoint(self.holders)
            pinned = _pinned(self._fast_only, set(signals), down) if may_fail else None
            states.append(_State(number, down, pinned and part_of(pinned, self._rules, needed, "or")))
        return states

    def without_repair(self, states: list[_State], lives: dict[System | None, float]) -> System:
        """A group's shock takes the hazard of the last of its states whose signals are all down."""
        leaves = {node for node in self.fast if node < self.system.first_gate}
        slow = _restricted(_pinned(self.system, leaves, ()), set(range(self.system.node_count)) - self.fast)
        laws = [(Exponential(1 / lives[it.system]),) if it.system else () for it in states]
        shocks = [Unit("", "", law) for law, it in zip(laws, states, strict=True) if not it.down]
        system, new = with_units(slow, shocks)
        gates, stresses = list(system.gates), list(system.stresses)
        for law, state in zip(laws, states, strict=True):
            if state.down:
                stresses.append(Stress(system.first_gate + len(gates), (len(slow.units) + state.group,), law))
                gates.append(Gate("", "and", renumber(state.down, new)))
        gates.append(Gate("", "or", (system.top, *range(len(slow.units), len(system.units)))))
        return replace(system, gates=tuple(gates), stresses=tuple(stresses), top=system.first_gate + len(gates) - 1)


def _widened(row: Row, stages: list[Row], settling: float) -> Row:
    """If every hazard is off by some share, the mean life is off by no more, as long as failures only add to them."""

    def worst(errors: Iterable[float]) -> float:
        return row.estimate * max(error / stage.estimate for error, stage in zip(errors, stages, strict=True))

    half = worst(max(it.high - it.estimate, it.estimate - it.low) for it in stages)
    return replace(
        row,
        std_error=math.hypot(row.std_error, worst(it.std_error for it in stages), settling / 2),
        low=max(row.estimate - math.hypot(row.estimate - row.low, half, settling), 0.0),
        high=row.estimate + math.hypot(row.high - row.estimate, half, settling),
        diagnostics=least_sound([row, *stages]),
    )


def _has_lasting_units(system: System) -> bool:
    units = zip(system.units, Wiring(system).own_outages, strict=True)
    return any(
        outage == math.inf and not unit.shock and (unit.failure or 0 < unit.probability < 1) for unit, outage in units
    )


def mean_life_by_scales(system: System, settings: Settings, solve: SolveApart) -> Result | None:
    """None if the system has no two such scales of time."""
    if system.phases or system.production or not (Wiring(system).restores and _has_lasting_units(system)):
        return None
    scales, states = _Scales(system), []
    for number, group in enumerate(scales.groups() if scales.separate else ()):
        if not (found := scales.states(number, group)):
            return None
        states += found
    stages = list(dict.fromkeys(state.system for state in states if state.system))
    if not 0 < len(stages) <= MOST_DISTINCT_PARTS or any(map(_has_lasting_units, stages)):
        return None
    settling = SETTLING_SHARE * max(late_window(Wiring(stage), until_down=True)[0] for stage in stages)
    asked = replace(settings, rel_error=ERROR_SHARE * settings.rel_error)
    results = solved_apart(stages, asked, solve, later=1)
    rows = [result.rows[0] for result in results]
    if any(result.stop == "interrupted" for result in results):
        raise KeyboardInterrupt
    if not all(0 < row.estimate <= row.high < math.inf for row in rows):
        return None
    lives: dict[System | None, float] = {stage: row.estimate for stage, row in zip(stages, rows, strict=True)}
    whole = solve(scales.without_repair(states, lives), asked, 1)
    if not settling < asked.rel_error * whole.rows[0].estimate:
        return None
    note = (
        f"Worked out in two scales of time: the repaired units' steady hazard in {len(stages)} "
        f"state{'s' * (len(stages) > 1)} of those that are never repaired, and then the lives of these."
    )
    together = put_together([*results, whole], [_widened(whole.rows[0], rows, settling)], settings, note)
    return replace(together, notes=(note,)) if together.converged else together
