"""Writes a System in Galileo's format, in the form that Storm reads wherever there is one."""

import re
from dataclasses import replace

from mcrel.formats.misfits import Misfits, fresh_name
from mcrel.model.problems import quote_some
from mcrel.model.system import Erlang, Exponential, Fixed, Gate, Inspection, Lognormal, System, Unit, Weibull
from mcrel.model.units import TimeUnit

# Storm splits a line at spaces, finds comments inside quotes, and takes a name for a regular expression.
_UNREADABLE = re.compile(r"""(?:[\s";()\[\]{}*+?\\^$|]|//)+""")


def write_galileo(system: System, time_unit: TimeUnit) -> str:
    misfits = Misfits("Galileo", system)
    written = [system.node(number).name for number in range(system.node_count)]
    taken = set(written)

    def new_name(wanted: str) -> str:
        return fresh_name("_".join(filter(None, _UNREADABLE.split(wanted))) or "node", taken)

    def line(name: str, keyword: str, inputs: list[str]) -> str:
        return " ".join([f'"{name}"', keyword, *(f'"{each}"' for each in inputs)]) + ";"

    def named(nodes: tuple[int, ...]) -> list[str]:
        return [names[node] for node in nodes]

    names = [new_name(name) if _UNREADABLE.search(name) else name for name in written]
    lines = [
        line(names[at], _gate_keyword(it, misfits), named(it.inputs))
        for at, it in enumerate(system.gates, system.first_gate)
    ]
    lines.reverse()
    for number, trigger in enumerate(system.triggers, 1):
        if trigger.probability == 1:
            lines.append(line(new_name(f"trigger{number}"), "fdep", named((trigger.trigger, *trigger.fails))))
            continue
        for unit in trigger.fails:  # a pdep draws once for all that it lists
            name = new_name(f"trigger{number}" + f" {names[unit]}" * (len(trigger.fails) > 1))
            lines.append(line(name, f"pdep={trigger.probability!r}", named((trigger.trigger, unit))))
    for keyword, orders in (("seq", system.sequences), ("mutex", system.mutexes)):
        lines += [line(new_name(f"{keyword}{at}"), keyword, named(nodes)) for at, nodes in enumerate(orders, 1)]
    lines += [line(new_name(it.name), _inspection_keyword(it, misfits), named(it.units)) for it in system.inspections]
    units, fatal_shares = _without_handling(system)
    top = names[system.top]
    if fatal_shares:
        top, fatal = new_name("system down"), new_name("fatal fault")
        lines += [line(top, "or", [names[system.top], fatal]), line(fatal, "lambda=0 dorm=1.0", [])]
        lines += [
            line(new_name(f"{names[at]} fatal"), f"pdep={share!r}", [names[at], fatal])
            for at, share in fatal_shares.items()
        ]
    lines += [line(names[at], " ".join(_attributes(unit, misfits)), []) for at, unit in enumerate(units)]
    misfits.refuse_any()
    return "\n".join([f"// Times are in {time_unit}.", f'toplevel "{top}";', *lines]) + "\n"


def beyond_storm(system: System) -> list[str]:
    """Return a warning for each feature that Galileo holds, but Storm does not."""
    units = _without_handling(system)[0]
    features = {
        "refuses repair": [unit.component for unit in units if unit.repair],
        "refuses inspections": [inspection.name for inspection in system.inspections],
        "ignores 'cov' and 'res', and so gives another value": [unit.component for unit in units if unit.handling],
        "cannot analyse Weibull and lognormal laws in a dynamic tree": [
            unit.component for unit in units if any(isinstance(mode, Weibull | Lognormal) for mode in unit.failure)
        ],
    }
    return [f"Storm {text}: {quote_some(dict.fromkeys(names))}" for text, names in features.items() if names]


def _without_handling(system: System) -> tuple[list[Unit], dict[int, float]]:
    """Storm ignores `cov` and `res`. Return the units less their restored faults, and the fatal share of the rest.

    That takes a constant rate, and a unit that fails only by itself and stays down.
    """
    units, fatal_shares = list(system.units), {}
    coupled = {unit for it in system.triggers for unit in it.fails} | {
        unit for it in system.inspections for unit in it.units
    }
    for at, unit in enumerate(system.units):
        match unit.failure, unit.handling and unit.handling.phases:
            case (Exponential(),), (phase,) if (
                not (phase.onward or unit.repair or at in coupled) and phase.time is None
            ):
                lasting = phase.covered + phase.fatal
                units[at] = replace(unit, handling=None, hazard_factor=unit.hazard_factor * lasting)
                if phase.fatal:
                    fatal_shares[at] = phase.fatal / lasting
    return units, fatal_shares


def _gate_keyword(gate: Gate, misfits: Misfits) -> str:
    if gate.kind in ("consecutive", "not", "xor", "network"):
        misfits.add(f"a '{gate.kind}' gate", gate.name)
    if gate.switchover is not None:
        misfits.add("a switchover time", gate.name)
    if gate.demand_failure:
        misfits.add("a failure on demand", gate.name)
    return {"atleast": f"{gate.threshold}of{len(gate.inputs)}", "spare": "wsp"}.get(gate.kind, gate.kind)


def _inspection_keyword(inspection: Inspection, misfits: Misfits) -> str:
    match inspection.interval:
        case (Fixed(time),):
            return f"insp{time!r}"
        case (Exponential(rate),):
            return f"1insp{rate!r}"
        case (Erlang(phases, rate),):
            return f"{phases}insp{rate!r}"
    misfits.add("an inspection interval that is neither fixed nor Erlang", inspection.name)
    return ""


def _attributes(unit: Unit, misfits: Misfits) -> list[str]:
    attributes = [_law(unit, misfits), f"dorm={unit.dormancy!r}"]
    if unit.detectable_after:
        attributes.append(f"interval={unit.detectable_after}")
    if rate := misfits.repair_rate(unit):
        attributes.append(f"repair={rate!r}")
    if unit.maintenance:
        misfits.add("maintenance", unit.component)
    if unit.standby_failure is not None:
        misfits.add("a standby failure law", unit.component)
    if unit.handling:
        phase, *others = unit.handling.phases
        if others or phase.onward or phase.time is not None:
            misfits.add("fault handling with a time or with phases", unit.component)
        attributes += [f"cov={phase.covered!r}", f"res={phase.restored!r}"]
    return attributes


def _law(unit: Unit, misfits: Misfits) -> str:
    match misfits.own_modes(unit), unit.probability:
        case [], 0:
            return "lambda=0"
        case [], probability:
            return f"prob={probability!r}"
        case [Exponential(rate)], 0:
            return f"lambda={rate!r}"
        case [Erlang(phases, rate)], 0:
            return f"lambda={rate!r} phases={phases}"
        case [Weibull(shape, scale, 0)], 0:
            return f"rate={scale!r} shape={shape!r}"
        case [Lognormal(mu, sigma)], 0:
            return f"mean={mu!r} stddev={sigma!r}"
        case [Fixed()], 0:
            misfits.add("a fixed failure time", unit.component)
        case [Weibull()], 0:
            misfits.add("a Weibull law with a location", unit.component)
        case [mode], 0:
            misfits.add(f"the failure law '{type(mode).__name__.lower()}'", unit.component)
        case _:
            misfits.add("several failure modes", unit.component)
    return ""
