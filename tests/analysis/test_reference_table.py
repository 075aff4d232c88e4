import pytest

from mcrel import McrelError
from mcrel.comparison.reference_table import read_reference_table


def read(tmp_path, content, measure=None):
    path = tmp_path / "reference.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_reference_table(path, "h", measure)


@pytest.mark.parametrize(
    "content",
    [
        "time,value\n12,0.0025\n1200,0.125\n",
        "\ufeffTIME;Value\r\n12;0,0025\r\n1200;0,125\r\n;\r\n",
        "Unreliability\n\ntime , value,remark\n12, 2.5E-03,early\n\n1200,.125\n",
        "sep=;\nvalue;time\n2,5e-3;12,0\n0,125;1200\n",
        'time,value\n12,"0,0025"\n1200,"0,125"',
        "Time (d)\tUnreliability [%]\n0.5\t0.25\n50\t12.5\n".encode("utf-16"),
        "Kühlung,,\n,time,estimate\n,12 h,0.25%\n,50 d,12.5 %\n".encode("cp1252"),
        "# handbook\ntime,value\n# early\n12,0.0025\n1200,0.125\n",
    ],
)
def test_spreadsheets_give_the_clean_values(tmp_path, content):
    assert [(each.time, each.side.row.estimate) for each in read(tmp_path, content)] == [(12, 0.0025), (1200, 0.125)]


def test_a_time_as_the_value_is_converted_with_its_error(tmp_path):
    (reference,) = read(tmp_path, "MTTF (yr),Std. error (yr)\n2,0.1\n")
    row = reference.side.row
    assert (reference.measure, row.time, row.estimate, row.std_error) == ("mttf", None, 17520, 876)


def test_an_error_without_a_unit_has_that_of_its_value(tmp_path):
    (reference,) = read(tmp_path, "time,value (%),std_error\n1,2,0.1\n")
    assert (reference.side.row.estimate, reference.side.row.std_error) == (0.02, 0.001)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("12,0.0025\n", "no header"),
        ("time,reliability\n12,0.99\n", "no header"),
        ("value\n0.1\n", ":2: unreliability needs a column headed time"),
        ("time,value\n", "not 0"),
        ("time,value,Value\n1,0.1,0.2\n", "two columns"),
        ("time,value\n12,0,0025\n", ":2: .*more cells"),
        ("time;value\n8.760;0,03\n", ":2: .*thousands"),
        ('time,value\n"8,760",0.03\n', ":2: .*thousands"),
        ("time;value\n1,000;1e-3\n", ":2: .*thousands"),
        ("time,value\n1,#N/A\n2,\n", ":2: .*not a number\n.*:3: the value is missing"),
        ("time,value\n#REF!,0.1\n2,0.2\n", ":2: .*not a number"),
        ("time,value\n1,nan\n", "not a number"),
        ("time,value\n-1,0.1\n", "negative"),
        ("time,value\n1e999,0.1\n", "too large"),
        ("time,value\n1,12\n", "above 1"),
        ("time (cycles),value\n1,0.1\n", "cycles"),
        ("time,unavailability\n1,0.1\n", "--measure asks for unreliability"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused(tmp_path, content, message):
    with pytest.raises(McrelError, match=message):
        read(tmp_path, content, "unreliability")
