"""Our decision diagrams beside OxiDD's, on the largest module of each tree, with the same gates and the same order.

    python benchmarks/diagram_library.py [FILE[:TOP]...]

Needs `pip install oxidd`. It takes the generated trees of static_trees.py too. Each time is the best of three, on one
thread. The probability is taken as each allows: OxiDD has no weighted count, so its nodes are walked from Python.
"""

import argparse
import math
import tempfile
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

from oxidd.bcdd import BCDDFunction, BCDDManager
from static_trees import generated, given

import mcrel
from mcrel.exact.diagrams.building import Attempt, race
from mcrel.exact.diagrams.formula import Formula, Graph
from mcrel.exact.diagrams.gates import add_gate
from mcrel.exact.diagrams.preprocessing import preprocessed
from mcrel.exact.limits import MAX_DIAGRAM_NODES, Deadline
from mcrel.model.system import System

ROUNDS = 3
OXIDD_NODES, OXIDD_CACHE = 1 << 25, 1 << 21


def largest_module(system: System) -> Graph:
    formula = Formula(system.first_gate)
    literals = [formula.variable(leaf) for leaf in range(system.first_gate)]
    for gate in system.gates:
        literals.append(add_gate(formula, system, gate, [literals[node] for node in gate.inputs]))
    graph, modules = preprocessed(formula.under([literals[system.top]]), Deadline(math.inf))
    return max((graph.formula.under([2 * it], modules - {it}) for it in modules), key=lambda part: part.size)


def ours(graph: Graph, order: list[int]) -> tuple[float, int]:
    start = time.process_time()
    built = Attempt(graph, order, {}, MAX_DIAGRAM_NODES, Deadline(math.inf)).advance(1 << 60)
    assert built
    return time.process_time() - start, len(built.rows)


def theirs(graph: Graph, order: list[int]) -> tuple[float, BCDDFunction]:
    """Setting up the manager is left out of the time."""
    manager = BCDDManager(OXIDD_NODES, OXIDD_CACHE, 1)
    start = time.process_time()
    values = {0: manager.false()} | dict(zip(order, map(manager.var, manager.add_vars(len(order))), strict=True))
    for gate in graph.gates:
        needed = graph.formula.rules[gate]
        assert isinstance(needed, int), "only and, or, not and atleast gates are compared"
        inputs = [~values[it >> 1] if it & 1 else values[it >> 1] for it in graph.formula.inputs[gate]]
        enough = [manager.true()] + [manager.false()] * needed
        for taken, value in enumerate(sorted(inputs, key=lambda it: it.node_level() or 0, reverse=True), 1):
            for count in range(min(taken, needed), max(needed - len(inputs) + taken, 1) - 1, -1):
                enough[count] = value | enough[1] if count == 1 else value.ite(enough[count - 1], enough[count])
        values[gate] = enough[needed]
    return time.process_time() - start, values[graph.roots[0] >> 1]


def seconds_to_weigh(root: BCDDFunction) -> float:
    @cache
    def chance(node: BCDDFunction) -> float:
        branches = node.cofactors()
        return 0.01 * chance(branches[0]) + 0.99 * chance(branches[1]) if branches else float(node.valid())

    start = time.process_time()
    chance(root)
    return time.process_time() - start


def best(measure: Callable[[], tuple]) -> tuple:
    return min((measure() for _ in range(ROUNDS)), key=lambda found: found[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", metavar="FILE[:TOP]")
    cases = parser.parse_args().cases
    print("| Tree | Nodes | Ours, s | OxiDD, s | Ratio | OxiDD's probability, s |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for sources in (generated(Path(folder)), given(cases)):
            for name, (file, *top) in sources:
                graph = largest_module(mcrel.load(file, top=top[-1] if top else None).system)
                built = race(graph, {}, MAX_DIAGRAM_NODES, Deadline(math.inf))
                assert built
                (seconds, nodes), (other, root) = (best(partial(it, graph, built.order)) for it in (ours, theirs))
                figures = f"{seconds:.3f} | {other:.3f} | {other / seconds:.1f} | {seconds_to_weigh(root):.2f}"
                print(f"| {name} | {nodes:,} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
