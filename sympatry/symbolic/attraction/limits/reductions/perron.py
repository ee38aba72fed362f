"""An invader that cannot grow dies out, by a linear function (Shuai and van den Driessche 2013).

Let A be the invader's block of the Jacobian at the equilibrium, and suppose that on the limit set
its rates are at most A·x. The weights w solve all but one of the equations wᵀ·A = 0, and are the
left Perron vector of V⁻¹·F if F has rank one. The last equation leaves a multiple of R0 − 1, so
W = w·x does not increase if R0 ≤ 1.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.linear import null_space
from sympatry.symbolic.algebra.matrices import components, submatrix
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.attraction.limits.forcing import forced
from sympatry.symbolic.attraction.limits.limit_set import LimitSet
from sympatry.symbolic.logic.proofs import NotShown, Step, require
from sympatry.symbolic.structure.jacobians import Rows

_SOURCE = "Shuai and van den Driessche 2013"


def narrow(limit: LimitSet) -> LimitSet:
    absent = [x for x in limit.target.absent if x in limit.free]
    jacobian = [
        [limit.target.at_rest(limit.rates[x].derivative(y)) for y in absent] for x in absent
    ]
    reason = NotShown("no variable is left that should die out")
    for rows in components(jacobian):
        try:
            return _dies_out(limit, [absent[row] for row in rows], submatrix(jacobian, rows))
        except NotShown as failure:
            reason = failure
    raise reason


def _dies_out(limit: LimitSet, group: list[int], matrix: Rows) -> LimitSet:
    flow = limit.flow
    variables = [flow.variable(x) for x in group]
    linear = [_product(row, variables) for row in matrix]
    shortfalls = [linear[i] - limit.rates[x] for i, x in enumerate(group)]
    is_below = all(limit.is_always(shortfall, sg.NON_NEGATIVE) for shortfall in shortfalls)
    require(is_below or len(group) > 1, "the invader's rates may exceed their linear part")

    weights = next(_weights(limit, matrix), None)
    if weights is None:
        raise NotShown("the invader may be able to grow")
    growth = _product(weights, linear)
    shortfall = _product(weights, shortfalls)
    # Moves between the stages may cancel in the sum, though they are not linear.
    is_sum_below = is_below or limit.is_always(shortfall, sg.NON_NEGATIVE)
    require(is_sum_below, "the invader's rates may exceed their linear part")

    # The set is compact, so W is greatest on a whole orbit in it, on which W′ = 0.
    function = _product(weights, variables)
    rests_on = {"function": function, "linear part": growth, "shortfall": shortfall}
    steps = [Step("linear function", "the function does not increase", rests_on, source=_SOURCE)]
    if is_below and _has_positive_links(limit, matrix):
        # That orbit obeys x′ = A·x, so unless it is zero, all its stages are positive.
        steps.append(forced(limit.with_positive(group), [growth, *shortfalls]))
    else:
        steps.append(forced(limit, [growth, shortfall], variables))
    narrowed = limit.knowing(dict.fromkeys(group, flow.zero))
    return narrowed.by("a linear Lyapunov function for the invader", *steps)


def _weights(limit: LimitSet, matrix: Rows) -> Iterator[list[Ratio]]:
    """Positive weights for which wᵀ·A has zeros, but for one entry that is not positive."""
    zero = limit.flow.zero
    stages = range(len(matrix))
    columns = [[row[j] for row in matrix] for j in stages]
    options = []
    for left in stages:
        equations = [dict(enumerate(columns[j])) for j in stages if j != left]
        for solution in null_space(equations, stages, zero + 1, last=[left])[:1]:
            options.append(([solution.get(i, zero) for i in stages], columns[left]))

    def doubt(weights: list[Ratio]) -> tuple[int, int]:
        evident = limit.target.region.evident
        unsure = [sg.of_product(weight.parts, evident) != sg.POSITIVE for weight in weights]
        return sum(unsure), sum(weight.size for weight in weights)

    for weights, column in sorted(options, key=lambda option: doubt(option[0])):
        with suppress(NotShown):
            is_positive = (limit.target.is_always(weight, sg.POSITIVE) for weight in weights)
            require(all(is_positive), "a weight may not be positive")
            require(
                limit.target.is_always(_product(weights, column), sg.NON_POSITIVE), "W may grow"
            )
            yield weights


def _has_positive_links(limit: LimitSet, matrix: Rows) -> bool:
    links = (entry for i, row in enumerate(matrix) for j, entry in enumerate(row) if i != j)
    return all(link.is_zero() or limit.target.is_always(link, sg.POSITIVE) for link in links)


def _product(left: list[Ratio], right: list[Ratio]) -> Ratio:
    return sum((a * b for a, b in zip(left, right, strict=True)), left[0] * 0)
