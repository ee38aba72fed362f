"""The Jacobian on a face, with the conserved totals removed."""

from __future__ import annotations

from collections.abc import Sequence

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import TooLargeError
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.models.totals import eliminated
from sympatry.symbolic.structure.system import System

Rows = list[list[Ratio]]


def plain_jacobian(system: System, support: Sequence[int]) -> Rows:
    return [gradient(system, rate, support) for rate in system.rates]


def dependents(system: System, last: Sequence[int] = ()) -> dict[int, Ratio]:
    """One variable for each total, in terms of the rest: one of `last`, if that loses no case."""
    order = sorted(system.variables, key=lambda x: x in last)
    solved, pivots = _eliminated(system, order)
    if any(sg.of_product([pivot.top], system.region.evident) & sg.ZERO for pivot in pivots):
        # The pivots of the model's own order are among the problem's divisors.
        solved, _ = _eliminated(system, system.variables)
    return solved


def model_dependents(system: System) -> dict[int, Ratio]:
    """Those that the model's own Jacobian leaves out, which a claim about its entries relies on."""
    problem = system.problem
    solved, _ = _eliminated(system, [problem.variables.index(x) for x in problem.dependent])
    if len(solved) < len(problem.dependent):
        raise ZeroDivisionError
    return solved


def _eliminated(system: System, order: Sequence[int]) -> tuple[dict[int, Ratio], list[Ratio]]:
    variables = system.problem.variables
    solved, pivots = eliminated(system.problem.totals, [variables[x] for x in order])
    values = {variables.index(x): system.ratio(value) for x, value in solved.items()}
    return values, [system.ratio(pivot) for pivot in pivots]


def without_totals(system: System, jacobian: Rows, last: Sequence[int] = ()) -> Rows:
    """The Jacobian of the variables that are not `dependents`."""
    return restricted(system, jacobian, dependents(system, last))


def restricted(system: System, jacobian: Rows, dependent: dict[int, Ratio]) -> Rows:
    """By the chain rule: a change in a kept variable moves the dependent ones too."""
    kept = [x for x in system.variables if x not in dependent]
    slopes = {j: [(d, value.derivative(j)) for d, value in dependent.items()] for j in kept}

    def entry(i: int, j: int) -> Ratio:
        return sum((jacobian[i][d] * slope for d, slope in slopes[j]), jacobian[i][j])

    return [[entry(i, j) for j in kept] for i in kept]


def gradient(system: System, value: Ratio, support: Sequence[int]) -> list[Ratio]:
    held = value.generators
    if not held.isdisjoint(system.functions):
        raise TooLargeError  # it would take the chain rule, which `slopes` has
    zero = value * 0
    return [
        on_face(system, value.derivative(x), support) if x in held else zero
        for x in system.variables
    ]


def on_face(system: System, value: Ratio, support: Sequence[int]) -> Ratio:
    absent = {x: 0 for x in system.variables if x not in support}
    return value.rewritten(lambda poly: poly.subs(absent)) if absent else value
