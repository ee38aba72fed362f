"""Volterra's function, with weights that are solved for in any dimension (see `fluxes`)."""

from __future__ import annotations

from dataclasses import dataclass

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Factor
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.attraction.fluxes import Decomposition, Fluxes, brackets
from sympatry.symbolic.attraction.limits.forcing import forced
from sympatry.symbolic.attraction.limits.limit_set import LimitSet
from sympatry.symbolic.logic.proofs import NotShown, Step, require
from sympatry.symbolic.structure.shapes import Shape

METHOD = "the Volterra function"


@dataclass(frozen=True)
class Volterra:
    """A function that is proved to fall until each factor with a weight is at rest."""

    weighted: tuple[Factor, ...]
    steps: tuple[Step, ...]

    @property
    def variables(self) -> list[int]:
        return [part.generator for part in self.weighted if part.generator is not None]


def narrow(limit: LimitSet) -> LimitSet:
    """On a compact invariant set where V has a value, each orbit comes from where V′ = 0.

    V is zero there, so it is zero all over the set.
    """
    if not limit.steps:
        function = along_the_orbit(limit)
        return at_rest(limit, function).by(METHOD, *function.steps, positive_start=True)
    present = [x for x in limit.target.present if x in limit.unsettled]
    require(limit.positive.issuperset(present), "the limit set may touch the boundary")
    closed = brackets(limit)
    function = _function(limit, [[], closed] if closed else [[]])
    return at_rest(limit, function).by(METHOD, *function.steps)


def along_the_orbit(limit: LimitSet) -> Volterra:
    """A function that falls on the orbit itself, of which nothing is known but its face and totals.

    V then keeps the orbit away from where its own terms are infinite.
    """
    return _function(limit, [[]], is_a_barrier=True)


def at_rest(limit: LimitSet, function: Volterra) -> LimitSet:
    for x in function.variables:
        if not limit.offset(x).is_zero():
            limit = limit.solving(limit.offset(x), limit.free)
    return limit


def _function(limit: LimitSet, choices: list[list[Factor]], is_a_barrier: bool = False) -> Volterra:
    """`choices` has the sets of brackets that may be left closed."""
    failure = NotShown("no weights make Volterra's function fall")
    for closed in choices:
        fluxes = Fluxes(limit, closed)
        for found in fluxes.decompositions():
            parts = [*found.weights, *found.inverse] if is_a_barrier else []
            weighted = [part.generator for part in parts]
            kept_away = limit.with_positive(x for x in limit.target.present if x in weighted)
            try:
                return _checked(kept_away.balanced, fluxes, found)
            except NotShown as reason:
                failure = NotShown(f"in Volterra's function {reason}")
    raise failure


def _checked(limit: LimitSet, fluxes: Fluxes, found: Decomposition) -> Volterra:
    flow = limit.flow
    monomials = [*found.means, *(base for base, _ in found.squares)]
    monomials += [Shape.of(part) for _, part in found.squares]
    weighted = tuple(found.weights | found.inverse)
    parts = dict.fromkeys([*weighted, *(part for m in monomials for part, _ in m.powers)])
    for part in parts:
        signs = sg.NON_NEGATIVE if fluxes.is_absent(part) else sg.POSITIVE
        require(limit.is_always(fluxes.value(Shape.of(part)), signs), "a factor may change sign")

    derivative = flow.zero
    offsets = []
    terms = [(part, weight, 0) for part, weight in found.weights.items()]
    terms += [(part, weight, -1) for part, weight in found.inverse.items()]
    for part, weight, power in terms:
        require(limit.target.is_always(weight, sg.POSITIVE), "a weight may not be positive")
        change = limit.change(_upright(limit, fluxes, part))
        if fluxes.is_absent(part):
            offsets.append(Ratio(part.poly))
        else:
            offsets.append(fluxes.value(Shape.of(part)) - 1)
            u = Shape.of(part)
            change *= fluxes.value(u**power) - fluxes.value(u ** (power - 1))
        derivative += weight * change

    # Each loss is a coefficient times something that is zero only where `zero` is.
    losses: list[tuple[Ratio, Ratio]] = []
    logarithms: dict[Factor, Ratio] = {}
    rest = derivative
    for monomial, coefficient in found.means.items():
        zero = fluxes.value(monomial)
        if not fluxes.vanishes(monomial):
            zero -= 1
            for part, power in monomial.powers:
                logarithms[part] = logarithms.get(part, flow.zero) + coefficient * power
        losses.append((coefficient, zero))
        rest += coefficient * zero
    for (base, part), coefficient in found.squares.items():
        offset = fluxes.value(Shape.of(part)) - 1
        losses.append((coefficient, fluxes.value(base) * offset))
        rest += coefficient * fluxes.value(base) * offset**2
    require(limit.reduced(rest).is_zero(), "V' is not the sum that was proposed")
    require(all(total.is_zero() for total in logarithms.values()), "the logarithms do not cancel")
    for coefficient, _ in losses:
        require(
            limit.target.is_always(coefficient, sg.NON_NEGATIVE), "a term of V' may be positive"
        )

    la_salle = forced(limit, [coefficient * zero for coefficient, zero in losses], offsets)
    rests_on = {
        "terms": tuple(_upright(limit, fluxes, part) for part, _, _ in terms),
        "weights": tuple(weight for _, weight, _ in terms),
        "powers": tuple(flow.zero + power for _, _, power in terms),
        "V'": derivative,
        "monomials": tuple(map(fluxes.value, found.means)),
        "coefficients of monomials": tuple(found.means.values()),
        "squared": tuple(Ratio(part.poly) for _, part in found.squares),
        "cofactors": tuple(fluxes.value(base) for base, _ in found.squares),
        "coefficients of squares": tuple(found.squares.values()),
    }
    says = "V' is a sum of terms that the inequality of the means shows not to be positive"
    step = Step("Volterra function", says, rests_on, source="Korobeinikov and Maini 2004")
    return Volterra(weighted, (step, la_salle))


def _upright(limit: LimitSet, fluxes: Fluxes, part: Factor) -> Ratio:
    """The factor, with the sign that makes it positive at the equilibrium."""
    unit = fluxes.units[part]
    if limit.target.is_always(unit, sg.POSITIVE):
        return Ratio(part.poly)
    require(limit.target.is_always(unit, sg.NEGATIVE), "a factor may change sign")
    return -Ratio(part.poly)
