"""How the system is operated, as it is written: mission phases, stores of parts, and production."""

from typing import ClassVar, Self

from pydantic import Field, model_validator

from mcrel.model.fields import Factor, Name, Positive, PositiveTime, Section, Stock, Text
from mcrel.model.laws import TimedLaw


class MissionPhase(Section):
    """A stretch of the mission, with its own top and its own hazards."""

    synonyms: ClassVar = {"duration": "lasts"}

    name: Name | None = None
    lasts: PositiveTime
    top: Name | None = Field(None, description="What takes the system down meanwhile. The default is the model's top.")
    factors: dict[Name, Factor] = Field(default_factory=dict, description="What multiplies each component's hazards.")
    description: Text | None = None


class Store(Section):
    """Parts for repairs. Each failure takes one and orders one."""

    stock: Stock
    lead_time: TimedLaw | None = Field(None, description="The time that an order takes. Without it none arrives.")
    description: Text | None = None


class Production(Section):
    """A flow through stages in series: the least of the demand and what each stage delivers."""

    demand: Positive
    stages: list[dict[Name, Factor]] = Field(description="For each stage, the capacity of each of its inputs.")
    description: Text | None = None

    @model_validator(mode="after")
    def _has_inputs(self) -> Self:
        if not self.stages or not all(self.stages):
            raise ValueError("'stages' needs at least one stage, and each stage an input, as in [{pump: 50}]")
        return self
