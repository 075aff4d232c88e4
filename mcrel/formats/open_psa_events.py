"""The gates and events of an Open-PSA model. Only those that are asked for are read, with all that lies under them."""

from collections import Counter
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

from mcrel.formats.open_psa_laws import Chance, add_event
from mcrel.formats.open_psa_names import (
    EVENT_TAGS,
    Definition,
    Definitions,
    descendants,
    description,
    parts,
    whole,
)
from mcrel.formats.open_psa_values import Values, truth
from mcrel.formats.xml_tree import Node, XmlMistakeError
from mcrel.model.graphs import reach, reverse
from mcrel.model.problems import quote

_CONNECTIVES = ("and", "or", "not", "xor", "iff", "nand", "nor", "atleast", "cardinality", "imply")
_ARGUMENTS = {"not": 1, "iff": 2, "imply": 2}
_INPUT_KEYS = ("or", "and", "of", "not", "xor", "por")
_LONGEST_SETTINGS = 80  # letters of house-event settings that a name spells out

# The house events that a path has set, sorted by name.
Houses = tuple[tuple[str, bool], ...]


class Owner(NamedTuple):
    """What a formula belongs to."""

    name: str
    label: str
    scope: tuple[str, ...] = ()
    houses: Houses = ()


def _certain(state: bool) -> dict[str, Any]:
    return {"failure": {"probability": int(state)}}


class Events:
    """Adds entries to the document. A gate that reads house events gets a copy for each setting of them."""

    def __init__(self, definitions: Definitions, values: Values) -> None:
        self.definitions = definitions
        self.document = definitions.document
        self.values = values
        self.seen: set[Definition] = set()
        self._names: dict[tuple[Definition, Houses], str] = {}
        self._waiting: list[tuple[Definition, Houses]] = []
        self._pieces: Counter[str] = Counter()
        self._above: dict[str, set[str]] = {}  # each house event that is set

    def use(self, definition: Definition, houses: Houses = ()) -> str:
        """Return the name of the entry for a definition, which `finish` will add."""
        if houses:
            houses = tuple(it for it in houses if definition.name in self._events_above(it[0]))
        if (key := (definition, houses)) not in self._names:
            settings = ", ".join(f"{house}={str(value).lower()}" for house, value in houses)
            if len(settings) > _LONGEST_SETTINGS:
                settings = f"house events {len(self._names)}"
            self._names[key] = f"{definition.name} ({settings})" if houses else definition.name
            self.seen.add(definition)
            self._waiting.append(key)
        return self._names[key]

    def finish(self) -> None:
        document = self.document
        # The list grows meanwhile. Groups come last, since they ask which members are negated.
        others = (it for it in self._waiting if it[0].kind != "group")
        for definition, houses in chain(others, (it for it in self._waiting if it[0].kind == "group")):
            owner = Owner(self._names[definition, houses], definition.label, definition.scope, houses)
            try:
                self._define(definition, owner)
            except XmlMistakeError as mistake:
                self.report(owner.label, mistake)
                names = [it.name for it in self.definitions.members.get(definition, ())] or [owner.name]
                for name in names:  # stand-ins, so that one mistake makes one message
                    if name not in document.data.get("gates", ()):
                        document.data.setdefault("components", {}).setdefault(name, {"failure": {"rate": 0}})
        self._waiting = []

    def report(self, label: str, mistake: XmlMistakeError) -> None:
        self.document.error(mistake.place, f"{label}: {mistake}", mistake.misspelt)

    @cached_property
    def negated(self) -> set[str]:
        """The entries under a `not` or `xor` gate. Ask only when all gates have been read."""
        gates = self.document.data.get("gates", {})
        listed = {name: next(it[key] for key in _INPUT_KEYS if key in it) for name, it in gates.items()}
        inputs = {name: [names] if isinstance(names, str) else names for name, names in listed.items()}
        return reach(
            (it for name, gate in gates.items() if "not" in gate or "xor" in gate for it in inputs[name]), inputs
        )

    @cached_property
    def inputs(self) -> dict[str, list[str]]:
        """The events that each gate names. One that is not defined is listed as the empty name."""
        return {
            name: [
                found.name if (found := self.definitions.find(node, gate.scope)) else ""
                for node in descendants(gate.node)
                if node.tag in EVENT_TAGS
            ]
            for name, gate in self.definitions.events.items()
            if gate.kind == "gate"
        }

    @cached_property
    def parents(self) -> dict[str, list[str]]:
        return reverse(self.inputs)

    def _events_above(self, house: str) -> set[str]:
        if house not in self._above:
            self._above[house] = reach([house], self.parents)
        return self._above[house]

    def _define(self, definition: Definition, owner: Owner) -> None:
        node = definition.node
        if definition.group:
            self.use(definition.group)
        elif definition.kind == "group":
            from mcrel.formats.open_psa_groups import define_group

            self.seen.update(self.definitions.members[definition])
            define_group(definition, self.definitions, self.values, self.negated)
        elif definition.kind == "gate":
            self.document.add("gates", owner.name, self._gate(parts(node, 1)[0], owner) | description(node), node.place)
        elif definition.kind == "house-event":
            state = owner.houses[0][1] if owner.houses else bool(parts(node)) and truth(parts(node, 1)[0])
            self.document.add("components", owner.name, _certain(state) | description(node), node.place)
        elif parts(node):
            chance = self.values.chance(parts(node, 1)[0], definition.scope)
            add_event(self.document, owner.name, chance, node.place, description(node))
        else:
            raise XmlMistakeError(node, "has no probability or law")

    def _gate(self, formula: Node, owner: Owner) -> dict[str, Any]:
        """Return the gate for a formula. The recursion is no deeper than the XML."""
        tag = formula.tag
        if tag in EVENT_TAGS or tag == "constant":
            return {"or": [self.formula(formula, owner)]}
        if tag not in _CONNECTIVES:
            raise XmlMistakeError(
                formula, f"<{tag}> is not supported in a formula", (tag, [*_CONNECTIVES, *EVENT_TAGS])
            )
        inputs = [self.formula(child, owner) for child in parts(formula, _ARGUMENTS.get(tag))]
        if not inputs:
            raise XmlMistakeError(formula, f"<{tag}> needs at least one input")

        def piece(entry: dict[str, Any]) -> str:
            return self.piece("gates", entry, formula, owner)

        def at_least(count: int) -> dict[str, Any]:
            return {"atleast": count, "of": inputs} if count else {"or": [self.constant(True, formula, owner), *inputs]}

        match tag:
            case "nand" | "nor":
                return {"not": piece({tag[1:]: inputs})}
            case "iff":
                return {"not": piece({"xor": inputs})}
            case "imply":
                return {"or": [piece({"not": inputs[0]}), inputs[1]]}
            case "xor":
                odd = inputs[0]
                for name in inputs[1:-1]:
                    odd = piece({"xor": [odd, name]})
                return {"xor": [odd, inputs[-1]]} if inputs[1:] else {"or": inputs}
            case "atleast":
                return at_least(whole(formula, "min"))
            case "cardinality":
                least, most = whole(formula, "min"), whole(formula, "max")
                if least > most:
                    raise XmlMistakeError(formula, f"<cardinality> has 'min' ({least}) above 'max' ({most})")
                if most >= len(inputs):
                    return at_least(least)
                return {"and": [piece(at_least(least)), piece({"not": piece(at_least(most + 1))})]}
        return {tag: inputs}

    def formula(self, node: Node, owner: Owner) -> str:
        """Return the name of an entry that is down while the formula holds."""
        if node.tag == "constant":
            return self.constant(truth(node), node, owner)
        if node.tag not in EVENT_TAGS:
            return self.piece("gates", self._gate(node, owner), node, owner)
        try:
            return self.use(self.definitions.resolve(node, owner.scope), owner.houses)
        except XmlMistakeError as mistake:
            self.report(owner.label, mistake)
            return self.constant(False, node, owner)

    def negation(self, name: str, node: Node) -> str:
        negated = f"not {name}"  # a space is in no valid Open-PSA name
        if negated not in self.document.data.get("gates", ()):
            self.document.add("gates", negated, {"not": name}, node.place)
        return negated

    def constant(self, value: bool, node: Node, owner: Owner) -> str:
        return self.piece("components", _certain(value), node, owner)

    def chance(self, chance: Chance, node: Node, owner: Owner) -> str:
        """Return the name of a new event, which is independent of all others."""
        name = self._next_name(owner)
        add_event(self.document, name, chance, node.place, {})
        return name

    def piece(self, section: str, entry: dict[str, Any], node: Node, owner: Owner) -> str:
        name = self._next_name(owner)
        self.document.add(section, name, entry, node.place)
        return name

    def _next_name(self, owner: Owner) -> str:
        """Name a part of a formula. A slash is in no valid Open-PSA name."""
        self._pieces[owner.name] += 1
        return f"{owner.name}/{self._pieces[owner.name]}"

    def substitutions(self) -> list[str]:
        """Return an entry for each substitution, which is down while the model's state obeys it."""
        rules = []
        for name, node in self.definitions.public["substitution"].items():
            owner = Owner(f"substitution {name}", f"substitution {quote(name)}")
            try:
                rules.append(self._substitution(node, owner))
            except XmlMistakeError as mistake:
                self.report(owner.label, mistake)
        return rules

    def _substitution(self, node: Node, owner: Owner) -> str:
        found = {child.tag: child for child in parts(node)}
        if "source" in found:
            text = "a <source> is not supported: it edits cut sets, and has no exact meaning for a probability"
            raise XmlMistakeError(found["source"], text)
        if sorted(child.tag for child in parts(node)) != ["hypothesis", "target"]:
            raise XmlMistakeError(node, "needs one <hypothesis> and one <target>")
        target = parts(found["target"], 1)[0]
        deletes = target.tag == "constant" and not truth(target)
        kind = "delete-terms" if deletes else "recovery-rule"
        if (stated := node.attributes.get("type", kind)).lower() != kind:
            raise XmlMistakeError(node, f"has the type {quote(stated)}, but the target of a {kind} substitution")
        excluded = {"not": self.formula(parts(found["hypothesis"], 1)[0], owner)}
        entry = (
            excluded if deletes else {"or": [self.piece("gates", excluded, node, owner), self.formula(target, owner)]}
        )
        self.document.add("gates", owner.name, entry | description(node), node.place)
        return owner.name
