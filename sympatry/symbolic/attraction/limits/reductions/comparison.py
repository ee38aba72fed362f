"""A sum that falls wherever it is above some level is at most that level on the limit set.

So S′ ≤ Λ − μ·S gives S ≤ Λ/μ, and likewise from below. The levels tried are those of the
equilibrium. A sum that is bounded from both sides is at rest.
"""

from __future__ import annotations

from collections.abc import Iterator

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import solved
from sympatry.symbolic.algebra.polynomials import degree, factors
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.attraction.limits.limit_set import LimitSet
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.proofs import Step, require
from sympatry.symbolic.structure.populations import populations

_METHOD = "comparison"


def narrow(limit: LimitSet) -> LimitSet:
    before = limit
    for total in _sums(limit):
        level = limit.target.at_rest(total)
        for side in (1, -1):
            limit = _bounded(limit, total * side, level * side)
        is_at_level = limit.is_always(total - level, sg.ZERO)
        if is_at_level and not limit.is_constant(limit.reduced(total)):
            return limit.solving(total - level, limit.free).by(_METHOD)
    require(limit is not before, "no sum was shown to move towards the equilibrium")
    return limit


def with_ceilings(limit: LimitSet) -> LimitSet:
    """The same at each level where a sum would rest if it had one class alone, such as Λ/μ."""
    before = limit
    flow = limit.flow
    for total in _sums(limit):
        rate = flow.change(total)
        for x in sorted(total.generators & {*limit.free}):
            others = {y: flow.zero for y in flow.variables if y != x}
            if Ratio(rate.bottom).at(others).is_zero():
                continue
            for part in factors(rate.at(others).top):
                if part.generator is None and degree(part.poly, x) == 1:
                    root = solved(part.poly, x).throughout(limit.target.region.signs)
                    if root is not None:
                        limit = _bounded(limit, total, total.at(others).substituted(x, root))
    require(limit is not before, "no sum was shown to have a ceiling")
    return limit


def _sums(limit: LimitSet) -> Iterator[Ratio]:
    flow = limit.flow
    for weights in populations(flow):
        yield sum((weight * flow.variable(x) for x, weight in weights.items()), flow.zero)
    yield from map(flow.variable, limit.unsettled)


def _bounded(limit: LimitSet, total: Ratio, level: Ratio) -> LimitSet:
    """With total ≤ level, if that is new and can be shown."""
    is_above = limit.sign_is(total - level, sg.POSITIVE)
    if limit.is_constant(limit.reduced(total)) or limit.excludes(is_above):
        return limit
    # Where the sum is greatest on the limit set, its rate is zero.
    rate = limit.change(total)
    # The rate is zero at the equilibrium. To take that away makes it plain in the names x*.
    falls = limit.sign_is(rate - limit.target.at_rest(rate), sg.NEGATIVE)
    if not limit.excludes(is_above & ~falls):
        return limit
    says = "the sum falls wherever it is above the level, so it ends up at most that"
    step = Step("comparison", says, {"sum": total, "level": level, "rate": rate})
    bound = fm.sign_is(level - total, sg.NON_NEGATIVE, limit.target.region.evident)
    return limit.given(bound).by(_METHOD, step, subsystem=True)
