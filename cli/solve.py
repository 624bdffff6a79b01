"""`solve`."""

import typer

from warrantopt import solvers

from . import options


def solve(
    scenario: options.Scenario,
    solver: options.SolverName = None,
    seed: options.Seed = None,
    max_evaluations: options.MaxEvaluations = None,
    time_limit: options.TimeLimit = None,
    changes: options.Changes = None,
    as_json: options.AsJson = False,
    report: options.Report = None,
    output: options.OutputFile = None,
) -> None:
    """Find the best plan."""
    delivery = options.Delivery(as_json, report, output)
    problem = options.load_problem(scenario, changes)
    result = solvers.solve(
        problem, solver, seed=seed, max_evaluations=max_evaluations, time_limit=time_limit
    )
    delivery.send(result)
    if not result.has_plan:
        raise typer.Exit(options.FAILED if result.status == "failed" else options.NO_FEASIBLE_PLAN)
