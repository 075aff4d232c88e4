"""How a result was found and what its band means, in words for a reader who has no manual at hand."""

from collections.abc import Sequence

from mcrel.result import Result
from mcrel.settings import Settings

_MEASURES = {
    "unreliability": "Unreliability is the probability that the system has been down at some time up to the one given.",
    "unavailability": "Unavailability is the probability that the system is down at the time given. On the date of a "
    "test or the end of a phase, it is the value just before.",
    "mean-unavailability": "Mean unavailability is the expected share of the time, from 0, that the system is down.",
    "steady-unavailability": "Steady unavailability is the share of the time that the system is down in the long run.",
    "mttf": "The mean time to failure runs from time 0 until the system is first down.",
    "failures": "Expected failures count the times that the system goes down, from time 0.",
    "production-loss": "Production loss is the expected share of the demand, from time 0, that is not delivered.",
    "cost": "Expected cost adds up failures, maintenance and downtime from time 0, without discounting.",
}
_SOLVED = (
    "Exact values are computed, not sampled: by decision diagrams for static logic, Markov chains for dynamic parts, "
    "and renewal equations for independent repaired units. No cut set is dropped, and there is no rare-event "
    "approximation. The numerical error is about a millionth of the value, unless a note gives another."
)
_PLAIN = "Estimates are means over simulated histories of the system, drawn as they would happen."
_WEIGHTED = (
    "Estimates are means over simulated histories of the system. Failures are drawn more often than they would happen "
    "(importance sampling), and each history is weighted by its likelihood ratio to make up for that."
)
_BAND = (
    "A {level} band is a confidence interval for the sampling error of its own value: about {level} of such bands "
    "hold the model's true value. A requirement passes only if the whole band meets it."
)
_POINT_DATA = "The inputs are taken as given. No band allows for errors in the data or in the model's logic."
_UNCERTAIN_DATA = (
    "The uncertain inputs are drawn from their distributions. The estimate is the mean over them, and its band is the "
    "numerical error of that mean. The percentiles show what the uncertainty of the data does to the measure."
)
_INSTANT_HANDLING = "Approximation: fault handling takes no time, and is replaced by the chances of its exits."


def method_text(results: Sequence[Result], settings: Settings, *, define: bool = True) -> list[str]:
    simulated = [result for result in results if result.trials]
    paragraphs = [_MEASURES[name] for name in dict.fromkeys(it.measure for it in results) if define]
    paragraphs += [_SOLVED] * any(result.method == "exact" for result in results)
    if simulated:
        paragraphs.append(_PLAIN if all(result.method == "analog" for result in simulated) else _WEIGHTED)
        paragraphs.append(_BAND.format(level=f"{settings.confidence * 100:.10g}%"))
    paragraphs += [_INSTANT_HANDLING] * settings.instant_handling
    return [*paragraphs, _UNCERTAIN_DATA if settings.uncertainty else _POINT_DATA]
