"""The initiating events of an Open-PSA model, with their sequences and consequences, as a model's `event_trees`."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from mcrel.formats.open_psa_events import Events
from mcrel.formats.open_psa_names import attribute, description, named, parts
from mcrel.formats.open_psa_paths import Branch, Unfolding, groups_of
from mcrel.formats.open_psa_sequences import SequenceGates
from mcrel.formats.xml_tree import Node, XmlMistakeError
from mcrel.model.event_trees import Outcome, outcomes_named
from mcrel.model.graphs import reach
from mcrel.model.problems import quote
from mcrel.model.uncertain import Uncertain
from mcrel.model.units import SECONDS

_HOURS_IN_YEAR = SECONDS["yr"] / SECONDS["h"]


@dataclass
class _Initiator:
    node: Node
    start: Branch
    headings: dict[Node, str] = field(default_factory=dict)  # by the definition of the functional event
    sequences: dict[str, Node] = field(default_factory=dict)
    paths: dict[str, list[dict[str, str]]] = field(default_factory=lambda: defaultdict(list))
    links: dict[str, Node] = field(default_factory=dict)  # sequences that go on in another tree

    def survey(self, branch: Branch, states: dict[str, str]) -> None:
        if branch.sequence:
            name = attribute(branch.sequence, "name")
            (self.links if branch.link else self.sequences).setdefault(name, branch.sequence)
            self.paths[name].append(states)
        if branch.link:
            self.survey(branch.link, states)
        if branch.asks:
            if branch.asks not in self.headings:
                name = attribute(branch.asks, "name")
                taken = name in self.headings.values()  # in a linked tree
                self.headings[branch.asks] = f"{name} ({len(self.headings) + 1})" if taken else name
            for state, path in branch.paths.items():
                self.survey(path, {**states, self.headings[branch.asks]: state})


class EventTrees:
    """Mistakes in the trees are reported when it is made, and those in what they collect by `add`."""

    def __init__(self, events: Events) -> None:
        self._events, self._definitions, self._document = events, events.definitions, events.document
        self._initiators: dict[str, _Initiator] = {}
        self._end_states: dict[tuple[str, str], list[str]] = defaultdict(list)
        try:
            unfolding = Unfolding(self._definitions, events.values)
            for name, node, reference in self._starts():
                initiator = self._initiators[name] = _Initiator(node, unfolding.start(name, reference))
                initiator.survey(initiator.start, {})
            self._read_consequences()
        except XmlMistakeError as mistake:
            self._document.error(mistake.place, str(mistake), mistake.misspelt)
            raise self._document.failure() from None
        self.outcomes = [
            Outcome(name, sequence, tuple(self._end_states[name, sequence]))
            for name, initiator in self._initiators.items()
            for sequence in initiator.sequences
        ]

    def _starts(self) -> Iterator[tuple[str, Node, Node]]:
        """Yield each initiator's name and definition, and the element that names its tree."""
        public = self._definitions.public
        for name, node in public["initiating-event"].items():
            naming = [
                it for it in (node, *groups_of(name, self._definitions).values()) if "event-tree" in it.attributes
            ]
            if naming:
                yield name, node, naming[0]
            else:
                self._document.warn(node.place, f"the initiating event {quote(name)} names no event tree")
        if not public["initiating-event"]:  # each tree that no other links to stands for its own initiator
            linked = {it.attributes.get("name") for tree in public["event-tree"].values() for it in _links(tree)}
            for name, node in public["event-tree"].items():
                if name not in linked or len(linked) >= len(public["event-tree"]):
                    reference = Node("define-initiating-event", {"name": name, "event-tree": name}, [], node.place)
                    yield name, reference, reference

    def _read_consequences(self) -> None:
        """A sequence ends in the groups that hold its consequence, or in the consequence itself if none does."""
        public = self._definitions.public
        holders = defaultdict(list)
        for name, group in public["consequence-group"].items():
            for member in parts(group):
                if member.tag not in ("consequence", "consequence-group"):
                    raise XmlMistakeError(member, f"<{member.tag}> is not supported in a consequence group")
                named(public[member.tag], member, member.tag.replace("-", " "))
                holders[f"{member.tag} {attribute(member, 'name')}"].append(f"consequence-group {name}")
        for name, node in public["consequence"].items():
            found = {child.tag: child for child in parts(node, 2)}
            if found.keys() != {"initiating-event", "sequence"}:
                raise XmlMistakeError(node, "<define-consequence> needs an <initiating-event> and a <sequence>")
            initiator = named(self._initiators, found["initiating-event"], "initiating event")
            if (sequence := attribute(found["sequence"], "name")) not in initiator.sequences:
                text = f"no path of this initiating event ends in the sequence {quote(sequence)}"
                raise XmlMistakeError(found["sequence"], text, (sequence, initiator.sequences))
            above = reach(holders[f"consequence {name}"], holders)
            states = [it for it in public["consequence-group"] if f"consequence-group {it}" in above] or [name]
            self._end_states[attribute(found["initiating-event"], "name"), sequence] += states

    def named(self, top: str) -> list[Outcome]:
        """A sequence that goes on in another tree is no outcome, but can be the top."""
        links = [Outcome(name, link, ()) for name, it in self._initiators.items() for link in it.links]
        try:
            return outcomes_named(top, self.outcomes) or outcomes_named(top, links)
        except ValueError as error:
            raise self._document.fatal(None, f"--top {error}") from None

    def add(self, outcomes: list[Outcome], substitutions: list[str]) -> None:
        by_initiator = defaultdict(list)
        for outcome in outcomes:
            by_initiator[outcome.initiator].append(outcome)
        gates = SequenceGates(self._events, substitutions)
        for name, chosen in by_initiator.items():
            initiator = self._initiators[name]
            nodes = initiator.links | initiator.sequences
            try:
                gates.add(name, initiator.start, {it.sequence: nodes[it.sequence] for it in chosen})
                entry = self._frequency(initiator.node) | description(initiator.node)
            except XmlMistakeError as mistake:
                self._events.report(f"initiating event {quote(name)}", mistake)
                raise self._document.failure() from None
            entry["functional_events"] = {heading: description(node) for node, heading in initiator.headings.items()}
            entry["sequences"] = {
                it.sequence: {"gate": it.full_name, "paths": initiator.paths[it.sequence]}
                | ({"end_state": list(it.end_states)} if it.end_states else {})
                | description(nodes[it.sequence])
                for it in chosen
            }
            self._document.add("event_trees", name, entry, initiator.node.place)

    def _frequency(self, initiator: Node) -> dict[str, Any]:
        """It is per year, unless a parameter states hours-1."""
        if not parts(initiator):
            return {}
        source = parts(initiator, 1)[0]
        if source.tag not in ("parameter", "basic-event"):
            raise XmlMistakeError(source, f"the frequency must be a <parameter> or a <basic-event>, not <{source.tag}>")
        definition = self._definitions.resolve(source, ())
        self._events.seen.add(definition)
        unit = definition.node.attributes.get("unit", "years-1").lower()
        if unit not in ("hours-1", "years-1", "float"):
            raise XmlMistakeError(source, f"a frequency cannot have the unit {quote(unit)}")
        values, value = self._events.values, source
        # Values refuses years as the unit of a parameter, so go past the definition.
        if definition.kind != "parameter" or isinstance(values.parameters.get(definition.name), XmlMistakeError):
            value = parts(definition.node, 1)[0]
        per_year = values.number(value, definition.scope) * (_HOURS_IN_YEAR if unit == "hours-1" else 1)
        # Text states the unit, but would lose the formula of an uncertain value.
        return {"frequency": per_year / _HOURS_IN_YEAR if isinstance(per_year, Uncertain) else f"{per_year!r} /yr"}


def _links(node: Node) -> Iterator[Node]:
    for child in node.children:
        if child.tag == "event-tree":
            yield child
        yield from _links(child)
