"""The commands, cases, formulations and solvers."""

from collections.abc import Iterator
from typing import Any

import typer

from warrantopt.cli.app import build_app
from warrantopt.formulations import Table
from warrantopt.formulations.registry import FORMULATIONS
from warrantopt.reports import Summary
from warrantopt.reports.catalogue import catalogue, describe_formulation, describe_solver
from warrantopt.solvers.registry import SOLVERS

from .markdown import markdown


def reference() -> str:
    parts = ["## Commands", *_commands("warrantopt", typer.main.get_command(build_app()))]
    parts += ["## Cases", markdown(catalogue().tables[0]), "## Formulations"]
    parts += _sections([describe_formulation(FORMULATIONS.find(n)) for n in FORMULATIONS.built_in])
    parts += [
        "## Solvers",
        *_sections([describe_solver(SOLVERS.find(n)) for n in SOLVERS.built_in]),
    ]
    return "\n\n".join(part.strip() for part in parts)


def _commands(name: str, command: Any) -> Iterator[str]:
    if hasattr(command, "commands"):
        for word, inner in command.commands.items():
            yield from _commands(f"{name} {word}", inner)
        return
    rows = [{"argument": f"`{_spelling(p)}`", "meaning": p.help or ""} for p in command.params]
    yield from (f"### {name}", " ".join(command.help.split()), markdown(Table("", "", rows)))


def _spelling(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return str(parameter.metavar or parameter.name.upper())
    value = "" if parameter.is_flag else parameter.metavar or parameter.name.split("_")[-1].upper()
    return f"{parameter.opts[0]} {value}".strip()


def _sections(summaries: list[Summary]) -> Iterator[str]:
    """A table that an earlier section has shown is not printed again."""
    shown: dict[str, str] = {}
    for summary in summaries:
        yield from (f"### {summary.title}", summary.lead)
        for table in (table for table in summary.tables if table.rows):
            text = markdown(Table("", "", [{**r, "name": f"`{r['name']}`"} for r in table.rows]))
            first = shown.setdefault(text, summary.title)
            same = f"{table.title}: as for [{first}](#{first})."
            yield f"{table.title}:\n\n{text}" if first == summary.title else same
