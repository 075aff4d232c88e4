from pathlib import Path
from typing import Annotated

import typer

from mcrel.cli import flags
from mcrel.cli.console import load_design
from mcrel.errors import McrelError


def draw(
    model: flags.ModelFiles,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="A .svg, .png or .pdf. Without it, print an outline."),
    ] = None,
    sheets: Annotated[
        int, typer.Option("--sheets", metavar="N", min=1, max=1000, help="Draw at most this many sheets.")
    ] = 40,
    set_entries: flags.Set = None,
    top: flags.Top = None,
) -> None:
    """Draw the fault tree with the usual symbols, and its networks, chains and phases.

    A large tree is folded into sheets that transfer symbols join. --top draws one part of it.

    \b
    Examples:
      mcrel draw pumps.yaml
      mcrel draw plant.dft --top cooling --output cooling.pdf
    """
    from mcrel.files import check_writable, write_whole
    from mcrel.report import extras
    from mcrel.report.rendering import IMAGES
    from mcrel.report.tree_text import tree_text

    if output is None:
        print(tree_text(load_design(model, set_entries, top).system, sheets), end="")
        return
    kind = output.suffix.lower().removeprefix(".")
    if kind not in IMAGES:
        raise McrelError(f"cannot tell a format from {output}: end it in .{', .'.join(IMAGES)}")
    extras.require(extras.TREE, f"writing {output}")
    check_writable(output, model)
    design = load_design(model, set_entries, top)

    from mcrel.report.drawing import image
    from mcrel.report.tree_image import LANDSCAPE_COLUMNS, model_drawings

    drawings = model_drawings(design.system, design.time_unit, design.name, LANDSCAPE_COLUMNS, sheets)
    write_whole(output, image(drawings, kind))
