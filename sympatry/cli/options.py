"""Arguments and flags that several commands share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any

import typer

import sympatry as sy
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.worker import DEFAULT_TIMEOUT


def _figure(path: str | None) -> str | None:
    if path is not None:
        import matplotlib

        from sympatry.plots.style import check_path

        check_path(path)
        matplotlib.use("agg")
    return path


ModelName = Annotated[
    str,
    typer.Argument(
        metavar="MODEL", help="A .model, .tex, .ode, .ant or SBML file, or a name such as li2021."
    ),
]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="NAME=VALUE", help="Give a value; 0.1 and 1/3 are exact. May be repeated."
    ),
]
Free = Annotated[
    list[str] | None,
    typer.Option(
        "--free",
        metavar="A,B",
        help="Keep only these parameters as symbols, the rest at their defaults.",
    ),
]
Timeout = Annotated[
    float,
    typer.Option(
        "--timeout", metavar="SECONDS", help="The time limit; partial results are printed."
    ),
]
Until = Annotated[float, typer.Option("--until", metavar="T", help="The time at which to stop.")]
Points = Annotated[
    int, typer.Option("--points", metavar="K", help="How many equally spaced times to give.")
]
Tolerance = Annotated[float, typer.Option("--rtol", metavar="TOL", help="The relative tolerance.")]
Runs = Annotated[int, typer.Option("--runs", metavar="R", help="How many replicates.")]
Seed = Annotated[
    int | None, typer.Option("--seed", metavar="S", help="The same seed gives the same numbers.")
]
Vary = Annotated[
    list[str] | None,
    typer.Option(
        "--vary",
        metavar="K=0.5:5:50",
        help="A grid, as from:to:count or as a list, K=1,2,5. May be repeated.",
    ),
]
Plot = Annotated[
    str | None,
    typer.Option("--plot", metavar="FILE", callback=_figure, help="Draw it: .png, .pdf or .svg."),
]
PlotVariables = Annotated[
    str | None, typer.Option("--plot-variables", metavar="X,Y", help="The variables to draw.")
]


@dataclass
class Source:
    """A model and its values."""

    model: ModelName
    settings: Set = None

    def loaded(self) -> sy.Model:
        return sy.load(self.model).with_values(values(self.settings))


@dataclass
class Symbols:
    """What an exact analysis keeps as symbols, and its time."""

    settings: Set = None
    free: Free = None
    timeout: Timeout = DEFAULT_TIMEOUT

    @property
    def arguments(self) -> dict[str, Any]:
        free = ",".join(self.free) if self.free else None
        return {"values": values(self.settings), "free": free, "timeout": self.timeout}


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
        raise SympatryError(
            f"--vary {name}={text} is not a range", f"Write {name}=0.5:5:50, for 50 values."
        )
    low, high = (number(end, f"an end of the range of {name}") for end in ends)
    return np.array([float(f"{value:.15g}") for value in np.linspace(low, high, int(count))])
