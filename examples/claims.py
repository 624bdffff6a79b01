"""The profit curves and optima of Luo and Wu (2018), https://doi.org/10.1016/j.ejor.2018.12.034.

Run it as: python examples/claims.py [FOLDER]
"""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from warrantopt.formulations import Table, WarrantyPricing
from warrantopt.reports import write_tables
from warrantopt.scenarios import load
from warrantopt.solvers import solve

DEVICE = load("smart-device").parameters
HARDWARE = {"hardware": DEVICE.hardware}
SOFTWARE = {"software": DEVICE.software}
BOTH = HARDWARE | SOFTWARE
BREAKS = BOTH | {"interplay": DEVICE.interplay}
HUMAN = BREAKS | {"false_claims": DEVICE.false_claims, "unreported": DEVICE.unreported}
VOIDS = HUMAN | {"false_claims": {"scale": 60, "shape": 2, "cost": 80, "voids_warranty": True}}
# The paper's numbers charge each release for every unit, though its Eq. 6 charges it once.
UPDATES = {"updates": {"impact": 0.9, "release_cost_per_unit": 500}}
DELAYED = {"updates": UPDATES["updates"] | {"adoption_rate": 0.9}}
PRICES = {"min": 1000, "max": 15000}
INTERVALS = {"min": 1, "max": 23}
SYMBOLS = {"price": "P", "warranty_length": "T", "update_interval": "Δ"}


class Study(NamedTuple):
    """One free decision, with the paper's best value of it and its profit."""

    name: str
    tables: dict
    decisions: dict
    paper: tuple[float, float]
    difference: str = ""

    def problem(self, accounting="published"):
        return WarrantyPricing(
            parameters={"demand": DEVICE.demand, "accounting": accounting, **self.tables},
            decisions={"price": PRICES, "warranty_length": 24} | self.decisions,
        )

    @property
    def free(self):
        return next((n for n, v in self.decisions.items() if isinstance(v, dict)), "price")


_ROUGH = "The paper's price is slightly off a flat top"
_JUMP = "The paper misses the optimum on the jump at T/2"
STUDIES = (
    Study("Hardware", HARDWARE, {}, (7656.27, 5_451_953)),
    Study(
        "Hardware, P 2,000",
        HARDWARE,
        {"price": 2000, "warranty_length": {"min": 1, "max": 120}},
        (64, 2_667_529),
        "The paper rounds T",
    ),
    Study("Software", SOFTWARE, {}, (9267.44, 3_332_737), _ROUGH),
    Study("Software, Δ 3", SOFTWARE | UPDATES, {"update_interval": 3}, (10_614.86, 1_958_190)),
    Study(
        "Software, P 6,500",
        SOFTWARE | UPDATES,
        {"price": 6500, "update_interval": INTERVALS},
        (13.6, 2_227_765),
        _JUMP,
    ),
    Study("Both", BOTH, {}, (9403.55, 3_177_261), _ROUGH),
    Study(
        "Both, Δ 6",
        BOTH | UPDATES,
        {"update_interval": 6},
        (8743.16, 7_930_037),
        "The paper's profit exceeds that of hardware alone, which is impossible",
    ),
    Study("Scenario 1", BREAKS, {}, (10_991.81, 1_638_784)),
    Study("Scenario 1, Δ 6", BREAKS | UPDATES, {"update_interval": 6}, (11_384.86, 1_336_010)),
    Study(
        "Scenario 1, P 12,000",
        BREAKS | UPDATES,
        {"price": 12_000, "update_interval": INTERVALS},
        (13.03, 1_448_997),
        _JUMP,
    ),
    Study("Scenario 1, human", HUMAN, {}, (10_000, 2_786_918), "The paper's price is not the best"),
    Study(
        "Scenario 1, human, voids",
        VOIDS,
        {},
        (9999, 2_784_683),
        "The paper's price is not the best",
    ),
    Study(
        "Scenario 1, human, Δ 6, d 0.9",
        HUMAN | DELAYED,
        {"update_interval": 6},
        (11_139.05, 1_521_743),
        "Not reproduced from Eq. 55; the cause is unknown",
    ),
)


def comparison():
    """Each published optimum, the model's profit at that plan, and the model's own optimum."""
    rows = []
    for study in STUDIES:
        problem, free = study.problem(), study.free
        best = solve(problem)
        rows.append(
            {
                "Model": study.name,
                "Free": SYMBOLS[free],
                "Paper's best": study.paper[0],
                "Paper's profit": study.paper[1],
                "Computed there": round(problem.evaluate({free: study.paper[0]})["profit"]),
                "Computed best": round(best.decisions[free], 2),
                "Computed profit": round(best.value),
                "Difference": study.difference,
            }
        )
    return Table("published", "Published against computed optima", rows)


def profit_curves(studies):
    rows = -(-len(studies) // 3)
    figure = Figure(figsize=(11, 0.6 + 2.5 * rows), layout="constrained")
    for index, study in enumerate(studies):
        axes, free = figure.add_subplot(rows, 3, index + 1), study.free
        for accounting, colour in (("exact", "#E69F00"), ("published", "#0072B2")):
            problem = study.problem(accounting)
            best = solve(problem)
            plans = {name: np.full(500, value) for name, value in best.decisions.items()}
            plans[free] = np.linspace(*problem.space.bounds(free), 500)
            millions = problem.evaluate_batch(plans)["profit"] / 1e6
            # A line would bridge the jumps.
            look = "." if free == "update_interval" else "-"
            axes.plot(
                plans[free], millions, look, ms=2, color=colour, label=f"{accounting} accounting"
            )
        axes.plot(best.decisions[free], best.value / 1e6, "*", ms=12, color="#D55E00", label="Best")
        axes.plot(study.paper[0], study.paper[1] / 1e6, "ko", mfc="none", label="The paper's best")
        unit = "money unit" if free == "price" else "month"
        axes.set(title=study.name, xlabel=f"{free} ({unit})", ylabel="profit (millions)")
        axes.locator_params(nbins=5)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def main(folder, quick=False):
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    write_tables(comparison(), folder / "claims-optima.csv")
    profit_curves(STUDIES[3:6] if quick else STUDIES).savefig(folder / "claims-profit.png", dpi=110)
    print(f"Wrote claims-optima.csv and claims-profit.png in {folder}")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else ".")
