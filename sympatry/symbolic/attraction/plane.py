"""Dulac's criterion: no closed curve is made of orbits where a weighted divergence has one sign."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import permutations, product

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.polynomials import factors
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.proofs import NotShown, Step
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.structure.flow import Flow

# Dulac's function is sought among the products of these many reciprocals and divisors.
_MOST_HEIGHTS = 4
_MOST_DIVISORS = 2


def dulac_function(
    rates: Mapping[int, Ratio],
    heights: Sequence[Ratio],
    star: Mapping[int, Ratio],
    inside: Region,
    flow: Flow,
) -> Step:
    """A function whose product with the two rates has a divergence of one sign.

    `heights` are positive in `inside`, and the rates have no pole there. `star` is the equilibrium.
    """
    for function in _candidates(rates, heights, flow):
        plain = flow.zero
        for x, rate in rates.items():
            plain += (function * rate).derivative(x)
        for height, exponent, divergence in _with_powers(function, plain, rates, heights, star):
            has_pole = fm.sign_is(exponent.bottom, sg.ZERO)
            if _has_one_sign(divergence, inside, flow) and inside.excludes(has_pole):
                rests_on = {"function": function, "base": height, "exponent": exponent}
                rests_on["divergence"] = divergence
                says = "the divergence has one sign, so there is no cycle"
                return Step("Dulac", says, rests_on, source="Dulac 1937")
    raise NotShown("no Dulac function was found")


def _with_powers(
    function: Ratio,
    divergence: Ratio,
    rates: Mapping[int, Ratio],
    heights: Sequence[Ratio],
    star: Mapping[int, Ratio],
) -> Iterator[tuple[Ratio, Ratio, Ratio]]:
    """The function may be multiplied by y^α, which adds α·function·y′/y to the divergence over y^α.

    For a predator y, α is chosen so that the sum is stationary in the prey at the equilibrium (Hsu,
    Hubbell and Waltman 1978). Each y comes with α and that sum, after the case α = 0.
    """
    yield function**0, function * 0, divergence
    for x, y in permutations(rates):
        height = next((h for h in heights if h.generators & {*rates} == {y}), None)
        if height is None:
            continue
        with suppress(ZeroDivisionError):
            change = height.derivative(y) * rates[y]
            growth = function * divided(change, height).because("heights are positive inside")
            slopes = (value.derivative(x).at(star) for value in (-divergence, growth))
            exponent = divided(*slopes).because("it is checked to have no pole")
            yield height, exponent, divergence + exponent * growth


def _has_one_sign(divergence: Ratio, inside: Region, flow: Flow) -> bool:
    """It may be zero along a curve, which has no area, but not everywhere."""
    for sign in sg.STRICT:
        if inside.excludes(~fm.sign_is(divergence, sign | sg.ZERO, inside.evident), flow.effort):
            terms = flow.terms(divergence.top).values()
            return inside.excludes(fm.all_of(fm.sign_is(term, sg.ZERO) for term in terms))
    return False


def _candidates(
    rates: Mapping[int, Ratio], heights: Sequence[Ratio], flow: Flow
) -> Iterator[Ratio]:
    """The usual 1/(x·y) comes first."""
    one = flow.zero + 1
    reason = "heights are positive inside"
    reciprocals = [divided(one, height).because(reason) for height in heights[:_MOST_HEIGHTS]]
    bottoms = factors(*(rate.bottom for rate in rates.values()))
    divisors = [Ratio(part.poly) for part in bottoms if flow.system.is_state(part)]
    parts = reciprocals + divisors[:_MOST_DIVISORS]
    choices = product((1, 0), repeat=len(parts))
    for powers in sorted(choices, key=lambda powers: sum(powers[len(reciprocals) :])):
        function = one
        for part, power in zip(parts, powers, strict=True):
            function *= part**power
        yield function
