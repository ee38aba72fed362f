"""Whether orbits are bounded, by sums of variables that fall whenever they are large.

One sum is bounded after another. If N′ ≤ Λ − μ·N, then N ends up below a constant, by comparison.
So does the integral of each loss of N over a unit of time. Such a loss is called limited, and may
be a gain of the next sum, as the prey that is eaten is for the predator.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.linear import added, null_space
from sympatry.symbolic.algebra.matrices import components
from sympatry.symbolic.algebra.polynomials import Factor
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Sign
from sympatry.symbolic.logic.proofs import NotShown, Step, require
from sympatry.symbolic.structure.flow import Flow
from sympatry.symbolic.structure.orders import Orders
from sympatry.symbolic.structure.populations import Weights, balancing_weights, populations
from sympatry.symbolic.structure.shapes import Shape, Sum

_DOUBT = "orbits were not shown to be bounded"

_HIGHEST_POWER = 4  # by which a loss may outgrow a gain


def boundedness(flow: Flow) -> tuple[Step, ...]:
    """Each orbit is bounded; or `NotShown`."""
    with suppress(NotShown):
        return dissipation(flow)
    return _Bounds(flow, is_uniform=False).steps()


def dissipation(flow: Flow) -> tuple[Step, ...]:
    """All orbits end up below the same bounds; or `NotShown`."""
    return _Bounds(flow, is_uniform=True).steps()


@dataclass(frozen=True)
class _Balance:
    """The terms of the rate of a sum that may be positive, and those that are sure to be negative."""

    total: Ratio
    rate: Ratio
    gains: list[Shape]
    losses: list[Shape]


class _Bounds:
    def __init__(self, flow: Flow, is_uniform: bool) -> None:
        self.flow = flow
        self.is_uniform = is_uniform
        self.bounded = {x for x in flow.variables if _is_bounded_by_the_domain(flow, x)}
        self.limited = [Shape()]

    def steps(self) -> tuple[Step, ...]:
        flow = self.flow
        steps = []
        if self.bounded:
            variables = {"variables": tuple(map(flow.variable, sorted(self.bounded)))}
            steps.append(Step("bounded domain", "the domain bounds these variables", variables))
        while self.bounded != set(flow.variables):
            # A sum bounds its terms only if none is negative.
            require(flow.non_negative == flow.variables, _DOUBT)
            steps.append(self._next_sum())
        if flow.followers:
            variables = {"variables": tuple(map(flow.variable, reversed(flow.followers)))}
            says = "each of these decays at a constant rate, and has a bounded inflow"
            steps.append(Step("bounded followers", says, variables))
        return tuple(steps)

    def _next_sum(self) -> Step:
        orders = Orders(self.flow, self.bounded)
        for weights in self._candidates():
            new = [x for x in weights if x not in self.bounded]
            if not new:
                continue
            with suppress(NotShown):
                balance = self._balance(weights, orders)
                kind = self._reason_to_fall(balance, new, orders)
                self.bounded.update(new)
                rests_on = {"sum": balance.total, "rate": balance.rate}
                return Step(kind, "the sum falls whenever it is large", rests_on)
        raise NotShown(_DOUBT)

    def _candidates(self) -> Iterator[Weights]:
        flow = self.flow
        yield from populations(flow)
        yield from ({x: flow.zero + 1} for x in flow.variables)
        yield from balancing_weights(flow, flow.rates)
        unbounded = [x for x in flow.variables if x not in self.bounded]
        alone = [Shape.of(flow.system.generator(x)) for x in unbounded]
        linear_part = [[flow.shapes[x].get(y, flow.zero) for y in alone] for x in unbounded]
        for rows in components(linear_part):
            yield from _life_cycle(flow, [unbounded[row] for row in rows])

    def _balance(self, weights: Weights, orders: Orders) -> _Balance:
        flow = self.flow
        net: Sum = {}
        total = flow.zero
        for x, weight in weights.items():
            require(flow.region.signs_of(weight) == sg.POSITIVE, "a weight may not be positive")
            added(net, flow.shapes[x], weight)
            total += weight * flow.variable(x)
        gains = []
        losses = []
        for shape, coefficient in net.items():
            orders.require_no_sign_change(shape)
            signs = flow.region.signs_of(coefficient)
            if signs & sg.POSITIVE:
                gains.append(shape)
            elif signs == sg.NEGATIVE:
                losses.append(shape)
        return _Balance(total, flow.change(total), gains, losses)

    def _reason_to_fall(self, balance: _Balance, new: list[int], orders: Orders) -> str:
        axes = [self.flow.system.generator(x) for x in new]

        def is_small(shape: Shape, axis: Factor) -> bool:
            """Whether it is small beside some loss wherever this variable is large."""
            multiples = (shape * Shape.of(axis) ** power for power in range(1, _HIGHEST_POWER + 1))
            return any(orders.at_most(m, loss) for m in multiples for loss in balance.losses)

        def is_limited(gain: Shape) -> bool:
            return any(orders.at_most(gain, limited) for limited in self.limited)

        def is_outgrown(gain: Shape) -> bool:
            """It is bounded while its variables are, and is small beside a loss once one is large."""
            for ceiling in orders.ceilings(gain):  # noqa: SIM110
                if all(is_small(ceiling, part) for part, _ in ceiling.powers):
                    return True
            return False

        has_deaths = all(is_small(Shape(), axis) for axis in axes)
        if has_deaths and all(is_limited(gain) or is_outgrown(gain) for gain in balance.gains):
            self.limited += balance.losses
            return "dissipation"
        # Without deaths the sum may come to rest at any height, but it cannot grow once it is large.
        never_grows = all(is_small(gain, axis) for gain in balance.gains for axis in axes)
        if never_grows and not self.is_uniform:
            return "no growth"
        require(_has_negative_leading_form(self.flow, balance.rate, new), _DOUBT)
        return "crowding"


def _is_bounded_by_the_domain(flow: Flow, x: int) -> bool:
    """A variable is bounded on a polyhedron exactly if it is zero on its cone of recession."""
    system = flow.system
    if not system.totals and all(len(facet) == 1 for facet in flow.facets):
        return False
    origin = dict.fromkeys(system.variables, 0)
    cone = [fm.sign_is(facet - facet.subs(origin), sg.NON_NEGATIVE) for facet in flow.facets]
    cone += [fm.sign_is(total.top - total.top.subs(origin), sg.ZERO) for total in system.totals]
    return flow.region.given(fm.all_of(cone), []).excludes(Sign(system.generator(x), sg.NON_ZERO))


def _life_cycle(flow: Flow, stages: list[int]) -> Iterator[Weights]:
    """Weights with which each stage is a net loss, unless crowding limits it: it then has weight 1."""
    one = flow.zero + 1
    scale = -1  # a further unknown, which makes the equations homogeneous
    rows = []
    for x in stages:
        own = Shape.of(flow.system.generator(x))
        if own**2 in flow.shapes[x]:
            rows.append({x: one, scale: -one})
        else:
            rows.append({y: flow.shapes[y].get(own, flow.zero) for y in stages} | {scale: one})
    for weights in null_space(rows, [*stages, scale], one, last=[scale]):
        if weights.pop(scale, None):
            yield weights


def _has_negative_leading_form(flow: Flow, rate: Ratio, variables: list[int]) -> bool:
    """Whether it is a polynomial in these variables whose highest terms are negative far out."""
    system = flow.system
    order = system.order(rate.top)
    others = set(system.variables) - set(variables)
    if system.order(rate.bottom) > 0 or order < 2 or rate.generators & others:
        return False
    return flow.leading_form_is(rate, sg.NEGATIVE, variables)
