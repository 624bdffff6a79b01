"""Chooses the figures that go with a plan."""

from collections.abc import Iterator
from importlib import import_module
from typing import TYPE_CHECKING

from warrantopt.solvers.result import Evaluation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A subpackage of formulations → the module of figures whose `plan_figures` draws for it.
_FAMILIES = ("performance", "period", "claims", "packages")


def plan_figures(result: Evaluation) -> Iterator["Figure"]:
    from .figures.objective import objective_figures

    yield from objective_figures(result)
    homes = {kind.__module__ for kind in type(result.problem).__mro__}
    for family in _FAMILIES:
        if any(home.startswith(f"warrantopt.formulations.{family}.") for home in homes):
            yield from import_module(f".figures.{family}", __package__).plan_figures(result)
