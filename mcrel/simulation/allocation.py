"""From the chosen samplers to a scheme."""

import math
from collections.abc import Sequence
from dataclasses import replace

from mcrel.simulation.sample import CHEAP_WORK, TRIALS_FOR_ONE_PER_CENT, Sample
from mcrel.simulation.scheme import Scheme
from mcrel_core import codes

BLOCK_WORK = 5_000_000
# How many times as long a run must go on, at the least, when the pilot has shown its guide to be wrong.
DISTRUST = 10
# The trials of the neediest stratum in one round. More share the trials out more finely, and make a block longer.
FEWEST_TURNS, MOST_TURNS = 8, 64
ENDLESS_SPREAD = 1e12  # stands for that of a pilot which saw nothing


def _trials_to_trust(sample: Sample) -> int:
    """Enough for a route that the sampler seldom takes to show."""
    if sample.stratum.sampler == codes.ANALOG:
        return 2_000
    return 8_000 if sample.stratum.edges else 20_000


def assemble(samples: Sequence[Sample], channels: int = 1) -> Scheme:
    """Share the trials among the strata so that all rows reach their precision at about the same time."""
    needs, before = [], 0.0
    for sample in samples:
        before *= sample.stratum.continues
        # What comes before a late window matters less than what happens in it.
        needs.append(sample.spread(before) * (1 if sample.stratum.role in ("rows", "window") else 0.01))
        before += sample.rows[-1].mean
    highest = max((need for need in needs if need < math.inf), default=1.0) or 1.0
    most = min(max(4 * BLOCK_WORK / sum(sample.work for sample in samples), FEWEST_TURNS), MOST_TURNS)
    turns = [max(math.ceil(most * min(need / highest, 1.0)), 1) if len(samples) > 1 else 1 for need in needs]
    turns = [
        it.stratum.windows * math.ceil(count / it.stratum.windows) for count, it in zip(turns, samples, strict=True)
    ]
    round_work = sum(count * sample.work for count, sample in zip(turns, samples, strict=True))
    cells = channels * sum(len(sample.rows) for sample in samples)
    # Python's share of a block grows with the rows, and must stay small beside the kernel's.
    rounds = max(int(max(BLOCK_WORK, 30_000 * cells) / round_work), 1)
    least = min(
        max(CHEAP_WORK * sum(turns) / round_work, max(sample.stratum.fewest_trials for sample in samples)),
        max(map(_trials_to_trust, samples)),
    )
    if any(sample.is_overrated for sample in samples):
        least *= DISTRUST
    if len(samples) == 1:
        least = max(least, min(samples[0].trials_to_rule_out_rare_score(), 1e18))
    return Scheme(
        tuple(replace(sample.stratum, turns=count) for sample, count in zip(samples, turns, strict=True)),
        block_trials=rounds * sum(turns),
        least_trials=int(least),
        trial_work=round_work / sum(turns),
        work=max(min(max(needs), ENDLESS_SPREAD) * TRIALS_FOR_ONE_PER_CENT / max(turns), least / sum(turns))
        * round_work,
    )
