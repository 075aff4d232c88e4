"""JSON: Storm's fault trees, or a model in the shape of the YAML."""

import json
import re
from collections.abc import Collection
from typing import Any

from mcrel.formats.dft import SPARES, Element, Tree, equals
from mcrel.formats.document import TOO_DEEP, Document
from mcrel.model import limits
from mcrel.model.overrides import Overrides
from mcrel.model.problems import quote, quote_some
from mcrel.model.schema import Model

_TOKEN = re.compile(r'("[^"\\\n]*+(?:\\.[^"\\\n]*+)*+"?)(\s*:)?|[{}\[\],\n]')
_COSMETIC = ("id", "name", "type", "label", "relevant", "parent", "description", "position", "classes")
_GATE_KEYS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("and", "or", "seq", "mutex", "fdep", *SPARES), ()),
    "vot": ("voting",),
    "pand": ("inclusive",),
    "por": ("inclusive",),
    "pdep": ("probability", "prob"),
}
_LAW_KEYS = {
    "exponential": ("rate",),
    "exp": ("rate",),
    "const": ("failed",),
    "probability": ("prob",),
    "erlang": ("phases", "rate"),
    "weibull": ("shape", "rate"),
    "lognormal": ("mean", "stddev"),
}

_TOP_KEYS = ("toplevel", "nodes", "parameters")
# An editor leaves these behind when a node changes its type or law. The type and the distribution decide.
_LEFT_OVER = {key for keys in (*_GATE_KEYS.values(), *_LAW_KEYS.values()) for key in keys}
_LEFT_OVER |= {"distribution", "dorm", "repair", "repairable", "transient"}
# These would change the answer. So would any key that can head a column of component data.
_MEANINGFUL = ("cov", "coverage", "res", "repl", "interval", "unit", "units", "time_unit", "timeunit")


def read_json(text: str, file: str, overrides: Overrides, top: str | None) -> Document:
    source = Document(file)
    _find_lines(text, source)
    try:
        data = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        shown = text[max(error.pos - 30, error.pos - error.colno + 1) : error.pos + 30].partition("\n")[0].strip()
        advice = "; write a decimal point, not a comma" if re.search(r"\d,\d", shown) else ""
        raise source.fatal(error.lineno, f"not valid JSON: {error.msg}: {quote(shown)}{advice}") from None
    if not isinstance(data, dict):
        raise source.fatal(1, f"a model is a JSON object, not {quote(data)}")
    source.data = data
    if not any(key.lower() in ("nodes", "toplevel") for key in data):
        return source
    return _StormReader(source, overrides).read(top)


def _find_lines(text: str, document: Document) -> None:
    """Note the line of each key and object, which Python's parser does not keep, and find repeated keys."""
    line = 1
    path: list[str | int] = []
    keys: list[set[str]] = []
    for found in _TOKEN.finditer(text):
        token = found[0]
        if token == "\n":
            line += 1
        elif token in ("{", "["):
            if len(path) >= limits.NESTING:
                raise document.fatal(line, TOO_DEEP)
            if path and isinstance(path[-1], int):
                document.places[tuple(path)] = document.at(line)
            path.append(0 if token == "[" else "")
            keys.append(set())
        elif not path:
            continue
        elif token in ("}", "]"):
            path.pop()
            keys.pop()
        elif token == "," and isinstance(path[-1], int):
            path[-1] += 1
        elif found[2]:
            path[-1] = key = found[1][1:-1]
            if key in keys[-1]:
                document.error(line, f"{quote(key)} is given twice")
            keys[-1].add(key)
            if len(path) == 1 or path[0] != "nodes":  # Storm's nodes are many and short
                document.places[tuple(path)] = document.at(line)
            line += found[2].count("\n")


def _lowered(value: Any) -> dict[str, Any]:
    return {key.lower(): item for key, item in value.items()} if isinstance(value, dict) else {}


def _is_true(value: Any) -> bool:
    return not (str(value).lower() in ("false", "none", "", "[]", "{}") or equals(value, 0))


def _may_be_data(key: str, absent: Collection[str]) -> bool:
    from difflib import get_close_matches

    from mcrel.formats.tables.headings import read_heading

    return key in _MEANINGFUL or bool(get_close_matches(key, absent, cutoff=0.75) or read_heading(key))


class _StormReader:
    def __init__(self, source: Document, overrides: Overrides) -> None:
        self.source = source
        self.overrides = overrides
        self.document = Document(source.file, errors=source.errors)
        self.tree = Tree(self.document)
        self.names: dict[str, str] = {}  # by id
        self.unread: dict[str, int | None] = {}  # the keys that are passed over, and where each is first

    def _line(self, *where: str | int) -> int | None:
        return self.source.place(where).line

    def read(self, top: str | None) -> Document:
        document, data = self.document, _lowered(self.source.data)
        for key in [key for key in data if key not in (*_TOP_KEYS, *_COSMETIC)]:
            if key in Model.model_fields or _may_be_data(key, [it for it in _TOP_KEYS if it not in data]):
                document.error(self._line(key), f"unknown key {quote(key)}", (key, _TOP_KEYS))
            else:
                self.unread[key] = self._line(key)
        if not isinstance(data.get("nodes"), list):
            raise document.fatal(self._line("nodes"), "Storm's JSON needs 'nodes', a list")
        parameters = data.get("parameters") or []
        for name in parameters if isinstance(parameters, list | dict) else [parameters]:
            self.tree.declare_parameter(str(name), self._line("parameters"), self.overrides)
        for node, line in self._named_nodes(data["nodes"]):
            kind = str(node.get("type")).lower()
            if kind in ("be", "be_exp"):
                self._read_event(node, line)
            else:
                self._read_gate(node, kind, line)
        if self.unread:
            document.warn(
                next(iter(self.unread.values())), f"as in Storm, these keys are not read: {quote_some(self.unread)}"
            )
        top = top or self.names.get(str(data.get("toplevel")))
        if top is None:
            text = f"'toplevel' needs the id of a node, not {quote(data.get('toplevel'))}"
            raise document.fatal(self._line("toplevel"), text)
        return self.tree.finish(top)

    def _named_nodes(self, entries: list[Any]) -> list[tuple[dict[str, Any], int | None]]:
        nodes = []
        taken: set[str] = set()
        for at, entry in enumerate(entries):
            node, line = _lowered(_lowered(entry).get("data")), self._line("nodes", at)
            identifier = node.get("id")
            if not isinstance(identifier, str):
                self.document.error(line, "a node needs 'data' with an 'id'")
            elif identifier in self.names:
                self.document.error(line, f"two nodes have the id {quote(identifier)}")
            elif str(node.get("type")).lower() != "compound":  # a box that an editor draws round nodes
                name = str(node.get("name") or identifier)
                node["name"] = self.names[identifier] = f"{name} (id {identifier})" if name in taken else name
                taken.add(name)
                nodes.append((node, line))
        return nodes

    def _check_keys(
        self, node: dict[str, Any], line: int | None, needed: tuple[str, ...], optional: tuple[str, ...]
    ) -> None:
        known = (*needed, *optional)
        for key, value in node.items():
            if key in known or key in _COSMETIC or value in (None, "", []):
                continue
            # Without a distribution, a shape or a probability more likely shows that one is missing.
            stray = key in _LEFT_OVER and ("distribution" in node or "distribution" not in known or key == "repairable")
            if not stray and (
                _is_true(value) if key in _LEFT_OVER else key == "children" or _may_be_data(key, {*known} - {*node})
            ):
                text = f"node {quote(node['name'])}: {quote(key)} is not supported here"
                self.document.error(line, text, (key, known))
            elif key not in _LEFT_OVER or _is_true(value):
                self.unread.setdefault(key, line)
        for key in needed:
            if node.get(key) is None:
                self.document.error(line, f"node {quote(node['name'])}: '{key}' is missing")
                node[key] = "1"

    def _read_gate(self, node: dict[str, Any], kind: str, line: int | None) -> None:
        document, label = self.document, f"node {quote(node['name'])}"
        if kind not in _GATE_KEYS:
            document.error(line, f"{label}: unknown type {quote(node.get('type'))}", (kind, [*_GATE_KEYS, "be"]))
            document.add("components", node["name"], {"failure": {"rate": "0"}}, line)
            return
        keys = _GATE_KEYS[kind]
        needed = ("prob",) if "prob" in keys and "prob" in node else keys[:1] if kind in ("vot", "pdep") else ()
        self._check_keys(node, line, needed, ("children", *(() if needed else keys)))
        exclusive = "inclusive" in keys and node.get("inclusive") is not None and not _is_true(node["inclusive"])
        children = node["children"] if isinstance(node.get("children"), list) else []
        for child in children:
            if str(child) not in self.names:
                document.error(line, f"{label}: no node has the id {quote(child)}")
        inputs = [self.names[str(child)] for child in children if str(child) in self.names]
        kind = {"vot": "atleast", "pdep": "fdep"}.get(kind, kind)
        value = node[needed[0]] if needed else None
        self.tree.elements.append(Element(node["name"], line, kind, inputs, value, f"{kind}<" * exclusive, exclusive))

    def _read_event(self, node: dict[str, Any], line: int | None) -> None:
        document, label = self.document, f"node {quote(node['name'])}"
        law = str(node.get("distribution", "exponential")).lower()
        component: dict[str, Any] = {"failure": {"rate": "0"}}
        document.add("components", node["name"], component, line)
        if law not in _LAW_KEYS:
            document.error(line, f"{label}: unknown distribution {quote(law)}", (law, _LAW_KEYS))
            return
        self._check_keys(node, line, _LAW_KEYS[law], ("distribution", "dorm", "repair", "transient"))
        if _is_true(node.get("transient")):
            self.tree.transient.append(node["name"])
            if _LAW_KEYS[law] != ("rate",):
                document.error(line, f"{label}: a 'transient' fault needs an exponential distribution")
        component["failure"] = _failure(law, node)
        if node.get("dorm") is not None:
            component["dormancy"] = node["dorm"]
        if node.get("repair") is not None and not equals(node["repair"], 0):
            component["repair"] = {"rate": node["repair"]}
            if not _is_true(node.get("repairable", True)):
                document.error(line, f"{label}: has a 'repair' rate, but 'repairable' is false")


def _failure(law: str, node: dict[str, Any]) -> dict[str, Any]:
    match law:
        case "const":
            return {"probability": int(_is_true(node["failed"]))}
        case "probability":
            return {"probability": node["prob"]}
        case "erlang":
            return {"erlang": {"phases": node["phases"], "rate": node["rate"]}}
        case "weibull":
            return {"weibull": {"shape": node["shape"], "scale": node["rate"]}}
        case "lognormal":
            return {"lognormal": {"mu": node["mean"], "sigma": node["stddev"]}}
    return {"rate": node["rate"]}
