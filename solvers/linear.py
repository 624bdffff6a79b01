"""What the mixed-integer linear solvers share: three routes to a linear model."""

from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from warrantopt.formulations.declarations import Integers
from warrantopt.formulations.formulation import Formulation

from .refinement import refine, refuse_large_grid
from .regions import Regions
from .run import BudgetSpentError, Run, Scores
from .solver import Outcome, Route, Solver

MOST_TABLE_ROWS = 50_000
TABLE_MODEL = "table"


@dataclass(frozen=True)
class Verdict:
    """What an engine made of a linear model."""

    solved: bool
    """A solution has been loaded into the model's variables."""
    proven: bool
    """It is optimal or, if there is none, the model is infeasible."""
    gap: float | None = None


class LinearSolver(Solver):
    def optimise(self, model: Any, seconds: float) -> Verdict:
        """Runs the engine on a Pyomo model. `seconds` may be infinite."""
        raise NotImplementedError

    def route(self, problem: Formulation) -> Route:
        if problem.structure().form == "linear":
            return "algebraic"
        regions = Regions(problem)
        if regions.dimension:
            refuse_large_grid(regions)
            return "tabulated"
        regions.refuse_above(MOST_TABLE_ROWS)
        return "enumerated"

    def search(self, run: Run) -> Outcome:
        if run.structure.form == "linear":
            return self._solve_exactly(run)
        regions = Regions(run.problem)
        if regions.dimension:
            return Outcome(refine(run, regions, lambda *table: self._choose(run, *table)))
        points = regions.listing()
        scores = run.score(points)
        defined = np.flatnonzero(np.isfinite(scores.cost))
        if not len(defined):
            return Outcome()
        return Outcome(points[self._choose(run, scores, [defined])[0]], proven=True)

    def _solve_exactly(self, run: Run) -> Outcome:
        from .pyomo_model import AlgebraicModel

        algebra = AlgebraicModel(run.problem)
        verdict = self.optimise(algebra.model, run.seconds_left)
        point = algebra.point() if verdict.solved else None
        return Outcome(point, finished=verdict.proven, proven=verdict.proven, gap=verdict.gap)

    def _choose(self, run: Run, scores: Scores, groups: list[Integers]) -> list[int]:
        """One integer programme, with a binary variable for each row of the table."""
        import pyomo.environ as pyo

        from .pyomo_model import add_choice

        model = pyo.ConcreteModel(name=TABLE_MODEL)
        model.feasible = pyo.ConstraintList()
        choices = [add_choice(model, f"row_{i}", len(rows)) for i, rows in enumerate(groups)]
        terms = []
        for rows, picks in zip(groups, choices, strict=True):
            broken = scores.violation[rows] > 0
            if broken.any() and not broken.all():
                model.feasible.add(pyo.quicksum(compress(picks, broken)) <= 0)
            # Ranks keep the order, and no difference between them is lost in an engine's tolerance.
            loss = scores.violation[rows] if broken.all() else scores.cost[rows]
            ranks = 1 + np.unique(loss, return_inverse=True)[1]
            terms += [rank * pick for rank, pick in zip(ranks.tolist(), picks, strict=True)]
        model.objective = pyo.Objective(expr=pyo.quicksum(terms))
        if run.seconds_left <= 0 or not self.optimise(model, run.seconds_left).proven:
            raise BudgetSpentError
        return [
            int(rows[np.argmax([pick.value or 0 for pick in picks])])
            for rows, picks in zip(groups, choices, strict=True)
        ]
