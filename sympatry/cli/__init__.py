"""The `sympatry` command. Each subcommand is a thin call of the API."""

from __future__ import annotations

import sys
import warnings
from typing import Any

import typer

import sympatry
from sympatry.cli import claims, exact, noise, numeric, papers, space
from sympatry.cli.output import BAD_INPUT, INTERRUPTED, with_out
from sympatry.symbolic.errors import SympatryError, SympatryWarning

app = typer.Typer(
    help="Write a population model once, and get its equilibria and their conditions, proved.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    *(exact.show, exact.convert, exact.table, exact.equilibria),
    *(claims.verify, claims.compare, claims.invasion, claims.balance),
    *(numeric.integrate, numeric.sweep, numeric.scan),
    *(noise.gillespie, noise.lna, noise.master_equation),
    *(space.landscape, space.compete, space.network, space.mean_field, space.individuals, space.metapopulation),
    *(papers.models, papers.audit, papers.reproduce),
):
    app.command()(with_out(command) if command not in (exact.convert, papers.models, papers.reproduce) else command)


def _version(asked: bool) -> None:
    if asked:
        print(f"sympatry {sympatry.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_version, is_eager=True, help="Print the version."),
) -> None:
    pass


def main() -> None:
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


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)
