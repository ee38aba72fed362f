"""A block whose entries off the diagonal are positive or absent, as an invader's is, needs no Hurwitz minors."""

from __future__ import annotations

from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.logic.proofs import NotShown, Proved, Step, require
from sympatry.symbolic.stability.question import StabilityQuestion
from sympatry.symbolic.structure.metzler import growth_conditions


def prove(question: StabilityQuestion) -> Proved[Formula]:
    block = question.block
    require(question.spectrum != "some left", "only the rightmost eigenvalue is known")
    if len(block.variables) < 2 or block.in_parameters is None:
        raise NotShown("the Routh-Hurwitz conditions are as short")
    decays, grows, minors = growth_conditions(block.in_parameters, block.family.region)
    says = "the block is a Metzler matrix, so its principal minors give the sign of its rightmost eigenvalue"
    step = Step("Metzler", says, minors, source="Berman and Plemmons 1994")
    return Proved(
        decays if question.spectrum == "all left" else grows, "the theory of M-matrices", (step,)
    )
