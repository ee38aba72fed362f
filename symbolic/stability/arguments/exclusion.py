"""What is always stable is never unstable, and what is never unstable is no saddle."""

from __future__ import annotations

from sympatry.symbolic.logic.formulas import FALSE, TRUE, Formula
from sympatry.symbolic.logic.proofs import Proved, Step, require
from sympatry.symbolic.stability.question import StabilityQuestion


def prove(question: StabilityQuestion) -> Proved[Formula]:
    require(question.kind != "stable", "nothing is known before stability")
    if question.kind == "unstable":
        earlier = question.earlier("stable")
        require(earlier.answer == TRUE, "it is not always stable")
    else:
        earlier = question.earlier("unstable")
        require(earlier.answer == FALSE, "it may be unstable")
    step = Step("exclusion", "no eigenvalue has a positive real part")
    return Proved(FALSE, earlier.method, (*earlier.steps, step))
