"""Between two folds: a root at which the scalar equation has the wrong slope is never stable.

The product of the eigenvalues of −J has the sign of that slope. If it is negative, one eigenvalue
is real and positive, and if it is zero, one is zero.
"""

from __future__ import annotations

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.logic.proofs import NotShown, Proved, Step, require
from sympatry.symbolic.stability.blocks import Block
from sympatry.symbolic.stability.question import StabilityQuestion


def prove(question: StabilityQuestion) -> Proved[Formula]:
    require(question.spectrum != "some left", "the determinant tells of an eigenvalue on the right")
    signs = determinant_signs(question.block)
    if question.spectrum == "all left":
        require(not signs & sg.POSITIVE, "the determinant may be positive")
        answer = fm.FALSE
    else:
        require(signs == sg.NEGATIVE, "the determinant may not be negative")
        answer = fm.TRUE
    says = "det(-J) has the sign of the slope of the equation for the force of infection"
    return Proved(answer, "the sign of the determinant", (Step("determinant", says),))


def determinant_signs(block: Block) -> sg.Signs:
    """The signs that det(−J) may have, by those that select the root; or `NotShown`."""
    family = block.family
    scalar = family.branch.scalar
    if scalar is None or not family.cells:
        raise NotShown("the equilibrium is no root of a scalar equation")
    require({*block.variables} == {*family.branch.support}, "the determinant is that of the face")
    (cell,) = family.cells
    slope = sg.of_product([cell.polynomial.derivative(cell.index)], family.region.evident)
    return sg.times(slope, scalar.orientation)
