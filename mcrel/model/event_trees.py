"""Event trees as a model states them, and the names by which a top may ask for their sequences."""

from collections.abc import Iterable
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, ValidationInfo, WithJsonSchema, field_validator, model_validator

from mcrel.model.expressions import Scope
from mcrel.model.fields import Name, Names, Rate, Section, Text
from mcrel.model.problems import quote, quote_some
from mcrel.model.uncertain import Uncertain

# The top that holds every sequence, so that all of them are in one System.
ANY_SEQUENCE = "any sequence"


class FunctionalEvent(Section):
    """A question that the tree asks. It fails while a gate is down, or once that has been."""

    down: Name | None = Field(None, description="It fails if this gate, component or chain is down at the time.")
    ever_down: Name | None = Field(None, description="It fails if this has been down at any time so far.")
    description: Text | None = None

    @model_validator(mode="after")
    def _one_meaning(self) -> Self:
        if self.down:
            self.refuse(["ever_down"], "does not go with 'down'")
        return self


def _functional_events(value: Any) -> Any:
    if isinstance(value, list | tuple) and all(isinstance(name, str | int) for name in value):
        if len(set(value)) < len(value):
            raise ValueError("lists a name more than once")
        value = {name: name for name in value}
    if not isinstance(value, dict):
        raise ValueError("needs a list of gates, or a mapping of headings to gates")
    return {name: {"down": entry} if isinstance(entry, str | int) else entry for name, entry in value.items()}


def _optional_names(value: Any) -> Any:
    return None if value == [] else value


class Sequence(Section):
    """One way through the tree."""

    success: Annotated[Names | None, BeforeValidator(_optional_names)] = Field(None, description="These work.")
    failure: Annotated[Names | None, BeforeValidator(_optional_names)] = Field(None, description="These fail.")
    end_state: Names | None = Field(None, description="What it ends in. It counts in the total of each.")
    transfer: Name | None = Field(None, description="The event tree in which it goes on.")
    gate: Name | None = Field(None, description="In place of `success` and `failure`: it holds while this is down.")
    paths: list[dict[Name, Name]] | None = Field(None, description="With `gate`: the states to draw on each path.")
    description: Text | None = None

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.gate:
            self.refuse(["success", "failure", "transfer"], "does not go with 'gate'")
        else:
            self.refuse(["paths"], "goes with 'gate'")
        if self.transfer:
            self.refuse(["end_state"], "does not go with 'transfer', since the other tree has the end states")
        if both := [name for name in self.success or () if name in (self.failure or ())]:
            raise ValueError(f"{quote_some(both)} cannot be both a success and a failure")
        return self

    @property
    def states(self) -> dict[str, str]:
        return dict.fromkeys(self.success or (), "success") | dict.fromkeys(self.failure or (), "failure")


_FUNCTIONAL_EVENTS_SCHEMA = WithJsonSchema({"type": ["array", "object"]})


class EventTree(Section):
    """An initiating event, and the sequences that may follow it."""

    frequency: Rate | None = Field(None, description="How often the initiating event happens, such as 0.1 /yr.")
    functional_events: Annotated[
        dict[Name, FunctionalEvent], BeforeValidator(_functional_events), _FUNCTIONAL_EVENTS_SCHEMA
    ] = Field(default_factory=dict, description="In the order in which they are asked.")
    sequences: dict[Name, Sequence]
    description: Text | None = None

    @field_validator("frequency", mode="before")
    @classmethod
    def _has_unit(cls, value: Any, info: ValidationInfo) -> Any:
        # Frequencies are thought of per year, and a bare number would count per hour.
        scope = info.context
        if not isinstance(value, Uncertain | None) and isinstance(scope, Scope) and scope.time_unit != "yr":
            number, power = scope.quantity(value)[:2]
            if number and not power:
                raise ValueError(f"needs a unit, as in '{number:g} /yr'")
        return value

    @field_validator("sequences")
    @classmethod
    def _has_any(cls, sequences: dict[str, Sequence]) -> dict[str, Sequence]:
        if not sequences:
            raise ValueError("needs at least one sequence")
        return sequences


class Outcome(NamedTuple):
    initiator: str
    sequence: str
    end_states: tuple[str, ...]

    @property
    def full_name(self) -> str:
        return f"{self.initiator}/{self.sequence}"


def outcomes_named(top: str, outcomes: list[Outcome]) -> list[Outcome]:
    """Return the sequence of this name, else those of the end state or initiator. Raises ValueError if ambiguous."""
    if top == ANY_SEQUENCE:
        return outcomes
    if exactly := [it for it in outcomes if top == it.full_name]:
        return exactly
    found = [it for it in outcomes if top == it.sequence] or [it for it in outcomes if it.sequence.endswith(f"/{top}")]
    choices = [it.full_name for it in found]
    if not found:
        ends = {
            it: f"{it.initiator}/{state}"
            for it in outcomes
            for state in it.end_states
            if top in (state, f"{it.initiator}/{state}")
        }
        found, choices = list(ends), list(dict.fromkeys(ends.values()))
    if not found:
        return [it for it in outcomes if top == it.initiator]
    if len(choices) > 1:
        raise ValueError(f"{quote(top)} is ambiguous; choose one of {quote_some(choices, 20)}")
    return found


def outcome_names(outcomes: Iterable[Outcome]) -> list[str]:
    return [name for it in outcomes for name in (it.sequence, it.full_name, *it.end_states)]
