"""Interchangeable solvers for any formulation, and the contract for writing new ones."""

from typing import TYPE_CHECKING

from warrantopt.formulations.lazy import lazy_exports

from .result import Evaluation, Result
from .run import Run
from .scoring import evaluate
from .solver import Outcome, Solver
from .solving import solve

if TYPE_CHECKING:
    from .comparison import Comparison, compare
    from .exporting import export_model, to_pyomo
    from .simulation import Simulation, simulate
else:
    __getattr__ = lazy_exports(
        __name__,
        comparison=["Comparison", "compare"],
        exporting=["export_model", "to_pyomo"],
        simulation=["Simulation", "simulate"],
    )

__all__ = [
    "Comparison",
    "Evaluation",
    "Outcome",
    "Result",
    "Run",
    "Simulation",
    "Solver",
    "compare",
    "evaluate",
    "export_model",
    "simulate",
    "solve",
    "to_pyomo",
]
