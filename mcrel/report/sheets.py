"""Folds a fault tree of any size into sheets of a readable size, joined by transfer symbols."""

from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate, groupby, takewhile

from mcrel.model.system import (
    Chain,
    Erlang,
    Exponential,
    Fixed,
    Gamma,
    Gate,
    Law,
    Lognormal,
    Mode,
    Normal,
    System,
    Uniform,
    Unit,
    Weibull,
)
from mcrel.report.escaping import one_line

_FEWEST_MERGED = 4  # this many like units in a row share one symbol
_DEPENDENCIES = ("trigger", "stress", "sequence", "mutex")
_DORMANCY = {0.0: "cold", 1.0: ""}


@dataclass(eq=False)
class Box:
    """A named symbol. A gate has one Box that shows its inputs, and any other place shows a transfer to that one."""

    name: str
    symbol: str  # a kind of gate or dependency, "event", "chain", "transfer" or "continuation"
    details: list[str] = field(default_factory=list)
    inputs: list["Box"] = field(default_factory=list)
    sheet: int | None = None  # the number of the sheet that shows the inputs, if one does
    target: "Box | None" = None  # of a transfer
    threshold: str = ""  # such as "2/3"


def fold(system: System, *, columns: int, levels: int, most_sheets: int, tops: Sequence[int] = ()) -> list[list[Box]]:
    """The trees on each sheet: the top's, the stages of production, what did not fit, then the dependencies."""
    boxes = _boxes(system)
    stages = system.production.stages if system.production else ()
    waiting = deque(boxes[number] for number in (*(tops or [system.top]), *stages))
    dependencies = deque(_dependencies(system, boxes))
    sheets: list[list[Box]] = []
    room = 0
    while waiting or dependencies:
        root = (waiting or dependencies).popleft()
        if root.sheet is not None:
            continue
        if min(max(len(root.inputs), 1), columns) > room:
            if len(sheets) == most_sheets:
                break
            sheets.append([])
            room = columns
        sheets[-1].append(root)
        room -= _open(root, len(sheets), room, levels, waiting)
    return sheets


def is_complete(sheets: list[list[Box]], system: System) -> bool:
    shown = [box for sheet in sheets for root in sheet for box in walk(root)]
    listed = len(system.triggers) + len(system.stresses) + len(system.sequences) + len(system.mutexes)
    dependencies = sum(box.symbol in _DEPENDENCIES for box in shown)
    stages = sum(box.symbol == "capacity" for box in shown)
    all_roots = dependencies == listed and stages >= len(system.production.stages if system.production else ())
    return all_roots and all(box.target is None or box.target.sheet is not None for box in shown)


def walk(root: Box) -> list[Box]:
    return [root, *(box for each in root.inputs for box in walk(each))]


def transfer_text(box: Box) -> str:
    return f"sheet {box.target.sheet}" if box.target and box.target.sheet else "not drawn"


def _open(root: Box, sheet: int, room: int, levels: int, waiting: deque[Box]) -> int:
    """Show inputs breadth first while they fit, and give the number of columns taken."""
    if len(root.inputs) > room:
        # Fewer inputs, each with its own below it, take fewer sheets than a row of transfers.
        widths = (len(box.inputs) if 0 < len(box.inputs) < room and box.sheet is None else 1 for box in root.inputs)
        kept = sum(1 for _ in takewhile(lambda taken: taken < room, accumulate(widths)))
        name = root.name if root.symbol == "continuation" else f"more inputs of {root.name}"
        root.inputs[kept:] = [Box(name, "continuation", inputs=root.inputs[kept:])]
    root.sheet = sheet
    taken = max(len(root.inputs), 1)
    opened = deque([(root, 1)])
    while opened:
        parent, level = opened.popleft()
        for position, box in enumerate(parent.inputs):
            if not box.inputs:
                parent.inputs[position] = Box(box.name, box.symbol, box.details)
            elif box.sheet is None and level + 1 < levels and taken + len(box.inputs) - 1 <= room:
                box.sheet, taken = sheet, taken + len(box.inputs) - 1
                opened.append((box, level + 1))
            else:
                parent.inputs[position] = Box(box.name, "transfer", target=box)
                waiting.append(box)
    return taken


def _boxes(system: System) -> list[Box]:
    boxes: list[Box] = []
    uses = Counter(number for gate in system.gates for number in gate.inputs)
    for number in range(system.node_count):
        node = system.node(number)
        if isinstance(node, Unit):
            boxes.append(Box(node.name, "event", _unit_details(node) + ["shared"] * (uses[number] > 1)))
        elif isinstance(node, Chain):
            boxes.append(Box(node.name, "chain", [f"{len(node.states)} states"]))
        else:
            threshold = f"{node.threshold}/{len(node.inputs)}" if node.threshold else ""
            inputs = _merged(system, node.inputs, boxes)
            boxes.append(Box(node.name, node.kind, _gate_details(system, node), inputs, threshold=threshold))
    return boxes


def _dependencies(system: System, boxes: list[Box]) -> list[Box]:
    found = []
    for trigger in system.triggers:
        cause = boxes[trigger.trigger]
        details = [f"p {trigger.probability:.3g}"] if trigger.probability < 1 else []
        found.append(
            Box(f"{cause.name} fails others", "trigger", details, [cause, *_merged(system, trigger.fails, boxes)])
        )
    for stress in system.stresses:
        cause = boxes[stress.trigger]
        found.append(
            Box(f"{cause.name} stresses others", "stress", [], [cause, *_merged(system, stress.stresses, boxes)])
        )
    found += [Box("left to right only", "sequence", [], _merged(system, each, boxes)) for each in system.sequences]
    return found + [Box("at most one down", "mutex", [], _merged(system, each, boxes)) for each in system.mutexes]


def _merged(system: System, numbers: tuple[int, ...], boxes: list[Box]) -> list[Box]:
    def likeness(number: int) -> tuple[str, list[str]] | int:
        return (system.units[number].component, boxes[number].details) if number < len(system.units) else number

    merged = []
    for key, group in groupby(numbers, likeness):
        alike = [boxes[number] for number in group]
        if isinstance(key, tuple) and len(alike) >= _FEWEST_MERGED:
            alike = [Box(f"{key[0]} ×{len(alike)}", "event", key[1])]
        merged += alike
    return merged


def _gate_details(system: System, gate: Gate) -> list[str]:
    if gate.kind == "delay":
        return [_delay_text(gate.delay)]
    if gate.kind == "phased":
        names = [[phase.name for phase in system.phases if phase.top == top] for top in gate.inputs]
        return [" | ".join(one_line(", ".join(some)) for some in names)]
    if gate.kind == "capacity" and system.production:
        runs = [(capacity, len(list(alike))) for capacity, alike in groupby(gate.capacities)]
        terms = [f"{count}×{capacity:g}" if count > 1 else f"{capacity:g}" for capacity, count in runs]
        return [" + ".join(terms), f"needs {system.production.demand:g}"]
    details = ["switchover"] * (gate.switchover is not None) + ["switch back"] * gate.switch_back
    return details + ([f"demand {gate.demand_failure:.3g}"] if gate.demand_failure else [])


def _delay_text(law: Law) -> str:
    if len(law) != 1:
        return f"{len(law)} modes" if law else "never"
    return f"by {law[0].time:.3g}" if isinstance(law[0], Fixed) else law_text(law[0])


def _unit_details(unit: Unit) -> list[str]:
    """In a common-cause group, the numbers are those of the unit's own share."""
    share, modes = unit.hazard_factor, unit.failure if unit.hazard_factor else ()
    if len(modes) == 1 and isinstance(modes[0], Exponential):
        laws = [law_text(Exponential(modes[0].rate * share))]
    else:
        laws = [law_text(modes[0])] if len(modes) == 1 else [f"{len(modes)} modes"] * bool(modes)
        laws += [f"hazard ×{share:.3g}"] if modes and share != 1 else []
    laws += [f"p {unit.probability:.3g}"] if unit.probability else []
    traits = [
        _DORMANCY.get(unit.dormancy, "warm") if unit.standby_failure is None else "warm",
        "repaired" if unit.repair and not unit.shock else "",
        "maintained" if unit.maintenance else "",
        f"replaced at {unit.replacement.age:g}" if unit.replacement else "",
        f"demand {unit.demand_failure:.3g}" if unit.demand_failure is not None else "",
        "handled" if unit.handling else "",
        "common cause" if unit.shock else "own share" if share != 1 else "",
    ]
    return [*(laws or ["λ 0"]), *filter(None, traits)]


def law_text(mode: Mode) -> str:
    match mode:
        case Exponential(rate):
            return f"λ {rate:.3g}"
        case Weibull(shape, scale, location):
            return f"β {shape:.3g}, η {scale:.3g}" + (f", from {location:.3g}" if location else "")
        case Normal(mean, sd):
            return f"mean {mean:.3g}, sd {sd:.3g}"
        case Gamma(shape, scale):
            return f"gamma {shape:.3g}, {scale:.3g}"
        case Uniform(low, high):
            return f"{low:.3g} to {high:.3g}"
        case Lognormal(mu, sigma):
            return f"μ {mu:.3g}, σ {sigma:.3g}"
        case Erlang(phases, rate):
            return f"{phases} phases, λ {rate:.3g}"
        case Fixed(time):
            return f"at {time:.3g}"
