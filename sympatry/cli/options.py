"""Arguments and flags that several commands share."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from typing import Annotated, Any

import typer

from sympatry.symbolic.errors import SympatryError


class Format(StrEnum):
    text = "text"
    json = "json"
    markdown = "markdown"
    latex = "latex"
    csv = "csv"


ModelName = Annotated[
    str, typer.Argument(metavar="MODEL", help="A .model or SBML file, or a built-in name such as li2021.")
]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Give a value; 0.1 and 1/3 are exact. May be repeated."),
]
Free = Annotated[
    list[str] | None,
    typer.Option("--free", metavar="A,B", help="Keep only these parameters as symbols, the rest at their defaults."),
]
FormatOption = Annotated[Format, typer.Option("--format", case_sensitive=False, help="How to write the result.")]
Timeout = Annotated[float, typer.Option("--timeout", metavar="SECONDS", help="Stop then, with what has been found.")]


def _figure(path: str | None) -> str | None:
    if path is not None:
        import matplotlib

        from sympatry.plots.style import check_path

        check_path(path)
        matplotlib.use("agg")
    return path


Plot = Annotated[
    str | None, typer.Option("--plot", metavar="FILE", callback=_figure, help="Draw it: .png, .pdf or .svg.")
]
Until = Annotated[float, typer.Option("--until", metavar="T", help="The time at which to stop.")]
Jobs = Annotated[int | None, typer.Option("--jobs", metavar="N", help="How many cores to use; all by default.")]
Points = Annotated[int, typer.Option("--points", metavar="K", help="How many equally spaced times to give.")]
Runs = Annotated[int, typer.Option("--runs", metavar="R", help="How many replicates.")]
Seed = Annotated[int | None, typer.Option("--seed", metavar="S", help="The same seed gives the same numbers.")]
Summary = Annotated[
    bool, typer.Option("--summary", help="Give only the mean and the standard deviation over the runs.")
]
Vary = Annotated[
    list[str] | None,
    typer.Option("--vary", metavar="K=0.5:5:50", help="From, to and how many; or a list, K=1,2,5. May be repeated."),
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]
Checkpoint = Annotated[
    str | None, typer.Option("--checkpoint", metavar="DIR", help="Keep finished work here, and go on from it.")
]
PlotVariables = Annotated[str | None, typer.Option("--plot-variables", metavar="X,Y", help="Which to draw.")]
PlotKind = Annotated[
    str | None,
    typer.Option("--plot-kind", metavar="KIND", help="course (the default), histogram, spectrum or survival."),
]
Extinctions = Annotated[
    bool,
    typer.Option("--extinctions", help="Give each run's times of extinction; with --summary, the shares that survive."),
]


def for_datasets(form: Format) -> Format:
    if form not in (Format.text, Format.csv, Format.json):
        raise SympatryError(f"this result has no {form} form", "Choose csv or json.")
    return form


def values(settings: list[str] | None, flag: str = "--set") -> dict[str, str]:
    result: dict[str, str] = {}
    for setting in settings or ():
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not equals or not name or not value or "=" in value:
            raise SympatryError(
                f"{flag} {setting} does not give one value",
                f"Write {flag} K={'3' if flag == '--set' else '0.5:5'}, once for each name.",
            )
        if result.setdefault(name, value) != value:
            raise SympatryError(f"{flag} gives {name} two values", "Remove one of them.")
    return result


def grid(ranges: list[str] | None) -> dict[str, Any]:
    return {name: _axis(name, text) for name, text in values(ranges, "--vary").items()}


def _axis(name: str, text: str) -> Any:
    import numpy as np

    from sympatry.numeric.inputs import number

    if ":" not in text:
        return text.split(",")
    *ends, count = (parts := text.split(":")) + ["51"] * (len(parts) == 2)
    if len(ends) != 2 or not count.strip().isdecimal() or not 0 < int(count) <= 10**8:
        raise SympatryError(f"--vary {name}={text} is not a range", f"Write {name}=0.5:5:50, for 50 values.")
    low, high = (number(end, f"an end of the range of {name}") for end in ends)
    return np.array([float(f"{value:.15g}") for value in np.linspace(low, high, int(count))])


@contextmanager
def cluster(address: str | None) -> Iterator[Any]:
    """A client of the scheduler at this address, or None without one."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise SympatryError("--scheduler needs Dask", "Install it with: pip install 'sympatry[cluster]'") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError):
        raise SympatryError(
            f"no Dask scheduler answers at {address}",
            "Start one with 'dask scheduler', and give the address that it prints.",
        ) from None
    with client:
        yield client


def free(names: list[str] | None) -> str | None:
    return ",".join(names) if names else None
