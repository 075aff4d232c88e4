"""The rows of the kernel's arrays as Python has them: their codes and defaults."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from mcrel_core import codes

Row = dict[str, Any]

GATE_CODES = {
    "and": codes.THRESHOLD,
    "or": codes.THRESHOLD,
    "atleast": codes.THRESHOLD,
    "consecutive": codes.CONSECUTIVE,
    "not": codes.NOT,
    "xor": codes.XOR,
    "pand": codes.PAND,
    "por": codes.POR,
    "spare": codes.SPARE,
    "network": codes.NETWORK,
    "delay": codes.DELAY,
    "capacity": codes.CAPACITY,
    "phased": codes.PHASED,
}
EXIT_RESTORED, EXIT_COVERED, EXIT_FATAL = -1, -2, -3

# The kernel's rows are wide, so those of a large model hold only what differs from these.
BLANK_UNIT: Row = {
    **dict.fromkeys(("standby_law", "wear_timer", "repair_timer", "crew", "store", "schedule"), -1),
    **dict.fromkeys(("test_timer", "phase", "phase_timer", "chain", "source", "target"), -1),
    **dict.fromkeys(("replacement_timer", "phase_factors"), -1),
    **dict.fromkeys(("replacement_age", "replacement_duration", "failure_cost", "maintenance_cost"), 0),
    **dict.fromkeys(("law", "probability", "stresses", "stresses_end", "constraints", "constraints_end"), 0),
    **dict.fromkeys(("probed", "repair_law", "age_kept", "ages_while_down", "waits_for_test", "shock"), 0),
    **dict.fromkeys(("interfering", "interfering_end", "twin", "one_duty"), 0),
    **dict.fromkeys(("factor", "dormancy", "stages", "detectable_stage", "repair_success"), 1),
    **dict.fromkeys(("outage", "oldest"), math.inf),
}
BLANK_TIMER: Row = dict.fromkeys(("law", "first", "every", "wait"), 0)
# A unit with any of the first has an outlook all its own. Twins may differ in the second.
STATEFUL_FIELDS = ("stresses", "constraints", "probed", "stages", "phase_factors")
UNLIKE_ANYWAY = dict.fromkeys(("twin", "wear_timer", "repair_timer", "phase_timer", "test_timer", "probability"))


class Rows:
    """Rows that are made only as the kernel copies them."""

    def __init__(self, count: int, make: Callable[[int], Row]) -> None:
        self._count, self._make = count, make

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Row]:
        return map(self._make, range(self._count))
