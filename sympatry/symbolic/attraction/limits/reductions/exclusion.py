"""Competitive exclusion: y dies out if y/xᶜ always falls, since x is bounded.

That is so if each grows in proportion to itself, and the growth rate of y is below c times that of
x. Two strains that infect the same hosts are the usual case (Bremermann and Thieme 1989).
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import product

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.attraction.limits.limit_set import LimitSet
from sympatry.symbolic.logic.proofs import NotShown, Step, require


def narrow(limit: LimitSet) -> LimitSet:
    flow = limit.flow
    losers = [y for y in limit.target.absent if y in limit.free]
    winners = [x for x in limit.target.present if x in limit.living]
    for y, x in product(losers, winners):
        with suppress(NotShown):
            loser = _growth_rate(limit, y)
            winner = _growth_rate(limit, x)
            for power in _powers(limit, loser, winner):
                is_positive = limit.is_always(power, sg.POSITIVE)
                if is_positive and limit.is_always(loser - power * winner, sg.NEGATIVE):
                    rests_on = {"loser": flow.variable(y), "winner": flow.variable(x)}
                    rests_on |= {"power": power, "rate": loser - power * winner}
                    says = "the loser over a power of the winner falls to zero"
                    step = Step("exclusion", says, rests_on, source="Bremermann and Thieme 1989")
                    narrowed = limit.knowing({y: flow.zero})
                    return narrowed.by("competitive exclusion", step, positive_start=True)
    raise NotShown("no competitor was shown to exclude another")


def _growth_rate(limit: LimitSet, x: int) -> Ratio:
    """x′/x on the limit set. It must have a value near that set too, where the orbit is."""
    flow = limit.flow
    dead = {y: flow.zero for y in flow.variables if y not in limit.living}
    rate = flow.rates[x].at(dead)
    require(rate.substituted(x, flow.zero).is_zero(), "it does not grow in proportion to itself")
    return limit.reduced(divided(rate, flow.variable(x)).because("x is a factor of its rate"))


def _powers(limit: LimitSet, loser: Ratio, winner: Ratio) -> Iterator[Ratio]:
    """Those that make one variable drop out of the difference."""
    for z in limit.free:
        slope = winner.derivative(z)
        if not slope.is_zero():
            power = divided(loser.derivative(z), slope).because("it is checked to be positive")
            if limit.is_constant(power):
                yield power
