"""The cooling pump of Karar, Labib and Jones (2023), "Post-warranty maintenance strategy selection
using shape packages process": its tables of tasks and packages, and its figures.

Run it as: python examples/packages.py [FOLDER]
"""

import sys
from pathlib import Path

from warrantopt.formulations import Table
from warrantopt.reports import figures, write_tables
from warrantopt.scenarios import load
from warrantopt.solvers import solve

# The paper's price charges two six-monthly tasks every month.
AS_PUBLISHED = {"parameters.quoted_costs": {"Local provider": 8775}}
OUTPUTS = {"annual_cost": "PAC", "risk_reduction": "PRRF", "value_added": "PVAI"}
OUTPUTS |= {"priority": "Priority"}
TABLE_9 = {
    "Warranty": (17_107, 0.81, 0.58, 0.655),
    "In-house": (8900, 0.84, 0.77, 0.991),
    "Local provider": (8775, 0.80, 0.66, 0.973),
}
WEIGHTS = (0.637, 0.258, 0.105)
DECIMALS = (0, 2, 2, 3)
CAUSES = {
    ("Warranty", "priority"): "Price; vibration analysis",
    ("In-house", "risk_reduction"): "Vibration analysis",
    ("In-house", "value_added"): "Vibration analysis",
    ("In-house", "priority"): "Price",
    ("Local provider", "annual_cost"): "Price",
    ("Local provider", "priority"): "Vibration analysis",
}


def comparison():
    """The paper's Table 9 beside the computed values, each to the digits that it prints."""
    problems = load("cooling-pump"), load("cooling-pump", AS_PUBLISHED)
    rows = []

    def add(figure, decimals, values, cause=""):
        columns = ("Paper", "Computed", "Computed at the paper's price")
        texts = {c: f"{value:,.{decimals}f}" for c, value in zip(columns, values, strict=True)}
        rows.append({"Figure": figure, **texts, "Cause": cause})

    ahp = [problem.parameters.priorities for problem in problems]
    for name, published in zip(ahp[0].weights, WEIGHTS, strict=True):
        add(f"Weight of {OUTPUTS[name]}", 3, [published, *(a.weights[name] for a in ahp)])
    add("λmax", 5, [3.03851, *(a.lambda_max for a in ahp)])
    for package, printed in TABLE_9.items():
        outputs = [problem.evaluate(package=package) for problem in problems]
        for name, published, decimals in zip(OUTPUTS, printed, DECIMALS, strict=True):
            values = [published, *(output[name] for output in outputs)]
            add(f"{package}, {OUTPUTS[name]}", decimals, values, CAUSES.get((package, name), ""))
    return Table("published", "Published against computed", rows)


def main(folder, quick=False):
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    published, designed = (
        solve(load("cooling-pump", AS_PUBLISHED)),
        solve(load("cooling-pump-design")),
    )
    write_tables(comparison(), folder / "packages-published.csv")
    # Its sheets hold the paper's Table 7 (mode risks), Table 8 (tasks) and Table 9 (packages).
    write_tables(published, folder / "packages-review.xlsx")
    drawings = [
        ("figure-10-comparison", figures.package_comparison, published),
        ("figure-9-risk-profiles", figures.risk_profiles, published),
        ("figure-7-graph", figures.fmea_graph, published),
        ("indicators", figures.task_indicators, published),
        ("weights", figures.weight_sensitivity, published),
        ("design", figures.package_comparison, designed),
    ]
    for name, draw, result in drawings[:1] if quick else drawings:
        draw(result).savefig(folder / f"packages-{name}.png", dpi=110)
    for title, result in (
        ("At the paper's price", published),
        ("At the sum of each package's tasks", solve(load("cooling-pump"))),
        ("Task by task", designed),
    ):
        print(f"{title}: {result.problem.recommendation(result.decisions, result.outputs)}")
    print(f"Wrote the tables and figures packages-* in {folder}")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else ".")
