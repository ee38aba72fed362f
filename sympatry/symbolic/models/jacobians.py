"""The Jacobian of a model in general, without the variables that the conserved totals fix."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from sympatry.symbolic.algebra.derivatives import derivative
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.totals import dependent_variables

Slope = Callable[[sp.Expr, sp.Symbol], sp.Expr]  # the derivative of a rate in one variable


def independent_variables(model: Model) -> list[sp.Symbol]:
    """The variables that are left when each conserved total is solved for its last one."""
    dependent = dependent_variables(model.totals, model.variables)
    return [x for x in model.variables if x not in dependent]


def general_jacobian(model: Model, slope: Slope = derivative) -> sp.ImmutableMatrix:
    """The Jacobian of the independent variables, from the `slope` of a rate in one variable.

    For a delay equation it is the sum over the present and all delayed states.
    """
    dependent = dependent_variables(model.totals, model.variables)
    kept = independent_variables(model)

    def entry(row: int, column: int) -> sp.Expr:
        rate = model._right_sides[kept[row]] if model.discrete else model._drift[kept[row]]
        x = kept[column]
        # The chain rule: a variable that a total fixes changes with x.
        through_totals = []
        for y, value in dependent.items():
            if value.has(x):
                through_totals.append(slope(rate, y) * value.diff(x))
        return slope(rate, x) + sp.Add(*through_totals)

    return sp.ImmutableMatrix(len(kept), len(kept), entry)
