"""Three variables, by the second additive compound of the Jacobian (Li and Muldowney 1996).

If areas shrink along every orbit of a compact absorbing set, in some norm that depends on the
state, then no closed curve is invariant, even after a small change of the rates. By Pugh's closing
lemma, the only equilibrium of a simply connected domain then attracts all of it.

An area has a component z for each pair of variables. The norms tried are max(|z₁|, q·|z₂| + q·|z₃|)
and max(|z₁|, q·|z₂|, q·|z₃|), with q a ratio of two variables. Their growth rate must be below that
of one variable, which averages zero.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import permutations, product

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.attraction.limits.limit_set import LimitSet
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.proofs import NotShown, Step, require
from sympatry.symbolic.structure.jacobians import Rows
from sympatry.symbolic.structure.subsystems import subsystems

# A sum whose terms are to be taken in absolute value, but for the first.
Estimate = tuple[Ratio, ...]


def narrow(limit: LimitSet) -> LimitSet:
    flow = limit.flow
    variables = subsystems(limit.rates, limit.free)[0]
    require(len(variables) == 3, "the limit system has not three variables")
    require(limit.is_a_subsystem, "what is known of the limit set may not be kept by the flow")
    is_inside = all(limit.is_always(Ratio(facet), sg.POSITIVE) for facet in flow.facets)
    require(is_inside, "the limit set may touch the boundary")
    is_positive = (limit.is_always(flow.variable(x), sg.POSITIVE) for x in variables)
    require(all(is_positive), "a variable by which the norm divides may not be positive")
    require(limit.living == tuple(flow.variables), "the orbit lies in a face")

    for order in (variables[k:] + variables[:k] for k in range(3)):
        for scale, reference, estimates in _norms(limit, order):
            if all(_is_negative(limit, estimate) for estimate in estimates):
                at_rest = fm.all_of(limit.sign_is(limit.rates[x], sg.ZERO) for x in variables)
                is_off = fm.some_of(limit.sign_is(limit.offset(x), sg.NON_ZERO) for x in variables)
                require(limit.excludes(at_rest & is_off), "there may be another equilibrium")
                rests_on = {
                    "variables": tuple(map(flow.variable, order)),
                    "scale": scale,
                    "reference": reference,
                    "estimates": tuple(estimates),
                }
                says = "areas shrink on average, so the only equilibrium attracts the limit set"
                step = Step("compound matrix", says, rests_on, source="Li and Muldowney 1996")
                narrowed = limit.knowing({x: limit.target.star[x] for x in variables})
                return narrowed.by("the second compound matrix", step)
    raise NotShown("areas were not shown to shrink")


def _compound(limit: LimitSet, order: list[int]) -> Rows:
    """For the pairs 12, 13 and 23."""
    j = [[limit.rates[x].derivative(y) for y in order] for x in order]
    return [
        [j[0][0] + j[1][1], j[1][2], -j[0][2]],
        [j[2][1], j[0][0] + j[2][2], j[0][1]],
        [-j[2][0], j[1][0], j[1][1] + j[2][2]],
    ]


def _norms(limit: LimitSet, order: list[int]) -> Iterator[tuple[Ratio, Ratio, list[Estimate]]]:
    """Each q, the variable of reference, and bounds on the norm's growth rate less that variable's."""
    one = limit.flow.zero + 1
    m = _compound(limit, order)
    coordinates = [one, *map(limit.flow.variable, order)]

    def quotient(top: Ratio, bottom: Ratio) -> Ratio:
        return divided(top, bottom).because("the variables are positive")

    for q in [one, *(quotient(a, b) for a, b in permutations(coordinates, 2))]:
        up = [quotient(entry, q) for entry in m[0]]
        down = [row[0] * q for row in m]
        for reference in coordinates:
            shift = -quotient(limit.change(reference), reference)
            first = m[0][0] + shift
            second = m[1][1] + shift + quotient(limit.change(q), q)
            third = second - m[1][1] + m[2][2]
            summed: list[Estimate] = [(first, up[1]), (first, up[2])]
            summed += [(second, m[2][1], *down[1:]), (third, m[1][2], *down[1:])]
            yield q, reference, summed
            apart: list[Estimate] = [
                (first, up[1], up[2]),
                (second, m[1][2], down[1]),
                (third, m[2][1], down[2]),
            ]
            yield q, reference, apart


def _is_negative(limit: LimitSet, estimate: Estimate) -> bool:
    diagonal, *others = estimate
    for point in limit.states.samples:
        if diagonal(point.values) + sum(abs(other(point.values)) for other in others) >= 0:
            return False
    # An absolute value is the greater of two signs.
    others = [other for other in others if not other.is_zero()]
    for signs in product((1, -1), repeat=len(others)):
        total = sum((other * sign for other, sign in zip(others, signs, strict=True)), diagonal)
        if not limit.is_always(total, sg.NEGATIVE):
            return False
    return True
