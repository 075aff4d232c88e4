"""Which nodes can affect the system. Solvers get no others."""

from collections import defaultdict

from mcrel.model.structure import Structure

# What a node is reached as: one whose state matters, one above such a node, or a group of nodes that matter together.
_MATTERS, _ABOVE, _GROUP = range(3)


def relevant_nodes(structure: Structure) -> set[str]:
    """Return the outputs, the units that cost or can bring the system down by themselves, and all that affects them."""
    needs, orders, groups = _couplings(structure)
    waiting: list[tuple[int, str]] = [(_MATTERS, node) for node in _roots(structure)]
    seen: tuple[set[str], ...] = (set(), set(), set())
    while waiting:
        role, node = waiting.pop()
        if node in seen[role]:
            continue
        seen[role].add(node)
        if role == _GROUP:
            waiting += [(_MATTERS, member) for member in groups[node]]
        elif role == _MATTERS:
            waiting.append((_ABOVE, node))
            waiting += [(_MATTERS, below) for below in structure.inputs.get(node, ())]
            waiting += [(_GROUP, group) for group in needs.get(node, ())]
        else:
            # A spare gate above a node wakes it or competes for it, and an order above it can hold it back.
            if structure.kinds.get(node) == "spare":
                waiting.append((_MATTERS, node))
            waiting += [(_ABOVE, parent) for parent in structure.parents.get(node, ())]
            waiting += [(_GROUP, group) for group in orders.get(node, ())]
    return seen[_MATTERS]


def _roots(structure: Structure) -> list[str]:
    model = structure.model
    roots = structure.outputs + structure.expand(name for name, it in model.components.items() if it.has_cost)
    listed: set[int] = set()
    fatal: dict[int, bool] = {}
    for name, component in model.components.items():
        if (handling := model.handling_of(component)) is None:
            continue
        interfering = handling.interfering if handling.takes_time else "none"
        if id(handling) not in fatal:
            fatal[id(handling)] = any(phase.fatal for phase in handling.normal_form())
        if interfering != "none" or fatal[id(handling)]:
            roots += structure.nodes_of(name)
        if interfering != "none" and interfering != "same" and id(handling) not in listed:
            listed.add(id(handling))
            if interfering == "all":
                return [*structure.outputs, *structure.component_of]
            roots += structure.expand(interfering)
    return roots


def _couplings(structure: Structure) -> tuple[dict[str, list[str]], dict[str, list[str]], dict[str, list[str]]]:
    """Return the groups that each node needs, the orders that each node is in, and the members of both."""
    needs: dict[str, list[str]] = defaultdict(list)
    orders: dict[str, list[str]] = defaultdict(list)
    groups: dict[str, list[str]] = defaultdict(list)
    for where, dependency, members in structure.dependencies("fails", "stresses", "sequence", "mutex"):
        group = f"dependency {where[1]}"
        groups[group] = members if dependency.trigger is None else [dependency.trigger]
        for member in members:
            (orders if dependency.trigger is None else needs)[member].append(group)
    for name, units in structure.inspected.items():
        groups[f"inspection {name}"] = units
        for unit in units:
            needs[unit].append(f"inspection {name}")
    for name, component in structure.model.components.items():
        shared = {"crew": component.repair.crew, "store": component.repair.part} if component.repair else {}
        for kind, entry in shared.items():
            for unit in structure.nodes_of(name) if entry else ():
                groups[f"{kind} {entry}"].append(unit)
                needs[unit].append(f"{kind} {entry}")
    return needs, orders, groups
