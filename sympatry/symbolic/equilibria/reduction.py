"""Shorten the coordinates of a branch, by the polynomial of which one of them is a root."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from sympatry.symbolic.algebra import polynomials as pl
from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import Guarded, divided
from sympatry.symbolic.algebra.matrices import eliminate
from sympatry.symbolic.algebra.polynomials import Poly, TooLargeError, coefficients, degree
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria.branches import Branch
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.structure.system import System

# Past these, the reduced form is seldom shorter, and takes long to find.
_HIGHEST_DEGREE = 4
_LARGEST_PRODUCT = 5000  # of the sizes of a coordinate and of the polynomial


def in_lowest_terms(system: System, branch: Branch, base: Region) -> Branch:
    """Reduce each coordinate modulo the polynomial, where that is shorter and brings no new pole."""
    # Ratios in the force of infection are plainly positive as they stand.
    if len(branch.levels) != 1 or branch.scalar:
        return branch
    ((index, polynomial),) = branch.levels
    if degree(polynomial, index) > _HIGHEST_DEGREE:
        return branch
    point = dict(branch.point)
    condition = branch.condition
    for x, value in branch.point.items():
        if index not in value.generators or value.size * pl.size(polynomial) >= _LARGEST_PRODUCT:
            continue
        try:
            reduced = _modulo(value, index, polynomial).because(
                "the reduced form times the old bottom equals the old top at each root, in lowest terms too"
            )
        except (TooLargeError, ZeroDivisionError):
            continue
        if reduced.size < value.size and not base.signs_of(reduced.bottom) & sg.ZERO:
            point[x] = reduced
            condition &= fm.sign_is(value.bottom, sg.NON_ZERO)
    # If the new formulas solve the equations by themselves, the old poles no longer matter.
    shorter = replace(branch, point=point)
    is_general = not branch.special and not system.functions
    solves = is_general and all(map(shorter.vanishes, system.equations))
    return shorter if solves else replace(shorter, condition=condition)


def shortened_by_roots(value: Ratio, branch: Branch) -> Ratio:
    """The same value on the branch, with a lower degree in its root if that is shorter."""
    if len(branch.levels) != 1:
        return value
    ((index, polynomial),) = branch.levels
    lead = coefficients(polynomial, index)[-1]

    def remainder(poly: Poly) -> Ratio:
        scale = pl.power(lead, max(degree(poly, index), 0))
        rest = _remainder(pl.times(poly, scale), index, polynomial)
        return divided(rest, scale).because("the polynomial of a branch keeps its degree")

    with suppress(TooLargeError, ZeroDivisionError):
        shorter = divided(*map(remainder, value.parts)).because("it equals the old denominator")
        return min(value, shorter, key=lambda form: form.size)
    return value


def _remainder(poly: Poly, index: int, polynomial: Poly) -> Poly:
    """`poly` must be a multiple of so high a power of the leading coefficient that each step is exact."""
    order = degree(polynomial, index)
    root = polynomial.context().gen(index)
    lead = coefficients(polynomial, index)[-1]
    while (excess := degree(poly, index) - order) >= 0:
        poly -= pl.times(coefficients(poly, index)[-1] / lead * root**excess, polynomial)
    return poly


def _modulo(value: Ratio, index: int, polynomial: Poly) -> Guarded:
    """The polynomial r of least degree with r·bottom = top at the roots: a linear system for its coefficients."""
    order = degree(polynomial, index)
    root = polynomial.context().gen(index)
    lead = coefficients(polynomial, index)[-1]
    # With this factor, each step of the long division is exact.
    scale = pl.power(lead, max(degree(value.top, index), degree(value.bottom, index) + order))

    def column(poly: Poly) -> list[Poly]:
        poly = _remainder(pl.times(poly, scale), index, polynomial)
        return (coefficients(poly, index) + [root * 0] * order)[:order]

    columns = [column(value.bottom * root**k) for k in range(order)]
    columns.append(column(value.top))
    determinant, rows = eliminate(list(zip(*columns, strict=True)), upwards=True)
    return divided(pl.in_powers((row[-1] for row in rows), root), determinant)
