"""A grid of parameters and initial values, whose points are made only as they are needed."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from sympatry.numeric import inputs
from sympatry.numeric.functions import Array, Function, Functions, stacked
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.models import checks
from sympatry.symbolic.models.model import Model

MAX_POINTS = 10**9
_SLACK = sp.Rational(1, 10**12)  # by which rounding in a grid's values may break an assumption


class Grid:
    """`axes` has the values of each symbol that varies. An initial value S = N − 5 follows N."""

    def __init__(self, model: Model, functions: Functions, axes: Mapping[Any, Any]) -> None:
        if not isinstance(axes, Mapping) or not axes:
            raise SympatryError("nothing varies", 'Give a dict such as {"K": [1, 2, 3]}.')
        symbols = model._read(dict.fromkeys(axes, 0))
        self.model = model
        self.axes = {s: axis(v, s.name) for s, v in zip(symbols, axes.values(), strict=True)}
        self.shape = tuple(map(len, self.axes.values()))
        self.size = math.prod(self.shape)
        if self.size > MAX_POINTS:
            cause = f"the grid has {self.size:,} points"
            raise SympatryError(cause, f"Keep it within {MAX_POINTS:,}.")
        # A value that is lacking at one point is lacking at all.
        first_point = {symbol: float(values[0]) for symbol, values in self.axes.items()}
        inputs.start(model.with_values(first_point), functions)

        known = self._formulas() | {symbol: symbol for symbol in self.axes}
        everything = (*model.variables, *model.parameters)
        self._positions = [everything.index(symbol) for symbol in self.axes]
        formulas = [known.get(symbol, sp.nan) for symbol in everything]
        # Most values are plain numbers, which need no function.
        self._numbers = np.array([float(v) if v.is_Number else np.nan for v in formulas])
        self._derived = [k for k, value in enumerate(formulas) if not value.is_Number]
        self._values = _compiled(functions, tuple(formulas[k] for k in self._derived))

        stated = model.assumptions
        self._conditions = [c for c in stated if model.written_out(c).free_symbols <= known.keys()]
        populations = np.flatnonzero(functions.non_negative)
        self._conditions += [model.variables[k] >= 0 for k in populations]
        self._holds = _compiled(functions, tuple(map(sp.S, self._conditions)))

    def points(self, first: int, last: int) -> tuple[Array, Array]:
        """The initial states and the parameters of these points, one in each column."""
        count = last - first
        split = len(self.model.variables)
        both = np.repeat(self._numbers[:, None], count, axis=1)
        indexes = np.unravel_index(np.arange(first, last), self.shape)
        for k, values in enumerate(self.axes.values()):
            both[self._positions[k]] = values[indexes[k]]
        with np.errstate(all="ignore"):
            both[self._derived] = stacked(self._values(0.0, both[:split], both[split:]), (count,))
            verdicts = stacked(self._holds(0.0, both[:split], both[split:]), (count,))
        if not verdicts.all():
            row, column = np.argwhere(verdicts == 0)[0]
            raise self._broken(self._conditions[row], both[self._positions, column])
        return both[:split], both[split:]

    def _formulas(self) -> dict[sp.Symbol, sp.Expr]:
        """Each value that is no axis, in terms of the axes."""
        model = self.model
        given = dict(model.values)
        for total in model.totals:
            # If an initial value mentions the total, it is the total that comes first.
            if total.fixed or any(value.has(total.value) for value in model.values.values()):
                continue
            if total.value in self.axes and total.value not in model.values:
                cause = f"{total.value} follows from the initial values"
                raise SympatryError(cause, "Vary one of those.", Place(model.name))
            given[total.value] = total.expression
        formulas = {s: model.written_out(v) for s, v in given.items() if s not in self.axes}
        return checks.resolved(model, formulas)

    def _broken(self, condition: sp.Basic, point: Array) -> SympatryError:
        at = ", ".join(f"{s} = {value:.6g}" for s, value in zip(self.axes, point, strict=True))
        remedy = "Change the grid, or the assumption."
        place = self.model._place(condition)
        return SympatryError(f"{write(condition)} fails at {at}", remedy, place)


@lru_cache(maxsize=16)
def _compiled(functions: Functions, formulas: tuple[sp.Basic, ...]) -> Function:
    return functions.compile(_leniently(functions.translated(formula)) for formula in formulas)


def _leniently(condition: sp.Basic) -> sp.Basic:
    if isinstance(condition, sp.Eq):
        return abs(condition.lhs - condition.rhs) <= _SLACK * (1 + abs(condition.rhs))
    if isinstance(condition, sp.Ge | sp.Le):
        return condition.gts - condition.lts >= -_SLACK
    return condition


def axis(values: Any, name: str) -> Array:
    """A list of finite numbers, from what a user gave."""
    is_sequence = hasattr(values, "__len__") and not isinstance(values, str)
    if not is_sequence or np.ndim(values) != 1 or not len(values):
        remedy = "Give one, such as numpy.linspace(1, 5, 50)."
        raise SympatryError(f"the values of {name} are not a list", remedy)
    if isinstance(values, np.ndarray) and values.dtype.kind in "fiu" and np.isfinite(values).all():
        return values.astype(float)
    return np.array([inputs.number(value, f"a value of {name}") for value in values])
