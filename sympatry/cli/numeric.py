"""The commands of numeric analysis."""

from __future__ import annotations

from typing import Annotated

import typer

import sympatry as sy
from sympatry.cli import options
from sympatry.cli.batches import Workers
from sympatry.cli.options import Plot, PlotVariables, Points, Source, Tolerance, Until, Vary
from sympatry.cli.output import Output, draw, progress_bar
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.worker import warm_up


def integrate(
    context: typer.Context,
    *,
    source: Source,
    until: Until,
    points: Points = 201,
    rtol: Tolerance = 1e-10,
    digits: Annotated[
        int | None, typer.Option(metavar="N", help="Work to this many digits, slowly.")
    ] = None,
    output: Output,
    plot: Plot = None,
    variables: PlotVariables = None,
) -> None:
    """Solve the model numerically, and give its time course.

    Example: sympatry integrate li2021 --until 200 --plot course.png
    """
    output.expect_dataset()
    if getattr(context.get_parameter_source("points"), "name", "") == "DEFAULT":
        from sympatry.numeric.inputs import DEFAULT_POINTS

        points = DEFAULT_POINTS  # for a map, every step
    try:
        with progress_bar("Integrating") as progress:
            result = sy.integrate(
                source.loaded(), until, points=points, rtol=rtol, digits=digits, progress=progress
            )
    except sy.IntegrationError as error:
        output.emit(error.trajectory)
        raise
    output.emit(result)
    draw(result, plot, variables)


def sweep(
    *,
    source: Source,
    vary: Vary,
    until: Until,
    window: Annotated[
        float | None,
        typer.Option(
            metavar="W",
            help="Take minima and maxima over this last stretch of time; a tenth of the run by default.",
        ),
    ] = None,
    threshold: Annotated[
        float,
        typer.Option(metavar="X", help="A variable survives if it exceeds this in the window."),
    ] = 1e-6,
    rtol: Tolerance = 1e-8,
    workers: Workers,
    output: Output,
    plot: Plot = None,
    variables: PlotVariables = None,
) -> None:
    """Where the model ends up, over a grid of values.

    Example: sympatry sweep rosenzweig.model --vary K=0.5:5:50 --vary m=0.1:0.5:50 --until 500
    """
    output.expect_dataset()
    model, grid = source.loaded(), options.grid(vary)
    with workers.ready("Sweeping") as arguments:
        result = sy.sweep(
            model, grid, until, window=window, threshold=threshold, rtol=rtol, **arguments
        )
    output.emit(result)
    draw(result, plot, variables)


def scan(
    *,
    source: Source,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="K=0.5:5", help="A parameter and its range. Two give a map of regimes."
        ),
    ],
    cycles: Annotated[bool, typer.Option(help="Follow limit cycles from Hopf points.")] = True,
    points: Annotated[
        int | None,
        typer.Option(metavar="K", help="With two parameters, the grid's points on each side."),
    ] = None,
    timeout: Annotated[
        float,
        typer.Option(
            metavar="SECONDS",
            help="The time limit for exact equilibria, after which Newton's method searches for them.",
        ),
    ] = 15,
    output: Output,
    plot: Plot = None,
    variables: PlotVariables = None,
) -> None:
    """Branches and bifurcations in one parameter, or regimes in two.

    Example: sympatry scan rosenzweig.model --vary K=0.5:5 --plot diagram.pdf
    """
    warm_up()
    ranges = {name: text.split(":") for name, text in options.values(vary, "--vary").items()}
    for name in (name for name, ends in ranges.items() if len(ends) != 2):
        raise SympatryError(
            f"--vary {name}={':'.join(ranges[name])} is not a range", f"Write {name}=0.5:5."
        )
    with output.awaiting(sy.Diagram if len(ranges) == 1 else sy.RegimeMap, "Scanning") as progress:
        result = sy.scan(
            source.loaded(),
            ranges,
            cycles=cycles,
            points=points,
            timeout=timeout,
            progress=progress,
        )
    output.emit(result)
    draw(result, plot, variables)
