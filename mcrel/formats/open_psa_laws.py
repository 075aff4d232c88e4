"""The functions of the mission time that an Open-PSA event may have, as components and gates with that probability."""

import math
from dataclasses import dataclass
from typing import Any

from mcrel.formats.document import Document, Place
from mcrel.formats.open_psa_periodic_test import PeriodicTest, periodic_test
from mcrel.formats.xml_tree import Node, XmlMistakeError


@dataclass(frozen=True)
class Line:
    """start + slope × t"""

    slope: float
    start: float = 0.0


@dataclass(frozen=True)
class Complement:
    of: "Chance"


@dataclass(frozen=True)
class Product:
    factors: tuple["Chance", ...]


Component = dict[str, Any]
Chance = float | Component | PeriodicTest | Complement | Product
Value = Chance | Line

_MOST_EVENTS = 100  # that one expression may stand for; parameters could double them at each step


def unsupported_time(node: Node) -> XmlMistakeError:
    laws = "the last argument of exponential, Weibull, GLM or periodic-test"
    return XmlMistakeError(node, f"<{node.tag}> is not supported on the mission time, which can be {laws}")


def as_chance(value: Value, node: Node) -> Chance:
    """A probability that grows in a straight line stays at 1 once it is there."""
    if not isinstance(value, Line):
        return value
    if not (0 <= value.slope < 1 and 0 <= value.start < 1):
        raise unsupported_time(node)
    if not value.slope:
        return value.start
    life = {"uniform": {"low": 0.0, "high": (1 - value.start) / value.slope}}
    return {"failure": {"modes": [life, {"probability": value.start}]} if value.start else life}


def apply_to_time(node: Node, arguments: list[Value]) -> Value:
    """Raises TypeError for a wrong number of arguments."""
    numbers = [it for it in arguments if isinstance(it, float)]
    timed = [it for it in arguments if not isinstance(it, float)]
    match node.tag, arguments:
        case "mul", _ if len(timed) == 1 and isinstance(line := timed[0], Line):
            return Line(math.prod(numbers, start=line.slope), math.prod(numbers, start=line.start))
        case "mul", [float(start), Complement({"failure": {"rate": repair}, **more})] if repair and not more:
            return {"failure": {"probability": start}, "repair": {"rate": repair}}
        case "mul", _ if 0 <= (factor := math.prod(numbers, start=1.0)) <= 1 and _size(arguments) <= _MOST_EVENTS:
            laws = [it for it in timed if not isinstance(it, Line)]
            if len(laws) == len(timed):
                return Product((factor, *laws) if numbers else tuple(laws))
        case "add", _ if len(lines := [it for it in timed if isinstance(it, Line)]) == len(timed):
            return Line(sum(it.slope for it in lines), sum([*numbers, *(it.start for it in lines)]))
        case "div", [Line(slope, start), *_] if len(timed) == 1:
            return Line(slope / math.prod(numbers), start / math.prod(numbers))
        case "neg", [Line(slope, start)]:
            return Line(-slope, -start)
        case "exp", [Line(slope, 0)]:
            return Complement({"failure": {"rate": -slope}})
        case "sub", [1.0, Complement(law)]:
            return law
        case "sub", [1.0, dict() | PeriodicTest() | Product() | Line() as law] if _size([law]) < _MOST_EVENTS:
            return Complement(as_chance(law, node))
        case "exponential" | "weibull" | "glm" | "periodic-test", [*_, Line(pace, 0)] if pace > 0 and len(timed) == 1:
            return _law(node, numbers, pace)
    raise unsupported_time(node)


def _size(values: list[Value]) -> int:
    return sum(
        1 + _size([it.of] if isinstance(it, Complement) else list(it.factors) if isinstance(it, Product) else [])
        for it in values
    )


def _law(node: Node, numbers: list[float], pace: float) -> Chance:
    """Time runs `pace` times as fast for it."""
    match node.tag, numbers:
        case "exponential", [rate]:
            return {"failure": {"rate": rate * pace}}
        case "weibull", [scale, shape, shift]:
            location = {"location": shift / pace} if shift else {}
            return {"failure": {"weibull": {"shape": shape, "scale": scale / pace, **location}}}
        case "glm", [start, rate, repair]:
            failure = {"modes": [{"rate": rate * pace}, {"probability": start}]} if start else {"rate": rate * pace}
            return {"failure": failure, **({"repair": {"rate": repair * pace}} if repair else {})}
        case "periodic-test", _:
            return periodic_test(node, numbers).paced(pace)
    raise TypeError


def add_event(document: Document, name: str, chance: Chance, place: Place, notes: dict[str, str]) -> None:
    """Each factor of a product is an event of its own, so that the probabilities multiply."""
    if isinstance(chance, PeriodicTest):
        chance.add_to(document, name, place, notes)
    elif isinstance(chance, Complement):
        document.add("gates", name, {"not": f"{name}/1"} | notes, place)
        add_event(document, f"{name}/1", chance.of, place, {})
    elif isinstance(chance, Product):
        factors = {f"{name}/{number}": factor for number, factor in enumerate(chance.factors, 1)}
        document.add("gates", name, {"and": list(factors)} | notes, place)
        for part, factor in factors.items():
            add_event(document, part, factor, place, {})
    else:
        entry = chance if isinstance(chance, dict) else {"failure": {"probability": chance}}
        document.add("components", name, entry | notes, place)
