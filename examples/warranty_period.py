"""The tables and figures of Gao, Li and Sun (2025) for the microwave module, computed again.

    python examples/warranty_period.py [FOLDER]

The findings are the paper's, but the lengths are not: docs/models/warranty-period.md says why.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from warrantopt.formulations import Table
from warrantopt.reports import figures, write_tables
from warrantopt.scenarios import load, sweep
from warrantopt.solvers import solve

POWER, NOISE = "parameters.characteristics.power", "parameters.characteristics.noise"
CONDITIONS = {
    "Dependent": {},
    "Independent": {"parameters.copula": {"kind": "independent"}},
    "Power alone": {NOISE: False},
    "Noise alone": {POWER: False},
}
# The parameters of the paper's Table 3.
COPULAS = {"frank": 35.7014, "gumbel": 8.3701, "clayton": 10.7212}
COLOURS, LINES = ("#000000", "#D55E00", "#0072B2", "#009E73"), ("-", ":", "--", "-.")


def optima(title, results):
    rows = [
        {
            "variant": name,
            "warranty_length": result.decisions["warranty_length"],
            **result.to_dict()["tables"]["near_optimal"][0],
            **{key: result.outputs[key] for key in ("profit", "profit_error", "reliability")},
        }
        for name, result in results.items()
    ]
    return Table(
        "optima", title, rows, dict.fromkeys(("warranty_length", "shortest", "longest"), "year")
    )


def curve(result, output, lengths):
    plans = {name: np.full(len(lengths), value) for name, value in result.decisions.items()}
    return result.problem.evaluate_batch(plans | {"warranty_length": lengths})[output]


def new_axes(title, x_label, y_label):
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    return figure, figure.subplots(
        subplot_kw={"title": title, "xlabel": x_label, "ylabel": y_label}
    )


def failure_density(result):
    figure, axes = new_axes("Density of the first failure", "age (year)", "density (per year)")
    ages = np.linspace(0, 10, 500)
    axes.plot(ages, -np.gradient(curve(result, "reliability", ages), ages), color=COLOURS[2])
    return figure


def profit_by_condition(results):
    figure, axes = new_axes(
        "Profit, with the best lengths", "warranty length (year)", "profit (money unit)"
    )
    lengths = np.linspace(0.5, 40, 300)
    for (name, result), colour, line in zip(results.items(), COLOURS, LINES, strict=True):
        axes.plot(lengths, curve(result, "profit", lengths), line, color=colour, label=name)
        axes.plot(result.decisions["warranty_length"], result.value, "o", color=colour)
    axes.set_ylim(bottom=0)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def main(folder, quick=False):
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    # The peak is flat, so its place takes more units than its height. With noise alone it lies
    # beyond the case's 20 years.
    changes = {
        "parameters.simulation.units": 512 if quick else 2**18,
        "decisions.warranty_length.max": 40,
    }
    problem = load("microwave-module", changes)

    results = {name: solve(problem.replace(change)) for name, change in CONDITIONS.items()}
    write_tables(optima("Best warranty under each condition", results), folder / "conditions.csv")
    by_copula = {
        kind: solve(problem.replace({"parameters.copula": {"kind": kind, "theta": theta}}))
        for kind, theta in COPULAS.items()
    }
    write_tables(
        optima("Best warranty under each copula", by_copula), folder / "table-3-copulas.csv"
    )

    power, noise = f"{POWER}.threshold", f"{NOISE}.threshold"
    step, jobs = (3, 1) if quick else (1, None)
    thresholds = sweep(
        problem, {power: [9, 11, 13, 15][::step], noise: [6, 8, 10, 12][::step]}, jobs=jobs
    )
    quality = sweep(
        problem, {"decisions.repair_mean": [0.5, 0.6, 0.7, 0.8, 0.9][::step]}, jobs=jobs
    )
    write_tables(thresholds, folder / "thresholds.csv")
    write_tables(quality, folder / "repair-quality.csv")

    drawn = {
        "figure-06-density": failure_density(results["Dependent"]),
        "figure-07-reliability": figures.reliability_curves(results["Dependent"]),
        "figure-08-conditions": profit_by_condition(results),
        "figure-09-power-threshold": figures.sweep_curves(thresholds, across=power),
        "figure-10-noise-threshold": figures.sweep_curves(thresholds, across=noise),
        "figure-11-both-thresholds": figures.sweep_map(thresholds, "warranty_length"),
        "figure-12-repair-quality": figures.sweep_curves(quality),
    }
    for name, figure in drawn.items():
        figure.savefig(folder / f"{name}.png", dpi=50 if quick else 150)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "warranty-period")
