"""Errors that give the place, the cause and the remedy."""

from __future__ import annotations

import difflib
import sys
import warnings
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

_WINDOW = 100


@dataclass(frozen=True)
class Place:
    """A line of a user's text, and perhaps a column in it (from zero)."""

    source: str
    line: int | None = None
    text: str = ""
    column: int | None = None

    def at(self, column: int | None) -> Place:
        return replace(self, column=column)

    def __str__(self) -> str:
        return self.source if self.line is None else f"{self.source}, line {self.line}"

    def excerpt(self) -> list[str]:
        """The line, cut to a window about the column, and a caret under it."""
        if not self.text:
            return []
        start = max(0, (self.column or 0) - _WINDOW + 20) if len(self.text) > _WINDOW else 0
        shown = "".join(c if c.isprintable() else "?" for c in self.text[start : start + _WINDOW])
        lines = ["    " + shown + ("…" if start + _WINDOW < len(self.text) else "")]
        if self.column is not None:
            lines.append("    " + " " * (self.column - start) + "^")
        return lines


class SympatryError(Exception):
    """Input that Sympatry cannot use. Every error that it raises on purpose derives from this one.

    Attributes
    ----------
    cause
        What is wrong.
    remedy
        What to do about it.
    """

    cause: str
    remedy: str

    def __init__(self, cause: str, remedy: str = "", place: Place | None = None) -> None:
        super().__init__(cause, remedy, place)
        self.cause, self.remedy, self.place = cause, remedy, place

    def __str__(self) -> str:
        lines = [f"{self.place}: {self.cause}", *self.place.excerpt()] if self.place else [self.cause]
        return "\n".join([*lines, self.remedy] if self.remedy else lines)

    def _render_traceback_(self) -> list[str]:
        """What IPython and Jupyter show. The fault is in the input, so the library's frames would tell nothing."""
        return f"{type(self).__name__}: {self}".splitlines()


class NotRationalError(SympatryError):
    """The model is outside the reach of exact analysis."""


class UndecidedError(SympatryError):
    """A verdict or a condition was asked whether it is true, and that is not settled."""


class SympatryWarning(UserWarning):
    """Input that is valid, but probably not what was meant."""


def warn(message: str) -> None:
    """The warning points at the user's own line, however deep in the library it arises."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "sympatry":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SympatryWarning, stacklevel=level)


def suggest(name: str, known: Iterable[str]) -> str:
    """A remedy for an unknown name: the nearest known one, or else the list."""
    names = list(known)
    close = [n for n in names if n.lower() == name.lower()] or difflib.get_close_matches(name, names, n=1)
    if close:
        return f"Did you mean {close[0]}?"
    return f"Choose from {', '.join(names)}." if names else "There is none to choose from."


def require_choice(value: object, choices: Collection[str], what: str) -> None:
    if not isinstance(value, str) or value not in choices:
        raise SympatryError(f"there is no {what} '{value}'", suggest(str(value), choices))


def variables_named(given: Iterable[object] | str, known: Iterable[object], place: Place | None = None) -> list[int]:
    """The position among `known` of each name in a list, or in text such as "x, y" or "{x, y}"."""
    if not isinstance(given, Iterable):
        raise SympatryError(f"{given!r} names no variables", 'Give a list of them, or text such as "S, I".', place)
    names = [str(name) for name in known]
    wanted = [str(name).strip() for name in (given.strip("{} ").split(",") if isinstance(given, str) else given)]
    for name in (name for name in wanted if name and name not in names):
        raise SympatryError(f"'{name}' is not one of the variables", suggest(name, names), place)
    return [names.index(name) for name in wanted if name]
