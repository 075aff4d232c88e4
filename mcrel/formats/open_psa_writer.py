"""Writes a static System as an Open-PSA fault tree, with times in hours as the standard has them."""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from mcrel.formats.misfits import Misfits, constant_rate, fresh_name
from mcrel.model import limits
from mcrel.model.system import Exponential, Gate, System, Unit, Weibull
from mcrel.model.units import SECONDS, TimeUnit


def write_open_psa(system: System, time_unit: TimeUnit) -> str:
    root = _Writer(system, SECONDS[time_unit] / SECONDS["h"]).model()
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _element(tag: str, children: list[Element], **attributes: str) -> Element:
    element = Element(tag, attributes)
    element.extend(children)
    return element


def _float(value: float) -> Element:
    return Element("float", value=repr(value))


def _law(tag: str, *arguments: float) -> Element:
    return _element(tag, [*map(_float, arguments), Element("system-mission-time")])


def _joined(tag: str, inputs: list[Element]) -> Element:
    """Other tools want two inputs or more."""
    return inputs[0] if len(inputs) == 1 else _element(tag, inputs)


def _identifier(name: str) -> str:
    """Keep what the standard allows in a name: letters, digits, underscores and single inner hyphens."""
    kept = re.sub(r"[^A-Za-z0-9_À-ÖØ-öø-ÿΑ-Ρα-ωА-я一-龥-]+|--+|^-|-$", "_", name.replace("]", ""))  # noqa: RUF001
    return kept if kept[:1].isalpha() or kept.startswith("_") else f"_{kept}"


class _Writer:
    def __init__(self, system: System, hours: float) -> None:
        self.system = system
        self.hours = hours  # in one time unit
        self.misfits = Misfits("Open-PSA", system)
        written = [system.node(number).name for number in range(system.node_count)]
        self.taken = {name for name in written if _identifier(name) == name}
        self.names = [
            name if _identifier(name) == name else fresh_name(_identifier(name), self.taken) for name in written
        ]
        self.tree = Element("define-fault-tree", name="model")
        self.data = Element("model-data")

    def model(self) -> Element:
        system = self.system
        for feature, orders in (("a sequence", system.sequences), ("a mutex", system.mutexes)):
            for members in orders:
                self.misfits.add(feature, system.node(members[0]).name)
        for inspection in system.inspections:
            self.misfits.add("an inspection", inspection.name)
        if system.top < system.first_gate:
            SubElement(self.tree, "define-gate", name=fresh_name("top", self.taken)).append(self._event(system.top))
        for number in reversed(range(system.first_gate, system.node_count)):
            self._define(self.tree, "define-gate", number, self._formula(system.gates[number - system.first_gate]))
        triggers = self._triggers()
        for number, unit in enumerate(system.units):
            self._define_unit(number, self._laws(unit), triggers.get(number, []))
        self.misfits.refuse_any()
        return _element("opsa-mef", [self.tree, self.data])

    def _event(self, number: int) -> Element:
        return Element("event", name=self.names[number])

    def _define(self, parent: Element, tag: str, number: int, body: Element) -> None:
        definition = SubElement(parent, tag, name=self.names[number])
        if self.names[number] != (written := self.system.node(number).name):
            SubElement(definition, "label").text = written
        definition.append(body)

    def _helper(self, parent: Element, tag: str, wanted: str, body: Element) -> Element:
        name = fresh_name(wanted, self.taken)
        SubElement(parent, tag, name=name).append(body)
        return Element("event", name=name)

    def _formula(self, gate: Gate) -> Element:
        inputs, needed = [self._event(node) for node in gate.inputs], gate.threshold
        if gate.kind in ("not", "xor"):
            return _element(gate.kind, inputs)
        if gate.kind in ("and", "or"):
            return _joined(gate.kind, inputs)
        if needed in (1, len(inputs)):
            return _joined("or" if needed == 1 else "and", inputs)
        if gate.kind == "atleast":
            return _element("atleast", inputs, min=str(needed))
        if gate.kind == "consecutive" and needed * len(inputs) <= limits.CONNECTIONS:
            runs = [_element("and", inputs[at : at + needed]) for at in range(len(inputs) - needed + 1)]
            stem = _identifier(gate.name)
            return _element(
                "or", [self._helper(self.tree, "define-gate", f"{stem}_run{at}", run) for at, run in enumerate(runs, 1)]
            )
        self.misfits.add(f"a '{gate.kind}' gate", gate.name)
        return Element("or")

    def _triggers(self) -> dict[int, list[int]]:
        """Return each unit's triggers. Where nothing comes up again, being failed by a unit is an `or` with it."""
        system = self.system
        stays_down = not any(gate.kind in ("not", "xor") for gate in system.gates)
        stays_down = stays_down and not any(unit.repair or unit.maintenance for unit in system.units)
        failed = {unit for trigger in system.triggers for unit in trigger.fails}
        triggers: dict[int, list[int]] = {}
        for trigger in system.triggers:
            if (
                not stays_down
                or trigger.probability < 1
                or trigger.trigger >= len(system.units)
                or trigger.trigger in failed
            ):
                self.misfits.add(
                    "a trigger or common cause that is more than an 'or'", system.node(trigger.trigger).name
                )
            for unit in trigger.fails:
                triggers.setdefault(unit, []).append(trigger.trigger)
        return triggers

    def _define_unit(self, number: int, laws: list[Element], triggers: list[int]) -> None:
        if len(laws) == 1 and not triggers:
            self._define(self.data, "define-basic-event", number, laws[0])
            return
        stem = self.names[number]
        modes = [
            self._helper(self.data, "define-basic-event", f"{stem}_mode{at}", law) for at, law in enumerate(laws, 1)
        ]
        self._define(
            self.tree, "define-gate", number, _element("or", [*modes, *map(self._event, dict.fromkeys(triggers))])
        )

    def _laws(self, unit: Unit) -> list[Element]:
        """Return an expression for each independent way in which the unit fails."""
        if unit.handling:
            self.misfits.add("fault handling", unit.component)
        if unit.repair or unit.maintenance:
            return [self._restored_law(unit)]
        laws = [_float(unit.probability)] if unit.probability else []
        for mode in self.misfits.own_modes(unit):
            if isinstance(mode, Exponential):
                laws.append(_law("exponential", mode.rate / self.hours))
            elif isinstance(mode, Weibull):
                laws.append(_law("Weibull", mode.scale * self.hours, mode.shape, mode.location * self.hours))
            else:
                self.misfits.add(f"the failure law '{type(mode).__name__.lower()}'", unit.component)
        return laws or [_float(0.0)]

    def _restored_law(self, unit: Unit) -> Element:
        rate, repair, tests = constant_rate(unit.failure), self.misfits.repair_rate(unit), unit.maintenance
        if rate is None:
            self.misfits.add("repair or maintenance of a unit that wears", unit.component)
        rates = [value / self.hours for value in (rate or 0.0, repair) if value is not None]
        # Other tools want a rate above 0 in both laws.
        if tests is None and not rate:
            unrepaired = _element("exp", [_law("mul", -rates[-1])])
            return _element("mul", [_float(unit.probability), unrepaired]) if unit.probability else _float(0.0)
        if tests is None:
            return _law("GLM", unit.probability, *rates)
        if tests.duration or unit.probability or (unit.repair and not unit.repair.waits_for_test):
            self.misfits.add("maintenance with a duration, a probability or a revealed failure", unit.component)
        return (
            _law("periodic-test", *rates, tests.every * self.hours, tests.first * self.hours) if rate else _float(0.0)
        )
