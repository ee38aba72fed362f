"""Irreducible factors over the rationals, with a short cut for the usual case.

Nearly every polynomial of a model is linear in some parameter. It is then its content in that
parameter times one irreducible factor, which takes one greatest common divisor to find. FLINT
would first take the content in every generator, at five times the cost.
"""

from __future__ import annotations

import math

from flint import fmpq, fmpq_mpoly

Powers = list[tuple[fmpq_mpoly, int]]


def irreducible_factors(poly: fmpq_mpoly) -> tuple[fmpq, Powers]:
    """A constant, and factors with whole, coprime coefficients of which the leading one is positive."""
    ring = poly.context()
    monomial = poly.term_content()
    exponents = reversed(list(enumerate(monomial.degrees())))
    powers: Powers = [(ring.gen(index), int(power)) for index, power in exponents if power]
    sums = _factors_of_a_sum(poly / monomial)

    unit = poly.leading_coefficient()
    for part, exponent in sums:
        unit /= part.leading_coefficient() ** exponent
    powers += sorted(sums, key=lambda power: len(power[0]))
    return unit, sorted(powers, key=lambda power: power[1])


def _factors_of_a_sum(poly: fmpq_mpoly) -> Powers:
    """No generator divides it, and so none divides a factor of it."""
    if poly.is_constant():
        return []
    degrees = poly.degrees()
    if 1 not in degrees:
        return [(part, int(exponent)) for part, exponent in poly.factor()[1]]
    slope = poly.derivative(degrees.index(1))
    # The content divides both the slope and the other terms, so it is 1 if either is one term.
    if len(slope) in (1, len(poly) - 1):
        return [(_primitive(poly), 1)]
    content = poly.gcd(slope)
    return [*_factors_of_a_sum(content), (_primitive(poly / content), 1)]


def _primitive(poly: fmpq_mpoly) -> fmpq_mpoly:
    monic = poly / poly.leading_coefficient()
    return monic * math.lcm(*(int(coefficient.q) for coefficient in monic.coeffs()))
