"""XML with line numbers. No entity is expanded and nothing is fetched."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from xml.parsers import expat

from mcrel.formats.document import TOO_DEEP, Document, Place
from mcrel.model import limits
from mcrel.model.problems import quote

_OWN_ENTITY = re.compile(r"&(?!(?:lt|gt|amp|quot|apos);|#)[^\s;&<]+;")


@dataclass(slots=True, eq=False)
class Node:
    tag: str  # in lower case, without a namespace prefix; so are the names of the attributes
    attributes: dict[str, str]
    children: list["Node"]
    place: Place
    text: str = ""


class XmlMistakeError(Exception):
    def __init__(self, node: Node, text: str, misspelt: tuple[str, Iterable[str]] | None = None) -> None:
        super().__init__(text)
        self.place = node.place
        self.misspelt = misspelt


def parse_xml(text: str, file: str, document: Document) -> Node:
    parser = expat.ParserCreate()
    parser.buffer_text = True
    body = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(body))
    stack = [Node("", {}, [], Place(file))]

    def here() -> Place:
        return Place(file, parser.CurrentLineNumber + skipped)

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(stack) > limits.NESTING:
            raise document.fatal(here(), TOO_DEEP)
        own = {key.lower(): value.strip() for key, value in attributes.items() if ":" not in key and key != "xmlns"}
        node = Node(tag.rpartition(":")[2].lower(), own, [], here())
        stack[-1].children.append(node)
        stack.append(node)

    def characters(data: str) -> None:
        if not data.isspace() and len(stack[-1].text) < 10_000:
            stack[-1].text += data

    def doctype(name: str, system_id: str | None, public_id: str | None, has_declarations: int) -> None:
        if has_declarations:
            raise document.fatal(here(), "a DOCTYPE that declares entities or anything else is not supported")
        # With an outside DTD, the parser would pass over an unknown entity in silence.
        if system_id and (entity := _OWN_ENTITY.search(body)):
            raise document.fatal(here(), f"entities such as {quote(entity[0])} are not supported")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda tag: stack.pop()
    parser.CharacterDataHandler = characters
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(body, True)
    except UnicodeError:
        raise document.fatal(Place(file), "the file does not hold text in the encoding that it declares") from None
    except expat.ExpatError as error:
        line = body.split("\n", error.lineno)[error.lineno - 1 :][:1] or [""]
        shown = line[0][max(error.offset - 40, 0) :].strip()
        inside = f" inside the <{stack[-1].tag}> of line {stack[-1].place.line}" if len(stack) > 1 else ""
        problem = f"not valid XML: {expat.ErrorString(error.code)}{inside}" + (f": {quote(shown)}" if shown else "")
        raise document.fatal(Place(file, error.lineno + skipped), problem) from None
    return stack[0].children[0]
