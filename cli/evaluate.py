"""`evaluate`."""

from warrantopt import solvers
from warrantopt.reports.summary import summarise

from . import options


def evaluate(
    scenario: options.Scenario,
    decisions: options.Decisions = None,
    changes: options.Changes = None,
    as_json: options.AsJson = False,
) -> None:
    """Compute the outputs of one plan, inside the search bounds or not."""
    problem = options.load_problem(scenario, changes)
    evaluation = solvers.evaluate(problem, options.assignments(decisions))
    options.deliver(summarise(evaluation), evaluation.to_dict, as_json)
