"""The commands of numeric analysis."""

from __future__ import annotations

from typing import Annotated

import typer

import sympatry as sy
from sympatry.cli import options
from sympatry.cli.options import (
    Checkpoint,
    Format,
    FormatOption,
    Jobs,
    ModelName,
    Plot,
    PlotVariables,
    Points,
    Scheduler,
    Set,
    Until,
    Vary,
)
from sympatry.cli.output import draw, emit, emit_dataset, working
from sympatry.symbolic.budget import warm_up
from sympatry.symbolic.errors import SympatryError


def integrate(
    model: ModelName,
    until: Until,
    points: Points = 201,
    settings: Set = None,
    rtol: Annotated[float, typer.Option(help="The relative tolerance.")] = 1e-10,
    digits: Annotated[int | None, typer.Option(help="Work to this many digits, slowly.")] = None,
    form: FormatOption = Format.csv,
    plot: Plot = None,
) -> None:
    """The course of the model through time, as CSV.

    Example: sympatry integrate li2021 --until 200 --plot course.png
    """
    loaded, form = sy.load(model).with_values(options.values(settings)), options.for_datasets(form)
    try:
        with working("Integrating", form) as progress:
            result = sy.integrate(loaded, until, points=points, rtol=rtol, digits=digits, progress=progress)
    except sy.IntegrationError as error:
        emit_dataset(error.trajectory, form)
        raise
    emit_dataset(result, form)
    draw(result, plot)


def sweep(
    model: ModelName,
    vary: Vary,
    until: Until,
    window: Annotated[
        float | None, typer.Option(help="The last stretch of time, for ranges; a tenth by default.")
    ] = None,
    threshold: Annotated[float, typer.Option(help="A variable survives if it exceeds this in the window.")] = 1e-6,
    settings: Set = None,
    rtol: Annotated[float, typer.Option(help="The relative tolerance.")] = 1e-8,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    form: FormatOption = Format.csv,
    plot: Plot = None,
) -> None:
    """Where the model ends up, over a grid of values, as CSV.

    Example: sympatry sweep li2021 --vary c=0.01:0.2:50 --vary e=0.05:0.5:50 --until 500
    """
    grid = options.grid(vary)
    loaded, form = sy.load(model).with_values(options.values(settings)), options.for_datasets(form)
    with options.cluster(scheduler) as executor, working("Sweeping", form) as progress:
        result = sy.sweep(
            loaded,
            grid,
            until,
            window=window,
            threshold=threshold,
            rtol=rtol,
            jobs=jobs,
            executor=executor,
            checkpoint=checkpoint,
            progress=progress,
        )
    emit_dataset(result, form)
    draw(result, plot)


def scan(
    model: ModelName,
    vary: Annotated[
        list[str], typer.Option(metavar="K=0.5:5", help="A parameter and its range. Two give a map of regimes.")
    ],
    settings: Set = None,
    cycles: Annotated[bool, typer.Option(help="Follow limit cycles from Hopf points.")] = True,
    points: Annotated[int | None, typer.Option(help="On each side of a map of regimes.")] = None,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="For the exact layer; then many starts are used.")
    ] = 15,
    form: FormatOption = Format.text,
    plot: Plot = None,
    variables: PlotVariables = None,
) -> None:
    """Branches and bifurcations in one parameter, or regimes in two.

    Example: sympatry scan li2021 --vary e=0.05:0.7 --plot diagram.pdf
    """
    warm_up()
    ranges = {name: text.split(":") for name, text in options.values(vary, "--vary").items()}
    for name in (name for name, ends in ranges.items() if len(ends) != 2):
        raise SympatryError(f"--vary {name}={':'.join(ranges[name])} is not a range", f"Write {name}=0.5:5.")
    loaded = sy.load(model).with_values(options.values(settings))
    with working("Scanning", form) as progress:
        result = sy.scan(loaded, ranges, cycles=cycles, points=points, timeout=timeout, progress=progress)
    emit(result, form)
    draw(result, plot, variables)
