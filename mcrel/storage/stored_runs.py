"""What resuming and merging share: the ledger of a result file, and whether two runs belong together."""

from dataclasses import fields
from pathlib import Path
from typing import Any

from mcrel.analysis.design import Origin
from mcrel.analysis.options import flag
from mcrel.analysis.running import Run
from mcrel.errors import McrelError
from mcrel.settings import Settings
from mcrel.simulation.ledger import Ledger
from mcrel.simulation.record import from_record

_FREE_SETTINGS = ("threads", "max_seconds")  # they change no trial
_MOST_LISTED = 12


def ledger_of(path: Path, run: Run) -> Ledger:
    if run.result.tallies is None:
        raise McrelError(f"{path}: it holds no tallies of a simulation")
    try:
        ledger = from_record(run.result.tallies)
        ledger.rows(run.settings)
    except McrelError as error:
        raise McrelError(f"{path}: {error}") from None
    except (ValueError, IndexError):
        raise McrelError(f"{path}: the result file is damaged: its tallies do not fit its settings") from None
    return ledger


def difference(theirs: Run, origin: Origin, settings: Settings) -> str | None:
    """How a stored run differs from ours, as words that follow "is a run"."""
    if (theirs.origin.hash, theirs.origin.time_unit) != (origin.hash, origin.time_unit):
        return f"of another model: {_model(theirs.origin)}, not {_model(origin)}"
    pairs = {
        each.name: (getattr(theirs.settings, each.name), getattr(settings, each.name)) for each in fields(Settings)
    }
    changes = [
        f"{flag(name)} {_shown(stored)}, not {_shown(ours)}"
        for name, (stored, ours) in pairs.items()
        if stored != ours and name not in _FREE_SETTINGS
    ]
    return f"with other settings: {'; '.join(changes)}" if changes else None


def listed(numbers: list[int]) -> str:
    """Rising numbers as Slurm's --array takes them: 2,5-9."""
    spans: list[list[int]] = []
    for number in numbers:
        if spans and spans[-1][-1] == number - 1:
            spans[-1][1:] = [number]
        else:
            spans.append([number])
    return ",".join("-".join(map(str, span)) for span in spans)


def _model(origin: Origin) -> str:
    details = [f"--set {name}={value}" for name, value in origin.parameters.items()]
    details += [f"--top {origin.top}"] if origin.top else []
    details += [f"times in {origin.time_unit}", f"hash {origin.hash.removeprefix('sha256:')[:12]}"]
    return f"{origin.name} ({', '.join(details)})"


def _shown(value: Any) -> str:
    if isinstance(value, tuple):
        rest = f",... ({len(value):,} in all, up to {value[-1]:.15g})" if len(value) > _MOST_LISTED else ""
        return ",".join(f"{each:.15g}" for each in value[:_MOST_LISTED]) + rest or "unset"
    if isinstance(value, bool):
        return "on" if value else "off"
    return "unset" if value is None else str(value)
