"""Puts each library that an installed mcrel uses to work once, in an empty folder, on any operating system."""

import json
import os
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import openpyxl

MODEL = "cold_spare.yaml"


def mcrel(*arguments: str) -> str:
    done = subprocess.run([sys.executable, "-m", "mcrel", *arguments], capture_output=True, text=True, errors="replace")
    if done.returncode:
        sys.exit(f"mcrel {' '.join(arguments)} ended with code {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout


def simulate_solve_and_read() -> None:
    assert "--rel-error" in mcrel("run", "--help")
    mcrel("examples", "cold_spare")
    assert "\\u" not in mcrel("run", MODEL, "--plot")
    mcrel("compare", MODEL)
    book = openpyxl.Workbook()
    for row in (["gate", "type", "inputs", "probability"], ["top", "not", "pump"], ["pump", "basic", None, 0.25]):
        book.active.append(row)
    book.save("tree.xlsx")
    result = json.loads(mcrel("run", "tree.xlsx", "--time", "1", "--method", "exact", "--format", "json"))
    assert abs(result["results"][-1]["estimate"] - 0.75) < 1e-9


def write_a_report() -> None:
    mcrel("run", MODEL, "--output", "report.html")
    assert "<svg" in Path("report.html").read_text(encoding="utf-8")


def lose_the_only_worker() -> None:
    import distributed

    class DiesOnce(distributed.WorkerPlugin):
        def transition(self, key: object, start: str, finish: str, **_: object) -> None:
            if finish == "executing" and "run_task" in str(key) and not marker.exists():
                marker.touch()
                os._exit(1)

    marker = Path("died").resolve()
    cluster = distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None, silence_logs="CRITICAL")
    with cluster, distributed.Client(cluster) as client:
        client.register_plugin(DiesOnce())
        asked = ("--trials", "200000", "--method", "analog", "--max-seconds", "40", "--format", "json")
        result = json.loads(mcrel("run", MODEL, *asked, "--scheduler", cluster.scheduler_address))
    assert marker.exists() and result["trials"] == 200_000


if __name__ == "__main__":
    start = Path.cwd()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        os.chdir(folder)
        simulate_solve_and_read()
        if find_spec("matplotlib"):
            write_a_report()
        if find_spec("distributed"):
            lose_the_only_worker()
        os.chdir(start)
    print("The smoke test passed.")
