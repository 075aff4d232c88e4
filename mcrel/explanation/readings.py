"""What each score of a history is put down to: a way, a branch, and the units that take part."""

from collections.abc import Iterator
from typing import NamedTuple

from mcrel.explanation.causes import Account
from mcrel.explanation.layout import Layout
from mcrel.explanation.records import WITHOUT_PART, History, Recorded, Script, is_date, recorded, script_of
from mcrel.explanation.replay import Replay
from mcrel.settings import Measure
from mcrel_core import codes

HANDLING_BRANCHES = {codes.FATAL: "fatal fault", codes.NEAR_COINCIDENT: "near-coincident fault"}
MOMENT_MEASURES = ("unreliability", "failures", "mttf")  # they score the moment at which the system goes down
MOST_REMEMBERED = 100_000
LONGEST_REMEMBERED = 24
_ROUNDING = 1e-9


class Reading(NamedTuple):
    way: str
    branch: str
    involved: frozenset[int]


class Reader:
    def __init__(self, layout: Layout, measure: Measure) -> None:
        self._layout, self._measure = layout, measure
        self._remembered: dict[Script, Reading] = {}
        units = layout.system.units
        self._dated = [number for number, unit in enumerate(units) if unit.maintenance and unit.maintenance_cost]

    def read(self, history: History, record: list[Recorded]) -> list[tuple[Reading, float]]:
        """Each with its part of the score."""
        if history["paid"]:
            payments = list(self._payments(history))
            return [(reading, price / sum(price for _, price in payments)) for reading, price in payments]
        reading = self._outage(history, record)
        if self._measure == "cost":
            reading = Reading(f"downtime: {reading.way}", "downtime", reading.involved)
        return [(reading, 1.0)]

    def _outage(self, history: History, record: list[Recorded]) -> Reading:
        if not history["complete"]:
            return reading_of(self._layout, history, None)
        script, _ = script_of(self._layout, history, record + self.waits(history, record))
        if (reading := self._remembered.get(script)) is None:
            account = Replay(self._layout, script).account(of_flow=self._measure == "production-loss")
            reading = reading_of(self._layout, history, account)
            if account and len(script.entries) <= LONGEST_REMEMBERED and len(self._remembered) < MOST_REMEMBERED:
                self._remembered[script] = reading
        return reading

    def waits(self, history: History, record: list[Recorded]) -> list[Recorded]:
        """An empty store has no part in a failure that follows at once."""
        now, waiting = history["time"], history["without_part"]
        if waiting and self._measure in MOMENT_MEASURES:
            just_failed = {node for time, kind, node, _ in record if time == now and kind == codes.WENT_DOWN}
            waiting = [unit for unit in waiting if unit not in just_failed]
        return [(now, WITHOUT_PART, unit, 0) for unit in waiting]

    def _payments(self, history: History) -> Iterator[tuple[Reading, float]]:
        """Of the last event: a date or a replacement, and then the latest failures, as far as the sum goes."""
        units, now, left = self._layout.system.units, history["time"], history["paid"]
        serviced = [number for number in self._dated if is_date(units[number], now)] or history["replaced"][-1:]
        if 0 < sum(units[number].maintenance_cost for number in serviced) <= left * (1 + _ROUNDING):
            for unit in (units[number] for number in serviced):
                left -= unit.maintenance_cost
                yield Reading(f"{unit.component} maintenance", "maintenance", frozenset()), unit.maintenance_cost
        record = recorded(history)[::-1]
        for _, kind, node, in_test in record[record["time"] == now].tolist():
            price = units[node].failure_cost if kind == codes.WENT_DOWN and not in_test and node < len(units) else 0
            if price and left > _ROUNDING * history["paid"]:
                left -= price
                yield Reading(f"{units[node].component} failures", "failures", frozenset([node])), price
        if left > _ROUNDING * history["paid"]:
            yield Reading("other failures", "failures", frozenset()), left


def reading_of(layout: Layout, history: History, account: Account | None) -> Reading:
    account = account or _kernel_account(layout, history)
    way, system = account.way, layout.system
    if history["cause"] == codes.EXHAUSTION and history["root"] in layout.phased:
        way += f" during {system.phases[history['phase']].name}"
    return Reading(way, HANDLING_BRANCHES.get(history["cause"]) or layout.group_name(account.branch), account.involved)


def _kernel_account(layout: Layout, history: History) -> Account:
    """Coarser, since the kernel follows no trigger back and names no order, but it needs no entries."""
    leaves = [node for node in history["blamed"] if node < layout.system.first_gate]
    names = sorted(map(layout.group_name, leaves or history["blamed"]))
    return Account(" + ".join(names), history["root"], frozenset(leaves))
