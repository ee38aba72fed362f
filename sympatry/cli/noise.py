"""The commands for a model with finitely many individuals."""

from __future__ import annotations

from typing import Annotated

import typer

import sympatry as sy
from sympatry.cli import options
from sympatry.cli.options import (
    Checkpoint,
    Extinctions,
    Format,
    FormatOption,
    Free,
    Jobs,
    ModelName,
    Plot,
    PlotKind,
    PlotVariables,
    Points,
    Runs,
    Scheduler,
    Seed,
    Set,
    Summary,
    Timeout,
    Until,
    Vary,
)
from sympatry.cli.output import draw, emit, emit_dataset, emit_runs, tell_seed, working
from sympatry.symbolic.budget import DEFAULT_TIMEOUT, warm_up


def gillespie(
    model: ModelName,
    until: Until,
    points: Points = 201,
    runs: Runs = 1,
    seed: Seed = None,
    summary: Summary = False,
    extinctions: Extinctions = False,
    stop: Annotated[
        str | None, typer.Option(metavar="CONDITION", help="End a run when this holds, as in 'I = 0'.")
    ] = None,
    limit: Annotated[float | None, typer.Option(metavar="N", help="The most individuals; 1e8 by default.")] = None,
    settings: Set = None,
    vary: Vary = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    form: FormatOption = Format.csv,
    plot: Plot = None,
    kind: PlotKind = None,
    variables: PlotVariables = None,
) -> None:
    """Exact simulation of the model's events, as CSV.

    Example: sympatry gillespie li2021 --until 200 --runs 100 --seed 1 --summary --plot runs.png
    """
    loaded, form = sy.load(model).with_values(options.values(settings)), options.for_datasets(form)
    with options.cluster(scheduler) as executor, working("Simulating", form) as progress:
        result = sy.gillespie(
            loaded,
            until,
            points=points,
            runs=runs,
            seed=seed,
            summary=summary,
            stop=stop,
            limit=limit,
            vary=options.grid(vary),
            jobs=jobs,
            executor=executor,
            checkpoint=checkpoint,
            progress=progress,
        )
    tell_seed(result, seed)
    emit_runs(result, form, extinctions)
    draw(result, plot, variables, kind)


def lna(
    model: ModelName,
    at: Annotated[str | None, typer.Option(metavar="X,Y", help="Only the equilibria with this support.")] = None,
    symbolic: Annotated[
        bool, typer.Option("--symbolic", help="Give formulas: drift, diffusion and covariance.")
    ] = False,
    free: Free = None,
    until: Annotated[
        float | None, typer.Option(metavar="T", help="Follow the noise along a trajectory, as CSV.")
    ] = None,
    points: Points = 201,
    settings: Set = None,
    timeout: Timeout = DEFAULT_TIMEOUT,
    form: FormatOption = Format.text,
    plot: Plot = None,
    variables: PlotVariables = None,
) -> None:
    """Linear noise: the covariance about each stable equilibrium. Its figure is the power spectrum.

    Example: sympatry lna li2021 --set N=5000
    """
    if until is None:
        warm_up()
    else:
        options.for_datasets(form)
    chosen = dict(at=at, symbolic=symbolic, free=options.free(free), values=options.values(settings), timeout=timeout)
    result = sy.lna(sy.load(model), until=until, points=points, **chosen)
    (emit if until is None else emit_dataset)(result, form)
    draw(result, plot, variables)


def master_equation(
    model: ModelName,
    extinct: Annotated[
        str | None,
        typer.Option(metavar="X,Y", help="Extinction is the loss of all of these; by default, of any variable."),
    ] = None,
    limits: Annotated[
        list[str] | None, typer.Option("--limit", metavar="X=500", help="Cut a variable off here. May be repeated.")
    ] = None,
    tolerance: Annotated[float, typer.Option(help="The probability that may lie at the limits.")] = 1e-10,
    settings: Set = None,
    form: FormatOption = Format.text,
    plot: Plot = None,
    variables: PlotVariables = None,
) -> None:
    """The stationary or quasi-stationary distribution, and the mean time to extinction.

    Example: sympatry master-equation li2021 --set N=200 --plot distribution.png
    """
    warm_up()
    loaded = sy.load(model).with_values(options.values(settings))
    with working("Solving", form):
        result = sy.master_equation(
            loaded, extinct=extinct, limits=options.values(limits, "--limit"), tolerance=tolerance
        )
    emit(result, form)
    draw(result, plot, variables)
