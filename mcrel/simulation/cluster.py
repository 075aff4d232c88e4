"""Runs blocks on the workers of a Dask scheduler."""

import itertools
import logging
import pickle
import threading
import time
import zlib
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from functools import lru_cache
from importlib.util import find_spec
from typing import Any

from mcrel.errors import McrelError
from mcrel.lowering.wiring import Wiring
from mcrel.shell import command_line, install_command
from mcrel.simulation.blocks import Stretch, WorkersLost, run_stretch
from mcrel.simulation.engine import Engine
from mcrel.simulation.ledger import SAMPLER_REVISION
from mcrel.simulation.planning import make_engine
from mcrel.simulation.scheme import Scheme
from mcrel.simulation.threads import Threads
from mcrel.version import VERSION
from mcrel_core.kernel import Flag

PATIENCE_SECONDS = 5.0  # for the scheduler to answer, and again for its first worker
GREETING_SECONDS = 1.0
RECOUNT_SECONDS = 2.0
MOST_BLOCKS_IN_A_TASK = 32
KEPT_ENGINES = 4

_lowering = threading.Lock()


# Workers of any release are asked for `release` and `run_task` by name, so these two keep their names and arguments.
def release() -> str:
    return f"mcrel {VERSION} (sampler revision {SAMPLER_REVISION})"


def run_task(wanted: str, job: bytes, numbers: list[int]) -> Stretch:
    """A worker may join at any time, so each task checks the release before it unpacks anything."""
    if wanted != release():
        raise McrelError(f"a worker has {release()}, and this is {wanted}")
    with _lowering:
        engine, scheme = _unpacked(job)
    return run_stretch(engine, scheme, numbers)


@lru_cache(maxsize=KEPT_ENGINES)
def _unpacked(job: bytes) -> tuple[Engine, Scheme]:
    system, settings, scheme = pickle.loads(zlib.decompress(job))
    return make_engine(Wiring(system), settings, Flag()), scheme


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._threads, self._counted = 1, -RECOUNT_SECONDS

    def tasks(self, engine: Engine, scheme: Scheme, numbers: Iterator[int]) -> Iterator[Future[Stretch]]:
        packed = zlib.compress(pickle.dumps((engine.system, engine.settings, scheme)))
        with self._watched():
            # As a task, and not scattered, the model is sent once and yet outlives the workers that hold it.
            job = self._client.submit(bytes, packed, pure=False)
            executor = self._client.get_executor(pure=False)
            for sent in itertools.count():
                # Tasks start small, so that a short run is spread over all the workers too.
                size = min(1 + sent // self._threads, MOST_BLOCKS_IN_A_TASK)
                if not (stretch := list(itertools.islice(numbers, size))):
                    return
                yield executor.submit(run_task, release(), job, stretch)

    def thread_count(self) -> int:
        if time.monotonic() - self._counted >= RECOUNT_SECONDS:
            with suppress(Exception):  # a lost scheduler shows in the tasks
                threads = self._client.sync(self._client.scheduler.ncores, callback_timeout=PATIENCE_SECONDS)
                self._threads = max(sum(threads.values()), 1)
            self._counted = time.monotonic()
        return self._threads

    def collect(self, finished: Future[Stretch]) -> Stretch:
        with self._watched():
            return finished.result()

    @contextmanager
    def _watched(self) -> Iterator[None]:
        try:
            yield
        except CancelledError:
            raise WorkersLost(f"The scheduler at {self._address} was lost, or cancelled the run.") from None
        except Exception as error:  # Dask passes on whatever went wrong on another machine
            raise WorkersLost(f"The cluster at {self._address} could not go on: {_summary(error)}.") from None


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    if find_spec("distributed") is None:
        command = install_command(["distributed"])
        raise McrelError(f"--scheduler needs distributed, from mcrel's `dask` extra. Install with:\n  {command}")
    import distributed

    class Client(distributed.Client):
        def __del__(self) -> None:
            """Dask's own hangs, and then prints a traceback, if the address was malformed."""

    with _quiet():
        # Dask's timeout leaves out the greeting, so a port that accepts and stays silent would hold it for ever.
        with Threads(1) as caller:
            call = caller.submit(Client, address, timeout=PATIENCE_SECONDS, set_as_default=False)
            try:
                client = call.result(PATIENCE_SECONDS + GREETING_SECONDS)
            except Exception as error:  # its type depends on the protocol, and on what answered
                why = _summary(error) if call.done() else "no scheduler answered; is that the dashboard's port?"
                raise McrelError(f"cannot reach a Dask scheduler at {address}: {why}") from None
        try:
            _check_workers(client, address)
            yield Cluster(client, address)
        finally:
            with suppress(Exception):
                client.close(timeout=PATIENCE_SECONDS)  # type: ignore[no-untyped-call]


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=PATIENCE_SECONDS)
    except TimeoutError:
        command = command_line(["dask", "worker", address])
        raise McrelError(f"the scheduler at {address} has no workers. Start some with:\n  {command}") from None
    # A worker that does not answer may just have died, which the run can bear.
    with suppress(TimeoutError):
        answers = client.run(release, on_error="return", callback_timeout=PATIENCE_SECONDS)
        for worker, answer in answers.items():
            if answer != release() and not isinstance(answer, OSError):
                found = f"has {answer}" if isinstance(answer, str) else f"cannot load mcrel ({_summary(answer)})"
                raise McrelError(f"the worker at {worker} {found}, and this is {release()}; install the same on all")


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for each fault that is reported here in a sentence."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado.application")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def _summary(error: BaseException) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0].rstrip(".")
