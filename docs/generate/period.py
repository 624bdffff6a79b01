"""The microwave module's best warranty under each of the paper's conditions."""

from examples.warranty_period import CONDITIONS, NOISE
from warrantopt.formulations import Table
from warrantopt.scenarios import load
from warrantopt.solvers import solve

from .markdown import markdown


def period() -> str:
    rows = []
    for name, changes in (CONDITIONS | {"Noise threshold 6": {f"{NOISE}.threshold": 6}}).items():
        longest = {"decisions.warranty_length.max": 40} if name == "Noise alone" else {}
        result = solve(load("microwave-module", changes | longest))
        near = result.to_dict()["tables"]["near_optimal"][0]
        failures = result.problem.evaluate(warranty_length=5)["expected_failures"]
        rows.append(
            {
                "Condition": name,
                "Failures by 5 years": f"{failures:.2f}",
                "Best length": f"{result.decisions['warranty_length']:.1f}",
                "Within 0.5% of the best": "{shortest:.1f} to {longest:.1f}".format(**near),
                "Profit": f"{result.value:.3f} ± {result.outputs['profit_error']:.3f}",
            }
        )
    return markdown(Table("", "", rows))
