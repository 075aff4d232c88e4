"""The measures that weigh a history by more than up and down: lost production, and cost."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from mcrel.exact import mission
from mcrel.exact.assembly import Life
from mcrel.exact.influence import numbered_gates
from mcrel.exact.limits import MAX_FLOW_LEVELS, Deadline, refusal
from mcrel.exact.lone_units import renewal_of
from mcrel.exact.mesh import Floats, Mesh, converged, same_instant
from mcrel.exact.modules import Module, priced_modules
from mcrel.exact.part import Part
from mcrel.exact.renewal import Renewals
from mcrel.model.system import Gate, Maintenance, Production, System
from mcrel.settings import Settings


def production_loss(system: System, settings: Settings, deadline: Deadline) -> Floats:
    loss = np.zeros(len(settings.times))
    for share, below in slices_of_loss(system):
        loss += share * _mean_unavailability(below, settings, deadline)
    return loss


def slices_of_loss(system: System) -> Iterator[tuple[float, System]]:
    """The loss is a sum of slices, one below each level that the flow can take, and each slice is an unavailability."""
    production = system.production
    if production is None:
        raise refusal("the model has no production")
    gates = (*system.gates, Gate("production", "or", production.stages))
    # The model's top joins the stages so that what lies under it stays awake.
    awake = (*production.stages, system.top)
    for lower, level in pairwise([0.0, *_flow_levels(system, production)]):
        below = replace(system, gates=gates, top=system.node_count, production=Production(level, awake))
        yield (level - lower) / production.demand, below


def _flow_levels(system: System, production: Production) -> list[float]:
    levels = {production.demand}
    for _, gate in numbered_gates(system):
        sums = {0.0}
        for capacity in gate.capacities:
            # Rounding makes one level of 0.3 and 0.1 + 0.2.
            sums |= {float(f"{total + capacity:.14g}") for total in sums if total + capacity < production.enough}
            if len(sums | levels) > MAX_FLOW_LEVELS:
                raise refusal(f"the flow can take more than {MAX_FLOW_LEVELS:,} levels")
        levels |= sums
    return sorted(levels - {0.0})


def _mean_unavailability(system: System, settings: Settings, deadline: Deadline) -> Floats:
    return mission.mean_unavailability(
        mission.assemble(system, settings, deadline, first_passage=False), settings.times
    )


def cost(system: System, settings: Settings, deadline: Deadline) -> Floats:
    times = np.array(settings.times, dtype=np.float64)
    total = np.zeros(times.size)
    if system.downtime_cost:
        total += system.downtime_cost * times * _mean_unavailability(system, settings, deadline)
    for unit in system.units:
        if unit.maintenance and unit.maintenance_cost:
            total += unit.maintenance_cost * np.array([_dates_before(unit.maintenance, time) for time in times])
    modules = priced_modules(system)
    named = {module.anonymous(): module for module in modules}
    for kind, count in Counter(module.anonymous() for module in modules).items():
        total += count * _cost_of_failures(named[kind], settings, deadline)
    return total


def _dates_before(plan: Maintenance, time: float) -> float:
    intervals = max(time - plan.first, 0.0) / plan.every
    nearest = float(np.round(intervals))
    return nearest if same_instant(plan.first + nearest * plan.every, time) else float(np.ceil(intervals))


def _cost_of_failures(module: Module, settings: Settings, deadline: Deadline) -> Floats:
    system, unit = module.system, module.system.units[0]
    cared_for = unit.repair or unit.maintenance or unit.replacement or unit.handling or system.inspections
    if system.node_count == 1 and not (cared_for or system.phases or system.stresses or module.asleep):
        return unit.failure_cost * Life.of(unit).down_and_up(np.array(settings.times, dtype=np.float64))[0]
    if kind := renewal_of(module):
        renewals = Renewals([kind], deadline)
        prices = np.array([unit.failure_cost, unit.maintenance_cost])
        return renewals.converged(lambda level: prices @ renewals.counts(kind, settings.times, level))
    part = Part(module, settings.times[-1], settings.instant_handling, deadline)

    def compute(level: int) -> Floats:
        mesh = Mesh(settings.times, part.dates, part.roughness, level)
        trace = part.trace(mesh, dense=True, flows=("falls",))
        return trace.sudden_falls + mesh.integrate(trace.flows["falls"].sum(axis=1))

    return converged(compute)
