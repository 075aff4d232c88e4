"""FTAP's listing of a static tree, as CAFTA exports it."""

import re
from dataclasses import dataclass
from textwrap import dedent

from mcrel.formats.document import Document
from mcrel.model.graphs import reach
from mcrel.model.problems import quote, quote_some
from mcrel.model.units import NUMBER

_OPERATOR = re.compile(r"[+*]|[0-9]{1,9}")
_INSTRUCTIONS = ("ENDTREE", "PROCESS", "IMPORT", "LIMIT")


@dataclass(slots=True)
class _Gate:
    line: int
    operator: str
    inputs: list[str]


@dataclass(slots=True)
class _Event:
    line: int
    value: str
    initiator: bool


def read_ftap(text: str, file: str, top: str | None) -> Document:
    listing = _Listing(Document(file))
    for line, content in enumerate(dedent(text).split("\n"), 1):
        if content.strip() and not content.lstrip().startswith(("**", "*XEQ", "*xeq")):
            listing.read_line(line, content.split(), indented=content[0].isspace())
    return listing.under(top or listing.only_top())


class _Listing:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.gates: dict[str, _Gate] = {}
        self.events: dict[str, _Event] = {}
        self.processed: list[str] = []
        self._section = "TREE"
        self._open_list: list[str] | None = None  # the names that an indented line adds to

    def read_line(self, line: int, words: list[str], *, indented: bool) -> None:
        keyword = words[0].upper()
        is_gate = self._section == "TREE" and len(words) > 1 and _OPERATOR.fullmatch(words[1])
        if indented and self._open_list is not None:
            self._open_list += words
        elif is_gate:
            self._add_gate(line, words)
        elif keyword in _INSTRUCTIONS:
            self._section, self._open_list = keyword, None
            if keyword == "PROCESS":
                self.processed += words[1:]
                self._open_list = self.processed
            elif keyword != "LIMIT" and words[1:]:
                self.document.error(line, f"{keyword} stands alone on its line")
        elif self._section == "IMPORT":
            self._add_event(line, words)
        else:
            self._open_list = []
            text = f"{quote(words[0])} needs +, * or a number after it, and then its inputs"
            if self._section != "TREE":
                text = f"{quote(words[0])} is not supported here; the instructions are {', '.join(_INSTRUCTIONS)}"
            self.document.error(line, text, (keyword, _INSTRUCTIONS))

    def _add_gate(self, line: int, words: list[str]) -> None:
        gate = _Gate(line, words[1], words[2:])
        first = self.gates.setdefault(words[0], gate)
        if first is not gate:
            self.document.error(line, f"{quote(words[0])} is defined twice; it is also on line {first.line}")
        self._open_list = gate.inputs

    def _add_event(self, line: int, words: list[str]) -> None:
        value = re.sub("[dD]", "E", words[0])  # Fortran's double precision
        if len(words) < 2 or words[2:] not in ([], ["I"], ["i"]) or not re.fullmatch(rf"[-+]?{NUMBER}", value):
            advice = "; write a decimal point, not a comma" if "," in value else ""
            shown = quote(" ".join(words))
            self.document.error(line, f"{shown} is not a probability and a name, with I after an initiator{advice}")
            return
        first = self.events.setdefault(words[1], _Event(line, value, len(words) == 3))
        if float(first.value) != float(value):
            self.document.error(line, f"{quote(words[1])} has another value on line {first.line}")

    def only_top(self) -> str:
        used = {name.removeprefix("-") for gate in self.gates.values() for name in gate.inputs}
        tops = list(dict.fromkeys(self.processed)) or [name for name in self.gates if name not in used]
        if len(tops) == 1:
            return tops[0]
        if self.document.errors:
            raise self.document.failure()
        text = f"the file has {len(tops)} top gates; choose one with --top: {quote_some(tops, 40)}"
        raise self.document.fatal(None, text if tops else "the file has no top gate; name one with --top")

    def under(self, top: str) -> Document:
        """Return what lies under the top. Exports hold many trees, and placeholders for values."""
        document = self.document
        if top not in self.gates and top not in self.events:
            document.error(None, f"no gate or event is called {quote(top)}", (top, self.gates))
            raise document.failure()
        below = {name: [it.removeprefix("-") for it in gate.inputs] for name, gate in self.gates.items()}
        kept = reach([top], below)
        document.data["top"] = top
        for name, gate in self.gates.items():
            if name in kept:
                self._keep_gate(name, gate)
        for name, event in self.events.items():
            if name in kept:
                document.add("components", name, {"failure": {"probability": event.value}}, event.line)
        if initiators := [name for name, event in self.events.items() if event.initiator and name in kept]:
            text = f"the frequency of an initiating event is read as a probability: {quote_some(initiators)}"
            document.warn(self.events[initiators[0]].line, text)
        return document

    def _keep_gate(self, name: str, gate: _Gate) -> None:
        inputs = [self._negation(it[1:], gate.line) if it.startswith("-") else it for it in gate.inputs]
        kind = {"+": "or", "*": "and"}.get(gate.operator)
        self.document.add(
            "gates", name, {kind: inputs} if kind else {"atleast": gate.operator, "of": inputs}, gate.line
        )

    def _negation(self, name: str, line: int) -> str:
        negated = f"not {name}"  # no name in the file holds a space
        if negated not in self.document.data.get("gates", ()):
            self.document.add("gates", negated, {"not": name}, line)
        return negated
