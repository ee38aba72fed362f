"""The range of a formula over a box, whose sides may reach zero or infinity. Rounding is outward.

A ball cannot be unbounded, so these are mpmath's intervals. A function is taken only where it has
a value, and a formula that has none in the whole box is `Empty`.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, TypeAlias

import sympy as sp
from mpmath.ctx_iv import MPIntervalContext

from sympatry.symbolic.algebra.exact import approximate

iv = MPIntervalContext()  # of its own, so that no other code changes its precision

Interval: TypeAlias = Any
Box = Mapping[sp.Symbol, Interval]

EVERYTHING = iv.mpf(["-inf", "inf"])
# Beyond this, an exponential is as good as zero or infinite, and its digits would fill memory.
_LARGEST_EXPONENT = 10**6
_DIGITS_OF_A_CONSTANT = 30


class Empty(Exception):
    """The formula has a value nowhere in the box."""


class Ranges:
    """The ranges of formulas over one box. Each part is worked out once."""

    def __init__(self, box: Box) -> None:
        self._known: dict[sp.Basic, Interval] = dict(box)

    def __call__(self, formula: sp.Expr) -> Interval:
        if formula not in self._known:
            self._known[formula] = self._range(formula)
        return self._known[formula]

    def _range(self, formula: sp.Expr) -> Interval:
        if formula.is_Rational:
            return iv.mpf(formula.p) / formula.q
        if formula.is_number:
            return _constant(formula)
        arguments = [self(argument) for argument in formula.args]
        if formula.is_Add:
            return sum(arguments[1:], arguments[0])
        if formula.is_Mul:
            return math.prod(arguments[1:], start=arguments[0])
        if formula.is_Pow:
            return self._power(formula, *arguments)
        function = _FUNCTIONS.get(type(formula))
        return EVERYTHING if function is None else function(*arguments)

    def _power(self, power: sp.Pow, base: Interval, exponent: Interval) -> Interval:
        if power.exp.is_Integer:
            whole = base ** abs(int(power.exp))
            return whole if power.exp > 0 else _reciprocal(whole)
        # A negative base has a value at whole exponents, which only a varying one can meet.
        if base.a < 0 and not power.exp.is_number:
            return EVERYTHING
        if base.b == 0 and exponent.a > 0:
            return iv.mpf(0)
        return _exp(exponent * _log(base))


@lru_cache(maxsize=1024)
def _constant(number: sp.Expr) -> Interval:
    nearly = iv.mpf(approximate(number, _DIGITS_OF_A_CONSTANT))
    return nearly * iv.mpf(["0.999999999999999", "1.000000000000001"])


def _reciprocal(value: Interval) -> Interval:
    if value.a == 0 and value.b == 0:
        raise Empty
    if value.a == 0:
        return iv.mpf([(1 / value.b).a, "inf"])
    if value.b == 0:
        return -_reciprocal(-value)
    return EVERYTHING if 0 in value else 1 / value


def _exp(value: Interval) -> Interval:
    low = 0 if value.a < -_LARGEST_EXPONENT else iv.exp(min(value.a, _LARGEST_EXPONENT)).a
    high = "inf" if value.b > _LARGEST_EXPONENT else iv.exp(max(value.b, -_LARGEST_EXPONENT)).b
    return iv.mpf([low, high])


def _log(value: Interval) -> Interval:
    if value.b <= 0:
        raise Empty
    return iv.log(value) if value.a > 0 else iv.mpf(["-inf", iv.log(value.b).b])


def _tanh(value: Interval) -> Interval:
    return 1 - 2 * _reciprocal(_exp(2 * value) + 1)


def _atan(value: Interval) -> Interval:
    def at(end: Interval) -> Interval:
        return iv.atan2(end, 1) if abs(end).b < iv.inf else iv.pi / 2 * (1 if end > 0 else -1)

    return iv.mpf([at(value.a).a, at(value.b).b])


_FUNCTIONS = {
    sp.exp: _exp,
    sp.log: _log,
    sp.sin: iv.sin,
    sp.cos: iv.cos,
    sp.tanh: _tanh,
    sp.atan: _atan,
    sp.sinh: lambda value: (_exp(value) - _exp(-value)) / 2,
    sp.cosh: lambda value: (_exp(value) + _exp(-value)) / 2,
}
