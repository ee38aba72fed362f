"""That an equilibrium attracts every positive orbit.

A context here describes the limit set of a bounded orbit, which is compact and invariant. Each step
adds something that holds all over that set, until only the equilibrium is left.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from sympatry.symbolic.checker import bounds
from sympatry.symbolic.checker import signs as sg
from sympatry.symbolic.checker.arithmetic import Fraction, dot, require
from sympatry.symbolic.checker.equilibria import Support, at_any, exists, starred
from sympatry.symbolic.checker.hints import Context
from sympatry.symbolic.checker.stability import is_stable


def attracts(context: Context, support: Support) -> None:
    model = context.model
    exists(context, support)
    bounds.is_invariant(context)
    # The variables have no part in these equations, so they stay free.
    at_rest = at_any(context, support).solving()
    star = starred(model, support)

    def by_a_proper_function(hint: Any) -> None:
        """V keeps the orbit bounded, and away from where its own terms are infinite."""
        weighted = {model.index(name) for name in hint["terms"]}
        require(weighted <= set(model.states), "a term of V is not in a variable")
        others = set(model.states) - weighted
        require(
            not any(Fraction(d).holds_any(others) for d in model.divisors), "a pole is left out"
        )
        kept_away = [sg.has(model.x[i], sg.POSITIVE) for i in sorted(weighted) if i in support]
        states = bounds.closed(at_rest).given(*kept_away)
        bounds.is_clear_of_poles(states)
        _volterra(bounds.regular(at_rest).given(*kept_away), star, hint)
        converging = bounds.follow(states, weighted, hint["followers"])
        require(converging == set(model.states), "a variable is left out")

    def by_narrowing(steps: Any) -> None:
        bounds.is_dissipative(context)
        bounds.is_clear_of_poles(bounds.closed(context))
        limit = bounds.regular(at_rest)
        for step in steps:
            require(step["kind"] in _STEPS, "a step is of a kind that is not known")
            limit = _STEPS[step["kind"]](limit, star, step).solving(model.states)
        for i in model.states:
            limit.shows(model.x[i] - star[i], sg.ZERO, "only the equilibrium is left")

    def apply(hint: Any) -> None:
        return by_narrowing(hint) if isinstance(hint, list) else by_a_proper_function(hint)

    context.hints.use("attraction", apply, support)


Star = dict[int, Fraction]


def _forced(limit: Context, zeros: Sequence[Fraction], wanted: Sequence[Fraction]) -> None:
    """LaSalle's step. What vanishes along a whole orbit has a rate of change that does too."""
    model = limit.model
    limit = limit.given(*(sg.has(zero, sg.ZERO) for zero in zeros))
    # A hint may also name one of those that are given, since their rates are not always needed.
    candidates = [*wanted, *zeros]
    unused = list(range(len(candidates)))

    def apply(number: Any) -> Context:
        require(number in unused, "an equation is used twice")
        zero = candidates[number]
        limit.shows(zero, sg.ZERO, "V' = 0 forces this")
        unused.remove(number)
        return limit.given(sg.has(zero, sg.ZERO), sg.has(model.change(zero), sg.ZERO))

    while unused and unused[0] < len(wanted):
        limit = limit.solving(model.states)
        limit = limit.hints.use("forced", apply, unused)


def _volterra(limit: Context, star: Star, hint: Any) -> Context:
    """V = Σ c·f*·g(f/f*), with g(u) = u − 1 − log u, for functions f that are positive.

    A term may also be g(f*/f), or f itself if f* is zero. The hint writes V′ as minus a sum of
    multiples of g(m), of squares, and of monomials that vanish at the equilibrium.
    """
    model = limit.model
    terms = model.values(hint["terms"])
    weights = model.constants(hint["weights"], len(terms))
    derivative = model.zero
    for term, weight, power in zip(terms, weights, hint["powers"], strict=True):
        require(power in ("0", "-1"), "a term of V is of a kind that is not known")
        limit.shows(weight, sg.POSITIVE, "a weight is positive")
        at_rest = term.at(star)
        slope = weight
        if at_rest.is_zero():
            limit.shows(term, sg.NON_NEGATIVE, "a term of V is not negative")
        else:
            limit.shows(at_rest, sg.POSITIVE, "V has a value")
            limit.shows(term, sg.POSITIVE, "V has a value")
            slope *= (-at_rest / term + 1) * (term / at_rest) ** int(power)
        derivative += slope * model.change(term)

    rest = derivative
    zeros = []
    logarithms: dict[sg.Factor, Fraction] = {}
    monomials = model.values(hint["monomials"])
    multiples = model.constants(hint["coefficients of monomials"], len(monomials))
    for monomial, multiple in zip(monomials, multiples, strict=True):
        limit.shows(multiple, sg.NON_NEGATIVE, "a coefficient is not negative")
        if monomial.at(star).is_zero():
            limit.shows(monomial, sg.NON_NEGATIVE, "a monomial is not negative")
            zeros.append(multiple * monomial)
        else:
            limit.shows(monomial, sg.POSITIVE, "a monomial is positive")
            limit.shows(monomial.at(star) - 1, sg.ZERO, "a monomial is 1 at the equilibrium")
            zeros.append(multiple * (monomial - 1))
            # Its logarithm is a sum of those of its factors, each over its own value at rest.
            for poly, side in ((monomial.top, 1), (monomial.bottom, -1)):
                for part, power in sg.factored(poly)[1]:
                    if Fraction(part.poly).holds_any(model.states):
                        limit.shows(Fraction(part.poly).at(star), sg.NON_ZERO, "it has a logarithm")
                        logarithms[part] = (
                            logarithms.get(part, model.zero) + multiple * side * power
                        )
        rest += zeros[-1]
    for total in logarithms.values():
        limit.shows(total, sg.ZERO, "the logarithms cancel")

    squared = model.values(hint["squared"])
    cofactors = model.values(hint["cofactors"], len(squared))
    multiples = model.constants(hint["coefficients of squares"], len(squared))
    for base, cofactor, multiple in zip(squared, cofactors, multiples, strict=True):
        limit.shows(multiple * cofactor, sg.NON_NEGATIVE, "a square has no negative coefficient")
        offset = base / base.at(star) - 1
        limit.shows(offset, sg.ANY, "a square has a value")
        zeros.append(multiple * cofactor * offset)
        rest += zeros[-1] * offset
    limit.shows(rest, sg.ZERO, "V' is that sum")

    # Each orbit of the set comes from, and goes to, where V′ = 0. V is zero there, and so all over.
    offsets = [term - term.at(star) for term in terms]
    _forced(limit, zeros, offsets)
    return limit.given(*(sg.has(offset, sg.ZERO) for offset in offsets))


def _comparison(limit: Context, star: Star, step: Any) -> Context:
    """Where a function is greatest on the set, its rate of change is zero."""
    model = limit.model
    excess = model.value(step["sum"]) - model.value(step["level"])
    limit.shows(excess, sg.ANY, "the sum has a value")
    above = limit.given(sg.has(excess, sg.POSITIVE))
    above.shows(model.change(excess), sg.NEGATIVE, "the sum falls above its level")
    return limit.given(sg.has(excess, sg.NON_POSITIVE))


def _linear_system(limit: Context, star: Star, step: Any) -> Context:
    """A stable linear system has no bounded whole orbit but its equilibrium."""
    model = limit.model
    sums = model.values(step["sums"])
    offsets = [total - total.at(star) for total in sums]
    require(len(step["matrix"]) == len(sums), "the matrix is not square")
    matrix = [model.constants(row, len(sums)) for row in step["matrix"]]
    for offset, row in zip(offsets, matrix, strict=True):
        for value in (offset, *row):
            limit.shows(value, sg.ANY, "a formula has no pole")
        limit.shows(model.change(offset) - dot(row, offsets), sg.ZERO, "the sums obey that system")
    is_stable(limit, matrix)
    return limit.given(*(sg.has(offset, sg.ZERO) for offset in offsets))


def _linear_function(limit: Context, star: Star, step: Any) -> Context:
    """W has positive weights, and W′ = a + b with neither positive. Where W is greatest, it is zero."""
    model = limit.model
    function = model.value(step["function"])
    growth = model.value(step["linear part"])
    parts = [growth, model.change(function) - growth]
    weights = [function.derivative(i) for i in model.states]
    require((function - dot(weights, model.x)).is_zero(), "the function is not linear")
    for weight in (weight for weight in weights if not weight.is_zero()):
        require(not weight.holds_any(model.states), "the function is not linear")
        limit.shows(weight, sg.POSITIVE, "a weight is positive")
    for part in parts:
        limit.shows(part, sg.NON_POSITIVE, "the function does not increase")
    group = [model.x[i] for i in model.states if function.holds_any([i])]
    _forced(limit, parts, group)
    return limit.given(*(sg.has(x, sg.ZERO) for x in group))


def _positive(limit: Context, star: Star, step: Any) -> Context:
    """A function whose rate is not zero where it is zero is not zero at its least."""
    model = limit.model
    for bound in model.values(step["bounds"]):
        limit.shows(bound, sg.NON_NEGATIVE, "a bound holds")
        touching = limit.given(sg.has(bound, sg.ZERO))
        touching.shows(model.change(bound), sg.NON_ZERO, "no orbit rests on a bound")
        limit = limit.given(sg.has(bound, sg.POSITIVE))
    return limit


def _growth_when_rare(limit: Context, star: Star, step: Any) -> Context:
    """A variable that grows wherever it is rare near the set cannot come near zero again."""
    model = limit.model
    x = model.x[model.index(step["variable"])]
    growth = model.change(x) / x
    limit.given(sg.has(x, sg.ZERO)).shows(growth, sg.POSITIVE, "the variable grows when rare")
    return limit.given(sg.has(x, sg.POSITIVE))


_STEPS = {
    "comparison": _comparison,
    "linear system": _linear_system,
    "linear function": _linear_function,
    "positive": _positive,
    "growth when rare": _growth_when_rare,
    "Volterra function": _volterra,
}
