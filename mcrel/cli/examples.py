from pathlib import Path
from typing import Annotated

import typer

import mcrel
from mcrel.errors import McrelError
from mcrel.model.problems import did_you_mean


def _folder() -> Path:
    """setup.py puts models/ inside the package. In a checkout it lies beside it."""
    package = Path(mcrel.__file__).parent
    return package / "example_models" if (package / "example_models").is_dir() else package.parent / "models"


def _examples() -> list[Path]:
    from mcrel.comparison.model_search import find_models

    return find_models([str(_folder())])


def _complete(incomplete: str) -> list[str]:
    return [path.name for path in _examples() if path.name.startswith(incomplete)]


def examples(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="NAME", help="The examples to copy.", autocompletion=_complete)
    ] = None,
    everything: Annotated[bool, typer.Option("--all", help="Copy every example.")] = False,
    to: Annotated[
        Path | None, typer.Option("--to", metavar="FOLDER", help="Where to copy them. [default: here]")
    ] = None,
) -> None:
    """List the example models, or copy some.

    \b
    Examples:
      mcrel examples
      mcrel examples cold_spare
      mcrel examples --all --to examples/
    """
    if everything or names:
        _copy(_examples() if everything else [path for name in names or () for path in _named(name)], to or Path())
    elif to:
        raise McrelError("name the examples to copy, or give --all")
    else:
        width = max(len(path.name) for path in _examples())
        for path in _examples():
            print(f"{path.name:<{width}}  {mcrel.load(path).model.name or ''}".rstrip())


def _named(name: str) -> list[Path]:
    if found := [path for path in _examples() if name in (path.name, path.stem)]:
        return found
    hint = did_you_mean(name, [path.stem for path in _examples()]) or "; `mcrel examples` lists them"
    raise McrelError(f"there is no example {name!r}{hint}")


def _copy(models: list[Path], folder: Path) -> None:
    from mcrel.files import make_folder, write_whole

    texts = [path.read_text(encoding="utf-8") for path in models]
    tables = [path for path in sorted(_folder().glob("*.csv")) if any(path.name in text for text in texts)]
    copies = {folder / path.name: path.read_bytes() for path in (*models, *tables)}
    for copy, content in copies.items():
        if copy.exists() and copy.read_bytes() != content:
            raise McrelError(f"{copy} exists and differs, so nothing was copied; choose another folder with --to")
    make_folder(folder)
    for copy, content in copies.items():
        write_whole(copy, content)
        print(copy)
