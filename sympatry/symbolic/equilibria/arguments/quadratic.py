"""The roots of a polynomial of degree one or two, from their formulas."""

from __future__ import annotations

from dataclasses import replace

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import coefficients
from sympatry.symbolic.equilibria.cells import Cell, RootQuestion
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.proofs import Proved, Step, require
from sympatry.symbolic.logic.prover import QUICK


def prove(question: RootQuestion) -> Proved[list[Cell]]:
    require(question.degree <= 2, "the degree is above two")
    index = question.index
    polynomial = question.polynomial
    if question.degree == 1:
        step = Step("linear root", "a linear polynomial has one root", {"polynomial": polynomial})
        return Proved([Cell(index, polynomial, fm.TRUE, fm.TRUE)], "a linear equation", (step,))

    c, b, a = coefficients(polynomial, index)
    if (positive := _only_positive_root(question)) is not None:
        return positive
    discriminant = b * b - 4 * a * c
    # No sign is sought for a discriminant that is long enough to be written in names.
    known = question.region.evident if question.is_named else question.region.signs
    found = []
    for side in (-1, 1):
        # The derivative at a root is side·sqrt(discriminant). One of the two cells takes the double
        # root.
        zero = sg.ZERO if side == question.flat_side else 0
        select = fm.sign_is(polynomial.derivative(index), sg.of_number(side) | zero)
        present = fm.sign_is(discriminant, sg.POSITIVE | zero, known)
        cell = Cell(index, polynomial, select, present, side)
        found.append(_where_positive(question, cell) if question.is_named else cell)
    if question.region.signs_of(a) == sg.NEGATIVE:
        found.reverse()  # the smaller root first
    step = Step(
        "discriminant",
        "the roots are real where the discriminant is not negative",
        {"polynomial": polynomial, "discriminant": discriminant},
    )
    return Proved(found, "the quadratic formula", (step,))


def _where_positive(question: RootQuestion, cell: Cell) -> Cell:
    """The cell, cut to where its root is positive if only that is wanted.

    With a > 0, the roots have opposite signs if c < 0. Otherwise none is positive unless b < 0, and
    then the larger is, and the smaller if c > 0.
    """
    region = question.region
    is_positive = fm.sign_is(question.polynomial.context().gen(cell.index), sg.POSITIVE)
    lead = region.signs_of(coefficients(question.polynomial, cell.index)[-1])
    if is_positive not in question.bounds or lead not in sg.STRICT or cell.present is None:
        return cell
    turn = 1 if lead == sg.POSITIVE else -1
    c, b, _ = coefficients(turn * question.polynomial, cell.index)
    has_positive_sum = fm.sign_is(b, sg.NEGATIVE, region.evident) & cell.present
    if cell.side == turn:
        present = region.sign_is(c, sg.NEGATIVE) | has_positive_sum
    else:
        present = region.sign_is(c, sg.POSITIVE) & has_positive_sum
    return replace(cell, select=is_positive & cell.select, present=present)


def _only_positive_root(question: RootQuestion) -> Proved[list[Cell]] | None:
    """With a > 0, and b ≥ 0 wherever c ≥ 0, there is a positive root exactly if c < 0, and it is the larger one."""
    index = question.index
    region = question.region
    is_positive = fm.sign_is(question.polynomial.context().gen(index), sg.POSITIVE)
    lead = region.signs_of(coefficients(question.polynomial, index)[-1])
    if is_positive not in question.bounds or lead not in sg.STRICT:
        return None
    side = 1 if lead == sg.POSITIVE else -1
    c, b, _ = coefficients(side * question.polynomial, index)
    may_have_two = fm.sign_is(c, sg.NON_NEGATIVE, region.evident) & fm.sign_is(
        b, sg.NEGATIVE, region.evident
    )
    if not region.excludes(may_have_two, 2 * QUICK):
        return None
    select = is_positive & fm.sign_is(question.polynomial.derivative(index), lead)
    cell = Cell(index, question.polynomial, select, region.sign_is(c, sg.NEGATIVE), side)
    says = "the coefficients change sign at most once"
    step = Step("rule of signs", says, {"polynomial": question.polynomial}, source="Descartes 1637")
    return Proved([cell], "Descartes' rule of signs", (step,))
