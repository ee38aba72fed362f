"""That orbits stay in the domain, keep away from poles, and end up in one compact set."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from sympatry.symbolic.checker import signs as sg
from sympatry.symbolic.checker.arithmetic import Fraction, Poly, require
from sympatry.symbolic.checker.hints import Context
from sympatry.symbolic.checker.reading import Model

Monomial = tuple[int, ...]

_HIGHEST_POWER = 4  # by which a loss may outgrow a gain


def closed(context: Context) -> Context:
    """With the variables anywhere in the closed domain."""
    return context.given(*(sg.has(bound, sg.NON_NEGATIVE) for bound in context.model.bounds))


def regular(context: Context) -> Context:
    """The same without the poles."""
    return closed(context).given(*(sg.has(part, sg.NON_ZERO) for part in context.model.divisors))


def is_invariant(context: Context) -> None:
    """On no bound do the rates point outwards (Nagumo 1942)."""
    model = context.model
    for bound in model.bounds:
        outwards = sg.has(model.change(bound), sg.NEGATIVE)
        regular(context).given(sg.has(bound, sg.ZERO)).excludes(outwards, "no orbit leaves")


def is_clear_of_poles(states: Context) -> None:
    """Each divisor is positive, or grows where it is zero. So a bounded orbit keeps away from there."""
    model = states.model
    for divisor in map(Fraction, model.divisors):
        states.shows(divisor, sg.NON_NEGATIVE, "a divisor has one sign")
        stays = sg.negation(sg.has(model.change(divisor), sg.POSITIVE))
        states.given(sg.has(divisor, sg.ZERO)).excludes(stays, "a divisor grows where it is zero")


def follow(states: Context, known: set[int], names: Any) -> set[int]:
    """Each of these decays at a constant rate, towards a function of those before it.

    So it is bounded if they are, and converges if they do. That function must have no pole in
    `states`, since only an orbit that is bounded in every variable is known to keep away from one.
    """
    model = states.model
    for index in map(model.index, names):
        slope = model.rates[index].derivative(index)
        later = set(model.states) - known - {index}
        is_driven = not slope.holds_any(model.states) and not model.rates[index].holds_any(later)
        require(is_driven, "a variable does not only follow")
        states.shows(slope, sg.NEGATIVE, "a follower decays")
        states.shows(model.rates[index], sg.ANY, "the inflow of a follower has no pole")
        known = known | {index}
    return known


def is_dissipative(context: Context) -> None:
    """One sum after another falls whenever it is large, by comparison with N′ = Λ − μ·N."""
    model = context.model

    def apply(hint: Any) -> None:
        bounded = set()
        for index in map(model.index, hint["by the domain"]):
            # The domain has no direction in which this variable grows.
            origin = dict.fromkeys(model.states, model.zero)
            cone = [sg.has(bound - bound.at(origin), sg.NON_NEGATIVE) for bound in model.bounds]
            context.given(*cone).shows(model.x[index], sg.ZERO, "the domain bounds a variable")
            bounded.add(index)
        limited = [model.zero + 1]
        for total in model.values(hint["sums"]):
            bounded |= _falls(context, total, bounded, limited)
        bounded = follow(closed(context), bounded, hint["followers"])
        require(bounded == set(model.states), "one is unbounded")

    context.hints.use("bounds", apply)


def _by_monomials(model: Model, poly: Poly) -> dict[Monomial, Fraction]:
    """The coefficient of each monomial in the variables."""
    size = len(model.x)
    groups: dict[Monomial, dict[Monomial, Any]] = defaultdict(dict)
    for exponents, value in poly.terms():
        groups[tuple(map(int, exponents[:size]))][(0,) * size + exponents[size:]] = value
    return {key: Fraction(model.ring.from_dict(terms)) for key, terms in groups.items()}


def _monomial(model: Model, exponents: Monomial) -> Fraction:
    return Fraction(model.ring.from_dict({exponents + (0,) * (len(model.names) - len(model.x)): 1}))


def _by_shapes(context: Context, weights: list[Fraction]) -> list[tuple[Fraction, Fraction]]:
    """The rate of a sum, as coefficients times monomials over polynomials with positive terms."""
    model = context.model
    shapes: dict[tuple[Monomial, str], tuple[Fraction, Fraction]] = {}
    for weight, terms in zip(weights, model.terms, strict=True):
        for term in terms if not weight.is_zero() else ():
            below = model.zero + 1
            for part, power in sg.factored(term.bottom)[1]:
                below *= Fraction(part.poly) ** (
                    power * Fraction(part.poly).holds_any(model.states)
                )
            above = term * below * weight
            for exponents, value in _by_monomials(model, above.top).items():
                key = exponents, below.top.str()
                shape, net = shapes.get(key, (_monomial(model, exponents) / below, model.zero))
                shapes[key] = shape, net + value / Fraction(above.bottom)
    for shape, _ in shapes.values():
        for value in _by_monomials(model, shape.bottom).values():
            context.shows(value, sg.POSITIVE, "a denominator has positive terms")
    return [(shape, net) for shape, net in shapes.values() if not net.is_zero()]


def _falls(
    context: Context, total: Fraction, bounded: set[int], limited: list[Fraction]
) -> set[int]:
    """The variables of a sum whose gains are limited or outgrown, and which loses each of them.

    A term is limited if its integral over a unit of time ends up below a constant. The losses of
    this sum then are, and join `limited`.
    """
    model = context.model
    weights = [total.derivative(i) for i in model.states]
    members = {i for i in model.states if not weights[i].is_zero()}
    for i in sorted(members):
        require(not weights[i].holds_any(model.states), "a sum is not linear")
        context.shows(weights[i], sg.POSITIVE, "a weight is positive")

    gains: list[Fraction] = []
    losses: list[Fraction] = []
    for shape, net in _by_shapes(context, weights):

        def apply(signs: Any, shape: Fraction = shape, net: Fraction = net) -> None:
            require(signs in (sg.NEGATIVE, sg.NON_POSITIVE, sg.ANY), "that is no set of signs")
            context.shows(net, signs, "a term has its sign")
            gains.extend([shape] * (signs == sg.ANY))
            losses.extend([shape] * (signs == sg.NEGATIVE))

        context.hints.use("sign", apply)

    def is_within(upper: Monomial, lower: Monomial) -> bool:
        pairs = enumerate(zip(upper, lower, strict=True))
        return all(a == b or (a > b and i in bounded) for i, (a, b) in pairs)

    def at_most(small: Fraction, large: Fraction) -> bool:
        """Each monomial of small/large above the bar is one below it, times bounded variables."""
        above = _by_monomials(model, small.top * large.bottom)
        below = _by_monomials(model, small.bottom * large.top)
        return all(any(is_within(upper, lower) for lower in below) for upper in above)

    def is_small(shape: Fraction, i: int) -> bool:
        """Whether it is small beside a loss wherever this variable is large."""
        multiples = (shape * model.x[i] ** power for power in range(1, _HIGHEST_POWER + 1))
        return any(at_most(multiple, loss) for multiple in multiples for loss in losses)

    def is_outgrown(gain: Fraction) -> bool:
        (above,) = _by_monomials(model, gain.top)
        for below in _by_monomials(model, gain.bottom):
            excess = [a - b for a, b in zip(above, below, strict=True)]
            ceiling = tuple(0 if i in bounded else e for i, e in enumerate(excess))
            large = [i for i, e in enumerate(ceiling) if e]
            if min(excess) >= 0 and all(is_small(_monomial(model, ceiling), i) for i in large):
                return True
        return False

    require(all(is_small(model.zero + 1, i) for i in members - bounded), "a variable is never lost")
    for gain in gains:
        is_limited = any(at_most(gain, other) for other in limited)
        require(is_limited or is_outgrown(gain), "a gain may be unbounded")
    limited += losses
    return members
