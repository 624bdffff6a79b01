"""What to tell about a comparison."""

from warrantopt.solvers.comparison import Comparison

from .summary import Summary


def summarise_comparison(comparison: Comparison) -> Summary:
    return Summary("", "", tuple(comparison.skipped.values()), (comparison.table(),))
