"""From the kernel's record of a history to a script that can be replayed."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcrel.explanation.layout import Layout
from mcrel.model.system import System, Unit
from mcrel_core import codes

History = Mapping[str, Any]
# The kernel's Entry, field by field.
RECORD = np.dtype([("time", "f8"), ("kind", "i4"), ("node", "i4"), ("detail", "i4")], align=True)
Record = NDArray[np.void]
Numbers = NDArray[np.intp]
Recorded = tuple[float, int, int, int]
# The kind, node and detail, and the number of the instant. Without times, like histories are equal.
Entry = tuple[int, int, int, int]
# Kinds of our own.
DRAWN = -1  # down from time 0, by the unit's `probability`
HOLDS = -2  # a spare gate has the input `detail` as the script begins
PHASE = -3  # the mission phase `detail` begins
REPLACED = -4  # out for a replacement at its age
WITHOUT_PART = -5  # it is waiting for a part as the script ends

_DATE_LAG = 1e-13  # the kernel's dates fall this much late


class Script(NamedTuple):
    entries: tuple[Entry, ...]
    root: int  # the node that is to be accounted for
    cause: int
    holder: int  # the unit that holds the system down, unless the cause is exhaustion


def recorded(history: History) -> Record:
    return np.frombuffer(history["entries"], RECORD)


def is_date(unit: Unit, time: float) -> bool:
    if (plan := unit.maintenance) is None:
        return False
    date = plan.first + max(round((time - plan.first) / plan.every), 0) * plan.every
    return date < time <= date * (1 + 3 * _DATE_LAG) + 1e-299


def script_of(layout: Layout, history: History, record: Iterable[Recorded]) -> tuple[Script, list[float]]:
    """And the time of each instant."""
    times, entries, drawing = [0.0], [], True
    units, first_gate = layout.system.units, layout.system.first_gate
    for time, kind, node, detail in record:
        if time != times[-1]:
            times.append(time)
        if drawing and kind not in (HOLDS, PHASE):
            drawing = not time and kind == codes.WENT_DOWN and node < len(units) and units[node].probability > 0
            # Only its exposure tells a unit that was drawn from one that a drawn trigger failed.
            drawing = drawing and (node not in layout.wiring.slots_on or history["exposures"][node] > 0)
            kind = DRAWN if drawing else kind
        if kind == codes.WENT_DOWN and detail and not is_date(units[node], time):
            kind = REPLACED
        if node < first_gate or kind not in (codes.WENT_DOWN, codes.CAME_UP) or node in layout.delays:
            entries.append((kind, node, detail, len(times) - 1))
    holder = -1 if history["cause"] == codes.EXHAUSTION else history["blamed"][0]
    return Script(tuple(entries), history["root"], history["cause"], holder), times


def whole_record(system: System, history: History) -> list[Recorded]:
    """With the boundaries between phases, which the kernel does not record."""
    record: list[Recorded] = recorded(history).tolist()
    boundaries, end = [], 0.0
    for number in count() if system.repeat_phases else range(len(system.phases) - 1):
        end += system.phases[number % len(system.phases)].lasts
        if end >= history["time"]:
            break
        boundaries.append((end * (1 + 1.5 * _DATE_LAG), PHASE, system.top, (number + 1) % len(system.phases)))
    if boundaries and boundaries[-1][3] != history["phase"]:
        boundaries.pop()  # it falls in the last instant, but after the failure
    return sorted(record + boundaries, key=lambda entry: entry[0])


class Batch:
    """The records of many histories, laid end to end."""

    def __init__(self, layout: Layout, histories: Sequence[History]) -> None:
        self._layout, self._histories = layout, histories
        self._entries = np.frombuffer(b"".join(history["entries"] for history in histories), RECORD)
        sizes = [len(history["entries"]) // RECORD.itemsize for history in histories]
        self._owners = np.repeat(np.arange(len(histories)), sizes)

    def faulted(self, exposures: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Which units had a fault of their own, as [history, leaf]. A triggered failure never opens an instant."""
        time, kind, node, detail = (self._entries[field] for field in ("time", "kind", "node", "detail"))
        untriggered = ~np.isin(np.arange(self._layout.system.node_count), list(self._layout.wiring.slots_on))
        opens = (time > 0) & (np.diff(time, prepend=0) != 0)
        fails = (kind == codes.WENT_DOWN) & (detail == 0) & (opens | untriggered[node]) & (node < exposures.shape[1])
        own = fails | (kind == codes.FAULTED)
        found = exposures > 0
        found[self._owners[own], node[own]] = True
        return found

    def lasting_records(self) -> Iterator[list[Recorded]]:
        """Most of a long history has no bearing on its end, and is left out."""
        layout, histories = self._layout, self._histories
        wanted = np.full((len(histories), layout.system.node_count), layout.negates)
        rows = [row for row, history in enumerate(histories) for _ in history["blamed"]]
        wanted[rows, [layout.islands[node] for history in histories for node in history["blamed"]]] = True
        groups = self._owners * layout.system.node_count + np.array(layout.islands)[self._entries["node"]]
        kept = np.flatnonzero(wanted.ravel()[groups])
        entries, owners = self._entries[kept], self._owners[kept]
        if layout.wiring.recurrent and kept.size:
            entries, owners = _since_rest(entries, owners, groups[kept], layout.system.node_count)
        listed: list[Recorded] = entries.tolist()
        bounds = np.searchsorted(owners, np.arange(len(histories) + 1)).tolist()
        for history, (start, stop) in zip(histories, pairwise(bounds), strict=True):
            yield [(0.0, PHASE, layout.system.top, history["phase"])] * bool(history["phase"]) + listed[start:stop]


def _since_rest(entries: Record, owners: Numbers, islands: Numbers, nodes: int) -> tuple[Record, Numbers]:
    """An island that is all up remembers nothing of its past, but which inputs its spare gates hold."""
    kind, subjects = entries["kind"], owners * nodes + entries["node"]
    switches = kind == codes.SWITCHED_IN
    troubled = ~((kind == codes.CAME_UP) | ((kind == codes.FAULTED) & (entries["detail"] > 0)))
    changes = np.flatnonzero(~switches)
    order, firsts = _grouped(subjects[changes])
    states, steps = troubled[changes[order]].astype(int), np.zeros(len(entries), int)
    steps[changes[order]] = np.where(firsts, states, np.diff(states, prepend=0))

    order, firsts = _grouped(islands)
    starts, island, sums = np.flatnonzero(firsts), np.cumsum(firsts) - 1, np.cumsum(steps[order])
    at_rest = sums == (sums - steps[order])[starts][island]
    lasting = np.zeros(len(entries), bool)
    lasting[order] = order > np.maximum.reduceat(np.where(at_rest, order, -1), starts)[island]

    past = np.flatnonzero(switches & ~lasting)[::-1]
    latest = past[np.unique(subjects[past], return_index=True)[1]]
    holds = entries[latest]
    holds["time"], holds["kind"] = 0, HOLDS
    owners = np.concatenate([owners[latest], owners[lasting]])
    order = np.argsort(owners, kind="stable")
    return np.concatenate([holds, entries[lasting]])[order], owners[order]


def _grouped(keys: Numbers) -> tuple[Numbers, NDArray[np.bool_]]:
    """The order that brings equal keys together, and which in that order are the first of their kind."""
    order = np.argsort(keys, kind="stable")
    return order, np.diff(keys[order], prepend=-1) != 0
