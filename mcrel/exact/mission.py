"""The measures that have a value at each time."""

import math
from itertools import pairwise

import numpy as np

from mcrel.exact import laws
from mcrel.exact.assembly import Assembly
from mcrel.exact.influence import numbered_gates
from mcrel.exact.limits import Deadline, refusal
from mcrel.exact.mesh import Floats, Mesh, converged, same_instant
from mcrel.exact.modules import Split, split
from mcrel.exact.part import Part
from mcrel.exact.renewal import WORKING
from mcrel.exact.state import Loss
from mcrel.exact.structure import Chances
from mcrel.model.system import System
from mcrel.result import Cause
from mcrel.settings import Settings
from mcrel_core.renewal import Moment

_BLUR = 2e-14  # relative: times this close are one instant
_HELD = (Loss.FATAL, Loss.NEAR_COINCIDENT)


def split_for(system: System, *, first_passage: bool, whole: bool = False) -> Split:
    parts = split(system, first_passage=first_passage, whole=whole)
    if parts.permanent and not first_passage:
        # Down now and down before are then the same, and histories that end make smaller chains.
        return split(system, first_passage=True)
    return parts


def assemble(
    system: System, settings: Settings, deadline: Deadline, *, first_passage: bool, whole: bool = False
) -> Assembly:
    parts = split_for(system, first_passage=first_passage, whole=whole)
    return Assembly(parts, settings.times[-1], settings.instant_handling, deadline)


def mean_unavailability(assembly: Assembly, times: tuple[float, ...]) -> Floats:
    def compute(level: int) -> Floats:
        return assembly.integral(assembly.mesh(times, level)) / np.where(times, times, 1.0)

    means = assembly.renewals.converged(compute)
    if times[0] == 0:
        means[..., 0] = assembly.down(times[:1])[..., 0]
    return means


def causes(assembly: Assembly, times: tuple[float, ...]) -> dict[Cause, Floats]:
    """Unreliability by the cause of the first failure."""
    if not any(loss in part.patterns for part in assembly.distinct_parts for loss in _HELD):
        found = np.array([assembly.down(times), np.zeros(len(times)), np.zeros(len(times))])
    else:
        found = converged(lambda level: _causes(assembly, assembly.mesh(times, level)))
    return {"exhaustion": found[0], "fatal": found[1], "near-coincident": found[2]}


def _causes(assembly: Assembly, mesh: Mesh) -> Floats:
    """The first module to be held down is the cause if the top was up till then; else it was exhaustion."""
    structure, traces = assembly.structure, assembly.traces(mesh, _HELD)

    def unheld(part: Part, weights: Floats) -> Floats:
        return np.where([pattern in _HELD for pattern in part.patterns], 0.0, weights)

    weights = {part: unheld(part, trace.at_marks) for part, trace in traces.items()}
    down, _ = structure.down_and_up(assembly.chances(np.array(mesh.times, dtype=np.float64), weights))
    found = np.zeros((3, len(mesh.times)))
    found[0] = down * np.prod([weights[part].sum(axis=1) for part in assembly.parts], axis=0)

    weights = {part: unheld(part, trace.at_nodes) for part, trace in traces.items()}
    chances = assembly.chances(mesh.nodes, weights, Moment.BEFORE)
    totals = np.array([weights[part].sum(axis=1) for part in assembly.parts])
    for index, part in enumerate(assembly.parts):
        others = np.delete(totals, index, axis=0).prod(axis=0)
        for row, loss in enumerate(_HELD, 1):
            if loss in part.patterns:
                flow = traces[part].flows[loss]
                structure.set_module(chances, index, flow)
                down, up = structure.down_and_up(chances)
                found[0] += mesh.integrate(down * others * flow.sum(axis=1))
                found[row] += mesh.integrate(up * others * flow.sum(axis=1))
        structure.set_module(chances, index, weights[part])
    return found


def failures(system: System, settings: Settings, deadline: Deadline) -> Floats:
    times = settings.times
    assembly = assemble(system, settings, deadline, first_passage=False)
    if assembly.split.permanent:
        return assembly.down(times)
    if falls_one_at_a_time(assembly):
        return single_falls(assembly, times)
    whole = assemble(system, settings, deadline, first_passage=False, whole=True)

    def compute(level: int) -> Floats:
        mesh = whole.mesh(times, level)
        (trace,) = whole.traces(mesh, ("falls",)).values()
        return trace.sudden_falls + mesh.integrate(trace.flows["falls"].sum(axis=1))

    return converged(compute)


def falls_one_at_a_time(assembly: Assembly) -> bool:
    """Whether the top goes down only as one variable of its diagram turns true, at a rate."""
    static = set(assembly.split.static_gates)
    if any(gate.kind in ("not", "xor") for number, gate in numbered_gates(assembly.split.system) if number in static):
        return False
    for part in assembly.distinct_parts:
        chain = part.chain
        down_at_start = part.by_pattern(chain.start[None])[0, -1]
        if part.patterns != [0, 1] or len(part.module.outputs) != 1:
            return False
        if any(edges.falls.any() for edges in chain.jumps.values()):
            return False
        if not math.isclose(chain.falls_at_start, down_at_start, rel_tol=1e-12):
            return False
    return all(laws.is_smooth(life.law) for life in assembly.lives)


def single_falls(assembly: Assembly, times: tuple[float, ...]) -> Floats:
    at_start = assembly.down([0.0])

    def falls(level: int) -> Floats:
        gradual = _critical_falls(assembly, assembly.mesh(times, level))
        return at_start + gradual + _sudden_falls(assembly, times, level)

    return assembly.renewals.converged(falls)


def _critical_falls(assembly: Assembly, mesh: Mesh) -> Floats:
    traces = assembly.traces(mesh, ("falls",))
    falls = {part: trace.flows["falls"].sum(axis=1) for part, trace in traces.items()}

    def fall_rate(chances: Chances, some: slice) -> Floats:
        rates, times = np.zeros_like(chances.true), mesh.nodes[some]
        for part, (variable,) in zip(assembly.parts, assembly.structure.module_variables, strict=True):
            rates[:, variable] = falls[part][some]
        for life, variables in assembly.lives.items():
            rates[:, variables] = life.factor * laws.hazard(life.law, times)[:, None] * chances.false[:, variables]
        for kind, variables in assembly.renewed.items():
            rates[:, variables] = assembly.renewals.fall_rate(kind, times)[:, None]
        return assembly.structure.fall_rate(chances, rates)

    return mesh.integrate(assembly.at_nodes(mesh, {part: trace.at_nodes for part, trace in traces.items()}, fall_rate))


def _sudden_falls(assembly: Assembly, times: tuple[float, ...], level: int) -> Floats:
    """Those at the instants at which renewed units go down. If none comes up, they are the rise in the top's chance."""
    found = np.zeros(len(times))
    jumps = [jump for kind in assembly.renewed for jump in assembly.renewals.jumps(kind)]
    dates = [date for part in assembly.distinct_parts for date in part.dates]
    for by_date, before, after in (False, Moment.BEFORE, Moment.REPORTED), (True, Moment.REPORTED, Moment.AFTER):
        falls = sorted(jump.time for jump in jumps if jump.by_date == by_date and jump.source == WORKING != jump.target)
        if not falls:
            continue
        rises = [jump.time for jump in jumps if jump.by_date == by_date and jump.source != WORKING == jump.target]
        instants = np.array(falls[:1] + [later for sooner, later in pairwise(falls) if not same_instant(sooner, later)])
        others = np.array([*rises, *dates])
        earlier = np.searchsorted(instants, others * (1 - _BLUR))
        if (earlier < np.searchsorted(instants, others * (1 + _BLUR), "right")).any():
            raise refusal("failures cannot be counted where units go down at the instant that others are put right")
        weights = assembly.weights_at(instants.tolist(), level)
        down = [assembly.structure.down_and_up(assembly.chances(instants, weights, it))[0] for it in (before, after)]
        passed = np.searchsorted(instants, np.array(times) * (1 - _BLUR if by_date else 1 + _BLUR))
        found = found + np.insert(np.cumsum(down[1] - down[0], axis=-1), 0, 0, axis=-1)[..., passed]
    return found
