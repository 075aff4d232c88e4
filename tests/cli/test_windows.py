"""What Windows does differently, as far as another system can play it."""

import os
import subprocess
import sys

import pytest
from command_line import PROGRAM, write_pair

from mcrel.shell import install_command


@pytest.mark.parametrize(
    ("arguments", "drawn"), [(["run", "--plot", "--method", "exact"], "**"), (["draw"], "+- left  (lambda 0.0001)")]
)
def test_redirected_output_is_drawn_with_what_the_code_page_has(tmp_path, arguments, drawn):
    environment = {**os.environ, "PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([*PROGRAM, *arguments, write_pair(tmp_path)], capture_output=True, env=environment)
    text = done.stdout.decode("cp1252")
    assert drawn in text
    assert "\\u" not in text


@pytest.mark.parametrize(("platform", "mark"), [("win32", '"'), ("linux", "'")])
def test_an_install_hint_is_quoted_for_the_shell(monkeypatch, platform, mark):
    monkeypatch.setattr(sys, "platform", platform)
    monkeypatch.setattr(sys, "executable", r"C:\Program Files\python.exe")
    assert install_command(["jinja2"]) == rf"{mark}C:\Program Files\python.exe{mark} -m pip install jinja2"
