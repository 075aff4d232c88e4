"""The one place where a file's bytes become text."""

import codecs
import re
from pathlib import Path

from mcrel.errors import McrelError
from mcrel.formats.document import Place, Remark
from mcrel.model import limits
from mcrel.model.problems import Problem

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,100}encoding\s*=\s*[\"']([\w.-]{1,40})[\"']")


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > limits.FILE_BYTES
            content = b"" if too_large else file.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        raise McrelError(f"{path}: there is no such file") from None
    except (OSError, ValueError) as error:
        reason = "it is a folder" if path.is_dir() else getattr(error, "strerror", None) or error
        raise McrelError(f"{path}: cannot read the file: {reason}") from None
    if too_large or len(content) > limits.FILE_BYTES:
        raise McrelError(f"{path}: the file is larger than the limit of {limits.FILE_BYTES // 2**20} MiB")
    return content


def read_text(path: Path, warnings: list[Remark]) -> str:
    """Return the file's text, with plain line breaks. A guess at its encoding is added to `warnings`."""
    content = read_bytes(path)
    text = _decode(content, path)
    if text is None:
        # Five bytes have no meaning in Windows-1252. Keep them distinct, so that no two names become one.
        text = content.decode("cp1252", "backslashreplace")
        guess = "the file is not UTF-8, so it is read as Windows-1252; if names look wrong, save it as UTF-8"
        warnings.append((Place(str(path)), Problem((), guess)))
    if "\0" in text:
        kind = "not text"
        if content.startswith((b"PK", b"\xd0\xcf")):
            kind = "a workbook or archive; save the sheet as .xlsx or CSV, under a name that ends so"
        raise McrelError(f"{path}: the file is {kind}")
    # DOS ends a file with Ctrl-Z, and joining files leaves byte-order marks inside.
    text = re.sub(r"\r\r?\n?", "\n", text).replace("\ufeff", "").rstrip("\x1a")
    if not text.strip():
        raise McrelError(f"{path}: the file is empty")
    return text


def _decode(content: bytes, path: Path) -> str | None:
    """Return the text if the file is UTF-8, or marks or declares its encoding."""
    marked = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)
    start = content[:400]
    if not marked and start.count(0) > len(start) / 4:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if marked:
        try:
            return content.decode(marked)
        except UnicodeDecodeError as error:
            name = marked.removesuffix("-sig").upper()
            raise McrelError(f"{path}: the file starts as {name} text, but byte {error.start} is not") from None
    declared = _DECLARED.match(content)
    for encoding in ("utf-8", *([declared[1].decode()] if declared else [])):
        try:
            return content.decode(encoding)
        except (ValueError, LookupError):
            continue
    return None
