"""The commands for models on landscapes."""

from __future__ import annotations

import json
import sys
from typing import Annotated

import typer

import sympatry as sy
from sympatry.cli import graphs, options
from sympatry.cli.graphs import Directed, Fresh, Graph, Kernel, Layers, Match, Matrix, Radius, Unweighted
from sympatry.cli.options import (
    Checkpoint,
    Extinctions,
    Format,
    FormatOption,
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
    Until,
    Vary,
)
from sympatry.cli.output import draw, emit, emit_dataset, emit_model, emit_runs, tell_seed, working
from sympatry.symbolic.errors import SympatryError

Start = Annotated[str | None, typer.Option("--start", metavar="1/3,1/3", help="Each species' share; equal by default.")]


def landscape(
    sources: Annotated[list[str], typer.Argument(metavar="G…", help="Files, or recipes such as random:n=1000,k=4.")],
    match: Match = "labels",
    seed: Seed = None,
    directed: Directed = False,
    unweighted: Unweighted = False,
    matrix: Matrix = None,
    radius: Radius = None,
    kernel: Kernel = None,
    form: FormatOption = Format.text,
    plot: Plot = None,
    kind: Annotated[
        str | None, typer.Option("--plot-kind", metavar="KIND", help="degrees (the default) or network.")
    ] = None,
) -> None:
    """The layers of a landscape and their moments; as CSV, its links.

    Example: sympatry landscape scale-free:n=1000,k=6 exponential:n=1000,k=6 --match opposite
    """
    result = sy.landscape(graphs.layers(sources, directed, unweighted, matrix, radius, kernel), match=match, seed=seed)
    emit(result, form)
    draw(result, plot, kind=kind)


def compete(
    layer: Layers,
    c: Annotated[
        str, typer.Option("-c", metavar="C", help="The chance of colonising along a link; or one each, 0.1,0.2.")
    ],
    e: Annotated[
        str, typer.Option("-e", metavar="E", help="The chance that a population dies in a step; or one each.")
    ],
    steps: Annotated[int, typer.Option(metavar="T", help="How many steps.")] = 10_000,
    window: Annotated[
        int | None, typer.Option(metavar="W", help="Average over these last steps; a tenth by default.")
    ] = None,
    start: Start = None,
    order: Annotated[
        str, typer.Option(metavar="synchronous|sequential", help="In the second, deaths come first.")
    ] = "synchronous",
    displacement: Annotated[
        bool, typer.Option("--displacement", help="A better species takes occupied patches too.")
    ] = False,
    species: Annotated[
        int | None, typer.Option(metavar="S", help="Repeat a single layer for this many species.")
    ] = None,
    predict: Annotated[bool, typer.Option(help="Work out the three mean fields.")] = True,
    course: Annotated[bool, typer.Option("--course", help="Give each run's occupancy over time, as CSV.")] = False,
    incidence: Annotated[bool, typer.Option("--incidence", help="Give each patch's incidence, as CSV.")] = False,
    match: Match = "labels",
    fresh: Fresh = False,
    directed: Directed = False,
    unweighted: Unweighted = False,
    matrix: Matrix = None,
    radius: Radius = None,
    kernel: Kernel = None,
    runs: Runs = 10,
    seed: Seed = None,
    vary: Vary = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    form: FormatOption = Format.text,
    plot: Plot = None,
    kind: Annotated[
        str | None,
        typer.Option("--plot-kind", metavar="KIND", help="occupancy (the default), incidence, degrees or network."),
    ] = None,
) -> None:
    """Ranked species on their layers: who persists, by simulation and by three mean fields.

    Example: sympatry compete --layer scale-free:n=1024,k=4 --species 2 -c 0.05 -e 0.05
    """
    if course and incidence:
        raise SympatryError("--course and --incidence are two tables", "Ask for one at a time, with the same seed.")
    layers, form = (
        graphs.layers(layer, directed, unweighted, matrix, radius, kernel),
        options.for_datasets(form) if course or incidence else form,
    )
    with options.cluster(scheduler) as executor, working("Simulating", Format.csv) as progress:
        result = sy.compete(
            layers,
            c,
            e,
            steps,
            window=window,
            start=start,
            order=order,
            displacement=displacement,
            species=species,
            match=match,
            fresh=fresh,
            incidence=incidence or (None if plot else False),
            predict=predict,
            runs=runs,
            seed=seed,
            vary=options.grid(vary),
            jobs=jobs,
            executor=executor,
            checkpoint=checkpoint,
            progress=progress,
        )
    if course or incidence:
        tell_seed(result.runs, seed)
        emit_dataset(
            result.runs[[n for n, a in result.runs.items() if ("time" if course else "patch") in a.dims]], form
        )
    else:
        emit(result, form)
    draw(result, plot, kind=kind)


def network(
    model: ModelName,
    graph: Graph,
    until: Until,
    points: Points = 201,
    summary: Summary = False,
    extinctions: Extinctions = False,
    window: Annotated[
        float | None, typer.Option(help="For the fluctuations that --extinctions adds; the last half.")
    ] = None,
    settings: Set = None,
    match: Match = "labels",
    fresh: Fresh = False,
    directed: Directed = False,
    unweighted: Unweighted = False,
    matrix: Matrix = None,
    radius: Radius = None,
    kernel: Kernel = None,
    runs: Runs = 1,
    seed: Seed = None,
    vary: Vary = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    form: FormatOption = Format.csv,
    plot: Plot = None,
    kind: PlotKind = None,
    variables: PlotVariables = None,
) -> None:
    """Exact simulation with one individual on each node, as CSV of the share in each state.

    Example: sympatry network sis.model --graph scale-free:n=5000,k=10 --until 50 --runs 20 --summary
    """
    loaded, form = sy.load(model).with_values(options.values(settings)), options.for_datasets(form)
    layers = graphs.layers(graph, directed, unweighted, matrix, radius, kernel)
    with options.cluster(scheduler) as executor, working("Simulating", form) as progress:
        result = sy.network(
            loaded,
            layers,
            until,
            points=points,
            window=window,
            match=match,
            fresh=fresh,
            runs=runs,
            seed=seed,
            summary=summary,
            vary=options.grid(vary),
            jobs=jobs,
            executor=executor,
            checkpoint=checkpoint,
            progress=progress,
        )
    print(*json.loads(result.attrs["rates"]), sep="\n", file=sys.stderr)
    tell_seed(result, seed)
    emit_runs(result, form, extinctions)
    draw(result, plot, variables, kind)


def mean_field(
    model: ModelName,
    graph: Annotated[
        list[str] | None, typer.Option("--graph", metavar="G", help="Measure the degrees of this graph.")
    ] = None,
    degree: Annotated[
        list[str] | None,
        typer.Option("--degree", metavar="K=SHARE", help="A degree and its share, as numbers or formulas."),
    ] = None,
    seed: Seed = None,
    directed: Directed = False,
    unweighted: Unweighted = False,
    matrix: Matrix = None,
    radius: Radius = None,
    kernel: Kernel = None,
) -> None:
    """The mean field of `network` by classes of degree, as a model for any other command.

    Example: sympatry mean-field sis.model --degree k1=p --degree k2=1-p > classes.model
    """
    if bool(graph) == bool(degree):
        raise SympatryError("the degrees must come from one place", "Give --graph G, or --degree K=SHARE for each.")
    degrees = (
        graphs.layers(graph, directed, unweighted, matrix, radius, kernel)
        if graph
        else options.values(degree, "--degree")
    )
    emit_model(sy.mean_field(sy.load(model), degrees, seed=seed))


def individuals(
    fitness: Annotated[
        list[str],
        typer.Option(metavar="NAME=FORMULA", help="A species' fitness, from the numbers on its patch. One each."),
    ],
    each: Annotated[int, typer.Option(metavar="N", help="Individuals on each patch at the start.")],
    adjust: Annotated[
        str, typer.Option(metavar="RATE", help="At which an individual adjusts its fitness; inf for no delay.")
    ],
    graph: Annotated[
        str | None, typer.Option(metavar="G", help="The patches. Without them, print the well-mixed model.")
    ] = None,
    hop: Annotated[float | None, typer.Option(metavar="RATE", help="At which an individual leaves its patch.")] = None,
    until: Annotated[float | None, typer.Option(metavar="T", help="The time at which to stop.")] = None,
    start: Start = None,
    points: Points = 201,
    summary: Summary = False,
    extinctions: Extinctions = False,
    settings: Set = None,
    fresh: Fresh = False,
    directed: Directed = False,
    unweighted: Unweighted = False,
    matrix: Matrix = None,
    radius: Radius = None,
    kernel: Kernel = None,
    runs: Runs = 1,
    seed: Seed = None,
    vary: Vary = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    form: FormatOption = Format.csv,
    plot: Plot = None,
    kind: PlotKind = None,
    variables: PlotVariables = None,
) -> None:
    """Individuals that hop between patches, and whose fitness follows their patch with a delay.

    Example: sympatry individuals --fitness "x=1+x/(x+y)-0.1" --fitness "y=1+x/(x+y)" --each 6 --adjust 5
    --graph lattice:n=900 --hop 50 --until 100
    """
    formulas, values = (
        {name.strip(): text for name, _, text in (f.partition("=") for f in fitness)},
        options.values(settings),
    )
    if len(formulas) < len(fitness) or not all(formulas.values()):
        raise SympatryError(
            "--fitness needs a name and a formula, once for each species", "Write --fitness 'x=1 + x/(x + y)'."
        )
    if graph is None and hop is None and until is None:
        if start or vary or plot:
            raise SympatryError(
                "--start, --vary and --plot are for a simulation", "Give --graph, --hop and --until too."
            )
        emit_model(sy.well_mixed(formulas, each, adjust=adjust, values=values))
        return
    if graph is None or hop is None or until is None:
        raise SympatryError(
            "a simulation needs --graph, --hop and --until", "Give all three, or none for the well-mixed model."
        )
    layers, form = graphs.layers([graph], directed, unweighted, matrix, radius, kernel), options.for_datasets(form)
    with options.cluster(scheduler) as executor, working("Simulating", form) as progress:
        result = sy.individuals(
            formulas,
            layers,
            until,
            each=each,
            hop=hop,
            adjust=adjust,
            start=start,
            points=points,
            fresh=fresh,
            runs=runs,
            seed=seed,
            summary=summary,
            values=values,
            vary=options.grid(vary),
            jobs=jobs,
            executor=executor,
            checkpoint=checkpoint,
            progress=progress,
        )
    tell_seed(result, seed)
    emit_runs(result, form, extinctions)
    draw(result, plot, variables, kind)


def metapopulation(
    model: ModelName,
    migration: Annotated[
        list[str],
        typer.Option(metavar="FILE", help="Rates, with the source as the row; X=FILE for one variable alone."),
    ],
    until: Annotated[float | None, typer.Option(metavar="T", help="Integrate to this time, and give CSV.")] = None,
    points: Points = 201,
    eigenvalues: Annotated[
        int | None, typer.Option(metavar="K", help="Give the K leading ones at that time instead.")
    ] = None,
    settings: Set = None,
    form: FormatOption = Format.csv,
    plot: Plot = None,
    variables: PlotVariables = None,
) -> None:
    """The model on patches that migration joins: as a model for any other command, or for many patches, its course.

    Example: sympatry metapopulation prey.model --migration rates.csv --until 100 --set K=1,2,3
    """
    import numpy as np
    import xarray as xr

    loaded, form = sy.load(model), options.for_datasets(form)
    is_shared = len(migration) == 1 and migration[0].partition("=")[0] not in map(str, loaded.variables)
    rates = migration[0] if is_shared else options.values(migration, "--migration")
    if until is None:
        if eigenvalues is not None or plot is not None:
            raise SympatryError("eigenvalues and figures need a state", "Give --until.")
        emit_model(sy.metapopulation(loaded, rates).with_values(options.values(settings)))
        return
    values = {name: text.split(",") if "," in text else text for name, text in options.values(settings).items()}
    with working("Integrating", form) as progress:
        shown = result = sy.integrate_patches(loaded, rates, until, points=points, values=values, progress=progress)
    if eigenvalues is not None:
        found = sy.leading_eigenvalues(loaded, rates, result, count=eigenvalues, values=values)
        parts = {"real": ("rank", found.real), "imaginary": ("rank", found.imag)}
        shown = xr.Dataset(parts, {"rank": np.arange(1, len(found) + 1)}, result.attrs)
    emit_dataset(shown, form)
    draw(result, plot, variables)
