"""`mcrel run --method exact` beside SCRAM, as whole processes, on generated fault trees and on any files given.

    python benchmarks/static_trees.py
    python benchmarks/static_trees.py --no-generated plant.xml reactor.xml:SEQUENCE-12 model.ftp:G767

Needs `scram` (Debian's package). Both read one Open-PSA file that holds only what lies under the top, and SCRAM is
spared the cut sets of more than one event. The seconds are those of the processor, start-up included.
"""

import argparse
import json
import os
import random
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

MCREL = [sys.executable, "-m", "mcrel"]
SCRAM = ["scram", "--bdd", "--probability", "true", "--ccf", "true", "--limit-order", "1"]
MISSION = "8760"
MOST_BYTES = 8 << 30
AGREEMENT = 1e-5  # SCRAM prints six digits

Gates = dict[str, dict[str, Any]]


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    output: bytes | None  # None if it gave up or was stopped


def random_tree(events: int, sharing: float, rng: random.Random) -> Gates:
    """Gates over inputs drawn at random, of which the share `sharing` is already read somewhere else."""
    unread, read, gates = [f"e{number}" for number in range(events)], list[str](), Gates()
    while len(unread) > 1:
        inputs = [unread.pop(rng.randrange(len(unread))) for _ in range(min(rng.randint(2, 4), len(unread)))]
        shared = {rng.choice(read) for _ in inputs if read and rng.random() < sharing}
        read += inputs
        inputs += sorted(shared)
        kind = rng.choice(["or", "or", "or", "and", "and", "atleast" if len(inputs) > 2 else "and"])
        unread.append(f"g{len(gates)}" if unread else "top")
        gates[unread[-1]] = {"atleast": 2, "of": inputs} if kind == "atleast" else {kind: inputs}
    return gates


def supported_trains(systems: int, trains: int, rng: random.Random) -> Gates:
    """Redundant systems whose trains need those of earlier systems, as power and cooling, and share common causes."""
    gates = Gates()
    for system in range(systems):
        supports = rng.sample(range(max(system - 4, 0), system), min(system, 2))
        for train in range(trains):
            own = [f"s{system}_part{part}_{whose}" for part in range(3) for whose in (train, "common")]
            own += [
                f"s{system}_pair{min(train, other)}{max(train, other)}" for other in range(trains) if other != train
            ]
            feeds = [f"s{system}_feed{support}_{train}" for support in supports]
            for feed, support in zip(feeds, supports, strict=True):
                gates[f"{feed}_tie"] = {"or": [f"s{support}_train{(train + 1) % trains}", f"{feed}_valve"]}
                gates[feed] = {"and": [f"s{support}_train{train}", f"{feed}_tie"]}
            gates[f"s{system}_train{train}"] = {"or": own + feeds}
        gates[f"s{system}"] = {"atleast": trains - 1, "of": [f"s{system}_train{train}" for train in range(trains)]}
    gates["top"] = {"atleast": 2, "of": [f"s{system}" for system in range(systems)]}
    return gates


def generated(folder: Path) -> Iterator[tuple[str, list[str]]]:
    sizes = [(300, 0.3), (500, 0.12), (1_000, 0.05), (3_000, 0.012), (20_000, 0.0015)]
    trees = {f"random, {n:,} events, {100 * s:g}% shared": random_tree(n, s, random.Random(2)) for n, s in sizes}
    for systems, trains in (6, 3), (12, 3), (20, 3), (10, 4):
        trees[f"{systems} systems of {trains} trains"] = supported_trains(systems, trains, random.Random(1))
    for name, gates in trees.items():
        rng = random.Random(1)
        inputs = {node for gate in gates.values() for node in list(gate.values())[-1]}
        events = {it: {"failure": {"probability": 10 ** rng.uniform(-4, -2)}} for it in sorted(inputs - set(gates))}
        path = folder / "generated.yaml"
        path.write_text(json.dumps({"top": "top", "gates": gates, "components": events}, indent=1))
        yield name, [str(path)]


def given(cases: list[str]) -> Iterator[tuple[str, list[str]]]:
    for case in cases:
        file, _, top = case.partition(":")
        yield f"{Path(file).stem} {top}".strip(), [file, *(["--top", top] if top else [])]


def cost(command: list[str], limit: int) -> Cost:
    def bound() -> None:
        resource.setrlimit(resource.RLIMIT_CPU, (limit, limit))
        resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))

    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, preexec_fn=bound) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, None if status else output)


def row(name: str, path: Path, limit: int) -> tuple[str, bool]:
    """And whether the values agree, where there are two."""
    options = ["--method", "exact", "--measure", "unavailability", "--times", MISSION, "--max-seconds", "1e6"]
    ours = cost([*MCREL, "run", str(path), *options, "--format", "json"], limit)
    theirs = cost([*SCRAM, "--mission-time", MISSION, str(path)], limit)
    values = [json.loads(ours.output)["results"][0]["estimate"]] if ours.output else []
    if theirs.output:
        values += [float(it.attrib["probability"]) for it in ElementTree.XML(theirs.output).iter("sum-of-products")]
    agrees = not values or max(values) - min(values) <= AGREEMENT * max(values)
    shown = " against ".join(f"{value:.5e}" for value in (values[:1] if agrees else values))
    cells = [f"{'' if it.output else 'none in '}{it.seconds:.2f} | {it.megabytes:.0f}" for it in (theirs, ours)]
    ratio = f"{'' if theirs.output else 'over '}{theirs.seconds / ours.seconds:.2g}" if ours.output else ""
    return f"| {name} | {shown} | {' | '.join(cells)} | {ratio} |", agrees


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", metavar="FILE[:TOP]")
    parser.add_argument("--no-generated", action="store_true")
    parser.add_argument("--limit", type=int, default=20, help="seconds for each run")
    arguments = parser.parse_args()
    print("| Tree | Probability | SCRAM, s | MB | mcrel, s | MB | SCRAM over mcrel |\n|---|---|---|---|---|---|---|")
    all_agree = True
    with tempfile.TemporaryDirectory() as folder:
        for cases in ([] if arguments.no_generated else generated(Path(folder)), given(arguments.cases)):
            for number, (name, source) in enumerate(cases):
                path = Path(tempfile.mkdtemp(dir=folder), f"tree{number}.xml")
                done = subprocess.run([*MCREL, "convert", *source, "-o", str(path)], capture_output=True, text=True)
                if done.returncode:
                    sys.exit(done.stderr)
                line, agrees = row(name, path, arguments.limit)
                all_agree &= agrees
                print(line, flush=True)
    sys.exit(0 if all_agree else "Some values differ.")


if __name__ == "__main__":
    main()
