"""Errors that give the place, the cause and the remedy."""

from __future__ import annotations

import difflib
import sys
import warnings
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from types import FrameType

# A message shows at most this many characters of a line, and these many from the fault onwards.
REPORT_IT = "Please report this, with the model."

_WINDOW = 100
_AFTER_FAULT = 20
_INDENT = "    "


@dataclass(frozen=True)
class Place:
    """A line of a user's text, and perhaps a column in it (from zero)."""

    source: str
    line: int | None = None
    text: str = ""
    column: int | None = None

    def at(self, column: int | None) -> Place:
        """The same line, at this column."""
        return replace(self, column=column)

    def __str__(self) -> str:
        return self.source if self.line is None else f"{self.source}, line {self.line}"

    def excerpt(self) -> list[str]:
        """The line, cut to a window about the column, and a caret under it."""
        if not self.text:
            return []
        start = 0
        if len(self.text) > _WINDOW and self.column is not None:
            start = max(0, self.column + _AFTER_FAULT - _WINDOW)
        end = start + _WINDOW
        # A control character could disturb the terminal, and would shift the caret.
        shown = "".join(c if c.isprintable() else "?" for c in self.text[start:end])
        if end < len(self.text):
            shown += "…"
        lines = [_INDENT + shown]
        if self.column is not None:
            lines.append(_INDENT + " " * (self.column - start) + "^")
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
        self.cause = cause
        self.remedy = remedy
        self.place = place

    def __str__(self) -> str:
        lines = [self.cause]
        if self.place:
            lines = [f"{self.place}: {self.cause}", *self.place.excerpt()]
        if self.remedy:
            lines.append(self.remedy)
        return "\n".join(lines)

    def _render_traceback_(self) -> list[str]:
        """What IPython and Jupyter show.

        The fault is in the input, so the library's frames would tell nothing.
        """
        return f"{type(self).__name__}: {self}".splitlines()


class NotRationalError(SympatryError):
    """The model is outside the reach of exact analysis."""


class UndecidedError(SympatryError):
    """A verdict or a condition was asked whether it is true, and that is not settled."""


class SympatryWarning(UserWarning):
    """Input that is valid, but probably not what was meant."""


def warn(message: str) -> None:
    """The warning points at the user's own line, however deep in the library it arises."""
    frame = sys._getframe()
    level = 1
    while frame.f_back and _is_in_library(frame):
        frame = frame.f_back
        level += 1
    warnings.warn(message, SympatryWarning, stacklevel=level)


def _is_in_library(frame: FrameType) -> bool:
    module = frame.f_globals.get("__name__", "")
    return module.partition(".")[0] == "sympatry"


def suggest(name: str, known: Iterable[str]) -> str:
    """A remedy for an unknown name: the nearest known one, or else the list."""
    names = list(known)
    if not names:
        return "There is none to choose from."
    close = [other for other in names if other.lower() == name.lower()]
    if not close:
        close = difflib.get_close_matches(name, names, n=1)
    if close:
        return f"Did you mean {close[0]}?"
    return f"Choose from {', '.join(names)}."


def require_choice(value: object, choices: Collection[str], what: str) -> None:
    """Raise unless `value` is one of `choices`. `what` names their kind, such as "method"."""
    if not isinstance(value, str) or value not in choices:
        raise SympatryError(f"there is no {what} '{value}'", suggest(str(value), choices))


def variables_named(
    given: Iterable[object] | str,
    known: Iterable[object],  # symbols, or their names
    place: Place | None = None,
) -> list[int]:
    """The position among `known` of each name in a list, or in text such as "x, y" or "{x, y}"."""
    if not isinstance(given, Iterable):
        remedy = 'Give a list of them, or text such as "S, I".'
        raise SympatryError(f"{given!r} names no variables", remedy, place)
    if isinstance(given, str):
        given = given.strip("{} ").split(",")
    names = [str(variable) for variable in known]
    positions = []
    for item in given:
        name = str(item).strip()
        if not name:
            continue
        if name not in names:
            cause = f"'{name}' is not one of the variables"
            raise SympatryError(cause, suggest(name, names), place)
        positions.append(names.index(name))
    return positions
