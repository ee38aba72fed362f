"""The roots of a polynomial of degree one or two, from their formulas."""

from __future__ import annotations

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import coefficients
from sympatry.symbolic.equilibria.cells import Cell, RootQuestion
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.proofs import Proved, Step, require


def prove(question: RootQuestion) -> Proved[list[Cell]]:
    require(question.degree <= 2, "the degree is above two")
    index = question.index
    polynomial = question.polynomial
    if question.degree == 1:
        step = Step("linear root", "a linear polynomial has one root", {"polynomial": polynomial})
        return Proved([Cell(index, polynomial, fm.TRUE, fm.TRUE)], "a linear equation", (step,))

    c, b, a = coefficients(polynomial, index)
    discriminant = b * b - 4 * a * c
    found = []
    for side in (-1, 1):
        # The derivative at a root is side·sqrt(discriminant). One of the two cells takes the double root.
        zero = sg.ZERO if side == question.flat_side else 0
        select = fm.sign_is(polynomial.derivative(index), sg.of_number(side) | zero)
        present = question.region.sign_is(discriminant, sg.POSITIVE | zero)
        found.append(Cell(index, polynomial, select, present, side))
    if question.region.signs_of(a) == sg.NEGATIVE:
        found.reverse()  # the smaller root first
    step = Step(
        "discriminant",
        "the roots are real where the discriminant is not negative",
        {"polynomial": polynomial, "discriminant": discriminant},
    )
    return Proved(found, "the quadratic formula", (step,))
