from pathlib import Path
from typing import Annotated

import typer

from mcrel.cli import flags
from mcrel.cli.console import say
from mcrel.errors import McrelError


def convert(
    model: flags.ModelFiles,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Write this file, in the format of its extension: .yaml, .dft or .xml.",
        ),
    ] = None,
    to: Annotated[
        str | None,
        typer.Option("--to", metavar="FORMAT", help="What to write: yaml, galileo or open-psa. [default: yaml]"),
    ] = None,
    set_entries: flags.Set = None,
    top: flags.Top = None,
) -> None:
    """Write a model as YAML, or as Galileo or Open-PSA where it fits.

    \b
    Example:
      mcrel convert plant.dft --output plant.yaml
      mcrel convert pumps.yaml --to galileo
    """
    from mcrel.files import check_writable, write_whole
    from mcrel.formats.conversion import convert_model

    converted = convert_model(model, _target(to, output, model), overrides=flags.assignments(set_entries), top=top)
    for warning in converted.warnings:
        say(f"warning: {warning}")
    if output is None:
        typer.echo(converted.text.encode(), nl=False)  # as bytes, so that a redirected file is UTF-8 everywhere
    else:
        check_writable(output, [*model, *converted.tables])
        write_whole(output, converted.text)


def _target(to: str | None, output: Path | None, model: list[Path]) -> str:
    from mcrel.formats.conversion import WRITTEN_FORMATS
    from mcrel.formats.loading import EXTENSIONS

    if len(model) > 1 and output is None and not model[-1].exists():
        raise McrelError(f"{model[-1]}: there is no such file; to write it, put --output before its name")
    by_name = EXTENSIONS.get(output.suffix.lower()) if output else None
    target = to.lower() if to else by_name if output else "yaml"
    if target not in WRITTEN_FORMATS:
        if to:
            raise McrelError(f"--to must be yaml, galileo or open-psa, not {to!r}")
        raise McrelError(f"cannot tell what to write to {output}: end it in .yaml, .dft or .xml, or give --to")
    if by_name not in (None, target):
        raise McrelError(f"--to asks for {target}, but {output} would be read back as {by_name}")
    return target
