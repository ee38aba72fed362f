"""Exact arithmetic with real numbers: irrational constants, and a root of a polynomial over them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import sympy as sp
from flint import acb, arb, ctx, fmpq_poly

from sympatry.symbolic.algebra import balls
from sympatry.symbolic.algebra.polynomials import Poly, coefficients, degree, factors, generators, remainder


@dataclass(frozen=True)
class Constants:
    """Generators that stand for irrational numbers.

    `relations` holds a monic polynomial for each algebraic one. They are independent, so a polynomial in
    algebraic constants is zero exactly if it reduces to zero.
    """

    values: Mapping[int, sp.Expr] = field(default_factory=dict)
    relations: Mapping[int, Poly] = field(default_factory=dict)

    def reduce(self, poly: Poly) -> Poly:
        for index, relation in self.relations.items():
            if degree(poly, index) >= degree(relation, index):
                poly %= relation
        return poly

    def balls(self) -> dict[int, arb]:
        return {index: balls.enclose(value) for index, value in self.values.items()}

    def sign(self, poly: Poly) -> int:
        poly = self.reduce(poly)
        if poly.is_zero():
            return 0
        return balls.refine(lambda: balls.strict_sign(balls.evaluate(poly, self.balls())))


class RealRoot:
    """The real numbers that are polynomials in those of `base` and in one real root of `polynomial`.

    Balls give every sign but zero. Zero is decided by a greatest common divisor, which needs no
    irreducibility: `polynomial` shrinks to the right factor whenever one comes to light.
    """

    def __init__(self, base: Field, index: int, polynomial: Poly, rank: int) -> None:
        self.base, self.index, self.polynomial = base, index, polynomial
        self._original, self._rank = polynomial, rank
        self._balls: dict[int, dict[int, arb]] = {}

    @classmethod
    def all_of(cls, polynomial: Poly, index: int, base: Field) -> list[RealRoot]:
        """The distinct real roots, one irreducible factor after the other."""
        polynomial = trimmed(polynomial, index, base)
        if degree(polynomial, index) < 1:
            return []
        common = gcd(polynomial, polynomial.derivative(index), index, base)
        roots = []
        for part in factors(quotient(polynomial, common, index, base)):
            if index in part.degrees:
                count = len(balls.refine(partial(_real_roots, part.poly, index, base)))
                roots += [cls(base, index, part.poly, rank) for rank in range(count)]
        return roots

    def balls(self) -> dict[int, arb]:
        """The root and the numbers below it, at the working precision."""
        if ctx.prec not in self._balls:
            roots = balls.refine(lambda: _real_roots(self._original, self.index, self.base), ctx.prec)
            self._balls[ctx.prec] = {**self.base.balls(), self.index: roots[self._rank]}
        return self._balls[ctx.prec]

    def reduce(self, poly: Poly) -> Poly:
        """A polynomial of low degree that is `poly` times a number that is not zero."""
        return self.base.reduce(remainder(poly, self.polynomial, self.index))

    def sign(self, poly: Poly) -> int:
        def attempt() -> int | None:
            return balls.strict_sign(balls.evaluate(poly, self.balls()))

        with ctx.workprec(128):
            quick = attempt()
        return quick or (0 if self._vanishes(poly) else balls.refine(attempt))

    def _vanishes(self, poly: Poly) -> bool:
        poly = self.reduce(poly)
        if poly.is_zero() or (isinstance(self.base, Constants) and not self.base.relations):
            return bool(poly.is_zero())  # with no algebraic number below it, `polynomial` is irreducible
        common = gcd(self.polynomial, poly, self.index, self.base)
        if degree(common, self.index) < 1:
            return False
        other = quotient(self.polynomial, common, self.index, self.base)

        def owner() -> Poly | None:
            for candidate, rival in ((common, other), (other, common)):
                if balls.strict_sign(balls.evaluate(rival, self.balls())):
                    return candidate
            return None

        self.polynomial = balls.refine(owner)
        return self.polynomial is common


Field = Constants | RealRoot


def trimmed(poly: Poly, index: int, numbers: Field) -> Poly:
    """`poly` reduced, and without the leading coefficients that are zero in `numbers`."""
    parts = coefficients(numbers.reduce(poly), index)
    while parts and not numbers.sign(parts[-1]):
        parts.pop()
    if not parts:
        return poly * 0
    content = parts[-1]
    for part in parts:
        content = content.gcd(part)
    whole = sum((part / content * poly.context().gen(index) ** k for k, part in enumerate(parts)), poly * 0)
    return whole / whole.leading_coefficient()


def gcd(left: Poly, right: Poly, index: int, numbers: Field) -> Poly:
    """A greatest common divisor of two polynomials in one generator, with coefficients in `numbers`."""
    if set(generators(left) + generators(right)) <= {index}:
        return left.gcd(right)
    left, right = trimmed(left, index, numbers), trimmed(right, index, numbers)
    while not right.is_zero():
        left, right = right, trimmed(remainder(left, right, index), index, numbers)
    return left


def quotient(poly: Poly, divisor: Poly, index: int, numbers: Field) -> Poly:
    """poly/divisor up to a constant, where the division is exact in `numbers`."""
    order, lead = degree(divisor, index), coefficients(divisor, index)[-1]
    generator, result = poly.context().gen(index), poly * 0
    while (excess := degree(poly, index) - order) >= 0:
        term = coefficients(poly, index)[-1] * generator**excess
        result, poly = result * lead + term, poly * lead - term * divisor
    return trimmed(result, index, numbers)


def univariate(poly: Poly, index: int) -> fmpq_poly:
    """`poly`, which holds no other generator, in FLINT's faster type."""
    dense = [0] * (degree(poly, index) + 1)
    for exponents, coefficient in poly.terms():
        dense[exponents[index]] = coefficient
    return fmpq_poly(dense)


def real_roots(polynomial: fmpq_poly) -> list[arb]:
    """Balls around the distinct real roots, in rising order."""
    roots = [root.real for root, _ in polynomial.numer().complex_roots() if root.imag.is_zero()]
    return sorted(roots, key=lambda root: root.mid())


def _real_roots(polynomial: Poly, index: int, base: Field) -> Sequence[arb] | None:
    if generators(polynomial) == [index]:
        return real_roots(univariate(polynomial, index))
    values = base.balls()
    roots = balls.isolate([balls.evaluate(part, values) for part in coefficients(polynomial, index)])
    real = roots and balls.on_mirror(roots, acb.conjugate)
    if roots is None or real is None:
        return None
    return sorted((root.real for root, is_real in zip(roots, real, strict=True) if is_real), key=arb.mid)
