"""A continuum of equilibria is never stable: the direction along it has the eigenvalue zero."""

from __future__ import annotations

from sympatry.symbolic.logic.formulas import FALSE, Formula
from sympatry.symbolic.logic.proofs import Proved, Step, require
from sympatry.symbolic.stability.question import StabilityQuestion


def prove(question: StabilityQuestion) -> Proved[Formula]:
    require(question.kind == "stable", "a continuum may be unstable or not")
    require(question.linearisation.family.branch.free, "the equilibrium is isolated")
    return Proved(FALSE, "a zero eigenvalue", (Step("continuum", "zero is an eigenvalue"),))
