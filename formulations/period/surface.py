"""Repeat failures as a smooth function of the warranty length and the repair quality.

Along the length it is a monotone cubic through the counts. Where the quality is searched, it is
a polynomial through simulations at Chebyshev's points, all with the same random numbers.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import TypeAlias

import numpy as np
from numpy.polynomial import chebyshev

from ..declarations import Floats
from ..progress import progress
from .counting import Experiment, repeat_failures
from .histories import Quality

Span: TypeAlias = tuple[float, float]
"""The least and greatest values of `repair_mean` or `repair_sd`, which may be the same."""

MOST_QUALITIES = 85
_FIRST_NODES = 5
_NEIGHBOURS = np.arange(-1, 3)
_ROWS = 1024


@dataclass(frozen=True)
class Surface:
    experiment: Experiment
    spans: tuple[Span, Span]
    series: Floats
    """Chebyshev coefficients, by knot, then value or error, then degree in mean and in sd."""
    misfit: Floats
    """At each knot, the estimated error of the polynomial."""

    def at(self, lengths: Floats, means: Floats, sds: Floats) -> Floats:
        """Three rows: the repeat failures, their standard error, and the polynomial's error."""
        parts = [slice(start, start + _ROWS) for start in range(0, len(lengths), _ROWS)]
        return np.hstack([self._at(lengths[part], means[part], sds[part]) for part in parts])

    def _at(self, lengths: Floats, means: Floats, sds: Floats) -> Floats:
        place = self.experiment.place(lengths)
        knot = place.astype(np.intp)
        part, near = place - knot, self.series[knot[:, None] + _NEIGHBOURS]
        for (low, high), values in zip(self.spans[::-1], (sds, means), strict=True):
            if low == high:
                near = near[..., 0]
            else:
                scaled = (2 * (values - low) / (high - low) - 1).reshape(-1, *[1] * (near.ndim - 2))
                near = chebyshev.chebval(scaled, np.moveaxis(near, -1, 0), tensor=False)
        counts, errors = np.maximum(near, 0).T
        error = errors[1] + part * (errors[2] - errors[1])
        misfit = self.misfit[knot] + part * (self.misfit[knot + 1] - self.misfit[knot])
        return np.array([_monotone_cubic(counts, part), error, misfit])


def _monotone_cubic(values: Floats, part: Floats) -> Floats:
    """Between the middle two of four values, with central slopes capped to keep it rising."""
    rises = values[1:] - values[:-1]
    cap = 3 * np.maximum(np.minimum(rises[1:], rises[:-1]), 0)
    left, right = np.minimum((rises[1:] + rises[:-1]) / 2, cap)
    bend = (1 - part) * (left - rises[1]) - part * (right - rises[1])
    return np.asarray(values[1] + part * (rises[1] + (1 - part) * bend))


def _nodes(count: int) -> Floats:
    """Chebyshev's extreme points on [−1, 1]. Going from n to 2n − 1 keeps the old ones."""
    return np.asarray(-np.cos(np.pi * (np.arange(count) / max(count - 1, 1))))


def _series(
    experiment: Experiment, spans: tuple[Span, Span], sizes: list[int], units: int
) -> Floats:
    axes = [
        (low + (high - low) * (_nodes(size) + 1) / 2).tolist()
        for (low, high), size in zip(spans, sizes, strict=True)
    ]
    qualities = [Quality(mean, sd) for mean, sd in product(*axes)]
    if len(qualities) == 1:
        curves = [repeat_failures(experiment, qualities[0], units)]
    else:
        curves = []
        label = f"Simulating {units:,} units at {len(qualities)} repair qualities"
        with progress(label, len(qualities)) as advance:
            for quality in qualities:
                curves.append(repeat_failures(experiment, quality, units))
                advance(1)
    by_mean, by_sd = (np.linalg.inv(chebyshev.chebvander(_nodes(n), n - 1)) for n in sizes)
    return np.asarray(by_mean @ np.transpose(curves).reshape(-1, 2, *sizes) @ by_sd.T)


def _misfit(coefficients: Floats) -> Floats:
    """The first term left out along the last axis, taken as half of the last one kept.

    An odd or an even function lacks every other term, so the one before counts too.
    """
    if coefficients.shape[-1] == 1:
        return np.zeros(len(coefficients))
    before, last = np.sqrt((coefficients[..., -2:] ** 2).sum(axis=1)).T
    return np.asarray(np.maximum(last, before / 4) / 2)


@lru_cache(maxsize=64)
def surface_of(experiment: Experiment, spans: tuple[Span, Span], units: int) -> Surface:
    """Adds qualities until the polynomial errs less than the simulation does."""
    sizes = [1 if low == high else _FIRST_NODES for low, high in spans]
    while True:
        series = _series(experiment, spans, sizes, units)
        misfits = np.array([_misfit(series[:, 0].swapaxes(1, 2)), _misfit(series[:, 0])])
        worst, finer = int(misfits.max(axis=1).argmax()), list(sizes)
        finer[worst] = 2 * sizes[worst] - 1
        if misfits.max() <= series[:, 1, 0, 0].max() or finer[0] * finer[1] > MOST_QUALITIES:
            return Surface(experiment, spans, series, np.hypot(*misfits))
        sizes = finer
