"""What a claim says of one family of equilibria, as a condition in that family's own terms."""

from __future__ import annotations

from functools import cached_property

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Poly, coefficients, remainder
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria.cells import Cell
from sympatry.symbolic.equilibria.families import Family
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.projection import projected
from sympatry.symbolic.stability import quantities
from sympatry.symbolic.stability.linear import Stability
from sympatry.symbolic.structure.jacobians import Rows, without_totals
from sympatry.symbolic.structure.system import MASKS


class Member:
    """Its conditions mention the parameters, the roots and the free coordinates, and hold where it exists."""

    def __init__(self, family: Family) -> None:
        self.family, self.system, self.branch = family, family.system, family.branch
        self.stability = Stability(family)
        self.unknowns = [*(cell.index for cell in family.cells), *family.branch.free]
        self.special = fm.all_of(Sign(part, sg.ZERO) for part in family.branch.special)
        self.rooted = fm.all_of(cell.condition for cell in family.cells)

    @cached_property
    def there(self) -> Formula | None:
        """The condition that it exists, in the parameters alone, if one is known."""
        exists: Formula | None = self.family.exists
        if self.branch.free and not self.family.cells:
            for index in reversed(self.branch.free):
                exists = exists and projected(exists, index, self.family.base)
        return None if exists is None or fm.mentioned(exists) & {*self.unknowns} else self.special & exists

    def has(self, kind: str) -> Formula:
        """The condition for a property such as "stable"."""
        if kind == "exists":
            formula = fm.TRUE
        elif kind == "marginal":
            formula = ~self.stability.stable & ~self.stability.unstable
        else:
            formula = getattr(self.stability, kind)
        known = self.family.region.evident
        if self.stability.in_own_coordinates or self.stability.named:
            formula = fm.composed(fm.composed(formula, self.stability.named), self.branch.point, known)
        return formula

    def needs(self, conditions: tuple[sp.Basic, ...]) -> Formula:
        return fm.all_of(self.compared(c.lhs - c.rhs, c.rel_op) for c in conditions)

    def compared(self, difference: sp.Expr, operator: str) -> Formula:
        try:
            value = self.system.ratio(difference).at(quantities.values(self.system, difference, lambda: self._jacobian))
            value = value.at(self.branch.point)
        except ZeroDivisionError:
            return fm.FALSE
        value = Ratio(*map(self.system.constants.reduce, value.parts))
        if self.branch.levels and self.branch.vanishes(value.top):
            return fm.sign_is(value.bottom, sg.NON_ZERO) if MASKS[operator] & sg.ZERO else fm.FALSE
        return fm.sign_is(value, MASKS[operator], self.family.region.evident)

    @cached_property
    def _jacobian(self) -> Rows:
        rows = without_totals(self.system, self.stability.jacobian)
        return rows if self.family.cells else [[entry.at(self.branch.point) for entry in row] for row in rows]


def without_square_root(formula: Formula, cell: Cell, spare: int, known: sg.Knowledge) -> Formula:
    """`formula` at the root of a quadratic, where that root is real: each factor is u + v·sqrt(Δ) there."""
    c, b, a = coefficients(cell.polynomial, cell.index)
    discriminant, radical = b * b - 4 * a * c, a.context().gen(spare)

    def positive(u: Poly, v: Poly, norm: Poly) -> Formula:
        def sign(poly: Poly, signs: sg.Signs) -> Formula:
            return fm.sign_is(poly, signs, known)

        first = sign(u, sg.POSITIVE)
        return (first & sign(norm, sg.POSITIVE)) | (sign(v, sg.POSITIVE) & (first | sign(norm, sg.NEGATIVE)))

    def change(literal: Sign) -> Formula:
        if cell.index not in literal.factor.degrees:
            return literal
        value = Ratio(literal.factor.poly).substituted(cell.index, Ratio(cell.side * radical - b, 2 * a))
        top = value.top * value.bottom
        u, v = (coefficients(remainder(top, radical**2 - discriminant, spare), spare) + [a * 0] * 2)[:2]
        norm = u * u - v * v * discriminant
        strict = {sg.POSITIVE: positive(u, v, norm), sg.NEGATIVE: positive(-u, -v, norm)}
        if literal.signs & sg.ZERO:
            return fm.all_of(~case for sign, case in strict.items() if not sign & literal.signs)
        return fm.some_of(case for sign, case in strict.items() if sign & literal.signs)

    return fm.rebuilt(formula, change)
