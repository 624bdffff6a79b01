"""The arguments and the output that commands share."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any

import typer

from warrantopt.formulations.formulation import Formulation
from warrantopt.reports.summary import Summary
from warrantopt.reports.terminal import print_messages, show
from warrantopt.scenarios.assignments import parse_assignment
from warrantopt.scenarios.loading import load
from warrantopt.solvers.result import plain

FAILED, BAD_INPUT, NO_FEASIBLE_PLAN = 1, 2, 3

Scenario = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A bundled case or a scenario file.")
]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="PATH=VALUE", help="Change a dotted key to a TOML value."),
]
Decisions = Annotated[
    list[str] | None,
    typer.Argument(metavar="[NAME=VALUE]...", help="The decisions that the scenario leaves free."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document, and nothing else.")]
SolverName = Annotated[
    str | None, typer.Option("--solver", help="A name from `warrantopt list`; by default auto.")
]
Seed = Annotated[int | None, typer.Option(min=0, help="The same seed gives the same result.")]
MaxEvaluations = Annotated[int | None, typer.Option(min=1, help="The most plans to evaluate.")]
TimeLimit = Annotated[float | None, typer.Option(help="The most seconds to search.")]


def assignments(texts: Sequence[str] | None) -> dict[str, Any]:
    return dict(map(parse_assignment, texts or ()))


def load_problem(scenario: str, changes: Sequence[str] | None) -> Formulation:
    return load(scenario, assignments(changes))


def deliver(summary: Summary, document: Callable[[], Mapping[str, Any]], as_json: bool) -> None:
    """Every command's result leaves through here."""
    if as_json:
        print(json.dumps(plain(document()), indent=2, allow_nan=False))
        print_messages("Warning", summary.warnings)
    else:
        show(summary)


def tables_document(summary: Summary) -> dict[str, Any]:
    return {table.key: list(table.rows) for table in summary.tables}
