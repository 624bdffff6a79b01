"""`auto` beside other optimisers, each called directly, on the named cases or on all.

Every peer minimises the same function on the unit cube: our evaluator, with feasible plans ranked
before infeasible ones. Those that take a batch get one.
"""

import contextlib
import logging
import statistics
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from scipy.optimize import differential_evolution

from warrantopt.formulations import Formulation
from warrantopt.scenarios import case_names, load
from warrantopt.solvers import solve
from warrantopt.solvers.run import judge

from . import timing

SEEDS = 20
TOLERANCE = 1e-6
TARGET = 3

Search = Callable[[Formulation, int], float]
"""Returns the least cost found."""


def merit(problem: Formulation, unit: np.ndarray) -> np.ndarray:
    plans = problem.space.plans(problem.space.from_unit(np.clip(np.atleast_2d(unit), 0, 1)))
    return judge(problem, problem.evaluate_batch(plans)).merit()


def auto(problem: Formulation, seed: int) -> float:
    result = solve(problem, "auto", seed=seed)
    return problem.objective.sign * result.value if result.has_plan else np.inf


def swarm(problem: Formulation, seed: int) -> float:
    """pyswarms has no defaults, so these are the settings of its own first example."""
    from pyswarms.single import GlobalBestPSO

    np.random.seed(seed)  # noqa: NPY002
    size = len(problem.space.columns)
    options = {"c1": 0.5, "c2": 0.3, "w": 0.9}
    optimiser = GlobalBestPSO(10, size, options, bounds=(np.zeros(size), np.ones(size)))
    return float(optimiser.optimize(lambda unit: merit(problem, unit), 100, verbose=False)[0])


def evolution(problem: Formulation, seed: int) -> float:
    box = [(0, 1)] * len(problem.space.columns)
    return float(differential_evolution(lambda unit: merit(problem, unit)[0], box, rng=seed).fun)


def pymoo_search(algorithm: Callable[[], object]) -> Search:
    def search(problem: Formulation, seed: int) -> float:
        class Batched(Problem):
            def _evaluate(self, unit: np.ndarray, out: dict[str, object], **_: object) -> None:
                out["F"] = merit(problem, unit)

        batched = Batched(n_var=len(problem.space.columns), n_obj=1, xl=0.0, xu=1.0)
        return float(minimize(batched, algorithm(), seed=seed + 1).F[0])

    return search


SEARCHES: dict[str, Search] = {
    "auto": auto,
    "pyswarms": swarm,
    "SciPy DE": evolution,
    "pymoo DE": pymoo_search(DE),
    "pymoo CMA-ES": pymoo_search(CMAES),
}


@dataclass
class Record:
    costs: list[float]
    seconds: list[float]

    def reached(self, best: float, tolerance: float) -> int:
        return sum(cost <= best + tolerance for cost in self.costs)

    @property
    def milliseconds(self) -> float:
        return 1000 * statistics.median(self.seconds)


def race(problem: Formulation) -> dict[str, Record]:
    """The searches take turns. The first round pays for imports and any simulation: not counted."""
    records = {name: Record([], []) for name in SEARCHES}
    for seed in (SEEDS, *range(SEEDS)):
        for name, record in list(records.items()):
            started = time.perf_counter()
            try:
                cost = SEARCHES[name](problem, seed)
            except Exception as error:
                if name == "auto":
                    raise
                print(f"{name} fails on {problem.name}: {error}", file=sys.stderr)
                del records[name]
                continue
            if seed != SEEDS:
                record.seconds.append(time.perf_counter() - started)
                record.costs.append(cost)
    return records


def row(case: str) -> tuple[str, bool]:
    problem = load(case)
    records = race(problem)
    best = min(min(record.costs) for record in records.values())
    simulation_error = solve(problem).outputs.get(f"{problem.objective.name}_error", 0.0)
    tolerance = max(TOLERANCE * abs(best), simulation_error)
    hits = {name: record.reached(best, tolerance) for name, record in records.items()}
    cells = [
        f"{hits[name]}, {records[name].milliseconds:,.1f}" if name in records else "fails"
        for name in SEARCHES
    ]
    rivals = [records[n].milliseconds for n in records if n != "auto" and hits[n] == SEEDS]
    lead = min(rivals, default=np.inf) / records["auto"].milliseconds
    line = " | ".join([case, *cells, f"{lead:,.1f}×" if rivals else "no rival"])
    return f"| {line} |", hits["auto"] == SEEDS and lead >= TARGET


def main(cases: list[str]) -> None:
    timing.print_machine()
    print(f"Each cell: runs of {SEEDS} that reach the best known value, and the median ms a run.")
    print(f"| Case | {' | '.join(SEARCHES)} | Lead |\n|{' --- |' * (len(SEARCHES) + 2)}")
    warnings.simplefilter("ignore")
    logging.disable()
    lost = []
    # pyswarms and CMA-ES write logs to the working folder.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for case in cases:
            line, won = row(case)
            print(line, flush=True)
            lost += [] if won else [case]
    aim = f"always reaching it, {TARGET} times faster than any peer that does"
    print(f"Cases where auto falls short of {aim}: {', '.join(lost) or 'none'}")


if __name__ == "__main__":
    main(sys.argv[1:] or list(case_names()))
