"""Dynamic fault trees as Galileo and Storm's JSON both list them, put into the shape of the YAML."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

from mcrel.formats.document import Document
from mcrel.formats.misfits import fresh_name
from mcrel.model import limits
from mcrel.model.graphs import reach, reverse
from mcrel.model.overrides import Overrides
from mcrel.model.problems import quote, quote_some
from mcrel.model.suspicions import waiting_nodes
from mcrel.model.units import NUMBER

SPARES = ("csp", "wsp", "hsp", "spare")
WITHOUT_OUTPUT = ("fdep", "seq", "mutex", "inspection")


@dataclass(slots=True)
class Element:
    """A gate or dependency. `kind` is and, or, not, xor, atleast, pand, por, sand, or one of the two lists above."""

    name: str
    line: int | None
    kind: str
    inputs: list[str]
    value: Any = None  # a vote's threshold, a trigger's probability or an inspection's law
    keyword: str = ""  # the kind as the file spells it
    exclusive: bool = False  # a pand or por for which a tie is out of order


@dataclass(slots=True)
class Tree:
    document: Document
    elements: list[Element] = field(default_factory=list)
    transient: list[str] = field(default_factory=list)  # events that vanish unless they bring the top down at once

    def declare_parameter(self, name: str, line: int | None, overrides: Overrides) -> None:
        """These formats name parameters, but give them no values."""
        if name not in overrides:
            self.document.error(line, f"the parameter {quote(name)} has no value; give one with --set {name}=VALUE")
        self.document.add("parameters", name, "1", line)

    def finish(self, top: str) -> Document:
        """Add the elements to the document, which has its components already."""
        document = self.document
        components = document.data.setdefault("components", {})
        by_name: dict[str, Element] = {}
        for element in self.elements:
            if element.name in by_name or element.name in components:
                first = (
                    by_name[element.name].line
                    if element.name in by_name
                    else document.place(("components", element.name)).line
                )
                document.error(element.line, f"{quote(element.name)} is defined twice; it is also on line {first}")
            by_name.setdefault(element.name, element)
        silent = self.without_output()
        if top in silent:
            raise document.fatal(by_name[top].line, f"{quote(top)} has no output, so it cannot be the top")
        inputs = {name: [node for node in it.inputs if node not in silent] for name, it in by_name.items()}
        for name in [name for name, it in by_name.items() if it.inputs and not inputs[name] and name not in silent]:
            line = by_name.pop(name).line
            del inputs[name]
            document.add("components", name, _never_fails(), line)
            document.warn(line, f"gate {quote(name)} lists only what has no output, so it is never down")
        below = {name: nodes for name, nodes in inputs.items() if name not in silent}
        graph = _Graph(by_name, below, components)
        for name, element in by_name.items():
            if element.kind == "inspection":
                element.inputs = _without_covered_gates(element.inputs, by_name, inputs)
            if element.kind in WITHOUT_OUTPUT:
                self._add_dependency(element, silent, graph)
            elif element.exclusive and graph.can_tie(inputs[name]):
                self._add_exclusive_gate(element, inputs[name], graph)
            else:
                self._add_gate(element, inputs[name])
        for name in self.transient:
            if name != top:
                line = document.place(("components", name)).line
                document.add_dependency(f"the transient fault {quote(name)}", {"sequence": [top, name]}, line)
        self._settle_dormancy(top, by_name, below)
        for name, component in components.items():
            if name not in graph.inspected:
                component.pop("detectable_after", None)
        self._drop_vanishing_numbers()
        document.data["top"] = top
        return document

    def without_output(self) -> set[str]:
        return {element.name for element in self.elements if element.kind in WITHOUT_OUTPUT}

    def _add_gate(self, element: Element, inputs: list[str]) -> None:
        kind, document = element.kind, self.document
        if not inputs:
            document.error(element.line, f"gate {quote(element.name)} has no inputs")
        if kind == "sand":
            document.add_dependency(f"gate {quote(element.name)}", {"sequence": inputs}, element.line)
        key = "spare" if kind in SPARES else "and" if kind == "sand" else kind
        gate = {"atleast": element.value, "of": inputs} if kind == "atleast" else {key: inputs}
        document.add("gates", element.name, gate, element.line)

    def _add_exclusive_gate(self, element: Element, inputs: list[str], graph: "_Graph") -> None:
        """The gate is the inclusive one, unless two of its inputs also went down in the opposite order."""
        document, name, line = self.document, element.name, element.line
        label = f"gate {quote(name)}: one event can fail several inputs of this {element.keyword}"
        if element.kind == "por" and name in graph.recovering:
            document.error(line, f"{label}, and such a tie is not supported where they can come up again")
        document.warn(line, f"{label}. Such a tie is out of order here, but Storm 2.0 counts it as in order")

        def part(role: str, kind: str, nodes: list[str]) -> str:
            own = fresh_name(f"{name}/{role}", graph.names)
            document.add("gates", own, {kind: nodes}, line)
            document.ties_intended.add(own)
            return own

        pairs = pairwise(inputs) if element.kind == "pand" else ((inputs[0], other) for other in inputs[1:])
        ties = [part(f"tie {at}", "pand", [later, earlier]) for at, (earlier, later) in enumerate(pairs, 1)]
        untied = part("no tie", "not", ties if len(ties) == 1 else [part("tie", "or", ties)])
        document.add("gates", name, {"and": [part("order", element.kind, inputs), untied]}, line)

    def _add_dependency(self, element: Element, silent: set[str], graph: "_Graph") -> None:
        document, inputs = self.document, element.inputs
        label = f"{element.kind} {quote(element.name)}"
        if mute := [name for name in inputs if name in silent]:
            document.error(element.line, f"{label}: {quote_some(mute)} has no output, so it cannot be listed here")
        elif element.kind == "inspection":
            document.add("inspections", element.name, {"interval": element.value, "of": inputs}, element.line)
        elif element.kind != "fdep":
            document.add_dependency(label, {"sequence" if element.kind == "seq" else "mutex": inputs}, element.line)
        elif len(inputs) < 2:
            document.error(element.line, f"{label}: needs a trigger and at least one event that it fails")
        else:
            self._add_trigger(element, label, graph)

    def _add_trigger(self, element: Element, label: str, graph: "_Graph") -> None:
        """One draw decides for all dependents, so it fails an event of the pdep's own name, and that fails them."""
        document, (trigger, *dependents) = self.document, element.inputs
        if element.value is None or equals(element.value, 1):
            document.add_dependency(label, {"trigger": trigger, "fails": dependents}, element.line)
            return
        shared = len(set(dependents)) > 1 or "count" in document.data["components"].get(dependents[0], ())
        drawn = {"trigger": trigger, "fails": [element.name] if shared else dependents, "probability": element.value}
        document.add_dependency(label, drawn, element.line)
        if shared:
            ready_again = {"repair": {"fixed": "0"}} if trigger in graph.recovering else {}
            document.add("components", element.name, _never_fails() | ready_again, element.line)
            document.add_dependency(label, {"trigger": element.name, "fails": dependents}, element.line)

    def _drop_vanishing_numbers(self) -> None:
        """Generators write the smallest number there is for an event that never happens."""
        vanished = []
        for name, component in self.document.data["components"].items():
            failure = component["failure"]
            for holder, key in ((failure, "rate"), (failure, "probability"), (component, "dormancy")):
                if _vanishes(holder.get(key)):
                    holder[key] = "0"
                    vanished.append(name)
        if vanished:
            text = f"a number below {limits.SMALLEST:g} is read as 0: {quote_some(dict.fromkeys(vanished))}"
            self.document.warn(self.document.place(("components", vanished[0])), text)

    def _settle_dormancy(self, top: str, by_name: dict[str, Element], inputs: dict[str, list[str]]) -> None:
        """Give spares their default dormancy. These files set one on every event, so drop it where it cannot count."""
        components = self.document.data["components"]
        spares = {name for name in inputs if by_name[name].kind in SPARES}
        waiting = waiting_nodes(top, inputs, spares)

        def spares_under(kind: str) -> set[str]:
            listed = [inputs[name] for name in spares if by_name[name].kind == kind]
            # A replicated primary holds spares too.
            starts = [
                node for nodes in listed for at, node in enumerate(nodes) if at or "count" in components.get(node, ())
            ]
            return reach(starts, inputs)

        cold, warm = spares_under("csp"), spares_under("wsp")
        guessed = []
        for name, component in components.items():
            if name not in waiting:
                if _is_fraction(component.get("dormancy")):
                    del component["dormancy"]
            elif "dormancy" not in component:
                if name in cold:
                    component["dormancy"] = "cold"
                elif name in warm and "probability" not in component["failure"]:
                    guessed.append(name)
        if guessed:
            text = (
                f"without 'dorm', a spare under 'wsp' is taken as hot, where other tools differ: {quote_some(guessed)}"
            )
            self.document.warn(self.document.place(("components", guessed[0])), text)


@dataclass
class _Graph:
    elements: dict[str, Element]
    below: dict[str, list[str]]
    components: dict[str, Any]

    @cached_property
    def names(self) -> set[str]:
        return {*self.elements, *self.components}

    @cached_property
    def inspected(self) -> set[str]:
        return {name for it in self.elements.values() if it.kind == "inspection" for name in it.inputs}

    @cached_property
    def _negating(self) -> list[str]:
        return [name for name, it in self.elements.items() if it.kind in ("not", "xor")]

    @cached_property
    def recovering(self) -> set[str]:
        """The nodes that may come up again."""
        repaired = [name for name, it in self.components.items() if "repair" in it]
        return reach([*repaired, *self.inspected, *self._negating], reverse(self.below))

    @cached_property
    def _changing_together(self) -> set[str]:
        """The nodes that may go down at time 0, or when an inspection renews several events."""
        drawn = [name for name, it in self.components.items() if "probability" in it["failure"]]
        return reach([*drawn, *self._negating], reverse(self.below))

    def can_tie(self, nodes: list[str]) -> bool:
        parts = [reach([node], self.below) for node in nodes]
        overlap = sum(map(len, parts)) > len(set().union(*parts))
        return overlap or len(self._changing_together.intersection(nodes)) > 1


def _never_fails() -> dict[str, Any]:
    return {"failure": {"rate": "0"}}


def _vanishes(value: Any) -> bool:
    is_number = isinstance(value, str) and re.fullmatch(NUMBER, value)
    return bool(is_number and float(value) < limits.SMALLEST and re.match("[0.]*[1-9]", value))


def _without_covered_gates(listed: list[str], by_name: dict[str, Element], inputs: dict[str, list[str]]) -> list[str]:
    """An inspection may list a gate. That adds nothing if it also lists every component below the gate."""
    names = set(listed)

    def is_covered(gate: str) -> bool:
        below = reach([gate], inputs)
        return all(by_name[it].kind not in ("not", "xor") if it in by_name else it in names for it in below)

    return [name for name in listed if name not in by_name or not is_covered(name)]


def equals(value: Any, number: float) -> bool:
    """Tell whether a file's value is plainly this number."""
    return isinstance(value, str) and bool(re.fullmatch(NUMBER, value)) and float(value) == number


def _is_fraction(value: Any) -> bool:
    try:
        return 0 <= float(value) <= 1
    except (TypeError, ValueError):
        return False
