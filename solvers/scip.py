"""SCIP, which proves the global optima of closed-form models."""

import math
from typing import Any, ClassVar

from warrantopt.formulations.errors import RefusalError
from warrantopt.formulations.formulation import Formulation

from .linear import LinearSolver, Verdict
from .regions import Regions
from .run import Run
from .solver import Outcome, Route


class Scip(LinearSolver):
    """Pyomo and SCIP: proves global optima of linear, closed-form and discrete problems."""

    name = "scip"
    requires: ClassVar = {"pyomo.environ": "pyomo", "pyscipopt": "'warrantopt[scip]'"}

    def route(self, problem: Formulation) -> Route:
        form, regions = problem.structure().form, Regions(problem)
        if form == "linear" or not regions.dimension:
            return super().route(problem)
        raise RefusalError("it has no closed form in its real decisions, which a proof needs")

    def search(self, run: Run) -> Outcome:
        return super().search(run)

    def optimise(self, model: Any, seconds: float) -> Verdict:
        from pyomo.contrib.solver.common.factory import SolverFactory

        results = SolverFactory("scip_direct").solve(
            model,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            time_limit=max(seconds, 0.01) if math.isfinite(seconds) else None,
            solver_options={"limits/gap": 1e-9, "display/verblevel": 0},
        )
        proven = results.termination_condition.name in (
            "convergenceCriteriaSatisfied",
            "provenInfeasible",
        )
        solved = results.incumbent_objective is not None
        if solved:
            results.solution_loader.load_vars()
        return Verdict(solved, proven, results.objective_bound)
