"""The commands, as one Typer application."""

from __future__ import annotations

import typer

import sympatry
from sympatry.cli import claims, exact, networks, noise, numeric, papers, reports, space
from sympatry.cli.commands import add, name_of
from sympatry.cli.output import say

COMMANDS = (
    *(exact.show, exact.convert, exact.table, exact.equilibria),
    *(claims.verify, claims.check, claims.compare, claims.invasion, reports.report),
    *(numeric.integrate, numeric.sweep, numeric.scan),
    *(noise.gillespie, noise.lna, noise.master_equation),
    *(space.compete, space.network, space.individuals),
    *(networks.landscape, networks.mean_field, networks.metapopulation, networks.balance),
    *(papers.models, papers.audit, papers.reproduce),
)


def application(wanted: str | None = None) -> typer.Typer:
    """With the command `wanted` alone, if there is one, since to prepare all takes a tenth of a second."""
    app = typer.Typer(
        help="Write a population model once, and get its equilibria and their conditions, proved.",
        epilog="Start with 'sympatry table li2021'. 'sympatry COMMAND --help' has a command's flags and an example.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
    )
    app.callback()(_options)
    for command in [one for one in COMMANDS if name_of(one) == wanted] or COMMANDS:
        add(app, command)
    return app


def _version(asked: bool) -> None:
    if asked:
        say(f"sympatry {sympatry.__version__}")
        raise typer.Exit


def _options(
    version: bool = typer.Option(
        False, "--version", callback=_version, is_eager=True, help="Print the version."
    ),
) -> None:
    pass
