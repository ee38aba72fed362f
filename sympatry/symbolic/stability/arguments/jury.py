"""The multipliers of a map. For a map, "left" is inside the unit circle, and "right" outside."""

from __future__ import annotations

from dataclasses import replace

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.logic.proofs import NotShown, Proved, Step, require
from sympatry.symbolic.stability import jury
from sympatry.symbolic.stability.arguments import metzler
from sympatry.symbolic.stability.question import StabilityQuestion

_CRITERIA = {
    "all left": (jury.all_inside, fm.all_of, "all inside"),
    "some right": (jury.some_outside, fm.some_of, "not all inside or on"),
    "some left": (jury.some_inside, fm.some_of, "not all outside or on"),
}


def prove_of_non_negative(question: StabilityQuestion) -> Proved[Formula]:
    """The largest multiplier of a non-negative J is real, so J − 1 decides as it would for a flow."""
    block = question.block
    if block.in_parameters is None:
        raise NotShown("the block is not known in the parameters")
    diagonal = (row[i] + 1 for i, row in enumerate(block.in_parameters))
    region = block.family.region
    require(not any(region.signs_of(entry) & sg.NEGATIVE for entry in diagonal), "it may oscillate")
    proof = metzler.prove(question)
    (minors,) = proof.steps
    says = "no entry of the block is negative, so the minors of 1 minus the block decide"
    return replace(proof, steps=(replace(minors, kind="Perron", says=says),))


def prove(question: StabilityQuestion) -> Proved[Formula]:
    """The Jury conditions on each factor of the characteristic polynomial. This always applies."""
    block = question.block
    criterion, join, where = _CRITERIA[question.spectrum]
    answer = join(criterion(minors.placeholders, minors.sign_is) for minors in block.minors)
    says = f"the multipliers of the block are {where} the unit circle exactly where this holds"
    steps = (
        block.characteristic.step(),
        Step("Jury", says, {"criterion": answer}, source="Jury 1964"),
    )
    return Proved(answer, "the Jury conditions", steps)
