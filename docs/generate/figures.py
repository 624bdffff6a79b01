"""The public figure functions."""

from warrantopt.formulations import Table
from warrantopt.reports import figures as drawn
from warrantopt.reports.catalogue import purpose

from .markdown import markdown


def figures() -> str:
    rows = [
        {"Function": f"`{name}`", "Shows": purpose(getattr(drawn, name))} for name in drawn.__all__
    ]
    return markdown(Table("", "", rows))
