"""A checkpoint: the result file of a run so far, from which the same command goes on."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from mcrel.analysis.design import Origin
from mcrel.analysis.running import Run
from mcrel.errors import McrelError
from mcrel.files import write_whole
from mcrel.settings import Settings
from mcrel.simulation.ledger import SAMPLER_REVISION, Ledger
from mcrel.storage.result_file import read_result, result_data, to_json
from mcrel.storage.stored_runs import difference, ledger_of, listed


class Checkpoint:
    def __init__(self, path: Path, tell: Callable[[str], None]) -> None:
        self._path, self._tell = path, tell
        self._failing = False

    def read(self, origin: Origin, settings: Settings, fresh: Ledger) -> tuple[Run, Ledger] | None:
        """The run to go on from, if there is one. `fresh` is how this run would start without it."""
        path = self._path
        if path.exists() and not path.is_file():
            raise McrelError(f"{path}: a checkpoint must be an ordinary file")
        if not (path.exists() and path.stat().st_size):
            return None
        earlier = read_result(path)
        # A tighter aim stops at a later block, so the run is still the one that it would have been from the start.
        comparable = replace(settings, rel_error=max(settings.rel_error, earlier.settings.rel_error))
        if words := difference(earlier, origin, comparable):
            raise self._refusal(f"is a run {words}")
        ledger = ledger_of(path, earlier)
        if _part(ledger) != _part(fresh):
            raise self._refusal(f"holds {_part(ledger)}, not {_part(fresh)}")
        if ledger.revision != SAMPLER_REVISION and not (
            earlier.finished and earlier.settings.rel_error == settings.rel_error
        ):
            raise self._refusal(
                f"cannot be extended: mcrel {earlier.version} wrote it with sampler revision {ledger.revision}, and "
                f"revision {SAMPLER_REVISION} draws other trials. That version can finish it"
            )
        self._tell(f"Resuming from {path}, which has {ledger.trials:,} trials.")
        return earlier, ledger

    def write(self, run: Run) -> None:
        """A failure leaves the last checkpoint as it was, and must not cost the run."""
        try:
            write_whole(self._path, to_json(result_data(run)))
        except McrelError as error:
            if not self._failing:
                self._tell(f"warning: {error}. The checkpoint stays as it was, and the run goes on.")
            self._failing = True
        else:
            if self._failing:
                self._tell(f"{self._path} is up to date again.")
            self._failing = False

    def _refusal(self, why: str) -> McrelError:
        return McrelError(
            f"the checkpoint {self._path} {why}.\n"
            f"`mcrel merge {self._path}` shows its result. To start afresh, delete it or name another file."
        )


def _part(ledger: Ledger) -> str:
    return f"shard {listed(list(ledger.blocks))}/{ledger.shards}" if ledger.shards else "a whole run"
