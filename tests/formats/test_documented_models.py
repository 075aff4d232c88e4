import re
from pathlib import Path

import pytest
from sample_models import load_text

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, start):
    return re.findall(rf"^```\w*\n((?:{start}).*?)^```", (DOCS / page).read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize(
    ("page", "start", "count"),
    [("model.md", "name:|mission_time:|time_unit:", 7), ("formats.md", "toplevel|COMPONENT|system |gate,", 4)],
)
def test_the_documented_models_load_without_a_warning(tmp_path, page, start, count):
    assert [load_text(tmp_path, "model", text).warnings for text in blocks(page, start)] == [()] * count


def test_the_documented_table_loads(tmp_path):
    (tmp_path / "parts.csv").write_text(*blocks("sheets.md", "name,"))
    text = "top: t\ngates: {t: {spare: [duty, standby, sensor]}}\ncomponent_table: parts.csv"
    assert len(load_text(tmp_path, "m.yaml", text).system.units) == 5
