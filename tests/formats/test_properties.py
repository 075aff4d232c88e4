"""Seeded: numbers and sheets read back the same however they are written, and models survive `convert`."""

import csv
import io
import random
from contextlib import suppress

import openpyxl
import pytest
import yaml
from random_models import random_model
from sample_models import load_text

from mcrel.errors import McrelError, UnsupportedError
from mcrel.exact import solve
from mcrel.formats import build_model
from mcrel.formats.conversion import convert_model
from mcrel.settings import Settings

HOURS = {"s": 1 / 3600, "min": 1 / 60, "h": 1, "hours": 1, "d": 24, "days": 24, "months": 730, "yr": 8760, "year": 8760}
RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def number_text(rng, value):
    mantissa, exponent = f"{value:.11e}".split("e")
    power = str(int(exponent))
    scaled = [f"e{exponent}", f"E{power}", f"*10^{power}", f" × 10^({power})", f"x10**{power}"]
    scaled += [f"×10{power.translate(RAISED)}", f"·10^{power.replace('-', '−')}"]
    return rng.choice([f"{value:.12g}", f"{value:.24f}".rstrip("0") + "0", *(mantissa + it for it in scaled)])


def rate_unit(rng):
    """Return a way to write a unit of rates, and its size per hour."""
    word, hours = rng.choice(list(HOURS.items()))
    per_time = [f"/{word}", f"per {word}", f"1/{word}", *(word + it for it in ("^-1", "^(-1)", "**-1", "-1", "⁻¹"))]
    per_million = ["FPMH", "/10^6 h", "per 10⁶ h", "per million hours", "failures/1e6 hrs"]
    return rng.choice([*((it, 1 / hours) for it in per_time), *((it, 1e-6) for it in per_million), ("FIT", 1e-9)])


def test_a_number_reads_back_the_same_and_never_in_another_dimension():
    rng = random.Random(1)

    def read(key, text, time_unit):
        data = {"top": "a", "time_unit": time_unit, "components": {"a": {"failure": {key: text}}}}
        return build_model(data).system.units[0].failure[0].rate / HOURS[time_unit]

    for _ in range(400):
        rate, time_unit = 10 ** rng.uniform(-9, 1), rng.choice(["s", "min", "h", "d", "yr"])
        (unit, size), (word, hours) = rate_unit(rng), rng.choice(list(HOURS.items()))
        as_rate, as_time = f"{number_text(rng, rate / size)} {unit}", f"{number_text(rng, 1 / rate / hours)} {word}"
        for key, text, wrong_key in (("rate", as_rate, "mean"), ("mean", as_time, "rate")):
            assert read(key, text, time_unit) == pytest.approx(rate, rel=1e-9), text
            with pytest.raises(McrelError, match="needs a"):
                read(wrong_key, text, time_unit)


def random_sheet(rng, parts, mark):
    """Return the rows of a sheet of these (name, failures per hour, hours to repair), with this decimal mark."""
    repair_word = rng.choice(["h", "hours", "days", "min"])
    by_rate = rng.random() < 0.6
    unit, size = rate_unit(rng) if by_rate else rng.choice([("h", 1), ("hours", 1), ("yr", 8760), ("days", 24)])
    heading = rng.choice(["Failure rate", "λ", "rate"] if by_rate else ["MTBF", "MTTF", "Mean life"])
    data = [
        (heading, unit, [(rate if by_rate else 1 / rate) / size for _, rate, _ in parts]),
        (rng.choice(["MTTR", "MDT", "Repair time"]), repair_word, [it / HOURS[repair_word] for _, _, it in parts]),
    ]
    place = rng.choice(["heading", "heading", "cell", "row", "title", "footnote"])
    columns = [[rng.choice(["Tag", "Item", "name", "Component"]), "", *(name for name, _, _ in parts)]]
    for title, unit, values in data:
        cells = [number_text(rng, value).replace(".", mark) + f" {unit}" * (place == "cell") for value in values]
        brackets = rng.choice([" ({})", " [{}]", ", {}"]).format(unit) * (place == "heading")
        columns.append([title + brackets, unit * (place == "row"), *cells])
    for title in rng.sample(["Description", "Manufacturer", "Notes", "Part no."], rng.randrange(3)):
        columns.append([title, "", *(rng.choice(["N/A", "Acme, Inc.", "type X-200", ""]) for _ in parts)])
    rng.shuffle(columns)
    said = [[f"{title} in {unit}"] for title, unit, _ in data]
    above = [["Cooling loop"], []][: rng.randrange(3)] + said * (place == "title")
    return [*above, *map(list, zip(*columns, strict=True)), *said * (place == "footnote")]


def save_sheet(rng, rows, folder):
    if rng.random() < 0.1:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(folder / "parts.xlsx")
        return "parts.xlsx"
    text = io.StringIO()
    csv.writer(text, delimiter=rng.choice(",;\t"), lineterminator=rng.choice(["\n", "\r\n"])).writerows(rows)
    (folder / "parts.csv").write_bytes(text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])))
    return "parts.csv"


def test_a_sheet_reads_back_the_same(tmp_path):
    for seed in range(200):
        rng = random.Random(seed)
        parts = [(f"P-{101 + at}", 10 ** rng.uniform(-8, -3), 10 ** rng.uniform(0, 2)) for at in range(3)]
        rows = random_sheet(rng, parts, rng.choice(".,"))
        file = save_sheet(rng, rows, tmp_path)
        model = f"top: t\ngates: {{t: {{or: [P-101, P-102, P-103]}}}}\ncomponent_table: {file}"
        units = load_text(tmp_path, "m.yaml", model).system.units
        read = [value for unit in units for value in (unit.failure[0].rate, 1 / unit.repair.time[0].rate)]
        assert read == pytest.approx([value for _, *values in parts for value in values], rel=1e-9), rows


def fitted(seed, target):
    """A random model, with names that no other format takes, and without most of what the target cannot hold."""
    model = random_model(seed, size=5, decades=1, repair=seed % 3 == 0)
    for component in model["components"].values():
        component.pop("maintenance", None)
        if "repair" in component:
            component["repair"] = {"rate": 2}
        elif target != "open-psa" and "rate" in component["failure"] and seed % 4 == 0:
            component["fault_handling"] = {"restored": 0.2, "covered": 0.7, "fatal": 0.1}
    if target == "open-psa":
        static = {"spare": "and", "pand": "and", "por": "or"}
        model["gates"] = {name: {static.get(k, k): v for k, v in it.items()} for name, it in model["gates"].items()}
    return yaml.safe_dump(model).replace("u1", "pump (A)").replace("u2", "pump A").replace("g0", "2nd stage")


@pytest.mark.parametrize(("target", "extension"), [("yaml", "yaml"), ("galileo", "dft"), ("open-psa", "xml")])
def test_a_model_keeps_its_value_through_convert(tmp_path, target, extension):
    settings, converted = Settings(measure="unavailability", times=(1.0,)), 0
    for seed in range(30):
        before = load_text(tmp_path, "m.yaml", fitted(seed, target)).system
        with suppress(UnsupportedError):
            after = load_text(tmp_path, f"out.{extension}", convert_model(tmp_path / "m.yaml", target).text).system
            first, second = (solve(system, settings).rows[0].estimate for system in (before, after))
            assert second == pytest.approx(first, rel=1e-5), seed
            converted += 1
    assert converted >= 10
