"""The FMEA as a graph, package → task → failure mode. Every figure is read from it."""

from typing import TYPE_CHECKING, Any

import networkx as nx

from .rows import ASPECTS, ModeRow, occurrences, task_label

if TYPE_CHECKING:
    from .parameters import FmeaParameters, RiskMatrix

# A smaller saving than this share of the risk is rounding error.
_NOTHING = 1e-12


def build_graph(given: "FmeaParameters") -> "nx.DiGraph[str]":
    """A frozen graph. A node is `KIND:NAME`; a figure that is undefined is left out."""
    graph: nx.DiGraph[str] = nx.DiGraph()
    for mode in given.failure_modes:
        name = mode.failure_mode
        risks = _inherent_risks(mode, given.risk_matrix)
        graph.add_node(f"failure_mode:{name}", kind="failure_mode", name=name, **risks)
    tasks = []
    for row in given.tasks:
        label = task_label(row.package, row.task)
        task, package = f"task:{label}", f"package:{row.package}"
        if task not in graph:
            tasks.append(task)
            graph.add_node(package, kind="package", name=row.package)
            graph.add_node(
                task,
                kind="task",
                name=label,
                package=row.package,
                task=row.task,
                interval=row.interval,
                interval_unit=row.interval_unit,
                cost=row.cost,
                annual_cost=row.cost * occurrences(vars(row)),
            )
            graph.add_edge(package, task)
        graph.add_edge(
            task,
            f"failure_mode:{row.failure_mode}",
            safety_risk=row.safety_risk,
            environment_risk=row.environment_risk,
            operation_risk=row.operation_risk,
            financial_risk=row.financial_risk,
            risk=row.safety_risk + row.environment_risk + row.operation_risk,
        )
    for task in tasks:
        graph.nodes[task].update(_indicators(graph, task))
    for name, quote in given.quotes().items():
        graph.nodes[f"package:{name}"]["quoted_cost"] = quote
    nx.freeze(graph)
    return graph


def _inherent_risks(mode: ModeRow, matrix: "RiskMatrix") -> dict[str, float]:
    """NFIR = Σ likelihood × consequence over the aspects; FIR = likelihood × all losses."""
    cells: dict[Any, float] = vars(mode)
    risks = {}
    for aspect in ASPECTS:
        chance: Any = cells[f"{aspect}_likelihood"]
        score: Any = cells[f"{aspect}_consequence"]
        risks[f"{aspect}_risk"] = matrix.likelihood.get(chance, chance) * matrix.consequence.get(
            score, score
        )
    chance = mode.financial_likelihood
    losses = mode.repair_cost + mode.production_loss + mode.other_losses
    financial = matrix.likelihood.get(chance, chance) * losses
    return risks | {"risk": sum(risks.values()), "financial_risk": financial}


def _indicators(graph: "nx.DiGraph[str]", task: str) -> dict[str, float]:
    """RRF = 1 − Σ residual / Σ inherent, and VAI = 1 − annual cost / Σ financial risk saved."""
    inherent = residual = exposed = remaining = 0.0
    modes = graph.nodes
    for mode, link in graph.adj[task].items():
        inherent += modes[mode]["risk"]
        exposed += modes[mode]["financial_risk"]
        residual += link["risk"]
        remaining += link["financial_risk"]
    indicators = {}
    if inherent > _NOTHING * residual:
        indicators["risk_reduction"] = 1 - residual / inherent
    cost, saved = modes[task]["annual_cost"], exposed - remaining
    if saved > _NOTHING * max(exposed, cost):
        indicators["value_added"] = 1 - cost / saved
    return indicators
