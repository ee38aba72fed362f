"""The derivative of a rate that holds functions or delays, as a ratio in the functions' values.

The slope of w = exp(u) is w·u′, and that of w = b^e is e·w·b′/b. So it is rational in w.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from functools import cache

import sympy as sp

from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.language.delays import Delayed, undelayed
from sympatry.symbolic.structure.system import System


def slope(system: System, formula: sp.Expr, by: sp.Expr, held: Collection[sp.Expr] = ()) -> Ratio:
    """The partial derivative in `by`, at a state that has lasted, so that x(t - tau) is x.

    `by` is a variable, a delayed variable or a power. The powers in `held` count as constant.
    """
    zero = Ratio(system.ring.constant(0))

    @cache
    def value(part: sp.Expr) -> Ratio:
        if part.is_Add or part.is_Mul:
            values = [value(argument) for argument in part.args]
            return sum(values, zero) if part.is_Add else math.prod(values, start=zero + 1)
        return system.ratio(undelayed(part))

    def relative(part: sp.Expr) -> Ratio:
        return divided(change(part), value(part)).because(
            "the function is smooth only off its zeros"
        )

    @cache
    def change(part: sp.Expr) -> Ratio:
        if part == by:
            return zero + 1
        if part in held or isinstance(part, Delayed) or not part.has(by):
            return zero
        if part.is_Add:
            return sum(map(change, part.args), zero)
        if part.is_Mul:
            first, rest = part.args[0], sp.Mul(*part.args[1:], evaluate=False)
            return change(first) * value(rest) + value(first) * change(rest)
        if part.is_Pow and part.exp.is_Integer and part.exp > 0:
            return value(part.base) ** (int(part.exp) - 1) * change(part.base) * int(part.exp)
        if part.is_Pow:
            per_unit = value(part.exp) * relative(part.base)
            if part.exp.has(by):
                per_unit += value(sp.log(part.base)) * change(part.exp)
            return value(part) * per_unit
        (argument,) = part.args
        return value(part.fdiff()) * change(argument)

    return change(formula)
