"""What a report says, apart from the medium that shows it."""

from dataclasses import dataclass
from typing import Any

from warrantopt.formulations.findings import Table
from warrantopt.formulations.wording import readable
from warrantopt.solvers.result import Evaluation, Result


@dataclass(frozen=True)
class Summary:
    title: str
    lead: str
    """The answer, in a sentence or two."""
    warnings: tuple[str, ...] = ()
    tables: tuple[Table, ...] = ()
    notes: tuple[str, ...] = ()
    """How the answer was reached."""


def cell_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return readable(value)
    if isinstance(value, list | tuple):
        return "; ".join(map(cell_text, value)) or "none"
    return str(value)


def summarise(result: Evaluation) -> Summary:
    """A solved or evaluated plan."""
    problem = result.problem
    title = problem.title or problem.name
    notes = [f"{source.key}: {source.summary}" for source in problem.sources]
    if isinstance(result, Result):
        notes.append(_how_it_was_solved(result))
        if not result.has_plan:
            nearest = _plan_tables(result, "Nearest plan") if result.outputs else ()
            return Summary(title, result.message, result.warnings, nearest, tuple(notes))
    goal = problem.objective.name
    outcome = f"{goal.replace('_', ' ').capitalize()}: {problem.amount(goal, result.value, 5)}."
    lead = f"{problem.recommendation(result.decisions, result.outputs)}\n{outcome}"
    tables = _plan_tables(result, "Best plan" if isinstance(result, Result) else "Plan")
    if isinstance(result, Result) and result.shadow_prices:
        tables += (_shadow_prices(result),)
    return Summary(title, lead, result.warnings, tables + result.tables, tuple(notes))


def _how_it_was_solved(result: Result) -> str:
    gap = f" It is within {result.gap:.2%} of the proven bound." if result.gap else ""
    meaning = f" {result.message}{gap}" if result.has_plan else ""
    return (
        f"Status: {result.status}.{meaning} Solver {result.solver}, route {result.route}, "
        f"seed {result.seed}, {result.evaluations:,} evaluations in {result.seconds:.2f} s."
    )


def _plan_tables(result: Evaluation, title: str) -> tuple[Table, ...]:
    problem = result.problem

    def rows(kind: str, values: dict[str, Any], declared: Any) -> list[dict[str, Any]]:
        return [
            {
                kind: name,
                "value": v,
                "unit": problem.unit_of(name),
                "meaning": declared[name].description,
            }
            for name, v in values.items()
        ]

    return (
        Table("decisions", title, rows("decision", result.decisions, problem.space.declared)),
        Table("outputs", "What it gives", rows("output", result.outputs, problem.outputs)),
    )


def _shadow_prices(result: Result) -> Table:
    rows = [{"constraint": name, "shadow_price": v} for name, v in result.shadow_prices.items()]
    note = f"The change in {result.problem.objective.name} when the bound rises by one."
    return Table("shadow_prices", "Binding constraints", rows, note=note)
