"""The summary of a model that `mcrel check` prints."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict

from mcrel.analysis.design import Design
from mcrel.model.system import System, Unit
from mcrel.report import wording
from mcrel.report.document import Document, Table
from mcrel.storage.result_file import heading_data

_UPKEEP = ("repair", "maintenance", "replacement", "handling")


def check_document(design: Design) -> Document:
    system, model = design.system, design.model
    units = [unit for unit in system.units if not unit.shock]
    dependencies = {
        "trigger": system.triggers,
        "stress": system.stresses,
        "sequence": system.sequences,
        "mutex": system.mutexes,
        "inspection": system.inspections,
    }
    counts = {
        "units": _tally(map(_law_name, units)),
        "upkeep": _tally(name for unit in units for name in _UPKEEP if getattr(unit, name)),
        "gates": _tally(gate.kind for gate in system.gates if gate.name in model.gates),
        "dependencies": {name: len(entries) for name, entries in dependencies.items() if entries},
    }
    totals = {
        "chains": len(system.chains),
        "references": len(model.references),
        "requirements": len(model.requirements),
    }
    top = system.node(system.top).name
    mission = "none; runs need --time"
    if model.mission_time is not None:
        mission = f"{wording.plain(model.mission_time)} {design.time_unit}"
    facts = [("Top", top), ("Mission time", mission)]
    for name, kinds in counts.items():
        listed = ", ".join(f"{amount:,} {kind}" for kind, amount in kinds.items())
        facts.append((name.capitalize(), listed))
    facts += _operation_facts(system, design.time_unit)
    facts += [(name.capitalize(), f"{amount:,}") for name, amount in totals.items() if amount]
    facts += [("Parameters", wording.assignments({**model.parameters, **design.overrides}))]
    warned = f", with {wording.count(len(design.warnings), 'warning')}" if design.warnings else ""
    return Document(
        title=design.name,
        tables=_column_tables(design),
        facts=[(name, text) for name, text in facts if text],
        conclusion=f"The model is valid{warned}.",
        records=[{"property": name, "value": text} for name, text in facts],
        data={
            **heading_data(),
            "model": asdict(design.origin),
            "top": top,
            "mission_time": model.mission_time,
            **counts,
            **totals,
            "phases": [{"name": it.name, "lasts": it.lasts, "top": system.node(it.top).name} for it in system.phases],
            "stores": {store.name: store.stock for store in system.stores},
            "demand": system.production.demand if system.production else None,
            "parameters": model.parameters,
            "columns": [column._asdict() for column in design.columns],
            "warnings": design.warnings,
        },
    )


def _column_tables(design: Design) -> list[Table]:
    if not design.columns:
        return []
    rows = [[" ".join(column.heading.split()), column.meaning, column.unit] for column in design.columns]
    return [Table(f"Columns of {design.columns[0].file}", ["column", "read as", "unit"], rows, text_columns=3)]


def _operation_facts(system: System, time_unit: str) -> list[tuple[str, str]]:
    phases = [f"{phase.name} {wording.plain(phase.lasts)} {time_unit}" for phase in system.phases]
    stores = [f"{it.name} {it.stock:,}{'' if it.lead_time else ' (never refilled)'}" for it in system.stores]
    facts = [("Phases", ", ".join(phases) + "; repeated" * system.repeat_phases), ("Stores", ", ".join(stores))]
    if system.production:
        gates = (system.gates[stage - system.first_gate] for stage in system.production.stages)
        stages = [wording.plain(math.fsum(gate.capacities)) for gate in gates]
        demand = wording.plain(system.production.demand)
        facts.append(("Production", f"a demand of {demand}, from stages of {', '.join(stages)}"))
    priced = sum(bool(unit.failure_cost or unit.maintenance_cost) for unit in system.units)
    costs = [f"on {wording.count(priced, 'unit')}"] if priced else []
    costs += [f"{wording.plain(system.downtime_cost)} per {time_unit} down"] if system.downtime_cost else []
    return [*facts, ("Costs", ", ".join(costs))]


def _law_name(unit: Unit) -> str:
    if len(unit.failure) == 1:
        return type(unit.failure[0]).__name__.lower()
    return "multi-mode" if unit.failure else "fixed-probability" if unit.probability else "zero-rate"


def _tally(names: Iterable[str]) -> dict[str, int]:
    return dict(Counter(names).most_common())
