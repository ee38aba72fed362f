"""Orbits are bounded, and the reductions leave nothing of their limit sets but the equilibrium."""

from __future__ import annotations

from sympatry.symbolic.attraction.limits.cascade import narrowed
from sympatry.symbolic.attraction.limits.limit_set import LimitSet
from sympatry.symbolic.attraction.question import AttractionQuestion
from sympatry.symbolic.logic.proofs import NotShown, Proved, require
from sympatry.symbolic.structure.bounds import boundedness

_QUESTIONS = 20  # hard ones, whose effort the whole argument may take


def prove(question: AttractionQuestion) -> Proved[None]:
    flow = question.flow
    target = question.in_own_terms
    try:
        steps = (flow.invariance(flow.regular), *boundedness(flow), *flow.clear_of_poles())
        with flow.system.prover.within(_QUESTIONS * flow.effort):
            start = LimitSet.in_face(target, target.flow.variables)
            limit, obstacle = narrowed(question.known, start)
        require(not obstacle, obstacle)
    except NotShown as reason:
        question.obstacles.append(str(reason))
        raise
    methods = ["bounded orbits", *filter(None, limit.methods)]
    return Proved(None, ", ".join(dict.fromkeys(methods)), (target.step, *steps, *limit.steps))
