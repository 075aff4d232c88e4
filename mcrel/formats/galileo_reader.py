"""Galileo's text format, in the dialects of Storm and DFTCalc."""

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from mcrel.formats.dft import SPARES, Element, Tree, equals
from mcrel.formats.document import Document
from mcrel.model.overrides import Overrides
from mcrel.model.problems import quote
from mcrel.model.units import NUMBER

_TOKEN = re.compile(
    r"""(?P<skip>\s+|//[^\n]*|\#[^\n]*|/\*.*?\*/)
    |(?P<open>/\*)
    |(?:"(?="[^\s";]+"))?"(?P<name>[^"\n]*)"(?:"+(?=[\s;]))?|[“„](?P<curly>[^“”„"\n]*)[”“]
    |(?P<word>(?:<=|[^\s;="/]|/(?![/*]))+)
    |(?P<sign>[;="])""",
    re.VERBOSE | re.DOTALL,
)
_EXCLUSIVE = ("-excl", "-ex", "<")
_GATES = {kind: kind for kind in ("and", "or", "not", "xor", "pand", "por", "sand", "fdep", "seq", "mutex", *SPARES)}
_GATES |= {f"{kind}{suffix}": kind for kind in ("pand", "por") for suffix in ("-incl", "-inc", "<=", *_EXCLUSIVE)}
_ATTRIBUTES = (
    "lambda",
    "dorm",
    "prob",
    "phases",
    "interval",
    "rate",
    "shape",
    "mean",
    "stddev",
    "repair",
    "cov",
    "res",
    "repl",
)
_UNSUPPORTED = ("aph", "maintain", "prio", "priority", "transient")
_LAWS = {"lambda": ("lambda", "phases"), "weibull": ("rate", "shape"), "lognormal": ("mean", "stddev")}


class _Token(NamedTuple):
    text: str
    kind: str  # name (quoted), word or sign
    line: int


def read_galileo(text: str, file: str, overrides: Overrides, top: str | None) -> Document:
    document = Document(file)
    tree = Tree(document)
    named_top = None
    for tokens in _statements(text, document):
        first = tokens[0]
        keyword = first.text.lower() if first.kind == "word" else ""
        if keyword in ("toplevel", "param") and len(tokens) == 2:
            if keyword == "param":
                tree.declare_parameter(tokens[1].text, first.line, overrides)
            elif named_top is not None:
                document.error(first.line, "'toplevel' is given twice")
            else:
                named_top = tokens[1].text
                document.places["top",] = document.at(first.line)
        elif keyword == "toplevel":
            document.error(first.line, "'toplevel' takes one name, and then a semicolon")
        elif len(tokens) < 2 or "sign" in (first.kind, tokens[1].kind) or _is_list_of_names(tokens):
            text = "needs a kind of gate, or attributes such as lambda=; is the semicolon before it one too many?"
            document.error(first.line, f"{quote(first.text)} {text}")
        elif len(tokens) > 2 and tokens[2].kind == "sign" and tokens[1].text.lower() != "pdep":
            _read_event(tokens, document)
        else:
            _read_gate(tokens, tree)
    top = top or named_top
    if top is None:
        raise document.failure() if document.errors else document.fatal(None, "the file has no 'toplevel' line")
    _check_vote_sizes(tree)
    return tree.finish(top)


def _is_list_of_names(tokens: list[_Token]) -> bool:
    return all(token.kind == "name" for token in tokens) and not _gate_kind(tokens[1].text.lower())


def _statements(text: str, document: Document) -> Iterator[list[_Token]]:
    tokens: list[_Token] = []
    line = 1
    for found in _TOKEN.finditer(text):
        kind = str(found.lastgroup)
        if kind == "skip":
            line += found[0].count("\n")
        elif kind == "open" or found[0] == '"':
            raise document.fatal(line, f"this {'comment' if kind == 'open' else 'quotation mark'} is never closed")
        elif found[0] != ";":
            if found[0].count('"') > 2:
                document.warn(line, f"a stray quotation mark beside {quote(found[kind])} is passed over")
            tokens.append(_Token(found[kind], "name" if kind == "curly" else kind, line))
        elif tokens:
            yield from _split_at_missing_semicolons(tokens, document)
            tokens = []
    if tokens:  # a file that was cut short must not pass for a whole one
        document.error(tokens[-1].line, f"a semicolon is missing after {quote(tokens[-1].text)}")
        yield from _split_at_missing_semicolons(tokens, document)


def _split_at_missing_semicolons(tokens: list[_Token], document: Document) -> Iterator[list[_Token]]:
    """A line that starts with a name and then a kind of gate or an attribute is a new statement."""
    start = 0
    if tokens[0].line != tokens[-1].line:
        for at in range(2, len(tokens) - 2):
            before, first, second, third = tokens[at - 1 : at + 3]
            if (
                first.line == before.line
                or second.kind != "word"
                or "sign" in (before.kind, first.kind)
                or at - start < 2
            ):
                continue
            is_gate = _gate_kind(second.text.lower()) and first.kind == "name"
            if is_gate or (third.kind == "sign" and second.text.lower() in _ATTRIBUTES):
                document.error(before.line, f"a semicolon is missing after {quote(before.text)}")
                yield tokens[start:at]
                start = at
    yield tokens[start:]


def _gate_kind(word: str) -> tuple[str, Any] | None:
    """Return the kind of element that a keyword makes, and the element's value."""
    if word in _GATES:
        return _GATES[word], None
    if found := re.fullmatch(r"(\d+)of\d+|vot(\d+)", word):
        return "atleast", found[1] or found[2]
    if found := re.fullmatch(rf"(\d+)insp({NUMBER})", word):
        return "inspection", {"erlang": {"phases": found[1], "rate": found[2]}}
    if found := re.fullmatch(rf"insp({NUMBER})", word):
        return "inspection", {"fixed": found[1]}
    return None


def _read_gate(tokens: list[_Token], tree: Tree) -> None:
    name, line, word, listed = tokens[0].text, tokens[0].line, tokens[1].text.lower(), tokens[2:]
    document, label = tree.document, f"gate {quote(name)}"
    known = _gate_kind(word)
    if word == "pdep" and len(listed) > 1 and listed[0].kind == "sign":
        known, listed = ("fdep", listed[1].text), listed[2:]
    if known is None:
        document.error(
            line, f"{label}: unknown kind of gate {quote(tokens[1].text)}", (word, [*_GATES, "pdep=", "2of3"])
        )
    if any(token.kind == "sign" for token in listed):
        document.error(line, f"{label}: a gate takes only names; is a semicolon missing?")
        raise document.failure()
    inputs = [token.text for token in listed]
    kind, value = known or ("or", None)
    tree.elements.append(Element(name, line, kind, inputs, value, keyword=word, exclusive=word.endswith(_EXCLUSIVE)))


def _check_vote_sizes(tree: Tree) -> None:
    """The N of KofN may count names or replicated units, with or without the inputs that have no output."""
    components = tree.document.data.get("components", {})
    silent = tree.without_output()
    for element in tree.elements:
        if element.kind != "atleast" or "of" not in element.keyword:
            continue
        counts = [components.get(name, {}).get("count", "1") for name in element.inputs if name not in silent]
        if not all(re.fullmatch(r"[0-9]{1,9}", count) for count in counts):
            continue
        units = sum(map(int, counts))
        if element.keyword.partition("of")[2].lstrip("0") not in map(str, (len(element.inputs), len(counts), units)):
            tree.document.error(
                element.line, f"gate {quote(element.name)}: is {element.keyword}, but has {units} inputs"
            )


def _read_event(tokens: list[_Token], document: Document) -> None:
    name, line = tokens[0].text, tokens[0].line
    errors: list[str] = []
    values: dict[str, str] = {}
    signs = [at for at, token in enumerate(tokens) if token.kind == "sign"]
    for sign, end in zip(signs, [*(at - 1 for at in signs[1:]), len(tokens)], strict=True):
        key, value = tokens[sign - 1].text.lower(), " ".join(token.text for token in tokens[sign + 1 : end])
        if key not in _ATTRIBUTES:
            text = f"component {quote(name)}: unknown attribute {quote(tokens[sign - 1].text)}"
            if key in _UNSUPPORTED:
                text = f"component {quote(name)}: the attribute {quote(key)} is not supported"
            document.error(tokens[sign].line, text, None if key in _UNSUPPORTED else (key, _ATTRIBUTES))
        elif key in values:
            errors.append(f"'{key}' is given twice")
        else:
            values[key] = value
    component = _component(values, errors)
    if len(values) < len(signs) and not any(key in values for keys in _LAWS.values() for key in keys):
        errors.clear()  # the law is missing because its attribute was refused
    for text in errors:
        document.error(line, f"component {quote(name)}: {text}")
    if equals(values.get("cov"), 0) and not equals(values.get("res"), 1):
        text = "cov=0 makes every fault that is not restored fatal to the system, where Storm passes 'cov' over"
        document.warn(line, f"component {quote(name)}: {text}")
    document.add("components", name, component, line)


def _component(values: dict[str, str], errors: list[str]) -> dict[str, Any]:
    component: dict[str, Any] = {"failure": _failure(values, errors)}
    if "repl" in values and not equals(values["repl"], 1):
        component["count"] = values["repl"]
    if "dorm" in values:
        component["dormancy"] = values["dorm"]
    if "repair" in values and not equals(values["repair"], 0):
        component["repair"] = {"rate": values["repair"]}
    if "interval" in values and not equals(values["interval"], 0):
        component["detectable_after"] = values["interval"]
    if not (equals(values.get("cov", "1"), 1) and equals(values.get("res", "0"), 0)):
        component["fault_handling"] = _handling(values.get("cov"), values.get("res", "0"), errors)
    return component


def _handling(covered: str | None, restored: str, errors: list[str]) -> dict[str, str]:
    """What is neither covered nor restored is fatal. Without `cov`, nothing is."""
    if covered is None:
        return {"restored": restored, "covered": _rest(restored)}
    fatal = _rest(restored, covered)
    if fatal.startswith("-"):
        errors.append(f"cov={covered} and res={restored} are shares of all faults, so cannot add up to more than 1")
        return {"covered": "1"}
    return {"restored": restored, "covered": covered, "fatal": fatal}


def _rest(*shares: str) -> str:
    """Return 1 less the shares: in decimal, so that no rounding is left over, or as an expression of parameters."""
    if all(re.fullmatch(NUMBER, share) and float(share) <= 1 for share in shares):
        rest = float(1 - sum(Decimal(share if float(share) else 0) for share in shares))
        return repr(0.0 if abs(rest) < 2e-16 and len(shares) > 1 else rest)
    return " - ".join(["1", *(f"({share})" for share in shares)])


def _failure(values: dict[str, str], errors: list[str]) -> dict[str, Any]:
    laws = [law for law, keys in _LAWS.items() if any(key in values for key in keys)]
    if "prob" in values:
        if laws and not (laws == ["lambda"] and equals(values.get("lambda"), 0)):
            errors.append("'prob' together with a law of time is not supported, since tools differ on its meaning")
        return {"probability": values["prob"]}
    if laws == ["lambda"] and "lambda" in values:
        if equals(values.get("phases", "1"), 1):
            return {"rate": values["lambda"]}
        return {"erlang": {"phases": values["phases"], "rate": values["lambda"]}}
    if laws == ["weibull"] and "rate" in values and "shape" in values:
        return {"weibull": {"shape": values["shape"], "scale": values["rate"]}}
    if laws == ["lognormal"] and "mean" in values and "stddev" in values:
        return {"lognormal": {"mu": values["mean"], "sigma": values["stddev"]}}
    errors.append("needs one failure law: lambda, prob, rate with shape, or mean with stddev")
    return {"rate": "0"}
