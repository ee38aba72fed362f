"""The ranges that symbols have unless the model says otherwise."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import sympy as sp

from sympatry.symbolic.language.values import as_positive

if TYPE_CHECKING:
    from sympatry.symbolic.models.model import Model


def positive_by_default(model: Model) -> set[sp.Symbol]:
    """The parameters that are positive and the variables that are non-negative, with no `assume` to say so.

    `real` lifts the default, and so does a bound at or below zero, such as `m >= 0` or `a < 0`.
    """
    lifted, sign = _lifted(model), evident_signs(model)
    signed = set(model.variables) - {x for x in lifted if not _bounded_below_by_zero(x, model)}
    for total in model.totals:
        if not total.fixed and any(x not in signed or sign(weight) != 1 for x, weight in total.weights.items()):
            lifted.add(total.value)
    return {*model.variables, *model.parameters} - lifted


def evident_signs(model: Model) -> Callable[[sp.Expr], int]:
    """For a formula in the parameters: 1 or −1 if the ranges and assumptions plainly give it that sign, or else 0."""
    lifted, stated = _lifted(model), (sp.And.make_args(model.written_out(c)) for c in model.assumptions)
    gaps = [c.gts - c.lts for parts in stated for c in parts if isinstance(c, sp.Gt | sp.Lt)]

    def sign(formula: sp.Expr) -> int:
        for side in (1, -1):
            signed = as_positive(side * formula, formula.free_symbols - lifted)
            if signed.is_positive or any(sp.expand(side * formula - gap) == 0 for gap in gaps):
                return side
        if formula.is_Pow and formula.exp.is_Integer:
            return sign(formula.base) ** abs(int(formula.exp))
        return math.prod(map(sign, formula.args)) if formula.is_Mul else 0

    return sign


def _lifted(model: Model) -> set[sp.Symbol]:
    lifted = set(model.real)
    for condition in model.assumptions:
        for relation in condition.atoms(sp.core.relational.Relational):
            for name, bound in (relation.args, relation.args[::-1]):
                if name.is_Symbol and bound.is_number and bound <= 0 and not isinstance(relation, sp.Ne):
                    lifted.add(name)
    return lifted


def _bounded_below_by_zero(symbol: sp.Symbol, model: Model) -> bool:
    return any(
        isinstance(c, sp.GreaterThan | sp.StrictGreaterThan | sp.LessThan | sp.StrictLessThan)
        and (c.gts, c.lts) == (symbol, 0)
        for c in model.assumptions
    )
