"""Every bundled case on every solver."""

from warrantopt.formulations import RefusalError, Table
from warrantopt.scenarios import case_names, load
from warrantopt.solvers import solve
from warrantopt.solvers.registry import SOLVERS

from .markdown import markdown


def cell(case: str, solver: str) -> tuple[str, float | None]:
    try:
        result = solve(load(case), solver)
    except RefusalError:
        return "refuses", None
    return result.route + {"optimal": " ✓", "converged": ""}.get(
        result.status, f" ({result.status})"
    ), result.value


def routes() -> str:
    rows = []
    for case in case_names():
        cells = {solver: cell(case, solver) for solver in SOLVERS.built_in}
        best = cells["auto"][1]
        for solver, (_, value) in cells.items():
            assert value is None or abs(value / best - 1) <= 1e-4, f"{solver} differs on {case}"
        texts = {f"`{solver}`": text for solver, (text, _) in cells.items()}
        rows.append({"Case": case, "Objective": best, **texts})
    return markdown(Table("", "", rows))
