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
else:
    __getattr__ = lazy_exports(__name__, comparison=["Comparison", "compare"])

__all__ = [
    "Comparison",
    "Evaluation",
    "Outcome",
    "Result",
    "Run",
    "Solver",
    "compare",
    "evaluate",
    "solve",
]
