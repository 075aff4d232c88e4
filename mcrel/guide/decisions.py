"""A formula as a binary decision diagram, for trees that share too much to be conditioned event by event.

It treats every shared event exactly, but knows nothing of order among the events that it decides.
"""

from collections import Counter
from collections.abc import Callable

from mcrel.guide.formula import FALSE, TRUE, Formulas, Op
from mcrel_core.diagram import Diagram, DiagramFull

MOST_TERMS = 5_000
MOST_NODES_ON_THE_WAY = 600_000
MOST_NODES = 60_000


def _variables(formulas: Formulas, root: int, whole: set[int], key: Callable[[int], float]) -> list[int]:
    """The formulas that are not looked into, in depth-first order."""
    found, seen, waiting = [], {FALSE, TRUE}, [root]
    while waiting:
        number = waiting.pop()
        if number not in seen:
            seen.add(number)
            if number in whole:
                found.append(number)
            else:
                waiting += sorted(formulas.terms[number].operands, key=key, reverse=True)
    return found


def _build(formulas: Formulas, members: list[int], variables: list[int]) -> tuple[Diagram, int]:
    diagram = Diagram(len(variables), MOST_NODES_ON_THE_WAY)
    nodes = {FALSE: FALSE, TRUE: TRUE} | {number: diagram.variable(at) for at, number in enumerate(variables)}
    for member in members:
        term = formulas.terms[member]
        if member in nodes or not term.operands or not all(operand in nodes for operand in term.operands):
            continue
        operands = [nodes[operand] for operand in term.operands]
        if term.op == Op.CHOICE:
            nodes[member] = diagram.choose(*operands)
            continue
        threshold = term.detail if term.op == Op.AT_LEAST else len(operands)
        reached = [TRUE] + [FALSE] * threshold
        for seen, operand in enumerate(sorted(operands, key=diagram.top_variable, reverse=True), 1):
            for needed in range(min(seen, threshold), max(threshold - (len(operands) - seen), 1) - 1, -1):
                reached[needed] = diagram.choose(operand, reached[needed - 1], reached[needed])
        nodes[member] = reached[threshold]
    return diagram, nodes[members[-1]]


def as_decisions(formulas: Formulas, root: int) -> int | None:
    """None if the diagram is too large, or the formula has an operation that it cannot take."""
    members = formulas.reachable(root)
    if len(members) > MOST_TERMS:
        return None
    uses = Counter(operand for member in members for operand in formulas.terms[member].operands)
    whole: set[int] = set()
    sizes: dict[int, float] = {}
    for member in members:
        term = formulas.terms[member]
        sizes[member] = min(1 + sum(sizes[operand] for operand in term.operands), 1e300)
        if all(operand <= TRUE or (operand in whole and uses[operand] == 1) for operand in term.operands):
            whole.add(member)
        elif term.op in (Op.CONSECUTIVE, Op.NETWORK):
            return None
    attempts = []
    # No one order of the variables suits every tree.
    for key in (sizes.__getitem__, lambda number: -sizes[number], lambda number: -uses[number]):
        variables = _variables(formulas, root, whole, key)
        try:
            diagram, top = _build(formulas, members, variables)
        except DiagramFull:
            continue
        attempts.append((*diagram.table(top), variables))
    rows, top, variables = min(attempts, key=lambda attempt: len(attempt[0]), default=(None, FALSE, []))
    if rows is None or len(rows) > MOST_NODES:
        return None
    numbers = [FALSE, TRUE]
    for variable, low, high in rows[2:].tolist():
        numbers.append(formulas.choice(variables[variable], numbers[high], numbers[low]))
    return numbers[top]
