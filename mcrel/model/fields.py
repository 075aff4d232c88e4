"""The kinds of value in a model. Validation takes a Scope as its context, and leaves every number in the time unit."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from itertools import chain
from typing import Annotated, Any, ClassVar, Literal, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from mcrel.model import limits
from mcrel.model.expressions import Scope
from mcrel.model.problems import MisspeltError, quote
from mcrel.model.uncertain import Uncertain, in_range
from mcrel.model.units import TIME_UNITS, TimeUnit
from mcrel.settings import Measure

_DIMENSIONS = {1: "a time", -1: "a rate", 0: "a number without a unit"}
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_NUMERIC = WithJsonSchema({"type": ["number", "string"]})
_NAME_SCHEMA = {"type": ["string", "number", "boolean"]}  # an editor's YAML parser retypes names such as 010 and NO


class Section(BaseModel):
    """A mapping whose keys are keywords, in any case."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)
    synonyms: ClassVar[dict[str, str]] = {}  # other keys, and the path that each stands for

    @model_validator(mode="before")
    @classmethod
    def _lower_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict | Mapping):
            return data
        data = lower_keys(data)
        for key in [key for key in data if key in cls.synonyms]:
            _put(data, cls.synonyms[key].split("."), data.pop(key), key)
        return data

    def one_of(self, fields: Iterable[str], what: str) -> str:
        """Return which one of `fields` is given."""
        values = self.__dict__
        given = [field for field in fields if values[field] is not None]
        if len(given) == 1:
            return given[0]
        words = [field.rstrip("_") for field in given or fields]
        if given:
            raise ValueError(f"has {' and '.join(words)}, but can have only one {what}")
        raise ValueError(f"needs a {what}: one of {', '.join(words)}")

    def refuse(self, fields: Iterable[str], reason: str) -> None:
        for field in fields:
            if field in self.model_fields_set and self.__dict__[field] is not None:
                raise ValueError(f"'{field}' {reason}")


def _put(data: dict[str, Any], path: list[str], value: Any, synonym: str) -> None:
    """Copy the mappings on the way, since YAML anchors share them."""
    for step in path[:-1]:
        if not isinstance(inner := data.get(step, {}), Mapping):
            raise ValueError(f"'{synonym}' cannot go with this '{step}'")
        data[step] = lower_keys(inner)
        data = data[step]
    if path[-1] in data:
        raise ValueError(f"'{synonym}' stands for '{'.'.join(path)}', which is given twice")
    data[path[-1]] = value


def lower_keys(data: Mapping[Any, Any]) -> dict[str, Any]:
    lowered = {str(key).lower(): value for key, value in data.items()}
    if len(lowered) < len(data):
        [(repeated, _)] = Counter(str(key).lower() for key in data).most_common(1)
        raise ValueError(f"{quote(repeated)} is given twice, in different letter case")
    return lowered


def _scope(info: ValidationInfo) -> Scope:
    if not isinstance(info.context, Scope):
        raise TypeError("build a Model with mcrel.formats.build_model, which knows its units and parameters")
    return info.context


Reader = Callable[[Any, ValidationInfo], Any]


def _number(
    power: int, allowed: Callable[[float], bool], wanted: str, ends: tuple[float, float] | None = None
) -> Reader:
    """`ends` are those at which an uncertain value is cut off. Without them it cannot be uncertain."""

    def read(value: Any, info: ValidationInfo) -> float:
        number, found_power, stated = _scope(info).quantity(value)
        if found_power != power and (found_power or stated):
            found = _DIMENSIONS.get(found_power, "of another dimension")
            raise ValueError(f"needs {_DIMENSIONS[power]}, but {quote(value)} is {found}")
        if isinstance(number, Uncertain):
            if ends is None:
                raise ValueError(f"cannot be uncertain, as {quote(value)} is")
            return in_range(number, *ends)
        if not allowed(number):
            raise ValueError(f"must be {wanted}, not {_with_value(value, number)}")
        if 0 < abs(number) < limits.SMALLEST or abs(number) > 1e300:
            raise ValueError(f"{_with_value(value, number)} is outside 1e-300 to 1e300")
        return number + 0.0  # no negative zero

    return read


def _with_value(value: object, number: float) -> str:
    try:
        float(str(value))
    except ValueError:
        return f"{quote(value)} ({number:g})"
    return str(value)[:40]


def _whole(most: float, least: int = 1) -> Reader:
    wanted = f"a whole number from {least} to {most:,}"
    return _number(0, lambda number: number.is_integer() and least <= number <= most, wanted)


def _word_or_fraction(meanings: Mapping[str, object]) -> Reader:
    wanted = f"{', '.join(meanings)} or a number from 0 to 1"
    fraction = _number(0, lambda number: 0 <= number <= 1, wanted, (0.0, 1.0))

    def read(value: Any, info: ValidationInfo) -> Any:
        scope = _scope(info)
        word = scope.word(value)
        if word and word in meanings:
            return meanings[word]
        if word or (isinstance(value, str) and value.isalpha() and value not in scope.parameters):
            candidates = () if word else chain(meanings, scope.parameters)
            raise MisspeltError(f"must be {wanted}, not {quote(word or value)}", str(value), candidates)
        return fraction(value, info)

    return read


def _keyword(meanings: Mapping[str, object], shown: Iterable[str] = ()) -> Reader:
    def read(value: Any, info: ValidationInfo) -> Any:
        word = _scope(info).word(value) or str(value).lower()
        if word not in meanings:
            choices = ", ".join(shown or meanings)
            raise MisspeltError(f"must be one of {choices}, not {quote(value)}", word, meanings)
        return meanings[word]

    return read


def _name(value: Any) -> str:
    if isinstance(value, int) and not isinstance(value, bool):
        return str(value)
    if not isinstance(value, str) or not value.strip():
        raise ValueError(f"needs a name, not {quote(value)}")
    if len(value) > limits.NAME_LENGTH:
        raise ValueError(f"a name may have at most {limits.NAME_LENGTH} characters")
    if _CONTROL.search(value):
        raise ValueError(f"the name {quote(value)} holds a control character")
    return value


def _names(value: Any) -> list[Any]:
    if not isinstance(value, str | list | tuple):
        raise ValueError(f"needs a list of names, not {quote(value)}")
    if not value:
        raise ValueError("needs at least one name")
    return [value] if isinstance(value, str) else list(value)


def _interfering(value: Any, info: ValidationInfo) -> Any:
    word = _scope(info).word(value)
    if word in ("all", "same", "none"):
        return word
    return [_name(name) for name in _names(value)] if value != [] else "none"


def _text(value: Any) -> str:
    if not isinstance(value, str | int | float):
        raise ValueError(f"needs text, not {quote(value)}")
    return re.sub("[\ud800-\udfff]", "\ufffd", str(value))


_MEASURED = [_number(power, lambda number: number >= 0, "0 or more") for power in (0, 1)]


def _measured(value: Any, info: ValidationInfo) -> Any:
    """Read a value of the measure named beside it. Only the mean time to failure has a unit."""
    return _MEASURED[info.data.get("measure") == "mttf"](value, info)


def _words_schema(*words: str) -> WithJsonSchema:
    return WithJsonSchema({"anyOf": [{"enum": list(words)}, {"type": ["number", "string"]}]})


Name = Annotated[str, BeforeValidator(_name), WithJsonSchema(_NAME_SCHEMA)]
Names = Annotated[
    list[Name],
    BeforeValidator(_names),
    WithJsonSchema({"anyOf": [{"type": "array", "items": _NAME_SCHEMA, "minItems": 1}, _NAME_SCHEMA]}),
]
Text = Annotated[str, BeforeValidator(_text), _NUMERIC]

_FROM_0 = (lambda number: number >= 0, "0 or more", (0.0, 1e300))
_ABOVE_0 = (lambda number: number > 0, "above 0", (1e-300, 1e300))

# A plain validator hands an Uncertain on as it is, where pydantic's own check would make a bare float of it.
Real = Annotated[float, PlainValidator(_number(0, math.isfinite, "a number", (-1e300, 1e300))), _NUMERIC]
Factor = Annotated[float, PlainValidator(_number(0, *_FROM_0)), _NUMERIC]
Positive = Annotated[float, PlainValidator(_number(0, *_ABOVE_0)), _NUMERIC]
Probability = Annotated[float, PlainValidator(_number(0, lambda p: 0 <= p <= 1, "from 0 to 1", (0.0, 1.0))), _NUMERIC]
Rate = Annotated[float, PlainValidator(_number(-1, *_FROM_0)), _NUMERIC]
Time = Annotated[float, PlainValidator(_number(1, *_FROM_0)), _NUMERIC]
PositiveTime = Annotated[float, PlainValidator(_number(1, *_ABOVE_0)), _NUMERIC]
Measured = Annotated[float, BeforeValidator(_measured), _NUMERIC]
Count = Annotated[int, BeforeValidator(_whole(limits.COUNT)), _NUMERIC]
Whole = Annotated[int, BeforeValidator(_whole(limits.UNITS)), _NUMERIC]
Stock = Annotated[int, BeforeValidator(_whole(limits.UNITS, least=0)), _NUMERIC]
Phases = Annotated[int, BeforeValidator(_whole(limits.ERLANG_PHASES)), _NUMERIC]

Dormancy = Annotated[float, PlainValidator(_word_or_fraction({"hot": 1.0, "cold": 0.0})), _words_schema("hot", "cold")]
Restores = Annotated[
    float | Literal["continuous"],
    PlainValidator(_word_or_fraction({"new": 1.0, "old": 0.0, "continuous": "continuous"})),
    _words_schema("new", "old", "continuous"),
]
Starts = Annotated[
    Literal["failure", "test"],
    BeforeValidator(_keyword({"failure": "failure", "test": "test"})),
    _words_schema("failure", "test"),
]
Flag = Annotated[
    bool,
    BeforeValidator(
        _keyword({"true": True, "false": False, "yes": True, "no": False, "on": True, "off": False}, ("true", "false"))
    ),
    WithJsonSchema({"type": ["boolean", "string"]}),
]
Interfering = Annotated[
    Literal["all", "same", "none"] | list[str],
    BeforeValidator(_interfering),
    WithJsonSchema(
        {"anyOf": [{"enum": ["all", "same", "none"]}, {"type": "array", "items": _NAME_SCHEMA}, _NAME_SCHEMA]}
    ),
]
AnyTimeUnit = Annotated[TimeUnit, BeforeValidator(_keyword(TIME_UNITS, get_args(TimeUnit)))]
AnyMeasure = Annotated[Measure, BeforeValidator(_keyword({measure: measure for measure in get_args(Measure)}))]
