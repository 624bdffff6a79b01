"""Searches one real decision in all regions at once, by narrowing brackets in batches."""

import numpy as np

from .regions import Regions
from .run import Run

_FIRST_POINTS = 256
_POINTS = 33
_NARROWEST = 1e-10
# A bracket whose ends differ from its best by less than this share has converged.
_FLAT = 1e-13


def narrow_brackets(run: Run, regions: Regions) -> None:
    """Ends of a region are among the points tried, so an optimum on a jump is found exactly."""
    where = np.arange(regions.count)
    lower, upper = np.zeros(regions.count), np.ones(regions.count)
    points = max(9, _FIRST_POINTS // regions.count + 1)
    while len(where):
        unit = np.linspace(lower, upper, points, axis=1)
        scores = run.score(regions.place(where.repeat(points), unit.reshape(-1, 1)))
        order = scores.ranking()
        rank = np.argsort(order).reshape(unit.shape)
        is_low = np.isfinite(scores.cost).reshape(unit.shape)
        is_low[:, 1:] &= rank[:, 1:] < rank[:, :-1]
        is_low[:, :-1] &= rank[:, :-1] < rank[:, 1:]
        row, at = np.nonzero(is_low)
        left, right = np.maximum(at - 1, 0), np.minimum(at + 1, points - 1)
        cost, violation = scores.cost.reshape(unit.shape), scores.violation.reshape(unit.shape)
        # Between its neighbours, a value can fall by no more than about it rises to them.
        here, broken = cost[row, at], violation[row, at]
        change = np.maximum(abs(cost[row, left] - here), abs(cost[row, right] - here))
        worst = np.maximum(violation[row, left], violation[row, right])
        leader = order[0]
        may_lead = (scores.violation[leader] > 0) | (here - change <= scores.cost[leader])
        may_hold = (broken == 0) | (2 * broken - worst <= scores.violation[leader])
        unsettled = (change > _FLAT * abs(here)) | (broken > 0)
        wide = unit[row, right] - unit[row, left] > _NARROWEST
        keep = np.flatnonzero(may_lead & may_hold & unsettled & wide)
        keep = keep[np.argsort(rank[row, at][keep])[: max(8, regions.count)]]
        where, lower, upper = where[row][keep], unit[row, left][keep], unit[row, right][keep]
        points = _POINTS
