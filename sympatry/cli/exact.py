"""The commands of exact analysis."""

from __future__ import annotations

from typing import Annotated

import typer

import sympatry as sy
from sympatry.cli import options
from sympatry.cli.options import Format, FormatOption, Free, ModelName, Plot, Set, Timeout
from sympatry.cli.output import UNDECIDED, draw, emit, working
from sympatry.symbolic.budget import DEFAULT_TIMEOUT, warm_up


def convert(
    model: ModelName,
    target: Annotated[str, typer.Argument(metavar="FILE", help="A .model file, or SBML as .xml.")],
    settings: Set = None,
) -> None:
    """Write a model as SBML, or an SBML file in the model language.

    Example: sympatry convert li2021 li.xml
    """
    sy.save(sy.load(model).with_values(options.values(settings)), target)


def table(
    model: ModelName,
    settings: Set = None,
    free: Free = None,
    form: FormatOption = Format.text,
    timeout: Timeout = DEFAULT_TIMEOUT,
) -> None:
    """Each equilibrium: when it exists, is stable, is a saddle.

    Example: sympatry table li2021 --free c,e --format latex
    """
    warm_up()
    loaded, values = sy.load(model), options.values(settings)
    with working("Deriving", form) as progress:
        result = sy.table(loaded, values=values, free=options.free(free), timeout=timeout, progress=progress)
    emit(result, form)
    raise typer.Exit(0 if result.complete else UNDECIDED)


def equilibria(
    model: ModelName,
    settings: Set = None,
    digits: Annotated[int, typer.Option(help="Significant digits of coordinates and eigenvalues.")] = 15,
    form: FormatOption = Format.text,
    timeout: Timeout = DEFAULT_TIMEOUT,
    plot: Plot = None,
) -> None:
    """Every equilibrium at given values; --plot draws the phase portrait.

    Example: sympatry equilibria li2021 --set e=1/5 --digits 30
    """
    warm_up()
    loaded = sy.load(model).with_values(options.values(settings))
    with working("Solving", form) as progress:
        result = sy.equilibria(loaded, digits=digits, timeout=timeout, progress=progress)
    emit(result, form)
    draw(result, plot)
    raise typer.Exit(UNDECIDED if any("out of time" in part or "too large" in part for part in result.missing) else 0)


def show(model: ModelName, settings: Set = None, form: FormatOption = Format.text) -> None:
    """The model's ODE, Jacobian and stoichiometry.

    Example: sympatry show li2021
    """
    emit(sy.load(model).with_values(options.values(settings)), form)
