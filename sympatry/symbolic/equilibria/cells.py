"""A cell: one real root of a polynomial, told from the others by sign conditions."""

from __future__ import annotations

from dataclasses import dataclass

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Poly, degree
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.logic.region import Region


@dataclass(frozen=True)
class Cell:
    """The root of `polynomial` at which `select` holds. It is there exactly where `present` holds, if known.

    `side` is the sign of the derivative at a root of a quadratic, and so of the square root in its
    formula. With `pieces`, the cell holds every root at which `select` holds, and each piece
    selects one of them.
    """

    index: int
    polynomial: Poly
    select: Formula
    present: Formula | None
    side: int = 0
    pieces: tuple[Formula, ...] | None = None

    @property
    def condition(self) -> Formula:
        return fm.all_of([fm.sign_is(self.polynomial, sg.ZERO), self.select])


@dataclass(frozen=True)
class RootQuestion:
    """Which roots of `polynomial`, in the generator `index`, meet `wanted`? The answer is cells that hold them all.

    Its leading coefficient is not zero in `region`. A double root goes to a cell whose derivative
    has the sign `flat_side`, where there is a choice. With `is_named`, each coefficient will be
    printed by a name, so that its sign is a short condition.
    """

    index: int
    polynomial: Poly
    region: Region
    wanted: Formula
    flat_side: int
    is_named: bool = False

    @property
    def degree(self) -> int:
        return degree(self.polynomial, self.index)

    @property
    def bounds(self) -> list[fm.Sign]:
        """The parts of `wanted` that put the root strictly above or below something."""
        found = []
        for part, signs in fm.cube_of(self.wanted).items():
            is_linear = signs in sg.STRICT and part.degrees.get(self.index) == 1
            if is_linear and self.region.signs_of(part.coefficients(self.index)[1]) in sg.STRICT:
                found.append(fm.Sign(part, signs))
        return found
