"""Just beyond each stated limit there is a refusal that gives it, within little memory and time."""

import re
import sys
from pathlib import Path

import pytest

from benchmarks.stated_limits import EVERY_LIMIT

TOP = Path(__file__).parents[1]


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are those of Linux")
@pytest.mark.parametrize("name", EVERY_LIMIT)
def test_beyond_a_limit_is_refused(name):
    from benchmarks.limits import capped

    limit = EVERY_LIMIT[name]
    ending = capped(limit, beyond=True, megabytes=2000, seconds=20)
    assert ending.status == 2, ending.errors
    value = limit.value
    spellings = (f"{value:,.0f}", f"{value:.0f}", f"{value:g}", f"{value / 1e6:g} MB")
    assert any(s in ending.errors for s in spellings) or "at most two" in ending.errors


def test_every_limit_in_the_source_is_in_the_docs():
    """But for those that only bound what is shown, or a search inside a fit."""
    unstated = ("MOST_COMPARED_PACKAGES", "MOST_DECAY")
    page = (TOP / "docs" / "generate" / "limits.py").read_text("utf-8")
    for folder in ("formulations", "scenarios", "solvers"):
        for path in (TOP / folder).rglob("*.py"):
            module = ".".join(path.relative_to(TOP).with_suffix("").parts)
            for name in re.findall(r"^(?:\w+, )?(MOST_\w+) =", path.read_text("utf-8"), re.M):
                constant = f"{module}:{name}"
                assert constant in EVERY_LIMIT or constant in page or name in unstated
