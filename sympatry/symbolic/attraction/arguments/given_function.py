"""The user's own Lyapunov function."""

from __future__ import annotations

from sympatry.symbolic.algebra.polynomials import Factor, factor
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.attraction import lasalle
from sympatry.symbolic.attraction.functions import Function, GivenFunction, star_symbol
from sympatry.symbolic.attraction.question import AttractionQuestion
from sympatry.symbolic.logic.proofs import NotShown, Proved


def prove(question: AttractionQuestion) -> Proved[None]:
    if question.given is None:
        raise NotShown("no function is given")
    flow = question.flow
    try:
        function = _translated(question, question.given)
        if function.generators & {*flow.followers}:
            flow = flow.with_followers
        steps = lasalle.check(flow, question.star, function)
    except NotShown as reason:
        question.notes.append(f"The given Lyapunov function is no proof: {reason}.")
        raise
    return Proved(None, "the given Lyapunov function, with LaSalle's principle", steps)


def _translated(question: AttractionQuestion, given: GivenFunction) -> Function:
    """With the equilibrium put in, and a logarithm for each irreducible factor with a variable."""
    flow = question.flow
    system = flow.system
    stars = {star_symbol(x): question.star[i] for i, x in enumerate(system.problem.variables)}
    stars = {name: value for name, value in stars.items() if name not in system.problem.parameters}
    weights: dict[Factor, Ratio] = {}
    try:
        terms = tuple(system.ratio(term, stars) for term in given.terms)
        for written_weight, written_argument in given.logs:
            weight = system.ratio(written_weight, stars)
            # The term x*·log(x/x*) is absent where x* is zero.
            if weight.is_zero():
                continue
            argument = system.ratio(written_argument, stars)
            for poly, side in ((argument.top, 1), (argument.bottom, -1)):
                for part, exponent in factor(poly)[1]:
                    if system.is_state(part):
                        weights[part] = weights.get(part, flow.zero) + weight * (side * exponent)
    except ZeroDivisionError:
        raise NotShown("it divides by zero at this equilibrium") from None
    logs = tuple((weight, part.poly) for part, weight in weights.items() if not weight.is_zero())
    return Function(terms, logs)
