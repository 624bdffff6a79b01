"""Several solvers on one problem, or several problems side by side."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from warrantopt.formulations.errors import InputError, RefusalError
from warrantopt.formulations.findings import Table
from warrantopt.formulations.formulation import Formulation

from .registry import SOLVERS, make_solver
from .result import Result
from .solving import solve

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Comparison:
    runs: tuple[Result, ...]
    skipped: dict[str, str]
    """Solver → why it did not run."""

    def table(self) -> Table:
        rows = [
            {
                "scenario": run.problem.title or run.problem.name,
                "solver": run.solver,
                "seed": run.seed,
                "route": run.route,
                "status": run.status,
                **run.decisions,
                **{
                    o.problem.objective.name: run.outputs.get(o.problem.objective.name)
                    for o in self.runs
                },
                "evaluations": run.evaluations,
                "seconds": run.seconds,
            }
            for run in self.runs
        ]
        return Table("runs", "Runs", rows)

    def to_frame(self) -> "pd.DataFrame":
        return self.table().to_frame()

    def to_dict(self) -> dict[str, Any]:
        return {"runs": [run.to_dict(tables=False) for run in self.runs], "skipped": self.skipped}


def compare(
    problems: Formulation | Sequence[Formulation],
    solvers: Sequence[str] | None = None,
    *,
    seeds: int = 1,
) -> Comparison:
    """By default, every solver on one problem, or each of several problems on its own solver."""
    several = [problems] if isinstance(problems, Formulation) else list(problems)
    if seeds < 1:
        raise InputError(f"seeds is {seeds}; it must be at least 1")
    for name in solvers or ():
        make_solver(name)
    names: Sequence[str | None] = solvers or (
        list(SOLVERS.references()) if len(several) == 1 else [None]
    )
    runs, skipped = [], {}
    for problem in several:
        for solver in names:
            try:
                runs += [solve(problem, solver, seed=seed) for seed in range(seeds)]
            except RefusalError as refusal:
                skipped[solver or problem.name] = str(refusal)
    return Comparison(tuple(runs), skipped)
