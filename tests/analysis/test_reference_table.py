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
        "Hours,Reliability\n12,0.9975\n1200,0.875\n",
        "days;R(t)\n0,5;0,9975\n50;0,875\n",
        "t [h],R(t),F(t),f(t)\n12,0.9975,2.5×10⁻³,1\n1 200,0.875,0.125,1\n",
        'Operating hours,Probability of failure (%),Source\n12,0.25,test\n"1,200",12.5,"field, 3 years"\n',
        "Mission time t / d\tReliability R(t), %\n0.5\t99.75\n50\t87.5\n",
        "Time,Reliability\ndays,%\n0.5,99.75\n50,87.5\nSource: the vendor's test report\n",
        "Pump trial. All times are in days\ntime,value\n0.5,0.0025\n50,0.125\n",
        "Results for 10 years\ntime,value\n12,0.25\n1200,12.5\n* Values in %\n",
    ],
)
def test_spreadsheets_give_the_clean_values(tmp_path, content):
    assert [(each.time, each.side.row.estimate) for each in read(tmp_path, content)] == [(12, 0.0025), (1200, 0.125)]


def test_a_reliability_keeps_the_rounding_of_its_last_digit(tmp_path):
    sides = [each.side for each in read(tmp_path, "t,R(t)\n0,1\n1,0.9997\n2,0.999999999999\n")]
    assert [(side.row.estimate, side.rounding) for side in sides] == [(0, 0), (3e-4, 5e-5), (1e-12, 5e-13)]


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
        ("time,f(t)\n12,0.01\n", "no header"),
        ("Hours,Reliability\n12,99\n", "percentage"),
        ("Hours,Availability\n12,0.99\n", "holds unavailability"),
        ("Field returns by months in service\ntime,value\n12,0.01\n", ":3: .*may give the unit of 'time'"),
        ("time,value,note\n12,0.01,days\n", ":2: .*may give the unit of 'time'"),
        ("time,value\n12,1.2*10-5\n", "not a number"),
        ("value\n0.1\n", ":2: unreliability needs a column headed time"),
        ("time,value\n", "not 0"),
        ("time,value,Value\n1,0.1,0.2\n", "two columns"),
        ("time,value\n12,0,0025\n", ":2: .*more cells"),
        ("time;value\n8.760;3e-2\n", ":2: .*thousands"),
        ('time,value\n"8,760",3e-2\n', ":2: .*thousands"),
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
