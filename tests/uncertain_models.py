"""Models with uncertain data whose measure has a closed form, so that its distribution is known without mcrel."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import special, stats

LEVELS = {"p05": 0.05, "p50": 0.5, "p95": 0.95}


@dataclass(frozen=True)
class Case:
    model: dict
    measure: Callable  # of the parameters by name, each an array
    options: dict = field(default_factory=dict)


def lognormal(median, error_factor=3):
    return {"lognormal": {"median": median, "error_factor": error_factor}}


def _quantile(written, scores):
    [(kind, given)] = written.items()
    if kind == "lognormal":
        return given["median"] * given["error_factor"] ** (scores / stats.norm.ppf(0.95))
    if kind == "uniform":
        return given["low"] + (given["high"] - given["low"]) * special.ndtr(scores)
    law = stats.gamma(given["shape"], scale=given["scale"]) if kind == "gamma" else stats.beta(given["a"], given["b"])
    grid = np.linspace(-8, 8, 4001)
    return np.exp(np.interp(scores, grid, np.log(law.isf(special.ndtr(-grid)))))


def truth(case, draws=2**18):
    """The mean and percentiles by scipy's Sobol net. Few parameters are widened for the mean, to reach its far tail."""
    parameters = case.model["parameters"]
    scores = special.ndtri(stats.qmc.Sobol(len(parameters), seed=1, bits=50).random(draws).T)

    def measure(scores):
        return case.measure({name: _quantile(it, z) for (name, it), z in zip(parameters.items(), scores, strict=True)})

    width = math.sqrt(1 + 3 / len(parameters))
    weights = np.prod(width * np.exp(scores**2 * (1 - width**2) / 2), axis=0)
    percentiles = np.quantile(measure(scores), list(LEVELS.values()))
    return {"mean": np.mean(measure(width * scores) * weights), **dict(zip(LEVELS, percentiles, strict=True))}


def _model(time, parameters, gates, components, **rest):
    return dict(mission_time=time, top="top", parameters=parameters, gates=gates, components=components, **rest)


def _rate(name, **rest):
    return {"failure": {"rate": name}, **rest}


def _any(chances):
    return -np.expm1(sum(np.log1p(-np.minimum(chance, 1 - 1e-16)) for chance in chances))


def _down(rate, time):
    return -np.expm1(-rate * time)


def _one_then_other(first, second, time):
    """The chance that two exponential times add up to less than this."""
    return (first * _down(second, time) - second * _down(first, time)) / (first - second)


def _pair_fails(rate, repair, time):
    """Two like units, each with its own repair: the time to both being down is a sum of two exponential times."""
    half = (3 * rate + repair) / 2
    fast = half + np.sqrt(half**2 - 2 * rate**2)
    return _one_then_other(fast, 2 * rate**2 / fast, time)


def cold_spares(units, median, error_factor):
    components = {"unit": _rate("rate", dormancy="cold", count=units)}
    model = _model(1000, {"rate": lognormal(median, error_factor)}, {"top": {"spare": ["unit"]}}, components)
    return Case(model, lambda p: special.gammainc(units, p["rate"] * 1000))


def priority_and():
    parameters = {"a": lognormal(3e-5, 5), "b": {"gamma": {"shape": 2.5, "scale": 4e-5}}}
    model = _model(2000, parameters, {"top": {"pand": ["x", "y"]}}, {"x": _rate("a"), "y": _rate("b")})
    return Case(model, lambda p: _down(p["b"], 2000) - p["b"] / (p["a"] + p["b"]) * _down(p["a"] + p["b"], 2000))


def spares_in_series(count):
    parameters, gates, components = {}, {"top": {"or": [f"g{i}" for i in range(count)]}}, {}
    for i in range(count):
        parameters |= {f"a{i}": lognormal(1e-5 * (1 + i % 4)), f"b{i}": lognormal(2e-5 / (1 + i % 3), 5)}
        gates[f"g{i}"] = {"spare": [f"x{i}", f"y{i}"]}
        components |= {f"x{i}": _rate(f"a{i}"), f"y{i}": _rate(f"b{i}", dormancy="cold")}

    def measure(p):
        return _any(_one_then_other(p[f"a{i}"], p[f"b{i}"], 1000) for i in range(count))

    return Case(_model(1000, parameters, gates, components), measure)


def repaired_pairs(count):
    parameters, gates, components = {}, {"top": {"or": [f"g{i}" for i in range(count)]}}, {}
    for i in range(count):
        parameters |= {f"a{i}": lognormal(5e-5 * (1 + i)), f"r{i}": {"uniform": {"low": 4, "high": 60 / (1 + i)}}}
        gates[f"g{i}"] = {"and": [f"x{i}"]}
        components[f"x{i}"] = _rate(f"a{i}", repair={"mean": f"r{i}"}, count=2)

    def measure(p):
        return _any(_pair_fails(p[f"a{i}"], 1 / p[f"r{i}"], 8760) for i in range(count))

    return Case(_model(8760, parameters, gates, components), measure)


def mixed_gates(count):
    """Cold spares, priority gates and single units in series, with rates as wide as a data bank's."""
    parameters, gates, components = {}, {"top": {"or": [f"g{i}" for i in range(count)]}}, {}
    for i in range(count):
        parameters |= {f"a{i}": {"gamma": {"shape": 0.5 + i, "scale": 4e-5 / (1 + i)}}, f"b{i}": lognormal(1e-5, 8)}
        gates[f"g{i}"] = {("spare", "pand", "and")[i % 3]: [f"x{i}", f"y{i}"]}
        components |= {f"x{i}": _rate(f"a{i}"), f"y{i}": _rate(f"b{i}", **({"dormancy": 0.25} if i % 3 == 0 else {}))}

    def gate(kind, a, b):
        if kind == 0:  # the spare waits at a quarter of its rate
            first = a + b / 4
            return (a * _one_then_other(first, b, 1000) + b / 4 * _one_then_other(first, a, 1000)) / first
        return a / (a + b) * _one_then_other(a + b, b, 1000) if kind == 1 else _down(a, 1000) * _down(b, 1000)

    def measure(p):
        return _any(gate(i % 3, np.maximum(p[f"a{i}"], 1e-11), p[f"b{i}"]) for i in range(count))

    return Case(_model(1000, parameters, gates, components), measure)


def time_to_failure():
    return Case(
        repaired_pairs(1).model, lambda p: (3 * p["a0"] + 1 / p["r0"]) / (2 * p["a0"] ** 2), {"measure": "mttf"}
    )


def one_crew():
    """Two of three units, which wait for one crew: a birth and death process."""
    parameters = {"a": lognormal(1e-4, 5), "r": lognormal(24), "s": lognormal(1e-7, 10)}
    components = {
        "x": _rate("a", repair={"mean": "r", "crew": "fitter"}, count=3),
        "y": _rate("s", repair={"mean": 10}),
    }
    gates = {"top": {"or": ["most", "y"]}, "most": {"atleast": 2, "of": ["x"]}}

    def measure(p):
        load = p["a"] * p["r"]
        down = 6 * load**2 + 6 * load**3
        return _any([down / (1 + 3 * load + down), p["s"] / (p["s"] + 0.1)])

    model = _model(1000, parameters, gates, components, crews={"fitter": 1})
    return Case(model, measure, {"measure": "steady-unavailability"})


def costs():
    parameters = {"a": lognormal(1e-3), "r": lognormal(10, 2), "price": lognormal(3000, 2), "loss": lognormal(200)}
    components = {"x": _rate("a", repair={"mean": "r"}, cost={"failure": "price"})}

    def measure(p):
        both = p["a"] + 1 / p["r"]
        downtime = p["a"] / both * (8760 - _down(both, 8760) / both)
        return p["price"] * p["a"] * (8760 - downtime) + p["loss"] * downtime

    model = _model(8760, parameters, {"top": {"or": ["x"]}}, components, downtime_cost="loss")
    return Case(model, measure, {"measure": "cost"})


def proof_tests(count):
    """Pairs of tested units in series, on the mean over ten intervals."""
    parameters = {f"a{i}": lognormal(1e-6 * (1 + i), 5) for i in range(count)}
    components = {f"x{i}": _rate(f"a{i}", maintenance={"every": 1000}, count=2) for i in range(count)}
    gates = {"top": {"or": [f"g{i}" for i in range(count)]}} | {f"g{i}": {"and": [f"x{i}"]} for i in range(count)}

    def measure(p):
        nodes, weights = np.polynomial.legendre.leggauss(6)
        down = [_any(_down(rate, 500 * (1 + node)) ** 2 for rate in p.values()) for node in nodes]
        return weights @ np.array(down) / 2

    return Case(_model(10_000, parameters, gates, components), measure, {"measure": "mean-unavailability"})


def wear_out():
    """So steep that the measure is all but 0 for most draws, and all but 1 for some."""
    parameters = {"shape": {"uniform": {"low": 2, "high": 5}}, "life": lognormal(3000, 2.5)}
    components = {"x": {"failure": {"weibull": {"shape": "shape", "scale": "life"}}, "count": 2}}
    model = _model(1000, parameters, {"top": {"pand": ["x"]}}, components)
    return Case(model, lambda p: _down((1000 / p["life"]) ** p["shape"], 1) ** 2 / 2)


def static_tree(count):
    """Cut sets of three: two like units that share a parameter, and one with its own."""
    parameters, gates, components = {}, {"top": {"or": [f"g{i}" for i in range(count)]}}, {}
    for i in range(count):
        parameters |= {f"a{i % 7}": lognormal(1e-5 * (1 + i % 7)), f"p{i}": lognormal(1e-3 / (1 + i), 5)}
        gates[f"g{i}"] = {"and": [f"x{i}", f"y{i}"]}
        components |= {f"x{i}": _rate(f"a{i % 7}", count=2), f"y{i}": {"failure": {"probability": f"p{i}"}}}

    def measure(p):
        return _any(_down(p[f"a{i % 7}"], 1000) ** 2 * np.minimum(p[f"p{i}"], 1) for i in range(count))

    return Case(_model(1000, parameters, gates, components), measure)


CASES = {
    "cold spare": cold_spares(2, 1e-5, 3),
    "four cold spares, error factor 10": cold_spares(4, 1e-7, 10),
    "priority and": priority_and(),
    "wear-out": wear_out(),
    "time to failure": time_to_failure(),
    "one crew": one_crew(),
    "costs": costs(),
    "5 tested pairs": proof_tests(5),
    "5 repaired pairs": repaired_pairs(5),
    "6 mixed gates": mixed_gates(6),
    "12 spares in series": spares_in_series(12),
    "static, 300 units": static_tree(100),
}
