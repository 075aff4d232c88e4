"""Files are written whole or not at all."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from mcrel.errors import McrelError


def check_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Find out before a long run what would stop its result from being saved."""
    with _reported(path):
        if path.is_dir():
            raise McrelError(f"cannot write {path}: it is a folder")
        if path.exists():
            if any(source.exists() and path.samefile(source) for source in inputs):
                raise McrelError(f"cannot write {path}: it is an input of this command")
            if not os.access(path, os.W_OK):
                raise McrelError(f"cannot write {path}: it is read-only")
        elif not path.resolve().parent.is_dir():
            raise McrelError(f"cannot write {path}: there is no folder {path.parent}")
        if not _is_stream(path):
            with _scratch_beside(path.resolve()) as scratch:
                scratch.touch(exist_ok=False)


def write_whole(path: Path, content: str | bytes) -> None:
    data = content.encode() if isinstance(content, str) else content
    with _reported(path):
        if _is_stream(path):
            path.write_bytes(data)
            return
        target = path.resolve()
        with _scratch_beside(target) as scratch:
            with scratch.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)


def make_folder(path: Path) -> None:
    with _reported(path):
        path.mkdir(parents=True, exist_ok=True)


def _is_stream(path: Path) -> bool:
    """A pipe or a device must be written to, not replaced."""
    return path.exists() and not path.is_file()


@contextmanager
def _scratch_beside(target: Path) -> Iterator[Path]:
    scratch = target.with_name(f".mcrel-{os.urandom(6).hex()}.tmp")
    try:
        yield scratch
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def _reported(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise McrelError(f"cannot write {path}: {error.strerror}") from None
