"""Dulac's criterion: no closed curve is made of orbits where a weighted divergence has one sign."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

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
    rates: Mapping[int, Ratio], heights: Sequence[Ratio], inside: Region, flow: Flow
) -> tuple[Ratio, Step]:
    """A function whose product with the two rates has a divergence of one strict sign.

    `heights` are positive in `inside`, and the rates have no pole there.
    """
    for function in _candidates(rates, heights, flow):
        divergence = flow.zero
        for x, rate in rates.items():
            divergence += (function * rate).derivative(x)
        for signs in (sg.NON_NEGATIVE, sg.NON_POSITIVE):
            if inside.excludes(fm.sign_is(divergence, signs, inside.evident), flow.effort):
                rests_on = {"function": function, "divergence": divergence}
                says = "the divergence has one sign, so there is no cycle"
                return function, Step("Dulac", says, rests_on, source="Dulac 1937")
    raise NotShown("no Dulac function was found")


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
