"""Writes a System in Galileo's format. Counts are expanded, since few tools take `repl`."""

from mcrel.formats.misfits import Misfits, fresh_name
from mcrel.model.system import Erlang, Exponential, Fixed, Gate, Inspection, Lognormal, System, Unit, Weibull
from mcrel.model.units import TimeUnit


def write_galileo(system: System, time_unit: TimeUnit) -> str:
    misfits = Misfits("Galileo", system)
    names = [system.node(number).name for number in range(system.node_count)]
    taken = set(names)
    for number, unit in enumerate(system.units):
        if unit.name != unit.component:  # Storm cannot read pump[1]
            names[number] = fresh_name(f"{unit.component}_{unit.name[len(unit.component) + 1 : -1]}", taken)
    for name in names:
        if '"' in name:
            misfits.add("a quotation mark in a name", name)

    def line(name: str, keyword: str, nodes: tuple[int, ...]) -> str:
        return " ".join([f'"{name}"', keyword, *(f'"{names[node]}"' for node in nodes)]) + ";"

    lines = [f"// Times are in {time_unit}.", f'toplevel "{names[system.top]}";']
    lines += [line(gate.name, _gate_keyword(gate, misfits), gate.inputs) for gate in reversed(system.gates)]
    for number, trigger in enumerate(system.triggers, 1):
        keyword = "fdep" if trigger.probability == 1 else f"pdep={trigger.probability!r}"
        lines.append(line(fresh_name(f"trigger{number}", taken), keyword, (trigger.trigger, *trigger.fails)))
    for keyword, orders in (("seq", system.sequences), ("mutex", system.mutexes)):
        lines += [line(fresh_name(f"{keyword}{at}", taken), keyword, nodes) for at, nodes in enumerate(orders, 1)]
    for inspection in system.inspections:
        name = fresh_name(inspection.name.replace('"', "'"), taken)
        lines.append(line(name, _inspection_keyword(inspection, misfits), inspection.units))
    lines += [line(names[at], " ".join(_attributes(unit, misfits)), ()) for at, unit in enumerate(system.units)]
    misfits.refuse_any()
    return "\n".join(lines) + "\n"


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
