"""The blocks of a run that have been added up so far."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from mcrel.result import Diagnostics, Row
from mcrel.settings import Settings
from mcrel.simulation.estimates import Estimator, is_trusted, relative_error
from mcrel.simulation.scheme import Scheme, Totals

# Raise this in any release in which a stored scheme and seed give other totals than before: after a change to the
# random streams, the lowering, a sampler, or the meaning of a field of Scheme. Runs of two revisions are never mixed.
SAMPLER_REVISION = 3


@dataclass(frozen=True, kw_only=True)
class Ledger:
    """Shard I of N owns the blocks I - 1, I - 1 + N and so on, and runs them in that order."""

    shards: int | None = None  # None for a run that is not split
    blocks: Mapping[int, int] = field(default_factory=lambda: {1: 0})  # how many are done, of each shard in here
    scheme: Scheme | None = None  # None until the pilot has ended
    totals: Totals = field(default_factory=Totals)
    revision: int = SAMPLER_REVISION

    @property
    def trials(self) -> int:
        return sum(self.totals.trials)

    def blocks_left(self, settings: Settings) -> Iterator[int]:
        assert self.scheme
        ((shard, done),) = self.blocks.items()
        return itertools.count(done) if settings.trials is None else iter(self._share(shard, settings.trials)[done:])

    def unfinished_shards(self, trials: int) -> list[int]:
        return [
            shard for shard, done in self.blocks.items() if not self.scheme or done < len(self._share(shard, trials))
        ]

    def _share(self, shard: int, trials: int) -> range:
        assert self.scheme
        blocks = -(-trials // self.scheme.block_trials) if self.scheme.strata else 0
        return range(shard - 1, blocks, self.shards or 1)

    def extended(self, blocks: int, totals: Totals) -> "Ledger":
        ((shard, done),) = self.blocks.items()
        return replace(self, blocks={shard: done + blocks}, totals=self.totals + totals)

    def joined(self, other: "Ledger") -> "Ledger":
        blocks = dict(sorted({**self.blocks, **other.blocks}.items()))
        return replace(self, blocks=blocks, scheme=self.scheme or other.scheme, totals=self.totals + other.totals)

    def rows(self, settings: Settings) -> tuple[Row, ...]:
        if self.scheme:
            return Estimator(self.scheme, settings, self.totals).rows()
        nothing = Diagnostics(0, 0.0, 0.0, 0.0, trusted=False)
        return tuple(
            Row(time=time, estimate=0.0, std_error=math.inf, low=0.0, high=math.inf, diagnostics=nothing)
            for time in settings.times or (None,)
        )

    def is_precise(self, settings: Settings) -> bool:
        assert self.scheme
        return self.trials >= self.scheme.least_trials and all(
            is_trusted(row) and relative_error(row) <= settings.rel_error for row in self.rows(settings)
        )
