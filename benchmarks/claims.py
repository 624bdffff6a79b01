"""The claims models against formulas written by hand in NumPy, and against SciPy's defaults."""

import numpy as np
from scipy.optimize import differential_evolution
from scipy.special import gamma, gammainc

from warrantopt.scenarios import load
from warrantopt.solvers import solve

from . import timing

PLANS = 1_000_000
SEEDS = 100


def exact_by_hand(price, length):
    """smart-device's profit alone. The suite also returns its eight other outputs."""
    hardware = 0.1 * gamma(2.04) * gammainc(1.04, 0.018 * length) / 0.018**1.04
    software = 2.5 / 0.068 * (1 - np.exp(-0.068 * length))
    induced = 0.25 / 0.168 * (1 - np.exp(-0.168 * length))
    false_claims = 50 * (1 - np.exp(-((length / 60) ** 2)))
    cost = 100 * np.exp(-0.01) * (hardware + software + induced) + false_claims
    return (1000 - 0.1 * price + 21 * length) * (price - cost)


def published_by_hand(price, length):
    software = 50 * (1 - np.exp(-0.05 * length))
    claims = 0.1 * length**1.04 + software * (2 - np.exp(-0.1 * length))
    cost = 100 * np.exp(-0.01 - 0.018 * length) * claims + 50 * (1 - np.exp(-((length / 60) ** 2)))
    return (1000 - 0.1 * price + 21 * length) * (price - cost)


def updates_by_hand(interval):
    releases = np.ceil(24 / interval * (1 - 1e-12)) - 1
    kept = np.exp(-0.05 * interval)
    fall = (0.9 * kept) ** releases
    shown = (1 - kept) * (1 - fall) / (1 - 0.9 * kept)
    shown += fall * (1 - np.exp(-0.05 * (24 - releases * interval)))
    return 854 * (6500 - 5000 * shown) - 50_000 * releases


def time_batch(accounting, by_hand):
    rng = np.random.default_rng(0)
    price, length = rng.uniform(1000, 11_000, PLANS), rng.uniform(6, 60, PLANS)
    problem = load("smart-device", {"parameters.accounting": accounting})
    plans = {"price": price, "warranty_length": length}
    error = abs(problem.evaluate_batch(plans)["profit"] - by_hand(price, length)).max()
    ours, theirs = timing.median_seconds(
        lambda: problem.evaluate_batch(plans), lambda: by_hand(price, length)
    )
    timing.report(f"Largest difference in profit, {accounting}", error, at_most=1e-6)
    timing.report(f"A million plans, {accounting}, ms", ours * 1000)
    timing.report(f"A million plans, {accounting} ÷ by hand", ours / theirs, at_most=3)


def time_auto():
    problem = load("software-updates")
    best = updates_by_hand(24 / 17)
    losses = {
        "the same model": lambda x: (
            -problem.evaluate_batch(problem.space.plans(x[None]))["profit"][0]
        ),
        "a formula by hand": lambda x: -updates_by_hand(x[0]),
    }

    def evolve(loss, seeds):
        return np.array(
            [-differential_evolution(loss, [(0.5, 24)], rng=s).fun for s in range(seeds)]
        )

    result = solve(problem)
    timing.report("auto, Δ − 24/17", abs(result.decisions["update_interval"] - 24 / 17), at_most=0)
    auto, model, formula = timing.median_seconds(
        lambda: [solve(problem, seed=seed) for seed in range(20)],
        *(lambda loss=loss: evolve(loss, 20) for loss in losses.values()),
        repeats=5,
    )
    timing.report("auto, ms", auto * 50)
    timing.report("auto, times faster than differential evolution", model / auto, at_least=5)
    timing.report("auto, times faster than it on a formula by hand", formula / auto)
    shortfall = 1 - evolve(losses["a formula by hand"], SEEDS) / best
    for share in (1e-6, 1e-4):
        misses = (shortfall > share).sum()
        timing.report(f"Differential evolution, seeds of {SEEDS} short by over {share:g}", misses)


def main() -> None:
    timing.print_machine()
    time_batch("exact", exact_by_hand)
    time_batch("published", published_by_hand)
    time_auto()


if __name__ == "__main__":
    main()
