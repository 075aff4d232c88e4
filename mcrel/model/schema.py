"""The Model: what a YAML file holds, with every number worked out. docs/model.md is its reference."""

import math
import re
from typing import Annotated, Any, Literal, Self, cast

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from mcrel.model.common_causes import shares
from mcrel.model.components import Chain, Component, Handling
from mcrel.model.event_trees import EventTree
from mcrel.model.fields import (
    AnyMeasure,
    AnyTimeUnit,
    Factor,
    Flag,
    Measured,
    Name,
    Names,
    PositiveTime,
    Probability,
    Rate,
    Section,
    Text,
    Time,
    Whole,
)
from mcrel.model.laws import TimedLaw
from mcrel.model.operation import MissionPhase, Production, Store
from mcrel.model.problems import Where, quote
from mcrel.model.system import Fixed, GateKind
from mcrel.settings import TIMELESS_MEASURES

FORMAT = 1

_GATE_FIELDS = ("and_", "or_", "atleast", "consecutive", "not_", "xor", "pand", "por", "spare", "network", "delay")
_DEPENDENCY_KEYS = {
    "fails": ("trigger", "probability"),
    "stresses": ("trigger", "failure", "factor"),
    "sequence": (),
    "mutex": (),
    "common_cause": ("beta", "mgl", "alpha", "staggered", "name"),
}


def _link(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("a link is a pair of names, such as [a, b]")
    return value


def _factors(value: Any) -> Any:
    if not isinstance(value, list | tuple) or not value:
        raise ValueError("needs a list of factors, such as [0.1, 0.3]")
    return value


Factors = Annotated[list[Probability], BeforeValidator(_factors)]


class Network(Section):
    """A block diagram: down when no path of working blocks follows the one-way links between the two ends."""

    from_: Name = Field(alias="from")
    to: Name
    links: list[Annotated[tuple[Name, Name], BeforeValidator(_link)]]

    @property
    def blocks(self) -> list[str]:
        return list(dict.fromkeys(name for link in self.links for name in link if name not in (self.from_, self.to)))


class Gate(Section):
    """A gate, which is down when its event holds. Give one kind."""

    and_: Names | None = Field(None, alias="and", description="All inputs are down.")
    or_: Names | None = Field(None, alias="or", description="Any input is down.")
    atleast: Whole | None = Field(None, description="This many of the inputs in `of` are down.")
    consecutive: Whole | None = Field(None, description="This many neighbours in `of` are down.")
    of: Names | None = None
    not_: Names | None = Field(None, alias="not", description="The input is up.")
    xor: Names | None = Field(None, description="Exactly one of two inputs is down.")
    pand: Names | None = Field(None, description="All went down, left to right.")
    por: Names | None = Field(None, description="The first went down before any other.")
    spare: Names | None = Field(None, description="The primary, then its spares.")
    switchover: TimedLaw | None = Field(None, description="Spare gates: the time to switch a spare in.")
    demand_failure: Probability = Field(0.0, description="Spare gates: the chance that a spare fails to start.")
    switch_back: Flag = Field(False, description="Spare gates: go back to an earlier input as soon as it works.")
    network: Network | None = None
    delay: Names | None = Field(None, description="The input has been down for the time `by`, without a break.")
    by: TimedLaw | None = Field(None, description="Delay gates: how long an outage of the input is bridged.")
    description: Text | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kind = self.kind
        if kind not in ("atleast", "consecutive"):
            self.refuse(["of"], "goes with 'atleast' or 'consecutive'")
        elif self.of is None:
            raise ValueError(f"'{kind}' needs 'of', the list of its inputs")
        if kind != "spare":
            self.refuse(["switchover", "demand_failure", "switch_back"], "goes with a 'spare' gate")
        if kind != "delay":
            self.refuse(["by"], "goes with a 'delay' gate")
        elif self.by is None:
            raise ValueError("'delay' needs 'by', the law of its time, as in by: {fixed: 15 min}")
        return self

    @property
    def kind(self) -> GateKind:
        return cast(GateKind, self.one_of(_GATE_FIELDS, "kind of gate").rstrip("_"))

    @property
    def inputs(self) -> list[str]:
        """The names as they are listed, before counts are expanded."""
        if self.network is not None:
            return self.network.blocks
        static = self.or_ or self.and_ or self.of or self.not_ or self.xor
        return static or self.spare or self.pand or self.por or self.delay or []

    @property
    def threshold(self) -> int:
        return self.atleast or self.consecutive or 0


class Dependency(Section):
    """A trigger that fails or stresses components, a sequence, a mutex or a common cause."""

    trigger: Name | None = None
    fails: Names | None = Field(None, description="These fail when the trigger goes down.")
    probability: Probability = Field(1.0, description="With `fails`: the chance for each.")
    stresses: Names | None = Field(None, description="These have another hazard while the trigger is down.")
    failure: TimedLaw | None = Field(None, description="With `stresses`: the law that they then follow.")
    factor: Factor | None = Field(None, description="With `stresses`: multiplies their hazard.")
    sequence: Names | None = Field(None, description="These can fail only left to right.")
    mutex: Names | None = Field(None, description="At most one of these can be down.")
    common_cause: Names | None = Field(None, description="Components with one law, and a shock that fails them all.")
    beta: Probability | None = Field(None, description="With `common_cause`: the shock's share of the hazard.")
    mgl: Factors | None = Field(None, description="With `common_cause`: beta, gamma, delta and so on.")
    alpha: Factors | None = Field(None, description="With `common_cause`: the alpha factors, from level 1.")
    staggered: Flag = Field(False, description="With `alpha`: the members are tested in turn.")
    name: Name | None = Field(None, description="With `common_cause`: what results call the shock.")
    description: Text | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kind = self.kind
        others = [key for keys in _DEPENDENCY_KEYS.values() for key in keys if key not in _DEPENDENCY_KEYS[kind]]
        self.refuse(others, f"does not go with '{kind}'")
        if "trigger" in _DEPENDENCY_KEYS[kind] and self.trigger is None:
            raise ValueError(f"'{kind}' needs a 'trigger'")
        if kind == "stresses":
            self.one_of(("failure", "factor"), "new hazard")
        if kind == "common_cause":
            if self.beta is None and self.mgl is None and self.alpha is None:
                raise ValueError("'common_cause' needs 'beta', 'mgl' or 'alpha'")
            if self.one_of(("beta", "mgl", "alpha"), "common-cause model") != "alpha":
                self.refuse(["staggered"], "goes with 'alpha'")
        return self

    @property
    def kind(self) -> str:
        return self.one_of(_DEPENDENCY_KEYS, "kind of dependency")

    @property
    def members(self) -> list[str]:
        return self.fails or self.stresses or self.sequence or self.mutex or self.common_cause or []

    def shares(self, size: int) -> dict[int, float]:
        """Of a common cause: the share of one subset of each size that has any. Raises ValueError."""
        if self.mgl:
            return shares("mgl", self.mgl, size)
        if self.alpha:
            return shares("staggered alpha" if self.staggered else "alpha", self.alpha, size)
        return {1: 1 - self.beta, size: self.beta} if self.beta else {1: 1.0}


class Inspection(Section):
    """A round that makes all its components as new if any has failed or shows wear."""

    interval: TimedLaw
    of: Names
    description: Text | None = None

    @model_validator(mode="after")
    def _takes_time(self) -> Self:
        if Fixed(0.0) in self.interval.normal_form():
            raise ValueError("the interval must be above 0")
        return self


class _Claim(Section):
    measure: AnyMeasure = "unreliability"
    time: Time | None = Field(None, description="The default is `mission_time`.")

    @model_validator(mode="after")
    def _time_fits_measure(self) -> Self:
        if self.measure in TIMELESS_MEASURES:
            self.refuse(["time"], f"does not go with the measure {self.measure}")
        return self


class Reference(_Claim):
    """A known value, which `mcrel compare` and `mcrel batch` check."""

    value: Measured
    std_error: Measured = Field(0.0, description="If the value is itself an estimate.")
    source: Text | None = None
    printed: Measured | None = Field(None, description="The figure that the source prints, where it differs.")
    set: dict[Name, float | str] = Field(default_factory=dict, description="The overrides under which it holds.")

    @field_validator("set", mode="before")
    @classmethod
    def _single_values(cls, overrides: Any) -> Any:
        for name, value in overrides.items() if isinstance(overrides, dict) else ():
            if not isinstance(value, str | int | float):
                raise ValueError(f"{quote(name)} needs a number or a word, not {quote(value)}")
        return overrides


class Requirement(_Claim):
    """A bound that the whole band must meet."""

    name: Text | None = None
    below: Measured | None = None
    above: Measured | None = None
    percentile: float | None = Field(None, description="Bound this percentile over the uncertain data, such as 95.")

    @field_validator("percentile", mode="before")
    @classmethod
    def _in_percent(cls, written: Any) -> float | None:
        found = re.fullmatch(r"(?i)p?\s*(\d+\.?\d*)\s*(%|st|nd|rd|th)?", str(written).strip())
        if written is not None and not (found and 1 <= float(found[1]) <= 99.9):
            raise ValueError(f"must be in percent, from 1 to 99.9, such as 95, not {quote(written)}")
        return float(found[1]) if found else None

    @model_validator(mode="after")
    def _one_bound(self) -> Self:
        self.one_of(("below", "above"), "bound")
        return self


class Model(Section):
    """A dynamic fault tree for mcrel."""

    format: Literal[1] = 1
    name: Text | None = None
    description: Text | None = None
    time_unit: AnyTimeUnit = "h"
    phases: list[MissionPhase] = Field(default_factory=list, description="The phases of the mission, in order.")
    repeat_phases: Flag = Field(False, description="Start again after the last phase, which otherwise stays in force.")
    mission_time: PositiveTime | None = Field(None, validate_default=True)
    parameters: dict[Name, float | str] = Field(default_factory=dict, description="Names for numbers and words.")
    top: Name | None = Field(None, description="The gate, component or chain whose failure is the system's.")
    event_trees: dict[Name, EventTree] = Field(default_factory=dict, description="By their initiating event.")
    gates: dict[Name, Gate] = Field(default_factory=dict)
    components: dict[Name, Component] = Field(default_factory=dict)
    chains: dict[Name, Chain] = Field(default_factory=dict)
    dependencies: list[Dependency] = Field(default_factory=list)
    handling: dict[Name, Handling] = Field(default_factory=dict, description="Fault handling that components share.")
    inspections: dict[Name, Inspection] = Field(default_factory=dict)
    crews: dict[Name, Whole] = Field(default_factory=dict, description="How many repairs each crew can do at once.")
    stores: dict[Name, Store] = Field(default_factory=dict)
    production: Production | None = None
    downtime_cost: Rate = Field(0.0, description="What is paid for each unit of time that the system is down.")
    references: list[Reference] = Field(default_factory=list)
    requirements: list[Requirement] = Field(default_factory=list)

    @field_validator("mission_time")
    @classmethod
    def _default_mission(cls, time: float | None, info: ValidationInfo) -> float | None:
        if time is None and (phases := info.data.get("phases")):
            return float(f"{math.fsum(phase.lasts for phase in phases):.15g}")  # so that 0.1 and 0.2 make 0.3
        return time

    @field_validator("references", "requirements")
    @classmethod
    def _default_times(cls, claims: list[_Claim], info: ValidationInfo) -> list[_Claim]:
        mission = {"time": info.data.get("mission_time")}
        return [
            claim.model_copy(update=mission) if claim.time is None and claim.measure not in TIMELESS_MEASURES else claim
            for claim in claims
        ]

    def handlings(self) -> list[tuple[Where, Handling]]:
        """Return the place and entry of each fault handling, named or inline."""
        named: list[tuple[Where, Handling]] = [(("handling", name), it) for name, it in self.handling.items()]
        return named + [
            (("components", name, "fault_handling"), component.fault_handling)
            for name, component in self.components.items()
            if isinstance(component.fault_handling, Handling)
        ]

    def handling_of(self, component: Component) -> Handling | None:
        handling = component.fault_handling
        return self.handling.get(handling) if isinstance(handling, str) else handling
