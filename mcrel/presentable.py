"""The API's conveniences: a path in place of a model, and results that save, plot and show themselves.

This is the one way from a result to the report, whose libraries are imported only when they are used.
"""

import functools
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Concatenate, ParamSpec, Protocol, TypeVar

from mcrel.analysis.design import Design, FilePath, load

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ModelLike = Design | FilePath | Sequence[FilePath]


class Presentable:
    _design: Design | None = None  # not a field: it is no part of a result's value, nor of its file

    def save(self, path: FilePath) -> None:
        """Write what --output would: .json, .csv, .md, .txt, .html, .png, .svg or .pdf."""
        from mcrel.report.presenting import save

        save(self, self._design, path)

    def plot(self, axes: "Axes | None" = None) -> "Axes":
        """Draw the curve with matplotlib, on these axes or on a new figure of pyplot."""
        from mcrel.report.presenting import plot

        return plot(self, self._design, axes)

    def __str__(self) -> str:
        from mcrel.report.presenting import document_of
        from mcrel.report.text import plain_text

        return plain_text(document_of(self, self._design)).rstrip("\n")

    def _repr_html_(self) -> str:
        from mcrel.report.notebook import fragment
        from mcrel.report.presenting import document_of

        return fragment(document_of(self, self._design))


Arguments = ParamSpec("Arguments")
Found = TypeVar("Found", bound=Presentable, covariant=True)
Kept = TypeVar("Kept", bound=Presentable)


class _TakesModel(Protocol[Arguments, Found]):
    def __call__(self, design: ModelLike, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Found: ...


def takes_model(function: Callable[Concatenate[Design, Arguments], Kept]) -> _TakesModel[Arguments, Kept]:
    @functools.wraps(function)
    def call(design: ModelLike, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Kept:
        ready = as_design(design)
        return remembering(function(ready, *args, **kwargs), ready)

    return call


def as_design(model: ModelLike) -> Design:
    """Whoever passes a path never sees `Design.warnings`, so they are raised as Python's."""
    if isinstance(model, Design):
        return model
    design = load(model)
    for warning in design.warnings:
        warnings.warn(warning, stacklevel=3)
    return design


def remembering(result: Kept, design: Design | None) -> Kept:
    object.__setattr__(result, "_design", design)
    return result
