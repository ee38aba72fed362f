"""Make a command of a function. An argument that is a dataclass stands for the flags that are its fields."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from dataclasses import is_dataclass
from typing import Any, get_type_hints

import typer


def name_of(function: Callable[..., None]) -> str:
    return function.__name__.replace("_", "-")


def add(app: typer.Typer, function: Callable[..., None]) -> None:
    """The docstring is the help, and ends with "Example:" and a command line."""
    about, example = (" ".join(part.split()) for part in (function.__doc__ or "").split("Example:"))

    def run(**given: Any) -> None:
        _called(function, given)

    run.__signature__ = inspect.Signature(list(_flags(function)))  # type: ignore[attr-defined]
    app.command(
        name_of(function),
        help=about,
        short_help=about.split(". ")[0].rstrip(".") + ".",
        epilog=f"\b\nExample:\n  {example}",
    )(run)


def _parameters(owner: Any) -> list[inspect.Parameter]:
    hints, parameters = (
        get_type_hints(owner, include_extras=True),
        inspect.signature(owner).parameters.values(),
    )
    return [p.replace(kind=p.KEYWORD_ONLY, annotation=hints[p.name]) for p in parameters]


def _flags(owner: Any) -> Iterator[inspect.Parameter]:
    for parameter in _parameters(owner):
        yield from (
            _flags(parameter.annotation) if is_dataclass(parameter.annotation) else [parameter]
        )


def _called(owner: Any, given: dict[str, Any]) -> Any:
    parameters = ((p.name, p.annotation) for p in _parameters(owner))
    return owner(
        **{
            name: _called(kind, given) if is_dataclass(kind) else given[name]
            for name, kind in parameters
        }
    )
