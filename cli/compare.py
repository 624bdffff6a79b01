"""`compare`."""

from typing import Annotated

import typer

from warrantopt import solvers

from . import options


def compare(
    scenarios: Annotated[list[str], typer.Argument(metavar="SCENARIO...", help="Cases or files.")],
    names: Annotated[str | None, typer.Option("--solvers", metavar="A,B", help="Solvers.")] = None,
    seeds: Annotated[int, typer.Option(min=1, help="Runs of each solver.")] = 1,
    changes: options.Changes = None,
    as_json: options.AsJson = False,
    report: options.Report = None,
    output: options.OutputFile = None,
) -> None:
    """Compare solvers on one scenario, or several strategies side by side."""
    delivery = options.Delivery(as_json, report, output)
    problems = [options.load_problem(scenario, changes) for scenario in scenarios]
    chosen = [name.strip() for name in names.split(",")] if names else None
    comparison = solvers.compare(problems, chosen, seeds=seeds)
    delivery.send(comparison)
    if not any(run.has_plan for run in comparison.runs):
        raise typer.Exit(options.NO_FEASIBLE_PLAN if comparison.runs else options.BAD_INPUT)
