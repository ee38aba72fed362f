"""A grid of parameters and initial values, whose points are made only as they are needed."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from sympatry.numeric import inputs
from sympatry.numeric.functions import Array, Functions, stacked
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.models import checks
from sympatry.symbolic.models.model import Model

MAX_POINTS = 10**9


class Grid:
    """`axes` holds the values of each symbol that varies. An initial value such as S = N − 5 follows its N."""

    def __init__(self, model: Model, functions: Functions, axes: Mapping[Any, Any]) -> None:
        if not isinstance(axes, Mapping) or not axes:
            raise SympatryError("nothing varies", 'Give a dict such as {"K": [1, 2, 3]}.')
        symbols = model._read(dict.fromkeys(axes, 0))
        self.model, self.axes = (
            model,
            {s: axis(values, s.name) for s, values in zip(symbols, axes.values(), strict=True)},
        )
        self.shape = tuple(map(len, self.axes.values()))
        self.size = math.prod(self.shape)
        if self.size > MAX_POINTS:
            raise SympatryError(f"the grid has {self.size:,} points", f"Keep it within {MAX_POINTS:,}.")
        inputs.start(model.with_values({s: float(values[0]) for s, values in self.axes.items()}), functions)
        totals = {total.value: total.expression for total in model.totals if not total.fixed}
        given = {
            **model.values,
            **{t: v for t, v in totals.items() if not any(e.has(t) for e in model.values.values())},
        }
        for symbol in self.axes.keys() & totals.keys() & given.keys() - model.values.keys():
            raise SympatryError(f"{symbol} follows from the initial values", "Vary one of those.", Place(model.name))
        known = checks.resolved(model, {s: model.written_out(v) for s, v in given.items() if s not in self.axes})
        everything = (*model.variables, *model.parameters)
        self._values = functions.compile(
            functions.translated(s if s in self.axes else known.get(s, sp.nan)) for s in everything
        )
        self._positions = [everything.index(symbol) for symbol in self.axes]
        valued = {*known, *self.axes}
        self._conditions = [c for c in model.assumptions if model.written_out(c).free_symbols <= valued]
        self._conditions += [
            x >= 0 for x, signed in zip(model.variables, functions.non_negative, strict=True) if signed
        ]
        self._holds = functions.compile(_leniently(functions.translated(sp.S(c))) for c in self._conditions)

    def points(self, first: int, last: int) -> tuple[Array, Array]:
        """The initial states and the parameters of these points, one in each column."""
        count, split = last - first, len(self.model.variables)
        both = np.zeros((split + len(self.model.parameters), count))
        indexes = np.unravel_index(np.arange(first, last), self.shape)
        for position, values, index in zip(self._positions, self.axes.values(), indexes, strict=True):
            both[position] = values[index]
        with np.errstate(all="ignore"):
            both = stacked(self._values(0.0, both[:split], both[split:]), (count,))
            verdicts = stacked(self._holds(0.0, both[:split], both[split:]), (count,))
        for row, column in np.argwhere(verdicts == 0)[:1]:
            at = ", ".join(f"{s} = {both[k, column]:.6g}" for s, k in zip(self.axes, self._positions, strict=True))
            condition = self._conditions[row]
            raise SympatryError(
                f"{write(condition)} fails at {at}", "Change the grid, or the assumption.", self.model._place(condition)
            )
        return both[:split], both[split:]


def _leniently(condition: sp.Basic) -> sp.Basic:
    """Allow for rounding in a grid's values."""
    slack = sp.Rational(1, 10**12)
    if isinstance(condition, sp.Eq):
        return abs(condition.lhs - condition.rhs) <= slack * (1 + abs(condition.rhs))
    return condition.gts - condition.lts >= -slack if isinstance(condition, sp.Ge | sp.Le) else condition


def axis(values: Any, name: str) -> Array:
    if isinstance(values, str) or not hasattr(values, "__len__") or np.ndim(values) != 1 or not len(values):
        raise SympatryError(f"the values of {name} are not a list", "Give one, such as numpy.linspace(1, 5, 50).")
    if isinstance(values, np.ndarray) and values.dtype.kind in "fiu" and np.isfinite(values).all():
        return values.astype(float)
    return np.array([inputs.number(value, f"a value of {name}") for value in values])
