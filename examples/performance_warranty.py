"""The tables and figures of the performance warranty's paper, from the case `fuel-engine`.

Run it as: python examples/performance_warranty.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np

from warrantopt.formulations import Table
from warrantopt.reports import write_tables
from warrantopt.reports.figures import style
from warrantopt.scenarios import load, sweep
from warrantopt.solvers import solve

STRATEGIES = {
    "Performance warranty": "fuel-engine",
    "Strategy A": "fuel-engine-minimum-cost",
    "Strategy B": "fuel-engine-fixed-interval",
}
DECISIONS = ("first_interval", "interval", "pm_threshold")
# The paper's Table 2: the plan, its profit rate and its cost rate.
PUBLISHED = {
    "Performance warranty": ((19.32, 3.98, 38.01), 3.95, 2.30),
    "Strategy A": ((18.15, 3.51, 38.97), 3.66, 2.19),
    "Strategy B": ((10.64, 10.64, 27.93), 3.25, 2.71),
}
MEAN_RATE, SHAPE = "parameters.degradation.mean_rate", "parameters.degradation.shape"
GRID = {MEAN_RATE: [1.5, 1.6, 1.7], SHAPE: [0.6, 0.7, 0.8, 0.9, 1.0]}
THRESHOLDS = [20, 35, 50]


def problems():
    return {name: load(case) for name, case in STRATEGIES.items()}


def comparison():
    """For each strategy: the paper's figures, the model at the paper's plan, and its optimum."""
    rows = []
    for name, problem in problems().items():
        plan, profit, cost = PUBLISHED[name]
        plan, best = dict(zip(DECISIONS, plan, strict=True)), solve(problem)
        for source, decisions, outputs in (
            ("Published", plan, {"profit_rate": profit, "cost_rate": cost}),
            ("Computed at that plan", plan, problem.evaluate(plan)),
            ("Computed optimum", best.decisions, best.outputs),
        ):
            shown = {key: outputs.get(key) for key in ("profit_rate", "cost_rate", "availability")}
            rows.append({"Strategy": name, "Source": source, **decisions, **shown})
    return Table("published", "Published against computed optima", rows)


@style.styled
def profit_by_degradation(grid):
    """The profit of each strategy's best plan, with a panel for each mean rate."""
    figure = style.new_figure("Profit of each strategy's best plan", width=9)
    rates = grid.vary[MEAN_RATE]
    for axes, rate in zip(figure.subplots(1, len(rates), sharey=True), rates, strict=True):
        runs = [run for run in grid.runs if run["varied"][MEAN_RATE] == rate]
        for name, marker in zip(grid.problems, "os^", strict=True):
            profits = [run["outputs"]["profit_rate"] for run in runs if run["scenario"] == name]
            axes.plot(grid.vary[SHAPE], profits, marker=marker, label=name)
        axes.set(title=f"mean_rate = {rate} per month", xticks=grid.vary[SHAPE])
        axes.set_xlabel(style.label("shape", "degradation units per month²", 26))
    figure.axes[0].set_ylabel(style.quantity_label(load("fuel-engine"), "profit_rate"))
    style.legend_below(figure, figure.axes[0])
    return figure


@style.styled
def over_both_intervals(title, panels, points, levels=12):
    """A map for each output and PM threshold in `panels`, with its best cell marked."""
    problem, figure = load("fuel-engine"), style.new_figure(title, width=11)
    first, later = np.meshgrid(*[np.linspace(1, 24, points)] * 2)
    plans = {"first_interval": first.ravel(), "interval": later.ravel()}
    for axes, (output, threshold) in zip(figure.subplots(1, len(panels)), panels, strict=True):
        thresholds = {"pm_threshold": np.full(first.size, float(threshold))}
        values = problem.evaluate_batch(plans | thresholds)[output].reshape(first.shape)
        filled = axes.contourf(first, later, values, levels, cmap=style.COLOUR_MAP, extend="min")
        style.plain_numbers(
            figure.colorbar(filled, label=style.quantity_label(problem, output)).ax.yaxis
        )
        best = values.argmin() if output == "cost_rate" else values.argmax()
        star = {"ms": 13, "color": style.VERMILION, "mec": "white", "clip_on": False}
        axes.plot(first.flat[best], later.flat[best], "*", label="Best", **star)
        axes.set_title(f"pm_threshold = {threshold}")
        axes.set_xlabel(style.quantity_label(problem, "first_interval"))
        axes.set_ylabel(style.quantity_label(problem, "interval"))
    style.legend_below(figure, figure.axes[0])
    return figure


def main(folder, quick=False):
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    values = {path: listed[:: len(listed) - 1 if quick else 1] for path, listed in GRID.items()}
    jobs, points = (1, 12) if quick else (None, 70)
    grid = sweep(problems(), values, jobs=jobs)
    thresholds = sweep(problems(), {"decisions.pm_threshold": THRESHOLDS}, jobs=jobs)
    write_tables(comparison(), folder / "table-2-strategies.csv")
    write_tables(grid.table(), folder / "table-3-degradation.csv")
    write_tables(thresholds.table(), folder / "thresholds.csv")
    drawn = {
        "figures-04-06-intervals": over_both_intervals(
            "Profit, cost and total profit at the published threshold",
            [(output, 38.01) for output in ("profit_rate", "cost_rate", "total_profit")],
            points,
        ),
        "figure-08-degradation": profit_by_degradation(grid),
        "figure-10-thresholds": over_both_intervals(
            "Profit at three PM thresholds",
            [("profit_rate", threshold) for threshold in THRESHOLDS],
            points,
            levels=np.linspace(-2, 4, 25),
        ),
    }
    for name, figure in drawn.items():
        figure.savefig(folder / f"{name}.png", dpi=50 if quick else 130)
    print(f"Wrote three tables and three figures in {folder}")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "performance-warranty")
