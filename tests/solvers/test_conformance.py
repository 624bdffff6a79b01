import subprocess
import sys

import pytest

from warrantopt.solvers import Outcome, Solver
from warrantopt.solvers.conformance import CHECKS, check_solver

SOLVERS = [
    "auto",
    "pso",
    "scipy",
    "scipy:dual-annealing",
    "scipy:direct",
    "scipy:slsqp",
    "scipy:nelder-mead",
    "ipopt",
    "glpk",
    "highs",
    "grid",
]


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize("solver", SOLVERS)
def test_conformance(solver, check, capfd):
    check(solver)
    assert capfd.readouterr() == ("", "")


def test_the_suite_fails_a_solver_that_only_guesses():
    class Guess(Solver):
        name = "guess"

        def search(self, run):
            run.score(run.space.from_unit(run.rng.random((3, len(run.space.columns)))))
            return Outcome()

    with pytest.raises(AssertionError, match="interior_optimum"):
        check_solver(Guess())


def test_the_first_import_of_pyswarms_leaves_no_trace(tmp_path):
    code = "from warrantopt.solvers import conformance\nconformance.leaves_the_process_alone('pso')"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    assert not list(tmp_path.iterdir())
