import math
import random
from decimal import Decimal

import pytest
from command_line import pair_unreliability, write_pair

import mcrel
from mcrel.analysis.requirements import Judgement, judge
from mcrel.comparison.agreement import FALSE_ALARM, Side, agreement
from mcrel.comparison.references import stated
from mcrel.result import Diagnostics, Row


def estimated(value, error, trusted=True):
    found = Diagnostics(hits=1000, effective_hits=1000, largest_share=0.001, variance_of_variance=0, trusted=trusted)
    low, high = value - 1.96 * error, value + 1.96 * error
    return Row(time=1, estimate=value, std_error=error, low=low, high=high, diagnostics=found)


def unseen(high):
    return Row(time=1, estimate=0, std_error=high / 1.96, low=0, high=high, diagnostics=Diagnostics(0, 0, 0, 0, False))


def verdict(row, reference, error=0.0, rows=1):
    return agreement(Side(row, 0.95), stated(1, Decimal(reference), error), rows=rows, tolerance=0.05).verdict


@pytest.mark.parametrize(("factor", "expected"), [(1, "pass"), (1.05, "fail"), (0.95, "fail")])
def test_over_many_seeds_the_true_reference_passes_and_one_five_percent_off_fails(tmp_path, factor, expected):
    design, table = mcrel.load(write_pair(tmp_path), parameters={"pump_rate": 2e-3}), tmp_path / "reference.csv"
    table.write_text(
        "time,value\n" + "".join(f"{t},{factor * pair_unreliability(t, 2e-3)}\n" for t in (500, 750, 1000))
    )
    verdicts = [mcrel.compare(design, table, method="analog", seed=seed, threads=1).verdict for seed in range(50)]
    # By the stated false-alarm rate, two wrong verdicts in fifty have a chance of 0.1%.
    assert verdicts.count(expected) >= 49
    assert factor == 1 or "pass" not in verdicts


def test_false_alarms_stay_at_the_stated_rate_however_many_rows():
    draw, rows, comparisons = random.Random(1).gauss, 20, 2000
    reference = Side(estimated(1e-20, 4e-23), 0.95)

    def fails():
        found = Side(estimated(draw(1e-20, 5e-23), 3e-23), 0.95)
        return agreement(found, reference, rows=rows, tolerance=0.05).verdict == "fail"

    alarms = sum(any(fails() for _ in range(rows)) for _ in range(comparisons))
    expected = FALSE_ALARM * comparisons
    assert alarms <= expected + 4 * math.sqrt(expected)


@pytest.mark.parametrize(
    ("row", "reference", "expected"),
    [
        (estimated(1.00e-6, 1e-7), "1.000e-6", "inconclusive"),
        (estimated(2.00e-6, 1e-7), "1.000e-6", "fail"),
        (estimated(2.00e-6, 1e-9, trusted=False), "1.000e-6", "inconclusive"),
        (estimated(3.014e-6, 0), "3.01e-6", "pass"),
        (estimated(3.014e-6, 0), "3.010e-6", "fail"),
        (estimated(0.21, 0), "0.2", "fail"),
        (estimated(1e-30, 4e-31), "0", "fail"),
        (unseen(3e-6), "1e-9", "inconclusive"),
        (unseen(3e-6), "6e-6", "inconclusive"),
        (unseen(3e-6), "0", "inconclusive"),
        (unseen(3e-6), "1e-4", "fail"),
        (unseen(math.inf), "0.5", "inconclusive"),
    ],
)
def test_verdicts(row, reference, expected):
    assert verdict(row, reference) == expected


@pytest.mark.parametrize(
    ("row", "limits", "expected"),
    [
        (estimated(9e-10, 1e-11), {"below": 1e-9}, "pass"),
        (estimated(9e-10, 1e-10), {"below": 1e-9}, "inconclusive"),
        (estimated(11e-10, 1e-10), {"below": 1e-9}, "inconclusive"),
        (estimated(11e-10, 1e-11), {"below": 1e-9}, "fail"),
        (estimated(1e-12, 1e-14, trusted=False), {"below": 1e-9}, "inconclusive"),
        (unseen(3e-10), {"below": 1e-9}, "pass"),
        (unseen(3e-6), {"below": 1e-9}, "inconclusive"),
        (unseen(math.inf), {"below": 1e-9}, "inconclusive"),
        (estimated(100, 1), {"above": 90}, "pass"),
        (estimated(100, 1), {"above": 99}, "inconclusive"),
        (estimated(100, 1), {"above": 110}, "fail"),
    ],
)
def test_a_requirement_is_judged_on_the_band(row, limits, expected):
    requirement = Judgement(name=None, measure="unreliability", time=1, **{"below": None, "above": None, **limits})
    assert judge(requirement, row).verdict == expected
