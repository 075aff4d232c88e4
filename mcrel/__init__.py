"""Monte Carlo reliability of dynamic fault trees. The names here are the public API; docs/api.md describes them."""

from importlib import import_module
from typing import TYPE_CHECKING

from mcrel.errors import McrelError, UnsupportedError
from mcrel.version import VERSION

if TYPE_CHECKING:
    from mcrel.analysis.design import Design, build, load
    from mcrel.analysis.risk import Risk, sequences
    from mcrel.analysis.running import Run, run
    from mcrel.comparison.comparing import Comparison, compare
    from mcrel.comparison.ranking import Ranking, rank
    from mcrel.comparison.sweeping import Sweep, sweep
    from mcrel.explanation.explaining import explain
    from mcrel.explanation.findings import Explanation
    from mcrel.storage.result_file import read_result

__version__ = VERSION
__all__ = [
    "Comparison",
    "Design",
    "Explanation",
    "McrelError",
    "Ranking",
    "Risk",
    "Run",
    "Sweep",
    "UnsupportedError",
    "build",
    "compare",
    "explain",
    "load",
    "rank",
    "read_result",
    "run",
    "sequences",
    "sweep",
]

# Imported on first use, so that the command line starts without pydantic and numpy.
_HOMES = {
    "Design": "analysis.design",
    "build": "analysis.design",
    "load": "analysis.design",
    "Run": "analysis.running",
    "run": "analysis.running",
    "read_result": "storage.result_file",
    "Comparison": "comparison.comparing",
    "compare": "comparison.comparing",
    "Ranking": "comparison.ranking",
    "rank": "comparison.ranking",
    "Sweep": "comparison.sweeping",
    "sweep": "comparison.sweeping",
    "Risk": "analysis.risk",
    "sequences": "analysis.risk",
    "Explanation": "explanation.findings",
    "explain": "explanation.explaining",
}

if not TYPE_CHECKING:

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module 'mcrel' has no attribute {name!r}")
        return getattr(import_module(f"mcrel.{_HOMES[name]}"), name)

    def __dir__():
        return [*__all__, "__version__"]
