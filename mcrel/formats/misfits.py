"""What a model has that another format cannot hold."""

from mcrel.errors import UnsupportedError
from mcrel.model.problems import quote_some
from mcrel.model.system import Exponential, Law, Mode, System, Unit, Weibull


class Misfits:
    def __init__(self, format_name: str, system: System) -> None:
        self._format_name = format_name
        self._names: dict[str, list[str]] = {}
        for chain in system.chains:
            self.add("a Markov chain", chain.name)
        for stress in system.stresses:
            self.add("a trigger that stresses", system.node(stress.trigger).name)
        self._note_studies(system)

    def _note_studies(self, system: System) -> None:
        for phase in system.phases:
            self.add("mission phases", phase.name)
        for store in system.stores:
            self.add("a store of parts", store.name)
        for gate in system.gates:
            if gate.kind in ("delay", "capacity"):
                self.add("a 'delay' gate" if gate.kind == "delay" else "production", gate.name)
            if gate.switch_back:
                self.add("switching back", gate.name)
        for unit in system.units:
            if unit.demand_failure:
                self.add("a failure on demand", unit.component)
            if unit.replacement:
                self.add("replacement at an age", unit.component)
            if unit.failure_cost or unit.maintenance_cost:
                self.add("a cost", unit.component)
        if system.downtime_cost:
            self.add("a cost", "downtime_cost")

    def add(self, feature: str, name: str) -> None:
        self._names.setdefault(feature, []).append(name)

    def repair_rate(self, unit: Unit) -> float | None:
        """Return the unit's repair rate, and note whatever else there is to its repair."""
        if (repair := unit.repair) is None:
            return None
        if repair.crew is not None:
            self.add("a repair crew", unit.component)
        if repair.age_kept and constant_rate(unit.failure) is None:
            self.add("a repair that is not as good as new", unit.component)
        if (rate := constant_rate(repair.time)) is None:
            self.add(
                "a common cause that recurs" if unit.shock else "a repair time that is not exponential", unit.component
            )
        return (rate or 0.0) * repair.success

    def own_modes(self, unit: Unit) -> list[Mode]:
        """Return the unit's failure modes, with its share of a common cause worked in."""
        share = unit.hazard_factor
        modes: list[Mode] = []
        for mode in unit.failure if share else ():
            if isinstance(mode, Exponential):
                mode = Exponential(mode.rate * share)
            elif isinstance(mode, Weibull) and (scaling := share ** (1 / mode.shape)):
                mode = Weibull(mode.shape, mode.scale / scaling, mode.location)
            elif share != 1:
                self.add("a common cause with this failure law", unit.component)
            modes.append(mode)
        return modes

    def refuse_any(self) -> None:
        if self._names:
            lines = [f"  {feature}: {quote_some(dict.fromkeys(names))}" for feature, names in self._names.items()]
            raise UnsupportedError("\n".join([f"{self._format_name} cannot hold this model, which has", *lines]))


def constant_rate(law: Law) -> float | None:
    if not law:
        return 0.0
    return law[0].rate if len(law) == 1 and isinstance(law[0], Exponential) else None


def fresh_name(wanted: str, taken: set[str]) -> str:
    """Return a name like `wanted` that is not in `taken`, and add it there."""
    name = wanted
    while name in taken:
        name = f"{name}_{len(taken)}"
    taken.add(name)
    return name
