"""Sums of rates in which every nonlinear term cancels, as infection does in S′ + E′."""

from __future__ import annotations

from collections.abc import Sequence

from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.polynomials import Poly, TooLargeError, factor, product
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.structure.jacobians import on_face
from sympatry.symbolic.structure.system import System
from sympatry.symbolic.structure.terms import by_monomials, written_terms

Nonlinear = dict[str, Ratio]  # the coefficient of each nonlinear function of the state


def balanced_equations(system: System, support: Sequence[int]) -> list[Poly]:
    """The equilibrium equations on a face, each replaced by a linear one if adding others to it gives one.

    This is Gaussian elimination on the nonlinear terms. A rate keeps the weight 1 in the sum that
    replaces it, so the new equations have the same solutions.
    """
    rates = [on_face(system, rate, support) for rate in system.rates]
    # The rates of the infected vanish with them, which the solver uses. So those with an inflow are
    # replaced.
    order = sorted(system.variables, key=lambda x: _has_inflow(system, rates[x]))
    pivots: list[tuple[str, Nonlinear, Ratio]] = []
    try:
        parts = {x: _nonlinear_part(system, x, support) for x in order}
    except (TooLargeError, ZeroDivisionError):
        return list(system.equations)
    for x in order:
        nonlinear = parts[x]
        total = rates[x]
        for shape, row, rate in pivots:
            if shape in nonlinear:
                multiple = divided(nonlinear[shape], row[shape]).because("a pivot is never zero")
                nonlinear = _sum(
                    nonlinear, {other: -multiple * value for other, value in row.items()}
                )
                total -= multiple * rate
        if parts[x] and not nonlinear:
            rates[x] = total
        for shape, value in nonlinear.items():
            if divided(total * 0, value).throughout(system.region.evident) is not None:
                pivots.append((shape, nonlinear, total))
                break
    return [value.top for value in system.totals + rates]


def _has_inflow(system: System, rate: Ratio) -> bool:
    """Whether it has a term of lower degree than a multiple of a variable has."""
    states = system.variables
    lowest = [
        min((sum(exponents[x] for x in states) for exponents in poly.monoms()), default=0)
        for poly in rate.parts
    ]
    return bool(lowest[0] <= lowest[1])


def _nonlinear_part(system: System, x: int, support: Sequence[int]) -> Nonlinear:
    found: Nonlinear = {}
    for whole in written_terms(system, x):
        for term in by_monomials(on_face(system, whole, support), system.variables):
            if system.order(term.top) > 1 or system.order(term.bottom) > 0:
                shape = _shape(system, term)
                coefficient = divided(term, shape).because("the shape is a factor of the term")
                found = _sum(found, {repr(shape): coefficient})
    return found


def _shape(system: System, term: Ratio) -> Ratio:
    """The factors of a term that hold a variable."""
    one = system.ring.constant(1)
    parts = []
    for poly in term.parts:
        moving = (
            part.poly**exponent for part, exponent in factor(poly)[1] if system.is_state(part)
        )
        parts.append(product(moving, one))
    return divided(*parts).because("the term divides by it too")


def _sum(left: Nonlinear, right: Nonlinear) -> Nonlinear:
    total = dict(left)
    for shape, value in right.items():
        total[shape] = total[shape] + value if shape in total else value
    return {shape: value for shape, value in total.items() if not value.is_zero()}
