"""Turns the paths to a sequence into a gate that is down while the sequence holds.

Paths that collect the same formulas differ only in their fractions, which add. Others are joined by an `or`.
"""

from collections import defaultdict
from typing import NamedTuple

from mcrel.formats.open_psa_events import Events, Houses, Owner
from mcrel.formats.open_psa_names import description, parts
from mcrel.formats.open_psa_paths import Branch
from mcrel.formats.xml_tree import Node, XmlMistakeError, made_up
from mcrel.model.problems import quote

_ROUNDING = 1e-9  # by which fractions may add up to more than 1


class _Term(NamedTuple):
    """Its probability is the product of the fractions, times that of all the entries being down."""

    fractions: tuple[Node, ...]
    entries: tuple[str, ...]


class SequenceGates:
    def __init__(self, events: Events, substitutions: list[str]) -> None:
        self._events, self._values, self._substitutions = events, events.values, substitutions
        self._formulas: dict[tuple[Node, Houses], str] = {}

    def add(self, initiator: str, start: Branch, wanted: dict[str, Node]) -> None:
        """Add the gate `initiator/sequence` for each sequence that is wanted."""
        self._initiator, self._wanted = initiator, wanted
        self._laws: dict[tuple[Branch | None, str], str] = {}
        for sequence, term in self._terms(start, None).items():
            owner, node = self._owner(sequence), wanted[sequence]
            inputs = [*self._entries(term, owner), *self._substitutions] or [self._events.constant(True, node, owner)]
            self._events.document.add("gates", owner.name, {"and": inputs} | description(node), node.place)

    def _owner(self, sequence: str) -> Owner:
        return Owner(f"{self._initiator}/{sequence}", f"sequence {quote(sequence)}")

    def _terms(self, branch: Branch, fork: Branch | None) -> dict[str, _Term]:
        """Return what each wanted sequence collects from here on."""
        ways = defaultdict(list)
        for path in [branch.link] if branch.link else branch.paths.values():
            for sequence, term in self._terms(path, branch).items():
                ways[sequence].append(term)
        if branch.sequence and (name := branch.sequence.attributes["name"]) in self._wanted:
            ways[name] = [_Term((), ())]
        if not ways:
            return {}
        own = self._collected(branch, fork)
        joined = {name: self._either(terms, branch, self._owner(name)) for name, terms in ways.items()}
        return {name: _Term(own.fractions + it.fractions, own.entries + it.entries) for name, it in joined.items()}

    def _collected(self, branch: Branch, fork: Branch | None) -> _Term:
        fractions, entries = [], [self._formula(*formula) for formula in branch.formulas]
        for node in branch.fractions:
            if (timed := self._timed(node)) is None:
                if (value := self._values.number(node, ())) < -_ROUNDING:
                    raise XmlMistakeError(node, f"the collected value {value:g} is below 0")
                fractions.append(node)
                continue
            # The paths of a fork that collect a law and its complement speak of one event.
            law, complement = timed
            entry = self._values.component(law, ())
            if (key := (fork, repr(entry))) not in self._laws or self._laws[key] in entries:
                self._laws[key] = self._events.piece("components", entry, node, self._owner("collected"))
            entries.append(self._events.negation(self._laws[key], node) if complement else self._laws[key])
        return _Term(tuple(fractions), tuple(entries))

    def _timed(self, node: Node) -> tuple[Node, bool] | None:
        """For a fraction that changes with time, return the law, and whether the fraction is 1 minus that."""
        if node.tag == "sub" and len(parts(node)) == 2:
            first, law = parts(node)
            if self._values.of(first, ()) == 1 and isinstance(self._values.of(law, ()), dict):
                return law, True
        return None if isinstance(self._values.of(node, ()), float) else (node, False)

    def _formula(self, node: Node, houses: Houses) -> str:
        if (node, houses) not in self._formulas:
            if node.tag == "not":
                name = self._events.negation(self._formula(parts(node, 1)[0], houses), node)
            else:
                owner = Owner(f"{self._initiator}/collected", f"initiating event {quote(self._initiator)}", (), houses)
                name = self._events.formula(node, owner)
            self._formulas[node, houses] = name
        return self._formulas[node, houses]

    def _either(self, terms: list[_Term], fork: Branch, owner: Owner) -> _Term:
        alike = defaultdict(list)
        for term in terms:
            alike[term.entries].append(term.fractions)
        terms = [_Term(_added(products, fork.node), entries) for entries, products in alike.items()]
        if len(terms) == 1:
            return terms[0]
        paths = fork.paths.values()
        by_fractions = any(path.fractions for path in paths) and not any(path.formulas for path in paths)
        if by_fractions and not self._is_split_by_a_law(fork):
            inputs = self._exclusive(terms, fork.node, owner)
        else:
            inputs = [self._all(self._entries(term, owner), fork.node, owner) for term in terms]
        return _Term((), (self._events.piece("gates", {"or": inputs}, fork.node, owner),))

    def _is_split_by_a_law(self, fork: Branch) -> bool:
        timed = [[it for node in path.fractions if (it := self._timed(node))] for path in fork.paths.values()]
        if not any(timed):
            return False
        sides = [{(repr(self._values.component(law, ())), side) for law, side in path} for path in timed]
        if len(sides) == 2 and any((law, not side) in sides[1] for law, side in sides[0]):
            return True
        text = "paths that collect a law of the mission time can meet again only if one has the law and one 1 minus it"
        raise XmlMistakeError(fork.node, text)

    def _exclusive(self, terms: list[_Term], node: Node, owner: Owner) -> list[str]:
        """Draw at most one of the terms, each with the chance of its fractions, so that their probabilities add."""
        chances = [made_up("mul", node, 1.0, *term.fractions) for term in terms]
        self._probability(made_up("add", node, *chances))
        inputs: list[str] = []
        passed: list[str] = []
        for at, term in enumerate(terms):
            left = made_up("max", node, made_up("sub", node, 1.0, *chances[:at]), chances[at], 1e-300)
            chance = self._probability(made_up("div", node, chances[at], left))
            drawn = self._events.piece("components", chance, node, owner)
            inputs.append(self._all([*passed, drawn, *term.entries], node, owner))
            passed += [self._events.negation(drawn, node)] if terms[at + 1 :] else []
        return inputs

    def _entries(self, term: _Term, owner: Owner) -> list[str]:
        if not term.fractions:
            return list(term.entries)
        node = term.fractions[-1]
        chance = self._probability(made_up("mul", node, *term.fractions))
        return [*term.entries, self._events.piece("components", chance, node, owner)]

    def _all(self, inputs: list[str], node: Node, owner: Owner) -> str:
        if not inputs:
            return self._events.constant(True, node, owner)
        return inputs[0] if len(inputs) == 1 else self._events.piece("gates", {"and": inputs}, node, owner)

    def _probability(self, node: Node) -> dict[str, object]:
        if (value := self._values.number(node, ())) > 1 + _ROUNDING:
            text = f"the values collected for one sequence come to {value:.10g}, which is no probability"
            raise XmlMistakeError(node, f"{text}; a frequency belongs in <define-initiating-event>")
        return self._values.component(made_up("max", node, 0.0, made_up("min", node, 1.0, node)), ())


def _added(products: list[tuple[Node, ...]], node: Node) -> tuple[Node, ...]:
    if len(products) == 1 or not any(products):
        return products[0]
    return (made_up("add", node, *(made_up("mul", node, 1.0, *fractions) for fractions in products)),)
