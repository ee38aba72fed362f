"""The commands for a model with finitely many individuals."""

from __future__ import annotations

from typing import Annotated

import typer

import sympatry as sy
from sympatry.cli import options
from sympatry.cli.batches import Ensemble
from sympatry.cli.options import ModelName, Plot, PlotVariables, Points, Source, Symbols, Until
from sympatry.cli.output import Output, draw, progress_bar
from sympatry.symbolic.worker import warm_up


def gillespie(
    *,
    source: Source,
    until: Until,
    stop: Annotated[
        str | None,
        typer.Option(metavar="CONDITION", help="End a run when this holds, as in 'I = 0'."),
    ] = None,
    limit: Annotated[
        float | None, typer.Option(metavar="N", help="A larger count is an error; 1e8 by default.")
    ] = None,
    ensemble: Ensemble,
) -> None:
    """Exact stochastic simulation of the model's events.

    Example: sympatry gillespie sir.model --until 200 --runs 100 --seed 1 --summary --plot runs.png
    """
    with ensemble.ready() as arguments:
        result = sy.gillespie(source.loaded(), until, stop=stop, limit=limit, **arguments)
    ensemble.report(result)


def lna(
    *,
    model: ModelName,
    at: Annotated[
        str | None, typer.Option(metavar="X,Y", help="Only the equilibria with this support.")
    ] = None,
    symbolic: Annotated[
        bool, typer.Option("--symbolic", help="Give formulas: drift, diffusion and covariance.")
    ] = False,
    until: Annotated[
        float | None, typer.Option(metavar="T", help="Follow the noise along a trajectory.")
    ] = None,
    points: Points = 201,
    symbols: Symbols,
    output: Output,
    plot: Plot = None,
    variables: PlotVariables = None,
) -> None:
    """The linear noise approximation: covariances about each stable equilibrium. Its figure is the power spectrum.

    Example: sympatry lna li2021 --set N=5000
    """
    if until is None:
        warm_up()
        output.expect(sy.LinearNoise)
    else:
        output.expect_dataset()
    arguments = {
        "at": at,
        "symbolic": symbolic,
        "until": until,
        "points": points,
        **symbols.arguments,
    }
    with progress_bar("Solving") as progress:
        result = sy.lna(sy.load(model), **arguments, progress=progress)
    output.emit(result)
    draw(result, plot, variables)


def master_equation(
    *,
    source: Source,
    extinct: Annotated[
        str | None,
        typer.Option(
            metavar="X,Y",
            help="Extinction is the loss of all of these; by default, of any variable.",
        ),
    ] = None,
    limits: Annotated[
        list[str] | None,
        typer.Option("--limit", metavar="X=500", help="Cut a variable off here. May be repeated."),
    ] = None,
    tolerance: Annotated[
        float, typer.Option(metavar="P", help="The probability that may lie at the cut-offs.")
    ] = 1e-10,
    output: Output,
    plot: Plot = None,
    variables: PlotVariables = None,
) -> None:
    """The stationary or quasi-stationary distribution, and the mean time to extinction.

    Example: sympatry master-equation logistic.model --plot distribution.png
    """
    warm_up()
    model, cuts = source.loaded(), options.values(limits, "--limit")
    with output.awaiting(sy.Distribution, "Solving") as progress:
        result = sy.master_equation(
            model, extinct=extinct, limits=cuts, tolerance=tolerance, progress=progress
        )
    output.emit(result)
    draw(result, plot, variables)
