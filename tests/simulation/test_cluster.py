"""Real Dask processes, all on the loopback interface."""

import json
import shlex
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest
from command_line import PROGRAM, mcrel, write_pair
from long_runs import TIMES, bits, interrupt_after, run_json, started, wait_until, write_repaired
from manual import blocks

from mcrel import McrelError, load
from mcrel.settings import Settings
from mcrel.simulation import cluster, runner, simulate

DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
SILENT = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
(MANUALS,) = (block for block in blocks("long-runs.md", "bash") if block.startswith("dask"))
SCHEDULER, WORKER, RUN = (shlex.split(line.removesuffix("&"))[1:] for line in MANUALS.splitlines())


class Farm:
    """Started by the manual's commands, with later flags that move them to free ports."""

    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        file = folder / "scheduler.json"
        self.scheduler = self._start(*SCHEDULER, "--port", 0, "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def _start(self, *arguments):
        return self.stack.enter_context(started(*arguments, *LOOPBACK, program=DASK, cwd=self.folder, **SILENT))

    def addressed(self, words):
        return [self.address if word.startswith("tcp://") else word for word in words]

    def add_worker(self):
        return self._start(*self.addressed(WORKER), "--nthreads", 1, "--local-directory", self.folder)

    def wait_for(self, workers):
        from distributed import Client

        with Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=120)


@contextmanager
def farm_in(folder):
    with ExitStack() as stack:
        yield Farm(folder, stack)


@pytest.fixture(scope="module")
def farm(tmp_path_factory):
    with farm_in(tmp_path_factory.mktemp("dask")) as farm:
        farm.add_worker()
        farm.wait_for(1)
        yield farm


@pytest.mark.parametrize("aim", [("--trials", 150_001), ("--rel-error", "0.3%")])
def test_threads_shards_a_resumed_run_and_dask_give_the_same_bits(farm, tmp_path, aim):
    asked = (write_repaired(tmp_path), *TIMES, *aim, "--seed", 7)
    alone = run_json(*asked, "--threads", 1)
    assert alone["converged"]
    assert len(alone["tallies"]["design"]["strata"]) > 1
    assert int(alone["tallies"]["blocks"]["1"]) > 6

    assert bits(run_json(*asked, "--threads", 2)) == bits(alone)
    assert bits(run_json(*asked, "--scheduler", farm.address)) == bits(alone)

    with interrupt_after(blocks=3):
        assert 0 < run_json(*asked, "--checkpoint", tmp_path / "saved.json")["trials"] < alone["trials"]
    assert bits(run_json(*asked, "--checkpoint", tmp_path / "saved.json")) == bits(alone)

    shards = [tmp_path / f"{number}.json" for number in (1, 2, 3)]
    for number, path in enumerate(shards, 1):
        same_trials = (asked[0], *TIMES, "--trials", alone["trials"], "--seed", 7)
        assert mcrel("run", *same_trials, "--shard", f"{number}/3", "--output", path).code == 0
    merged = mcrel("merge", *shards, "--format", "json").json
    assert bits({**merged, "stop": alone["stop"]}) == bits(alone)


def test_the_manuals_command(farm, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mcrel("examples", "cold_spare")
    done = mcrel(*farm.addressed(RUN))
    assert done.code == 0, done.err


def kill_midway(process, system, settings, address, monkeypatch):
    monkeypatch.setattr(runner, "POLL_SECONDS", 0.001)
    killed_at = []

    def watch(progress):
        if progress.trials > settings.trials // 10 and not killed_at:
            process.kill()
            killed_at.append(progress.trials)

    result = simulate(system, settings, progress=watch, scheduler=address)
    assert killed_at[0] < settings.trials // 2
    return result


def test_a_killed_worker_changes_no_bit(farm, tmp_path, monkeypatch):
    doomed = farm.add_worker()
    farm.wait_for(2)
    system, settings = load(write_repaired(tmp_path)).system, Settings(times=(1000.0,), trials=600_000)
    result = kill_midway(doomed, system, settings, farm.address, monkeypatch)
    assert (result.stop, result.tallies) == ("trials", simulate(system, settings).tallies)


def test_no_workers_is_an_error_and_a_lost_scheduler_leaves_the_result_so_far(tmp_path, monkeypatch):
    with farm_in(tmp_path) as farm:
        monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 2)
        done = mcrel("run", write_pair(tmp_path), "--scheduler", farm.address)
        assert (done.code, done.out) == (2, "")
        assert f"dask worker {farm.address}" in done.err

        farm.add_worker()
        farm.wait_for(1)
        system, settings = load(write_repaired(tmp_path)).system, Settings(times=(1000.0,), trials=2_000_000)
        result = kill_midway(farm.scheduler, system, settings, farm.address, monkeypatch)
    assert (result.stop, result.converged) == ("incomplete", False)
    assert 0 < result.trials < settings.trials
    assert farm.address in result.notes[0]


def test_a_worker_of_another_version_is_refused(farm, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "VERSION", "99.0")
    done = mcrel("run", write_pair(tmp_path), "--scheduler", farm.address)
    assert done.code == 2
    assert "this is mcrel 99.0" in done.err


def test_a_worker_that_joins_later_checks_the_version_itself():
    with pytest.raises(McrelError, match=r"this is mcrel 99\.0"):
        cluster.run_task("mcrel 99.0", b"", [0])


@pytest.mark.parametrize("silent", [False, True])
def test_an_unreachable_scheduler_is_a_clear_error(tmp_path, monkeypatch, silent):
    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 0.3)
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if silent:
            port.listen()
        address = f"tcp://127.0.0.1:{port.getsockname()[1]}"
        done = mcrel("run", write_pair(tmp_path), "--scheduler", address)
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
    assert f"cannot reach a Dask scheduler at {address}" in done.err


def test_a_malformed_address_gets_one_line(tmp_path):
    command = [*PROGRAM, "run", write_pair(tmp_path), "--scheduler", "127.0.0.1:port"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)


def test_a_missing_extra_gets_the_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    done = mcrel("run", write_pair(tmp_path), "--scheduler", "tcp://127.0.0.1:1")
    assert done.code == 2
    assert "pip install distributed" in done.err
