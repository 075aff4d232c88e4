"""What is different about a run whose top is a sequence of an event tree."""

from mcrel.analysis.design import Design
from mcrel.analysis.options import Options
from mcrel.errors import McrelError
from mcrel.model.event_trees import ANY_SEQUENCE
from mcrel.model.problems import quote_some
from mcrel.model.sequences import sequence_gates
from mcrel.model.system import System
from mcrel.settings import TIMELESS_MEASURES

_ANY_TIME = 1.0


def options_for(design: Design, options: Options) -> Options:
    """Return the options of a run, with the defaults of a sequence if the top is one."""
    if not (design.model.event_trees and (gates := sequence_gates(design.model))):
        return options
    if design.model.top == ANY_SEQUENCE:
        advice = f"use mcrel sequences, or choose a gate or a sequence with --top: {quote_some(gates, 20)}"
        raise McrelError(f"{design.label}: the model has event trees and no single top; {advice}")
    return sequence_options(design, options)


def sequence_options(design: Design, options: Options) -> Options:
    """A sequence's probability is that it holds at the time. That it has ever held would count its successes twice."""
    filled: Options = {"measure": "unavailability", **options}
    has_time = design.model.mission_time or "time" in filled or "times" in filled
    if not has_time and filled["measure"] not in TIMELESS_MEASURES and is_constant(design.system):
        return {"time": _ANY_TIME, "points": 1, **filled}
    return filled


def is_constant(system: System) -> bool:
    """Whether nothing happens after time 0."""
    return not (
        system.chains
        or system.stresses
        or system.inspections
        or any(it.failure or it.standby_failure or it.repair or it.maintenance or it.replacement for it in system.units)
        or any(gate.kind == "delay" or gate.switchover for gate in system.gates)
    )
