"""Numbers as users write them: with units, parameters and arithmetic. Mistakes raise ValueError."""

import math
import re
from collections.abc import Callable, Mapping
from graphlib import CycleError, TopologicalSorter
from numbers import Real

from mcrel.model import limits
from mcrel.model.distributions import read_distribution
from mcrel.model.notation import refuse_doubtful, tokens
from mcrel.model.problems import MisspeltError, Problem, problem_from, quote, quote_some
from mcrel.model.uncertain import Uncertain, drawn, followed
from mcrel.model.units import NUMBER, Quantity, TimeUnit, is_unit, with_unit

# What a parameter may hold in place of a number.
WORDS = ("hot", "cold", "new", "old", "continuous", "true", "false", "all", "same", "none", "failure", "test")

_PLAIN = re.compile(rf"[-+]?{NUMBER}")
_UNIT = re.compile(r"%|[^\W\d]\w*(?:\^-?[0-9])?")
_FUNCTIONS: dict[str, Callable[[float], float]] = {"ln": math.log, "exp": math.exp, "sqrt": math.sqrt}
_PER = "per"  # a division by a unit's name
_NEGATE = "negate"
_BINDING = {"(": 0, "+": 1, "-": 1, "*": 2, "/": 2, _PER: 2, _NEGATE: 3, "^": 4} | dict.fromkeys(_FUNCTIONS, 5)


class BrokenParameterError(ValueError):
    """A value rests on a parameter whose own mistake is already reported."""


class Scope:
    """The time unit and the parameters, against which a model's numbers are read."""

    def __init__(self, time_unit: TimeUnit) -> None:
        self.time_unit = time_unit
        self.parameters: dict[str, Quantity | str | None] = {}  # None for one with a mistake
        self._known: dict[str, Quantity] = {}

    def define(self, parameters: Mapping[str, object]) -> list[Problem]:
        """Work out the parameters, which may use each other in any order."""
        self.parameters = dict.fromkeys(parameters)
        problems = [
            Problem(("parameters", name), "a parameter's name cannot be a number")
            for name in parameters
            if _PLAIN.fullmatch(name)
        ]
        needs = {name: self._mentioned(value) for name, value in parameters.items()}
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            cycle = error.args[1]
            return [Problem(("parameters", cycle[0]), f"is defined in a cycle: {quote_some(cycle)}")]
        uncertain: set[str] = set()
        for name in order:
            written, rests_on = parameters[name], uncertain.intersection(needs[name])
            if rests_on or isinstance(written, Mapping):
                uncertain.add(name)
            try:
                if not isinstance(written, Mapping):
                    self.parameters[name] = self.word(written) or self.quantity(written)
                elif rests_on:
                    raise ValueError(
                        f"a distribution cannot rest on the uncertain {quote(min(rests_on))}; multiply them"
                    )
                else:
                    distribution, mean = read_distribution(written, self.quantity)
                    self.parameters[name] = mean._replace(value=drawn(name, distribution))
            except BrokenParameterError:
                pass
            except ValueError as error:
                problems.append(problem_from(("parameters", name), error))
        return problems

    def _mentioned(self, value: object) -> list[str]:
        if isinstance(value, Mapping):
            arguments = [each for inner in value.values() if isinstance(inner, Mapping) for each in inner.values()]
            return [name for each in arguments if isinstance(each, str) for name in self._mentioned(each)]
        if not isinstance(value, str):
            return []
        if value in self.parameters:
            return [value]
        words = tokens(value[: limits.EXPRESSION_LENGTH])
        # A word straight after a number is its unit.
        after = zip(["", *words], words, strict=False)
        return [token for before, token in after if token in self.parameters and not _PLAIN.fullmatch(before)]

    def word(self, value: object) -> str | None:
        """Return the keyword that `value` is, or that the parameter of that name holds."""
        if isinstance(value, bool):
            return str(value).lower()
        if not isinstance(value, str):
            return None
        if value in self.parameters:
            held = self.parameters[value]
            return held if isinstance(held, str) else None
        return value.lower() if value.lower() in WORDS else None

    def quantity(self, value: object) -> Quantity:
        if isinstance(value, bool) or not isinstance(value, (str, int, float, Real)) or value == "":
            raise ValueError(f"needs a number, not {quote(value)}")
        try:
            if not isinstance(value, str):
                found = Quantity(value if isinstance(value, Uncertain) else float(value))
            elif _PLAIN.fullmatch(value):
                found = Quantity(_literal(value))
            elif value in self._known:
                found = self._known[value]
            else:
                found = self._known[value] = (
                    self._name(value, value) if value in self.parameters else self._evaluate(value)
                )
        except ZeroDivisionError:
            raise ValueError(f"{quote(value)} divides by zero") from None
        except OverflowError:
            raise ValueError("the number is too large") from None
        if not math.isfinite(found.value):
            raise ValueError(f"{quote(value)} is not a finite number")
        return found

    def _name(self, name: str, text: str) -> Quantity:
        if name not in self.parameters:
            if unit := with_unit(1.0, name, self.time_unit):
                return unit
            inside = "" if name == text else f" in {quote(text)}"
            raise MisspeltError(f"{quote(name)}{inside} is not a number or a parameter", name, self.parameters)
        held = self.parameters[name]
        if held is None:
            raise BrokenParameterError
        if isinstance(held, str):
            raise ValueError(f"needs a number, but the parameter {quote(name)} is {quote(held)}")
        return held

    def _evaluate(self, text: str) -> Quantity:
        """Dijkstra's shunting yard."""
        if len(text) > limits.EXPRESSION_LENGTH:
            raise ValueError(f"an expression may have at most {limits.EXPRESSION_LENGTH:,} characters")
        refuse_doubtful(text)
        malformed = ValueError(f"{quote(text)} is not a number")
        words = tokens(text)
        values: list[Quantity] = []
        waiting: list[str] = []
        wants_value = True
        for before, token, after in zip(["", *words], words, [*words[1:], ""], strict=False):
            if wants_value:
                if token in ("(", "-") or (token in _FUNCTIONS and after == "("):
                    waiting.append(_NEGATE if token == "-" else token)
                elif _PLAIN.fullmatch(token) or token.isidentifier():
                    values.append(Quantity(_literal(token)) if _PLAIN.fullmatch(token) else self._name(token, text))
                    wants_value = False
                elif token != "+":
                    raise malformed
            elif token == ")":
                _reduce(values, waiting, 1, text)
                if not waiting:
                    raise malformed
                waiting.pop()
            elif token in ("+", "-", "*", "/", "^"):
                _reduce(values, waiting, _BINDING[token] + (token == "^"), text)
                waiting.append(_PER if token == "/" and is_unit(after) and after not in self.parameters else token)
                wants_value = True
            elif not _UNIT.fullmatch(token):
                raise malformed
            elif not self._attach_unit(token, values, waiting, text):
                known = "; the units are s, min, h, d, yr, FIT and %" if _PLAIN.fullmatch(before) else ""
                raise ValueError(f"{quote(text)} is not a number{known}")
        if wants_value:
            raise malformed
        _reduce(values, waiting, 1, text)
        if waiting:
            raise malformed
        return values[0]

    def _attach_unit(self, token: str, values: list[Quantity], waiting: list[str], text: str) -> bool:
        """Give the last value this unit, if it is one. An exponent in the token is the unit's alone."""
        word, _, written = token.partition("^")
        exponent, unit = int(written or 1), with_unit(1.0, word, self.time_unit)
        if unit is None or values[-1].power:
            return False
        if unit.power and (waiting[-1:] == ["^"] or waiting[-2:] == ["^", _NEGATE]):  # as in 10^6 h
            _reduce(values, waiting, _BINDING[_NEGATE], text)
            if values[-1].power:
                return False
        number = values[-1].value
        if exponent == 1:
            values[-1] = with_unit(number, word, self.time_unit) or unit
        else:
            values[-1] = Quantity(number / unit.value**-exponent, unit.power * exponent, unit.stated)
        return True


def _literal(text: str) -> float:
    value = float(text)
    if value == 0 and re.search("[1-9]", text.lower().partition("e")[0]):
        raise ValueError(f"{quote(text)} is too small to hold")
    return value


def _reduce(values: list[Quantity], waiting: list[str], binding: int, text: str) -> None:
    """Carry out the waiting operators that bind at least as tightly as `binding`."""
    while waiting and _BINDING[waiting[-1]] >= binding:
        operator, right = waiting.pop(), values.pop()
        try:
            if operator == _NEGATE:
                values.append(right._replace(value=-right.value))
            elif operator in _FUNCTIONS:
                values.append(_apply(operator, right))
            else:
                values.append(_combine(operator, values.pop(), right))
        except ValueError:
            raise ValueError(f"{quote(text)} has no value: look at its '{operator}'") from None


def _apply(function: str, argument: Quantity) -> Quantity:
    value, power, stated = argument
    if function == "sqrt" and power % 2 == 0:
        return Quantity(followed(math.sqrt)(value), power // 2, stated)
    if power and stated and function != "ln":  # a lognormal law's mu is the logarithm of a time
        raise ValueError
    return Quantity(followed(_FUNCTIONS[function])(value), 0, stated)


def _combine(operator: str, left: Quantity, right: Quantity) -> Quantity:
    stated = right.stated and (left.stated or operator == _PER)
    if operator == "*":
        return Quantity(left.value * right.value, left.power + right.power, stated)
    if operator in ("/", _PER):
        return Quantity(left.value / right.value, left.power - right.power, stated)
    if operator == "^":
        power = left.power * right.value
        if right.power or not power.is_integer():
            raise ValueError
        return Quantity(followed(math.pow)(left.value, right.value), int(power), left.stated)
    if left.power != right.power and all(side.power or side.stated for side in (left, right)):
        raise ValueError
    value = left.value + right.value if operator == "+" else left.value - right.value
    return Quantity(value, left.power or right.power, left.stated or right.stated)
