"""Open-PSA's `periodic-test`: a unit that is working, failed unnoticed, or in repair."""

import math
from dataclasses import dataclass, replace
from typing import Any

from mcrel.formats.document import Document, Place
from mcrel.formats.xml_tree import Node, XmlMistakeError

_INSTANT = 1e-9  # of the interval: the length given to a test that takes no time, so that its start precedes its end


@dataclass(frozen=True)
class PeriodicTest:
    """The fields are the arguments of the long form, in order. A unit that is in repair at the start has no test."""

    rate: float
    rate_in_test: float
    repair_rate: float | None  # None is at once
    every: float
    first: float
    start_failure: float = 0.0  # the chance that starting the test fails the unit
    duration: float = 0.0
    available_in_test: float = 1.0
    coverage: float = 1.0  # the chance that the test finds a failure
    bad_restart: float = 0.0  # the chance that a repair leaves the unit failed

    def paced(self, pace: float) -> "PeriodicTest":
        return replace(
            self,
            rate=self.rate * pace,
            rate_in_test=self.rate_in_test * pace,
            repair_rate=self.repair_rate and self.repair_rate * pace,
            every=self.every / pace,
            first=self.first / pace,
            duration=self.duration / pace,
        )

    def add_to(self, document: Document, name: str, place: Place, notes: dict[str, str]) -> None:
        if self.start_failure or self.duration or self.bad_restart or self.coverage != 1:
            self._add_long_form(document, name, place, notes)
            return
        entry: dict[str, Any] = {"failure": {"rate": self.rate}, "maintenance": self._dates(0.0)}
        if self.repair_rate is not None:
            entry["repair"] = {"rate": self.repair_rate, "starts": "test"}
        document.add("components", name, entry | notes, place)

    def _dates(self, offset: float) -> dict[str, float]:
        return {"every": self.every, "first": self.first + offset}

    def _add_long_form(self, document: Document, name: str, place: Place, notes: dict[str, str]) -> None:
        """The end of each test clears the failure, which at once becomes a repair, or comes back if it was missed."""

        def unit(part: str, **entry: object) -> str:
            document.add("components", f"{name}/{part}", {"failure": {"rate": 0}} | entry, place)
            return f"{name}/{part}"

        def gate(part: str, kind: str, *inputs: str) -> str:
            document.add("gates", f"{name}/{part}", {kind: list(inputs)}, place)
            return f"{name}/{part}"

        def when(trigger: str, **effect: object) -> None:
            document.add_dependency(f"basic event {name!r}", {"trigger": trigger, **effect}, place)

        duration = self.duration or self.every * _INSTANT
        third = (self.every - duration) / 3
        failed = unit("failed", failure={"rate": self.rate}, maintenance=self._dates(duration))
        in_repair = unit("in repair", repair={"rate": self.repair_rate})
        test = unit("test", maintenance=self._dates(0.0) | {"duration": duration})
        after_test = unit("after test", maintenance=self._dates(duration) | {"duration": third})
        thorough = unit("thorough test", maintenance=self._dates(duration + 2 * third))
        tested = gate("under test", "por", test, in_repair)
        when(tested, fails=thorough, probability=self.coverage)
        if self.start_failure:
            when(tested, fails=failed, probability=self.start_failure)
        when(tested, stresses=failed, failure={"rate": self.rate_in_test})
        when(in_repair, stresses=failed, factor=0)
        sound = gate("sound at test", "por", after_test, failed)
        cleared = gate("failed at test", "and", after_test, gate("not sound at test", "not", sound))
        when(gate("found", "and", cleared, thorough), fails=in_repair)
        when(gate("missed", "and", cleared, gate("no thorough test", "not", thorough)), fails=failed)
        if self.bad_restart:
            when(in_repair, fails=(ever := unit("has been in repair")))
            restart = gate("restart", "and", ever, gate("not in repair", "not", in_repair))
            when(restart, fails=failed, probability=self.bad_restart)
        out_for_test = [test] if self.duration and not self.available_in_test else []
        document.add("gates", name, {"or": [failed, in_repair, *out_for_test]} | notes, place)

    def at(self, time: float) -> float:
        """The probability of being down. On a date, it is the one just before."""
        if time <= self.first:
            return -math.expm1(-self.rate * time)
        tests = math.ceil((time - self.first) / self.every) - 1  # before the latest
        since = time - self.first - tests * self.every
        if self.repair_rate is None:
            return -math.expm1(-self.rate * since)
        if since <= self.duration and not self.available_in_test:
            return 1.0
        import numpy as np

        def stretch(length: float) -> Any:
            """From and to: working, failed, in repair."""
            rate, repair = self.rate, self.repair_rate or 0.0
            gap = abs(repair - rate)
            spread = -math.expm1(-gap * length) / gap if gap else length
            back = (1 - self.bad_restart) * repair * math.exp(-min(rate, repair) * length) * spread
            return np.array(
                [
                    [math.exp(-rate * length), -math.expm1(-rate * length), 0],
                    [0, 1, 0],
                    [back, max(-math.expm1(-repair * length) - back, 0), math.exp(-repair * length)],
                ]
            )

        def from_test(length: float) -> Any:
            inside = min(length, self.duration)
            fails = self.start_failure - (1 - self.start_failure) * math.expm1(-self.rate_in_test * inside)
            test = stretch(inside)
            test[1] = [0, 1 - self.coverage, self.coverage]
            test[0] = fails * test[1] + [1 - fails, 0, 0]
            return test @ stretch(length - inside)

        state = stretch(self.first)[0] @ np.linalg.matrix_power(from_test(self.every), tests) @ from_test(since)
        return min(float(state[1] + state[2]), 1.0)


def periodic_test(node: Node, numbers: list[float]) -> PeriodicTest:
    """`numbers` are all the arguments but the time."""
    match numbers:
        case [rate, every, first]:
            test = PeriodicTest(rate, rate, None, every, first)
        case [rate, repair_rate, every, first]:
            test = PeriodicTest(rate, rate, repair_rate, every, first)
        case _ if len(numbers) == 10:
            test = PeriodicTest(*numbers)
        case _:
            raise XmlMistakeError(node, f"<periodic-test> takes 4, 5 or 11 arguments, not {len(numbers) + 1}")
    if min(numbers) < 0 or test.duration >= test.every:
        raise XmlMistakeError(node, "<periodic-test> needs no argument below 0, and an interval longer than a test")
    if max(test.start_failure, test.coverage, test.bad_restart) > 1:
        raise XmlMistakeError(node, "the 6th, 9th and 10th arguments of <periodic-test> must be from 0 to 1")
    return test
