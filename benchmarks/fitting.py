"""Fits against SurPyval's, and the bootstrap against single solves. All data are simulated."""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from surpyval.degradation import GammaProcess, WienerProcess
from surpyval.recurrent import CrowAMSAA, GoelOkumoto

from warrantopt.scenarios import bootstrap, fit_degradation, fit_intensity, load
from warrantopt.solvers import solve

from . import timing

USUAL, LARGE = 250, 1_000_000
ROUNDS = 200


def readings(count):
    """Gamma paths from time 0, read at uneven times.

    They are long and few, which suits SurPyval: its time grows with units × readings.
    """
    rng, length = np.random.default_rng(0), max(25, count // 100)
    shape = count // length, length
    spans = rng.uniform(1, 3, shape) * (np.arange(length) > 0)
    values = rng.gamma(1.5 * spans, 0.4).cumsum(axis=1)
    units = np.arange(shape[0]).repeat(length)
    return pd.DataFrame({"unit": units, "time": spans.cumsum(1).ravel(), "value": values.ravel()})


def failures(count):
    """Ten units whose failures become rarer, each watched until time 100."""
    chances = np.sort(np.random.default_rng(0).random((10, count // 10)), axis=1)
    times = -50 * np.log1p(chances * np.expm1(-2))
    times[:, -1] = 100
    units, times = np.arange(10).repeat(count // 10), times.ravel()
    return pd.DataFrame({"unit": units, "time": times, "event": (times < 100).astype(int)})


def peer_paths(model, table):
    return model.fit(table["time"], table["value"], table["unit"], threshold=1e6)


def peer_events(model, table):
    return model.fit(table["time"], table["unit"], 1 - table["event"])


# Both sides start from a DataFrame, and check it.
MODELS = {
    "wiener": (readings, fit_degradation, partial(peer_paths, WienerProcess)),
    "gamma": (readings, fit_degradation, partial(peer_paths, GammaProcess)),
    "power-law": (failures, fit_intensity, partial(peer_events, CrowAMSAA)),
    "goel-okumoto": (failures, fit_intensity, partial(peer_events, GoelOkumoto)),
}


def peak_bytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def time_model(kind, simulate, fit, peer):
    small, tenth, large = map(simulate, (USUAL, LARGE // 10, LARGE))
    ours, theirs = timing.median_seconds(lambda: fit(small, kind), lambda: peer(small), repeats=21)
    timing.report(f"{kind}, {USUAL} rows, ms", ours * 1000)
    timing.report(f"{kind}, {USUAL} rows, times faster than SurPyval", theirs / ours, at_least=1)
    works = partial(fit, tenth, kind), partial(fit, large, kind)
    short, long = timing.median_seconds(*works, repeats=3)
    fitted = []
    theirs = timing.seconds(lambda: fitted.append(peer(large)))
    behind = fitted[0].log_likelihood - works[1]().models[0].log_likelihood
    timing.report(f"{kind}, a million rows, s", long)
    timing.report(f"{kind}, a million rows, times faster than SurPyval", theirs / long, at_least=1)
    timing.report(f"{kind}, SurPyval's log-likelihood less ours", behind, at_most=1e-3)
    # Linear growth gives 10, and quadratic 100. The smaller table fits in the processor's cache.
    timing.report(f"{kind}, time for 10 times the rows", long / short, at_most=20)
    less, more = map(peak_bytes, works)
    timing.report(f"{kind}, memory for 10 times the rows", more / less, at_most=11)
    timing.report(f"{kind}, a million rows, MB", more / 1e6)


def time_file():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "readings.csv"
        readings(LARGE).to_csv(path, index=False, float_format="%.9g")
        seconds = timing.seconds(lambda: fit_degradation(path))
    timing.report("A million rows of CSV, read and fitted by all three processes, s", seconds)


def time_bootstrap():
    problem = load("fuel-engine-from-data")
    ten, rounds = timing.median_seconds(
        lambda: [solve(problem, seed=seed) for seed in range(10)],
        lambda: bootstrap(problem, ROUNDS, jobs=1),
        repeats=5,
    )
    timing.report(f"{ROUNDS} bootstrap rounds, s", rounds)
    timing.report(f"{ROUNDS} bootstrap rounds ÷ one solve", 10 * rounds / ten, at_most=40)
    study = bootstrap(problem, ROUNDS, jobs=1)
    full = np.array([solve(problem.replace(fitted)).value for fitted in study.parameters])
    shortfall = np.max(1 - np.array(study.values) / full)
    timing.report("Greatest shortfall of a round against its full solve", shortfall, at_most=1e-5)


def main() -> None:
    timing.print_machine()
    time_bootstrap()
    for kind, parts in MODELS.items():
        time_model(kind, *parts)
    time_file()


if __name__ == "__main__":
    main()
