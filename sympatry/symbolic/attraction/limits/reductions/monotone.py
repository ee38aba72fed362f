"""Cooperative and concave rates push every state towards the equilibrium (Smith 1986).

Let t be the greatest ratio x/x* that any variable of a group has on the limit set. Where that is
reached, the variable's rate is zero. But if the others help it, and are at most t·x*, then its rate
is at most that at t·x*, which is negative for t > 1 if the rates are concave. So t ≤ 1. The least
ratio is treated alike. The inequality is proved as it stands, so either half may hold alone.
"""

from __future__ import annotations

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.attraction.limits.limit_set import LimitSet
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.logic.proofs import Step, require

_METHOD = "monotony and concavity"


def narrow(limit: LimitSet) -> LimitSet:
    before = limit
    for side in (1, -1):
        group = _largest_group(limit, side)
        bounds = [limit.sign_is(limit.offset(x) * side, sg.NON_POSITIVE) for x in group]
        if not limit.excludes(~fm.all_of(bounds)):
            word = "above" if side > 0 else "below"
            says = f"whichever of these is furthest {word} the equilibrium moves back towards it"
            variables = {"variables": tuple(map(limit.flow.variable, group))}
            step = Step(f"monotone from {word}", says, variables, source="Smith 1986")
            limit = limit.given(*bounds).by(_METHOD, step, subsystem=True)
    require(limit is not before, "the rates were not shown to be cooperative and concave")
    at_rest = [x for x in limit.free if limit.is_always(limit.offset(x), sg.ZERO)]
    if at_rest:
        return limit.knowing({x: limit.target.star[x] for x in at_rest}).by(_METHOD)
    return limit


def _largest_group(limit: LimitSet, side: int) -> list[int]:
    group = [x for x in limit.target.present if x in limit.free]
    while len(group) > 1:
        turned_back = _turned_back(limit, group, side)
        if len(turned_back) == len(group):
            return turned_back
        # One that may move on, though all the others are nearer, is in no such group.
        hopeful = [x for x in group if _turns_back(limit, x, group, group, side)]
        group = hopeful if len(hopeful) < len(group) else turned_back
    return []


def _turned_back(limit: LimitSet, group: list[int], side: int) -> list[int]:
    """The variables that cannot be the furthest out, in the order in which that is shown.

    A rate that is linear may be zero there, but only if another variable is just as far out.
    """
    shown: list[int] = []
    while True:
        waiting = (x for x in group if x not in shown)
        found = next((x for x in waiting if _turns_back(limit, x, group, shown, side)), None)
        if found is None:
            return shown
        shown.append(found)


def _turns_back(limit: LimitSet, x: int, group: list[int], nearer: list[int], side: int) -> bool:
    """Whether x moves back where it is the furthest out, and strictly further than the `nearer`."""
    star = limit.target.star
    variable = limit.flow.variable

    def is_within(y: int) -> Formula:
        lead: Ratio = (variable(x) * star[y] - variable(y) * star[x]) * side
        return limit.sign_is(lead, sg.POSITIVE if y in nearer else sg.NON_NEGATIVE)

    is_out = limit.sign_is(limit.offset(x) * side, sg.POSITIVE)
    is_furthest = fm.all_of(is_within(y) for y in group if y != x)
    moves_back = limit.sign_is(limit.balanced.rates[x] * side, sg.NEGATIVE)
    return limit.excludes(is_out & is_furthest & ~moves_back)
