"""The Jacobian on a branch, in the branch's own coordinates, with the conserved totals removed."""

from __future__ import annotations

from collections.abc import Sequence

from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.models.totals import dependent_variables
from sympatry.symbolic.structure.system import System

Rows = list[list[Ratio]]


def plain_jacobian(system: System, support: Sequence[int]) -> Rows:
    return [gradient(system, rate, support) for rate in system.rates]


def dependents(system: System, last: Sequence[int] = ()) -> dict[int, Ratio]:
    """One variable for each total, by choice one of `last`, in terms of the rest."""
    variables = system.problem.variables
    order = [variables[x] for x in sorted(system.variables, key=lambda x: x in last)]
    solved = dependent_variables(system.problem.totals, order)
    return {variables.index(x): system.ratio(value) for x, value in solved.items()}


def without_totals(system: System, jacobian: Rows, last: Sequence[int] = ()) -> Rows:
    """The Jacobian of the variables that are not `dependents`."""
    dependent = dependents(system, last)
    kept = [x for x in system.variables if x not in dependent]
    slopes = {j: [(d, value.derivative(j)) for d, value in dependent.items()] for j in kept}
    return [[sum((jacobian[i][d] * s for d, s in slopes[j]), jacobian[i][j]) for j in kept] for i in kept]


def gradient(system: System, value: Ratio, support: Sequence[int]) -> list[Ratio]:
    held, zero = value.generators, value * 0
    return [on_face(system, value.derivative(x), support) if x in held else zero for x in system.variables]


def on_face(system: System, value: Ratio, support: Sequence[int]) -> Ratio:
    absent = dict.fromkeys((x for x in system.variables if x not in support), 0)
    return Ratio(value.top.subs(absent), value.bottom.subs(absent)) if absent else value
