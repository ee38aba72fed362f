"""The ranges that symbols have unless the model says otherwise."""

from __future__ import annotations

import sympy as sp

from sympatry.symbolic.model import Model


def positive_by_default(model: Model) -> set[sp.Symbol]:
    """The parameters that are positive and the variables that are non-negative, with no `assume` to say so.

    `real` lifts the default, and so does a bound at or below zero, such as `m >= 0` or `a < 0`.
    """
    lifted = set(model.real)
    for condition in model.assumptions:
        for relation in condition.atoms(sp.core.relational.Relational):
            for name, bound in (relation.args, relation.args[::-1]):
                if name.is_Symbol and bound.is_number and bound <= 0 and not isinstance(relation, sp.Ne):
                    lifted.add(name)
    signed = set(model.variables) - {x for x in lifted if not _bounded_below_by_zero(x, model)}
    for total in model.totals:
        unsigned = any(x not in signed or w.could_extract_minus_sign() for x, w in total.weights.items())
        if unsigned and not total.fixed:
            lifted.add(total.value)
    return {*model.variables, *model.parameters} - lifted


def _bounded_below_by_zero(symbol: sp.Symbol, model: Model) -> bool:
    return any(
        isinstance(c, sp.GreaterThan | sp.StrictGreaterThan | sp.LessThan | sp.StrictLessThan)
        and (c.gts, c.lts) == (symbol, 0)
        for c in model.assumptions
    )
