"""The long-run performance warranty with one adaptive `quad` call for each probability.

It is the baseline for speed, and the tests' independent reference for accuracy. It shares no code
with the package, and uses scalar functions, which are the fastest that `quad` can call.
"""

import math
from typing import Any

from scipy import integrate, special

_NEGLIGIBLE = 1e-10


class Law:
    def __init__(self, process: Any) -> None:
        if process.kind == "gamma":
            self.rate, self.scale = process.shape_rate, process.scale
            self.mean, self.variance = self.rate * self.scale, self.rate * self.scale**2
            self.pdf, self.cdf = self._gamma_pdf, self._gamma_cdf
        else:
            self.mean, self.shape = process.mean_rate, process.shape
            self.variance = self.mean**3 / self.shape
            self.pdf, self.cdf = self._wald_pdf, self._wald_cdf

    def _gamma_pdf(self, x: float, t: float) -> float:
        k, w = self.rate * t, x / self.scale
        return math.exp(k * math.log(w) - w - math.lgamma(k)) / x

    def _gamma_cdf(self, x: float, t: float) -> float:
        return float(special.gammainc(self.rate * t, x / self.scale))

    def _wald_pdf(self, x: float, t: float) -> float:
        exponent = -self.shape * (x / self.mean - t) ** 2 / (2 * x)
        return t * math.sqrt(self.shape / (2 * math.pi * x**3)) * math.exp(exponent)

    def _wald_cdf(self, x: float, t: float) -> float:
        if x <= 0:
            return 0.0
        root = math.sqrt(self.shape / x)
        mirrored = 2 * self.shape * t / self.mean + special.log_ndtr(-root * (x / self.mean + t))
        return 0.5 * math.erfc(root * (t - x / self.mean) / math.sqrt(2)) + math.exp(mirrored)


def evaluate(
    given: Any, first: float, interval: float, pm_threshold: float, careful: bool = False
) -> dict[str, float]:
    """`careful` tells `quad` where the peaks are and tightens it, for use as a reference."""
    law, top, p = Law(given.degradation), given.failure_threshold, given.pm_success
    q = 1 - p

    def area(function: Any, low: float, high: float, peaks: list[float]) -> float:
        inside = sorted({x for x in peaks if low < x < high}) if careful else []
        tight = {"epsabs": 1e-11, "epsrel": 1e-10, "limit": 200} if careful else {}
        return float(integrate.quad(function, low, high, points=inside or None, **tight)[0])

    def around(t: float) -> list[float]:
        return [law.mean * t + z * math.sqrt(law.variance * t) for z in (-6, 0, 6)]

    def healthy_then_working(seen: float, s: float) -> float:
        peaks = around(seen) + [top - x for x in around(s - seen)] if careful else []
        return area(lambda x: law.pdf(x, seen) * law.cdf(top - x, s - seen), 0, pm_threshold, peaks)

    def still_working(s: float) -> float:
        terms = [(p * q ** (len(times) - 1 - j), seen) for j, seen in enumerate(times)]
        return q ** len(times) * law.cdf(top, s) + sum(
            weight * healthy_then_working(seen, s)
            for (weight, seen), chance in zip(terms, healthy, strict=True)
            if weight * chance > _NEGLIGIBLE
        )

    times: list[float] = []
    healthy: list[float] = []
    reached, inspections, attempts, operating, working = 1.0, 0.0, 0.0, 0.0, 0.0
    while reached > _NEGLIGIBLE:
        start, end = (times[-1], times[-1] + interval) if times else (0.0, first)
        inspections += reached
        operating += reached * (end - start)
        if given.hidden_downtime:
            working += area(still_working, start, end, [top / law.mean])
        below = law.cdf(pm_threshold, end)
        attempt = still_working(end) - below
        attempts += attempt
        reached = below + q * attempt
        times.append(end)
        healthy.append(below)
    paid = attempts if given.charge_failed_pm else p * attempts
    counts = [
        (given.inspection, inspections),
        (given.preventive, paid),
        (given.corrective, 1 - p * attempts),
    ]
    length = operating + sum(action.duration * count for action, count in counts)
    availability = (working if given.hidden_downtime else operating) / length
    cost_rate = sum(action.cost * count for action, count in counts) / length
    surplus = availability - given.contract.min_availability
    revenue = given.contract.fixed_revenue + given.contract.reward * surplus if surplus >= 0 else 0
    return {
        "availability": availability,
        "cost_rate": cost_rate,
        "profit_rate": revenue - cost_rate,
    }
