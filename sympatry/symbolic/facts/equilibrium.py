"""One equilibrium as the parameters vary, and all that is known of it."""

from __future__ import annotations

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import TooLargeError
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria.families import Family
from sympatry.symbolic.facts.hopf_points import HopfPoints, lone_parameter
from sympatry.symbolic.facts.spectral import UNKNOWN, Bounds, Spectral
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.projection import projected
from sympatry.symbolic.logic.prover import fact
from sympatry.symbolic.models.kinds import Kind
from sympatry.symbolic.stability import quantities
from sympatry.symbolic.stability.blocks import Linearisation
from sympatry.symbolic.stability.conditions import Stability
from sympatry.symbolic.stability.jacobians import with_identity
from sympatry.symbolic.structure.functions import NoSlopeError
from sympatry.symbolic.structure.jacobians import Rows
from sympatry.symbolic.structure.system import MASKS

# The size of a large block's coefficients. Past it, their Hurwitz determinants take minutes.
_LONGEST_PUT_IN = 1000
_MOST_IN_A_FORMULA = 3  # variables, for a Lyapunov coefficient that is likely to be short


class SymbolicEquilibrium:
    """Its conditions hold where it exists, and mention the parameters and its `unknowns`.

    Those are its roots, and the free coordinates of a continuum. `special` is what it asks of the
    parameters if it belongs to a special case, and `rooted` says which roots are meant.
    """

    def __init__(self, family: Family) -> None:
        self.family = family
        self.system = family.system
        self.prover = family.prover
        self.branch = family.branch
        self.linearisation = Linearisation(family)
        self.unknowns = [
            *(cell.index for cell in family.cells),
            *family.branch.unsolved,
            *family.branch.free,
            *family.branch.functions,
        ]
        self.special = fm.all_of(Sign(part, sg.ZERO) for part in family.branch.special)
        self.rooted = fm.all_of(cell.condition for cell in family.cells)
        self.rooted &= fm.all_of(
            fm.sign_is(equation, sg.ZERO) for equation in family.branch.remaining
        )
        if family.branch.functions:
            known = self.system.known_of(family.branch.functions)
            self.rooted &= fm.composed(known & self._signs_of_functions(), family.branch.point)
        self.stability = Stability(self.linearisation)
        self.spectral = Spectral(self.linearisation, self.stability)

    def _signs_of_functions(self) -> Formula:
        values = map(self.system.generator, self.branch.functions)
        return fm.all_of(fm.sign_is(w.poly, self.system.region.evident(w)) for w in values)

    @property
    def may_be_many(self) -> bool:
        """Whether it may stand for more than one point at the same parameters."""
        count = self.family.count
        return bool(self.branch.free) or (count is not None and count.most != 1)

    @fact
    def existence(self) -> Formula | None:
        """The condition that it exists, in the parameters alone, if one is known."""
        if self.branch.unsolved:
            return self.family.unique_where
        exists: Formula | None = self.family.exists
        if self.branch.free and not self.family.cells:
            for index in reversed(self.branch.free):
                exists = exists and projected(exists, index, self.family.base)
        if exists is None or fm.mentioned(exists) & {*self.unknowns}:
            return None
        return self.special & exists

    def has(self, kind: str) -> Formula:
        """The condition for a property such as "stable", in the parameters and the unknowns."""
        bounds = self.bounds(kind)
        if not bounds.is_exact:
            raise TooLargeError
        return bounds.sufficient

    def bounds(self, kind: str) -> Bounds:
        """The same as far as it is known. With delays, it may mention their critical values."""
        if kind == "exists":
            return Bounds(fm.TRUE, fm.TRUE)
        if kind == "marginal":
            return ~self.bounds("stable") & ~self.bounds("unstable")
        try:
            return self.spectral.of(kind).answer.map(self.in_the_unknowns)
        except NoSlopeError:
            return UNKNOWN

    def in_the_unknowns(self, formula: Formula) -> Formula:
        """Without named coefficients or solved coordinates."""
        if named := self.stability.named(formula):
            is_large = any(block.is_large for block in self.stability.named_blocks(formula))
            if is_large and sum(value.size for value in named.values()) > _LONGEST_PUT_IN:
                raise TooLargeError
            formula = fm.composed(formula, named)
        if fm.mentioned(formula) & self.branch.point.keys():
            formula = fm.composed(formula, self.branch.point, self.family.region.evident)
        return formula

    def value(self, formula: sp.Expr) -> Ratio:
        """In the parameters and the unknowns. It raises ZeroDivisionError at a pole."""
        system = self.system
        given = quantities.values(system, formula, self.branch.support, self._jacobian)
        return system.reduced(system.ratio(formula, given).at(self.branch.point))

    def compared(self, difference: sp.Expr, operator: str) -> Formula:
        """The comparison of `difference` with zero. It is false where that has no value."""
        if difference == quantities.symbol("lyapunov") and self._hopf_points is not None:
            return self._hopf_points.where_lyapunov_is(operator)
        try:
            value = self.value(difference)
        except ZeroDivisionError:
            return fm.FALSE
        if self.branch.implicit and self.branch.vanishes(value.top):
            return fm.sign_is(value.bottom, sg.NON_ZERO) if MASKS[operator] & sg.ZERO else fm.FALSE
        return fm.sign_is(value, MASKS[operator], self.family.region.evident)

    @fact
    def _hopf_points(self) -> HopfPoints | None:
        """If they are finitely many, and the Lyapunov coefficient would be long."""
        size = len(self.system.variables) - len(self.system.totals)
        if not self.system.problem.is_rational_flow:
            return None
        if size <= _MOST_IN_A_FORMULA or (parameter := lone_parameter(self.family)) is None:
            return None
        try:
            minor = self.value(quantities.symbol("hurwitz", size - 1))
        except ZeroDivisionError:
            return None
        if minor.is_zero() or not minor.generators <= {parameter}:
            return None
        return HopfPoints(self.family, parameter, minor)

    def _jacobian(self) -> Rows:
        """With the coordinates put in, unless they hold roots: they are then shorter left to the end."""
        rows = self.linearisation.jacobian
        if self.system.problem.kind is Kind.MAP:
            rows = with_identity(rows)
        return (
            rows
            if self.branch.implicit
            else [[entry.at(self.branch.point) for entry in row] for row in rows]
        )
