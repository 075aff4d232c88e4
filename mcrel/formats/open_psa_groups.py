"""Open-PSA's common-cause groups. They split a member's probability at each time, where YAML's split its hazard."""

from mcrel.formats.open_psa_laws import Product, add_event
from mcrel.formats.open_psa_names import Definition, Definitions, attribute, parts, whole
from mcrel.formats.open_psa_values import Values
from mcrel.formats.xml_tree import Node, XmlMistakeError
from mcrel.model.common_causes import Parametrisation, shares, subsets
from mcrel.model.problems import quote
from mcrel.model.uncertain import Uncertain, in_range

_MODELS: dict[str, Parametrisation] = {"mgl": "mgl", "alpha-factor": "alpha", "phi-factor": "phi"}


def define_group(group: Definition, definitions: Definitions, values: Values, negated: set[str]) -> None:
    """Each member becomes an `or` of the shocks that strike it."""
    node, document, members = group.node, definitions.document, definitions.members[group]
    found = {child.tag: child for child in parts(node, 3)}
    factors = parts(found["factors"]) if "factors" in found else [found["factor"]] if "factor" in found else []
    if not factors or "distribution" not in found or any(factor.tag != "factor" for factor in factors):
        raise XmlMistakeError(node, "needs <members>, <distribution> and at least one <factor>")
    if len(members) < 2:
        raise XmlMistakeError(node, "a common-cause group needs at least two members")
    total, names = values.chance(parts(found["distribution"], 1)[0], group.scope), [it.name for it in members]
    if isinstance(total, float) and not 0 <= total <= 1 and not isinstance(total, Uncertain):
        raise XmlMistakeError(found["distribution"], f"the probability must be from 0 to 1, not {total:g}")
    split = _split(group, factors, len(members), values)
    stem = f"common cause {group.name}" if group.name in definitions.events else group.name
    is_beta = attribute(node, "model").lower() == "beta-factor"
    # The two ways to split agree for a constant. But a `not` would see the moment between a shock and its trigger.
    if is_beta and isinstance(total, float) and negated.isdisjoint(names):
        for member in members:
            add_event(document, member.name, total, member.node.place, {})
        entry = {"common_cause": names, "beta": split[len(names)], "name": stem}
        document.add_dependency(group.label, entry, node.place)
        return
    causes: dict[str, list[str]] = {name: [] for name in names}
    for level, share in split.items():
        chance = share * in_range(total, 0, 1) if isinstance(total, float) else Product((share, total))
        for name, struck in [(stem, tuple(names))] if is_beta and level > 1 else subsets(stem, names, level):
            add_event(document, name, chance, node.place, {})
            for member_name in struck:
                causes[member_name].append(name)
    for member in members:
        document.add("gates", member.name, {"or": causes[member.name]}, member.node.place)


def _split(group: Definition, factors: list[Node], size: int, values: Values) -> dict[int, float]:
    """Return the share of one subset of each size that has any."""
    node, model = group.node, attribute(group.node, "model")
    numbers = {factor: in_range(values.number(parts(factor, 1)[0], group.scope), 0, 1) for factor in factors}
    for factor, number in numbers.items():
        if not 0 <= number <= 1:
            raise XmlMistakeError(factor, f"a <factor> must be from 0 to 1, not {number:g}")
    if model.lower() == "beta-factor":
        if factors[1:]:
            raise XmlMistakeError(factors[1], "a beta-factor group has only one <factor>")
        return {1: 1 - numbers[factors[0]], size: numbers[factors[0]]}
    if (kind := _MODELS.get(model.lower())) is None:
        text = f"the common-cause model {quote(model)} is not supported"
        raise XmlMistakeError(node, text, (model, ["beta-factor", "MGL", "alpha-factor", "phi-factor"]))
    try:
        return shares(kind, _by_level(numbers, 2 if kind == "mgl" else 1, size), size)
    except ValueError as error:
        raise XmlMistakeError(node, str(error)) from None


def _by_level(factors: dict[Node, float], first: int, size: int) -> list[float]:
    """A factor without a level follows the one before, and a level without a factor is 0."""
    given: dict[int, float] = {}
    level = first - 1
    for factor, number in factors.items():
        level = whole(factor, "level") if "level" in factor.attributes else level + 1
        if not first <= level <= size:
            raise XmlMistakeError(factor, f"the levels of this group go from {first} to {size}, not {level}")
        if level in given:
            raise XmlMistakeError(factor, f"the level {level} is given twice")
        given[level] = number
    return [given.get(level, 0.0) for level in range(first, max(given) + 1)]
