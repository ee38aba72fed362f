"""Volterra's function: a sum of x − x*·log x, with weights that cancel shared terms (Goh 1977)."""

from __future__ import annotations

from contextlib import suppress

from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.attraction import lasalle
from sympatry.symbolic.attraction.functions import Function
from sympatry.symbolic.attraction.question import AttractionQuestion
from sympatry.symbolic.logic.proofs import NotShown, Proved
from sympatry.symbolic.structure.populations import Weights, balancing_weights

_LONGEST_WEIGHT = 30  # that is printed


def prove(question: AttractionQuestion) -> Proved[None]:
    flow = question.flow
    changes = {x: _change_of_term(question, x) for x in flow.variables}
    for weights in balancing_weights(flow, changes):
        with suppress(NotShown):
            steps = lasalle.check(flow, question.star, _function(question, weights))
            listed = _listed(question, weights)
            return Proved(None, f"the Volterra function{listed}, with LaSalle's principle", steps)
    raise NotShown("no weights were found")


def _function(question: AttractionQuestion, weights: Weights) -> Function:
    """x − x*·log x for a present variable, x for an absent one, a square for one of any sign."""
    flow = question.flow
    terms = []
    logs = []
    for x, weight in weights.items():
        variable = flow.variable(x)
        star = question.star[x]
        if x not in flow.non_negative:
            terms.append(weight * (variable - star) ** 2)
            continue
        terms.append(weight * variable)
        if not star.is_zero():
            logs.append((-weight * star, variable.top))
    return Function(tuple(terms), tuple(logs))


def _change_of_term(question: AttractionQuestion, x: int) -> Ratio:
    """The rate of change of one variable's term, before it is weighted."""
    flow = question.flow
    offset = flow.variable(x) - question.star[x]
    if x in flow.non_negative:
        relative = divided(offset, flow.variable(x)).because("it only serves to propose weights")
        return flow.rates[x] * relative
    return flow.rates[x] * offset * 2


def _listed(question: AttractionQuestion, weights: Weights) -> str:
    """The weights, if they are short, in the parameters alone, and not all 1."""
    system = question.flow.system
    if any(
        weight.generators & {*system.spare} or weight.size > _LONGEST_WEIGHT
        for weight in weights.values()
    ):
        return ""
    if all((weight - 1).is_zero() for weight in weights.values()):
        return ""
    variables = system.problem.variables
    listed = (f"{question.written(weight)} on {variables[x]}" for x, weight in weights.items())
    return f" with weights {', '.join(listed)}"
