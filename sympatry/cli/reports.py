"""The command that writes the whole analysis."""

from __future__ import annotations

from typing import Annotated

import typer

import sympatry as sy
from sympatry.cli.options import Free, ModelName, Set, Timeout, values
from sympatry.cli.output import REFUTED, UNDECIDED, Output, tell
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.worker import LONG_TIMEOUT


def report(
    *,
    model: ModelName,
    out: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Write it here, as .tex, .html or .md; or else as text."),
    ] = None,
    settings: Set = None,
    free: Free = None,
    until: Annotated[
        float | None, typer.Option("--until", metavar="T", help="The end of the time course.")
    ] = None,
    vary: Annotated[
        str | None,
        typer.Option("--vary", metavar="K=0.5:5", help="The range of the bifurcation diagram."),
    ] = None,
    timeout: Timeout = LONG_TIMEOUT,
) -> None:
    """The whole analysis, as a section of a paper. It has the table, theorems, proofs and figures.

    Example: sympatry report logistic.model --out logistic.html
    """
    output = Output(out=out)
    with output.awaiting(sy.Analysis, "Analysing") as progress:
        result = sy.report(
            sy.load(model),
            values=values(settings),
            free=",".join(free) if free else None,
            until=until,
            vary=None if vary is None else _range(vary),
            timeout=timeout,
            progress=progress,
        )
    output.emit(result)
    if out is not None and result.undecided:
        tell(f"{out} is written. It says what stayed undecided:", *result.undecided)
    is_refuted = any(verdict.verdict == "refuted" for verdict in result.claims)
    raise typer.Exit(REFUTED if is_refuted else UNDECIDED if result.undecided else 0)


def _range(text: str) -> dict[str, list[str]]:
    ((name, ends),) = values([text], "--vary").items()
    if ends.count(":") != 1:
        raise SympatryError(f"--vary {text} is not a range", f"Write {name}=0.5:5.")
    return {name: ends.split(":")}
