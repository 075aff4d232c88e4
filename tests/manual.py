"""Finds the examples in the manual."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]}


def blocks(page, language=None):
    """With no language, all of them."""
    found = re.findall(r"^```(\w*)\n(.*?)^```", PAGES[page].read_text(encoding="utf-8"), re.M | re.S)
    return [text for marked, text in found if language in (None, marked)]


def lines(page, language=None):
    return "".join(blocks(page, language)).replace("\\\n", "").splitlines()


def mcrel_commands(page, language=None):
    return [
        found[1] for line in lines(page, language) if (found := re.match(r"(?:\$ |exec | *- run: )?(mcrel .*)", line))
    ]
