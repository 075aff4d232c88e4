"""The figures of docs/studies.md, and the exact solver against the calculations behind them."""

from pathlib import Path

import pytest
import worked_examples
import yaml
from exact_values import close, exact

from mcrel.formats import load_model

ROOT = Path(__file__).parent.parent


def written(name):
    return yaml.safe_load((ROOT / "models" / f"{name}.yaml").read_text(encoding="utf-8"))


def loaded(name):
    return load_model(ROOT / "models" / f"{name}.yaml").model


@pytest.mark.parametrize("name", ["lander_mission", "gas_plant", "replacement_age", "sil_check"])
def test_the_exact_solver_meets_the_reference(name):
    reference = loaded(name).references[0]
    assert exact({"top": None} | written(name), reference.time, reference.measure) == close(reference.value, 1e-6)


def test_erlang_batteries_tend_to_the_fixed_ones():
    model = written("diesels_and_batteries")

    def with_phases(count):
        model["gates"]["batteries_flat"]["by"] = {"erlang": {"phases": count, "rate": count / 4}}
        return exact(model, 8760)

    limit = (with_phases(20) - 6 * with_phases(40) + 8 * with_phases(80)) / 3
    assert limit == close(loaded("diesels_and_batteries").references[0].value, 1e-4)


def blackout_rows():
    for battery in 0, 4, 8, 24:
        yield f"{battery} h", *(f"{worked_examples.diesels_and_batteries(battery, beta):.3e}" for beta in (0.02, 0))


def lander_rows():
    for phases, time in enumerate((0.5, 4800.5, 4800.6, 6960.6), 1):
        yield str(time), f"{worked_examples.lander_mission(4800, phases):.3e}"


def plant_rows():
    for bundles in range(4):
        yield str(bundles), *(f"{worked_examples.gas_plant(bundles, teams):.3%}" for teams in (1, 2))


def replacement_rows():
    for age in 2000, 3500, 5000, 6500, 9000:
        yield str(age), f"{worked_examples.replacement_age(age):,.0f}"


def sil_rows():
    data = loaded("sil_check").parameters
    shared = [data[name] for name in ("beta", "beta_d", "proof_test", "coverage", "restoration")]
    sensors = worked_examples.iec_61508(6, data["sensor_dd"], data["sensor_du"], *shared)
    valves = worked_examples.iec_61508(2, data["valve_dd"], data["valve_du"], *shared)
    for top, formula in ("sensors", sensors), ("valves", valves), ("no_trip", sensors + valves):
        yield f"{worked_examples.sil_check(**data, top=top):.3e}", f"{formula:.3e}"


@pytest.mark.parametrize("rows", [blackout_rows, lander_rows, plant_rows, replacement_rows, sil_rows])
def test_the_page_shows_the_calculated_values(rows):
    page = (ROOT / "docs" / "studies.md").read_text(encoding="utf-8")
    for cells in rows():
        assert f"| {' | '.join(cells)} |" in page
