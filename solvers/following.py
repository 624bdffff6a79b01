"""Solves many slight variants of one smooth problem, each from the optima of the original."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from warrantopt.formulations.declarations import Floats, Outputs, Plan, Plans
from warrantopt.formulations.formulation import Formulation

from .local import INSIDE, LocalProblem, Scaling, slsqp
from .multistart import scan, search_from_basins
from .regions import Regions
from .result import Result
from .run import Run, judge

_STEP = 1e-5
_CURVATURE_STEP = 1e-3
_LEAST_CURVATURE = 0.05
# In units of the objective's spread among good plans.
_TOLERANCE = 1e-8
_SAME_OPTIMUM = 0.02
_BASINS = 6
# A rival basin is searched when it trails by less than this many times what a search has gained.
_RIVAL_REACH = 4.0


def can_follow(result: Result) -> bool:
    """With one real decision, or none, a full solve is as quick; so it is beside a simulation."""
    regions, structure = Regions(result.problem), result.problem.structure()
    if structure.rugged or structure.form == "simulated":
        return False
    is_paid = not structure.cliff or result.outputs[structure.cliff.output] > structure.cliff.level
    return is_paid and regions.count == 1 and regions.dimension > 1


@dataclass
class _Basin:
    optimum: Floats
    """In the unit cube."""
    stretch: Floats
    """Columns along which the cost has unit curvature, so that a first step is Newton's."""
    largest_gain: float = 0.0


@dataclass(frozen=True)
class Followed:
    plan: dict[str, Any]
    outputs: dict[str, float]


class Follower:
    """Knows each local optimum of a problem, with the curvature there.

    It does not see a basin that only a variant has. Callers check for that with full solves.
    """

    def __init__(self, problem: Formulation, best: Plan, seed: int = 0) -> None:
        self.problem, self.regions = problem, Regions(problem)
        run, size = Run(problem, seed), self.regions.dimension
        self.scaling = Scaling.of(run, scan(run, self.regions, 32 * size).scores)
        self._stencil = np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
        self._basins: list[_Basin] = []
        self._add(problem, self.regions.locate(problem.space.point(best))[1])

        def remembered(local: LocalProblem, start: Floats) -> Floats:
            end = slsqp(local, start)
            self._add(problem, np.clip(end, 0, 1))
            return end

        search_from_basins(run, self.regions, remembered, 128 * size, _BASINS)

    def _add(self, variant: Formulation, optimum: Floats) -> None:
        if any(np.abs(optimum - known.optimum).max() < _SAME_OPTIMUM for known in self._basins):
            return
        size, centre = len(optimum), np.clip(optimum, 2 * _CURVATURE_STEP, 1 - 2 * _CURVATURE_STEP)
        points = centre + _CURVATURE_STEP * (self._stencil[1:, None] + self._stencil[1:])
        cost = self._table(variant, self._evaluate(variant, points.reshape(-1, size)))[:, 0]
        with np.errstate(invalid="ignore"):
            mixed = np.einsum("a,aibj,b->ij", [1, -1], cost.reshape(2, size, 2, size), [1, -1])
        bends, directions = np.linalg.eigh(np.nan_to_num(mixed, posinf=0, neginf=0))
        bends = np.maximum(np.abs(bends) / (2 * _CURVATURE_STEP) ** 2, _LEAST_CURVATURE)
        self._basins.append(_Basin(optimum, directions / np.sqrt(bends)))

    def _plans(self, unit: Floats) -> Plans:
        return self.problem.space.plans(self.regions.place(0, unit))

    def _evaluate(self, variant: Formulation, unit: Floats) -> Outputs:
        return variant.evaluate_batch(self._plans(unit))

    def _table(self, variant: Formulation, outputs: Outputs) -> Floats:
        """The scaled cost, then each margin, as on the upper side of any cliff."""
        scores = judge(variant, outputs, variant.structure().cliff)
        scales = [self.scaling.cost, *self.scaling.margins[: scores.margins.shape[1]]]
        return (
            np.column_stack([scores.cost - self.scaling.offset, scores.margins - INSIDE]) / scales
        )

    def _around(self, unit: Floats) -> Floats:
        return np.clip(unit + _STEP * self._stencil, 0, 1)

    @cached_property
    def opening_plans(self) -> Plans:
        """The one batch that each search begins with. Its first row is the original best plan."""
        rivals = [basin.optimum for basin in self._basins[1:]]
        return self._plans(np.vstack([self._around(self._basins[0].optimum), *rivals]))

    def follow(self, variant: Formulation, opening: Outputs) -> Followed | None:
        """None if a search fails, or if the unpaid side of a cliff could be the better one."""
        table, rows = self._table(variant, opening), len(self._stencil)
        starts, cliff = table[[0, *range(rows, len(table))], 0], variant.structure().cliff
        best, lowest, gain = None, np.inf, 0.0
        for index, (basin, start) in enumerate(zip(self._basins, starts, strict=True)):
            if index and start - lowest > _RIVAL_REACH * max(gain, basin.largest_gain):
                continue
            first = None if index else {name: column[:rows] for name, column in opening.items()}
            if (found := self._descend(variant, basin, first)) is None:
                return None
            gain = gain if index else abs(start - found[0])
            basin.largest_gain = max(basin.largest_gain, abs(start - found[0]))
            if found[0] < lowest:
                lowest, best = found
        # Where the cliff's edge holds the plan back, going over it may pay.
        if best and cliff and best.outputs[cliff.output] - cliff.level < 1e-6 * abs(cliff.level):
            return None
        return best

    def _descend(
        self, variant: Formulation, basin: _Basin, first: Outputs | None
    ) -> tuple[float, Followed] | None:
        from scipy.optimize import minimize

        size, stretch = len(basin.optimum), basin.stretch
        seen: dict[bytes, tuple[Floats, Floats, Floats, Outputs]] = {}

        def look(step: Floats) -> tuple[Floats, Floats, Floats, Outputs]:
            """Values and slopes, with the faces of the cube as the last constraints."""
            if step.tobytes() not in seen:
                unit = basin.optimum + stretch @ step
                points = self._around(np.clip(unit, 0, 1))
                outputs = first if first and not step.any() else self._evaluate(variant, points)
                table = self._table(variant, outputs)
                if not np.isfinite(table).all():
                    raise FloatingPointError
                widths = (points[1 : size + 1] - points[size + 1 :]).diagonal()
                slopes = ((table[1 : size + 1] - table[size + 1 :]).T / widths) @ stretch
                values = np.concatenate([table[0], unit, 1 - unit])
                seen[step.tobytes()] = (
                    values,
                    np.vstack([slopes, stretch, -stretch]),
                    points[0],
                    outputs,
                )
            return seen[step.tobytes()]

        margins = {"type": "ineq", "fun": lambda z: look(z)[0][1:], "jac": lambda z: look(z)[1][1:]}
        # A broken constraint must be mended to rounding error, and not just to the tolerance.
        tolerance = _TOLERANCE if not variant.all_constraints else 1e-11
        try:
            with warnings.catch_warnings(action="ignore"):
                found = minimize(
                    lambda z: look(z)[0][0],
                    np.zeros(size),
                    jac=lambda z: look(z)[1][0].copy(),
                    method="SLSQP",
                    constraints=[margins],
                    options={"ftol": tolerance, "maxiter": 40},
                )
            values, _, unit, outputs = look(found.x)
        except FloatingPointError:
            return None
        if not found.success or judge(variant, outputs).violation[0] > 0:
            return None
        plan = self.problem.space.plan(self.regions.place(0, unit[None])[0])
        return float(values[0]), Followed(plan, {n: float(v[0]) for n, v in outputs.items()})
