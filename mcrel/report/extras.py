"""The heavy libraries that only pictures and pages need."""

from importlib.util import find_spec

from mcrel.errors import McrelError
from mcrel.shell import install_command

PLOT = ("matplotlib",)
TREE = (*PLOT, "pygraphviz")
PAGE = (*TREE, "jinja2")


def require(libraries: tuple[str, ...], purpose: str) -> None:
    if missing := [name for name in libraries if find_spec(name) is None]:
        command = install_command(missing)
        raise McrelError(f"{purpose} needs {', '.join(missing)}, from mcrel's `plot` extra. Install with:\n  {command}")
