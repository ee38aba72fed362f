"""The ranges that symbols have unless the model says otherwise."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import sympy as sp
from sympy.core.relational import Relational

from sympatry.symbolic.language.values import as_positive

if TYPE_CHECKING:
    from sympatry.symbolic.models.model import Model


def positive_by_default(model: Model) -> set[sp.Symbol]:
    """The parameters that are positive and the variables that are non-negative by default.

    `real` lifts the default, and so does a bound at or below zero, such as `m >= 0` or `a < 0`.
    """
    lifted = _without_default_range(model)
    may_be_negative = {x for x in lifted if not _is_bounded_below_by_zero(x, model)}
    sign = evident_signs(model)
    for total in model.totals:
        if total.fixed:
            continue
        # A total counts as positive only if none of its terms can be negative.
        for x, weight in total.weights.items():
            if x in may_be_negative or sign(weight) != 1:
                lifted.add(total.value)
                break
    return {*model.variables, *model.parameters} - lifted


def ranges_of_weak_totals(model: Model) -> dict[sp.Symbol, list[sp.Basic]]:
    """The range of each total with a weight that may be zero, but with no negative term.

    It is positive like any other, except where a weight is zero: states other than the origin
    have a total of zero there.
    """
    lifted = _without_default_range(model)
    may_be_negative = {x for x in lifted if not _is_bounded_below_by_zero(x, model)}
    sign = evident_signs(model)
    weak_sign = evident_signs(model, strict=False)
    ranges = {}
    for total in model.totals:
        if total.fixed or may_be_negative & total.weights.keys():
            continue
        weak = [weight for weight in total.weights.values() if sign(weight) != 1]
        if not weak or any(weak_sign(weight) != 1 for weight in weak):
            continue
        ranges[total.value] = [total.value >= 0]
        if total.value not in lifted:
            zero_weights = [sp.Eq(sp.numer(weight), 0) for weight in weak]
            ranges[total.value].append(sp.Or(total.value > 0, *zero_weights))
    return ranges


def evident_signs(model: Model, strict: bool = True) -> Callable[[sp.Expr], int]:
    """A function that gives the sign of a formula in the parameters, without a prover.

    It returns 1 or −1 if the ranges and assumptions plainly give that sign, and otherwise 0.
    Unless `strict`, a formula with that sign may also be zero.
    """
    lifted = _without_default_range(model)
    inequalities = (sp.Gt, sp.Lt) if strict else (sp.Gt, sp.Lt, sp.Ge, sp.Le)
    assumed_positive = []
    for assumption in model.assumptions:
        for part in sp.And.make_args(model.written_out(assumption)):
            if isinstance(part, inequalities):
                assumed_positive.append(part.gts - part.lts)  # the greater side less the lesser

    def is_positive(formula: sp.Expr) -> bool:
        if as_positive(formula, formula.free_symbols - lifted).is_positive:
            return True
        return any(sp.expand(formula - difference) == 0 for difference in assumed_positive)

    def sign(formula: sp.Expr) -> int:
        for side in (1, -1):
            if is_positive(side * formula):
                return side
        if formula.is_Pow and formula.exp.is_Integer:
            return sign(formula.base) ** abs(int(formula.exp))
        if formula.is_Mul:
            return math.prod(map(sign, formula.args))
        if formula.is_Add and not strict:
            signs = set(map(sign, formula.args))
            return signs.pop() if len(signs) == 1 else 0
        return 0

    return sign


def _without_default_range(model: Model) -> set[sp.Symbol]:
    """The symbols that are declared real, or that an assumption compares with a number <= 0."""
    lifted = set(model.real)
    for condition in model.assumptions:
        for relation in condition.atoms(Relational):
            # a != 0 says nothing of the side of zero on which a lies.
            if isinstance(relation, sp.Ne):
                continue
            left, right = relation.args
            for name, bound in ((left, right), (right, left)):
                if name.is_Symbol and bound.is_number and bound <= 0:
                    lifted.add(name)
    return lifted


def _is_bounded_below_by_zero(symbol: sp.Symbol, model: Model) -> bool:
    for condition in model.assumptions:
        is_inequality = isinstance(condition, sp.Ge | sp.Gt | sp.Le | sp.Lt)
        if is_inequality and condition.gts == symbol and condition.lts == 0:
            return True
    return False
