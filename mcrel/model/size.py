"""Refuses a model whose counts would expand past the limits, before anything is expanded."""

from mcrel.model import limits
from mcrel.model.problems import InvalidModelError, Problem
from mcrel.model.schema import Model


def check_size(model: Model) -> None:
    counts = {name: component.count for name, component in model.components.items() if component.count > 1}
    units = len(model.components) - len(counts) + sum(counts.values())
    if units > limits.UNITS:
        text = f"the counts add up to {units:,} units, and the limit is {limits.UNITS:,}"
        raise InvalidModelError([Problem(("components",), text)])
    if counts and (connections := _connections(model, counts)) > limits.CONNECTIONS:
        text = f"the counts expand to {connections:,} inputs and links, and the limit is {limits.CONNECTIONS:,}"
        raise InvalidModelError([Problem(("components",), text)])


def _connections(model: Model, counts: dict[str, int]) -> int:
    lists = [
        *(gate.inputs for gate in model.gates.values()),
        *(dependency.members for dependency in model.dependencies),
        *(phase.factors for phase in model.phases),
        *(model.production.stages if model.production else ()),
        *(inspection.of for inspection in model.inspections.values()),
        *(handling.interfering for _, handling in model.handlings() if isinstance(handling.interfering, list)),
    ]
    links = (link for gate in model.gates.values() if gate.network for link in gate.network.links)
    inputs = sum(counts.get(name, 0) for names in lists for name in names)
    return inputs + sum(counts.get(source, 1) * counts.get(target, 1) for source, target in links)
