"""The Routh-Hurwitz conditions of a long block, in its coefficients, which are not worked out.

All eigenvalues are on the left exactly if the coefficients and every other Hurwitz determinant are
positive (Liénard and Chipart 1914). One is on the right exactly if a coefficient is negative,
either of the characteristic polynomial or of that for the sums of two eigenvalues (Routh 1877).
"""

from __future__ import annotations

from contextlib import suppress

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.logic.proofs import NotShown, Proved, Step
from sympatry.symbolic.stability import hurwitz
from sympatry.symbolic.stability.arguments import fold
from sympatry.symbolic.stability.blocks import Block
from sympatry.symbolic.stability.question import StabilityQuestion


def prove(question: StabilityQuestion) -> Proved[Formula]:
    block = question.block
    if not block.is_unexpanded:
        raise NotShown("the coefficients can be worked out")
    a = block.placeholders
    some_right = hurwitz.some_right_by_pair_sums if block.is_large else hurwitz.some_right
    if question.spectrum == "all left":
        answer = hurwitz.all_left(a, fm.sign_is)
    elif question.spectrum == "some right":
        answer = _past_the_fold(block) | some_right(a, fm.sign_is)
    else:
        answer = some_right(hurwitz.mirrored(a), fm.sign_is)
    says = f"the eigenvalues of the block are {question.spectrum} exactly where the criterion holds"
    step = Step("Routh-Hurwitz", says, {"criterion": answer}, source="Routh 1877")
    return Proved(answer, "the Routh-Hurwitz conditions", (step,))


def _past_the_fold(block: Block) -> Formula:
    """A case of the criterion that a reader can use: the unstable root of a quadratic is simple."""
    with suppress(NotShown):
        if fold.determinant_signs(block) == sg.NON_POSITIVE:
            (cell,) = block.family.cells
            if cell.side:
                discriminant = cell.polynomial.discriminant(cell.index)
                return fm.sign_is(discriminant, sg.POSITIVE, block.family.base.evident)
    return fm.FALSE
