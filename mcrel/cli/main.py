"""Registers the commands, and turns errors into messages and exit codes."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Annotated

import typer

from mcrel.cli.console import say
from mcrel.cli.exits import Exit
from mcrel.errors import McrelError
from mcrel.shell import fall_back_to_ascii
from mcrel.version import VERSION

# Each is a function in the module of the same name.
COMMANDS = (
    "run",
    "sequences",
    "explain",
    "trace",
    "check",
    "compare",
    "rank",
    "sweep",
    "batch",
    "merge",
    "draw",
    "convert",
    "init",
    "examples",
    "schema",
)


def _app(first_argument: list[str]) -> typer.Typer:
    # Plain help, because drawing it with rich would double the time to start.
    app = typer.Typer(
        callback=_root,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        no_args_is_help=True,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    # typer inspects every command that it is given, so it gets only the one that is asked for.
    for name in [name for name in first_argument if name in COMMANDS] or COMMANDS:
        app.command()(getattr(import_module(f"mcrel.cli.{name}"), name))
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"mcrel {VERSION}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Reliability and availability of dynamic fault trees, simulated or exact, with confidence bands.

    \b
    Example:
      mcrel init cooling.yaml
      mcrel run cooling.yaml --plot

    \b
    Exit codes: 0 done, 1 a comparison or requirement failed, 2 bad input,
    3 not precise enough, 130 interrupted, 143 terminated.
    """


def main() -> None:
    fall_back_to_ascii(sys.stdout, sys.stderr)
    try:
        with _sigterm_as_ctrl_c():
            _app(sys.argv[1:2])(prog_name="mcrel")
    except McrelError as error:
        say(f"error: {error}")
        sys.exit(Exit.BAD_INPUT)
    except OSError as error:
        say(f"error: {error}")
        _drop_pending_output()
        sys.exit(Exit.BAD_INPUT)
    except Exception:
        # Python's own exit code 1 would read as a failed requirement.
        import traceback

        say(f"{traceback.format_exc()}This is a bug in mcrel {VERSION}. Please report it with the model.")
        sys.exit(Exit.BUG)


@contextmanager
def _sigterm_as_ctrl_c() -> Iterator[None]:
    received = False

    def interrupt(*_: object) -> None:
        nonlocal received
        # `timeout` and batch systems may send it twice, and the second must not cut the saving short.
        if not received:
            received = True
            raise KeyboardInterrupt

    before = signal.signal(signal.SIGTERM, interrupt)
    try:
        yield
    except (SystemExit, KeyboardInterrupt):
        if received:
            sys.exit(Exit.TERMINATED)
        raise
    finally:
        signal.signal(signal.SIGTERM, before)


def _drop_pending_output() -> None:
    """Python would try again at exit to write what a full disk refused, and change the exit code."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
