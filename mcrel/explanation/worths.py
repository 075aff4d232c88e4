"""Puts each component's importance together from exact values, the recorded histories and further simulations."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from mcrel.comparison.agreement import band_factor
from mcrel.explanation.findings import Importance
from mcrel.explanation.importance import fault_chance
from mcrel.explanation.sampling import Sampling
from mcrel.explanation.solving_again import Job, affordable_jobs, simulate_again
from mcrel.model import variants
from mcrel.model.system import System
from mcrel.result import Band
from mcrel.settings import Settings

if TYPE_CHECKING:
    from mcrel.exact import StaticTree
    from mcrel.exact.importance import Changed

ALWAYS_GUIDED = 20  # the leading units, whatever the limit, get a guided run where they need one
# The Fussell-Vesely importance from which the system is simulated with the unit perfect:
WORTH_CORRECTING = 0.1  # by plain trials, if that importance is approximate
WORTH_GUIDING = 0.5  # by a guided run too
NEARLY_ALL = 0.9  # in any case, since what is left decides the reduction worth
MOST_CORRECTED_ERROR = 5  # times --rel-error


def exactly(value: float) -> Band:
    return Band(value, 0.0, value, value)


def static_changes(system: System, tree: "StaticTree") -> dict[str, "Changed"]:
    from mcrel.exact.importance import Changed

    events, whole, found = {one.event: one for one in tree.importance()}, tree.probability, {}
    for name, nodes in variants.components(system).items():
        known = [(unit, events[unit.name]) for node in nodes if (unit := system.units[node]).name in events]
        idle = whole * (len(nodes) - len(known))
        slope = sum(event.birnbaum * _rise(event.probability, unit.probability) for unit, event in known)
        found[name] = Changed(
            down=(idle + sum(event.given for _, event in known)) / len(nodes),
            perfect=(idle + sum(event.without for _, event in known)) / len(nodes),
            sensitivity=slope / whole if all(variants.has_rate(system, node) for node in nodes) else None,
            shares=(
                sum(event.fussell_vesely for _, event in known) / len(nodes),
                sum(event.birnbaum for _, event in known) / len(nodes),
            ),
        )
    return found


def _rise(down: float, at_start: float) -> float:
    """d down / d log factor, where down = 1 - (1 - at_start) exp(-H) and the factor multiplies at_start and H."""
    if down >= 1:
        return 0.0
    return (1 - down) * (at_start / (1 - at_start) + math.log1p(-at_start) - math.log1p(-down))


class Worths:
    """An exact figure is preferred to a simulated one."""

    def __init__(
        self,
        system: System,
        settings: Settings,
        whole: Band,
        exact: Mapping[str, "Changed"],
        seen: Iterable[Importance],
    ) -> None:
        self._system, self._settings, self._whole, self._exact = system, settings, whole, exact
        self._z, self._nodes = band_factor(settings.confidence), variants.components(system)
        self._seen = {one.component: one for one in seen}
        self._down = {name: exactly(it.down) for name, it in exact.items() if it.down is not None}
        self._perfect = {name: exactly(it.perfect) for name, it in exact.items() if it.perfect is not None}
        self.left_out = 0  # components that a higher limit would give an achievement worth

    def simulate_the_rest(self, sampling: Sampling, limit: int) -> None:
        """Most important first, so that the time limit costs the least."""
        unlike, leading = variants.unlike_units(self._system), max(limit, ALWAYS_GUIDED)
        most = max(leading, affordable_jobs(sampling))
        jobs: dict[tuple[int, bool], Job] = {}  # by node, and whether it is down or perfect
        wanted: list[tuple[str, bool]] = []
        for rank, one in enumerate(self.importance()):
            name, share = one.component, one.fussell_vesely.estimate
            if name not in self._down:
                fresh = [node for node in unlike[name] if (node, True) not in jobs]
                if fresh and rank >= leading and len(jobs) >= most:
                    self.left_out += 1
                elif all(changed := [variants.down_throughout(self._system, node) for node in fresh]):
                    jobs |= {(n, True): Job(it, rank < leading) for n, it in zip(fresh, changed, strict=True) if it}
                    wanted.append((name, True))
            if (
                name not in self._perfect
                and rank < leading
                and share >= (WORTH_CORRECTING if one.approximate else NEARLY_ALL)
            ):
                for node in unlike[name]:
                    jobs.setdefault((node, False), Job(variants.perfect(self._system, node), share >= WORTH_GUIDING))
                wanted.append((name, False))
        results, found = (
            zip(jobs, simulate_again(sampling, list(jobs.values())), strict=True),
            dict[tuple[int, bool], Band | None](),
        )
        for name, down in wanted:
            while any((node, down) not in found for node in unlike[name]):
                found.update([next(results)])
            terms = [(share, band) for node, share in unlike[name].items() if (band := found[node, down])]
            if len(terms) < len(unlike[name]):
                self.left_out += down and not all(jobs[node, down].insists for node in unlike[name])
            elif down:
                self._down[name] = self._sum(terms)
            elif self._is_precise(mean := self._sum(terms)):
                self._perfect[name] = mean

    def _is_precise(self, perfect: Band) -> bool:
        return self._z * self._share_removed(perfect).std_error <= MOST_CORRECTED_ERROR * self._settings.rel_error

    def importance(self) -> tuple[Importance, ...]:
        found = [self._of(name) for name in self._nodes if name in self._perfect or name in self._seen]
        return tuple(sorted(found, key=lambda one: (-float(f"{abs(one.fussell_vesely.estimate):.9g}"), one.component)))

    def _of(self, name: str) -> Importance:
        whole, down, exact, seen = self._whole, self._down.get(name), self._exact.get(name), self._seen.get(name)
        if perfect := self._perfect.get(name):
            share = self._share_removed(perfect)
            one = Importance(
                component=name,
                units=len(self._nodes[name]),
                fussell_vesely=share,
                birnbaum=None,
                sensitivity=seen.sensitivity if seen else None,
                reduction_worth=self._ratio(whole, perfect),
            )
            drop = self._sum([(1, whole), (-1, perfect)])
        else:
            assert seen
            one = replace(seen, reduction_worth=self._reduction(seen.fussell_vesely))
            drop = self._product(seen.fussell_vesely, whole)
        birnbaum = one.birnbaum
        if self._settings.measure != "unreliability":
            rest = [(1, perfect)] if perfect else [(1, whole), (-1, drop)]
            birnbaum = down and self._sum([(1, down), *((-factor, band) for factor, band in rest)])
        elif perfect and (chance := fault_chance(self._system, self._nodes[name], self._settings.times[0])):
            birnbaum = self._sum([(1 / chance, drop)])
        one = replace(one, birnbaum=birnbaum, achievement_worth=down and self._ratio(down, whole))
        if exact and exact.shares:
            one = replace(one, fussell_vesely=exactly(exact.shares[0]), birnbaum=exactly(exact.shares[1]))
        return replace(one, sensitivity=exactly(exact.sensitivity)) if exact and exact.sensitivity is not None else one

    def _share_removed(self, perfect: Band) -> Band:
        """For a mean life, that of the rate of failure."""
        pair = (self._whole, perfect) if self._settings.measure == "mttf" else (perfect, self._whole)
        left = self._ratio(*pair)
        return Band(1 - left.estimate, left.std_error, 1 - left.high, 1 - left.low)

    def _reduction(self, share: Band) -> Band:
        if self._settings.measure == "mttf":
            return Band(1 - share.estimate, share.std_error, 1 - share.high, 1 - share.low)
        worth, low, high = (1 / (1 - it) if it < 1 else math.inf for it in (share.estimate, share.low, share.high))
        return Band(worth, share.std_error * worth * worth, low, high)

    def _ratio(self, above: Band, below: Band) -> Band:
        """Of independent estimates. Its log is taken to be normal."""
        value = above.estimate / below.estimate if below.estimate else math.inf
        if value in (0, math.inf):
            return exactly(value)
        error = math.hypot(above.std_error / above.estimate, below.std_error / below.estimate)
        return Band(value, value * error, value * math.exp(-self._z * error), value * math.exp(self._z * error))

    def _product(self, first: Band, second: Band) -> Band:
        error = math.hypot(first.std_error * second.estimate, second.std_error * first.estimate)
        return self._normal(first.estimate * second.estimate, error)

    def _sum(self, terms: Iterable[tuple[float, Band]]) -> Band:
        values, errors = zip(*((factor * it.estimate, factor * it.std_error) for factor, it in terms), strict=True)
        return self._normal(sum(values), math.hypot(*errors))

    def _normal(self, value: float, error: float) -> Band:
        return Band(value, error, value - self._z * error, value + self._z * error)
