"""Keeps users' text from steering a terminal or breaking XML, and fits it into drawings."""

import re
import textwrap

_NAME_LETTERS, _NAME_LINES = 15, 3  # what fits in a box of a drawing
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Spell out control characters. Line feeds stay."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def one_line(text: str) -> str:
    return printable(text).replace("\n", "\\n")


def cut(text: str, letters: int) -> str:
    line = one_line(text)
    return line if len(line) <= letters else f"{line[: letters - 1]}…"


def wrapped(name: str) -> str:
    """Breaks after underscores as well as at spaces. A name that is too long loses its middle, not its telling end."""
    text = one_line(name)
    lines = textwrap.wrap(text.replace("_", "_\0 "), _NAME_LETTERS + 1)
    lines = [line.replace("\0 ", "").replace("\0", "") for line in lines]
    if len(lines) > _NAME_LINES:
        room = _NAME_LETTERS * _NAME_LINES
        text = text if len(text) <= room else f"{text[: room // 2]}…{text[-(room // 2) :]}"
        lines = [text[start : start + _NAME_LETTERS] for start in range(0, len(text), _NAME_LETTERS)]
    return "\n".join(lines)
