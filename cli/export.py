"""`export`."""

from pathlib import Path
from typing import Annotated

import typer

from warrantopt.reports.terminal import print_messages
from warrantopt.scenarios.writing import check_writable, writing

from . import options

_GRAPH = ".graphml"


def export(
    scenario: options.Scenario,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Ends in .nl, .lp, .mps or .graphml.")
    ],
    changes: options.Changes = None,
) -> None:
    """Write the model for another solver, or the FMEA graph for a viewer."""
    from warrantopt.solvers.exporting import SUFFIXES, model_files

    check_writable(file, (*SUFFIXES, _GRAPH))
    problem = options.load_problem(scenario, changes)
    if file.suffix.lower() == _GRAPH:
        from warrantopt.scenarios.graphml import write_graphml

        write_graphml(problem, file)
        print_messages("Wrote", [str(file)])
        return
    files = model_files(problem, file)
    for path in files:
        check_writable(path)
    for path, text in files.items():
        with writing(path) as draft:
            draft.write_text(text, encoding="ascii")
    print_messages("Wrote", map(str, files))
