"""Builds the exact Pyomo model of a closed-form formulation by running its own `compute`."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pyomo.environ as pyo

from warrantopt.formulations.declarations import Floats
from warrantopt.formulations.formulation import Formulation
from warrantopt.formulations.namespace import Math
from warrantopt.formulations.settings import AnyOf, Between, Fixed, OneOf, Tied

from .pyomo_subsets import PyomoSubsetMath


class PyomoMath(Math):
    symbolic = True

    def __init__(self, model: Any, outputs: Collection[str]) -> None:
        self.subsets = PyomoSubsetMath(model)
        self._outputs = outputs

    def needs(self, output: str) -> bool:
        return output in self._outputs

    def exp(self, x: Any) -> Any:
        return pyo.exp(x)

    def expm1(self, x: Any) -> Any:
        return np.expm1(x) if isinstance(x, float) else pyo.exp(x) - 1

    def log(self, x: Any) -> Any:
        return pyo.log(x)

    def sqrt(self, x: Any) -> Any:
        return pyo.sqrt(x)


class AlgebraicModel:
    """A ConcreteModel with a variable named after each free decision, and its way back."""

    def __init__(self, problem: Formulation) -> None:
        self.problem = problem
        self.model = pyo.ConcreteModel(name=problem.name)
        self.columns: list[Any] = []
        """For each column of the search space, its variable or expression."""
        plan = self._add_decisions()
        used = {problem.objective.name, *(c.output for c in problem.all_constraints)}
        add_goals(self.model, problem, problem.compute(plan, PyomoMath(self.model, used)))

    def _add_decisions(self) -> dict[str, Any]:
        space, plan = self.problem.space, dict[str, Any]()
        for name, setting in space.settings.items():
            options = getattr(space.declared[name], "options", ())
            match setting:
                case Fixed(list(chosen)):
                    plan[name] = [int(option in chosen) for option in options]
                case Fixed(value):
                    plan[name] = value
                case Between(lower, upper):
                    domain = pyo.Integers if space.discrete[space.slices[name].start] else pyo.Reals
                    plan[name] = self._add(name, pyo.Var(domain=domain, bounds=(lower, upper)))
                    self.columns.append(plan[name])
                case OneOf(values):
                    picks = add_choice(self.model, name, len(values))
                    plan[name] = pyo.quicksum(v * x for v, x in zip(values, picks, strict=True))
                    self.columns.append(pyo.quicksum(i * x for i, x in enumerate(picks)))
                case AnyOf(offered):
                    chosen = self._add(name, pyo.Var(offered, domain=pyo.Binary))
                    variables = dict(chosen.items())
                    plan[name] = [variables.get(option, 0) for option in options]
                    self.columns += chosen.values()
        ties = {name: s.leader for name, s in space.settings.items() if isinstance(s, Tied)}
        return plan | {name: plan[leader] for name, leader in ties.items()}

    def _add(self, name: str, component: Any) -> Any:
        self.model.add_component(name, component)
        return component

    def point(self) -> Floats:
        """The loaded solution. A variable that nothing depends on takes its lower bound."""
        space = self.problem.space
        values = np.array([pyo.value(c, exception=False) for c in self.columns], dtype=float)
        values = np.where(np.isnan(values), space.lower, values)
        return np.clip(np.where(space.discrete, values.round(), values), space.lower, space.upper)


def add_choice(model: Any, name: str, count: int) -> list[Any]:
    """Binary variables of which exactly one is 1."""
    picks = pyo.Var(range(count), domain=pyo.Binary)
    model.add_component(name, picks)
    model.add_component(f"one_{name}", pyo.Constraint(expr=pyo.quicksum(picks.values()) == 1))
    return list(picks.values())


def add_goals(model: Any, problem: Formulation, outputs: dict[str, Any]) -> None:
    """The objective, and a constraint named `OUTPUT_min` or `OUTPUT_max` for each limit."""
    goal = problem.objective
    model.objective = pyo.Objective(expr=outputs[goal.name], sense=getattr(pyo, goal.sense))
    for limit in problem.all_constraints:
        name, value = f"{limit.output}_{limit.side}", outputs[limit.output]
        if not pyo.is_potentially_variable(value):
            # Pyomo rejects a constraint with no variable, though it may be the one that fails.
            if model.component("zero") is None:
                model.zero = pyo.Var(bounds=(0, 0), initialize=0)
            value = float(value) + model.zero
        while model.component(name) is not None:
            name += "_inherent"
        rule = value >= limit.bound if limit.side == "min" else value <= limit.bound
        model.add_component(name, pyo.Constraint(expr=rule))
