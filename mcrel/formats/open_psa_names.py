"""The definitions in the files of an Open-PSA model, and what a name refers to from each place."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

from mcrel.formats.document import Document
from mcrel.formats.xml_tree import Node, XmlMistakeError
from mcrel.model.problems import quote

Entry = TypeVar("Entry")

EVENT_TAGS = ("event", "gate", "basic-event", "house-event")

_NOTES = ("label", "attributes")
_DEFINED = {f"define-{kind}": kind for kind in ("gate", "basic-event", "house-event", "parameter")}
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
# Each of these kinds has names of its own, which are all public.
_PUBLIC = (
    "event-tree",
    "initiating-event",
    "initiating-event-group",
    "rule",
    "consequence",
    "consequence-group",
    "substitution",
)
_NAMED = ("functional-event", "sequence", "branch", *_PUBLIC)
_ATTRIBUTES = {
    **dict.fromkeys((*_DEFINED, *_CONTAINERS), ("name", "role")),
    **dict.fromkeys(("gate", "basic-event", "house-event"), ("name",)),
    **dict.fromkeys(("constant", "bool", "int", "float"), ("value",)),
    **dict.fromkeys((*_NAMED, *(f"define-{kind}" for kind in _NAMED), "test-initiating-event"), ("name",)),
    **dict.fromkeys(("define-initiating-event", "define-initiating-event-group"), ("name", "event-tree")),
    "define-substitution": ("name", "type"),
    "fork": ("functional-event",),
    "path": ("state",),
    "test-functional-event": ("name", "state"),
    "set-house-event": ("name", "direction"),
    "define-parameter": ("name", "role", "unit"),
    "define-ccf-group": ("name", "role", "model"),
    "event": ("name", "type"),
    "parameter": ("name", "unit"),
    "system-mission-time": ("unit",),
    "atleast": ("min",),
    "cardinality": ("min", "max"),
    "factor": ("level",),
}


@dataclass(slots=True, eq=False)
class Definition:
    kind: str  # gate, basic-event, house-event, parameter or group
    name: str  # with its containers' names in front, if it is private
    scope: tuple[str, ...]
    node: Node
    group: "Definition | None" = None  # the common-cause group that defines this event

    @property
    def label(self) -> str:
        return f"{self.kind.replace('-', ' ')} {quote(self.name)}"


def parts(node: Node, count: int | None = None) -> list[Node]:
    """Return the children that carry meaning, after checking that nothing else on the element does."""
    allowed = _ATTRIBUTES.get(node.tag, ())
    for key in node.attributes:
        if key not in allowed:
            raise XmlMistakeError(node, f"<{node.tag}> has the unknown attribute {quote(key)}", (key, list(allowed)))
    if node.text:
        raise XmlMistakeError(node, f"<{node.tag}> cannot hold the text {quote(node.text.strip())}")
    children = [child for child in node.children if child.tag not in _NOTES]
    if count is not None and len(children) != count:
        raise XmlMistakeError(
            node, f"<{node.tag}> needs {count} element{'s' * (count != 1)} in it, not {len(children)}"
        )
    return children


def attribute(node: Node, key: str) -> str:
    if not node.attributes.get(key):
        raise XmlMistakeError(node, f"<{node.tag}> needs the attribute '{key}'")
    return node.attributes[key]


def whole(node: Node, key: str) -> int:
    text = attribute(node, key)
    if not re.fullmatch(r"\+?[0-9]{1,9}", text):
        raise XmlMistakeError(node, f"'{key}' must be a whole number, not {quote(text)}")
    return int(text)


def description(node: Node) -> dict[str, str]:
    label = next((child.text for child in node.children if child.tag == "label"), "")
    return {"description": " ".join(label.split())} if label else {}


def named(table: Mapping[str, Entry], reference: Node, kind: str, key: str = "name") -> Entry:
    """Return what an attribute of the reference names."""
    name = attribute(reference, key)
    if name not in table:
        raise XmlMistakeError(reference, f"the {kind} {quote(name)} is not defined in the files given", (name, table))
    return table[name]


def add_named(table: dict[str, Node], node: Node) -> None:
    if (first := table.setdefault(attribute(node, "name"), node)) is not node:
        raise XmlMistakeError(node, f"{quote(attribute(node, 'name'))} is defined twice; it is also at {first.place}")


def descendants(node: Node) -> list[Node]:
    found = [node]
    for parent in found:
        found += parent.children
    return found[1:]


class Definitions:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.events: dict[str, Definition] = {}
        self.parameters: dict[str, Definition] = {}
        self.members: dict[Definition, list[Definition]] = {}  # of each common-cause group
        self.public: dict[str, dict[str, Node]] = {kind: {} for kind in _PUBLIC}
        self._by_path: dict[tuple[bool, str], Definition] = {}  # parameters have names of their own

    def collect(self, root: Node) -> None:
        waiting: list[tuple[Node, tuple[str, ...], bool]] = [
            (node, (), False) for node in reversed(root.children) if node.tag not in _NOTES
        ]
        while waiting:
            node, scope, private = waiting.pop()
            try:
                private = _is_private(node, private)
                if node.tag in _CONTAINERS:
                    inner = scope if node.tag == "model-data" else (*scope, attribute(node, "name"))
                    waiting += [(child, inner, private) for child in reversed(parts(node))]
                else:
                    self._read(node, scope, private)
            except XmlMistakeError as mistake:
                self.document.error(mistake.place, str(mistake), mistake.misspelt)

    def _read(self, node: Node, scope: tuple[str, ...], private: bool) -> None:
        if node.tag in _DEFINED:
            self._define(_DEFINED[node.tag], node, scope, private)
        elif node.tag == "define-ccf-group":
            group = Definition(
                "group", ".".join((*scope[: len(scope) * private], attribute(node, "name"))), scope, node
            )
            listed = [member for child in parts(node) if child.tag == "members" for member in parts(child)]
            self.members[group] = []
            for member in listed:
                self.members[group].append(self._define("basic-event", member, scope, private, group))
        elif node.tag.startswith("define-") and (kind := node.tag.removeprefix("define-")) in _PUBLIC:
            add_named(self.public[kind], node)
        else:
            known = [*_DEFINED, *_CONTAINERS, "define-CCF-group", *(f"define-{kind}" for kind in _PUBLIC)]
            is_standard = node.tag == "define-alignment" or "extern" in node.tag
            raise XmlMistakeError(node, f"<{node.tag}> is not supported", None if is_standard else (node.tag, known))

    def _define(
        self, kind: str, node: Node, scope: tuple[str, ...], private: bool, group: Definition | None = None
    ) -> Definition:
        name = attribute(node, "name")
        path = ".".join((*scope, name))
        definition = Definition(kind, path if private else name, scope, node, group)
        table = self.parameters if kind == "parameter" else self.events
        if first := table.get(definition.name) or self._by_path.get((kind == "parameter", path)):
            raise XmlMistakeError(node, f"{quote(name)} is defined twice; it is also at {first.node.place}")
        table[definition.name] = self._by_path[kind == "parameter", path] = definition
        return definition

    def find(self, reference: Node, scope: tuple[str, ...]) -> Definition | None:
        """Look in the reference's own container, then among the public names, then in the containers around it."""
        name, is_parameter = reference.attributes.get("name", ""), reference.tag == "parameter"
        kind, other = reference.attributes.get("type", reference.tag), None
        for depth in (len(scope), None, *range(len(scope) - 1, -1, -1)):
            if depth is None:
                found = (self.parameters if is_parameter else self.events).get(name)
            else:
                found = self._by_path.get((is_parameter, ".".join((*scope[:depth], name))))
            if found and kind in (found.kind, "event"):
                return found
            other = other or found
        return other

    def resolve(self, reference: Node, scope: tuple[str, ...]) -> Definition:
        parts(reference, 0)
        if found := self.find(reference, scope):
            if (kind := reference.attributes.get("type", reference.tag).lower()) not in (found.kind, "event"):
                text = (
                    f"{quote(found.name)} is used as {quote(kind)}, but is defined as a {found.kind.replace('-', ' ')}"
                )
                raise XmlMistakeError(reference, f"{text} at {found.node.place}")
            return found
        name = attribute(reference, "name")
        known = self.parameters if reference.tag == "parameter" else self.events
        text = f"the {reference.tag.replace('-', ' ')} {quote(name)} is not defined in the files given"
        raise XmlMistakeError(reference, text, (name, known))


def _is_private(node: Node, inherited: bool) -> bool:
    role = node.attributes.get("role", "private" if inherited else "public").lower()
    if role not in ("private", "public"):
        raise XmlMistakeError(node, f"'role' must be private or public, not {quote(role)}")
    return role == "private"
