"""`simulate` at ten million units, and what a finite horizon costs a solve.

With `--solvers`, every solver also takes on the finite horizon, which needs some minutes more.
"""

import sys
import time

import numpy as np
from scipy.optimize import differential_evolution

from warrantopt.scenarios import load
from warrantopt.solvers import solve

from . import timing

UNITS = 10_000_000
PLANS = {
    "fuel-engine": {"first_interval": 19, "interval": 4.5, "pm_threshold": 32.4},
    "microwave-module": {"warranty_length": 8},
}
SOLVERS = (
    *("pso", "scipy", "ipopt", "glpk", "highs", "grid"),
    *(f"scipy:{method}" for method in ("dual-annealing", "direct", "slsqp", "nelder-mead")),
)
SEEDS = 3
_SLICES = 4
_SIMULATE = """
from warrantopt.scenarios import load
from warrantopt.solvers import simulate
simulate(load({case!r}), {plan}, units={units}, fleet=1000, jobs=1)
"""


def memory() -> None:
    """In one process, so that the peak is that of the whole run."""
    for case, plan in PLANS.items():
        started = time.perf_counter()
        peak = timing.peak_megabytes(_SIMULATE.format(case=case, plan=plan, units=UNITS))
        timing.report(f"{case}, peak MB at {UNITS:,} units", peak, at_most=500)
        timing.report(f"{case}, µs a unit", 1e6 * (time.perf_counter() - started) / UNITS)


def heavy_search(problem) -> float:
    """The best of separate differential evolutions, each in a slice of `first_interval`."""

    def loss(points):
        return -problem.evaluate_batch(problem.space.plans(points.T))["profit_rate"]

    edges = np.linspace(*problem.space.bounds("first_interval"), _SLICES + 1)
    rest = [problem.space.bounds(name) for name in ("interval", "pm_threshold")]
    options = {"strategy": "rand1bin", "popsize": 12, "maxiter": 150, "recombination": 0.9}
    options |= {"tol": 1e-7, "polish": False, "vectorized": True, "updating": "deferred"}
    return -min(
        differential_evolution(loss, [edges[i : i + 2], *rest], rng=i, **options).fun
        for i in range(_SLICES)
    )


def finite_horizon(solvers: tuple[str, ...]) -> None:
    long_run, finite = load("fuel-engine"), load("fuel-engine", {"parameters.horizon": "finite"})
    [usual] = timing.median_seconds(lambda: solve(long_run))
    results = [solve(finite, seed=seed) for seed in range(SEEDS)]
    ours, started = np.median([result.seconds for result in results]), time.perf_counter()
    best = heavy_search(finite)
    heavy = time.perf_counter() - started
    timing.report("A finite-horizon solve, s", ours)
    timing.report("That ÷ a long-run solve", ours / usual)
    timing.report("That ÷ a heavy search by differential evolution", ours / heavy)
    worst = max(1 - result.value / best for result in results)
    timing.report(f"auto's worst shortfall from that search in {SEEDS} seeds", worst, at_most=1e-4)
    for solver in solvers:
        result = solve(finite, solver)
        timing.report(f"{solver}, shortfall", 1 - result.value / best, at_most=1e-3)
        timing.report(f"{solver}, time ÷ auto's", result.seconds / ours)


def main() -> None:
    timing.print_machine()
    memory()
    finite_horizon(SOLVERS if "--solvers" in sys.argv else ())


if __name__ == "__main__":
    main()
