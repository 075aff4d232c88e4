"""Commands and characters in the form that the user's shell can take."""

import codecs
import io
import shlex
import sys
import unicodedata
from collections.abc import Sequence

_FALLBACK = "mcrel.ascii"
_IN_ASCII = {"─": "-", "│": "|", "±": "+/-", "×": "x", "→": "->", "…": "...", "²": "^2", "λ": "lambda"}


def command_line(words: Sequence[str]) -> str:
    if sys.platform == "win32":
        from subprocess import list2cmdline

        return list2cmdline(words)
    return shlex.join(words)


def install_command(libraries: Sequence[str]) -> str:
    return command_line([sys.executable, "-m", "pip", "install", *libraries])


def fall_back_to_ascii(*streams: object) -> None:
    """Windows redirects output in a code page that has no characters to draw with."""
    codecs.register_error(_FALLBACK, _replace)
    for stream in streams:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_FALLBACK)


def _replace(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(character: str) -> str:
    if character in _IN_ASCII:
        return _IN_ASCII[character]
    if "\u2500" <= character < "\u25a0":  # corners and junctions of lines, then the blocks of a curve
        return "+" if character < "\u2580" else "*"
    if character in "βημσ":
        return unicodedata.name(character).split()[-1].lower()
    return character.encode("ascii", "backslashreplace").decode()
