"""The warranty period's failures, simulated in two plain ways that share no code with the package.

Both take two characteristics under a Frank copula, and return each unit's failures by `length`.
They simulate on to `horizon`, as a search over the length has to.
"""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_ndtr, ndtr, ndtri

_HALVINGS = 24
_TOLERANCE = 1e-6


def _phi(x):
    return 0.5 * math.erfc(-x / math.sqrt(2))


def _frank_partner(theta, u, chance, lib):
    own, rest = chance * lib.exp(-theta), (1 - chance) * lib.exp(-theta * u)
    return -lib.log((own + rest) / (chance + rest)) / theta


def _repair_share(mean, sd, chance):
    low, high = _phi(-mean / sd), _phi((1 - mean) / sd)
    return mean + sd * ndtri(low + chance * (high - low))


def _stays_below(left, time, margin, drift, diffusion):
    """The chance of not having crossed by `time`, and of having over `left` of the margin."""
    spread, mean = diffusion * math.sqrt(time), drift * time
    mirror = math.exp(2 * drift * margin / diffusion**2)
    return _phi((margin - left - mean) / spread) - mirror * _phi((-margin - left - mean) / spread)


def unit_by_unit(given, mean, sd, length, horizon, units, rng):
    """A Python loop over units, with Brent's method on the `math` module's functions."""

    def wait(chance, rest, *process):
        if 1 - _stays_below(0, rest, *process) <= chance:
            return math.inf
        return brentq(
            lambda t: 1 - _stays_below(0, t, *process) - chance, 1e-30, rest, rtol=_TOLERANCE
        )

    def margin_left(chance, time, margin, drift, diffusion):
        process = (time, margin, drift, diffusion)
        target, far = chance * _stays_below(0, *process), margin + 9 * diffusion * math.sqrt(time)
        return brentq(lambda x: _stays_below(x, *process) - target, 0, far, rtol=_TOLERANCE)

    pair, counts = list(given.characteristics.values()), np.zeros(units)
    for unit in range(units):
        stress = rng.normal(given.field_stress.mean, given.field_stress.sd)
        laws = [(float(each.drift.at(stress)), each.diffusion) for each in pair]
        margins, clock = [each.threshold for each in pair], 0.0
        while True:
            u, chance, repair, level = rng.random(4).tolist()
            chances = u, _frank_partner(given.copula.theta, u, chance, math)
            rest = horizon * given.time_scale - clock
            waits = [wait(chances[k], rest, margins[k], *laws[k]) for k in (0, 1)]
            if (soonest := min(waits)) == math.inf:
                break
            clock += soonest
            counts[unit] += clock <= length * given.time_scale
            failed = waits.index(soonest)
            other = 1 - failed
            margins[other] = margin_left(level, soonest, margins[other], *laws[other])
            margins[failed] = float(_repair_share(mean, sd, repair)) * pair[failed].threshold
    return counts


def _all_stay_below(left, time, margin, drift, diffusion):
    spread, mean = diffusion * np.sqrt(time), drift * time
    mirror = 2 * drift * margin / diffusion**2 + log_ndtr((-margin - left - mean) / spread)
    return ndtr((margin - left - mean) / spread) - np.exp(mirror)


def _bisect(falling, target, high):
    low = np.zeros_like(high)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        beyond = falling(middle) > target
        low, high = np.where(beyond, middle, low), np.where(beyond, high, middle)
    return (low + high) / 2


def _next_failures(chances, rest, margins, drifts, diffusions, rng):
    """The units that fail within `rest`, when, which characteristic is spared, and its margin."""
    rows = np.flatnonzero(
        (_all_stay_below(0, rest, margins, drifts, diffusions) < 1 - chances).any(0)
    )
    process = margins[:, rows], drifts[:, rows], diffusions
    waits = _bisect(
        lambda t: _all_stay_below(0, t, *process), 1 - chances[:, rows], np.tile(rest[rows], (2, 1))
    )
    wait, other = waits.min(axis=0), 1 - waits.argmin(axis=0)
    spared = wait, margins[other, rows], drifts[other, rows], diffusions[other, 0]
    target = rng.random(len(rows)) * _all_stay_below(0, *spared)
    far = spared[1] + 9 * spared[3] * np.sqrt(wait)
    return rows, wait, other, _bisect(lambda x: _all_stay_below(x, *spared), target, far)


def by_bisection(given, mean, sd, length, horizon, units, rng):
    """All units at once in NumPy, with bisection and pseudo-random numbers."""
    pair = list(given.characteristics.values())
    thresholds = np.array([[each.threshold] for each in pair])
    diffusions = np.array([[each.diffusion] for each in pair])
    stress = rng.normal(given.field_stress.mean, given.field_stress.sd, units)
    drifts = np.array([each.drift.at(stress) for each in pair])
    live, clock, counts = np.arange(units), np.zeros(units), np.zeros(units)
    margins = thresholds.repeat(units, axis=1)
    while len(live):
        u, chance = rng.random((2, len(live)))
        chances = np.array([u, _frank_partner(given.copula.theta, u, chance, np)])
        rest = horizon * given.time_scale - clock
        rows, wait, other, left = _next_failures(
            chances, rest, margins, drifts[:, live], diffusions, rng
        )
        live, clock = live[rows], clock[rows] + wait
        counts[live] += clock <= length * given.time_scale
        margins = thresholds * _repair_share(mean, sd, rng.random(len(live)))
        margins[other, np.arange(len(live))] = left
    return counts
