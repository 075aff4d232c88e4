from pathlib import Path
from typing import Annotated

import typer

from mcrel.cli.console import say
from mcrel.errors import McrelError


def init(
    file: Annotated[Path, typer.Argument(metavar="[FILE]", help="The model to write. It must not exist yet.")] = Path(
        "model.yaml"
    ),
) -> None:
    """Write a commented starter model.

    \b
    Example:
      mcrel init pumps.yaml
      mcrel run pumps.yaml
    """
    from mcrel.files import check_writable, write_whole
    from mcrel.formats.loading import EXTENSIONS
    from mcrel.formats.starter import STARTER

    if EXTENSIONS.get(file.suffix.lower(), "yaml") != "yaml":
        raise McrelError(f"the starter model is YAML, so {file} should end in .yaml")
    if file.is_file():
        raise McrelError(f"{file} exists already; give another name")
    check_writable(file)
    write_whole(file, STARTER)
    say(f"Wrote {file}. Next: mcrel run {file}")
