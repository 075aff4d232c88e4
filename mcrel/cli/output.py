"""Sends a document to standard output and to the files that --output names."""

import os
import shutil
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from mcrel.analysis.design import Design, Origin
from mcrel.cli.console import say
from mcrel.cli.flags import PRINTED_FORMATS
from mcrel.errors import McrelError
from mcrel.files import check_writable, write_whole
from mcrel.report import extras
from mcrel.report.document import Document
from mcrel.report.rendering import IMAGES, LIBRARIES, TEXTS, WRITERS, render, true_chart
from mcrel.shell import command_line


class Destinations:
    """Checks everything when it is made, so that no run is wasted on a result that cannot be written."""

    def __init__(
        self,
        printed: str,
        files: list[Path] | None = None,
        *,
        plot: bool = False,
        inputs: Sequence[Path] = (),
        kinds: Sequence[str] = (*TEXTS, "html", *IMAGES),
    ) -> None:
        self._printed, self._plot = printed.lower(), plot
        if self._printed not in PRINTED_FORMATS:
            raise McrelError(f"--format must be table, csv or json, not {printed!r}; --output writes other formats")
        if plot and self._printed != "table":
            raise McrelError(
                f"--plot would spoil the {self._printed.upper()}; use --output FILE.{self._printed} with it"
            )
        self._files = {path: self._kind_of(path, kinds) for path in files or ()}
        for path, kind in self._files.items():
            extras.require(LIBRARIES.get(kind, ()), f"writing {path}")
            check_writable(path, inputs)

    @property
    def has_json(self) -> bool:
        return "json" in (self._printed, *self._files.values())

    @property
    def has_page(self) -> bool:
        return "html" in self._files.values()

    @property
    def has_picture(self) -> bool:
        return any(kind in IMAGES for kind in self._files.values())

    def send(
        self,
        document: Document,
        model: Design | Origin | None = None,
        *,
        ready: Mapping[str, str] = {},
        supplemented: Document | None = None,
    ) -> None:
        """`ready` has the content of any kind of file that only this command writes. Pages and pictures say more."""
        # Files come first and each failure waits its turn: a closed pipe or a full disk must not lose the rest.
        failures, command = [], command_line(["mcrel", *sys.argv[1:]])
        for path, kind in self._files.items():
            try:
                shown = supplemented if supplemented and kind in LIBRARIES else document
                write_whole(path, ready[kind] if kind in ready else render(shown, model, kind, command))
            except McrelError as error:
                failures.append(str(error))
        self._print(document, model)
        if failures:
            raise McrelError("\n".join(failures))

    def _kind_of(self, path: Path, kinds: Sequence[str]) -> str:
        extension = path.suffix.lower().removeprefix(".")
        if extension in kinds:
            return extension
        if extension in ("", "txt") or self._printed != "table":
            return self._printed
        raise McrelError(f"cannot tell a format from {path}: end it in .txt, .{', .'.join(kinds)}")

    def _print(self, document: Document, model: Design | Origin | None) -> None:
        on_terminal = sys.stdout.isatty()
        if self._plot and (chart := true_chart(document, model)):
            from mcrel.report.chart_text import chart_text

            colour = on_terminal and not os.environ.get("NO_COLOR")
            print(chart_text(chart, shutil.get_terminal_size().columns, colour=colour))
        if self._plot and document.event_trees:
            from mcrel.report.event_tree_text import event_tree_text

            print("\n".join(map(event_tree_text, document.event_trees)))
        if self._printed == "table" and on_terminal:
            from rich.console import Console

            from mcrel.report.terminal import show

            show(document, Console(highlight=False))
            return
        print(WRITERS[self._printed](document), end="", flush=True)
        if self._printed != "table":
            for line in (*document.notes, *document.alerts):
                say(line)
