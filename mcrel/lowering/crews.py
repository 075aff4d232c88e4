"""Roughly how often, and for how long, a repair waits for its crew. Only the guide uses this."""

import math

from mcrel.lowering.laws import moment
from mcrel.lowering.wiring import Wiring
from mcrel.model.system import Law, Lognormal


def _chance_of_waiting(hands: int, load: float) -> float:
    """Erlang's C formula, by the recursion for his B."""
    refused = 1.0
    for hand in range(1, hands + 1):
        refused = load * refused / (hand + load * refused)
    return refused / (1 - load / hands * (1 - refused)) if load < hands else 1.0


def queueing(wiring: Wiring, crew: int) -> tuple[float, Law]:
    """The chance, and a lognormal law with the first two moments of what is left of a job under way, for each hand."""
    hands, users = wiring.system.crews[crew], wiring.crew_users.get(crew, ())
    sums = [0.0, 0.0, 0.0]
    for number in users if len(users) > hands else ():
        unit = wiring.system.units[number]
        rate = unit.hazard_factor / max(moment(unit.failure) + wiring.own_outages[number], 1e-300)
        if rate and unit.repair:
            sums = [total + rate * moment(unit.repair.time, power) for power, total in enumerate(sums, 1)]
    if not all(0 < total < 1e200 for total in sums):
        return 0.0, ()
    mean, square = sums[1] / sums[0] / 2, sums[2] / sums[0] / 3
    variance = math.log(max(square / mean / mean, 1.1))
    return _chance_of_waiting(hands, sums[0]), (Lognormal(math.log(mean / hands) - variance / 2, math.sqrt(variance)),)
