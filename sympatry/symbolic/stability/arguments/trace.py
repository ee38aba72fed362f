"""The trace is the sum of the eigenvalues, so a negative trace puts one of them on the left."""

from __future__ import annotations

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.logic.formulas import TRUE, Formula
from sympatry.symbolic.logic.proofs import NotShown, Proved, Step, require
from sympatry.symbolic.stability.question import StabilityQuestion


def prove(question: StabilityQuestion) -> Proved[Formula]:
    matrix = question.block.matrix
    require(question.spectrum == "some left", "the trace tells of one eigenvalue only")
    if len(matrix) < 3:
        raise NotShown("the Routh-Hurwitz conditions are as quick")
    region = question.block.family.own_region
    diagonal = [matrix[i][i] for i in range(len(matrix))]
    # Mostly each entry is negative, which is far quicker to see.
    is_each_negative = all(
        sg.of_product(entry.parts, region.evident) == sg.NEGATIVE for entry in diagonal
    )
    rests_on = {f"entry {number}": entry for number, entry in enumerate(diagonal, start=1)}
    if not is_each_negative:
        if question.block.is_past_proving:
            raise NotShown("the trace is too long")
        rests_on = {"trace": sum(diagonal[1:], diagonal[0])}
        require(region.signs_of(rests_on["trace"]) == sg.NEGATIVE, "the trace may not be negative")
    return Proved(TRUE, "the trace", (Step("trace", "the trace is negative", rests_on),))
