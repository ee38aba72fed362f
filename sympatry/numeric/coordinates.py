"""The ODE in the coordinates that a solver is given.

A positive variable whose rate is a multiple of itself is integrated as its logarithm, so that it
stays positive and accurate however small it gets. So are the variables of a divisor that dwindles,
since their ratios still matter when they are below any absolute tolerance.
"""

from __future__ import annotations

import math
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from scipy import sparse

from sympatry.numeric.events.intervals import Interval
from sympatry.numeric.extinction import Mask, extinction
from sympatry.numeric.functions import Array, Functions, stacked

MOST_DENSE = 200  # variables, for a dense Jacobian
_RARE = math.log(1e-60)  # a product of five larger populations cannot underflow


class Coordinates:
    """`y` is the state with a logarithm for each `logged` variable.

    Time is kept within `stretch`, which lies on one side of any jump in the rates.
    """

    def __init__(self, functions: Functions, p: Array, logged: Mask, stretch: Interval) -> None:
        self.functions, self.p, self.logged = functions, p, logged
        self._first, self._last = stretch
        self._scaled = functions.proportional & ~logged  # whose growth is per head, and must not be
        self._divided = logged & ~functions.proportional  # whose growth is not, and must be
        self._has_scaled, self.has_divided = self._scaled.any(), self._divided.any()
        self._drifts = drifting(functions)
        self._extinction = extinction(functions)

    def state(self, y: Array) -> Array:
        """For one `y`, or for columns of them."""
        return np.where(self.logged, np.exp(y).T, y.T).T

    def rates(self, t: float, y: Array) -> Array:
        t = self._within(t)
        x = self._on_totals(y)
        growth = np.array(self.functions.growth_at(t, x, self.p), dtype=float)
        if self._extinction.is_delicate:
            growth = self._near_extinction(t, x, y, growth)
        if self._has_scaled:
            return np.where(self._scaled, np.where(x == 0, 0, growth * x), growth)
        return growth

    def jacobian(self, t: float, y: Array) -> Any:
        """By the chain rule: a row is times x if it is scaled, and a column if it is logged."""
        t = self._within(t)
        x = self._on_totals(y)
        size = len(y)
        rows, columns, slopes = self.functions.growth_slopes
        values = stacked(slopes(t, x, self.p))
        values *= np.where(self._scaled, x, 1)[rows]
        values *= np.where(self.logged, x, 1)[columns]
        own = np.where(self._scaled & (x != 0), stacked(self.functions.growth_at(t, x, self.p)), 0)
        matrix = sparse.coo_array((values, (rows, columns)), (size, size)) + sparse.diags_array(own)
        matrix.data = np.nan_to_num(matrix.data, posinf=0, neginf=0)
        return matrix.toarray() if size <= MOST_DENSE else matrix.tocsc()

    def _within(self, t: float) -> float:
        """As NumPy's float, which gives ∞ or NaN where Python's raises or turns complex."""
        return np.float64(min(max(t, self._first), self._last))

    def _on_totals(self, y: Array) -> Array:
        x = np.where(self.logged, np.exp(y), y)
        return conserving(self.functions, x[:, None], self.p)[:, 0] if self._drifts else x

    def _near_extinction(self, t: float, x: Array, y: Array, growth: Array) -> Array:
        """The growth, mended where floats have failed it, and per head for all that are logged."""
        is_finite = math.isfinite(growth.sum())
        has_rare = y.min() < _RARE and (self.logged & (y < _RARE)).any()
        is_suspect = self.has_divided or not is_finite
        if has_rare and (is_suspect or self._extinction.underflows(t, x, self.p)):
            return self._extinction.from_logarithms(t, y, self.p, self.logged, self._divided)
        if not is_finite:
            growth = self._extinction.growth(t, x, self.p)
        return np.where(self._divided, growth / x, growth) if self.has_divided else growth


def conserving(functions: Functions, states: Array, parameters: Array) -> Array:
    """The states (columns), each moved by the least relative amount that restores the totals.

    With the weights W, the excesses e and D = diag(|x|), that move is D·Wᵀ·(W·D·Wᵀ)⁺·e.
    """
    table = stacked(functions.totals_at(0.0, states, parameters), states.shape[1:])
    # By state, then by total: its excess, followed by its weights.
    table = table.reshape(len(functions.totals), len(states) + 1, -1).transpose(2, 0, 1)
    has_value = np.isfinite(table).all(axis=(0, 2))
    excess = table[:, has_value, :1]
    weights = table[:, has_value, 1:]
    weighted = weights * np.abs(states.T)[:, None, :]
    inverse = np.linalg.pinv(weighted @ weights.transpose(0, 2, 1), hermitian=True)
    correction = weighted.transpose(0, 2, 1) @ inverse @ excess
    return states - correction[:, :, 0].T


@lru_cache(maxsize=16)
def drifting(functions: Functions) -> bool:
    """Whether a total is only invariant, so that an error in it may grow."""
    if functions.model.triggers:
        return False
    rates = dict(zip(functions.x, functions.rates, strict=True))
    for excess, total in zip(functions.totals, functions.model.totals, strict=True):
        if not total.fixed:
            continue
        change = sp.Add(*(excess.diff(x) * rate for x, rate in rates.items() if excess.has(x)))
        # A crowded model would take too long to multiply out, and is taken to drift.
        if change != 0 and (functions.is_crowded or not _vanishes(change)):
            return True
    return False


def _vanishes(formula: sp.Expr) -> bool:
    """Its value at one point mostly shows that it does not, far sooner than multiplying it out."""
    symbols = sorted(formula.free_symbols, key=str)
    point = {symbol: sp.Float(1, 50) / (k + 3) for k, symbol in enumerate(symbols)}
    with suppress(TypeError, ValueError, ZeroDivisionError):  # if it has no real value there
        if 1e-20 < abs(float(formula.xreplace(point))) < math.inf:
            return False
    return bool(sp.expand(formula) == 0)
