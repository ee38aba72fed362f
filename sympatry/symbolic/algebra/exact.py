"""A point whose coordinates are exact real numbers: its signs, its digits, and its SymPy form."""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import mpmath
import sympy as sp
from flint import arb, ctx, fmpq_poly

from sympatry.symbolic.algebra import balls, polynomials
from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Factor, Poly, degree
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.reals import (
    Constants,
    Enclosed,
    Field,
    RealRoot,
    cheap_precisions,
    is_vast,
    real_roots,
    univariate,
)
from sympatry.symbolic.algebra.translation import Translator

# The digits of a number that has no exact form: far more than a double holds.
_FLOAT_DIGITS = 60
# log2(10), rounded up.
_BITS_PER_DIGIT = 4
# Beyond the digits that were asked for, so that the last of them is rarely rounded wrongly.
_GUARD_BITS = 8


def fields(
    levels: Sequence[tuple[int, Poly]], base: Field, positive: Container[int] = ()
) -> Iterator[Field]:
    """One field for each real solution of a triangular system.

    Each level is a generator, and a polynomial in it and in the generators before it. Solutions may be
    left out at which a generator in `positive` is not positive.
    """
    if not levels:
        yield base
        return
    index, polynomial = levels[0]
    for root in RealRoot.all_of(polynomial, index, base, index in positive):
        yield from fields(levels[1:], root, positive)


@dataclass(frozen=True, eq=False)
class ExactPoint:
    """`coordinates` are ratios in the generators of `numbers`, which are coordinates themselves."""

    numbers: Field
    coordinates: Mapping[int, Ratio]
    _signs: dict[Factor, sg.Signs] = field(default_factory=dict)
    _balls: dict[int, dict[int, arb]] = field(default_factory=dict)  # by precision

    def is_defined(self) -> bool:
        """Whether no coordinate has a denominator of zero."""
        return all(self.numbers.sign(value.bottom) for value in self.coordinates.values())

    def balls(self) -> dict[int, arb]:
        """A ball around each generator and each coordinate, at the working precision."""
        if ctx.prec not in self._balls:
            generators = self.numbers.balls()
            enclosed = dict(generators)
            for index, value in self.coordinates.items():
                enclosed[index] = enclose_ratio(value, generators)
            self._balls[ctx.prec] = enclosed
        return self._balls[ctx.prec]

    def sign(self, part: Factor) -> sg.Signs:
        """The one sign that `part` has at this point."""
        if part not in self._signs:
            # Exact substitution is dear, and balls of low precision mostly make it needless.
            for bits in cheap_precisions(self.numbers):
                with ctx.workprec(bits):
                    sign = balls.strict_sign(balls.evaluate(part.poly, self.balls()))
                if sign is not None:
                    break
            if sign is None:
                value = Ratio(part.poly).at(self.coordinates)
                sign = self.numbers.sign(value.top) * self.numbers.sign(value.bottom)
            self._signs[part] = sg.of_number(sign)
        return self._signs[part]

    def ball(self, value: Ratio, bits: int) -> arb:
        """A ball around `value` with this relative accuracy, or an exact zero."""
        # No ball around zero has any relative accuracy, so zero is recognised first.
        if value.is_zero():
            return arb(0)
        if any(self.sign(part) == sg.ZERO for part in polynomials.factors(value.top)):
            return arb(0)

        def attempt() -> arb | None:
            ball = enclose_ratio(value, self.balls())
            return ball if ball.rel_accuracy_bits() >= bits else None

        # Twice the accuracy leaves room for cancellation.
        return balls.refine(attempt, 2 * bits)

    def number(self, value: Ratio, translator: Translator, digits: int = 0) -> sp.Expr:
        """`value` in radicals if square roots will do, or else as a `CRootOf`.

        A root of a longer polynomial with transcendental coefficients has no form in SymPy, and is
        given as a Float, of at least `digits` digits. So is one of a vast polynomial, and whatever
        is known by balls alone.
        """
        value = value.at(self.coordinates)
        if not value.generators:
            return translator.expression(value.top)

        numbers = self.numbers
        if isinstance(numbers, Enclosed):
            if not value.generators.isdisjoint(numbers.unknowns):
                return self._as_float(value, digits)
            numbers = numbers.base

        # Only the roots and constants on which `value` depends bear on its form.
        tower, constants = _tower(numbers)
        needed = set(value.generators)
        for root in tower:
            if root.index in needed:
                needed.update(polynomials.generators(root.polynomial))
        roots = [root for root in tower if root.index in needed]
        needed_constants = needed & constants.values.keys()

        # For one root over the rationals, the minimal polynomial gives the tidier a + b*sqrt(c).
        is_simple_extension = len(roots) <= 1 and not needed_constants
        is_quadratic = all(degree(root.polynomial, root.index) <= 2 for root in roots)
        if is_quadratic and not is_simple_extension:
            return _in_radicals(value, roots, translator)

        is_algebraic = needed_constants <= constants.relations.keys()
        if is_algebraic and not any(map(is_vast, roots)):
            relations = [(root.index, root.polynomial) for root in roots]
            relations += constants.relations.items()
            polynomial = _by_resultants(value, relations, translator.spare[0])
            if polynomial != 0:
                return self._as_root_of(polynomial, value)
        return self._as_float(value, digits)

    def _as_float(self, value: Ratio, digits: int) -> sp.Float:
        digits = max(digits, _FLOAT_DIGITS)
        ball = self.ball(value, _BITS_PER_DIGIT * digits)
        return sp.Float(to_mpf(ball), digits)

    def _as_root_of(self, polynomial: fmpq_poly, value: Ratio) -> sp.Expr:
        """`value`, which is a root of `polynomial`, written by its minimal polynomial."""
        _, irreducible = polynomial.factor()

        def attempt() -> tuple[fmpq_poly, int] | None:
            ball = enclose_ratio(value, self.balls())
            candidates = []
            for part, _ in irreducible:
                for rank, root in enumerate(real_roots(part)):
                    if root.overlaps(ball):
                        candidates.append((part, rank))
            return candidates[0] if len(candidates) == 1 else None

        minimal, rank = balls.refine(attempt)
        integers = [int(c) for c in minimal.numer().coeffs()]
        if integers[-1] < 0:
            integers = [-c for c in integers]
        if minimal.degree() == 1:
            constant, slope = integers
            return sp.Rational(-constant, slope)
        if minimal.degree() == 2:
            c, b, a = integers
            side = -1 if rank == 0 else 1  # since a > 0, the lower root has the minus sign
            return sp.Rational(-b, 2 * a) + side * sp.sqrt(b * b - 4 * a * c) / (2 * a)
        return root_of(integers, rank)


def root_of(coefficients: Sequence[int], rank: int) -> sp.CRootOf:
    """A real root of an irreducible polynomial, whose constant coefficient comes first.

    `CRootOf` itself would factor the polynomial and isolate its roots again.
    """
    polynomial = sp.PurePoly(list(reversed(coefficients)), sp.Symbol("x"))
    return sp.CRootOf._new(polynomial, rank)


def reduce_root(root: sp.CRootOf) -> tuple[Any, ...]:
    """How to pickle a root so that it is as quick to read back."""
    coefficients = [int(c) for c in reversed(root.poly.all_coeffs())]
    return root_of, (coefficients, root.index)


def approximate(number: sp.Expr, digits: int) -> mpmath.mpf:
    """An exact coordinate to this many digits."""
    if number == 0 or number.is_Float:
        return mpmath.mp.make_mpf(sp.Float(number)._mpf_)
    bits = _BITS_PER_DIGIT * digits + _GUARD_BITS

    def attempt() -> arb | None:
        ball = balls.enclose(number)
        return ball if ball.rel_accuracy_bits() > bits else None

    # Twice the accuracy leaves room for cancellation.
    return to_mpf(balls.refine(attempt, 2 * bits))


def to_mpf(ball: arb) -> mpmath.mpf:
    """The middle of a ball, with all its bits."""
    mantissa, exponent = ball.mid().man_exp()
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(int(mantissa), int(exponent)))


def enclose_ratio(value: Ratio, generators: Mapping[int, arb]) -> arb:
    """A ball around `value`, given a ball for each generator that it holds."""
    return balls.evaluate(value.top, generators) / balls.evaluate(value.bottom, generators)


def _tower(numbers: Field) -> tuple[list[RealRoot], Constants]:
    """The roots from the last one down, and the constants below them."""
    tower = []
    while isinstance(numbers, RealRoot):
        tower.append(numbers)
        numbers = numbers.base
    assert isinstance(numbers, Constants)
    return tower, numbers


def _in_radicals(value: Ratio, tower: Sequence[RealRoot], translator: Translator) -> sp.Expr:
    """`value` with each root, of degree one or two, replaced by its formula."""
    formulas: dict[sp.Expr, sp.Expr] = {}

    def written(poly: Poly) -> sp.Expr:
        return translator.expression(poly).xreplace(formulas)

    # From the bottom up, since a root's coefficients hold the roots below it.
    for root in reversed(tower):
        coefficients = polynomials.coefficients(root.polynomial, root.index)
        if len(coefficients) == 2:
            constant, slope = coefficients
            formula = -written(constant) / written(slope)
        else:
            c, b, a = coefficients
            # At a root x, the derivative 2*a*x + b is plus or minus the root of the discriminant.
            side = root.sign(root.polynomial.derivative(root.index))
            radical = sp.sqrt(sp.expand(written(b * b - 4 * a * c)))
            formula = (side * radical - written(b)) / written(2 * a)
        formulas[translator.meanings[root.index]] = formula

    top = sp.factor_terms(sp.expand(written(value.top)))
    bottom = sp.factor_terms(sp.expand(written(value.bottom)))
    return top / bottom


def _by_resultants(value: Ratio, relations: Sequence[tuple[int, Poly]], unknown: int) -> fmpq_poly:
    """A polynomial over the rationals of which `value` is a root. It may be the zero polynomial.

    Resultants eliminate one generator after another from bottom*x - top.
    """
    x = value.top.context().gen(unknown)
    poly = value.bottom * x - value.top
    for index, relation in relations:
        if degree(poly, index) > 0:
            poly = poly.resultant(relation, index)
    return univariate(poly, unknown)
