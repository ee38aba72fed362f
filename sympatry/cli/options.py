"""Arguments and flags that several commands share."""

from __future__ import annotations

from enum import StrEnum
from typing import Annotated

import typer

from sympatry.symbolic.errors import SympatryError


class Format(StrEnum):
    text = "text"
    json = "json"
    markdown = "markdown"
    latex = "latex"
    csv = "csv"


ModelName = Annotated[str, typer.Argument(metavar="MODEL", help="A .model file, or a built-in name such as li2021.")]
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


def free(names: list[str] | None) -> str | None:
    return ",".join(names) if names else None
