"""`fit degradation` and `fit intensity`."""

from typing import Annotated, Any

import typer

from warrantopt import scenarios

from . import options

fit = typer.Typer(help="Estimate parameters from data.", no_args_is_help=True)


def _column(meaning: str) -> Any:
    return typer.Option(metavar="COLUMN", help=meaning)


File = Annotated[str, typer.Argument(metavar="FILE", help="A CSV file or a workbook.")]
UnitColumn = Annotated[str | None, _column("The column that names the units.")]
TimeColumn = Annotated[str | None, _column("The column of ages or dates.")]
TimeUnit = Annotated[
    str | None,
    typer.Option(metavar="UNIT", help="Count dates in hours, days, weeks, months or years."),
]


@fit.command()
def degradation(
    file: File,
    model: Annotated[
        str | None,
        typer.Option(help="Only inverse-gaussian, gamma, wiener, arrhenius or inverse-power."),
    ] = None,
    unit: UnitColumn = None,
    time: TimeColumn = None,
    value: Annotated[
        list[str] | None, _column("The column of readings. Give two for a copula.")
    ] = None,
    temperature: Annotated[str | None, _column("The column of test temperatures.")] = None,
    stress: Annotated[str | None, _column("The column of another test stress.")] = None,
    time_unit: TimeUnit = None,
    from_first_reading: Annotated[
        bool,
        typer.Option(
            "--from-first-reading", help="Start each path at its first reading, and not at 0."
        ),
    ] = False,
    as_json: options.AsJson = False,
    report: options.Report = None,
    output: options.OutputFile = None,
) -> None:
    """Fit degradation processes to readings, in a long table or a wide one."""
    delivery = options.Delivery(as_json, report, output)
    result = scenarios.fit_degradation(
        file,
        model,
        unit=unit,
        time=time,
        value=value,
        temperature=temperature,
        stress=stress,
        time_unit=time_unit,
        from_first_reading=from_first_reading,
    )
    delivery.send(result)


@fit.command()
def intensity(
    file: File,
    model: Annotated[str | None, typer.Option(help="Only power-law or goel-okumoto.")] = None,
    unit: UnitColumn = None,
    time: TimeColumn = None,
    event: Annotated[
        str | None, _column("The column with 1 for a failure and 0 for the end of observation.")
    ] = None,
    count: Annotated[str | None, _column("The column of failures in each period.")] = None,
    start: Annotated[str | None, _column("The column of dates when units were new.")] = None,
    shipped: Annotated[str | None, _column("A Nevada chart's column of units shipped.")] = None,
    time_unit: TimeUnit = None,
    as_json: options.AsJson = False,
    report: options.Report = None,
    output: options.OutputFile = None,
) -> None:
    """Fit failure intensities to failure times, counts or a Nevada chart."""
    delivery = options.Delivery(as_json, report, output)
    result = scenarios.fit_intensity(
        file,
        model,
        unit=unit,
        time=time,
        event=event,
        count=count,
        start=start,
        shipped=shipped,
        time_unit=time_unit,
    )
    delivery.send(result)
