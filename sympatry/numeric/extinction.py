"""Rates where a population has died out, or nearly.

Floats fail there in three ways, though the model is sound: a solver tries a value just below zero
under a root; x·log(x) and S·I/N read as 0·∞ and 0/0; and a ratio of two populations underflows.
The first is mended by taking the value as zero, the second by the limit from positive values, and
the third by mpmath, whose exponents have no bound. A rate that has no limit stays without a value.
"""

from __future__ import annotations

import math
from collections.abc import Sequence, Set
from functools import cached_property, lru_cache
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from numpy.typing import NDArray

from sympatry.numeric.functions import Array, Function, Functions, T, stacked
from sympatry.symbolic.language.values import as_positive, is_defined, replaced

Mask = NDArray[np.bool_]

UNDERFLOW = 1e-280  # below this, a float is about to lose its digits
# A limit is taken at 2 to the minus these powers, where even x^0.01 is far below any tolerance.
_DEPTHS = (20_000, 40_000)
_AGREEMENT = 1e-9  # of the values at the two depths, if they are to count as a limit
_VANISHED = 1e-30  # a value below this at both depths tends to zero
_STRAIGHT = 100  # tolerances; a softened root is a line up to there, well past a solver's errors
_SATURATED = 1e15  # an exponent past this might as well be infinite, and would take mpmath ages


class Extinction:
    """What a model's rates need near extinction.

    Attributes
    ----------
    is_delicate
        Whether a rate has a root, a logarithm or a divisor that vanishes with the populations.
    divisors
        For each such divisor, the positions of the populations in it.
    roots
        The powers of what vanishes whose exponent is not a whole number.
    """

    def __init__(self, functions: Functions) -> None:
        self._functions = functions
        populations = {functions.x[k]: int(k) for k in np.flatnonzero(functions.non_negative)}
        calls = sp.ordered(sp.Tuple(*functions.rates).atoms(sp.Pow, sp.log))
        delicate = [call for call in calls if _is_delicate(call, populations.keys())]
        powers = [call for call in delicate if call.is_Pow]
        self._bases = [call.args[0] for call in delicate]
        self.is_delicate = bool(delicate)
        self.roots = [power for power in powers if not power.exp.is_Integer]
        self.divisors: list[list[int]] = []
        for power in powers:
            members = [k for x, k in populations.items() if power.base.has(x)]
            if power.exp.could_extract_minus_sign() and members not in self.divisors:
                self.divisors.append(members)
        # Those whose members are all integrated as logarithms anyway need no watching.
        self._groups = [group for group in self.divisors if not functions.proportional[group].all()]

    def dwindling(self, x: Array, small: float) -> Mask:
        """The variables of each divisor, such as S + I + R, in which all are below `small`."""
        found = np.zeros(len(x), dtype=bool)
        for group in self._groups:
            if x[group].max() < small:
                found[group] = True
        return found

    def has_dwindled(self, x: Array, small: float, known: Mask) -> bool:
        """Whether more variables are `dwindling` than those that are known to."""
        if not self._groups or x.min() >= small:
            return False
        return bool((self.dwindling(x, small) & ~known).any())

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

    def has_value(self, t: float, x: Array, p: Array) -> bool:
        """Whether the rates have one, once what is negative only by a solver's error is zero."""
        return bool(np.isfinite(self.rates(t, x, p)).all())

    def underflows(self, t: float, x: Array, p: Array) -> bool:
        """Whether a divisor, or what is under a root or a logarithm, is too small for floats."""
        return not np.abs(stacked(self._bases_at(t, x, p))).min() > UNDERFLOW

    def from_logarithms(self, t: float, y: Array, p: Array, logged: Mask, divided: Mask) -> Array:
        """The growth where `y` has the logarithms of the `logged`; over x, for the `divided`."""
        clipped = np.where(self._functions.non_negative, np.maximum(y, 0), y)
        x = [mpmath.exp(y[k]) if logged[k] else mpmath.mpf(clipped[k]) for k in range(len(y))]
        return self._limit(t, x, p, divided)

    def _with_limits(self, t: float, x: Array, p: Array) -> Array:
        growth = stacked(self._functions.growth_at(np.float64(t), x, p))
        # The rate per head of a population that is absent has no bearing.
        lacking = ~np.isfinite(growth) & ~(self._functions.proportional & (x == 0))
        if lacking.any():
            limits = self._limit(t, list(map(mpmath.mpf, x)), p, np.zeros(len(x), dtype=bool))
            growth[lacking] = limits[lacking]
        return growth

    def _limit(self, t: float, x: Sequence[Any], p: Array, divided: Mask) -> Array:
        """As the absent populations tend to zero. NaN where it depends on how they do."""
        absent = [k for k in np.flatnonzero(self._functions.non_negative).tolist() if x[k] == 0]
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
        is_tiny = np.maximum(np.abs(first), np.abs(second)) < _VANISHED
        return np.where(is_tiny & (first != second), 0, limit)

    def _unbounded(self, t: float, x: Sequence[Any], p: Array, divided: Mask) -> Array:
        """The growth, worked out with exponents of any size. NaN where it is not real."""
        try:
            values = self._growth_in_mpmath(mpmath.mpf(t), x, list(map(mpmath.mpf, p)))
            values = [value / x[k] if divided[k] else value for k, value in enumerate(values)]
        except (ArithmeticError, TypeError, ValueError):  # a true pole, or a complex value
            return np.full(len(x), np.nan)
        return np.array(list(map(_real_float, values)))

    @cached_property
    def _bases_at(self) -> Function:
        return self._functions.compile(self._bases)

    @cached_property
    def _growth_in_mpmath(self) -> Function:
        functions = self._functions
        saturating = {name: _saturating(getattr(mpmath, name)) for name in ("exp", "expm1", "tanh")}
        # Without shared parts, a piece that is not taken is not worked out.
        arguments = T, functions.x, functions.p
        return sp.lambdify(arguments, functions.growth, [saturating, "mpmath"], docstring_limit=0)


def _is_delicate(call: sp.Expr, populations: Set[sp.Symbol]) -> bool:
    """For a power or a logarithm: whether floats may fail it as the populations vanish."""
    base = call.args[0]
    is_polynomial = call.is_Pow and call.exp.is_Integer and call.exp > 0
    if is_polynomial or not base.free_symbols & populations:
        return False
    at_zero = replaced(base, dict.fromkeys(populations, sp.S.Zero))
    return at_zero == 0 or not is_defined(at_zero)


def _real_float(value: Any) -> float:
    return math.nan if isinstance(value, mpmath.mpc) else float(mpmath.mpf(value))


def _saturating(function: Function) -> Function:
    return lambda u: function(max(min(u, _SATURATED), -_SATURATED))


def softened(functions: Functions, p: Array, tolerance: float) -> Functions:
    """The functions, with each root a straight line where its base is too small to be resolved.

    Under x' = y − √x with y dying out, x follows y² down, and the slope of the root has no bound.
    A solver then crawls or fails. With the line, the problem is merely stiff.
    """
    roots = [root for root in extinction(functions).roots if not root.exp.has(T, *functions.x)]
    exponents = functions.compile(root.exp for root in roots)(0.0, np.zeros(len(functions.x)), p)
    steep = [root for root, q in zip(roots, exponents, strict=True) if np.all((q > 0) & (q < 1))]
    if not steep:
        return functions
    # A power of ten lets the runs of a sweep share their functions.
    return _softened(functions, tuple(steep), math.ceil(math.log10(_STRAIGHT * tolerance)))


@lru_cache(maxsize=16)
def _softened(functions: Functions, roots: tuple[sp.Pow, ...], decade: int) -> Functions:
    width = sp.Float(10.0**decade)
    lines = {}
    for root in roots:
        line = root.base * width ** (root.exp - 1)
        # Below zero, the line draws a population back. A difference may be negative in earnest.
        is_a_size = as_positive(root.base).is_positive
        is_straight = (root.base if is_a_size else abs(root.base)) < width
        lines[root] = sp.Piecewise((line, is_straight), (root, True))
    return functions.rewritten(lines)


@lru_cache(maxsize=16)
def extinction(functions: Functions) -> Extinction:
    return Extinction(functions)
