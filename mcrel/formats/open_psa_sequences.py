"""Turns the paths to a sequence into a gate that is down while the sequence holds.

Paths that collect the same formulas differ only in their fractions, which add. Others are joined by an `or`.
"""

import math
from collections import Counter, defaultdict
from typing import NamedTuple

from mcrel.formats.open_psa_events import Events, Houses, Owner
from mcrel.formats.open_psa_laws import Complement
from mcrel.formats.open_psa_names import description, parts
from mcrel.formats.open_psa_paths import Branch
from mcrel.formats.xml_tree import Node, XmlMistakeError
from mcrel.model.problems import quote
from mcrel.model.uncertain import Uncertain, clip, followed, total

_ROUNDING = 1e-9  # by which fractions may add up to more than 1


class _Term(NamedTuple):
    """Its probability is the fraction, if any was collected, times that of all the entries being down."""

    fraction: float | None = None
    entries: tuple[str, ...] = ()

    @property
    def weight(self) -> float:
        return 1.0 if self.fraction is None else self.fraction

    def then(self, other: "_Term") -> "_Term":
        fraction = other.fraction if self.fraction is None else self.fraction * other.weight
        return _Term(fraction, self.entries + other.entries)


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
            inputs = [*self._entries(term, node, owner), *self._substitutions]
            inputs = inputs or [self._events.constant(True, node, owner)]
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
            ways[name] = [_Term()]
        if not ways:
            return {}
        own = self._collected(branch, fork)
        return {name: own.then(self._either(terms, branch, self._owner(name))) for name, terms in ways.items()}

    def _collected(self, branch: Branch, fork: Branch | None) -> _Term:
        fractions, entries = [], [self._formula(*formula) for formula in branch.formulas]
        met: Counter[str] = Counter()
        for node in branch.fractions:
            if isinstance(chance := self._values.chance(node, ()), float):
                if chance < -_ROUNDING and not isinstance(chance, Uncertain):
                    raise XmlMistakeError(node, f"the collected value {chance:g} is below 0")
                fractions.append(chance)
                continue
            # The paths of a fork that collect a law and its complement speak of one event.
            law = chance.of if isinstance(chance, Complement) else chance
            met[repr(law)] += 1
            if (key := (fork, f"{met[repr(law)]} {law!r}")) not in self._laws:
                self._laws[key] = self._events.chance(law, node, self._owner("collected"))
            entries.append(self._laws[key] if law is chance else self._events.negation(self._laws[key], node))
        return _Term(math.prod(fractions) if fractions else None, tuple(entries))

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
            alike[term.entries].append(term)
        terms = [
            _Term(total(it.weight for it in same), entries) if any(it.fraction is not None for it in same) else same[0]
            for entries, same in alike.items()
        ]
        if len(terms) == 1:
            return terms[0]
        paths, node = fork.paths.values(), fork.node
        by_fractions = any(path.fractions for path in paths) and not any(path.formulas for path in paths)
        if by_fractions and not self._is_split_by_a_law(fork):
            inputs = self._exclusive(terms, node, owner)
        else:
            inputs = [self._all(self._entries(term, node, owner), node, owner) for term in terms]
        return _Term(None, (self._events.piece("gates", {"or": inputs}, node, owner),))

    def _is_split_by_a_law(self, fork: Branch) -> bool:
        chances = [[self._values.chance(node, ()) for node in path.fractions] for path in fork.paths.values()]
        laws = [[it for it in path if not isinstance(it, float)] for path in chances]
        if not any(laws):
            return False
        if len(laws) == 2 and any(Complement(it) in other for one, other in (laws, laws[::-1]) for it in one):
            return True
        text = "paths that collect a law of the mission time can meet again only if one has the law and one 1 minus it"
        raise XmlMistakeError(fork.node, text)

    def _exclusive(self, terms: list[_Term], node: Node, owner: Owner) -> list[str]:
        """Draw at most one of the terms, each with the chance of its fraction, so that their probabilities add."""
        _probability(total(term.weight for term in terms), node)
        inputs: list[str] = []
        passed: list[str] = []
        left = 1.0
        for term in terms:
            drawn = self._events.chance(followed(_share_of)(term.weight, left), node, owner)
            inputs.append(self._all([*passed, drawn, *term.entries], node, owner))
            passed += [] if term is terms[-1] else [self._events.negation(drawn, node)]
            left -= term.weight
        return inputs

    def _entries(self, term: _Term, node: Node, owner: Owner) -> list[str]:
        if term.fraction is None:
            return list(term.entries)
        return [*term.entries, self._events.chance(_probability(term.fraction, node), node, owner)]

    def _all(self, inputs: list[str], node: Node, owner: Owner) -> str:
        if not inputs:
            return self._events.constant(True, node, owner)
        return inputs[0] if len(inputs) == 1 else self._events.piece("gates", {"and": inputs}, node, owner)


def _share_of(weight: float, left: float) -> float:
    return clip(weight / left, 0.0, 1.0) if left > 0 else 1.0


def _probability(value: float, node: Node) -> float:
    if isinstance(value, Uncertain):
        return value
    if value > 1 + _ROUNDING:
        text = f"the values collected for one sequence come to {value:.10g}, which is no probability"
        raise XmlMistakeError(node, f"{text}; a frequency belongs in <define-initiating-event>")
    return clip(value, 0.0, 1.0)
