"""What `compare` and `sweep` share."""

from collections.abc import Sequence
from collections.abc import Set as AbstractSet
from pathlib import Path
from typing import Annotated

import typer

from warrantopt.formulations.formulation import Formulation
from warrantopt.solvers.studies import distinct

from . import options

Scenarios = Annotated[
    list[str], typer.Argument(metavar="SCENARIO...", help="Bundled cases or scenario files.")
]


def load_problems(scenarios: Sequence[str], changes: list[str] | None) -> dict[str, Formulation]:
    """Named by their files, which are shorter than titles and differ where titles are inherited."""
    stems = [Path(scenario).name.removesuffix(".toml") for scenario in scenarios]
    names = distinct(stems if len(set(stems)) == len(stems) else scenarios)
    return {n: options.load_problem(s, changes) for n, s in zip(names, scenarios, strict=True)}


def exit_if_no_plan(statuses: AbstractSet[str]) -> None:
    """A study is done if any of its solves gave a plan."""
    if statuses & {"optimal", "converged", "feasible"}:
        return
    if "infeasible" in statuses:
        raise typer.Exit(options.NO_FEASIBLE_PLAN)
    raise typer.Exit(options.FAILED if statuses & {"failed", "crashed"} else options.BAD_INPUT)
