"""Open-PSA expressions. A value is a number, or one of the few functions of the mission time that a law can hold."""

import math
import operator
import re
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cached_property, reduce

from mcrel.formats.open_psa_laws import Chance, Line, Value, apply_to_time, as_chance, unsupported_time
from mcrel.formats.open_psa_names import Definition, Definitions, attribute, descendants, parts
from mcrel.formats.open_psa_periodic_test import periodic_test
from mcrel.formats.xml_tree import Node, XmlMistakeError
from mcrel.model.distributions import Distribution
from mcrel.model.expressions import Scope
from mcrel.model.graphs import post_order
from mcrel.model.overrides import Overrides
from mcrel.model.problems import quote, quote_some
from mcrel.model.uncertain import Uncertain, drawn, followed, total, tracing
from mcrel.model.units import NUMBER


def _fold(step: Callable[[float, float], float]) -> Callable[..., float]:
    return lambda first, *rest: reduce(step, rest, first)


def _truth(function: Callable[..., object]) -> Callable[..., float]:
    return followed(lambda *values: float(bool(function(*values))))


def _choose(condition: float, then: float, otherwise: float) -> float:
    return then if condition else otherwise


def _lognormal(first: float, second: float, level: float | None = None) -> Distribution:
    """Takes mu and sigma, or the mean, the error factor and the level of the percentile that the factor reaches."""
    if level is None:
        return Distribution("lognormal", (first, second), math.exp(first + second**2 / 2))
    if not (first > 0 and second > 0 and 0.5 < level < 1):  # it still has its mean
        return Distribution("lognormal", (math.nan, math.nan), first)
    from statistics import NormalDist

    sigma = math.log(second) / NormalDist().inv_cdf(level)
    return Distribution("lognormal", (math.log(first) - sigma**2 / 2, sigma), first)


_ONE_ARGUMENT = "acos asin atan cos cosh exp log10 sin sinh tan tanh sqrt ceil floor"
_expm1, _pow, _max = followed(math.expm1), followed(math.pow), followed(max)
# A wrong number of arguments raises TypeError.
_OPERATIONS: dict[str, Callable[..., float]] = {
    **{name: followed(getattr(math, name)) for name in _ONE_ARGUMENT.split()},
    **{name: getattr(operator, name) for name in ("neg", "abs")},
    **{name: _truth(getattr(operator, name)) for name in ("eq", "lt", "gt")},
    "df": _truth(operator.ne),
    "leq": _truth(operator.le),
    "geq": _truth(operator.ge),
    "not": _truth(operator.not_),
    "and": _truth(lambda *values: all(values)),
    "or": _truth(lambda *values: any(values)),
    "add": _fold(operator.add),
    "sub": _fold(operator.sub),
    "mul": _fold(operator.mul),
    "div": _fold(operator.truediv),
    "min": _fold(followed(min)),
    "max": _fold(_max),
    "mean": lambda *values: total(values) / len(values),
    "log": lambda value: followed(math.log)(value),
    "mod": followed(lambda first, second: math.fmod(math.trunc(first), math.trunc(second))),
    "pow": _pow,
    "pi": lambda: math.pi,
    "exponential": lambda rate, time: -_expm1(-rate * time),
    "weibull": lambda scale, shape, shift, time: -_expm1(-_pow(_max(time - shift, 0) / scale, shape)),
    "glm": lambda start, rate, repair, time: (
        start - (rate / (rate + repair) - start) * _expm1(-(rate + repair) * time) if rate + repair else start
    ),
}
_DEVIATES: dict[str, Callable[..., Distribution]] = {
    "uniform-deviate": lambda low, high: Distribution("uniform", (low, high), (low + high) / 2),
    "normal-deviate": lambda mean, deviation: Distribution("normal", (mean, deviation), mean),
    "lognormal-deviate": _lognormal,
    "gamma-deviate": lambda shape, scale: Distribution("gamma", (shape, scale), shape * scale),
    "beta-deviate": lambda a, b: Distribution("beta", (a, b), a / (a + b)),
}
_TIME, _RATE = "hours", "hours-1"
_ARGUMENT_UNITS: dict[tuple[str, int], tuple[str, ...]] = {
    ("exponential", 2): (_RATE, _TIME),
    ("weibull", 4): (_TIME, "", _TIME, _TIME),
    ("glm", 4): ("", _RATE, _RATE, _TIME),
    ("periodic-test", 4): (_RATE, _TIME, _TIME, _TIME),
    ("periodic-test", 5): (_RATE, _RATE, _TIME, _TIME, _TIME),
    ("periodic-test", 11): (_RATE, _RATE, _RATE, _TIME, _TIME, "", _TIME, "", "", "", _TIME),
}
_UNCONVERTED_UNITS = ("years", "years-1", "fit")


def truth(node: Node) -> bool:
    word = attribute(node, "value").lower()
    if word not in ("true", "false", "1", "0"):
        raise XmlMistakeError(node, f"<{node.tag}> must be true or false, not {quote(word)}")
    return word in ("true", "1")


class Values:
    """Works out expressions. It recurses only within one element, whose depth is limited."""

    def __init__(self, definitions: Definitions, overrides: Overrides) -> None:
        self.definitions = definitions
        self.uncertain: list[Node] = []  # the deviates that were met
        self._deviates: dict[Node, float] = {}  # one element is one draw, however often it is worked out
        self._namesakes: Counter[str] = Counter()
        # A parameter's mistake is reported only if the tree uses the parameter.
        self.parameters: dict[str, Value | XmlMistakeError] = {}
        needs = {
            name: [
                used.name
                for node in descendants(definition.node)
                if node.tag == "parameter" and (used := definitions.find(node, definition.scope))
            ]
            for name, definition in definitions.parameters.items()
        }
        for name in post_order(needs, needs)[0]:
            try:
                self.parameters[name] = self._parameter(definitions.parameters[name], overrides)
            except XmlMistakeError as mistake:
                self.parameters[name] = mistake

    def _parameter(self, definition: Definition, overrides: Overrides) -> Value:
        if definition.name in overrides:
            try:
                return Scope("h").quantity(overrides[definition.name]).value
            except ValueError as error:
                raise XmlMistakeError(definition.node, f"--set {definition.name}: {error}") from None
        _check_unit(definition.node)
        return self.of(parts(definition.node, 1)[0], definition.scope)

    def chance(self, node: Node, scope: tuple[str, ...]) -> Chance:
        return as_chance(self.of(node, scope), node)

    def number(self, node: Node, scope: tuple[str, ...]) -> float:
        value = self.of(node, scope)
        if not isinstance(value, float):
            raise unsupported_time(node)
        return value

    def of(self, node: Node, scope: tuple[str, ...]) -> Value:
        tag, children = node.tag, parts(node)
        _check_unit(node)
        if tag in ("float", "int", "bool", "constant"):
            parts(node, 0)
            return _literal(node) if tag in ("float", "int") else float(truth(node))
        if tag in ("system-mission-time", "mission-time"):
            if (unit := node.attributes.get("unit", _TIME)).lower() != _TIME:
                raise XmlMistakeError(node, f"the mission time is in hours, not in the unit {quote(unit)}")
            return Line(1.0)
        if tag == "parameter":
            return self._look_up(node, scope)
        if tag == "ite":
            condition, then, otherwise = parts(node, 3)
            return self._select([[condition, then]], otherwise, scope)
        if tag == "switch" and children:
            return self._select((parts(case, 2) for case in children[:-1]), children[-1], scope)
        if tag in _DEVIATES or (tag == "histogram" and children):
            return self._deviate(node, scope)
        if tag not in _OPERATIONS and tag != "periodic-test":
            raise XmlMistakeError(
                node, f"<{tag}> is not supported in an expression", (tag, [*_OPERATIONS, *_DEVIATES, "float"])
            )
        arguments = [self.of(child, scope) for child in children]
        self._warn_of_misuse(node, arguments, scope)
        return _apply(node, arguments)

    def _warn_of_misuse(self, node: Node, arguments: list[Value], scope: tuple[str, ...]) -> None:
        warn = self.definitions.document.warn
        if node.tag == "mod" and any(isinstance(it, float) and not it.is_integer() for it in arguments):
            warn(node.place, "<mod> is on whole numbers, so the fractions of its arguments are dropped")
        for child, wanted in zip(parts(node), _ARGUMENT_UNITS.get((node.tag, len(arguments)), ()), strict=False):
            if child.tag == "parameter" and wanted:
                unit = self.definitions.resolve(child, scope).node.attributes.get("unit", wanted).lower()
                if unit != wanted and unit in (_TIME, _RATE):
                    text = f"the parameter {quote(attribute(child, 'name'))} has the unit {unit}"
                    warn(child.place, f"{text}, but <{node.tag}> takes it as {wanted}")

    def _look_up(self, node: Node, scope: tuple[str, ...]) -> Value:
        definition = self.definitions.resolve(node, scope)
        name, stated = definition.name, [it.attributes.get("unit", "").lower() for it in (node, definition.node)]
        if all(stated) and stated[0] != stated[1]:
            text = f"the parameter {quote(name)} is used in the unit {quote(stated[0])}"
            raise XmlMistakeError(node, f"{text}, but is defined in {quote(stated[1])}")
        if name not in self.parameters:
            raise XmlMistakeError(node, f"the parameter {quote(name)} is defined in a cycle")
        value = self.parameters[name]
        if isinstance(value, XmlMistakeError):
            raise value.with_traceback(None)
        return value

    def _select(self, cases: Iterable[list[Node]], otherwise: Node, scope: tuple[str, ...]) -> Value:
        """The value of the first case whose test holds. Where a test is uncertain, each draw has its own answer."""
        open_cases = []
        for test, then in cases:
            if isinstance(holds := self.number(test, scope), Uncertain):
                open_cases.append((holds, self.number(then, scope)))
            elif holds:
                otherwise = then
                break
        if not open_cases:
            return self.of(otherwise, scope)
        value = self.number(otherwise, scope)
        for holds, chosen in reversed(open_cases):
            value = followed(_choose)(holds, chosen, value)
        return value

    def _deviate(self, node: Node, scope: tuple[str, ...]) -> float:
        if node not in self._deviates:
            self.uncertain.append(node)
            children = parts(node)
            if node.tag == "histogram":
                children = [children[0], *(part for bin_ in children[1:] for part in parts(bin_, 2))]
            numbers = [self.number(child, scope) for child in children]
            distribution = _distribution(node, numbers)
            if tracing():
                nested = any(isinstance(number, Uncertain) for number in numbers)
                if (
                    fault := "its own numbers are uncertain; multiply deviates instead"
                    if nested
                    else distribution.fault()
                ):
                    raise XmlMistakeError(node, f"--uncertainty cannot draw from this <{node.tag}>: {fault}")
            self._deviates[node] = drawn(self._name(node), distribution) if tracing() else distribution.mean
        return self._deviates[node]

    def _name(self, deviate: Node) -> str:
        """What results call it: the parameter, event or group that it stands in, or else its line."""
        name = self._owners.get(deviate) or f"{deviate.tag} in line {deviate.place.line}"
        self._namesakes[name] += 1
        return name if self._namesakes[name] == 1 else f"{name}/{self._namesakes[name]}"

    @cached_property
    def _owners(self) -> dict[Node, str]:
        definitions = self.definitions
        owners = [*definitions.parameters.values(), *definitions.events.values(), *definitions.members]
        return {node: owner.name for owner in owners if owner.kind != "gate" for node in descendants(owner.node)}


def _distribution(node: Node, numbers: list[float]) -> Distribution:
    try:
        found = _histogram(node, numbers) if node.tag == "histogram" else _DEVIATES[node.tag](*numbers)
        if math.isfinite(found.mean):
            return found
    except TypeError:
        raise XmlMistakeError(node, f"<{node.tag}> cannot take {len(numbers)} arguments") from None
    except (ArithmeticError, ValueError):
        pass
    raise XmlMistakeError(node, f"<{node.tag}> has no value for {quote_some(map(str, numbers))}")


def _histogram(node: Node, numbers: list[float]) -> Distribution:
    """A lower bound, then bins that each give their upper bound and their weight."""
    ends, moment, weights = [numbers[0], *numbers[1::2]], 0.0, 0.0
    for low, high, weight in zip(ends, ends[1:], numbers[2::2], strict=False):
        moment, weights = moment + weight * (low + high) / 2, weights + weight
    if weights <= 0:
        raise XmlMistakeError(node, "<histogram> needs bins with weight")
    return Distribution("histogram", tuple(numbers), moment / weights)


def _check_unit(node: Node) -> None:
    unit = node.attributes.get("unit", "float").lower()
    if unit in _UNCONVERTED_UNITS:
        raise XmlMistakeError(
            node,
            f"the unit {quote(unit)} is not supported, as tools differ on converting it; use hours",
        )
    known = ("bool", "int", "float", "hours", "hours-1", "demands")
    if unit not in known:
        raise XmlMistakeError(node, f"unknown unit {quote(unit)}; the units are {quote_some(known)}")


def _literal(node: Node) -> float:
    text = attribute(node, "value")
    if re.fullmatch(rf"[-+]?{NUMBER}", text) and math.isfinite(float(text)):
        return float(text)
    advice = ": write a decimal point, not a comma" if "," in text else ""
    raise XmlMistakeError(node, f"{quote(text)} is not a finite number{advice}")


def _apply(node: Node, arguments: list[Value]) -> Value:
    numbers = [argument for argument in arguments if isinstance(argument, float)]
    try:
        if len(numbers) < len(arguments):
            return apply_to_time(node, arguments)
        if node.tag == "periodic-test":
            return followed(lambda *each: periodic_test(node, list(each[:-1])).at(each[-1]))(*numbers)
        result = _OPERATIONS[node.tag](*numbers) * 1.0  # floor and ceil give whole numbers
    except TypeError:
        raise XmlMistakeError(node, f"<{node.tag}> cannot take {len(arguments)} arguments") from None
    except (ArithmeticError, ValueError):
        result = math.nan
    if not math.isfinite(result):
        raise XmlMistakeError(node, f"<{node.tag}> has no value for {quote_some(map(str, numbers))}")
    return result
