"""Luo and Wu's published optima against the computed ones."""

from examples.claims import comparison
from warrantopt.formulations import Table

from .markdown import markdown


def claims() -> str:
    rows = [
        row | {key: f"{row[key]:,.7g}" for key in ("Paper's best", "Computed best")}
        for row in comparison().rows
    ]
    return markdown(Table("", "", rows))
