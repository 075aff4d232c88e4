import openpyxl
import pytest
from sample_models import PUMPS_FTAP, PUMPS_GALILEO, PUMPS_GATE_TABLE, load_text, named, names, refusal

from mcrel.exact import solve
from mcrel.formats import load_model
from mcrel.settings import Settings


def probability(loaded):
    return pytest.approx(solve(loaded.system, Settings(times=(1.0,))).rows[0].estimate)


def test_ftap_with_a_vote_a_negation_and_placeholders_outside_the_top(tmp_path):
    text = "top * vote -d\nvote 2 a b\n  c\nother + e\nENDTREE\nPROCESS top\nIMPORT\n"
    text += "0.1 a\n1.0D-1 b\n1E-1 c I\n0.25 d\n-1 e\n"
    loaded = load_text(tmp_path, "m.ftp", text)
    assert probability(loaded) == (3 * 0.1**2 - 2 * 0.1**3) * 0.75
    assert "initiating event" in loaded.warnings[0]
    assert ":12: component 'e'" in refusal(load_text, tmp_path, "m.ftp", text, top="other")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("PROCESS system", "PROCESS system pumps", "choose one with --top: 'system', 'pumps'"),
        ("1.0E-03 valve", "", ":1: gate 'system', or: no gate or component is called 'valve'"),
        ("1.0E-03", "1,0E-03", "decimal point"),
        ("2.0E-02 pump_b", "3.0E-02 pump_a", ":8: 'pump_a' has another value on line 7"),
        ("pumps *", "pumps &", ":2: 'pumps' needs +, * or a number"),
        ("pumps *", "pumps 3", "asks for 3 inputs down, but has only 2"),
        ("   pump_b", "   system", "cycle"),
        ("LIMIT", "TRUE", ":10: 'TRUE"),
    ],
)
def test_ftap_mistakes(tmp_path, old, new, words):
    assert words in refusal(load_text, tmp_path, "m.ftp", PUMPS_FTAP.replace(old, new))


def test_a_gate_table_is_the_same_tree_as_csv_and_as_a_workbook(tmp_path):
    expected = load_text(tmp_path, "m.dft", PUMPS_GALILEO).system
    assert load_text(tmp_path, "m.csv", PUMPS_GATE_TABLE).system == expected
    book = openpyxl.Workbook()
    rows = [["Cooling"], ["Gate", "Type", "Inputs", "λ (1/h)"], ["system", "OR", "pumps\nvalve"]]
    rows += [["pumps", "AND", "pump_a, pump_b"], ["valve", "Basic", None, 1e-6]]
    for row in (*rows, *([name, "Basic", "-", 2e-5] for name in ("pump_a", "pump_b"))):
        book.active.append(row)
    book.save(tmp_path / "m.xlsx")
    assert load_model(tmp_path / "m.xlsx").system == expected


def test_a_cell_that_is_a_name_is_not_split(tmp_path):
    text = "gate;type;inputs;probability;qty\nup;not;main pumps\nmain pumps;2of3;pump\npump;basic;;0,1;3\n"
    loaded = load_text(tmp_path, "m.csv", text)
    assert names(loaded.system, named(loaded.system, "up").inputs) == ["main pumps"]
    assert probability(loaded) == 1 - (3 * 0.1**2 - 2 * 0.1**3)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (",and,", ",2of3,", ":3: gate 'pumps': is 2of3, but has 2 inputs"),
        (",and,", ",1oo2,", "counts the inputs that must work"),
        ('"pumps, ', '"pmups, ', ":2: gate 'system', or: no gate or component is called 'pmups'"),
        (",and,", ",adn,", "did you mean 'and'"),
        ('"pumps, valve"', "valve", "choose the top with --top"),
        ("pump_a pump_b,", "pump_a pump_b,1e-3", "only a basic event can have failure.rate"),
        ("valve,basic,,", "valve,basic,pump_a,", "can have no inputs"),
        ("pump_a pump_b,", "pump_a,pump_b", ":3:"),
        ("inputs", "from", "no header row"),
    ],
)
def test_gate_table_mistakes(tmp_path, old, new, words):
    assert words in refusal(load_text, tmp_path, "m.csv", PUMPS_GATE_TABLE.replace(old, new))
