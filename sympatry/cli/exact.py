"""The commands that show a model, and find its equilibria."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated

import typer

import sympatry as sy
from sympatry.cli.options import ModelName, Plot, Source, Symbols, Timeout
from sympatry.cli.output import UNDECIDED, Output, draw
from sympatry.symbolic.worker import DEFAULT_TIMEOUT


def show(*, source: Source, output: Output) -> None:
    """The model's ODE, Jacobian and stoichiometry.

    Example: sympatry show li2021
    """
    output.emit(source.loaded())


def convert(
    *,
    source: Source,
    target: Annotated[str, typer.Argument(metavar="FILE", help="A .model file, or SBML as .xml.")],
) -> None:
    """Write a model of any format in the model language, or as SBML.

    Example: sympatry convert li2021 li.xml
    """
    sy.save(source.loaded(), target)


def table(
    *,
    model: ModelName,
    symbols: Symbols,
    attraction: Annotated[
        bool, typer.Option("--global", help="Add the conditions for global stability.")
    ] = False,
    bifurcations: Annotated[
        bool, typer.Option("--bifurcations", help="Add each bifurcation, with its direction.")
    ] = False,
    proof: Annotated[
        bool, typer.Option("--proof", help="Print a proof of each cell in place of the table.")
    ] = False,
    output: Output,
) -> None:
    """The equilibria in symbols, with conditions for existence and stability.

    Example: sympatry table rosenzweig.model --free K,m --format latex
    """
    from sympatry.symbolic.tables.analyses import printed_table

    derive = sy.table if output.is_data else printed_table
    with output.awaiting(sy.Table, "Deriving") as progress:
        result = derive(
            sy.load(model),
            **symbols.arguments,
            attraction=attraction,
            bifurcations=bifurcations,
            progress=progress,
        )
    if proof and result.claims:
        verdicts = sy.verify(result.model, result.claims, **symbols.arguments)
        output.emit(sy.Verdicts(tuple(replace(one, _shows_proof=True) for one in verdicts)))
    else:
        output.emit(result)
    raise typer.Exit(0 if result.complete else UNDECIDED)


def equilibria(
    *,
    source: Source,
    digits: Annotated[
        int, typer.Option(metavar="N", help="Significant digits of coordinates and eigenvalues.")
    ] = 15,
    eigenvectors: Annotated[
        bool, typer.Option("--eigenvectors", help="Add the eigenvectors.")
    ] = False,
    timeout: Timeout = DEFAULT_TIMEOUT,
    output: Output,
    plot: Plot = None,
    kind: Annotated[
        str | None,
        typer.Option("--plot-kind", metavar="KIND", help="portrait (the default) or dispersion."),
    ] = None,
) -> None:
    """Every equilibrium at given values. Its figure is the phase portrait.

    Example: sympatry equilibria li2021 --set e=1/5 --digits 30
    """
    with output.awaiting(sy.Equilibria, "Solving") as progress:
        result = sy.equilibria(
            source.loaded(),
            digits=digits,
            eigenvectors=eigenvectors,
            timeout=timeout,
            progress=progress,
        )
    output.emit(result)
    draw(result, plot, kind=kind)
    raise typer.Exit(
        UNDECIDED
        if any("out of time" in part or "too large" in part for part in result.missing)
        else 0
    )
