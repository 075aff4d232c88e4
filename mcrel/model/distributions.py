"""What is known of an uncertain value, and how a model file writes it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

from mcrel.model.problems import MisspeltError, quote
from mcrel.model.units import Quantity

NORMAL_95TH_PERCENTILE = 1.6448536269514722

Kind = Literal["lognormal", "gamma", "beta", "uniform", "normal", "histogram"]

# The ways to write each kind in YAML. The first key of each carries the unit, if the kind can have one.
FORMS: dict[Kind, tuple[tuple[str, str], ...]] = {
    "lognormal": (("median", "error_factor"), ("mean", "error_factor"), ("mean", "sd")),
    "gamma": (("scale", "shape"),),
    "beta": (("a", "b"),),
    "uniform": (("high", "low"),),
}
_PURE_NUMBERS = ("error_factor", "shape", "a", "b")


@dataclass(frozen=True, slots=True)
class Distribution:
    """The arguments of each kind are:

    lognormal: mu, sigma; gamma: shape, scale; beta: a, b; uniform: low, high; normal: mean, sd;
    histogram: the lowest value, then each bin's upper end and weight.
    """

    kind: Kind
    arguments: tuple[float, ...]
    mean: float

    def fault(self) -> str | None:
        """Why nothing can be drawn from it, if that is so."""
        first, second = self.arguments[:2]
        if not all(map(math.isfinite, (*self.arguments, self.mean))):
            return "its numbers are out of range"
        if self.kind == "histogram":
            ends, weights = (first, *self.arguments[1::2]), self.arguments[2::2]
            return (
                None if list(ends) == sorted(ends) and min(weights) >= 0 else "its bins must rise, with weights from 0"
            )
        if self.kind == "uniform":
            return None if first <= second else "its low end is above its high end"
        if self.kind in ("gamma", "beta"):
            return None if min(first, second) > 0 else "both its numbers must be above 0"
        return None if second >= 0 else "its spread is negative, or its error factor is below 1"

    def __str__(self) -> str:
        first, second = self.arguments[:2]
        match self.kind:
            case "lognormal":
                factor = math.exp(min(second * NORMAL_95TH_PERCENTILE, 700))
                return f"lognormal, median {math.exp(first):.4g}, error factor {factor:.4g}"
            case "gamma":
                return f"gamma, shape {first:.4g}, scale {second:.4g}"
            case "beta":
                return f"beta, a {first:.4g}, b {second:.4g}"
            case "uniform":
                return f"uniform, {first:.4g} to {second:.4g}"
            case "normal":
                return f"normal, mean {first:.4g}, sd {second:.4g}"
        return f"histogram, {first:.4g} to {self.arguments[-2]:.4g}"


def read_distribution(
    written: Mapping[object, object], quantity: Callable[[object], Quantity]
) -> tuple[Distribution, Quantity]:
    """Return the distribution, and its mean with its unit. Mistakes raise ValueError."""
    kind, entries = _kind(written)
    given = {str(key).lower(): value for key, value in entries.items()} if isinstance(entries, Mapping) else {}
    form = next((form for form in FORMS[kind] if set(form) == set(given)), None)
    if form is None or not isinstance(entries, Mapping) or len(entries) != len(form):
        raise ValueError(f"'{kind}' needs " + ", or ".join(" and ".join(map(repr, form)) for form in FORMS[kind]))
    found = {key: quantity(given[key]) for key in form}
    measured = [each for key, each in found.items() if key not in _PURE_NUMBERS and each.power]
    for key, each in found.items():
        if each.power and key in _PURE_NUMBERS:
            raise ValueError(f"'{key}' needs a number without a unit, not {quote(given[key])}")
        if each.power and each.power != measured[0].power:
            raise ValueError(f"{' and '.join(map(repr, form))} have units of different kinds")
        if each.value <= 0 and kind != "uniform":
            raise ValueError(f"'{key}' must be above 0, not {each.value:g}")
    try:
        distribution = _distribution(kind, {key: each.value for key, each in found.items()})
    except OverflowError:
        raise ValueError(f"'{kind}' is too wide to have a mean") from None
    if fault := distribution.fault():
        raise ValueError(f"'{kind}' cannot be used: {fault}")
    return distribution, (measured or [found[form[0]]])[0]._replace(value=distribution.mean)


def _kind(written: Mapping[object, object]) -> tuple[Kind, object]:
    kinds = ", ".join(FORMS)
    if len(written) != 1:
        raise ValueError(f"needs a number, or one distribution such as {{lognormal: {{...}}}}; the kinds are {kinds}")
    [(word, entries)] = written.items()
    for kind in FORMS:
        if kind == str(word).lower():
            return kind, entries
    raise MisspeltError(f"unknown distribution {quote(word)} (the kinds are {kinds})", str(word), FORMS)


def _distribution(kind: Kind, values: dict[str, float]) -> Distribution:
    if kind == "gamma":
        return Distribution(kind, (values["shape"], values["scale"]), values["shape"] * values["scale"])
    if kind == "beta":
        return Distribution(kind, (values["a"], values["b"]), values["a"] / (values["a"] + values["b"]))
    if kind == "uniform":
        return Distribution(kind, (values["low"], values["high"]), (values["low"] + values["high"]) / 2)
    if "sd" in values:
        sigma = math.sqrt(math.log1p((values["sd"] / values["mean"]) ** 2))
    elif values["error_factor"] < 1:
        raise ValueError(f"'error_factor' must be 1 or more, not {values['error_factor']:g}")
    else:
        sigma = math.log(values["error_factor"]) / NORMAL_95TH_PERCENTILE
    if "mean" in values:
        return Distribution(kind, (math.log(values["mean"]) - sigma**2 / 2, sigma), values["mean"])
    return Distribution(kind, (math.log(values["median"]), sigma), values["median"] * math.exp(sigma**2 / 2))
