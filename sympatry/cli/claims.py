"""The commands that check claims and formulas."""

from __future__ import annotations

from typing import Annotated

import typer

import sympatry as sy
from sympatry.cli import options
from sympatry.cli.options import Format, FormatOption, Free, ModelName, Set, Timeout
from sympatry.cli.output import REFUTED, UNDECIDED, emit, working
from sympatry.symbolic.budget import DEFAULT_TIMEOUT, warm_up


def verify(
    model: ModelName,
    claims: Annotated[
        list[str] | None, typer.Argument(metavar="[CLAIM]...", help="By default, the file's own.")
    ] = None,
    settings: Set = None,
    free: Free = None,
    lyapunov: Annotated[str | None, typer.Option(metavar="V", help="A function to try for 'attracts'.")] = None,
    form: FormatOption = Format.text,
    timeout: Timeout = DEFAULT_TIMEOUT,
) -> None:
    """Prove each claim, or refute it with exact values.

    Example: sympatry verify li2021 "at {x1}: stable iff A + B*x1 < 0"
    """
    warm_up()
    loaded, values = sy.load(model), options.values(settings)
    with working("Verifying", form) as progress:
        verdicts = sy.verify(
            loaded,
            claims or None,
            values=values,
            free=options.free(free),
            lyapunov=lyapunov,
            timeout=timeout,
            progress=progress,
        )
    emit(verdicts, form)
    found = {verdict.verdict for verdict in verdicts}
    raise typer.Exit(REFUTED if "refuted" in found else UNDECIDED if "undecided" in found else 0)


def compare(
    model: ModelName,
    printed: Annotated[str, typer.Argument(help="The formula to check.")],
    derived: Annotated[str, typer.Argument(help="Such as x, jacobian(x, y), hurwitz(2) or characteristic(z).")],
    at: Annotated[
        str | None, typer.Option(metavar="X,Y", help="The support of the equilibrium; {} for the origin.")
    ] = None,
    settings: Set = None,
    free: Free = None,
    form: FormatOption = Format.text,
    timeout: Timeout = DEFAULT_TIMEOUT,
) -> None:
    """Hold a printed formula against the derived one.

    Example: sympatry compare li2021 "A + B*x1" x2 --at x1,x2
    """
    warm_up()
    loaded, values = sy.load(model), options.values(settings)
    result = sy.compare(loaded, printed, derived, at=at, values=values, free=options.free(free), timeout=timeout)
    emit(result, form)
    raise typer.Exit({"different": REFUTED, "undecided": UNDECIDED}.get(result.relation, 0))


def invasion(
    model: ModelName,
    settings: Set = None,
    free: Free = None,
    form: FormatOption = Format.text,
    timeout: Timeout = DEFAULT_TIMEOUT,
) -> None:
    """Growth rates and reproduction numbers of absent species.

    Example: sympatry invasion seir.model
    """
    warm_up()
    result = sy.invasion(sy.load(model), values=options.values(settings), free=options.free(free), timeout=timeout)
    emit(result, form)
    raise typer.Exit(0 if result.table.complete else UNDECIDED)


def balance(
    network: Annotated[str, typer.Argument(metavar="MODEL|MIGRATION", help="A .model file, or a table of rates.")],
    tournament: Annotated[
        str | None, typer.Option(metavar="FILE", help="A skew-symmetric matrix, played in each patch.")
    ] = None,
    tolerance: Annotated[float | None, typer.Option(help="For measured rates: 0.01 lets a cycle be out by 1%.")] = None,
    settings: Set = None,
    form: FormatOption = Format.text,
) -> None:
    """Detailed balance of migration or reactions. A matrix's row is the source.

    Example: sympatry balance migration.csv --tournament game.csv
    """
    emit(sy.balance(network, tournament=tournament, values=options.values(settings), tolerance=tolerance), form)
