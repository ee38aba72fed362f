"""The `sympatry` command. Each subcommand is a thin call of the API."""

from __future__ import annotations

import os
import sys
import warnings
from contextlib import suppress
from typing import Any

import typer

import sympatry
from sympatry.cli import claims, exact, networks, noise, numeric, papers, space
from sympatry.cli.commands import add
from sympatry.cli.output import BAD_INPUT, INTERRUPTED
from sympatry.symbolic.errors import SympatryError, SympatryWarning

app = typer.Typer(
    help="Write a population model once, and get its equilibria and their conditions, proved.",
    epilog="Start with 'sympatry table li2021'. 'sympatry COMMAND --help' has a command's flags and an example.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)
for command in (
    *(exact.show, exact.convert, exact.table, exact.equilibria),
    *(claims.verify, claims.compare, claims.invasion),
    *(numeric.integrate, numeric.sweep, numeric.scan),
    *(noise.gillespie, noise.lna, noise.master_equation),
    *(space.compete, space.network, space.individuals),
    *(networks.landscape, networks.mean_field, networks.metapopulation, networks.balance),
    *(papers.models, papers.audit, papers.reproduce),
):
    add(app, command)


def _version(asked: bool) -> None:
    if asked:
        print(f"sympatry {sympatry.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_version, is_eager=True, help="Print the version."
    ),
) -> None:
    pass


def main() -> None:
    _keep_libraries_off_the_results()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    sys.set_int_max_str_digits(0)
    warnings.simplefilter("always", SympatryWarning)
    warnings.showwarning = _show_warning
    try:
        app(prog_name="sympatry")
    except SympatryError as error:
        print(error, file=sys.stderr)
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def _keep_libraries_off_the_results() -> None:
    """In older SciPy, LSODA prints its troubles from Fortran, which would spoil a CSV file."""
    with suppress(OSError, AttributeError):
        if not sys.stdout.isatty() and sys.stdout.fileno() == 1:
            sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding)
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)
