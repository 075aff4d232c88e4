"""The leaves of the tree as they are written: components with their repair and fault handling, and Markov chains."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Annotated, ClassVar, Self

from pydantic import Discriminator, Field, Tag, model_validator

from mcrel.model import system
from mcrel.model.fields import (
    Count,
    Dormancy,
    Factor,
    Flag,
    Interfering,
    Name,
    Names,
    Phases,
    PositiveTime,
    Probability,
    Restores,
    Section,
    Starts,
    Text,
    Time,
)
from mcrel.model.graphs import reach
from mcrel.model.laws import Law, TimedLaw
from mcrel.model.problems import did_you_mean, quote, quote_some
from mcrel.model.uncertain import total

EXITS = ("restored", "covered", "fatal")
UNION_TAGS = ("<named>", "<inline>")  # pydantic puts these in the place of an error


class Repair(TimedLaw):
    """The law of the repair time, and how the repair is done."""

    synonyms: ClassVar = {"mttr": "mean", "mdt": "mean", "beta": "weibull.shape", "eta": "weibull.scale"}

    restores: Restores = Field(1.0, description="new, old, continuous, or the fraction of its age that a unit loses.")
    crew: Name | None = Field(None, description="An entry of `crews`.")
    part: Name | None = Field(None, description="An entry of `stores`, from which each repair needs a part.")
    starts: Starts = Field("failure", description="`test` waits for the next maintenance date.")
    success: Probability = Field(1.0, description="The chance that one attempt succeeds.")

    @model_validator(mode="after")
    def _can_succeed(self) -> Self:
        if not self.success:
            raise ValueError("'success' must be above 0")
        return self


class Maintenance(Section):
    """Periodic tests, which find hidden failures, and replacement at an age. Give `every`, `at_age` or both."""

    every: PositiveTime | None = None
    at_age: PositiveTime | None = Field(None, description="A working unit is renewed when it reaches this age.")
    first: Time | None = Field(None, description="The first date. The default is `every`.")
    renews: Flag = Field(True, description="Whether the unit's age becomes 0.")
    duration: Time = Field(0.0, description="How long the unit is down for each test or replacement.")
    stagger: Time = Field(0.0, description="Each further unit of a `count` is tested this much later.")

    @model_validator(mode="after")
    def _ends_in_time(self) -> Self:
        if self.every is None:
            if self.at_age is None:
                raise ValueError("needs 'every', the time between its dates, or 'at_age'")
            self.refuse(["first", "stagger"], "goes with 'every'")
            if not self.renews:
                raise ValueError("'renews: false' goes with 'every'; a replacement at an age always renews")
        elif self.duration >= self.every:
            raise ValueError(f"'duration' ({self.duration:g}) must be less than 'every' ({self.every:g})")
        return self


class Cost(Section):
    """What is paid for one unit, in any currency."""

    failure: Factor = Field(0.0, description="At each failure.")
    maintenance: Factor = Field(0.0, description="At each maintenance date, and each replacement at an age.")


def _check_total(chances: Iterable[float], what: str) -> None:
    whole = math.fsum(chances)
    if abs(whole - 1) > 1e-12:
        raise ValueError(f"{what} must add up to 1, not {whole:.15g}")


class Phase(Section):
    """One step of fault handling."""

    time: TimedLaw | None = None
    next: dict[Name, Probability] = Field(
        description="The chance of each next phase, or of restored, covered or fatal."
    )

    @model_validator(mode="after")
    def _adds_up(self) -> Self:
        _check_total(self.next.values(), "the chances in 'next'")
        return self


class Handling(Section):
    """What follows a fault: restored, covered and fatal with a time, or `start` and `phases`."""

    restored: Probability = 0.0
    covered: Probability = 0.0
    fatal: Probability = 0.0
    time: TimedLaw | None = None
    start: Name | None = None
    phases: dict[Name, Phase] | None = None
    interfering: Interfering = Field("none", description="The units whose fault during the handling is fatal.")

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.phases is None:
            self.refuse(["start"], "goes with 'phases'")
            _check_total((self.restored, self.covered, self.fatal), "restored, covered and fatal")
        else:
            self.refuse([*EXITS, "time"], "cannot stand beside 'phases'; it belongs in a phase")
            self._check_phases(self.phases)
        return self

    def _check_phases(self, phases: dict[str, Phase]) -> None:
        if self.start is None:
            raise ValueError("needs 'start', the name of the first phase")
        if self.start not in phases:
            raise ValueError(f"'start' is {quote(self.start)}, which is no phase{did_you_mean(self.start, phases)}")
        comes_from: dict[str, list[str]] = defaultdict(list)
        for name, phase in phases.items():
            if name.lower() in EXITS:
                raise ValueError(f"a phase cannot be called {quote(name)}, which is an exit")
            for target, chance in phase.next.items():
                if target not in phases and target.lower() not in EXITS:
                    hint = did_you_mean(target, [*phases, *EXITS])
                    raise ValueError(f"phase {quote(name)} leads to {quote(target)}, which is no phase or exit{hint}")
                if chance:
                    comes_from[target if target in phases else target.lower()].append(name)
        if endless := phases.keys() - reach(EXITS, comes_from):
            raise ValueError(f"no exit can be reached from {quote_some(sorted(endless))}")

    @property
    def takes_time(self) -> bool:
        return self.time is not None or any(phase.time is not None for phase in (self.phases or {}).values())

    def normal_form(self) -> tuple[system.Phase, ...]:
        """Return the phases that can be reached: the first, then the others by name."""
        if self.phases is None or self.start is None:
            return (_phase(self.time, {"restored": self.restored, "covered": self.covered, "fatal": self.fatal}, {}),)
        onward = {name: [to for to, chance in phase.next.items() if chance] for name, phase in self.phases.items()}
        names = [self.start, *sorted((reach([self.start], onward) & self.phases.keys()) - {self.start})]
        numbers = {name: number for number, name in enumerate(names)}
        return tuple(_phase(self.phases[name].time, self.phases[name].next, numbers) for name in names)


def _phase(time: Law | None, chances: dict[str, float], numbers: dict[str, int]) -> system.Phase:
    restored, covered, fatal = (total(p for to, p in chances.items() if to.lower() == exit_) for exit_ in EXITS)
    onward = sorted((numbers[to], chance) for to, chance in chances.items() if chance and to in numbers)
    return system.Phase(None if time is None else time.normal_form(), restored, covered, fatal, tuple(onward))


NamedOrInlineHandling = Annotated[
    Annotated[Name, Tag(UNION_TAGS[0])] | Annotated[Handling, Tag(UNION_TAGS[1])],
    Discriminator(lambda value: UNION_TAGS[not isinstance(value, str)]),
]


class Component(Section):
    """A basic event: one unit, or `count` alike."""

    synonyms: ClassVar = {"mtbf": "failure.mean", "mttf": "failure.mean", "mttr": "repair.mean", "mdt": "repair.mean"}

    failure: Law
    count: Count = Field(1, description="The number of separate units. The name stands for all of them.")
    dormancy: Dormancy = Field(1.0, description="hot, cold, or the fraction of real time at which a waiting unit ages.")
    standby_failure: TimedLaw | None = Field(None, description="A law of its own for the time spent waiting.")
    demand_failure: Probability | None = Field(None, description="Its chance of not starting, in place of the gate's.")
    repair: Repair | None = None
    maintenance: Maintenance | None = None
    fault_handling: NamedOrInlineHandling | None = Field(None, description="Inline, or an entry of `handling`.")
    detectable_after: Phases | None = Field(None, description="The Erlang phases after which an inspection sees wear.")
    cost: Cost | None = None
    description: Text | None = None
    source: Text | None = Field(None, description="Where its data come from. The report lists it.")

    @model_validator(mode="after")
    def _has_a_meaning(self) -> Self:
        if self.standby_failure is not None:
            self.refuse(["dormancy"], "cannot go with 'standby_failure', which sets the law while waiting")
        if (
            self.repair is not None
            and self.repair.starts == "test"
            and not (self.maintenance and self.maintenance.every)
        ):
            raise ValueError("a repair with 'starts: test' needs 'maintenance' with 'every', which sets the test dates")
        if self.fault_handling is not None and self.failure.chance_at_start():
            raise ValueError("'fault_handling' cannot go with a 'probability' of failure")
        if self.detectable_after is not None and not (
            self.failure.erlang or self.failure.rate is not None or self.failure.mean
        ):
            raise ValueError("'detectable_after' counts phases, so the failure law must be 'erlang'")
        if self.detectable_phases:
            self.refuse(["standby_failure", "fault_handling"], "cannot go with 'detectable_after'")
            if (self.repair and self.repair.restores != 1) or (self.maintenance and not self.maintenance.renews):
                raise ValueError("with 'detectable_after', repair and maintenance must make the unit as new")
        return self

    @property
    def has_cost(self) -> bool:
        return self.cost is not None and bool(self.cost.failure or (self.cost.maintenance and self.maintenance))

    @property
    def detectable_phases(self) -> int | None:
        """`detectable_after`, if an inspection can see anything before the unit fails."""
        erlang = self.failure.erlang
        if self.detectable_after and erlang and erlang.rate and self.detectable_after < erlang.phases:
            return self.detectable_after
        return None


class Transition(TimedLaw):
    """A move between two states, with a rate, a mean, a Weibull hazard on the mission clock, or modes of these."""

    from_: Name = Field(alias="from")
    to: Name

    @model_validator(mode="after")
    def _is_markov(self) -> Self:
        for law in self.simple_laws():
            others = ["lognormal", "erlang", "gamma", "normal", "uniform", "fixed"]
            law.refuse(others, "cannot be a chain's law; use rate, mean or weibull")
            if law.weibull and law.weibull.location:
                raise ValueError("a chain's Weibull hazard cannot have a 'location'")
        if self.from_ == self.to:
            raise ValueError(f"leads from {quote(self.to)} to itself")
        return self


class Chain(Section):
    """A Markov chain, which is down while it is in one of its `down` states."""

    start: Name
    down: Names
    transitions: list[Transition]
    description: Text | None = None

    @model_validator(mode="after")
    def _knows_its_states(self) -> Self:
        states = self.states
        known = set(states)
        for state in (self.start, *self.down):
            if state not in known:
                raise ValueError(f"no transition mentions the state {quote(state)}{did_you_mean(state, states)}")
        return self

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(sorted({state for move in self.transitions for state in (move.from_, move.to)}))
