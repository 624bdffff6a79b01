import pickle

import pytest

from warrantopt.formulations import FixedIntervalWarranty, InputError, PerformanceWarranty
from warrantopt.scenarios import load
from warrantopt.scenarios.document import CASES
from warrantopt.solvers import solve

ENGINE = (CASES / "fuel-engine.toml").read_text()
EXTENDS = 'extends = "fuel-engine"\n'


@pytest.fixture
def scenario(tmp_path):
    def write(text, name="mine.toml", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(text.encode(encoding))
        return path

    return write


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_file_saved_by_notepad(scenario, encoding):
    assert load(scenario(ENGINE.replace("\n", "\r\n"), encoding=encoding)) == load("fuel-engine")


def test_tables_merge_but_decisions_kinds_and_objectives_replace(scenario):
    scenario(EXTENDS + "[parameters.inspection]\ncost = 1", "base/cheap.toml")
    problem = load(
        scenario(
            """
            extends = "base/cheap.toml"
            objective = { minimize = "cost_rate" }
            [parameters]
            degradation = { kind = "gamma", shape_rate = 0.5, scale = 3.2 }
            market = false
            [decisions]
            interval = { values = [12, 1, 3, 6] }
            pm_threshold = 35
            """
        )
    )
    assert dict(problem.parameters.inspection) == {"cost": 1, "duration": 0.25}
    assert (problem.parameters.degradation.kind, problem.parameters.market) == ("gamma", None)
    result = solve(problem)
    assert result.decisions["interval"] in (1, 3, 6, 12)
    assert (result.decisions["pm_threshold"], result.route) == (35, "enumerated")
    assert result.value == result.outputs["cost_rate"]


def test_a_dotted_change_sets_one_key():
    changes = {
        "decisions.interval.max": 3,
        "decisions.pm_threshold.values": [30, 40],
        "objective.minimize": "cost_rate",
        "parameters.degradation.kind": "gamma",
        "parameters.degradation.shape_rate": 0.5,
        "parameters.degradation.scale": 3.2,
    }
    problem = load("fuel-engine", changes)
    assert problem.space.bounds("interval") == (1, 3)
    assert problem.decisions["pm_threshold"] == {"values": (30, 40)}
    assert problem == load("fuel-engine").replace(changes)


def test_strategy_b_ties_its_intervals_whatever_it_inherits(scenario):
    problem = load(scenario(EXTENDS + 'formulation = "fixed-interval-warranty"'))
    result = solve(problem)
    assert isinstance(problem, FixedIntervalWarranty)
    assert result.decisions["first_interval"] == result.decisions["interval"]
    assert "first_interval is not used" in result.warnings[0]
    with pytest.raises(InputError, match="ties it to interval"):
        problem.evaluate(first_interval=3, interval=4, pm_threshold=30)


def test_the_solver_table_is_used_unless_another_solver_is_named(scenario):
    problem = load(
        scenario(EXTENDS + '[solver]\nname = "pso"\nparticles = 7\niterations = 3\nseed = 4')
    )
    result = solve(problem)
    assert (result.solver, result.evaluations, result.seed) == ("pso", 21, 4)
    assert solve(problem, "auto").options == {}


def test_a_formulation_is_frozen_and_travels():
    problem = load("fuel-engine")
    with pytest.raises(ValueError, match="frozen"):
        problem.parameters.pm_success = 0.5
    with pytest.raises(TypeError, match="frozen"):
        problem.decisions["interval"]["max"] = 3
    assert pickle.loads(pickle.dumps(problem)) == problem
    assert PerformanceWarranty(**problem.model_dump()) == problem


def test_a_formulation_beside_the_scenario(scenario):
    scenario(
        "from warrantopt.formulations import Objective, PerformanceWarranty\n"
        "class Safest(PerformanceWarranty):\n"
        "    default_objective = Objective(maximize='availability')\n",
        "safest_strategy.py",
    )
    result = solve(load(scenario(EXTENDS + 'formulation = "safest_strategy:Safest"')))
    assert result.value == pytest.approx(0.89612, abs=1e-5)
    assert result.to_dict()["formulation"] == "safest_strategy:Safest"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "parameters.pm_sucess = 1",
            "parameters.pm_sucess: unknown key; did you mean 'pm_success'",
        ),
        ("parameters.degradation.shap = 1", "degradation.shap: unknown key; did you mean 'shape'"),
        ("pm_success = 1", "did you mean 'parameters.pm_success'"),
        ("constraint.price.max = 1", "did you mean 'constraints'"),
        ("parameters.inspection.cost = -3", "inspection.cost: found -3; must be a number ≥ 0"),
        ("parameters.pm_success = nan", "pm_success: found nan; must be a finite number"),
        ("parameters.pm_success = '0.9'", "found '0.9'; must be a number ≥ 0 and ≤ 1"),
        ("parameters.hidden_downtime = 1", "must be true or false"),
        ("parameters.inspection = 3", "must be a table of cost, duration"),
        ("parameters.degradation.kind = 'gama'", "kind: found 'gama'; did you mean 'gamma'"),
        ("parameters.degradation.kind = 'gamma'", "degradation.scale: missing; add it as a number"),
        ("decisions.interval = { min = 9, max = 2 }", "decisions.interval: min 9 is above max 2"),
        ("decisions.interval = { min = 0, max = 2 }", "interval.min: found 0; must be above 0"),
        ("decisions.interval = { min = 1, max = inf }", "max: found inf; must be a finite number"),
        ("decisions.interval = { values = [] }", "at least one value"),
        ("decisions.intervall = 2", "did you mean 'interval'"),
        ("decisions.interval.same_as = 'interval'", "circle"),
        ("decisions.pm_threshold = 60", "found 60; must be at most failure_threshold (50)"),
        ("objective.maximize = 'profit'", "objective.maximize: there is no output 'profit'"),
        ("objective = {}", "exactly one of maximize and minimize"),
        ("constraints.availability = { min = 1, max = 0 }", "min 1 is above max 0"),
        ("parameters.market = false\nconstraints.price.max = 1", "needs parameters.market"),
        ("solver.name = 'psoo'", "solver.name: unknown solver 'psoo'; did you mean 'pso'"),
        ("solver = { name = 'pso', particle = 3 }", "did you mean 'particles'"),
        ("formulation = 'os:getcwd'", "not a subclass of Formulation"),
        ("formulation = 'absent_module:Thing'", "No module named"),
        ("title = 'unfinished", "not valid TOML"),
    ],
)
def test_a_fault_names_the_file_the_key_and_the_remedy(scenario, text, expected):
    path = scenario(EXTENDS + text + "\n")
    with pytest.raises(InputError) as caught:
        load(path)
    assert any(expected in str(f) and f.file == str(path) for f in caught.value.faults), (
        caught.value
    )


def test_all_faults_come_together_each_with_its_own_file(scenario):
    parent = scenario(EXTENDS + "parameters.corrective.cost = -1", "parent.toml")
    child = scenario('extends = "parent.toml"\ntitel = "x"\ndecisions.pm_threshold = 60')
    with pytest.raises(InputError) as caught:
        load(child, {"constraints.availabilty.min": 0.5})
    assert {(fault.file, fault.key) for fault in caught.value.faults} == {
        (str(parent), "parameters.corrective.cost"),
        (str(child), "titel"),
        (str(child), "decisions.pm_threshold"),
        (f"{child} with --set", "constraints.availabilty"),
    }


def test_missing_and_circular_files(scenario):
    with pytest.raises(InputError, match="did you mean 'fuel-engine'"):
        load("fuel-engin")
    with pytest.raises(InputError, match=r"mine\.toml: extends: there is no file"):
        load(scenario('extends = "gone.toml"'))
    scenario('extends = "b.toml"', "a.toml")
    with pytest.raises(InputError, match=r"circular \(b.toml → a.toml → b.toml\)"):
        load(scenario('extends = "a.toml"', "b.toml"))
