"""Splits a search space into regions inside which the outputs are smooth."""

import math
from typing import Any

import numpy as np

from warrantopt.formulations.declarations import Floats, Integers, Pieces
from warrantopt.formulations.errors import RefusalError
from warrantopt.formulations.formulation import Formulation

MOST_LISTED_PLANS = 2**20
MOST_REGIONS = 2000
"""With real decisions, each region costs a search of its own."""


class Regions:
    """One region for each combination of the discrete decisions and each smooth piece.

    Inside a region, the real decisions are addressed by a point of the unit cube.
    """

    def __init__(self, problem: Formulation) -> None:
        self.space = problem.space
        self.pieces: Pieces | None = problem.structure().pieces
        self.dimension = self.space.real_count
        self._piece_column = 0
        if self.pieces:
            columns = self.space.slices.get(self.pieces.decision)
            if columns is None or self.space.discrete[columns.start]:
                self.pieces = None
            else:
                self._piece_column = columns.start
        self._labels = np.asarray(self.pieces.labels if self.pieces else [0])
        self.count = self.space.combinations * len(self._labels)

    def refuse_above(self, most: int) -> None:
        if self.count > most:
            size = f"{self.count:,}" if self.count < 1e12 else f"10^{math.log10(self.count):.0f}"
            raise RefusalError(
                f"it has {size} combinations of discrete values and smooth pieces, and at most "
                f"{most:,} can be listed"
            )

    def refuse_too_many(self) -> None:
        self.refuse_above(MOST_REGIONS if self.dimension else MOST_LISTED_PLANS)

    def label(self, region: int) -> int:
        """The piece that a region lies in."""
        return int(self._labels[region % len(self._labels)])

    def place(self, regions: Integers | int, unit: Floats) -> Floats:
        """The points of the search space for rows of the unit cube, each in its region."""
        space = self.space
        if self.count == 1 and self.dimension == len(space.columns) and not self.pieces:
            return space.from_unit(unit)
        whole = np.zeros((len(unit), len(space.columns)))
        whole[:, ~space.discrete] = unit
        points = space.from_unit(whole)
        rest, piece = np.divmod(regions, len(self._labels))
        for column in np.flatnonzero(space.discrete).tolist():
            rest, digit = np.divmod(rest, int(space.upper[column] - space.lower[column]) + 1)
            points[:, column] = space.lower[column] + digit
        if self.pieces:
            column = self._piece_column
            lower, upper = self._ends(points, self._labels[piece])
            share = whole[:, column]
            points[:, column] = np.clip(lower * (1 - share) + upper * share, lower, upper)
        return points

    def locate(self, point: Floats) -> tuple[int, Floats]:
        """The region of a point, and its place there: the inverse of `place`."""
        space, region = self.space, 0
        unit = space.to_unit(point[None])[0]
        for column in np.flatnonzero(space.discrete)[::-1]:
            region *= int(space.upper[column] - space.lower[column]) + 1
            region += int(point[column] - space.lower[column])
        region *= len(self._labels)
        if self.pieces:
            value = point[self._piece_column]
            lower, upper = self._ends(point[None].repeat(len(self._labels), axis=0), self._labels)
            piece = int(np.argmin(np.maximum(lower - value, value - upper)))
            share = (value - lower[piece]) / ((upper[piece] - lower[piece]) or 1.0)
            region, unit[self._piece_column] = region + piece, np.clip(share, 0, 1)
        return region, unit[~space.discrete]

    def _ends(self, points: Floats, labels: Any) -> tuple[Floats, Floats]:
        assert self.pieces
        bounds = self.space.lower[self._piece_column], self.space.upper[self._piece_column]
        lower, upper = self.pieces.ends(self.space.plans(points), labels)
        return np.clip(lower, *bounds), np.clip(upper, *bounds)

    def everywhere(self, unit: Floats) -> tuple[Integers, Floats]:
        """The same rows of the unit cube in every region."""
        return np.arange(self.count).repeat(len(unit)), np.tile(unit, (self.count, 1))

    def listing(self, start: int = 0, stop: int | None = None) -> Floats:
        """The points of a space that has no real decisions."""
        regions = np.arange(start, min(self.count, stop or self.count))
        return self.place(regions, np.empty((len(regions), 0)))
