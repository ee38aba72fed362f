"""The Routh-Hurwitz conditions on each factor of the characteristic polynomial. This argument always applies."""

from __future__ import annotations

from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.logic.proofs import Proved, Step
from sympatry.symbolic.stability import hurwitz
from sympatry.symbolic.stability.question import StabilityQuestion

_CRITERIA = {
    "all left": (hurwitz.all_left, fm.all_of),
    "some right": (hurwitz.some_right, fm.some_of),
    "some left": (hurwitz.some_left, fm.some_of),
}


def prove(question: StabilityQuestion) -> Proved[Formula]:
    block = question.block
    criterion, join = _CRITERIA[question.spectrum]
    # One at a time, since a factor that decides the matter spares the rest.
    answer = join(criterion(minors.placeholders, minors.sign_is) for minors in block.minors)
    says = f"the eigenvalues of the block are {question.spectrum} exactly where the criterion holds"
    steps = (
        block.characteristic.step(),
        Step("Routh-Hurwitz", says, {"criterion": answer}, source="Liénard and Chipart 1914"),
    )
    return Proved(answer, "the Routh-Hurwitz conditions", steps)
