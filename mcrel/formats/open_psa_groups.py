"""Open-PSA's common-cause groups. They split a member's probability at each time, where YAML's split its hazard."""

import math
from dataclasses import dataclass

from mcrel.formats.open_psa_names import Definition, Definitions, attribute, parts, whole
from mcrel.formats.open_psa_values import Values
from mcrel.formats.xml_tree import Node, XmlMistakeError, made_up
from mcrel.model import limits
from mcrel.model.common_causes import Parametrisation, check_shock_count, shares, subsets
from mcrel.model.problems import quote

_MODELS: dict[str, Parametrisation] = {"mgl": "mgl", "alpha-factor": "alpha", "phi-factor": "phi"}
_PHI_ROUNDING = 1e-4


@dataclass(frozen=True)
class _Formula:
    """Arithmetic that is written down, not worked out, so that a factor may be uncertain."""

    node: Node

    def _with(self, tag: str, other: "_Formula | float") -> "_Formula":
        return _Formula(made_up(tag, self.node, self.node, other.node if isinstance(other, _Formula) else other))

    def __add__(self, other: "_Formula") -> "_Formula":
        return self._with("add", other)

    def __rsub__(self, other: float) -> "_Formula":
        return _Formula(made_up("sub", self.node, other, self.node))

    def __mul__(self, other: "_Formula | float") -> "_Formula":
        return self._with("mul", other)

    def __truediv__(self, other: "_Formula | float") -> "_Formula":
        return self._with("div", other)


def define_group(group: Definition, definitions: Definitions, values: Values) -> None:
    """Each member becomes an `or` of the shocks that strike it."""
    node, document, members = group.node, definitions.document, definitions.members[group]
    found = {child.tag: child for child in parts(node, 3)}
    factors = parts(found["factors"]) if "factors" in found else [found["factor"]] if "factor" in found else []
    if not factors or "distribution" not in found or any(factor.tag != "factor" for factor in factors):
        raise XmlMistakeError(node, "needs <members>, <distribution> and at least one <factor>")
    if len(members) < 2:
        raise XmlMistakeError(node, "a common-cause group needs at least two members")
    total, names = parts(found["distribution"], 1)[0], [member.name for member in members]
    split, component = _split(group, factors, len(members), values), values.component(total, group.scope)
    stem = f"common cause {group.name}" if group.name in definitions.events else group.name
    is_constant = isinstance(values.of(total, group.scope), float)
    if is_constant and not 0 <= (probability := values.number(total, group.scope)) <= 1:
        raise XmlMistakeError(total, f"the probability must be from 0 to 1, not {probability:g}")
    is_beta = attribute(node, "model").lower() == "beta-factor"
    if is_constant and is_beta:  # the two ways to split agree
        for member in members:
            document.add("components", member.name, component, member.node.place)
        beta = values.component(parts(factors[0], 1)[0], group.scope)["failure"]["probability"]
        document.add_dependency(group.label, {"common_cause": names, "beta": beta, "name": stem}, node.place)
        return
    causes: dict[str, list[str]] = {name: [] for name in names}
    for level, share in split.items():
        chance = values.component(made_up("mul", total, share, total) if is_constant else share, group.scope)
        for name, struck in [(stem, tuple(names))] if is_beta and level > 1 else subsets(stem, names, level):
            if is_constant:
                document.add("components", name, chance, node.place)
            else:
                document.add("gates", name, {"and": [f"{name}/share", f"{name}/law"]}, node.place)
                document.add("components", f"{name}/share", chance, node.place)
                document.add("components", f"{name}/law", component, total.place)
            for member_name in struck:
                causes[member_name].append(name)
    for member in members:
        document.add("gates", member.name, {"or": causes[member.name]}, member.node.place)


def _split(group: Definition, factors: list[Node], size: int, values: Values) -> dict[int, Node]:
    """Return the share of one subset of each size that has any."""
    node, model = group.node, attribute(group.node, "model")
    for factor in factors:
        if not 0 <= (value := values.number(parts(factor, 1)[0], group.scope)) <= 1:
            raise XmlMistakeError(factor, f"a <factor> must be from 0 to 1, not {value:g}")
    if model.lower() == "beta-factor":
        if factors[1:]:
            raise XmlMistakeError(factors[1], "a beta-factor group has only one <factor>")
        beta = parts(factors[0], 1)[0]
        return {1: made_up("sub", beta, 1.0, beta), size: beta}
    if (kind := _MODELS.get(model.lower())) is None:
        text = f"the common-cause model {quote(model)} is not supported"
        raise XmlMistakeError(node, text, (model, ["beta-factor", "MGL", "alpha-factor", "phi-factor"]))
    written = _by_level(factors, 2 if kind == "mgl" else 1, size)
    numbers = [values.number(factor, group.scope) for factor in written]
    if kind == "phi" and abs(math.fsum(numbers) - 1) > _PHI_ROUNDING:
        raise XmlMistakeError(node, f"the phi factors must add up to 1, not {math.fsum(numbers):g}")
    if kind == "alpha" and not any(numbers):
        raise XmlMistakeError(node, "the alpha factors are all 0")
    levels = [level for level, share in shares(kind, numbers, size).items() if share]
    try:
        check_shock_count(size, levels)
    except ValueError as error:
        raise XmlMistakeError(node, str(error)) from None
    formulas = shares(kind, [_Formula(factor) for factor in written], size)
    return {level: formulas[level].node for level in levels}


def _by_level(factors: list[Node], first: int, size: int) -> list[Node]:
    """A factor without a level follows the one before, and a level without a factor is 0."""
    given: dict[int, Node] = {}
    level = first - 1
    for factor in factors:
        level = whole(factor, "level") if "level" in factor.attributes else level + 1
        if not first <= level <= size:
            raise XmlMistakeError(factor, f"the levels of this group go from {first} to {size}, not {level}")
        if level > limits.SHOCK_LEVELS:
            raise XmlMistakeError(factor, f"the level {level} is above the limit of {limits.SHOCK_LEVELS}")
        if level in given:
            raise XmlMistakeError(factor, f"the level {level} is given twice")
        given[level] = parts(factor, 1)[0]
    return [given.get(level) or made_up("add", factors[0], 0.0) for level in range(first, max(given) + 1)]
