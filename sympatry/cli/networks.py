"""The commands for networks that need no simulation."""

from __future__ import annotations

from typing import Annotated

import typer

import sympatry as sy
from sympatry.cli import graphs, options
from sympatry.cli.graphs import GRAPH, GraphReader, Match
from sympatry.cli.options import ModelName, Plot, PlotVariables, Points, Seed, Set, Source
from sympatry.cli.output import Output, draw
from sympatry.symbolic.errors import SympatryError


def landscape(
    *,
    sources: Annotated[list[str], typer.Argument(metavar="G...", help=GRAPH)],
    match: Match = "labels",
    seed: Seed = None,
    reader: GraphReader,
    output: Output,
    plot: Plot = None,
    kind: Annotated[
        str | None,
        typer.Option("--plot-kind", metavar="KIND", help="degrees (the default) or network."),
    ] = None,
) -> None:
    """The layers of a landscape, and the moments of their degrees. As CSV, it gives the links.

    Example: sympatry landscape scale-free:n=1000,k=6 exponential:n=1000,k=6 --match opposite
    """
    result = sy.landscape(reader.layers(sources), match=match, seed=seed)
    output.emit(result)
    draw(result, plot, kind=kind)


def mean_field(
    *,
    source: Source,
    graph: Annotated[
        list[str] | None, typer.Option(metavar="G", help="Measure the degrees of this graph.")
    ] = None,
    degree: Annotated[
        list[str] | None,
        typer.Option(metavar="K=SHARE", help="A degree and its share, as numbers or formulas."),
    ] = None,
    seed: Seed = None,
    reader: GraphReader,
    output: Output,
) -> None:
    """The mean field of `network` by classes of degree, as a model for any other command.

    Example: sympatry mean-field sis.model --degree k1=p --degree k2=1-p --out classes.model
    """
    if bool(graph) == bool(degree):
        raise SympatryError(
            "the degrees must come from one place", "Give --graph G, or --degree K=SHARE for each."
        )
    degrees = reader.layers(graph) if graph else options.values(degree, "--degree")
    output.emit_model(sy.mean_field(source.loaded(), degrees, seed=seed))


def metapopulation(
    *,
    model: ModelName,
    migration: Annotated[
        list[str],
        typer.Option(
            metavar="FILE",
            help="A table of migration rates, whose row is the source; X=FILE lets only X move.",
        ),
    ],
    until: Annotated[
        float | None, typer.Option(metavar="T", help="Integrate to this time.")
    ] = None,
    points: Points = 201,
    eigenvalues: Annotated[
        int | None,
        typer.Option(metavar="K", help="Give the K rightmost eigenvalues at that time instead."),
    ] = None,
    settings: Set = None,
    output: Output,
    plot: Plot = None,
    variables: PlotVariables = None,
) -> None:
    """The model on patches that migration joins. It gives a model for any other command, or with --until its course.

    Example: sympatry metapopulation rosenzweig.model --migration migration.csv --until 100 --set K=1,2,3
    """
    import xarray as xr

    loaded = sy.load(model)
    if len(migration) == 1 and migration[0].partition("=")[0] not in map(str, loaded.variables):
        rates = graphs.rates(migration[0])
    else:
        rates = {
            name: graphs.rates(path)
            for name, path in options.values(migration, "--migration").items()
        }
    if until is None:
        if eigenvalues is not None or plot is not None:
            raise SympatryError("eigenvalues and figures need a state", "Give --until.")
        output.emit_model(sy.metapopulation(loaded, rates).with_values(options.values(settings)))
        return
    values = {
        name: text.split(",") if "," in text else text
        for name, text in options.values(settings).items()
    }
    with output.awaiting(xr.Dataset, "Integrating") as progress:
        shown = result = sy.integrate_patches(
            loaded, rates, until, points=points, values=values, progress=progress
        )
    if eigenvalues is not None:
        found = sy.leading_eigenvalues(loaded, rates, result, count=eigenvalues, values=values)
        parts = {"real": ("rank", found.real), "imaginary": ("rank", found.imag)}
        shown = xr.Dataset(parts, {"rank": list(range(1, len(found) + 1))}, result.attrs)
    output.emit(shown)
    draw(result, plot, variables)


def balance(
    *,
    network: Annotated[
        str, typer.Argument(metavar="MODEL|MIGRATION", help="A model, or a table of rates.")
    ],
    tournament: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="A skew-symmetric matrix or a list of contests, played in each patch.",
        ),
    ] = None,
    tolerance: Annotated[
        float | None,
        typer.Option(metavar="TOL", help="For measured rates: 0.01 lets a cycle be out by 1%."),
    ] = None,
    settings: Set = None,
    output: Output,
) -> None:
    """Detailed balance of migration or reactions. A matrix's row is the source.

    Example: sympatry balance migration.csv --tournament rock_scissors_paper.csv
    """
    from sympatry.api.networks import names_a_model

    opened = network if names_a_model(network) else graphs.rates(network)
    game = None if tournament is None else graphs.game(tournament)
    output.emit(
        sy.balance(opened, tournament=game, values=options.values(settings), tolerance=tolerance)
    )
