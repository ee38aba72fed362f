"""Volterra's function on the orbit itself, which also shows that the orbit is bounded."""

from __future__ import annotations

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.attraction.limits.limit_set import LimitSet
from sympatry.symbolic.attraction.limits.reductions import volterra
from sympatry.symbolic.attraction.question import AttractionQuestion
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.proofs import Proved, Step, require


def prove(question: AttractionQuestion) -> Proved[None]:
    flow = question.flow
    target = question.in_own_terms
    require(target.present, "a linear function will do")
    function = volterra.along_the_orbit(LimitSet.in_face(target, target.flow.variables))
    # Each term tends to infinity with its variable, and none is negative.
    require(set(flow.variables) <= set(function.variables), "V does not hold every variable")
    # V keeps the orbit from any pole at which a present variable is zero.
    present = (x for x in target.present if x in function.variables)
    is_positive = fm.all_of(fm.sign_is(flow.variable(x), sg.POSITIVE) for x in present)
    has_poles = not flow.closed.excludes(is_positive & ~fm.non_zero(flow.poles))
    steps = [flow.invariance(flow.regular), *(flow.clear_of_poles() if has_poles else ())]
    steps += function.steps
    says = "V tends to infinity with the state and at the boundary, so the orbit has a limit set"
    steps.insert(-1, Step("proper function", says))
    followers = [x for x in reversed(flow.followers) if x not in function.variables]
    if followers:
        says = "each of these decays at a constant rate, and has an inflow that converges"
        steps.append(Step("followers", says, {"variables": tuple(map(flow.variable, followers))}))
    return Proved(None, f"{volterra.METHOD}, with LaSalle's principle", (target.step, *steps))
