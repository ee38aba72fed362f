"""A branch: solutions of the equilibrium equations that share one formula."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp
from flint import fmpq

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import (
    Factor,
    Poly,
    TooLargeError,
    coefficients,
    degree,
    factors,
    remainder,
)
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria.scalar import ScalarEquation
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.proofs import Step
from sympatry.symbolic.structure import faces
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.system import System

Level = tuple[int, Poly]  # a generator, and the polynomial of which it is a root

_LONG_POLYNOMIAL = 30  # terms; a division by a shorter one is as quick as one at numbers


def _test_value(index: int) -> fmpq:
    return fmpq(index * index + 7, index + 3)


@dataclass(frozen=True)
class Branch:
    """A triangular system of roots, and the other coordinates as ratios in those roots.

    Attributes
    ----------
    support
        The variables that are not zero.
    point
        Each generator that is solved for, as a ratio in the parameters, the free variables and the
        roots. On a special branch, some of these generators may be parameters.
    levels
        The triangular system. The polynomial of a level may hold the roots of the levels before it.
    free
        The variables that no equation fixes. With any, the branch is a continuum.
    condition
        The formula gives an equilibrium wherever this holds at it and it lies on its face.
    special
        The polynomials in the parameters that must be zero.
    unsolved
        The variables that are left to the `remaining` equations, if there is no short triangular
        system. `written` has those equations before the other coordinates were put in, and
        `sources` for each the variable whose rate it sets to zero, unless it is a sum of rates.
    scalar
        The same solutions through the force of infection, if they were found so. The root of the
        one level, if there is one, is then that force.
    functions
        The functions of the state whose values have no formula. They are unknowns too.
    sides
        The sign of the switching function of each kink.
    """

    support: Support
    point: Mapping[int, Ratio]
    levels: tuple[Level, ...]
    free: tuple[int, ...]
    condition: Formula
    special: tuple[Factor, ...] = ()
    unsolved: tuple[int, ...] = ()
    remaining: tuple[Poly, ...] = ()
    written: tuple[Poly, ...] = ()
    sources: tuple[int | None, ...] = ()
    scalar: ScalarEquation | None = None
    functions: tuple[int, ...] = ()
    sides: tuple[tuple[sp.Expr, int], ...] = ()

    @property
    def implicit(self) -> set[int]:
        """The generators that equations fix, but that have no formula."""
        return {*self.unsolved, *self.functions, *(index for index, _ in self.levels)}

    @property
    def has_closed_form(self) -> bool:
        degrees = [degree(polynomial, index) for index, polynomial in self.levels]
        return not (self.free or self.unsolved or self.functions) and degrees in ([], [2])

    def vanishes(self, poly: Poly) -> bool:
        """Whether `poly` is zero along the whole branch, by successive pseudo-division.

        With several levels, or formulas too long to put in, a zero may go unseen.
        """
        if self._test_point is not None and poly(*self._test_point) != 0:
            return False
        if self._at_numbers is not None:
            numbers, branch = self._at_numbers
            with suppress(ZeroDivisionError):
                if not branch._reduces_to_zero(poly.subs(numbers)):
                    return False
        return self._reduces_to_zero(poly)

    def _reduces_to_zero(self, poly: Poly) -> bool:
        try:
            value = Ratio(poly).at(self.point).top
        except TooLargeError:
            return False
        for index, polynomial in reversed(self.levels):
            value = remainder(value, polynomial, index)
        return bool(value.is_zero()) or any(
            (value % equation).is_zero() for equation in self.remaining
        )

    @cached_property
    def _test_point(self) -> list[fmpq] | None:
        """One point of a rational branch. It shows that most polynomials do not vanish, with no algebra."""
        if self.implicit or not self.point:
            return None
        size = next(iter(self.point.values())).top.context().nvars()
        values = [_test_value(index) for index in range(size)]
        try:
            coordinates = {index: value(values) for index, value in self.point.items()}
        except ZeroDivisionError:
            return None
        return [coordinates.get(index, value) for index, value in enumerate(values)]

    @cached_property
    def _at_numbers(self) -> tuple[dict[int, fmpq], Branch] | None:
        """The same for a branch with a long polynomial: numbers for all but its root, and the branch there."""
        if len(self.levels) != 1 or len(self.levels[0][1]) < _LONG_POLYNOMIAL:
            return None
        ((root, polynomial),) = self.levels
        others = set(range(polynomial.context().nvars())) - {root, *self.point}
        numbers = {index: _test_value(index) for index in others}
        valued = polynomial.subs(numbers)
        if degree(valued, root) < degree(polynomial, root):
            return None
        try:
            point = {
                x: value.rewritten(lambda p: p.subs(numbers)) for x, value in self.point.items()
            }
        except ZeroDivisionError:
            return None
        return numbers, replace(self, point=point, levels=((root, valued),))

    def vanishing_factor(self, system: System, equation: Poly) -> Factor | None:
        """The factor that makes one of the model's equations zero along the whole branch, if one is seen to."""
        known = faces.constraints(system, faces.face(system, self.support))
        doubtful = [part for part in factors(equation) if known.signs(part) & sg.ZERO]
        if len(doubtful) == 1:
            return doubtful[0]
        return next((part for part in doubtful if self.vanishes(part.poly)), None)

    @property
    def defined(self) -> Formula:
        """No formula of the branch divides by zero, and no polynomial of it loses degree."""
        divisors = [value.bottom for value in self.point.values()]
        for index, polynomial in self.levels:
            divisors.append(coefficients(polynomial, index)[-1])
        return fm.all_of(fm.sign_is(divisor, sg.NON_ZERO) for divisor in divisors)

    @property
    def equations(self) -> Formula:
        """What a point, with all its coordinates, satisfies if it is on the branch."""
        zeros = []
        for index, value in self.point.items():
            coordinate = value.top.context().gen(index)
            zeros.append(value.bottom * coordinate - value.top)
        zeros += [polynomial for _, polynomial in self.levels]
        zeros += self.remaining

        conditions: list[Formula] = [Sign(part, sg.ZERO) for part in self.special]
        conditions += [fm.sign_is(zero, sg.ZERO) for zero in zeros]
        return fm.all_of([*conditions, self.defined, self.condition])

    def step(self, system: System) -> Step:
        """How the branch enters a proof. A coordinate without a formula stands for itself."""
        ring = system.ring
        rests_on = {
            "point": tuple(self.point.get(x, Ratio(ring.gen(x))) for x in system.variables),
            "unknowns": tuple(map(ring.gen, (*sorted(self.implicit), *self.free))),
            "polynomials": (*(polynomial for _, polynomial in self.levels), *self.remaining),
            "special": tuple(part.poly for part in self.special),
        }
        says = "these formulas solve the equilibrium equations"
        return Step("elimination", says, rests_on, left_out=~(self.condition & self.defined))
