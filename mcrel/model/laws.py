"""Laws of time as they are written, and their normal form."""

import math
from typing import ClassVar, Self

from pydantic import Field, model_validator

from mcrel.model import system
from mcrel.model.distributions import NORMAL_95TH_PERCENTILE
from mcrel.model.fields import Phases, Positive, PositiveTime, Probability, Rate, Real, Section, Time
from mcrel.model.uncertain import followed, total

_KINDS = (
    "rate",
    "mean",
    "weibull",
    "lognormal",
    "erlang",
    "gamma",
    "normal",
    "uniform",
    "fixed",
    "modes",
    "probability",
)
_LOGNORMAL_FORMS = (("mu", "sigma"), ("mean", "sd"), ("median", "error_factor"), ("mean", "error_factor"))
_LARGEST_GAMMA_AS_ERLANG = 100  # phases let the exact solver take the law, but each costs work
_log, _log1p, _sqrt = map(followed, (math.log, math.log1p, math.sqrt))


class Weibull(Section):
    """F(t) = 1 - exp(-((t - location) / scale) ^ shape)."""

    synonyms: ClassVar = {"beta": "shape", "eta": "scale"}

    shape: Positive
    scale: PositiveTime
    location: Time = Field(0.0, description="No failure before this age.")


class Lognormal(Section):
    """Give mu and sigma, mean and sd, median and error_factor, or mean and error_factor."""

    mu: Real | None = Field(None, description="The mean of ln t, with t in the model's time unit.")
    sigma: Positive | None = Field(None, description="The standard deviation of ln t.")
    mean: PositiveTime | None = None
    sd: PositiveTime | None = None
    median: PositiveTime | None = None
    error_factor: Positive | None = Field(None, description="The 95th percentile over the median.")

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {key for key, value in self.__dict__.items() if value is not None}
        if given not in map(set, _LOGNORMAL_FORMS):
            raise ValueError("needs one of these pairs: " + "; ".join(map(" and ".join, _LOGNORMAL_FORMS)))
        if self.error_factor is not None and self.error_factor <= 1:
            raise ValueError(f"'error_factor' must be above 1, not {self.error_factor:g}")
        if not 0 < self.normal_form().sigma < math.inf:
            raise ValueError("'sd' and 'mean' are too far apart")
        return self

    def normal_form(self) -> system.Lognormal:
        if self.mu is not None and self.sigma is not None:
            return system.Lognormal(self.mu, self.sigma)
        centre = self.mean or self.median or 1.0
        if self.error_factor:
            sigma = _log(self.error_factor) / NORMAL_95TH_PERCENTILE
        else:
            spread = (self.sd or 0.0) / centre
            sigma = _sqrt(_log1p(spread * spread))
        return system.Lognormal(_log(centre) - (sigma * sigma / 2 if self.mean else 0.0), sigma)


class Gamma(Section):
    """The mean is shape times scale."""

    shape: Positive
    scale: PositiveTime

    def normal_form(self) -> system.Mode:
        if self.shape == 1:
            return system.Exponential(1 / self.scale)
        if self.shape.is_integer() and self.shape <= _LARGEST_GAMMA_AS_ERLANG:
            return system.Erlang(int(self.shape), 1 / self.scale)
        return system.Gamma(self.shape, self.scale)


class Normal(Section):
    """Cut off at 0 and scaled up. The mean and sd are those before the cut."""

    mean: Time
    sd: PositiveTime


class Uniform(Section):
    """Any time from low to high, all equally likely."""

    low: Time
    high: PositiveTime

    @model_validator(mode="after")
    def _has_width(self) -> Self:
        if self.low >= self.high:
            raise ValueError(f"'low' ({self.low:g}) must be less than 'high' ({self.high:g})")
        return self


class Erlang(Section):
    """The rate is that of each phase."""

    phases: Phases
    rate: Rate


class Law(Section):
    """The law of a time. Give one key."""

    synonyms: ClassVar = {"mtbf": "mean", "mttf": "mean", "beta": "weibull.shape", "eta": "weibull.scale"}

    rate: Rate | None = Field(None, description="A constant rate. 0 never happens.")
    mean: PositiveTime | None = Field(None, description="The mean of an exponential time.")
    weibull: Weibull | None = None
    lognormal: Lognormal | None = None
    erlang: Erlang | None = None
    gamma: Gamma | None = None
    normal: Normal | None = None
    uniform: Uniform | None = None
    fixed: Time | None = Field(None, description="Exactly this time.")
    modes: list["Law"] | None = Field(None, description="Laws whose hazards add.")
    probability: Probability | None = Field(None, description="Failure only: the chance of being down from time 0.")

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        self.one_of(_KINDS, "law")
        if self.modes == []:
            raise ValueError("'modes' needs at least one law")
        return self

    def simple_laws(self) -> list["Law"]:
        """Return the laws whose hazards add to this one's, with nested `modes` opened."""
        laws: list[Law] = []
        waiting: list[Law] = [self]
        while waiting:
            law = waiting.pop()
            if law.modes is None:
                laws.append(law)
            else:
                waiting.extend(reversed(law.modes))
        return laws

    def chance_at_start(self) -> float:
        if self.modes is None:
            return self.probability or 0.0
        chance = 0.0
        for law in self.simple_laws():
            chance += (law.probability or 0.0) * (1 - chance)
        return chance

    def normal_form(self) -> system.Law:
        """Return the timed part of the law, as solvers want it."""
        if self.rate is not None:
            return (system.Exponential(self.rate),) if self.rate else ()
        modes = [mode for law in self.simple_laws() if (mode := law._mode())]
        rates = [mode.rate for mode in modes if isinstance(mode, system.Exponential)]
        others = tuple(mode for mode in modes if not isinstance(mode, system.Exponential))
        return (system.Exponential(total(rates)), *others) if rates else others

    def _mode(self) -> system.Mode | None:
        if self.rate:
            return system.Exponential(self.rate)
        if self.mean:
            return system.Exponential(1 / self.mean)
        if weibull := self.weibull:
            if weibull.shape == 1 and not weibull.location:
                return system.Exponential(1 / weibull.scale)
            return system.Weibull(weibull.shape, weibull.scale, weibull.location)
        if written := self.lognormal or self.gamma:
            return written.normal_form()
        if self.normal:
            return system.Normal(self.normal.mean, self.normal.sd)
        if self.uniform:
            return system.Uniform(self.uniform.low, self.uniform.high)
        if (erlang := self.erlang) and erlang.rate:
            return system.Exponential(erlang.rate) if erlang.phases == 1 else system.Erlang(erlang.phases, erlang.rate)
        return None if self.fixed is None else system.Fixed(self.fixed)


class TimedLaw(Law):
    """The law of a time. Give one key, but not `probability`."""

    @model_validator(mode="after")
    def _no_probability(self) -> Self:
        if any(law.probability is not None for law in self.simple_laws()):
            raise ValueError("'probability' can only be a component's failure law; give a law of time here")
        return self
