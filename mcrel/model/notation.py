"""The many ways of typing powers and units, brought down to one, and those that are too doubtful to read."""

import re

from mcrel.model.problems import quote
from mcrel.model.units import NUMBER, is_unit

_LOOKALIKES = {"-": "−–\u2010\u2011", "×": "·⋅∙✕", "/": "\u2215\u2044"}
FULL_WIDTH = {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}  # as East Asian keyboards type ASCII
_SIGNS = FULL_WIDTH | {ord(other): sign for sign, others in _LOOKALIKES.items() for other in others}
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺¯", "0123456789-+-")
_MULTIPLES = {"thousand": "1e3", "million": "1e6", "billion": "1e9"}
_RESPELT = [
    (re.compile(pattern, re.IGNORECASE), plain)
    for pattern, plain in (
        (r"\*\*", "^"),
        (r"\^\s*\{([-+]?\d+)\}", r"^\1"),
        (r"(?<![\w.])([\d.]+)\s*x\s*(?=10)", r"\1×"),
        (r"(?<![\w.])([\d.]+)\s+(e[-+]\d)", r"\1\2"),
        (r"(?<![\w.])([\d.]+(?:e[-+]?\d+)?\)?)\s*(?:failures?|f)\s*(?=/|per\b)", r"\1 "),
    )
]
_TOKEN = re.compile(rf"{NUMBER}|[^\W\d]\w*|\S")
_EXPONENT = re.compile(r"(?:\s*\^\s*(?:(-?[1-9])|\(\s*(-?[1-9])\s*\))|(-1))(?![\w.]|\s*\^)")
_ONE_OVER = re.compile(r"1\s*/\s*([^\W\d]\w*)")
_LOST_POWER = "write a power of ten as 1.2e-5 or 1.2*10^-5"
_DOUBTFUL = [
    (re.compile(pattern), fault)
    for pattern, fault in (
        (r"\d,\d", "has a comma: write a decimal point, and no thousands separator"),
        (r"(?:^|[*×/(]|per)\s*10(?:[-+]\s*|\s+[-+])\d+(?![\d.])", f"may have lost a superscript: {_LOST_POWER}"),
        (r"\d\s*×\s*10(?:\s*-\s*\d+|[1-9])(?![\d.^])", f"may have lost a superscript: {_LOST_POWER}"),
        (r"(?:/|per)\s*10[369]\s*h", "may have lost a superscript: write a million hours as 10^6 h"),
        (r"(?<![\w.])[\d.]+[-+]0\d", f"may have lost its e, or be a date: {_LOST_POWER}"),
        (r"/\s*[\d.]+\s*×\s*10\s*\^", "needs brackets, to show whether the power of ten divides or multiplies"),
    )
]


def respell(text: str) -> str:
    """Return the text with plain signs, and every power written with a caret."""
    text = re.sub("-?[⁰¹²³⁴-⁹⁻⁺¯]+", lambda raised: "^" + raised[0].translate(_RAISED), text.translate(_SIGNS))
    text = text.replace("^^", "^")
    for pattern, plain in _RESPELT:
        text = pattern.sub(plain, text)
    return text


def refuse_doubtful(text: str) -> None:
    """Raise ValueError for what is sound arithmetic, but more likely something else."""
    plain = respell(text)
    for pattern, fault in _DOUBTFUL:
        if pattern.search(plain):
            raise ValueError(f"{quote(text)} {fault}")


def tokens(text: str) -> list[str]:
    """Split an expression. A unit after a value is one token with its exponent, such as `yr^-1`."""
    text = respell(text)
    found: list[str] = []
    at = 0
    while match := _TOKEN.search(text, at):
        token, at = match[0], match.end()
        before = found[-1] if found else "("
        follows_value = before[-1].isalnum() or before[-1] in "._)%"
        if follows_value and (inverse := _ONE_OVER.match(text, match.start())) and is_unit(inverse[1]):
            token, at = f"{inverse[1]}^-1", inverse.end()
        elif follows_value and is_unit(token) and token != "%" and (exponent := _EXPONENT.match(text, at)):
            token, at = f"{token}^{exponent[exponent.lastindex or 0]}", exponent.end()
        elif token.lower() in _MULTIPLES and re.fullmatch(NUMBER, before):
            token = repr(float(found.pop()) * float(_MULTIPLES[token.lower()]))
        elif token.lower() in _MULTIPLES and before == "/" and is_unit("".join(text[at:].split()[:1])):
            token = _MULTIPLES[token.lower()]
        found.append("/" if token.lower() == "per" else "*" if token == "×" else token)
    return found
