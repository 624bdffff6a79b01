"""`solve`."""

import typer

from warrantopt import solvers
from warrantopt.reports.summary import summarise

from . import options


def solve(
    scenario: options.Scenario,
    solver: options.SolverName = None,
    seed: options.Seed = None,
    max_evaluations: options.MaxEvaluations = None,
    time_limit: options.TimeLimit = None,
    changes: options.Changes = None,
    as_json: options.AsJson = False,
) -> None:
    """Find the best plan."""
    problem = options.load_problem(scenario, changes)
    result = solvers.solve(
        problem, solver, seed=seed, max_evaluations=max_evaluations, time_limit=time_limit
    )
    options.deliver(summarise(result), result.to_dict, as_json)
    if not result.has_plan:
        raise typer.Exit(options.FAILED if result.status == "failed" else options.NO_FEASIBLE_PLAN)
