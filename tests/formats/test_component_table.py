import pytest
from sample_models import load_text, named, refusal

from mcrel.model.system import Exponential, Fixed, Weibull

MODEL = "top: top\ngates:\n  top: {spare: [pump, fan]}\ncomponent_table: parts.csv\n"


@pytest.fixture
def load(tmp_path):
    def with_table(table, model=MODEL, encoding="utf-8", **options):
        (tmp_path / "parts.csv").write_bytes(table.encode(encoding))
        return load_text(tmp_path, "m.yaml", model, **options).system

    return with_table


@pytest.mark.parametrize(
    ("table", "encoding"),
    [
        ("name,rate,dormancy\npump,1.5e-6,\nfan,0.002,0.5\n", "utf-8"),
        ("Pumpen für 2031;;\r\n;;\r\nName;Rate;Dormancy\r\npump;1,5E-06;\r\n\r\nfan;0,002;0,5\r\n", "cp1252"),
        ("sep=;\nComponent;Failure rate (FIT);Notes;dormancy;\npump;1500;=1+1\nfan;2e6;;50%\n", "utf-8-sig"),
        ("dormancy\tMTTF [d]\trate [1/h]\tname\n\t\t1.5e-6\tpump\n0.5\t\t0.002\tfan\n", "utf-16"),
        ('"name", "failure.rate", "dormancy"\n"pump","0,0000015",""\n"fan","0,002","0,5"', "utf-8"),
    ],
)
def test_tables_as_spreadsheets_save_them(load, table, encoding):
    fan, pump = load(table, encoding=encoding).units
    assert (pump.failure, pump.dormancy) == ((Exponential(1.5e-6),), 1)
    assert (fan.failure, fan.dormancy) == ((Exponential(0.002),), 0.5)


def test_the_model_and_the_table_each_give_a_part(load):
    model = MODEL.replace("parts.csv", "{file: parts.csv, ignore: [Part no]}")
    model += "parameters: {life: 2 d}\ncomponents:\n  pump: &mended {repair: {fixed: 3}}\n  fan: *mended\n"
    table = "name,shape,scale,repair.success,part no\npump,2,life,0.5,X-1\nfan,3,10,,X-2\n"
    system = load(table, model, overrides={"fan.failure.weibull.shape": 4})
    pump, fan = named(system, "pump"), named(system, "fan")
    assert (pump.failure, pump.repair.time, pump.repair.success) == ((Weibull(2, 48),), (Fixed(3),), 0.5)
    assert (fan.failure, fan.repair.success) == ((Weibull(4, 10),), 1)
    assert "parts.csv:2: component 'pump', repair.fixed: the model gives this too" in refusal(
        load, table.replace("success", "fixed"), model
    )


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("name,rate,dormacy\npump,1,\nfan,1,0", "parts.csv:1: unknown column 'dormacy'"),
        ("name,rate\npump,1\nfan,-1", "parts.csv:3: component 'fan', failure.rate: must be 0 or more"),
        ("name,rate\npump,1\nfan,0,5", "parts.csv:3: the cell '5' is under no heading; a decimal comma"),
        ("name,rate\npump,1\nfan,1\npump,2", "parts.csv:4: 'pump' is given twice"),
        ("name;mean\npump;50.000\nfan;1", "may mark decimals or thousands"),
        ('name,mean\npump,"50,500"\nfan,1', "may mark decimals or thousands"),
        ("name,rate (FIT)\npump,1/h\nfan,1", "must be a bare number"),
        ("name,rate,lambda\npump,1,2\nfan,1,1", "two columns"),
        ("thing,rate\npump,1", "no header row"),
    ],
)
def test_mistakes(load, table, words):
    assert words in refusal(load, table)


def test_a_missing_table_is_reported_at_its_line(tmp_path):
    assert "m.yaml:4: component_table: " in refusal(load_text, tmp_path, "m.yaml", MODEL)
