"""Component sheets as engineers write them. In each, the pump fails 0.5 times a year and takes 48 h to repair."""

import zipfile
from datetime import date, timedelta

import openpyxl
import pytest
from openpyxl.comments import Comment
from sample_models import load_text, refusal

from mcrel.model import limits

MODEL = "top: pump\nparameters: {d: 7, yr: 3}\ncomponent_table: %s\n"
RATE = 0.5 / 8760


@pytest.fixture
def load(tmp_path):
    def with_table(table, entry="parts.csv"):
        (tmp_path / "parts.csv").write_text(table.replace(" | ", "\n"), encoding="utf-8")
        return load_text(tmp_path, "m.yaml", MODEL % entry)

    return with_table


def assert_is_the_pump(loaded):
    (pump,) = loaded.system.units
    assert pump.failure[0].rate == pytest.approx(RATE, rel=1e-4)
    assert pump.repair is None or pump.repair.time[0].rate == pytest.approx(1 / 48)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *((f"rate ({unit})", "0.5") for unit in ("yr^-1", "yr^(-1)", "yr**-1", "y⁻¹", "yr-1", "1/a", "/yr", "p.a.")),
        *(
            (it, "0.5")
            for it in ("Failures per year", "rate_per_year", "λ, 1/yr", "Failure rate/yr", "FailureRate [f/yr]")
        ),
        ("Failure rate λ (per calendar year)", "0.5"),
        *(
            (it, "57.0776")
            for it in ("FPMH", "λ (×10⁻⁶/h)", "Rate per 10^6 h", "Failures per million hours", "λ [E-6/h]")
        ),
        *((it, "57.0776") for it in ("rate (10^-6 h^-1)", "rate (x 1e-6)", "Rate (per 1,000,000 hrs)", "λ (f/10⁶ h)")),
        *((it, "57078") for it in ("FIT", "FIT rate", "Failure rate in FITs", "λ (1E-9/h)", "rate (1/10^9 h)")),
        ("Failure rate (%/1000 h)", "5.7078"),
        ("MTBF\uff08yr\uff09", "\uff12"),
        ("Failure rate (FIT)", "5.7078×10^4"),
        ("Failure rate (FIT)", "57 078 FIT"),
        *((it, "2") for it in ("MTBF (years)", "M.T.B.F. in yrs", "MTTF / yr", "Mean time to failure (MTTF) [y]")),
        *((it, "17.52") for it in ("MTBF (kh)", "MTBF (1000 h)", "MTBF (×1000 hours)", "MTBF (thousands of hours)")),
        *(("MTBF", it) for it in ("17 520", "17'520", "17,520.0", "17.520,0", "2 years", "1,752×10^4", "17\xa0520 h")),
    ],
)
def test_headings_and_cells(load, heading, cell):
    assert_is_the_pump(load(f'Tag;"{heading}" | pump;{cell}'))


@pytest.mark.parametrize(
    "table",
    [
        "Failure rates per year | name,rate | pump,0.5",
        "Cooling loop (all rates in FIT) | name,rate | pump,57078",
        "Units: FPMH | name,rate | pump,57.0776",
        "name,MTTF,MTTR | pump,2,2 | Note: MTTF in years, MTTR in days.",
        "name,MTTF,MTTR | pump,730,2 | * All times are in days",
        "# rates are per year | name,rate | pump,0.5",
        ",per year,days | name,rate,mttr | pump,0.5,2",
        "name,rate,mttr | Unit,[1/yr],[d] | pump,0.5,2",
        "name,rate,mttr | -,(10^-6/h),h | pump,57.0776,48",
        "name,rate,notes | pump,0.5,per year | fan,1e-5,per hour",
        "name,rate,Unit,mttr,Unit | pump,0.5,1/yr,2,d | fan,3,FIT,8,h",
        "name,rate,mttr,MTTR unit | pump,5.7078e-5,2,days",
        "Item,Tag,Name,Unit,MTBF | 1,pump,Feed pump,2,17520",
        "No.,Equipment,Part no.,Location,Qty,λ (1/yr),Total λ | 1,pump,4410,Room 2,1,0.5,0.5 | ,Total,,,1,,0.5",
        "Equipment,Cooling loop | Date,2031-04-02 | Tag,MTBF | Mechanical | pump,17520 | Tag,MTBF | fan,9 | Sum,17529",
        "name,rate,MTBF | pump,5.7E-05,17520",
        "name,rate,MTBF,Distribution | pump,n/a,17520,Exponential",
        'name,MTBF | pump,"17,520" | fan,"50,000"',
        "name;MTBF;MTTR | pump;17.520;48,0",
        "Rates in FIT | name,rate,mttr (d) | pump,57078,2 | Repairs take days",
        "5 year review, target 1e-4 per year | name,MTBF,MTTR,notes | pump,17520,48,field data over 10 years",
        "name,rate,Description,Size | pump,5.7078e-5,50 l/min; runs 8 h per day; tested twice per year,D",
        "name,rate,notes | pump,5.7078e-5,converted from 0.5/yr (best fit; see FIT-101)",
        "name,MTBF,Source | pump,17520,2019",
    ],
)
def test_layouts(load, table):
    assert_is_the_pump(load(table))


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("Rates converted from FIT | name,rate | pump,5", ":1: the text 'Rates converted from FIT' mentions 'FIT'"),
        ("Rates in FIT, mechanical items per year | name,rate | pump,5", "mentions 'per year'"),
        ("name,rate | pump,5 | fan,3 | * For the fan, rate in FIT", "mentions 'FIT'"),
        ("name,rate | fan,3 | Rates in FIT | pump,5", "mentions 'FIT'"),
        ("name,rate | pump,5 | 1 FIT = 1e-9/h", "mentions 'FIT'"),
        ("name,rate | pump,5 | Multiply all by 10^-6", "10^-6"),
        ("Annual failure rates | name,rate | pump,5", "'Annual'"),
        ("Ausfallraten pro Jahr | name,rate | pump,5", "'pro Jahr'"),
        ("All times in years | name,rate,mttr | pump,5,1", "may be the unit of 'rate'"),
        ("Values in years | name,mtbf,mttr | pump,5,1", "mentions 'years'"),
        ("Lives are given in thousands | name,mtbf | pump,5", "'in thousands'"),
        ("name,mtbf,notes | pump,5,vendor quotes 5 years", "mentions 'years'"),
        ("name,rate,notes | pump,5,vendor figure (per year)", "mentions 'per year'"),
        ("name,rate,notes | pump,5,per cycle", "mentions 'per cycle'"),
        ("name,rate,notes | fan,5,rates in FIT | pump,3,", "but line 3 does not"),
        ("name,rate,unit | pump,5,years", "years"),
        ("name,rate,unit | pump,5,per km | fan,1,FIT", "'per km' is not known"),
        ("name,rate (per 106 h) | pump,5", "per 106 h"),
        ("name,rate | pump,5/106 h", "superscript"),
        *((f"{title} | name,rate | pump,5", "may be the unit") for title in ("Annual data", "Time base: 1 year")),
        *((f"name,rate | pump,5 | {it}", "may be the unit") for it in ("Multiply all by 1e-6", "Rates per 1000 km")),
        ("name,MTBF | pump,5 | MTBF in cycles", "may be the unit"),
        ("name,rate | ,per km | pump,5", "per km"),
        ("Rates in FIT | name,rate (1/h) | pump,5", "another unit than '1/h'"),
        ("name,rate (1/h),notes | pump,5,per year", "another unit than '1/h'"),
        ("name,rate (1/h) | ,×10^-6 | pump,5", "another unit"),
        ("name,rate (×10^6) | pump,5", "may multiply or divide"),
        ("name,rate (h) | pump,5", "needs a rate"),
        ("name,MTBF (cycles) | pump,5", "the unit 'cycles', which is not known"),
        ("name,mttf,notes | pump,50,000", "'50,000' may be one number"),
        ("name,rate,Manufacturer | pump,1,2E-06", "'1,2E-06' may be one number"),
        ("name,mttf,mttr,notes | pump,87,600,8", "'600,8' may be one number"),
        ("name,mttf,mttr | pump,50,000", "unquoted comma"),
        ("name,mttf,mttr | pump,87,600, | fan,1,2", "'87,600' may be one number"),
        ("name,rate,mttr | pump,1,24-8", "may be a range"),
        ("name,mttf | pump,2031-04-02", "is a date"),
        ("name,rate,mttr | pump,1,#N/A", "spreadsheet's error"),
        ("name,rate,mttr | pump,1,TBD", "'TBD'"),
        ("name,rate,Duty | pump,1,0.5", "unknown column 'Duty'"),
        ("name,rate,Standby mode | pump,1,cold", "'Standby mode'"),
        ("name,rate,MTTR by vendor | pump,1,8", "unknown column 'MTTR by vendor'"),
        ("name,rate,Beta | pump,1,0.1", "common cause"),
        ("name,beta,eta,Location | pump,2,100,50", "unknown column 'Location'"),
        ("name,mean,Distribution | pump,5,Lognormal", "says 'Lognormal', but the row gives mean"),
        ("name,rate,Proof test interval,MTTR | pump,1e-6,8760,8", "repair.starts"),
    ],
)
def test_what_could_change_a_number_is_refused(load, table, words):
    assert words in refusal(load, table)


def test_a_rate_per_demand_is_a_probability(load):
    (pump,) = load("name,rate,unit | pump,3e-3,per demand | fan,1e-5,/h").system.units
    assert (pump.failure, pump.probability) == ((), 3e-3)


def test_the_model_can_say_what_a_heading_means(load):
    entry = "{file: parts.csv, columns: {Bauteil: name, Ausfallrate: rate (1/a)}}"
    loaded = load("Bauteil;Ausfallrate;Hersteller | pump;0,5;Meier", entry)
    assert_is_the_pump(loaded)
    assert [column[1:] for column in loaded.columns] == [
        ("Bauteil", "the name", ""),
        ("Ausfallrate", "failure.rate", "1/a"),
        ("Hersteller", "not read", ""),
    ]
    assert "'Hersteller' is not read" in loaded.warnings[0]


@pytest.fixture
def load_workbook(tmp_path):
    def with_rows(rows, change=lambda sheet: None, entry="parts.xlsx"):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        change(book.active)
        book.save(tmp_path / "parts.xlsx")
        return load_text(tmp_path, "m.yaml", MODEL % entry)

    return with_rows


def setting(cell, **attributes):
    return lambda sheet: [setattr(sheet[cell], name, value) for name, value in attributes.items()]


def test_a_workbook_is_read_as_it_is_shown(load_workbook):
    assert_is_the_pump(load_workbook([["Tag", "MTBF (kh)", "MTTR"], ["pump", 17.520, timedelta(days=2)]]))
    assert_is_the_pump(load_workbook([["Tag", "rate"], ["pump", 57078]], setting("B2", number_format='0 "FIT"')))
    assert_is_the_pump(load_workbook([["Tag", "rate"], ["pump", 0.5]], setting("B1", comment=Comment("per year", ""))))
    assert_is_the_pump(load_workbook([["Tag", "rate (%/yr)"], ["pump", 50]], setting("XFD1048576", number_format="0")))
    rows = [["Tag", "MTBF", "MTTR"], ["fan", 1, 48], ["pump", 17520]]
    merged = load_workbook(rows, lambda sheet: sheet.merge_cells("C2:C3"))
    assert merged.system.units[0].repair.time[0].rate == 1 / 48
    percent = load_workbook([["Tag", "Probability (%)"], ["pump", 0.05]], setting("B2", number_format="0%"))
    assert percent.system.units[0].probability == 0.05


def test_a_worksheet_is_chosen_by_name(load_workbook):
    def add_sheet(sheet):
        field = sheet.parent.create_sheet("Field")
        field.append(["name", "MTBF"])
        field.append(["pump", 17520])

    rows = [["name", "MTBF"], ["pump", 1]]
    assert_is_the_pump(load_workbook(rows, add_sheet, "{file: parts.xlsx, sheet: field}"))
    assert "did you mean 'Field'" in refusal(load_workbook, rows, add_sheet, "{file: parts.xlsx, sheet: Feld}")


@pytest.mark.parametrize(
    ("cell", "words"), [("=2*4", "no saved value"), (date(2031, 1, 2), "is a date"), ("#REF!", "error")]
)
def test_a_cell_without_a_number_is_not_taken_for_empty(load_workbook, cell, words):
    assert words in refusal(load_workbook, [["name", "rate", "mttr"], ["pump", 1, cell]])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b" " * 2**20 * 2, "unpacked, the file is larger than the limit"),
        (b'<mergeCell ref="A1:XFD1048576"/>', "more cells than the limit"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]>', "entities"),
        (b"<worksheet>", "cannot be read as an .xlsx workbook"),
    ],
    ids=["size", "range", "entity", "damage"],
)
def test_the_limits_hold_for_the_unpacked_workbook(tmp_path, monkeypatch, content, words):
    monkeypatch.setattr(limits, "FILE_BYTES", 2**20)
    with zipfile.ZipFile(tmp_path / "parts.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", content)
    assert words in refusal(load_text, tmp_path, "m.yaml", MODEL % "parts.xlsx")
