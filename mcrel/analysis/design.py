"""A checked model together with where it came from, so that it can be read again with other parameters."""

import copy
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from mcrel.analysis.fingerprint import fingerprint
from mcrel.formats import LoadedModel, build_model, load_model
from mcrel.model.units import TimeUnit

Parameters = Mapping[str, str | float]
FilePath = str | os.PathLike[str]


@dataclass(frozen=True, kw_only=True)
class Origin:
    """What a result remembers of its model."""

    name: str
    hash: str
    time_unit: TimeUnit
    files: tuple[str, ...] = ()
    parameters: dict[str, str | float] = field(default_factory=dict)  # only those that were overridden
    top: str | None = None  # only if it was overridden


class Design:
    """A model that is ready to run. Get one from `load` or `build`."""

    def __init__(self, source: tuple[Path, ...] | Mapping[str, Any], parameters: Parameters, top: str | None) -> None:
        self._source = source
        self.files = source if isinstance(source, tuple) else ()
        self.overrides = dict(parameters)
        self.top = top
        loaded: LoadedModel
        if isinstance(source, tuple):
            loaded = load_model(source, overrides=self.overrides, top=top)
        else:
            loaded = build_model(source, overrides=self.overrides, top=top)
        self.model, self.system, self.warnings = loaded.model, loaded.system, loaded.warnings
        self.columns, self.sources = loaded.columns, loaded.sources

    @property
    def name(self) -> str:
        return self.model.name or (self.files[0].name if self.files else "model")

    @property
    def label(self) -> str:
        """What a message calls it."""
        return str(self.files[0]) if self.files else self.name

    @property
    def time_unit(self) -> TimeUnit:
        return self.model.time_unit

    @cached_property
    def origin(self) -> Origin:
        return Origin(
            name=self.name,
            hash=fingerprint(self.system),
            time_unit=self.time_unit,
            files=tuple(map(str, self.files)),
            parameters=self.overrides,
            top=self.top,
        )

    def with_parameters(self, parameters: Parameters) -> "Design":
        """The same model with these parameters changed as well."""
        return Design(self._source, {**self.overrides, **parameters}, self.top) if parameters else self

    def with_top(self, top: str) -> "Design":
        """The same model with another top."""
        return Design(self._source, self.overrides, top)

    def read_again(self) -> "Design":
        return Design(self._source, self.overrides, self.top)

    def as_written(self) -> "Design":
        """The same model with nothing overridden."""
        return Design(self._source, {}, None) if self.overrides or self.top else self

    def _repr_html_(self) -> str:
        from mcrel.report.check_document import check_document
        from mcrel.report.notebook import fragment

        return fragment(replace(check_document(self), notes=list(self.warnings)))

    def __repr__(self) -> str:
        return f"<Design {self.name!r}: {len(self.system.units)} units, {len(self.system.gates)} gates>"


def load(
    path: FilePath | Sequence[FilePath], *, parameters: Parameters | None = None, top: str | None = None
) -> Design:
    """Read a model in any format. Several files make one Open-PSA model."""
    paths = [path] if isinstance(path, str | os.PathLike) else path
    return Design(tuple(map(Path, paths)), parameters or {}, top)


def build(data: Mapping[str, Any], *, parameters: Parameters | None = None, top: str | None = None) -> Design:
    """Make a model from dicts and lists that are shaped like the YAML."""
    return Design(copy.deepcopy(data), parameters or {}, top)
