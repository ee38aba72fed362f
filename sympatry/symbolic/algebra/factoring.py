"""Irreducible factors over the rationals, with a short cut for the usual case.

Nearly every polynomial of a model is linear in some parameter. It is then its content in that
parameter times one irreducible factor, which takes one greatest common divisor to find. FLINT
would first take the content in every generator, at five times the cost.
"""

from __future__ import annotations

import math

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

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


def factored(value: sp.Expr) -> sp.Expr:
    """What `sympy.factor` gives. That draws random points, and with bad luck takes minutes."""
    if not value.is_rational_function() or value.has(sp.Float):
        return sp.factor(value)
    parts = []
    for part in sp.Mul.make_args(sp.together(value)):
        base, exponent = part.as_base_exp()
        is_a_sum = base.is_Add and base.free_symbols and exponent.is_Integer
        parts += [one**exponent for one in _in_sympy(base)] if is_a_sum else [part]
    # The dummy keeps SymPy from multiplying a lone sum out by its coefficient.
    dummy = sp.Dummy()
    coefficient, others = sp.Mul(dummy, *parts).as_coeff_Mul()
    others = others.xreplace({dummy: sp.S.One})
    if others.is_Add and abs(coefficient) != 1:
        return sp.Mul(coefficient, others, evaluate=False)
    return coefficient * others


def _in_sympy(total: sp.Expr) -> list[sp.Expr]:
    """The constant and the powers whose product is this sum."""
    expanded = sp.expand(total)
    if not expanded.free_symbols:
        return [expanded]
    poly = sp.Poly(expanded)
    if not (poly.domain.is_ZZ or poly.domain.is_QQ):
        return [sp.factor(total)]
    ring = fmpq_mpoly_ctx.get(("x", len(poly.gens)), "lex")
    terms = {powers: fmpq(int(c.p), int(c.q)) for powers, c in poly.terms()}
    unit, powers = irreducible_factors(ring.from_dict(terms))
    found = [sp.Rational(int(unit.p), int(unit.q))]
    for part, exponent in powers:
        whole = {tuple(map(int, key)): int(c.p) for key, c in part.to_dict().items()}
        found.append(sp.Poly.from_dict(whole, *poly.gens).as_expr() ** exponent)
    return found
