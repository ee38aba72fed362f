"""Replicator dynamics, in which a change of scale makes the game one of constant sum (Zeeman 1980).

Write the payoffs a with a zero diagonal, and take positive d such that each pair has the same
a_ij·d_j + a_ji·d_i = k. In the frequencies y of x/d, which rest at p, V = −Σ p·log y then changes at
a positive multiple of −k·|y − p|² (Hofbauer and Sigmund 1998, Theorem 7.7.2).
"""

from __future__ import annotations

from itertools import combinations

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.linear import null_space
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.attraction.question import AttractionQuestion
from sympatry.symbolic.logic.proofs import NotShown, Proved, Step, require
from sympatry.symbolic.structure.bounds import boundedness
from sympatry.symbolic.structure.flow import Flow
from sympatry.symbolic.structure.jacobians import dependents

_POSITIVE = "the frequencies, the scales and their sums are positive"


def prove(question: AttractionQuestion) -> Proved[None]:
    flow = question.flow
    target = question.in_own_terms
    strategies = list(flow.system.variables)
    population = sum(map(flow.variable, strategies), flow.zero)
    on_the_simplex = dependents(flow.system)
    require((population.at(on_the_simplex) - 1).is_zero(), "the variables are no frequencies")
    require(target.present == strategies, "a strategy is absent, or may be negative")

    scales, pair_sum = _scales(flow)
    is_positive = (target.is_always(value, sg.POSITIVE) for value in (*scales.values(), pair_sum))
    require(all(is_positive), "the game may not favour mixing")

    def quotient(top: Ratio, bottom: Ratio) -> Ratio:
        return divided(top, bottom).because(_POSITIVE)

    scaled = [quotient(flow.variable(x), scales[x]) for x in strategies]
    total = sum(scaled, flow.zero)
    frequencies = [quotient(part, total) for part in scaled]
    derivative = flow.zero
    distance = flow.zero
    for y in frequencies:
        at_rest = y.at(question.star)
        derivative -= at_rest * quotient(flow.change(y), y)
        distance += (y - at_rest) ** 2
    rest = derivative * 2 + pair_sum * total * distance
    require(rest.at(on_the_simplex).is_zero(), "the payoffs are not linear")

    says = "V is infinite on the boundary, and V' is negative but at the equilibrium"
    rests_on = {"scales": tuple(scales.values()), "pair sum": pair_sum}
    step = Step("replicator function", says, rests_on, source="Zeeman 1980")
    steps = (flow.invariance(flow.closed), *boundedness(flow), step)
    return Proved(None, "Zeeman's function for replicator dynamics", steps)


def _scales(flow: Flow) -> tuple[dict[int, Ratio], Ratio]:
    """The d and the k above. They are only proposed here."""
    strategies = flow.system.variables
    one = flow.zero + 1

    def payoff(i: int, j: int) -> Ratio:
        """The growth rate of i where all play j."""
        return flow.rates[i].derivative(i).at({x: one * int(x == j) for x in strategies})

    k = -1  # the column of the pair sum
    try:
        rows = [{j: payoff(i, j), i: payoff(j, i), k: -one} for i, j in combinations(strategies, 2)]
    except ZeroDivisionError:
        raise NotShown("a rate has a pole at a pure strategy") from None
    for solution in null_space(rows, [*strategies, k], one, last=strategies[:1])[:1]:
        return {x: solution.get(x, flow.zero) for x in strategies}, solution.get(k, flow.zero)
    raise NotShown("no scales give every pair the same sum")
