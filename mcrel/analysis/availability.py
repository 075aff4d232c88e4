"""The everyday figures of a repairable system, which all follow from its mean unavailability and its failures."""

from dataclasses import dataclass

from mcrel.analysis.bands import quotient, scaled
from mcrel.model.system import Chain, System
from mcrel.result import Band, Row


@dataclass(frozen=True)
class Availability:
    """Over the time from 0 to `end`. The two rows must be independent."""

    end: float
    unavailability: Row
    failures: Row

    @property
    def mean_down_time(self) -> Band | None:
        return quotient(scaled(self.unavailability, self.end), self.failures)

    @property
    def mean_up_time(self) -> Band | None:
        down = self.unavailability
        return quotient(
            scaled(Band(1 - down.estimate, down.std_error, 1 - down.high, 1 - down.low), self.end), self.failures
        )


def is_repairable(system: System) -> bool:
    restored = any(unit.repair or unit.maintenance for unit in system.units)
    return restored or bool(system.inspections) or any(map(_comes_up, system.chains))


def _comes_up(chain: Chain) -> bool:
    return any(it.source in chain.down and it.target not in chain.down for it in chain.transitions)
