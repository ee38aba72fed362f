"""Exact arithmetic with real numbers: irrational constants, and roots of polynomials over them.

A number is a polynomial in generators, each of which stands for one real number. The generators
form a tower of fields: the constants lie at the bottom, and each further one is a root of a
polynomial whose coefficients lie in the field below it.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import sympy as sp
from flint import acb, arb, ctx, fmpq_poly, fmpz_poly

from sympatry.symbolic.algebra import balls, isolation, polynomials
from sympatry.symbolic.algebra.polynomials import Poly, coefficients, degree, generators

# A polynomial is vast if it has this degree, and its coefficients this many bits together. To find
# its complex roots then takes seconds, and the minimal polynomial of another number far longer.
_VAST_DEGREE = 24
_VAST_BITS = 30_000
# About 600 digits. Each further one is dear, where a function must be solved for.
_MOST_BITS_ENCLOSED = 2048


@dataclass(frozen=True)
class Constants:
    """Generators that stand for irrational numbers.

    `relations` holds a monic polynomial for each algebraic one. They are independent, so a
    polynomial in algebraic constants is zero exactly if it reduces to zero.
    """

    values: Mapping[int, sp.Expr] = field(default_factory=dict)
    relations: Mapping[int, Poly] = field(default_factory=dict)

    def reduce(self, poly: Poly) -> Poly:
        """The same number, with a lower degree in each algebraic constant than its relation has."""
        for index, relation in self.relations.items():
            if degree(poly, index) >= degree(relation, index):
                poly %= relation
        return poly

    def balls(self) -> dict[int, arb]:
        """A ball around each constant, at the working precision."""
        return {index: balls.enclose(value) for index, value in self.values.items()}

    def sign(self, poly: Poly) -> int:
        """-1, 0 or 1. A hidden identity between transcendental constants is an `UnsettledError`."""
        poly = self.reduce(poly)
        if poly.is_zero():
            return 0
        return balls.refine(partial(_sign_by_balls, poly, self))


class RealRoot:
    """The real numbers that are polynomials in those of `base` and in a real root of `polynomial`.

    Generator `index` stands for the root, and `rank` counts the real roots below it.

    Balls give every sign but zero. Zero is decided by a greatest common divisor, which needs no
    irreducibility: `polynomial` shrinks to the right factor whenever one comes to light. This is
    dynamic evaluation (Della Dora, Dicrescenzo and Duval 1985).
    """

    def __init__(self, base: Field, index: int, polynomial: Poly, rank: int) -> None:
        self.base = base
        self.index = index
        self.polynomial = polynomial
        # The rank is among the roots of the polynomial as given, before it shrinks.
        self._original = polynomial
        self._rank = rank
        self._balls: dict[int, dict[int, arb]] = {}  # by precision

    @classmethod
    def all_of(
        cls, polynomial: Poly, index: int, base: Field, only_positive: bool = False
    ) -> list[RealRoot]:
        """The distinct real roots, one irreducible factor after the other.

        With `only_positive`, others may be left out.
        """
        is_linear = degree(polynomial, index) == 1
        if is_linear and is_vast(base) and base.sign(polynomial.derivative(index)):
            return [_Quotient(base, index, polynomial, 0)]
        polynomial = trimmed(polynomial, index, base)
        if degree(polynomial, index) < 1:
            return []
        repeated = gcd(polynomial, polynomial.derivative(index), index, base)
        square_free = quotient(polynomial, repeated, index, base)
        roots: list[RealRoot] = []
        for part in polynomials.factors(square_free):
            if index not in part.degrees:
                continue
            if len(part.degrees) == 1 and _is_vast(whole := univariate(part.poly, index).numer()):
                intervals = isolation.isolating_intervals(whole, only_positive)
                roots += [_VastRoot(base, index, part.poly, interval) for interval in intervals]
                continue
            isolated = balls.refine(partial(_real_roots_over, part.poly, index, base))
            for rank in range(len(isolated)):
                roots.append(cls(base, index, part.poly, rank))
        return roots

    def balls(self) -> dict[int, arb]:
        """Balls around the root and the numbers below it, at the working precision."""
        if ctx.prec not in self._balls:
            isolate = partial(_real_roots_over, self._original, self.index, self.base)
            roots = balls.refine(isolate, ctx.prec)
            self._balls[ctx.prec] = {**self.base.balls(), self.index: roots[self._rank]}
        return self._balls[ctx.prec]

    def reduce(self, poly: Poly) -> Poly:
        """A polynomial of low degree that is `poly` times a number that is not zero."""
        return self.base.reduce(polynomials.remainder(poly, self.polynomial, self.index))

    def sign(self, poly: Poly) -> int:
        """-1, 0 or 1."""
        # The exact test for zero is dear, and balls of low precision mostly make it needless.
        for bits in cheap_precisions(self):
            with ctx.workprec(bits):
                sign = _sign_by_balls(poly, self)
            if sign is not None:
                return sign
        if self._vanishes(poly):
            return 0
        return balls.refine(partial(_sign_by_balls, poly, self))

    def _vanishes(self, poly: Poly) -> bool:
        poly = self.reduce(poly)
        if poly.is_zero():
            return True
        # With no algebraic number below it, `polynomial` is irreducible, and so it shares no root
        # with a polynomial of lower degree.
        if isinstance(self.base, Constants) and not self.base.relations:
            return False
        common = gcd(self.polynomial, poly, self.index, self.base)
        if degree(common, self.index) < 1:
            return False
        cofactor = quotient(self.polynomial, common, self.index, self.base)

        def vanishing_factor() -> Poly | None:
            # The root is simple, so just one factor vanishes, and balls can rule out the other.
            if _sign_by_balls(cofactor, self):
                return common
            if _sign_by_balls(common, self):
                return cofactor
            return None

        self.polynomial = balls.refine(vanishing_factor)
        return self.polynomial is common


class _VastRoot(RealRoot):
    """A root of a vast polynomial over the rationals, which is known by an interval and not by its rank."""

    def __init__(
        self, base: Field, index: int, polynomial: Poly, interval: isolation.Interval
    ) -> None:
        super().__init__(base, index, polynomial, rank=-1)
        self._whole = univariate(polynomial, index).numer()
        self._interval = interval

    def balls(self) -> dict[int, arb]:
        if ctx.prec not in self._balls:
            self._interval = isolation.narrowed(self._whole, self._interval, ctx.prec)
            low, high = map(arb, self._interval)
            self._balls[ctx.prec] = {**self.base.balls(), self.index: low.union(high)}
        return self._balls[ctx.prec]


class _Quotient(RealRoot):
    """The root of a linear polynomial in a vast root, whose coefficients cancel in many digits."""

    def balls(self) -> dict[int, arb]:
        bits = ctx.prec

        def attempt() -> dict[int, arb] | None:
            below = self.base.balls()
            constant, slope = (balls.evaluate(part, below) for part in self._coefficients)
            root = -constant / slope
            is_accurate = root.is_finite() and root.rad() * 2**bits < 1 + abs(root)
            return {**below, self.index: root} if is_accurate else None

        if bits not in self._balls:
            self._balls[bits] = balls.refine(attempt, bits)
        return self._balls[bits]

    @cached_property
    def _coefficients(self) -> list[Poly]:
        return coefficients(self._original, self.index)


class Enclosed:
    """The numbers of `base`, and `unknowns` of which only balls are known.

    So a polynomial in them is known to be zero only if it is a multiple of one of the `equations`.
    """

    def __init__(
        self,
        base: Field,
        unknowns: set[int],
        enclose: Callable[[], dict[int, arb]],
        equations: Sequence[Poly],
    ) -> None:
        self.base = base
        self.unknowns = unknowns
        self._enclose = enclose
        self._equations = equations
        self._balls: dict[int, dict[int, arb]] = {}  # by precision

    def balls(self) -> dict[int, arb]:
        if ctx.prec not in self._balls:
            self._balls[ctx.prec] = self._enclose()
        return self._balls[ctx.prec]

    def reduce(self, poly: Poly) -> Poly:
        return self.base.reduce(poly)

    def sign(self, poly: Poly) -> int:
        """-1, 0 or 1. Any other zero is an `UnsettledError`."""
        if self.unknowns.isdisjoint(generators(poly)):
            return self.base.sign(poly)
        if any((poly % equation).is_zero() for equation in self._equations):
            return 0
        return balls.refine(partial(_sign_by_balls, poly, self), stop=_MOST_BITS_ENCLOSED)


Field = Constants | RealRoot | Enclosed


def _is_vast(polynomial: fmpz_poly) -> bool:
    degree = polynomial.degree()
    return bool(degree >= _VAST_DEGREE and degree * polynomial.height_bits() > _VAST_BITS)


def is_vast(numbers: Field) -> bool:
    """Whether it holds a root of a vast polynomial."""
    if isinstance(numbers, Constants):
        return False
    return isinstance(numbers, _VastRoot) or is_vast(numbers.base)


def cheap_precisions(numbers: Field) -> list[int]:
    """Those at which balls cost less than the exact test for zero."""
    highest = balls.START_BITS * (64 if is_vast(numbers) else 1)
    return list(balls.precisions(stop=highest))


def _sign_by_balls(poly: Poly, numbers: Field) -> int | None:
    """1 or -1, or None if the working precision does not show it."""
    return balls.strict_sign(balls.evaluate(poly, numbers.balls()))


def trimmed(poly: Poly, index: int, numbers: Field) -> Poly:
    """`poly` in one generator, without the leading coefficients that are zero in `numbers`.

    It is reduced and divided by its content. That keeps its roots, and keeps it small.
    """
    parts = coefficients(numbers.reduce(poly), index)
    while parts and numbers.sign(parts[-1]) == 0:
        parts.pop()
    if not parts:
        return poly * 0
    content = parts[-1]
    for part in parts:
        content = content.gcd(part)
    generator = poly.context().gen(index)
    primitive = polynomials.in_powers([part / content for part in parts], generator)
    return primitive / primitive.leading_coefficient()


def gcd(left: Poly, right: Poly, index: int, numbers: Field) -> Poly:
    """A greatest common divisor of polynomials in one generator, with coefficients in `numbers`."""
    has_rational_coefficients = set(generators(left) + generators(right)) <= {index}
    if has_rational_coefficients:
        return left.gcd(right)
    # Euclid's algorithm, with primitive pseudo-remainders.
    left = trimmed(left, index, numbers)
    right = trimmed(right, index, numbers)
    while not right.is_zero():
        remainder = polynomials.remainder(left, right, index)
        left = right
        right = trimmed(remainder, index, numbers)
    return left


def quotient(poly: Poly, divisor: Poly, index: int, numbers: Field) -> Poly:
    """poly/divisor up to a constant, where the division is exact in `numbers`."""
    if divisor.is_constant():
        return trimmed(poly, index, numbers)
    divisor_degree = degree(divisor, index)
    lead = coefficients(divisor, index)[-1]
    generator = poly.context().gen(index)
    result = poly * 0
    # Pseudo-division: instead of dividing one term by `lead`, multiply all else by it.
    while (excess := degree(poly, index) - divisor_degree) >= 0:
        term = coefficients(poly, index)[-1] * generator**excess
        result = result * lead + term
        poly = poly * lead - term * divisor
    return trimmed(result, index, numbers)


def univariate(poly: Poly, index: int) -> fmpq_poly:
    """`poly`, which holds no other generator, in FLINT's faster type."""
    dense = [0] * (degree(poly, index) + 1)
    for exponents, coefficient in poly.terms():
        dense[exponents[index]] = coefficient
    return fmpq_poly(dense)


def real_roots(polynomial: fmpq_poly) -> list[arb]:
    """Balls around the distinct real roots, in rising order."""
    # For whole coefficients, FLINT gives a real root an imaginary part of exactly zero.
    roots = [root.real for root, _ in polynomial.numer().complex_roots() if root.imag.is_zero()]
    return sorted(roots, key=arb.mid)


def _real_roots_over(polynomial: Poly, index: int, base: Field) -> Sequence[arb] | None:
    """The same for a square-free polynomial over `base`; None if the precision is too low."""
    if generators(polynomial) == [index]:
        return real_roots(univariate(polynomial, index))
    values = base.balls()
    enclosed = [balls.evaluate(part, values) for part in coefficients(polynomial, index)]
    roots = balls.isolate(enclosed)
    if roots is None:
        return None
    # The coefficients are real, so the roots are symmetric about the real axis.
    on_real_axis = balls.on_mirror(roots, acb.conjugate)
    if on_real_axis is None:
        return None
    real = [root.real for root, is_real in zip(roots, on_real_axis, strict=True) if is_real]
    return sorted(real, key=arb.mid)
