"""`new`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from warrantopt.scenarios import copy_case


def new(
    case: Annotated[str, typer.Argument(help="A bundled case.")],
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put it.")] = Path(),
    workbook: Annotated[
        bool, typer.Option("--workbook", help="Put an FMEA's tables in one xlsx file, not in CSV.")
    ] = False,
) -> None:
    """Copy a bundled case to edit. Nothing is overwritten."""
    written = copy_case(case, folder, workbook=workbook)
    for path in written:
        print(f"Wrote {path}")
    print(f"Edit it, then run: warrantopt solve {shlex.quote(str(written[0]))}")
