"""Sums that obey a stable linear system of their own are at rest on every limit set.

N′ = Λ − μ·N is the usual case. A stable linear system has a quadratic Lyapunov function (Lyapunov
1892), and so no bounded whole orbit but its equilibrium. What is left is the limit system (Thieme
1992). Since the later arguments speak of the limit set itself, nothing has to be lifted back.
"""

from __future__ import annotations

from collections.abc import Hashable

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.linear import added, null_space, solved_rows, transposed
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.attraction.limits.limit_set import LimitSet
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.proofs import Step, require
from sympatry.symbolic.stability.matrices import where_all_left
from sympatry.symbolic.structure.shapes import by_shapes
from sympatry.symbolic.structure.terms import written_terms

Form = dict[int, Ratio]  # the coefficient of each variable


def narrow(limit: LimitSet) -> LimitSet:
    flow = limit.flow
    region = limit.target.region
    forms = _closed_forms(limit)
    require(forms, "no sum obeys a linear equation of its own")

    sums = {}
    for pivot, form in forms.items():
        poles = (fm.sign_is(weight.bottom, sg.ZERO) for weight in form.values())
        require(region.excludes(fm.some_of(poles)), "a weight of a sum may have a pole")
        sums[pivot] = sum((weight * flow.variable(x) for x, weight in form.items()), flow.zero)
    # No other sum holds the pivot of a sum, so the slope in that variable is the slope in the sum.
    rates = [limit.change(total) for total in sums.values()]
    matrix = [[rate.derivative(pivot) for pivot in sums] for rate in rates]
    is_stable = region.excludes(~where_all_left(matrix, region, flow.system), flow.effort)
    require(is_stable, "the linear system of the sums may not be stable")

    at_rest = {pivot: limit.target.at_rest(total) for pivot, total in sums.items()}
    values = {x: at_rest[x] - total + flow.variable(x) for x, total in sums.items()}
    says = "these sums obey a stable linear system, so they are at rest on the limit set"
    rests_on: dict[str, object] = {"sums": tuple(sums.values()), "rates": tuple(rates)}
    rests_on |= {"values": tuple(at_rest.values()), "matrix": tuple(map(tuple, matrix))}
    step = Step("linear system", says, rests_on, source="Thieme 1992")
    return limit.knowing(values).by("a stable linear system", step, subsystem=True)


def _closed_forms(limit: LimitSet) -> dict[int, Form]:
    """The largest space of linear forms whose rates are in that space, up to constants.

    Its basis is in echelon form, by the variable for which each form is to be solved.
    """
    flow = limit.flow
    one = flow.zero + 1
    rates: dict[int, dict[Hashable, Ratio]] = {}
    for x in limit.free:
        terms = by_shapes(flow.system, map(limit.reduced, written_terms(flow.system, x)))
        # A linear term goes by the number of its variable, and any other by its shape.
        moving = (shape for shape in terms if shape.powers)
        rates[x] = {shape.variable if shape.is_affine else shape: terms[shape] for shape in moving}

    # What is solved for should be a variable that stays, such as S.
    absent = limit.target.absent
    forms: dict[int, Form] = {x: {x: one} for x in limit.free}
    while forms:
        outside = []
        for form in forms.values():
            rate: dict[Hashable, Ratio] = {}
            for x, weight in form.items():
                added(rate, rates[x], weight)
            for pivot, other in forms.items():
                if pivot in rate:
                    entries: dict[Hashable, Ratio] = {x: other[x] for x in other}
                    added(rate, entries, -rate[pivot])
            outside.append(rate)
        combinations = null_space(transposed(outside), range(len(forms)), one)
        if len(combinations) == len(forms):
            break
        basis = list(forms.values())
        kept = []
        for combination in combinations:
            total: Form = {}
            for position, multiple in combination.items():
                added(total, basis[position], multiple)
            kept.append(dict(sorted(total.items())))
        forms = solved_rows(kept, last=absent)
    return forms
