"""Rates where a population has died out, or nearly.

Floats fail there in three ways, though the model is sound: a solver tries a value just below zero
under a root; x·log(x) and S·I/N read as 0·∞ and 0/0; and a ratio of two populations underflows.
The first is mended by taking the value as zero, the second by the limit from positive values, and
the third by mpmath, whose exponents have no bound. A rate that has no limit stays without a value.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from numpy.typing import NDArray

from sympatry.numeric.functions import Array, Function, Functions, T, stacked
from sympatry.symbolic.language.values import is_defined, replaced

Mask = NDArray[np.bool_]

UNDERFLOW = 1e-280  # below this, a float is about to lose its digits
# A limit is taken at 2 to the minus these powers, where even x^0.01 is far below any tolerance.
_DEPTHS = (20_000, 40_000)
_AGREEMENT = 1e-9  # of the values at the two depths, if they are to count as a limit
_VANISHED = 1e-30  # a value below this at both depths tends to zero
_SATURATED = 1e15  # an exponent past this might as well be infinite, and would take mpmath ages


class Extinction:
    """`is_delicate` says whether a rate has a root, a logarithm or a divisor that dies out."""

    def __init__(self, functions: Functions) -> None:
        self._functions = functions
        populations = [x for x, signed in zip(functions.x, functions.non_negative, strict=True) if signed]
        absent = dict.fromkeys(populations, sp.S.Zero)
        self._bases, divisors = [], []
        for call in sp.ordered(sp.Tuple(*functions.rates).atoms(sp.Pow, sp.log)):
            base = call.args[0]
            if (call.is_Pow and call.exp.is_Integer and call.exp > 0) or not base.free_symbols & absent.keys():
                continue
            at_zero = replaced(base, absent)
            if at_zero == 0 or not is_defined(at_zero):
                self._bases.append(base)
                divisors += [base] if call.is_Pow and call.exp.could_extract_minus_sign() else []
        self.is_delicate = bool(self._bases)
        groups = {tuple(k for k, x in enumerate(functions.x) if x in absent and d.has(x)) for d in divisors}
        self._groups = [list(group) for group in groups if not functions.proportional[list(group)].all()]

    def dwindling(self, x: Array, small: float) -> Mask:
        """The variables of each divisor, such as S + I + R, in which all are below `small`."""
        found = np.zeros(len(x), dtype=bool)
        for group in self._groups:
            if x[group].max() < small:
                found[group] = True
        return found

    def has_dwindled(self, x: Array, small: float, known: Mask) -> bool:
        """Whether more variables are `dwindling` than those that are known to."""
        return bool(self._groups) and x.min() < small and bool((self.dwindling(x, small) & ~known).any())

    def overshot(self, t: float, x: Array, p: Array) -> Mask:
        """The variables that are negative only by a solver's error: at zero they would not fall."""
        negative = self._functions.non_negative & (x < 0)
        return self.staying(t, x, p, negative) if negative.any() else negative

    def staying(self, t: float, x: Array, p: Array, which: Mask) -> Mask:
        """Those of these variables that would not fall further, were they zero."""
        at_zero = np.where(which, 0.0, x)
        growth = self._with_limits(t, at_zero, p)
        return which & (self._functions.proportional | (growth >= 0))

    def growth(self, t: float, x: Array, p: Array) -> Array:
        """As `Functions.growth_at`, for a state at which that is not finite."""
        return self._with_limits(t, np.where(self.overshot(t, x, p), 0.0, x), p)

    def rates(self, t: float, x: Array, p: Array) -> Array:
        """As `Functions.rates_at`, for a state at which that is not finite."""
        x = np.where(self.overshot(t, x, p), 0.0, x)
        growth = self._with_limits(t, x, p)
        return np.where(self._functions.proportional, np.where(x == 0, 0.0, growth * x), growth)

    def underflows(self, t: float, x: Array, p: Array) -> bool:
        """Whether a divisor, or what is under a root or a logarithm, is too small for floats."""
        return not np.abs(stacked(self._bases_at(t, x, p))).min() > UNDERFLOW

    def from_logarithms(self, t: float, y: Array, p: Array, logged: Mask, divided: Mask) -> Array:
        """The growth where `y` has the logarithms of the `logged`; over x, for the `divided`."""
        signed = self._functions.non_negative
        x = [mpmath.exp(u) if logged[k] else mpmath.mpf(max(u, 0) if signed[k] else u) for k, u in enumerate(y)]
        return self._limit(t, x, p, divided)

    def _with_limits(self, t: float, x: Array, p: Array) -> Array:
        growth = stacked(self._functions.growth_at(t, x, p))
        # The rate per head of a population that is absent has no bearing.
        lacking = ~np.isfinite(growth) & ~(self._functions.proportional & (x == 0))
        if lacking.any():
            growth[lacking] = self._limit(t, list(map(mpmath.mpf, x)), p, np.zeros(len(x), dtype=bool))[lacking]
        return growth

    def _limit(self, t: float, x: Sequence[Any], p: Array, divided: Mask) -> Array:
        """As the absent populations tend to zero. NaN where it depends on how they do."""
        absent = [k for k, signed in enumerate(self._functions.non_negative) if signed and x[k] == 0]
        if not absent:
            return self._unbounded(t, x, p, divided)
        rarest = min((value for value in x if value > 0), default=1)
        found = []
        for approach, depth in enumerate(_DEPTHS, start=1):
            near = list(x)
            for rank, k in enumerate(absent, start=1):
                # The proportions differ too, so that x/(x + y) is seen to have no limit.
                near[k] = mpmath.ldexp(min(rarest, 1) * rank**approach, -depth)
            found.append(self._unbounded(t, near, p, divided))
        first, second = found
        limit = np.where(np.abs(first - second) <= _AGREEMENT * np.abs(second), second, np.nan)
        return np.where(
            np.maximum(np.abs(first), np.abs(second)) < _VANISHED, np.where(first == second, second, 0), limit
        )

    def _unbounded(self, t: float, x: Sequence[Any], p: Array, divided: Mask) -> Array:
        """The growth, worked out with exponents of any size. NaN where it is not real."""
        try:
            values = self._growth_in_mpmath(mpmath.mpf(t), x, list(map(mpmath.mpf, p)))
            values = [value / x[k] if divided[k] else value for k, value in enumerate(values)]
        except (ArithmeticError, TypeError, ValueError):  # a true division by zero, or a complex value
            return np.full(len(x), np.nan)
        return np.array([math.nan if isinstance(value, mpmath.mpc) else float(mpmath.mpf(value)) for value in values])

    @cached_property
    def _bases_at(self) -> Function:
        return self._functions.compile(self._bases)

    @cached_property
    def _growth_in_mpmath(self) -> Function:
        functions = self._functions
        saturating = {name: _saturating(getattr(mpmath, name)) for name in ("exp", "expm1", "tanh")}
        # Without shared parts, a piece that is not taken is not worked out.
        return sp.lambdify((T, functions.x, functions.p), functions.growth, [saturating, "mpmath"], docstring_limit=0)


def _saturating(function: Function) -> Function:
    return lambda u: function(max(min(u, _SATURATED), -_SATURATED))


@lru_cache(maxsize=16)
def extinction(functions: Functions) -> Extinction:
    return Extinction(functions)
