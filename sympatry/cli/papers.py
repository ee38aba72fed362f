"""The commands for the built-in papers."""

from __future__ import annotations

from typing import Annotated

import typer

import sympatry as sy
from sympatry.cli.batches import Workers
from sympatry.cli.output import Output, say
from sympatry.papers import PAPERS
from sympatry.symbolic.errors import SympatryError

Paper = Annotated[str, typer.Argument(metavar="PAPER", help=f"One of {', '.join(PAPERS)}.")]


def models() -> None:
    """List the built-in models, which every command takes in place of a file.

    Example: sympatry models
    """
    from sympatry.papers.models import MODELS

    for name, entry in MODELS.items():
        say(f"{name:<{max(map(len, MODELS))}}  {entry.about}")


def audit(*, paper: Paper, output: Output) -> None:
    """Check each statement of a built-in paper, as it is printed.

    Example: sympatry audit rao2021 --format markdown
    """
    with output.awaiting(sy.Audit, "Auditing") as progress:
        result = sy.audit(paper, progress=progress)
    output.emit(result)


def reproduce(
    *,
    paper: Paper,
    out: Annotated[
        str, typer.Option(metavar="DIR", help="The folder for the figures and their data.")
    ],
    quick: Annotated[
        bool, typer.Option("--quick", help="A smaller version, in a minute or two.")
    ] = False,
    medium: Annotated[
        bool, typer.Option("--medium", help="The paper's size, except where that takes hours.")
    ] = False,
    only: Annotated[
        list[str] | None, typer.Option(metavar="fig2", help="Only this figure. May be repeated.")
    ] = None,
    workers: Workers,
) -> None:
    """Draw a paper's figures as PNG, with their data as CSV.

    Example: sympatry reproduce rao2021 --quick --out rao
    """
    if quick and medium:
        raise SympatryError("--quick and --medium are two sizes", "Choose one.")
    size = "quick" if quick else "medium" if medium else "full"
    with workers.ready("Reproducing") as arguments:
        written = sy.reproduce(paper, out, size=size, only=only or (), **arguments)
    say(*map(str, written))
