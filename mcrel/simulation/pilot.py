"""Chooses strata and samplers from short pilot runs.

Pilots draw from streams of their own and their scores are thrown away, so they cannot bias the estimate. They are
measured in counted work, not in seconds, so one seed gives one scheme on any machine.
"""

import bisect
import itertools
import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace

from mcrel.simulation.engine import MOST_EVENTS_IN_A_TRIAL, Engine, request_for
from mcrel.simulation.sample import CHEAP_WORK, Sample, highest_score
from mcrel.simulation.scheme import NO_START, Stratum
from mcrel.simulation.tally import Tally
from mcrel_core import codes

FREE_METHODS = ("auto", "simulate")  # those that leave the choice of sampler to the pilot
PILOT_FAMILIES = 1 << 40
PILOT_WORK = 10_000_000
# Analog sampling has no weights to go wrong, so it is kept if it is nearly the best.
ANALOG_ADVANTAGE = 2.0
# The papers' forcing has the heaviest tails, which a short pilot underrates.
ADVANTAGES = {codes.ANALOG: ANALOG_ADVANTAGE, codes.GUIDED: 1.0, codes.FORCED: 1 / 3}
# Excursions rely on a natural history to find the states that they start from. In an intricate system that is a risk.
EXCURSION_ADVANTAGE = 1 / 3
# Of a whole run: too little to look for a better sampler, and so much that longer pilots pay.
FAIR_WORK = 250_000_000
DEAR_WORK = 700_000_000
# Trials aimed at a time also serve the earlier rows whose value is not this much smaller.
STRATUM_RATIO = 3.0
MOST_GUESSES = 64
FEWEST_ROWS_TO_SHARE = 3  # points in time, for one natural history to serve them all
REFINING_SHARE = 0.06  # of a stratum's foreseen work
# What searching and solving may take for all strata together, in turn, until a sampler is cheap beside the next.
SEARCH_WORKS = (40_000_000, 250_000_000, 1_200_000_000)
SEARCH_GAIN = 3.0
WORTHWHILE_GAIN = 2.0  # of one deeper search, for the next to be tried
# A graph is enough if a guided history leaves it less often than this.
EXPLORED = 0.02
# If it leaves more often than this after a second search, a third would not catch up with it.
WITHIN_REACH = 0.3
# A system of so few units is searched twice as a rule, unless all that lies beyond the first could add only the next.
MOST_UNITS_TO_EXHAUST, LITTLE_AT_STAKE = 14, 0.01
# In rough nanoseconds: finding an edge, and solving for it in one cell.
FINDING_AN_EDGE, SOLVING_AN_EDGE = 1200, 12
FEWEST_EDGES = 3000
# Without repair, a larger system than this is left to the formula.
MOST_UNITS_FOR_A_GRAPH = 64
# A whole history with more work than this has too many events to be guided, if excursions can be made instead.
LONG_HISTORY = 30_000
# Excursions take this many times the work of their natural history, at the least.
EXCURSION_SHARE = 1.5
# The relative variance of one excursion, where the guide is good.
EXCURSION_SPREAD = 2.0
FEWEST_BRANCHING, FIRST_BRANCHING, MOST_BRANCHING = 4.0, 16.0, 2500.0
# A row that is not trusted may be this many times what a graph gives.
GRAPH_MARGIN = 1.5


class Pilot:
    """`hurry` says when the time for pilots is up. What has been tried by then must do."""

    def __init__(self, engine: Engine, pool: Executor, hurry: Callable[[], bool]) -> None:
        self.engine, self.pool, self._hurry = engine, pool, hurry
        self.hurried = False

    def is_late(self) -> bool:
        self.hurried = self.hurried or self._hurry()
        return self.hurried

    def fly(
        self, stratum: Stratum, work: int = PILOT_WORK, enough: int = 400, most_events: int = MOST_EVENTS_IN_A_TRIAL
    ) -> Sample:
        """Run in doubling batches, until the work is spent or there are `enough` effective hits."""
        tallies = [Tally()] * len(stratum.times)
        count, spent, in_branches, size = 0, 0, 0, 1024
        while spent < work or count < 2:
            batch = self.engine.run(
                stratum, PILOT_FAMILIES + stratum.sampler, count, size, max(work - spent, 1), most_events
            )
            tallies = [total + tally for total, tally in zip(tallies, batch.tallies, strict=False)]
            count, spent, size = count + batch.trials, spent + batch.work, 2 * size
            in_branches += batch.branch_work
            if tallies[0].moments(count).effective_hits > enough or (count >= 2 and self.is_late()):
                break
        return Sample(
            stratum,
            count,
            spent / count + 20,
            in_branches / count,
            tuple(tally.moments(count, stratum.parts) for tally in tallies),
            batch.guess,
            self._rare_score(stratum),
        )

    def _rare_score(self, stratum: Stratum) -> float:
        system = self.engine.system
        outage = min(stratum.times[-1] - max(stratum.start, 0), self.engine.wiring.longest_outage)
        if stratum.score == codes.COST:
            return max(outage * system.downtime_cost, *(unit.failure_cost for unit in system.units), 0.0)
        return outage if stratum.score in (codes.DOWNTIME, codes.PRODUCTION_LOST) else 0.0

    def forced(self, stratum: Stratum) -> Sample:
        stratum = replace(stratum, sampler=codes.FORCED)
        sample = self.fly(stratum)
        seen = [
            row.mean / (time - max(stratum.start, 0) if stratum.score in (codes.DOWNTIME, codes.TIME_LOST) else 1)
            for row, time in zip(sample.rows, stratum.times, strict=True)
            if row.hits
        ]
        # No chance exceeds 1, so a history whose weight is far below the smallest row has little to add.
        return self.fly(replace(stratum, roulette=self.engine.settings.roulette * min(seen))) if seen else sample

    def _searched(self, stratum: Stratum, depth: int, strata: int, branches: bool = False) -> Stratum:
        """With as many edges as the work of that depth pays for."""
        stratum = replace(stratum, sampler=codes.GUIDED, steering="branches" if branches else "graph")
        whole = replace(stratum, times=(self.engine.end,), start=NO_START, branching=branches)
        cells = len(self.engine.graphs.grid(request_for(whole), int(branches))[0])
        edges = SEARCH_WORKS[depth] // (FINDING_AN_EDGE + SOLVING_AN_EDGE * cells * strata)
        return replace(stratum, edges=max(edges, FEWEST_EDGES << depth))

    def _can_search(self) -> bool:
        return self.engine.wiring.recurrent or len(self.engine.system.units) <= MOST_UNITS_FOR_A_GRAPH

    def _can_branch(self, stratum: Stratum) -> bool:
        return len(self.engine.arrays.regions) > 1 and stratum.score not in (codes.PRODUCTION_LOST, codes.COST)

    def _unexplored(self, stratum: Stratum) -> float:
        return max(graph.unexplored for graph in self.engine.graphs.graphs(request_for(stratum)).values())

    def _may_miss_routes(self, stratum: Stratum) -> bool:
        """Whether only the formula, which may be blind, says that little lies beyond the search."""
        graphs = self.engine.graphs.graphs(request_for(stratum)).values()
        return self.engine.wiring.formula_may_be_blind and any(graph.at_stake > LITTLE_AT_STAKE for graph in graphs)

    def proves_zero(self, stratum: Stratum) -> bool:
        """Whether a search finds every state, and none of them scores, or none that the calendar allows."""
        for depth in range(len(SEARCH_WORKS) if self._can_search() and self.engine.graph_has_every_route else 0):
            request = request_for(self._searched(stratum, depth, 1))
            (graph,) = self.engine.graphs.graphs(request).values()
            if graph.complete and graph.can_score and self.engine.table_has_every_route:
                return not any(table and table.expected for table in self.engine.graphs.tables(request))
            if graph.complete or graph.can_score or self.is_late():
                return graph.complete and not graph.can_score
        return False

    def _with_excursions(self, stratum: Stratum, work: int) -> list[Sample]:
        """Variance is a + b / branching, and work c + d * branching, so an even split of the work is never far off."""
        probe = self.fly(replace(stratum, branching=FIRST_BRANCHING), work // 4, enough=100)
        natural_work, each = probe.work - probe.branch_work, max(probe.branch_work / FIRST_BRANCHING, 300)
        branching = round(min(max(EXCURSION_SHARE * natural_work / each, FEWEST_BRANCHING), MOST_BRANCHING))
        samples = [self.fly(replace(stratum, branching=float(branching)), work)]
        if samples[0].cost() > CHEAP_WORK and not self.is_late():
            spread = samples[0].spread(0.0) * branching
            if spread > 2 * EXCURSION_SPREAD and branching > FEWEST_BRANCHING:
                # The rest of the variance is the natural history's, which more excursions cannot lower.
                fewer = max(branching * math.sqrt(EXCURSION_SPREAD / spread), FEWEST_BRANCHING)
                samples.append(self.fly(replace(stratum, branching=float(round(fewer))), work))
        return samples

    def _by_graphs(self, stratum: Stratum, work: int, natural: Sample, depth: int, strata: int) -> list[Sample]:
        engine, samples = self.engine, []
        can_leave = engine.wiring.recurrent and engine.arrays.draws_in_turn
        branches = can_leave and self._can_branch(stratum)
        large = engine.arrays.clocks[0].hazard_count > MOST_UNITS_FOR_A_GRAPH // 4
        if not (can_leave and natural.work > LONG_HISTORY) and not (branches and large):
            samples.append(self.fly(self._searched(stratum, depth, strata), work))
        if can_leave and not (samples and (samples[0].cost() * strata < FAIR_WORK * engine.ease or self.is_late())):
            samples += self._with_excursions(self._searched(stratum, depth, strata, branches), work)
        return samples

    def _by_formula(self, stratum: Stratum, work: int) -> list[Sample]:
        engine = self.engine
        guided = replace(stratum, sampler=codes.GUIDED, steering="circuit" if engine.infancy is None else "descent")
        samples = [self.fly(guided, work)]
        if guided.steering == "descent" and engine.arrays.ageing and samples[0].cost() > CHEAP_WORK:
            # The circuit is dearer, but fits the forcing to each law.
            samples.append(self.fly(replace(guided, steering="circuit"), work))
        return samples

    def _survey(self, stratum: Stratum, work: int, natural: Sample, strata: int) -> list[Sample]:
        """Try the samplers that might suit a stratum, stopping early if one is plainly good."""
        engine, samples, first = self.engine, [], 0
        if self._can_search():
            if engine.arrays.clocks[0].hazard_count <= MOST_UNITS_TO_EXHAUST and not self.is_late():
                first = int(self._may_miss_routes(self._searched(stratum, 0, strata)))
            samples = self._by_graphs(stratum, work, natural, first, strata)
            best = min(samples, key=Sample.cost)
            explored = self._unexplored(best.stratum) < EXPLORED and not self._may_miss_routes(best.stratum)
            good = best.cost() * strata < FAIR_WORK * engine.ease or best.is_settled
            if (explored and good and not best.is_overrated) or self.is_late():
                return samples
        if not engine.wiring.recurrent and not (samples and engine.has_shifted_laws):
            samples += self._by_formula(stratum, work)
        for depth in range(first + 1, len(SEARCH_WORKS) if self._can_search() else 0):
            searched = min((sample for sample in samples if sample.stratum.edges), key=lambda it: -it.stratum.edges)
            unexplored = self._unexplored(searched.stratum)
            gains = self._best(samples, 0.0).cost() * strata > SEARCH_GAIN * SEARCH_WORKS[depth] * engine.ease
            if not gains or not EXPLORED < unexplored < (math.inf if depth == 1 else WITHIN_REACH) or self.is_late():
                break
            before = self._best(samples, 0.0).cost()
            samples += self._by_graphs(stratum, work * (1 + depth), natural, depth, strata)
            if self._best(samples, 0.0).cost() * WORTHWHILE_GAIN > before:
                break
        if self.is_late():
            return samples
        best = self._best(samples, 0.0)
        samples.append(self.fly(replace(best.stratum, caution=1.0), work, enough=2000))
        if engine.settings.method in FREE_METHODS and (
            natural.rows[-1].hits or best.at_most > 1e-5 * highest_score(stratum)
        ):
            samples.append(self.fly(stratum, work))
        chosen = self._best(samples, 0.0)
        cheap = chosen.cost() * strata < DEAR_WORK * engine.ease or chosen.is_even
        if (cheap and not chosen.is_overrated) or self.is_late():
            return samples
        # Short pilots say little about heavy tails. A formula known to be wrong is followed only with caution.
        rivals = [
            each.stratum
            for each in sorted(samples, key=Sample.cost)
            if each.stratum.caution or each.stratum.edges or not each.is_overrated
        ]
        rivals = [*rivals[:3], replace(best.stratum, caution=2.0 if chosen.is_overrated else 0.3)]
        if engine.settings.method in FREE_METHODS:
            rivals.append(_forced_like(stratum, samples))
        return [self.fly(rival, 5 * work, enough=1000) for rival in rivals]

    def _guess(self, whole: Stratum, time: float) -> float:
        """A rough value of one row. With repair it is read off the last row's table, as if the start were later."""
        if not self.engine.wiring.recurrent:
            return self.engine.guess(replace(whole, times=(time,)))
        stratum = self._searched(replace(whole, start=NO_START), 0, 1, self._can_branch(whole))
        if self.engine.system.phases:
            stratum = replace(stratum, times=(time,))
        request = request_for(stratum)
        return sum(table.value_at(request.end - time) for table in self.engine.graphs.tables(request) if table)

    def split(self, whole: Stratum) -> list[Stratum]:
        """Divide the rows among strata, from the last row back."""
        times = whole.times
        if whole.score == codes.DOWN_AT:
            return [replace(whole, times=(time,)) for time in times]
        if len(times) == 1:
            return [whole]
        guesses: dict[int, float] = {}

        def guess(row: int) -> float:
            if row not in guesses:
                guesses[row] = self._guess(whole, times[row])
            return guesses[row]

        strata: list[Stratum] = []
        stop = len(times)
        while stop:
            least = guess(stop - 1) / STRATUM_RATIO
            first = bisect.bisect_left(range(stop - 1), least, key=guess) if len(strata) < MOST_GUESSES else 0
            first = max(first, min(stop - 1, 1)) if times[0] == 0 else first
            strata.append(replace(whole, times=times[first:stop], start=times[first - 1] if first else whole.start))
            stop = first
        return strata[::-1]

    def choose(self, strata: Sequence[Stratum], natural: Sample) -> list[Sample]:
        """The best sampler for each stratum, among those that the method allows."""
        work = max(PILOT_WORK * 3 // max(len(strata), 3), 100_000)
        if strata[0].role in ("anchor", "lost"):
            work //= 4  # what comes before a late window is a small part of the result
        chosen, before = [], 0.0
        for samples in self.pool.map(lambda stratum: self._survey(stratum, work, natural, len(strata)), strata):
            before *= samples[0].stratum.continues
            chosen.append(self._best(samples, before))
            before += chosen[-1].rows[-1].mean
        if len(chosen) == 1 or self.is_late():
            return chosen
        befores = itertools.accumulate(
            chosen, lambda total, it: total * it.stratum.continues + it.rows[-1].mean, initial=0.0
        )
        return list(self.pool.map(self._refined, chosen, befores))

    def along_one_history(self, whole: Stratum, natural: Sample) -> list[Sample]:
        """One stratum for many points in time, if excursions from one natural history suit them. Else nothing."""
        rows = len(whole.times)
        if whole.score != codes.DOWN_AT or rows < FEWEST_ROWS_TO_SHARE or not self.engine.wiring.recurrent:
            return []
        alone = self._survey(replace(whole, times=whole.times[-1:]), PILOT_WORK, natural, rows)
        if not (branched := [sample for sample in alone if sample.stratum.branching]):
            return []
        model = self._best(branched, 0.0)
        work = min(REFINING_SHARE / 4 * rows * model.cost() / self.engine.ease, SEARCH_WORKS[1])
        stratum = replace(model.stratum, times=whole.times)
        for time in whole.times:
            if self.is_late():  # each row's tables take long in a very large plant
                return []
            self.engine.graphs.tables(request_for(replace(stratum, times=(time,))))
        shared = min(self._with_excursions(stratum, int(max(work, 2 * PILOT_WORK))), key=Sample.cost)
        last_row = replace(shared, work=shared.work / rows, rows=shared.rows[-1:])
        best = self._best([last_row, *(sample for sample in alone if not sample.stratum.branching)], 0.0)
        return [replace(shared, stratum=best.stratum)] if best.stratum.branching and shared.cost() < math.inf else []

    def _best(self, samples: Sequence[Sample], before: float) -> Sample:
        """The cheapest of those that agree with the rest. A sampler that misses a route errs low, and looks precise."""
        floor = max(sample.at_least for sample in samples)
        is_guided_whole = self.engine.wiring.formula_may_be_blind and any(
            sample.stratum.edges and not sample.stratum.branching for sample in samples
        )

        def rank(sample: Sample) -> tuple[bool, float]:
            advantage = (
                EXCURSION_ADVANTAGE
                if sample.stratum.branching and is_guided_whole
                else ADVANTAGES[sample.stratum.sampler]
            )
            return sample.at_most + 1e-3 * before < floor, sample.cost(before) / advantage

        best = min(samples, key=rank)
        guesses = (GRAPH_MARGIN * sample.guess for sample in samples if sample.stratum.edges)
        ceiling = max([*guesses, *(sample.at_most for sample in samples)])
        return replace(best, stratum=replace(best.stratum, floor=floor, ceiling=ceiling))

    def _refined(self, sample: Sample, before: float) -> Sample:
        """The stratum whose variance is most underrated holds up all the others, so a dear one gets a longer pilot."""
        work = REFINING_SHARE * min(sample.cost(before * sample.stratum.continues) / self.engine.ease, SEARCH_WORKS[-1])
        return self.fly(sample.stratum, int(work), enough=10_000) if work > 2 * sample.count * sample.work else sample


def _forced_like(stratum: Stratum, samples: Sequence[Sample]) -> Stratum:
    """The papers' sampler, which knows nothing of the tree, and so shares none of the guide's blind spots."""
    least = max(sample.at_least for sample in samples)
    return replace(stratum, sampler=codes.FORCED, roulette=1e-6 * least / highest_score(stratum))
