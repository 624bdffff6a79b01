"""Simulated FMEA tables of any size, for benchmarks and tests. The values are illustrative."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

_ASPECTS = ("safety", "environment", "operation")


def random_rows(modes: int, tasks: int, links: int, seed: int = 0) -> dict[str, list[Any]]:
    """Links fall at random, so the graph has none of the local structure that helps a solver."""
    rng = np.random.default_rng(seed)
    chances = rng.choice([0.5, 0.03, 0.001], (modes, 4))
    scores = rng.choice([10.0, 100.0, 1000.0], (modes, 3), p=[0.6, 0.3, 0.1])
    losses = rng.lognormal([10, 8, 5], 1, (modes, 3)).round()
    inherent = chances * np.column_stack([scores, losses.sum(axis=1)])
    mode_rows = [
        {"failure_mode": f"Mode {index}"}
        | {f"{a}_likelihood": c for a, c in zip((*_ASPECTS, "financial"), chance, strict=True)}
        | {f"{a}_consequence": s for a, s in zip(_ASPECTS, score, strict=True)}
        | dict(zip(("repair_cost", "production_loss", "other_losses"), loss, strict=True))
        for index, (chance, score, loss) in enumerate(
            zip(chances.tolist(), scores.tolist(), losses.tolist(), strict=True)
        )
    ]
    task_rows = []
    for task in range(tasks):
        months = int(rng.choice([1, 3, 6, 12]))
        offer = {
            "package": f"Package {task % 5}",
            "task": f"Task {task}",
            "interval": months,
            "interval_unit": "month",
            "cost": round(float(rng.lognormal(8.5, 0.8)) * months / 12),
        }
        for mode in rng.choice(modes, links // tasks, replace=False).tolist():
            left = (inherent[mode] * rng.uniform(0.02, 0.5, 4)).round(5).tolist()
            risks = {f"{a}_risk": r for a, r in zip((*_ASPECTS, "financial"), left, strict=True)}
            task_rows.append(offer | {"failure_mode": f"Mode {mode}"} | risks)
    return {"failure_modes": mode_rows, "tasks": task_rows}


def write_scenario(folder: Path, rows: dict[str, list[Any]]) -> Path:
    """A package design and its two CSV files."""
    lines = ['formulation = "package-design"', "[parameters]"]
    for name, table in rows.items():
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list(table[0]))
            writer.writeheader()
            writer.writerows(table)
        lines.append(f'{name} = "{name}.csv"')
    (folder / "design.toml").write_text("\n".join(lines) + "\n")
    return folder / "design.toml"
