"""What the readers share that translate another format into the model language."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterable

import sympy as sp

from sympatry.symbolic.errors import Place, SympatryError, warn
from sympatry.symbolic.models import checks
from sympatry.symbolic.models.model import Model


class Source:
    """A user's text, which can say where a position in it stands."""

    def __init__(self, text: str, name: str) -> None:
        self.text = re.sub("\r\n?", "\n", text)
        self.name = name
        self._starts = [0, *(end.end() for end in re.finditer("\n", self.text))]

    def line_of(self, position: int) -> int:
        return bisect_right(self._starts, position)

    def place(self, position: int) -> Place:
        line = self.line_of(position)
        start = self._starts[line - 1]
        end = self._starts[line] - 1 if line < len(self._starts) else len(self.text)
        return Place(self.name, line, self.text[start:end].replace("\t", " "), position - start)

    def error(self, position: int, cause: str, remedy: str) -> SympatryError:
        return SympatryError(cause, remedy, self.place(position))

    def warn(self, position: int, cause: str, remedy: str) -> None:
        warn(str(self.error(position, cause, remedy)))

    def statement(self, position: int, text: str) -> Place:
        """A statement of the model language, on the line that it was translated from."""
        return Place(self.name, self.line_of(position), text)


def admitting_its_values(model: Model, signed: Iterable[sp.Symbol] = ()) -> Model:
    """With ranges that hold the model's own values, and with the `signed` symbols real.

    A negative value makes its symbol real, and a zero lets a parameter be zero.
    """
    numbers = checks.numbers(model)
    values = {symbol: numbers[symbol] for symbol in model.values if symbol in numbers}
    negative = [symbol for symbol, value in values.items() if value.is_negative]
    real = tuple(dict.fromkeys([*model.real, *signed, *negative]))
    zero = [p for p, value in values.items() if value == 0 and p not in (*model.variables, *real)]
    assumptions = tuple(dict.fromkeys([*model.assumptions, *(p >= 0 for p in zero)]))
    return model._changed(real=real, assumptions=assumptions)
