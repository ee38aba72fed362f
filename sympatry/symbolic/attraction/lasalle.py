"""Check that a Lyapunov function proves attraction, by the invariance principle (LaSalle 1960).

The argument has four parts. Orbits stay in a set on which the rates and V have values. V does not
increase there. They stay in a compact part of it. And no whole orbit but the equilibrium keeps V
constant.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.polynomials import coefficients
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.attraction.functions import Function
from sympatry.symbolic.attraction.means import by_means
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.logic.proofs import NotShown, Step, require
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.structure.bounds import boundedness
from sympatry.symbolic.structure.flow import Flow

Star = Mapping[int, Ratio]

_LONGEST_DERIVATIVE = 100  # that is differentiated again


def check(flow: Flow, star: Star, function: Function) -> tuple[Step, ...]:
    """The proof throughout the region of `flow`, or `NotShown`."""
    states = _where_finite(flow, function)
    invariance = (flow.invariance(states), *flow.clear_of_poles())

    derivative = sum((flow.change(term) for term in function.terms), flow.zero)
    for weight, argument in function.logs:
        change = flow.change(Ratio(argument))
        relative_change = divided(change, argument).because("V is finite in these states")
        derivative += weight * relative_change
    # Random states refute most candidates, far sooner than the prover would.
    flow.draw_states(states)
    increases = fm.sign_is(derivative, sg.POSITIVE, states.evident)
    if any(fm.holds(increases, point.sign) for point in states.samples):
        raise NotShown("it increases at some states")
    settled = by_means(flow, star, derivative, states)
    never_increases = settled is not None or states.excludes(increases, flow.effort)
    require(never_increases, "it was not shown never to increase")

    # Near a pole, V may fall without bound while the state grows.
    if not flow.poles and _grows_without_bound(flow, function):
        says = "V tends to infinity with the state, so orbits are bounded"
        bounded: tuple[Step, ...] = (Step("proper function", says),)
    else:
        bounded = boundedness(flow)
    is_only_one = _only_the_equilibrium(flow, star, derivative, states, settled or set())
    require(is_only_one, "it may stay constant along other orbits")

    parts: dict[str, object] = {"rational part": sum(function.terms, flow.zero), "V'": derivative}
    for number, (weight, argument) in enumerate(function.logs, start=1):
        parts[f"weight of logarithm {number}"] = weight
        parts[f"argument of logarithm {number}"] = argument
    decrease = Step("Lyapunov function", "V' is nowhere positive", parts)
    says = "no whole orbit but the equilibrium keeps V constant"
    return *invariance, decrease, *bounded, Step("LaSalle", says, source="LaSalle 1960")


def _where_finite(flow: Flow, function: Function) -> Region:
    """The states at which V has a value. No orbit leaves them while V does not increase."""
    closed = flow.regular
    for part in [*function.terms, *(weight for weight, _ in function.logs)]:
        pole = fm.sign_is(part.bottom, sg.ZERO)
        require(closed.excludes(pole), "it may have a pole in the domain")
    finite = []
    for weight, argument in function.logs:
        vanishes = fm.sign_is(argument, sg.ZERO)
        failure = "the argument of a logarithm may vanish at a positive state"
        require(flow.interior.excludes(vanishes), failure)
        if not closed.excludes(vanishes):
            is_a_barrier = flow.region.signs_of(weight) == sg.NEGATIVE
            require(is_a_barrier, "it may not grow where the argument of a logarithm vanishes")
            finite.append(~vanishes)
    return closed.given(fm.all_of(finite))


def _grows_without_bound(flow: Flow, function: Function) -> bool:
    """Whether the rational part tends to infinity with the state, and so outgrows logarithms."""
    if _has_positive_leading_form(flow, sum(function.terms, flow.zero)):
        return True
    # Or else each variable has terms of its own that rise, and the other terms are not negative.
    own_terms: dict[int, Ratio] = defaultdict(lambda: flow.zero)
    for term in function.terms:
        held = term.generators & {*flow.variables}
        if len(held) == 1:
            own_terms[held.pop()] += term
        elif flow.closed.signs_of(term) & sg.NEGATIVE:
            return False
    return all(_rises(flow, own_terms[x], x) for x in flow.variables)


def _has_positive_leading_form(flow: Flow, value: Ratio) -> bool:
    """Whether it is a polynomial in the state whose leading form is positive in every direction."""
    system = flow.system
    if system.order(value.bottom) > 0 or system.order(value.top) == 0:
        return False
    return flow.leading_form_is(value, sg.POSITIVE, flow.variables)


def _rises(flow: Flow, term: Ratio, x: int) -> bool:
    """Whether a function of x alone tends to infinity, on both sides if x may be negative."""
    top = coefficients(term.top, x)
    bottom = coefficients(term.bottom, x)
    excess = len(top) - len(bottom)
    if excess <= 0 or (excess % 2 and x not in flow.non_negative):
        return False
    return sg.times(flow.region.signs_of(top[-1]), flow.region.signs_of(bottom[-1])) == sg.POSITIVE


def _only_the_equilibrium(
    flow: Flow, star: Star, derivative: Ratio, states: Region, settled: set[int]
) -> bool:
    """Follow what V′ = 0 forces along a whole orbit.

    The variables in `settled` are at their equilibrium there. A variable that is settled has a rate
    of zero, which may settle the next. V″ is zero there too.
    """
    # The short conditions are tried first.
    vanishing: list[list[Ratio]] = [[], [derivative]]
    if derivative.size <= _LONGEST_DERIVATIVE:
        vanishing.append([derivative, flow.change(derivative)])

    def is_off(x: int) -> Formula:
        return fm.sign_is(flow.variable(x) - star[x], sg.NON_ZERO)

    while len(settled) < len(flow.variables):
        values = {x: star[x] for x in sorted(settled)}
        at_rest = _all_zero([flow.rates[x] for x in values], values)
        at_rest &= fm.all_of(fm.sign_is(flow.variable(x) - star[x], sg.ZERO) for x in values)
        for zeros in vanishing:
            candidates = states.given(at_rest & _all_zero(zeros, values), [])
            unsettled = [x for x in flow.variables if x not in settled]
            new = {x for x in unsettled if candidates.excludes(is_off(x), flow.effort)}
            if new:
                break
        else:
            return False
        settled = settled | new
    return True


def _all_zero(values: Sequence[Ratio], at: Star) -> Formula:
    return fm.all_of(fm.sign_is(Ratio(value.top).at(at).top, sg.ZERO) for value in values)
