"""Which systems the formula can guide by descent, at a cost that does not grow with their size."""

import math

from mcrel.lowering.laws import GENTLE_SHAPES, earliest_end, fixed_end
from mcrel.lowering.wiring import Wiring
from mcrel.model.system import Gamma, Law, Lognormal, Weibull

FEWEST_UNITS = 40
STEEPEST_SHAPE = 0.1


def _early_shape(law: Law) -> float:
    """The shape of a Weibull hazard that falls as fast, or 1. A wide lognormal falls for nearly all of its life."""
    shapes = [mode.shape for mode in law if isinstance(mode, Weibull | Gamma)]
    return min([1.0, *shapes, *(1 / mode.sigma for mode in law if isinstance(mode, Lognormal))])


def infancy(wiring: Wiring) -> float | None:
    """The shape of the hazard that falls fastest from time 0, or None if the system does not suit descent."""
    system, least = wiring.system, 1.0
    if wiring.recurrent or len(system.units) < FEWEST_UNITS or any(unit.handling for unit in system.units):
        return None
    shapes: dict[Law, float] = {}
    for number, unit in enumerate(system.units):
        stressed = (system.stresses[stress].failure for stress in wiring.stresses_on.get(number, ()))
        for law in filter(None, (unit.failure, unit.standby_failure, *stressed)):
            if law not in shapes:
                shapes[law] = _early_shape(law) if fixed_end(law) == math.inf and earliest_end(law) == 0 else 0.0
            # Forcing that follows a falling hazard from time 0 misses one that starts later.
            waits = number in wiring.may_wait and (unit.dormancy < 0.1 or unit.standby_failure is not None)
            if shapes[law] < (GENTLE_SHAPES[0] if waits or wiring.constraints_on else STEEPEST_SHAPE):
                return None
            least = min(least, shapes[law])
    return least
