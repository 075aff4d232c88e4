"""XInclude, and Open-PSA's own <include>: local files in the model's folder, and nothing else."""

import re
from pathlib import Path
from urllib.parse import unquote

from mcrel.errors import McrelError
from mcrel.formats.document import TOO_DEEP, Document
from mcrel.formats.text import read_text
from mcrel.formats.xml_tree import Node, parse_xml
from mcrel.model import limits
from mcrel.model.problems import quote

_POINTER = re.compile(r"xpointer\(((?:/(?:[\w-]+|\*))+)\)")
_ROOTS = ("opsa-mef", "open-psa")


def parse_with_includes(text: str, file: str, document: Document) -> Node:
    root = parse_xml(text, file, document)
    if "include" in text.lower():
        _Includes(Path(file), len(text), document).expand(root, (Path(file).resolve(),), 1)
    return root


class _Includes:
    """The limits on size and nesting hold for the model with all that it includes."""

    def __init__(self, model: Path, size: int, document: Document) -> None:
        self._folder, self._size, self._document = model.parent.resolve(), size, document
        self._count = 0

    def expand(self, parent: Node, chain: tuple[Path, ...], depth: int) -> None:
        if depth > limits.NESTING:
            raise self._document.fatal(parent.place, TOO_DEEP)
        children = []
        for child in parent.children:
            if child.tag == "include":
                children += self._included(child, chain, depth + 1)
            else:
                self.expand(child, chain, depth + 1)
                children.append(child)
        parent.children = children

    def _included(self, node: Node, chain: tuple[Path, ...], depth: int) -> list[Node]:
        document, path = self._document, self._path(node)
        if path.resolve() in chain:
            raise document.fatal(node.place, f"<include> of {quote(path.name)} is part of a cycle")
        self._count, self._size = self._count + 1, self._size + path.stat().st_size
        if self._count > limits.INCLUDES or self._size > limits.FILE_BYTES:
            most = f"{limits.INCLUDES:,} files and {limits.FILE_BYTES // 2**20} MiB"
            raise document.fatal(node.place, f"the model includes more than the limit of {most}")
        try:
            text = read_text(path, document.warnings)
        except McrelError as error:
            raise document.fatal(node.place, f"<include>: {error}") from None
        document.tables.append(path)
        holder = Node("", {}, [parse_xml(text, str(path), document)], node.place)
        self.expand(holder, (*chain, path.resolve()), depth)
        found = self._pointed_at(node, holder) if "xpointer" in node.attributes else holder.children
        return [each for it in found for each in (it.children if it.tag in _ROOTS else [it])]

    def _path(self, node: Node) -> Path:
        fatal = self._document.fatal
        name = unquote(node.attributes.get("href", "")) or node.attributes.get("file", "")
        if not name:
            raise fatal(node.place, "<include> needs the attribute 'href'")
        if node.attributes.get("parse", "xml") != "xml":
            raise fatal(node.place, '<include> is supported only with parse="xml"')
        path = Path(node.place.file).parent / name.replace("\\", "/")
        # Resolving a network path would already reach out to its host.
        is_relative = not re.match(r"[/\\]|[A-Za-z][\w+.-]*:", name) and "\0" not in name
        try:
            if not (is_relative and path.resolve().is_relative_to(self._folder)):
                text = f"<include> takes only a relative path within the model's folder, not {quote(name)}"
                raise fatal(node.place, f"{text}; name other files on the command line")
            if path.is_file():
                return path
        except (OSError, RuntimeError):  # a name that is too long, or links that form a loop
            pass
        raise fatal(node.place, f"<include> names {quote(name)}, but there is no such file")

    def _pointed_at(self, node: Node, holder: Node) -> list[Node]:
        pointer = node.attributes["xpointer"]
        if not (steps := _POINTER.fullmatch(pointer)):
            text = f"the xpointer {quote(pointer)} is not supported, only a plain path such as xpointer(/opsa-mef/*)"
            raise self._document.fatal(node.place, text)
        found = [holder]
        for step in steps[1].lower().split("/")[1:]:
            found = [child for parent in found for child in parent.children if step in ("*", child.tag)]
        if not found:
            raise self._document.fatal(node.place, f"the xpointer {quote(pointer)} finds nothing")
        return found
